"""How the latest month and the year are going, and where riders stand against the time before a fall."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.headlines import (
    Figures,
    against_baseline,
    before_the_fall,
    fall_around,
    latest_figures,
)
from ridership.analysis.summary.latest import latest_periods
from ridership.data import grid, words
from ridership.report.blocks import Headline, records
from ridership.report.subject import Subject
from ridership.report.summary_notes import of_network, year_name

_SAME = 0.01  # Two ratios this close need no second figure.
_COVERAGE = 0.03  # A share of the year before's riders. Past it, the counted change is not the news.
_NOISY = 0.05  # Where chance moves a period's riders by more than this share, the sentence says so.
_NOTABLE_YEAR = 0.02  # A smaller change of the last whole year is not worth a sentence.
_CALM = "the counts show no sudden change of level"


def headlines(subject: Subject, calm: bool) -> list[Headline]:
    """The latest month, the year so far, and the standing. `calm` says that no change was found."""
    table = subject.summary.latest if subject.summary else latest_periods(subject.network).reset_index()
    rows = records(table[table["level"] == "network"])
    periods = [latest_figures(subject.network, row) for row in rows]
    found, latest = [_period(subject, rows[0], *periods[0])], periods[0][0]
    if movers := _movers(table[table["period"] == rows[0].period]):
        found[0] = replace(found[0], detail=f"{found[0].detail} {movers}".strip())
    whole_story = subject.run.command in ("analyze", "summarize")
    # The year is left out if it would only repeat the month, or has nothing to be compared with.
    if whole_story and rows[1:] and rows[1].start < rows[0].start and periods[1][0].reference > 0:
        found.append(_period(subject, rows[1], *periods[1]))
    if whole_story and (last_year := _last_whole_year(subject, latest)):
        found[-1] = replace(found[-1], detail=f"{found[-1].detail} {last_year}".strip())
    if calm:
        said = words.sentence("Apart from the listed events, " * bool(subject.network.events) + _CALM)
        found[-1] = replace(found[-1], detail=f"{found[-1].detail} {said}".strip())
    standing = _standing(subject, latest) if whole_story else None
    if standing and standing.reference_start != latest.reference_start and words.known(standing.ratio):
        found.append(_tell_standing(subject, standing))
    return found


def went_from(subject: Subject, figures: Figures) -> str:
    """The riders a day on both sides of a change."""
    before = words.during(figures.reference_start, figures.reference_end)
    after = words.during(figures.start, figures.end) + _at_same_stations(subject, figures)
    old, new = words.riders(figures.reference), words.riders(figures.value)
    return f"It went from {old} riders a day {before} to {new} {after}."


def _at_same_stations(subject: Subject, figures: Figures) -> str:
    """` at the 16 of 27 stations counted in both periods`, if that is the basis."""
    total = len(subject.panel.stations) if figures.series == "network" else 1
    if figures.basis != "comparable" or total == 1 or figures.stations == total:
        return ", allowing for gaps" * (figures.basis == "comparable")
    number = f"{figures.stations:,} of {total:,} " if figures.stations else ""
    return f" at the {number}stations counted in both periods"


def _period(subject: Subject, row: Any, counted: Figures, alike: Figures) -> Headline:
    latest = "Latest weeks" if subject.panel.freq == "W" else "Latest month"
    label = latest if counted.topic == "latest" else "The year"
    anchor = "summary" if subject.summary else "findings"
    lead = words.sentence(words.during(counted.start, counted.end))[:-1]
    carried = f"{lead}, {subject.whole} carried {words.riders(counted.value)} riders a day"
    if not counted.reference > 0:
        detail = "The counts hold no year before to compare with."
        return Headline(label, anchor, f"{carried}.", detail, counted)
    assert counted.start and counted.end and counted.reference_start and counted.reference_end
    days = (counted.end - counted.start).days + 1, (counted.reference_end - counted.reference_start).days + 1
    before = words.days(counted.reference_start, counted.reference_end)
    chance = 2 * (counted.value / days[0] + counted.reference / days[1]) ** 0.5  # Two Poisson deviations.
    by_chance = _NOISY * counted.reference < chance > abs(counted.value - counted.reference)
    differs = abs(alike.ratio - counted.ratio) > _SAME and not by_chance
    if differs and abs(row.coverage) > _COVERAGE * row.reference_riders:
        claim = f"{lead}, ridership was {words.against(alike.ratio, before)}, like for like."
        detail = f"That is {words.riders(alike.value)} riders a day against {words.riders(alike.reference)}"
        monthly = "month by month and " * (days[0] > 31 and subject.network.daily.panel.freq in ("D", "M"))
        detail += f"{_at_same_stations(subject, alike)}, {monthly}with the same mix of days. "
        detail += "All counts went from "
        detail += f"{words.riders(counted.reference)} to {words.riders(counted.value)} a day, "
        detail += "but stations opened, closed or went uncounted in between."
        return Headline(label, anchor, claim, detail, alike)
    same = words.riders(counted.reference) == words.riders(counted.value)
    against = words.against(
        counted.ratio, before if same else f"the {words.riders(counted.reference)} of {before}"
    )
    details = (
        "With so few riders, chance alone may account for that." * by_chance,
        _in_the_tables(subject, row, counted, days),
        f"With the same stations and mix of days, the change is {words.change(alike.ratio)}." * differs,
        _listed_events(subject, counted) * (counted.topic == "latest"),
    )
    return Headline(label, anchor, f"{carried}, {against}.", " ".join(filter(None, details)), counted)


def _in_the_tables(subject: Subject, row: Any, counted: Figures, days: tuple[int, int]) -> str:
    """The change of the total where that differs: the tables compare totals, over the calendar's dates."""
    total = words.change(1 + row.yoy)
    if not words.known(row.yoy) or total == words.change(counted.ratio):
        return ""
    if subject.panel.freq != "W":
        return f"With {days[0]} days against {days[1]}, the total changed by {total}." * (days[0] != days[1])
    said = f"Those are whole weeks; the tables take {words.days(row.start, row.end)}, whose total changed by"
    return f"{said} {total}." * (counted.topic == "year")


