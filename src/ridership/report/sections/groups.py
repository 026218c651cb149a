"""Which stations behave alike, when each group changed, and how far it has come back."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ridership.analysis.regimes.findings import Regimes
from ridership.analysis.regimes.labels import is_apart
from ridership.data import words
from ridership.report import maps
from ridership.report.blocks import Block, Cell, Chart, Fold, Row, Section, Table, Text, records
from ridership.report.sections import group_figures
from ridership.report.subject import Subject
from ridership.runtime.messages import plural

_EXAMPLES = 3
SAME_CHANGE = pd.Timedelta(days=31)  # One period, in monthly counts.


def section(subject: Subject, found: Regimes) -> Section:
    """The groups: who is in them, their changes, their trajectories and their weeks."""
    everyone, found = found, _without_stations_apart(found)
    blocks: list[Block] = [Text(_introduction(subject, found, everyone)), group_figures.overview(found)]
    if len(found.changes):
        blocks.append(_recovery(found))
    if len(found.changes) > found.clusters["change"].count():
        blocks.append(Fold(f"All {len(found.changes)} changes", [_changes(found)]))
    members: Block = _members(subject, found)
    if len(subject.places):
        figure = maps.station_map(subject, maps.group_dots(subject))
        members = Row([Chart("Where they are", figure, maps.map_caption(subject), 440), members])
    descriptions = [[_group(row), Cell(row.description)] for row in records(found.clusters)]
    blocks += [members, Fold("Each group in words", [Table("", [], descriptions, labels=2)])]
    if len(everyone.clusters) > len(found.clusters):
        blocks.append(_stations_apart(subject, everyone))
    blocks.append(group_figures.trajectories(found))
    patterns: list[Row | None] = [group_figures.weekdays(found), group_figures.hours(found)]
    return Section("groups", "Groups", "Stations that behave alike", [*blocks, *filter(None, patterns)])


def _without_stations_apart(found: Regimes) -> Regimes:
    groups = found.clusters.loc[~is_apart(found.clusters["stations"]), "cluster"]
    names = "stations", "clusters", "changes", "trajectories", "observed", "weekdays", "hours"
    tables = {name: table for name in names if (table := getattr(found, name)) is not None}
    return replace(found, **{name: table[table["cluster"].isin(groups)] for name, table in tables.items()})


def _introduction(subject: Subject, found: Regimes, everyone: Regimes) -> str:
    grouped, placed = len(found.stations), len(everyone.stations)
    text = (
        f"{'The ' * (grouped == placed)}{plural(grouped, 'station')} {'is' if grouped == 1 else 'are'} in "
        f"{plural(len(found.clusters), 'group')}, by how their riders rise and fall, not by their size."
    )
    if len(found.clusters) == 1 and grouped > 1:
        text = f"No groups stand out: {'the ' * (grouped == placed)}{grouped:,} stations rise and fall alike."
    if apart := placed - grouped:
        text += f" {plural(apart, 'station')} {'stands' if apart == 1 else 'stand'} apart."
    if left := len(subject.panel.stations) - placed:
        text += f" {plural(left, 'more station')} could not be placed; see Data quality."
    return text


def _stations_apart(subject: Subject, found: Regimes) -> Table:
    rows = []
    for row in records(found.clusters[is_apart(found.clusters["stations"])]):
        stations = found.stations.loc[found.stations["cluster"] == row.cluster, "station"]
        rows.append([Cell(", ".join(map(subject.name, stations))), Cell(row.label, row.description)])
    return Table("Stations apart", [], rows, "They follow none of the groups.", labels=2)


def _ratio(ratio: float, lower: float, upper: float, bar: bool = False) -> Cell:
    length = max(-1.0, min(1.0, ratio - 1)) if bar and words.is_clear(lower, upper) else None
    return Cell(words.change(ratio), words.between(lower, upper, words.change), bar=length)


def _dated(at: pd.Timestamp, lower: pd.Timestamp, upper: pd.Timestamp, found: Regimes) -> Cell:
    freq = words.by_day(found.model["freq"])
    return Cell(words.date(at, freq, short=True), words.date_range(lower, upper, freq, short=True))


def _window(found: Regimes) -> str:
    freq = words.by_day(found.model["freq"])
    return "four weeks" if freq in ("D", "W") else words.step_name(freq)


def _recovery(found: Regimes) -> Table:
    rows: list[list[Cell | str]] = [
        [
            _group(row),
            _dated(row.change, row.change_lower, row.change_upper, found),
            _ratio(row.after, row.after_lower, row.after_upper),
            _ratio(row.now, row.now_lower, row.now_upper, bar=True),
            _ratio(row.recovery, row.recovery_lower, row.recovery_upper),
        ]
        for row in records(found.clusters.dropna(subset="change"))
    ]
    steady = found.clusters.loc[found.clusters["change"].isna(), "cluster"]
    staggered = found.clusters["change"].max() - found.clusters["change"].min() > SAME_CHANGE
    shown = 5 if found.clusters["recovery"].notna().any() else 4
    return Table(
        "Each group's main change, and where it stands now",
        ["Group", "Changed", "Just after", "Now", "Yearly pace"][:shown],
        [row[:shown] for row in rows],
        f"“Just after” is the first {_window(found)} at the new level and “Now” the last. Each is set "
        "against the same dates of the last year before the change or any deep fall, or against the time "
        "just before if the counts hold no such year, or riders were already far from it."
        + " “Yearly pace” is how fast that has moved over the last year." * (shown == 5)
        + " Groups that changed at different times have different references, so do not rank them by these."
        * staggered
        + (f" No change shows in {words.joined([f'group {k}' for k in steady])}." if len(steady) else ""),
        labels=2,
    )


def _changes(found: Regimes) -> Table:
    rows: list[list[Cell | str]] = [
        [
            Cell(f"Group {row.cluster}", cluster=row.cluster),
            _dated(row.at, row.lower, row.upper, found),
            words.change(getattr(row, "whole_change", row.observed)),  # Earlier releases saved none.
        ]
        for row in records(found.changes)
    ]
    caption = (
        f"The {_window(found)} after the range of dates, against as long before it. Seasons move this too."
    )
    return Table("", ["Group", "Changed", "As counted"], rows, caption, labels=2)


def _group(row: Any) -> Cell:
    return Cell(f"Group {row.cluster}", plural(row.stations, "station"), row.cluster)


def _members(subject: Subject, found: Regimes) -> Table:
    busiest = found.stations.sort_values("baseline", ascending=False, kind="stable")
    rows = []
    for row in records(found.clusters):
        stations = busiest.loc[busiest["cluster"] == row.cluster, "station"].head(_EXAMPLES)
        rows.append([_group(row), Cell(row.label, ", ".join(map(subject.name, stations)))])
    caption = "With each group's busiest stations. A group is a cluster in stations.csv."
    return Table("Who is in them", [], rows, caption, labels=2)
