"""The monthly report: the latest figures, who made the change, and what needs attention."""

from typing import Any

import pandas as pd

from ridership.analysis.summary.changes import whole_steps
from ridership.analysis.summary.findings import Summary
from ridership.data import grid, words
from ridership.network.series import MANY_STATIONS, NETWORK, STATION
from ridership.report.blocks import (
    Block,
    Cell,
    Fold,
    Section,
    Table,
    Text,
    largest,
    part_of,
    records,
)
from ridership.report.sections import summary_figures as figures
from ridership.report.subject import Subject
from ridership.report.summary_notes import (
    baseline_name,
    change,
    notes,
    of_network,
    period_name,
    whole,
    year_name,
)

_MOST_MONTHS, _MOST_YEARS, _MOST_SERIES, _MOST_STATIONS = 13, 8, 15, 8
_NOTABLE_COVERAGE = 0.005  # Of the riders: enough to show in a change that is given to a decimal.
_ISSUES = {
    "stopped": "Stopped reporting",
    "zero": "Next to no riders",
    "low": "Below its usual range",
    "high": "Above its usual range",
}
_SPLIT = {
    "calendar": "from the calendar: the number and mix of days",
    "coverage": "from stations opened, closed or missing",
    "real": "real",
}


def section(subject: Subject, found: Summary) -> Section:
    """The network first, then its lines and stations. A large network's routes come before its history."""
    levels = [_level(found, level) for level in subject.run.context.by]
    early = len(levels) * (len(subject.panel.stations) >= MANY_STATIONS)
    blocks: list[Block | None] = [
        _latest(found),
        *levels[:early],
        figures.years_overlaid(subject, found),
        _months(subject, found),
        _years(subject, found),
        *levels[early:],
        _targets(found),
        _movers(subject, found),
        _attention(subject, found),
        figures.week(found),
        figures.day(subject, found),
        _records(found),
        Text("How these figures are made", "heading"),
        *(Text(note, "note") for note in notes(subject.run, found)),
    ]
    return Section("summary", "Totals", "Riders by month and year", [block for block in blocks if block])


def _latest(found: Summary) -> Table:
    """The bridge from a year before to now, for the month and for the year to date."""
    periods = records(of_network(found.latest).drop_duplicates(["start", "end"]))

    def line(label: str, column: str, spell: Any, always: bool = False) -> list[list[Cell | str]]:
        values = [getattr(row, column) for row in periods]
        return [[label, *map(spell, values)]] if always or any(map(words.known, values)) else []

    rows = line("Riders counted", "riders", whole, always=True)
    rows += line("A year before", "reference_riders", whole)
    rows += line("Difference", "change", _signed)
    for column, label in _SPLIT.items():
        rows += line(f"– {label}", column, _signed)
    rows += line("Change as counted", "yoy", change)
    rows += line("Change, like for like", "yoy_comparable", change)
    rows += line(f"Share of {baseline_name(found)}, like for like", "vs_baseline", _share)
    compared = any(words.known(row.yoy) or words.known(row.yoy_comparable) for row in periods)
    caption = (
        "Each period is set against the same dates a year before. Like for like means at the same stations "
        "and with the same mix of weekdays, Saturdays and Sundays."
        if compared
        else "The counts do not reach back to the same dates a year before."
    )
    if any(abs(row.coverage) > _NOTABLE_COVERAGE * row.riders for row in periods):
        caption += (
            " Riders who moved between those stations and one that opened or closed count as real change."
        )
    return Table(
        "The latest figures", ["", *(period_name(row.start, row.end) for row in periods)], rows, caption
    )


def _months(subject: Subject, found: Summary) -> Table | None:
    if found.monthly is None:
        return None
    months = of_network(found.monthly).tail(_MOST_MONTHS)[::-1]
    ends = months["month"] + pd.offsets.MonthEnd()
    labels = [
        _period_cell(subject, words.date(row.month, "M", short=True), row.days, row.month, end)
        for row, end in zip(records(months), ends, strict=True)
    ]
    return _periods_table("Month by month", "Month", labels, months, found, "All months are in monthly.csv.")


def _years(subject: Subject, found: Summary) -> Table:
    years = of_network(found.yearly)
    shown = years.tail(_MOST_YEARS)[::-1]
    labels = [
        _period_cell(subject, year_name(row.start), row.days, row.start, row.end) for row in records(shown)
    ]
    return _periods_table(
        "Year by year", "Year", labels, shown, found, part_of(len(shown), len(years), "yearly.csv")
    )


def _period_cell(subject: Subject, name: str, days: int, start: pd.Timestamp, end: pd.Timestamp) -> Cell:
    """A period with the `days` of it that were compared. Its riders include those of a step cut short."""
    panel, due = subject.network.daily.panel, (end - start).days + 1
    if not 0 < days < due:
        return Cell(name, "" if days else "incomplete")
    short = panel.times.delete(whole_steps(subject.network))
    more = ((short <= end) & (short + grid.offset(panel.freq) > start)).any()
    return Cell(
        name, f"{days} of {due} days" + f", and an incomplete {words.step_name(panel.freq)}" * bool(more)
    )


def _periods_table(
    title: str, heading: str, labels: list[Cell], table: pd.DataFrame, found: Summary, caption: str
) -> Table:
    columns = {
        "riders": ("Riders", whole),
        "avg_weekday": ("Average weekday", whole),
        "avg_saturday": ("Average Saturday", whole),
        "avg_sunday": ("Average Sunday", whole),
        **_change_columns(found),
    }
    if (table["filled"] >= 0.005 * table["riders"]).any():
        columns = {"riders": columns["riders"], "filled": ("Missed in gaps (estimate)", whole)} | columns
    return _table(title, heading, labels, table, columns, caption)


