"""Choosing the role of each column from the options, its name and its values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ridership.data.reading import vocabulary as words
from ridership.data.reading.files.table import SourceTable
from ridership.data.reading.layout.across import (
    dates_across,
)
from ridership.data.reading.layout.averages import find_day_counts
from ridership.data.reading.layout.columns import Column, combinations, joint_codes, sampled
from ridership.data.reading.layout.count_columns import with_counts
from ridership.data.reading.layout.evidence import is_label
from ridership.data.reading.layout.keys import RowKeys
from ridership.data.reading.layout.long_counts import balanced
from ridership.data.reading.layout.measures import (
    refuse_rivals,
    warn_of_multiples,
    why_not_count,
)
from ridership.data.reading.layout.roles import Layout
from ridership.data.reading.layout.series_key import full_key, name_within
from ridership.data.reading.layout.station import find_station, is_mostly_blank, mostly_blank_error, name_for
from ridership.data.reading.layout.time_columns import find_when, holds_dates, is_hour
from ridership.data.reading.log import Log, NotCounts, argument, quoted
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.values.days import is_weekday, month_number
from ridership.data.reading.values.text import as_text
from ridership.runtime.arrays import Array, Bools
from ridership.runtime.errors import InputError

TIDY = ["station", "name", "time", "count"]
_KINDS = words.CATEGORY | words.ROUTE | words.DEVICE | words.STATION
_COARSE = ("M", "Q", "Y")
# A column splits rows if it makes this many times more of them distinct; revisions alone make fewer.
_SPLITS = 1.2


def choose_layout(table: SourceTable, options: ReadOptions, log: Log) -> Layout:
    """Find the roles that the options leave open, or refuse and name the flag that settles them."""
    columns = sampled(table.first)
    if not any(column.kind != "empty" for column in columns):
        raise NotCounts("It has no rows of data. Export it again.")
    layout = _given_and_times(table, columns, options)
    if not (data := _data_rows(layout)).all() and data.any():
        columns = [
            Column(column.cells.filter(data), int(data[: column.consecutive_rows].sum()))
            for column in columns
        ]
        layout = _given_and_times(table, columns, options)
    when = layout.when.columns if layout.when else []
    taken = {*when, *layout.station, *layout.counts, *(layout.across.columns if layout.across else ())}
    free = [column for column in columns if column not in taken and column not in layout.weights]
    rows = len(columns[0].cells)
    times = joint_codes(when, rows)
    keys = RowKeys(layout.when, times, np.zeros(rows, np.int64), options.date_order)
    days = find_day_counts([*free, *dict.fromkeys(layout.weights)], keys)
    if days:
        free = [column for column in free if column not in (*days.columns, days.day_type)]
    layout = _with_stations(layout, free, times, options, log)
    if layout.counts or not options.count:
        rest = [column for column in free if column not in (*layout.station, layout.name)]
        keys = replace(keys, stations=joint_codes(layout.station, rows))
        layout = with_counts(layout, rest, keys, days, options, log)
    taken = {*when, *layout.station, *layout.counts, *layout.weights}
    others = [column for column in columns if column not in taken and column is not layout.name]
    layout = _with_hours(replace(layout, others=others, tidy=table.first.columns == TIDY), options)
    cells = joint_codes([*when, *layout.station], rows)
    day_type = days.day_type if days else None
    keys = replace(keys, stations=joint_codes(layout.station, rows))
    categories = [
        c
        for c in layout.others
        if c is day_type or _is_category(c, cells, times) or _is_numbered_trip(c, keys)
    ]
    summed = [
        c
        for c in categories
        if layout.counts and combinations(cells, c.codes) > _SPLITS * combinations(cells)
    ]
    if layout.counts:
        filtered = table.named([condition.column for condition in options.where], "--where")
        refuse_rivals([column for column in categories if column.name not in filtered], cells)
        warn_of_multiples(layout.counts, log)
        _warn_of_doubtful_sums(layout, [column for column in summed if column.name not in filtered], log)
    return replace(layout, categories=categories, summed_over=[c for c in summed if c.name not in filtered])


def _with_stations(
    layout: Layout, free: list[Column], times: Array, options: ReadOptions, log: Log
) -> Layout:
    """The layout with its columns of ids and of names."""
    key, name = list(layout.station), None
    if not key:
        taps = bool(options.count) and not layout.counts
        first, name = find_station(free, times, taps)
        if first and is_mostly_blank(first) and not options.where:  # --where may leave the blanks out.
            blank, free = first, [column for column in free if not is_mostly_blank(column)]
            first, name = find_station(free, times, taps)
            if first is None or first.name not in words.ROUTE | words.STATION | words.PLACE:
                raise mostly_blank_error(blank)
            log.warn(
                f"{blank.name!r} is mostly blank, so the series are by {first.name!r}; --station overrides."
            )
        key = full_key(first, free, times) if first else []
    elif len(key) == 1:
        name = name_for(key[0], free)
    name, position = name_within(key, free) if len(key) > 1 else (name, 0)
    return replace(layout, station=key, name=name, named_part=position)


def _given_counts(table: SourceTable, options: ReadOptions) -> tuple[list[str], list[str]]:
    """The columns that --count names, and the day counts of those given as `average*days`."""
    products = [text.split("*") for text in options.count if text.count("*") == 1 and not table.has(text)]
    if not products:
        return table.named(options.count, "--count"), []
    if len(products) < len(options.count):
        raise InputError("Some of --count are multiplied by days and some are not. Give all alike.")
    averages, days = zip(
        *([table.named([name], "--count")[0] for name in pair] for pair in products), strict=True
    )
    return list(averages), list(days)


def _given_and_times(table: SourceTable, columns: list[Column], options: ReadOptions) -> Layout:
    """The columns that the options name, and where the times are."""
    by_name = {column.name: column for column in columns}
    station = [by_name[name] for name in table.named(options.station, "--station")]
    by_rows = options.count == ("rows",) and "rows" not in by_name
    counts, weights = (
        [by_name[n] for n in names] for names in (([], []) if by_rows else _given_counts(table, options))
    )
    given = table.named(options.time, "--time")
    taken = {*station, *counts, *weights}
    free = [column for column in columns if column not in taken]
    if not given and not by_rows and (across := dates_across(counts or free)):
        return Layout(when=None, station=station, counts=across.columns, across=across)
    if (
        when := find_when(
            [c for c in columns if c not in taken or c.name in given], given, options.date_order
        )
    ) is None:
        raise NotCounts(_no_time(columns))
    return Layout(when=when, station=station, counts=counts, weights=weights)


def _data_rows(layout: Layout) -> Bools:
    """Which rows of the sample are no totals, footnotes or repeated headers."""
    if layout.when is None:
        return np.asarray(np.isfinite([column.values for column in layout.counts]).any(axis=0))
    return as_text(layout.when.date.cells).str.contains(r"^\W*(\p{L}+\W*){0,2}\d").fill_null(False).to_numpy()


def _with_hours(layout: Layout, options: ReadOptions) -> Layout:
    """Hours within months are no series of hours: they can only be added up."""
    when, across = layout.when, layout.across
    if when is None:
        return layout
    by_hour = across.part == "clock" if across else "clock" in when.parts or any(map(is_hour, layout.others))
    monthly = when.grain in _COARSE or (when.on_month_starts and len(when.date.levels) > 2)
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


def _is_category(column: Column, keys: Array, times: Array) -> bool:
    """Whether rows that differ in this column are different riders, and not one row published twice."""
    name = column.name
    if column.kind == "empty" or column.is_row_number() or holds_dates(column):
        return False
    if name in words.PUBLICATION and name not in _KINDS:
        return False
    splits = combinations(keys, column.codes) > _SPLITS * combinations(keys)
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


def _is_numbered_trip(column: Column, keys: RowKeys) -> bool:
    """Numbers that label rows, and do not run 1, 2, 3 as hours, slots and versions do."""
    return (
        column.kind == "number"
        and is_label(column, keys)
        and bool(np.ptp(column.numbers) > 2 * len(column.levels))
    )


def _warn_of_doubtful_sums(layout: Layout, summed: list[Column], log: Log) -> None:
    """Averages do not add up, and two values that balance may be entries and exits in any language."""
    if not summed:
        return
    if not layout.weights and (
        averages := [c.name for c in layout.counts if why_not_count(c, True) == "averages"]
    ):
        log.warn(f"The averages in {quoted(averages)} were added over {quoted(c.name for c in summed)}.")
    riders = np.nansum([column.values for column in layout.counts], axis=0)
    for column in summed:
        if (
            len(column.levels) == 2
            and column.name not in _KINDS
            and balanced(np.bincount(column.codes, riders).astype(float))
        ):
            example = argument(f"{column.name}={column.levels[0]}")
            log.warn(
                f"Rows of {quoted(column.levels)} were added, and balance as entries and exits do. "
                f"If they are, keep the entries, as with --where {example}."
            )


def _no_time(columns: Sequence[Column]) -> str:
    names = {column.name for column in columns}
    if len(names) > 3 and len(names & set(columns[0].levels)) > len(names) / 2:
        return "It is an origin-destination matrix, with no time column. Give counts by station and date."
    return f"There is no time column among {quoted(c.name for c in columns)}. Name it with --time."
