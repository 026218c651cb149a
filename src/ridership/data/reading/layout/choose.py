"""The role of every column of a table of counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.files.table import SourceTable
from ridership.data.reading.layout.across import (
    Across,
    dates_across,
    parts_across,
    refuse_subtotals,
    refuse_weekdays,
)
from ridership.data.reading.layout.columns import Column, combinations, joint_codes, sampled
from ridership.data.reading.layout.measures import (
    one_count,
    refuse_rivals,
    riders_among,
    series_columns,
    warn_of_multiples,
    why_not_count,
)
from ridership.data.reading.layout.station import find_station, name_for
from ridership.data.reading.layout.when import When, find_when, holds_dates, is_hour
from ridership.data.reading.log import Log, NotCounts, quoted
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.values.days import is_weekday, month_number
from ridership.data.reading.values.text import as_text
from ridership.runtime.arrays import Array, Bools
from ridership.runtime.errors import InputError

TIDY = ["station", "name", "time", "count"]
_KINDS = words.CATEGORY | words.ROUTE | words.DEVICE | words.STATION
_COARSE = ("M", "Q", "Y")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How a table's rows become counts.

    Attributes:
        when: The time columns; None where the columns of counts are named by dates.
        station: The columns whose cells together make a station's id. With none, the table is `wide`
            or holds one series.
        name: The column of stations' names.
        counts: The columns of counts. With none, each row is one tap.
        across: The times that the columns of counts stand for, if they do.
        categories: The columns that may tell apart rows of one station and time.
        others: Every column with no other role, the categories included.
        tidy: Whether these are the columns that `prepare` writes, whose ids are taken as they stand.
    """

    when: When | None
    station: Sequence[Column] = ()
    name: Column | None = None
    counts: Sequence[Column] = ()
    across: Across | None = None
    categories: Sequence[Column] = ()
    others: Sequence[Column] = ()
    tidy: bool = False

    @property
    def wide(self) -> bool:
        """Whether the columns of counts are stations."""
        return not self.station and self.across is None and bool(self.counts)

    @property
    def grain(self) -> str:
        """The period that the times name: `h` if they have a time of day, else `D`, `W`, `M`, `Q` or `Y`."""
        if self.across is None:
            return self.when.grain if self.when else "D"
        if self.across.part == "date":
            dates = Column(pl.Series(self.across.labels))
            return "h" if dates.clocked else dates.grain
        return {"month": "M", "day": "D", "clock": "h"}[self.across.part]

    def described(self) -> str:
        """The roles, as a sentence."""
        times = quoted(column.name for column in self.when.columns) if self.when else "the column names"
        counts = quoted((column.name for column in self.counts), 4) or "one a row"
        if self.across and self.when:
            times += " and the column names"
        stations = quoted(c.name for c in self.station) or (
            "one a column" if len(self.counts) > 1 and self.wide else "one series"
        )
        names = f", named by {self.name.name!r}" if self.name else ""
        return f"Time: {times}. Stations: {stations}{names}. Counts: {counts}."


