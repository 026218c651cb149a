"""The monthly report: the latest figures, who made the change, and what needs attention."""

from typing import Any

import pandas as pd

from ridership.analysis.summary.findings import Summary
from ridership.analysis.summary.totals import SPLIT
from ridership.data import grid
from ridership.network.series import MANY_STATIONS, NETWORK, STATION
from ridership.report import words
from ridership.report.blocks import Block, Cell, Column, Fold, Section, Table, Text, largest, records
from ridership.report.catalogue import _, paragraph
from ridership.report.sections import scorecard
from ridership.report.sections import summary_figures as figures
from ridership.report.subject import Subject
from ridership.report.summary_notes import baseline_name, notes, of_network, year_name
from ridership.report.workbook_columns import headings

_FIRST_MONTHS, _FIRST_SERIES, _FIRST_ROWS = 13, 15, 8
_NOTABLE_COVERAGE = 0.005  # Of the riders: enough to show in a change that is given to a decimal.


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
        *scorecard.tables(subject, found),
        _movers(subject, found),
        _attention(subject, found),
        figures.week(found),
        figures.day(subject, found),
        _records(found),
        Fold(_("How these figures are made"), [Text(note, "note") for note in notes(subject.run, found)]),
    ]
    return Section("summary", _("Totals"), _("Riders by month and year"), list(filter(None, blocks)))


def _latest(found: Summary) -> Table:
    """The bridge from a year before to now, for the month and for the year to date."""
    latest = of_network(found.latest).drop_duplicates(["start", "end"])
    periods = records(latest)
    lines = {
        "riders": _("Riders counted"),
        "reference_riders": _("A year before"),
        "change": _("Difference"),
        "calendar": _("– from the calendar: the number and mix of days"),
        "coverage": _("– from {units} opened, closed or missing"),
        "real": _("– real change"),
        "yoy": _("Change as counted"),
        "yoy_comparable": _("Change, like for like"),
        "vs_baseline": _("Share of {year}, like for like", year=baseline_name(found)),
    }
    rows = [[label, *cells] for label, cells in _figures(latest, lines)]
    compared = any(words.known(row.yoy) or words.known(row.yoy_comparable) for row in periods)
    caption = _("The counts do not reach back to the same dates a year before.")
    if compared:
        caption = _(
            "Each period is set against the same dates a year before. Like for like means at the same "
            "{units} and with the same mix of weekdays, Saturdays and Sundays."
        )
    if any(abs(row.coverage) > _NOTABLE_COVERAGE * row.riders for row in periods):
        moved = _(
            "Riders who moved between those {units} and one that opened or closed count as real change."
        )
        caption = paragraph(caption, moved)
    columns = ["", *(words.days(row.start, row.end) for row in periods)]
    return Table(_("The latest figures"), columns, rows, caption, fixed=True)


def _months(subject: Subject, found: Summary) -> Table | None:
    if found.monthly is None:
        return None
    months = of_network(found.monthly)[::-1]
    labels = [
        _period_cell(subject, words.date(start, "M", short=True), days, start, start + pd.offsets.MonthEnd())
        for start, days in zip(months["month"], months["days"], strict=True)
    ]
    columns = [(_("Month"), labels), *_totals(months, found)]
    return Table.of(_("Month by month"), columns, shown=_FIRST_MONTHS)


def _years(subject: Subject, found: Summary) -> Table:
    years = of_network(found.yearly)[::-1]
    labels = [_period_cell(subject, year_name(y.start), y.days, y.start, y.end) for y in records(years)]
    return Table.of(_("Year by year"), [(_("Year"), labels), *_totals(years, found)], shown=_FIRST_ROWS)


def _period_cell(subject: Subject, name: str, days: int, start: pd.Timestamp, end: pd.Timestamp) -> Cell:
    """A period with the `days` of it that were compared. Its riders include those of a step cut short."""
    panel, due = subject.network.daily.panel, (end - start).days + 1
    if not 0 < days < due:
        return Cell(name, "" if days else _("incomplete"))
    short = panel.times.delete(subject.network.whole_steps)
    if ((short <= end) & (short + grid.offset(panel.freq) > start)).any():
        return Cell(name, _("{days:n} of {due:n} days, and an incomplete count", days=days, due=due))
    return Cell(name, _("{days:n} of {due:n} days", days=days, due=due))


def _totals(table: pd.DataFrame, found: Summary) -> list[Column]:
    names = {"riders": _("Riders")}
    if (table["filled"] >= _NOTABLE_COVERAGE * table["riders"]).any():
        names["filled"] = _("Missed in gaps (estimate)")
    averages = _named("avg_weekday", "avg_saturday", "avg_sunday")
    return _figures(table, names | averages | _changes(found))


def _changes(found: Summary) -> dict[str, str]:
    return _named("yoy", "yoy_comparable") | {"vs_baseline": _("Share of {year}", year=baseline_name(found))}


def _named(*names: str) -> dict[str, str]:
    """Columns under the headings that they have in the workbook."""
    return {name: headings()[name][0] for name in names}


