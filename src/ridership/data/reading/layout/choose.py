"""Choosing the role of each column from the options, its name and its values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.cells.steps import MONTHS_IN, seconds_in
from ridership.data.reading.files.header import under_other_header
from ridership.data.reading.files.table import SourceTable
from ridership.data.reading.layout.across import dates_across
from ridership.data.reading.layout.averages import find_day_counts
from ridership.data.reading.layout.columns import Column, combinations, joint_codes, sampled
from ridership.data.reading.layout.count_columns import with_counts
from ridership.data.reading.layout.evidence import is_label
from ridership.data.reading.layout.keys import RowKeys
from ridership.data.reading.layout.long_counts import balanced
from ridership.data.reading.layout.measures import refuse_rivals, why_not_count
from ridership.data.reading.layout.roles import Layout
from ridership.data.reading.layout.station import with_stations
from ridership.data.reading.layout.time_columns import find_when, holds_dates, is_hour
from ridership.data.reading.layout.when import When
from ridership.data.reading.log import Log, NotCounts, ask, quoted
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.values.clocks import DAY
from ridership.data.reading.values.days import is_weekday, month_number
from ridership.data.reading.values.text import as_text
from ridership.runtime.arrays import Array, Bools
from ridership.runtime.errors import InputError

TIDY = ["station", "name", "time", "count"]
_KINDS = words.CATEGORY | words.ROUTE | words.DEVICE | words.STATION
# A column splits rows if it makes this many times more of them distinct; revisions alone make fewer.
_SPLITS = 1.2


def choose_layout(table: SourceTable, options: ReadOptions, log: Log) -> Layout:
    """Find the roles that the options leave open, or refuse and name the flag that settles them."""
    columns = sampled(table.first)
    if not any(column.kind != "empty" for column in columns):
        raise NotCounts("It has no rows of data.", "Export it again.")
    layout = _given_and_times(table, columns, options)
    if not (data := _data_rows(layout, columns)).all() and data.any():
        columns = [Column(c.cells.filter(data), int(data[: c.consecutive_rows].sum())) for c in columns]
        layout = _given_and_times(table, columns, options)
    when = layout.timing
    taken = {*when, *layout.station, *layout.counts, *(layout.across.columns if layout.across else ())}
    free = [column for column in columns if column not in taken and column not in layout.weights]
    rows = len(columns[0].cells)
    times = joint_codes(when, rows)
    keys = RowKeys(layout.when, times, np.zeros(rows, np.int64), options.date_order)
    days = find_day_counts([*free, *dict.fromkeys(layout.weights)], keys)
    if days:
        free = [column for column in free if column not in (*days.columns, days.day_type)]
    layout = with_stations(layout, free, times, options, log)
    if layout.counts or not options.count:
        rest = [column for column in free if column not in (*layout.station, layout.name)]
        keys = replace(keys, stations=joint_codes(layout.station, rows))
        layout = with_counts(layout, rest, keys, days, options, log)
    taken = {*when, *layout.station, *layout.counts, *layout.weights}
    others = [column for column in columns if column not in taken and column is not layout.name]
    keys = replace(keys, stations=joint_codes(layout.station, rows))
    layout = _with_hours(replace(layout, others=others, tidy=table.first.columns == TIDY), keys, options)
    cells, filtered = joint_codes([*when, *layout.station], rows), table.filtered(options.where)
    day_type = days.day_type if days else None
    categories = [c for c in layout.others if c is day_type or _is_category(c, cells, keys)]
    unfiltered = [column for column in layout.others if column.name not in filtered]
    summed = [c for c in categories if layout.counts and c in unfiltered and _splits(c, cells)]
    gain = 1 if layout.counts else 0  # Among counts, a remark that tells no rows apart is harmless.
    refuse_rivals([c for c in unfiltered if c.kind == "text" and _splits(c, cells, gain)], summed)
    _warn_of_doubtful_sums(layout, summed, log)
    return replace(layout, categories=categories, summed_over=summed)


def _given_counts(table: SourceTable, options: ReadOptions) -> tuple[list[str], list[str]]:
    """The columns that --count names, and the day counts of those given as `average*days`."""
    products = [text.split("*") for text in options.count if text.count("*") == 1 and text not in table.first]
    if not products:
        return table.named(options.count, "count"), []
    if len(products) < len(options.count):
        raise InputError("Some of --count are multiplied by days and some are not. Give all alike.")
    pairs = [[table.named([name], "count")[0] for name in pair] for pair in products]
    return [average for average, _ in pairs], [days for _, days in pairs]


def _given_and_times(table: SourceTable, columns: list[Column], options: ReadOptions) -> Layout:
    """The columns that the options name, and where the times are."""
    by_name = {column.name: column for column in columns}
    station = [by_name[name] for name in table.named(options.station, "station")]
    by_rows = options.count == ("rows",) and "rows" not in by_name
    names = ([], []) if by_rows else _given_counts(table, options)
    counts, weights = ([by_name[name] for name in each] for each in names)
    given = table.named(options.time, "time")
    free = [c for c in columns if c not in (*station, *counts, *weights) or c.name in given]
    if not given and not by_rows and (across := dates_across(counts or free, bool(counts))):
        return Layout(when=None, station=station, counts=across.columns, across=across)
    if (when := find_when(free, given, options.date_order)) is None:
        raise _no_time(columns)
    return Layout(when=when, station=station, counts=counts, weights=weights)


def _data_rows(layout: Layout, columns: list[Column]) -> Bools:
    """Which rows of the sample are no totals, footnotes, repeated headers or further tables."""
    numeric = layout.counts or [column for column in columns if column.kind == "number"]
    data = np.isfinite([np.full(len(columns[0].cells), np.nan), *(c.values for c in numeric)]).any(axis=0)
    frame = pl.DataFrame([column.cells for column in columns])
    other = under_other_header(
        frame, [c.name for c in numeric], np.asarray(~data & bool(numeric)), inside=False
    )
    if layout.when:
        dated = as_text(layout.when.date.cells).str.contains(r"^\W*(\p{L}+\W*){0,2}\d")
        data = dated.fill_null(False).to_numpy()
    return np.asarray(data & ~other)


def _with_hours(layout: Layout, keys: RowKeys, options: ReadOptions) -> Layout:
    """Hours need a time of day. Within months they are no series of hours, and can only be added up."""
    when, across = layout.when, layout.across
    if when is None:
        return layout
    stamps = (column.name for column in layout.others if _times_the_row(column, keys))
    if layout.grain == "D" and seconds_in(options.freq or "D") < DAY and (finer := list(stamps)):
        raise ask(f"{when.date.name!r} has no time of day.", "time", finer)
    by_hour = across.part == "clock" if across else "clock" in when.parts or any(map(is_hour, layout.others))
    if not by_hour or not keys.is_monthly(least=3):
        return layout
    if options.freq not in MONTHS_IN:
        raise ask("It holds monthly sums by hour of day, not a series of hours.", "freq", [keys.step.freq])
    if across:
        return replace(layout, across=replace(across, labels=[0] * len(across.labels)))
    hours = [column for part, column in when.parts.items() if part in ("clock", "minute")]
    parts = {part: column for part, column in when.parts.items() if column not in hours}
    return replace(layout, when=replace(when, parts=parts), others=[*layout.others, *hours])


def _times_the_row(column: Column, keys: RowKeys) -> bool:
    """Whether a column has stamps on the rows' own dates, such as when the doors opened."""
    if column.kind != "date" or not column.clocked or column.name in words.LOADED:
        return False
    dates = When(column, "h").sample_seconds(keys.date_order) // DAY
    return bool(np.mean(dates == keys.midnights // DAY) > 0.5)


def _splits(column: Column, cells: Array, gain: float = _SPLITS) -> bool:
    return combinations(cells, column.codes) > gain * combinations(cells)


def _is_category(column: Column, cells: Array, keys: RowKeys) -> bool:
    """Whether rows that differ in this column are different riders, and not one row published twice."""
    name, levels, rows = column.name, len(column.levels), len(cells)
    # Trips have numbers that label rows, and do not run 1, 2, 3 as hours, slots and versions do.
    if column.kind == "number" and is_label(column, keys) and np.ptp(column.numbers) > 2 * levels:
        return True
    if holds_dates(column):
        return _splits(column, cells) and _times_the_row(column, keys)
    if column.kind == "empty" or column.is_row_number() or (name in words.PUBLICATION and name not in _KINDS):
        return False
    calendar = all(is_weekday(text) or (not text.isdecimal() and month_number(text)) for text in column.texts)
    if calendar or name in words.DAY_TYPE or is_hour(column):
        return _splits(column, cells)
    serial = levels > max(0.9 * rows, 20) or (words.ID.make_up(name) and levels == rows)
    return (name in _KINDS or not serial) and (column.kind != "number" or why_not_count(column) == "codes")


def _warn_of_doubtful_sums(layout: Layout, summed: list[Column], log: Log) -> None:
    """Averages do not add up, and two values that balance may be entries and exits in any language."""
    if not summed:
        return
    averages = [column.name for column in layout.counts if why_not_count(column, True) == "averages"]
    if averages and not layout.weights:
        log.warn("averages_added", columns=averages, over=map(str, summed))
    riders = np.nansum([column.values for column in layout.counts], axis=0)
    for column in (column for column in summed if len(column.levels) == 2 and column.name not in _KINDS):
        if balanced(np.bincount(column.codes, riders).astype(float)):
            log.warn("rows_balance", levels=column.levels, column=column.name, first=column.levels[0])


def _no_time(columns: Sequence[Column]) -> NotCounts:
    names = {column.name for column in columns}
    if len(names) > 3 and len(names & set(columns[0].levels)) > len(names) / 2:
        cause = "It is an origin-destination matrix, with no time column."
        return NotCounts(cause, "Give counts by station and date.")
    dated = [c for c in columns if len(c.days) > 0.9 * len(c.texts) and c.name not in words.RIDERS | _KINDS]
    cause = f"There is no time column among {quoted(columns)}."
    return NotCounts(cause, "Name it with --time.", option="time", choices=map(str, dated))