def choose_layout(table: SourceTable, options: ReadOptions, log: Log) -> Layout:
    """Find the roles that the options leave open, or refuse and name the flag that settles them."""
    columns = sampled(table.first)
    if not any(column.kind != "empty" for column in columns):
        raise NotCounts("It has no rows of data. Export it again.")
    layout = _given_and_times(table, columns, options)
    if not (data := _data_rows(layout)).all() and data.any():
        columns = [Column(column.cells.filter(data)) for column in columns]
        layout = _given_and_times(table, columns, options)
    when = layout.when.columns if layout.when else []
    taken = {*when, *layout.station, *layout.counts, *(layout.across.columns if layout.across else ())}
    free = [column for column in columns if column not in taken]
    times = joint_codes(when, len(columns[0].cells))
    if not layout.station:
        key, name = find_station(free, times, taps=bool(options.count) and not layout.counts)
        layout = replace(layout, station=[key] if key else [], name=name)
    elif len(layout.station) == 1:
        layout = replace(layout, name=name_for(layout.station[0], free))
    if layout.counts or not options.count:
        rest = [column for column in free if column not in (*layout.station, layout.name)]
        layout = _with_counts(layout, rest, times, options, log)
    taken = {*when, *layout.station, *layout.counts}
    others = [column for column in columns if column not in taken and column is not layout.name]
    layout = _with_hours(replace(layout, others=others, tidy=table.first.columns == TIDY), options)
    keys = joint_codes([*when, *layout.station], len(times))
    categories = [column for column in layout.others if _is_category(column, keys, times)]
    if layout.counts:
        filtered = table.named([condition.column for condition in options.where], "--where")
        refuse_rivals([column for column in categories if column.name not in filtered], keys)
        warn_of_multiples(layout.counts, log)
    return replace(layout, categories=categories)


def _given_and_times(table: SourceTable, columns: list[Column], options: ReadOptions) -> Layout:
    """The columns that the options name, and where the times are."""
    by_name = {column.name: column for column in columns}
    station = [by_name[name] for name in table.named(options.station, "--station")]
    by_rows = options.count == ("rows",) and "rows" not in by_name
    counts = [] if by_rows else [by_name[name] for name in table.named(options.count, "--count")]
    given = table.named(options.time, "--time")
    taken = {*station, *counts}
    free = [column for column in columns if column not in taken]
    if not given and not by_rows and (across := dates_across(counts or free)):
        return Layout(when=None, station=station, counts=across.columns, across=across)
    if (when := find_when([c for c in columns if c not in taken or c.name in given], given)) is None:
        raise NotCounts(_no_time(columns))
    return Layout(when=when, station=station, counts=counts)


def _data_rows(layout: Layout) -> Bools:
    """Which rows of the sample are no totals, footnotes or repeated headers."""
    if layout.when is None:
        return np.asarray(np.isfinite([column.values for column in layout.counts]).any(axis=0))
    return as_text(layout.when.date.cells).str.contains(r"^\W*(\p{L}+\W*){0,2}\d").fill_null(False).to_numpy()


def _with_counts(layout: Layout, free: list[Column], times: Array, options: ReadOptions, log: Log) -> Layout:
    when, across = layout.when, layout.across
    if across is None and when is not None:
        grain = "month starts" if when.grain == "D" and _on_month_starts(when) else when.grain
        across = parts_across(layout.counts or free, grain, labelled=bool(layout.station))
    if across is not None:
        if across.part == "date":
            refuse_subtotals(across, layout.name or next(iter([*layout.station, *free]), None))
        rest = [c for c in free if c.kind == "number" and c not in across.columns and not why_not_count(c)]
        if rest := [
            c for c in rest if c.name not in words.TOTAL | words.WAY_OUT and not words.is_total(c.name)
        ]:
            log.warn(f"Not counted, as their names are not times: {quoted(c.name for c in rest)}.")
        return replace(layout, across=across, counts=across.columns)
    if not options.count:
        _refuse_doubtful_taps(layout, free)
    # One operator or line, named on every row, does not stop the columns from being stations.
    lone = not options.station and all(
        len(c.levels) == 1 and c.name not in words.STATION for c in layout.station
    )
    if not layout.counts and lone:
        refuse_weekdays(free)
        layout = replace(layout, counts=series_columns(free, log))
    if lone and len(layout.counts) > 1:
        return replace(layout, station=(), name=None)
    if not layout.counts and (count := one_count(free, log)) is not None:
        layout = replace(layout, counts=[count])
    if not layout.counts:
        _check_taps(layout, free, times)
    return layout


