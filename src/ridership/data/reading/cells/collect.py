"""The records of every table of a source."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import PurePath

import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.cells.labels import Labels
from ridership.data.reading.cells.rows import RowReader
from ridership.data.reading.cells.taps import count_taps
from ridership.data.reading.files.sources import Source, tables
from ridership.data.reading.files.table import SourceTable
from ridership.data.reading.layout.choose import Layout, choose_layout
from ridership.data.reading.log import Log, NotCounts, about
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.values.days import possible_orders, regular_order, to_day
from ridership.data.reading.values.stamps import open_dates, settle_order
from ridership.data.reading.values.text import loose_id
from ridership.runtime.errors import InputError

_PLENTY_OF_DATES = 28
_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zip))+$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Part:
    """The records of one table, as `RowReader` describes them. Taps are already counted by period."""

    label: str
    layout: Layout
    records: pl.DataFrame
    late: float
    found: bool


def collect(source: Source, options: ReadOptions, labels: Labels, log: Log) -> list[Part]:
    """Read each table. One whose dates leave their order open waits for the evidence of the others."""
    parts: dict[int, Part] = {}
    waiting: list[tuple[int, SourceTable, Layout, set[str]]] = []
    proven: set[str] = set()
    for position, table in enumerate(tables(source, options, log)):
        with _passing_over(table, log):
            layout = choose_layout(table, options, log)
            order, dates = (options.date_order, set()) if options.date_order else _own_order(table, layout)
            if order is None:
                waiting.append((position, table, layout, dates))
                continue
            proven |= {order} if dates else set()
            parts[position] = _part(table, layout, order, options, labels, log)
    everyone = {date for *_, dates in waiting for date in dates}
    for position, table, layout, dates in waiting:
        with about(table.label):
            order = _shared_order(dates, everyone, proven, layout.grain == "h", log)
            parts[position] = _part(table, layout, order, options, labels, log)
    kept = _each_once([parts[position] for position in sorted(parts)], log)
    kept = _without_strangers(kept, labels, log)
    for part in kept:
        log.note(part.layout.described())
    return _named_series(kept, labels, log)


@contextmanager
def _passing_over(table: SourceTable, log: Log) -> Iterator[None]:
    try:
        with about(table.label):
            yield
    except NotCounts as reason:
        if not table.found:
            raise
        log.pass_over(reason)


def _own_order(table: SourceTable, layout: Layout) -> tuple[str | None, set[str]]:
    """The order that a table's dates prove, if any, and the dates that were open to several."""
    columns: Iterable[pl.Series]
    if layout.when is None:
        columns = [pl.Series(layout.across.labels if layout.across else [], dtype=pl.String)]
    elif open_dates(layout.when.date.cells):
        # A few dates usually prove it; the whole file is looked through only if they do not.
        few = pl.Series(layout.when.date.texts)
        columns = chain([few], (batch[layout.when.date.name] for batch in table.batches()))
    else:
        return "dmy", set()
    dates: set[str] = set()
    for cells in columns:
        dates |= open_dates(cells)
        orders = possible_orders(dates)
        # Dates such as 20200131 and 01/01/2020 read the same either way, and prove nothing.
        if orders == ["ymd"] or (
            len(orders) == 1 and any(to_day(d, "dmy") != to_day(d, "mdy") for d in dates)
        ):
            return orders[0], dates
        plenty = len(orders) > 1 and "ymd" in orders and len(dates) >= _PLENTY_OF_DATES
        if plenty and (order := regular_order(dates, orders, layout.grain == "h")):
            return order, dates
    return (orders[0], set()) if len(orders) == 1 else (None, dates)


def _shared_order(dates: set[str], everyone: set[str], proven: set[str], clocked: bool, log: Log) -> str:
    """The order that the other files prove, unless this one's dates plainly follow on in another."""
    orders = possible_orders(dates)
    own = regular_order(dates, orders, clocked) if len(dates) >= 5 else None
    if len(proven) == 1 and min(proven) in orders and own in (None, *proven):
        return min(proven)
    return settle_order(dates if own or proven else everyone, clocked, log)


def _part(
    table: SourceTable, layout: Layout, order: str, options: ReadOptions, labels: Labels, log: Log
) -> Part:
    reader = RowReader(table, layout, order, options, labels, log)
    records = (
        pl.concat(reader.records(), rechunk=True)
        if layout.counts
        else count_taps(reader.records(), options, log)
    )
    return Part(table.label, layout, records, reader.late, table.found)


def _each_once(parts: list[Part], log: Log) -> list[Part]:
    """The parts that have records. Taps in different files are added up, so a copy of a file must go."""
    kept: list[Part] = []
    for part in (part for part in parts if part.records.height):
        twin = None if part.layout.counts else next((p for p in kept if p.records.equals(part.records)), None)
        if twin is None:
            kept.append(part)
        else:
            log.warn(f"{part.label} has the same taps as {twin.label}, so they were counted once.")
    if not kept:
        raise InputError(log.why_empty or "No row has both a time and a count. Check --time and --count.")
    return kept


def _without_strangers(parts: list[Part], labels: Labels, log: Log) -> list[Part]:
    """Beside long tables in a folder, a table of dates and other columns is a calendar or the weather."""
    known = {
        loose_id(text) for label in labels.codes if not label.verbatim for text in (label.key, label.name)
    }
    kept = []
    for part in parts:
        if (
            part.found
            and part.layout.wide
            and known
            and not any(loose_id(c.name) in known for c in part.layout.counts)
        ):
            log.pass_over(NotCounts(f"{part.label}: None of its columns is a station of the other files."))
        else:
            kept.append(part)
    return kept or parts


def _named_series(parts: list[Part], labels: Labels, log: Log) -> list[Part]:
    """Tables of one nameless series each are years of one station, or stations if their times overlap."""
    lone = [part for part in parts if not part.layout.station and _is_nameless(part.layout)]
    if len(lone) < 2:
        return parts
    every = pl.concat(part.records.select("time", "count").unique() for part in lone)
    cells = every.group_by("time").agg(low=pl.col("count").min(), high=pl.col("count").max())
    stems = [_SUFFIXES.sub("", PurePath(part.label).name) for part in lone]
    if (cells["low"] < cells["high"]).sum() > len(cells) / 2 and len(set(stems)) == len(stems):
        log.warn(
            "Each file or sheet holds one series over the same times, so each is a station of that name."
        )
        codes = [labels.code(stem, None, verbatim=True) for stem in stems]
    else:
        codes = [lone[-1].records["label"][0]] * len(lone)
    code_of = dict(zip(lone, codes, strict=True))
    return [
        replace(part, records=part.records.with_columns(label=pl.lit(code_of[part], pl.Int32)))
        if part in code_of
        else part
        for part in parts
    ]


def _is_nameless(layout: Layout) -> bool:
    vocabulary = words.COUNT | words.ENTRIES | words.TOTAL
    return not layout.wide or (
        len(layout.counts) == 1 and vocabulary.make_up(layout.counts[0].name, words.WHOLE)
    )