def _figures(table: pd.DataFrame, names: dict[str, str]) -> list[Column]:
    """The columns that have any figure, under their `names`."""
    known = [name for name in names if table[name].notna().any()]
    return [(names[name], [_written(name, value) for value in table[name]]) for name in known]


def _written(column: str, value: float) -> str:
    if column == "vs_baseline":
        return words.percent(1 + value)
    if column.startswith(("yoy", "vs_")):
        return words.counted_change(value)
    return words.signed(value, words.whole) if column in ("change", *SPLIT) else words.whole(value)


def _latest_of(found: Summary, level: str) -> tuple[pd.DataFrame, str]:
    """One level's rows for the latest month, or year if there are no months, and that period's name."""
    first = found.latest.iloc[0]
    rows = found.latest[(found.latest["level"] == level) & (found.latest["period"] == first["period"])]
    return rows, words.days(first["start"], first["end"])


def _level(found: Summary, level: str) -> Table:
    rows, period = _latest_of(found, level)
    # Where all are not shown at first, those that moved are more news than the busiest.
    movers = len(rows) > _FIRST_SERIES and rows["change"].notna().any()
    shown, name = largest(rows, "change" if movers else "riders"), words.shortened(level)
    labels = [Cell(words.shortened(row.name), _coverage_remark(row)) for row in records(shown)]
    columns = _figures(shown, _named("riders") | {"change": _("Difference")} | _changes(found))
    title = _("By {level}, {period}", level=name, period=period)
    remark = _("The largest changes come first.") if movers else ""
    return Table.of(title, [(words.capitalised(name), labels), *columns], remark, shown=_FIRST_SERIES)


def _coverage_remark(row: Any) -> str:
    """For a row of `latest` whose change comes mostly from what was counted."""
    return _("openings, closures or gaps") if 2 * abs(row.coverage) > abs(row.change) else ""


def _movers(subject: Subject, found: Summary) -> Table | None:
    rows, period = _latest_of(found, STATION)
    shown = largest(rows, "change")
    if len(rows) < 2 or not (most := shown["change"].abs().max()) > 0:
        return None
    columns: list[Column] = [
        (_("{Unit}"), [subject.link(row.series, _coverage_remark(row)) for row in records(shown)]),
        (_("Difference"), [_difference(moved, most) for moved in shown["change"]]),
        *_figures(shown, _named("riders") | _changes(found)),
    ]
    title = _("The {units} that changed most, {period}", period=period)
    return Table.of(title, columns, _("Riders against a year before."), shown=_FIRST_ROWS)


def _difference(riders: float, most: float) -> Cell:
    return Cell(_written("change", riders), bar=riders / most if words.known(riders) else None)


def _attention(subject: Subject, found: Summary) -> Block | None:
    if found.attention.empty:
        return Text(_("No {unit} was found to have stopped, fallen to zero or left its usual range lately."))
    issues = {
        "stopped": _("Stopped reporting"),
        "zero": _("Next to no riders"),
        "low": _("Below its usual range"),
        "high": _("Above its usual range"),
    }
    rows: list[list[Cell | str]] = [
        [
            subject.link(row.station),
            issues[row.issue],
            words.days(row.start, row.end, short=True),
            words.riders(row.riders),
            Cell.ranged(words.riders, row.usual, row.lower, row.upper),
        ]
        for row in records(found.attention)
    ]
    caption = _("The usual riders are the {unit}'s own shortly before, moved as those of other {units} were.")
    columns = [_("{Unit}"), _("What"), _("When"), _("Riders a day"), _("Usual")]
    return Table(_("Needs attention"), columns, rows, caption, labels=3, shown=_FIRST_ROWS)


def _targets(found: Summary) -> Block | None:
    if found.against_targets is None:
        return None
    finished = found.against_targets.dropna(subset="difference")
    judged = finished.groupby(["level", "series"], sort=False).tail(1)
    if judged.empty:
        return Text(_("No month that has a target has been counted to its end."))
    labels = [
        Cell(
            _("Network") if row.level == NETWORK else words.shortened(row.name),
            words.date(row.month, "M") if row.complete else _("{month:month}, with gaps", month=row.month),
        )
        for row in records(judged)
    ]
    names = _named("riders", "target", "vs_target", "riders_to_date", "target_to_date", "vs_target_to_date")
    caption = _(
        "The latest finished month of each series. The year to date sums the months that have a target."
    )
    columns = [(_("Series"), labels), *_figures(judged, names)]
    return Table.of(_("Against the targets"), columns, caption, shown=_FIRST_SERIES)


def _records(found: Summary) -> Fold | None:
    names = {"day": _("Busiest day"), "month": _("Busiest month"), "year": _("Busiest year")}
    rows = [
        [names[row.period], words.days(row.start, row.end), words.whole(row.riders)]
        for row in records(of_network(found.records))
    ]
    caption = _("As counted, within the span of these counts. Each {unit}'s are in records.csv.")
    table = Table("", [_("Record"), _("When"), _("Riders")], rows, caption, labels=2, fixed=True)
    return Fold(_("Records"), [table]) if rows else None