def _is_ticking(layout: Layout) -> bool:
    """Whether the times fall on any second, as those of taps and trips do."""
    stamps = [text for column in (layout.when.columns if layout.when else ()) for text in column.texts]
    seconds = [text.split(":")[2][:2] for text in stamps if text.count(":") > 1]
    return len(set(seconds) - {"00", "59"}) > 2


def _refuse_doubtful_taps(layout: Layout, free: list[Column]) -> None:
    """A nameless number beside taps, such as an age or a bicycle's, is not their count."""
    numbers = [c for c in free if c.kind == "number" and not why_not_count(c)] if _is_ticking(layout) else []
    if numbers and not riders_among(numbers):
        raise InputError(
            f"The rows look like single taps, but {quoted(c.name for c in numbers)} may be a count. "
            "Give --count rows to count each row once, or name the column with --count."
        )


def _check_taps(layout: Layout, free: list[Column], times: Array) -> None:
    """With no column of counts, the rows must look like taps."""
    derived = [c.name for c in free if c.kind == "number" and why_not_count(c) in ("averages", "percentages")]
    cells = combinations(times, *(column.codes for column in layout.station))
    uneven = _is_ticking(layout) or (layout.grain == "h" and _scattered(times))
    if derived or not (uneven or cells < len(times) / 2):
        held = f" ({quoted(derived)} hold averages or percentages)" if derived else ""
        raise NotCounts(
            f"No column holds counts{held}. "
            "Name one with --count, or give --count rows if each row is one tap."
        )


def _scattered(times: Array) -> bool:
    """Taps fall unevenly on their times, where a table has the same rows at each."""
    sizes = np.bincount(times)
    return bool(np.median(sizes) == 1 and len(sizes) > 2)


def _with_hours(layout: Layout, options: ReadOptions) -> Layout:
    """Hours within months are no series of hours: they can only be added up."""
    when, across = layout.when, layout.across
    if when is None:
        return layout
    by_hour = across.part == "clock" if across else "clock" in when.parts or any(map(is_hour, layout.others))
    monthly = when.grain in _COARSE or (_on_month_starts(when) and len(when.date.levels) > 2)
    if not by_hour or not monthly:
        return layout
    if options.freq not in _COARSE:
        raise InputError(
            "It holds monthly sums by hour of day, not a series of hours. Give --freq M to add them up."
        )
    if across:
        return replace(layout, across=replace(across, labels=[0] * len(across.labels)))
    hours = [column for part, column in when.parts.items() if part in ("clock", "minute")]
    parts = {part: column for part, column in when.parts.items() if column not in hours}
    return replace(layout, when=replace(when, parts=parts), others=[*layout.others, *hours])


def _on_month_starts(when: When) -> bool:
    return "day" not in when.parts and all(day.first.day == 1 for day in when.date.days)


def _is_category(column: Column, keys: Array, times: Array) -> bool:
    """Whether rows that differ in this column are different riders, and not one row published twice."""
    name = column.name
    if column.kind == "empty" or column.is_row_number() or holds_dates(column):
        return False
    if name in words.PUBLICATION and name not in _KINDS:
        return False
    splits = combinations(keys, column.codes) > 1.2 * combinations(keys)
    calendar = all(is_weekday(text) or (not text.isdecimal() and month_number(text)) for text in column.texts)
    if calendar or name in words.DAY_TYPE or is_hour(column):
        return splits
    if name in _KINDS:
        return column.kind != "number" or why_not_count(column) == "codes"
    if len(column.levels) > max(0.9 * len(times), 20) or (
        words.ID.make_up(name) and len(column.levels) == len(times)
    ):
        return False
    return column.kind != "number" or why_not_count(column) == "codes"


def _no_time(columns: Sequence[Column]) -> str:
    names = {column.name for column in columns}
    if len(names) > 3 and len(names & set(columns[0].levels)) > len(names) / 2:
        return "It is an origin-destination matrix, with no time column. Give counts by station and date."
    return f"There is no time column among {quoted(c.name for c in columns)}. Name it with --time."