def _change_columns(found: Summary) -> dict[str, tuple[str, Any]]:
    return {
        "yoy": ("On a year before", change),
        "yoy_comparable": ("Like for like", change),
        "vs_baseline": (f"Share of {baseline_name(found)}", _share),
    }


def _table(
    title: str,
    heading: str,
    labels: list[Cell],
    table: pd.DataFrame,
    columns: dict[str, tuple[str, Any]],
    caption: str,
) -> Table:
    """A label and some figures a row, without the columns that are empty."""
    shown = {name: column for name, column in columns.items() if table[name].notna().any()}
    rows = [
        [label, *(spell(getattr(row, name)) for name, (_, spell) in shown.items())]
        for label, row in zip(labels, records(table), strict=True)
    ]
    return Table(title, [heading, *(name for name, _ in shown.values())], rows, caption)


def _latest_of(found: Summary, level: str) -> tuple[pd.DataFrame, str]:
    """One level's rows for the latest month, or year if there are no months, and that period's name."""
    first = found.latest.iloc[0]
    rows = found.latest[(found.latest["level"] == level) & (found.latest["period"] == first["period"])]
    return rows, period_name(first["start"], first["end"])


def _level(found: Summary, level: str) -> Table:
    rows, period = _latest_of(found, level)
    # Where all cannot be shown, those that moved are more news than the busiest.
    movers = len(rows) > _MOST_SERIES and rows["change"].notna().any()
    shown = (
        largest(rows.dropna(subset="change"), "change", _MOST_SERIES)
        if movers
        else largest(rows, "riders", _MOST_SERIES)
    )
    columns = {"riders": ("Riders", whole), "change": ("Difference", _signed), **_change_columns(found)}
    labels = [Cell(words.shortened(row.name), _coverage_remark(row)) for row in records(shown)]
    title = f"By {words.shortened(level)}{': the largest changes' * bool(movers)}, {period}"
    return _table(
        title,
        words.sentence(words.shortened(level))[:-1],
        labels,
        shown,
        columns,
        part_of(len(shown), len(rows), "latest.csv"),
    )


def _coverage_remark(row: Any) -> str:
    """For a row of `latest` whose change comes mostly from what was counted."""
    return (
        "stations " * (row.level != STATION) + "opened, closed or missing"
        if 2 * abs(row.coverage) > abs(row.change)
        else ""
    )


def _movers(subject: Subject, found: Summary) -> Table | None:
    rows, period = _latest_of(found, STATION)
    shown = largest(rows.dropna(subset="change"), "change", _MOST_STATIONS)
    if len(rows) < 2 or not (most := shown["change"].abs().max()) > 0:
        return None
    columns = {
        "change": ("Difference", lambda riders: Cell(_signed(riders), bar=riders / most)),
        "riders": ("Riders", whole),
        **_change_columns(found),
    }
    labels = [subject.link(row.series, _coverage_remark(row)) for row in records(shown)]
    caption = f"Riders against a year before. {part_of(len(shown), len(rows), 'latest.csv')}"
    return _table(
        f"The stations that changed most, {period}", "Station", labels, shown, columns, caption.strip()
    )


def _attention(subject: Subject, found: Summary) -> Block | None:
    if found.attention.empty:
        return Text("No station was found to have stopped, fallen to zero or left its usual range lately.")
    rows: list[list[Cell | str]] = [
        [
            subject.link(row.station),
            _ISSUES[row.issue],
            period_name(row.start, row.end, short=True),
            words.riders(row.riders),
            Cell(words.riders(row.usual), words.between(row.lower, row.upper, words.riders)),
        ]
        for row in records(found.attention.head(_MOST_STATIONS))
    ]
    caption = (
        "A station's usual riders are its own shortly before, moved as other stations' were. "
        f"{part_of(len(rows), len(found.attention), 'attention.csv')}"
    )
    columns = ["Station", "What", "When", "Riders a day", "Usual"]
    return Table("Needs attention", columns, rows, caption.strip(), labels=3)


def _targets(found: Summary) -> Block | None:
    if found.against_targets is None:
        return None
    judged = (
        found.against_targets.dropna(subset="difference").groupby(["level", "series"], sort=False).tail(1)
    )
    if judged.empty:
        return Text("No month that has a target has been counted to its end.")
    shown = judged.head(_MOST_SERIES)
    labels = [
        Cell(
            "Network" if row.level == NETWORK else words.shortened(row.name),
            words.date(row.month, "M", short=True) + ", with gaps" * (not row.complete),
        )
        for row in records(shown)
    ]
    columns = {
        "riders": ("Riders", whole),
        "target": ("Target", whole),
        "vs_target": ("Against target", change),
        "riders_to_date": ("Year to date", whole),
        "target_to_date": ("Its target", whole),
        "vs_target_to_date": ("Against target", change),
    }
    caption = (
        "The latest finished month of each series. The year to date sums the months that have a target. "
        f"{part_of(len(shown), len(judged), 'against_targets.csv')}"
    )
    return _table("Against the targets", "Series", labels, shown, columns, caption.strip())


def _records(found: Summary) -> Fold | None:
    rows = [
        [f"Busiest {row.period}", period_name(row.start, row.end), whole(row.riders)]
        for row in records(of_network(found.records))
    ]
    caption = "As counted, within the span of these counts. Each station's are in records.csv."
    return (
        Fold("Records", [Table("", ["Record", "When", "Riders"], rows, caption, labels=2)]) if rows else None
    )


def _signed(riders: float) -> str:
    return "+" * bool(riders >= 0.5) + whole(riders)


def _share(difference: float) -> str:
    return words.percent(1 + difference)