def _last_whole_year(subject: Subject, latest: Figures) -> str:
    """How the year before the unfinished one went, like for like if stations came or went."""
    if subject.summary is None:
        return ""
    years = of_network(subject.summary.yearly)
    years = years[years["start"] <= latest.end]
    if len(years) < 3 or (years["end"].iloc[-1] - latest.end).days < 7:
        return ""
    before, last = records(years.iloc[-3:-1])
    alike = not abs(last.coverage) <= _COVERAGE * last.riders
    change = last.yoy_comparable if alike else last.yoy
    if not abs(change) >= _NOTABLE_YEAR:
        return ""
    against = words.against(1 + change, year_name(before.start)) + ", like for like" * alike
    return f"The whole of {year_name(last.start)} was {against}."


def _movers(latest: pd.DataFrame) -> str:
    """The routes, or whatever the first roll-up is, that lost and gained most riders like for like."""
    rows = latest[~latest["level"].isin(["network", "station"])].dropna(subset="yoy_comparable")
    if rows.empty or len(rows := rows[rows["level"] == rows["level"].iloc[0]]) < 2:
        return ""
    riders = rows["comparable"] - rows["reference_comparable"]
    # Three Poisson deviations, since the largest of many routes is chosen.
    least = np.maximum(3 * (1 / rows["riders"].clip(lower=1) + 1 / rows["reference_riders"]) ** 0.5, _SAME)
    moves = [
        f"{words.quoted(row.name)} {verb} most riders ({words.change(1 + row.yoy_comparable)})"
        for verb, way in (("lost", -1), ("gained", 1))
        for row in records(rows.loc[(way * riders)[way * rows["yoy_comparable"] >= least].nlargest(1).index])
    ]
    return f"By {words.shortened(rows['level'].iloc[0])}, like for like, {words.joined(moves)}." * bool(moves)


def _listed_events(subject: Subject, figures: Figures) -> str:
    """The network-wide events that fell in only one of the two periods, and so moved the comparison."""
    events = subject.network.context.events
    events = events[events["station"] == ""]
    periods = (figures.start, figures.end), (figures.reference_start, figures.reference_end)
    names = [
        set(events.loc[(events["stop"] > first) & (events["start"].dt.normalize() <= last), "name"])
        for first, last in periods
    ]
    return " ".join(
        f"{words.sentence(words.days(*period))[:-1]} had {words.joined(list(map(words.quoted, own[:2])))}"
        ", unlike the other period."
        for period, own in zip(
            periods, (sorted(names[0] - names[1]), sorted(names[1] - names[0])), strict=True
        )
        if own
    )


def _standing(subject: Subject, latest: Figures) -> Figures | None:
    assert latest.start is not None and latest.end is not None
    days, summary = (latest.start, latest.end), subject.summary
    if summary and summary.baseline:
        found = against_baseline(subject.network, days, pd.Timestamp(summary.baseline))
        if not (found and summary.fall):
            return found
        fall = pd.Timestamp(summary.fall)
        return replace(
            found, at=fall_around(subject.changes, fall) if subject.run.command == "analyze" else fall
        )
    return (
        before_the_fall(subject.network, days, subject.changes) if subject.run.command == "analyze" else None
    )


def _tell_standing(subject: Subject, figures: Figures) -> Headline:
    assert figures.start is not None and figures.reference_start is not None
    before = words.days(figures.reference_start, figures.reference_end)
    before += (
        ", in the baseline year"
        if figures.at is None
        else f", before the fall of {words.date(figures.at, 'M')}"
    )
    claim = (
        f"Ridership {words.during(figures.start, figures.end)} was {words.against(figures.ratio, before)}."
    )
    detail = f"That is {words.riders(figures.value)} riders a day against {words.riders(figures.reference)}"
    detail += f"{_at_same_stations(subject, figures)}."
    if 14 < (figures.start - figures.reference_start).days % grid.YEAR_DAYS < 351:
        detail += " These are different times of the year, so the season may account for some of it."
    return Headline("Standing", "summary" if subject.summary else "findings", claim, detail, figures)
