"""The rows of one table, as records of a label, a time and a count."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.cells.counts import CountReader
from ridership.data.reading.cells.labels import Labels
from ridership.data.reading.files.header import under_other_header
from ridership.data.reading.files.table import SourceTable
from ridership.data.reading.layout.columns import is_merged, joined_codes
from ridership.data.reading.layout.roles import LEFT_OUT, Layout
from ridership.data.reading.log import Log, ask, flag
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.values.clocks import DAY
from ridership.data.reading.values.days import month_number
from ridership.data.reading.values.stamps import Times, local_seconds, time_text, to_times
from ridership.data.reading.values.text import as_text, distinct, folded, is_missing, loose_id, trimmed
from ridership.data.reading.values.time_parts import advanced
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.errors import InputError

_SUMMARY = words.TOTAL | words.AVERAGE | words.EVERY
# Kept on either side of --from and --to, so that a month at the edge is whole.
_MARGIN = 40 * DAY


@dataclass
class RowReader:
    """Reads a table batch by batch.

    Records have `label` (a position in `labels`), `time` (local seconds) and `count` (NaN if unreadable).
    Those of counts also have `detail` (a hash of the categories), `margin` (a bit for each category that
    says Total) and `offset` (from UTC). `late` is the furthest that a time runs past its service day.
    `qualifiers` are the columns, such as a line, whose cells go into the labels to tell namesakes apart.
    `span` is the first and the last time so far.
    """

    table: SourceTable
    layout: Layout
    order: str
    options: ReadOptions
    labels: Labels
    log: Log
    qualifiers: Sequence[str] = ()
    late: float = -1
    span: tuple[float, float] = (np.inf, -np.inf)
    _in_other_table: bool = False

    def records(self) -> Iterator[pl.DataFrame]:
        """The records of each batch."""
        counter = CountReader(self.table, self.layout, self.options, self.log)
        start, kept = self.table.first_row, 0
        for number, batch in enumerate(self.table.batches()):
            rows = np.arange(start, start + batch.height)
            start += batch.height
            batch = self._filled_down(batch)
            if (passing := self._passing(batch, counter)) is not None:
                batch, rows = batch.filter(passing), rows[passing]
            kept += batch.height
            self._watch_categories(batch)
            records = self._batch_records(batch, rows, counter)
            if len(times := records["time"].to_numpy()):
                self.span = min(self.span[0], times.min()), max(self.span[1], times.max())
            yield self._near_window(records) if number and not self.layout.tallied else records
        if self.options.where and not kept:
            column = self.table.filtered(self.options.where)[0]
            values = [f"{column}={value}" for value in distinct(self.table.first[column])[0][:50]]
            self.log.why_empty = self.log.why_empty or ask("No row passes --where.", "where", values)

    def _passing(self, batch: pl.DataFrame, counter: CountReader) -> Bools | None:
        where, marked = self.options.where, self.layout.standard and LEFT_OUT in batch.columns
        if not where and not marked:
            return None
        compared = any(condition.sign not in ("=", "!=") for condition in where)
        passing = self.table.passing(batch, where, counter.mark(batch) if compared else None)
        self.log.note("rows_filtered", np.count_nonzero(~passing))
        if marked:
            for code, rows in batch[LEFT_OUT].filter(passing).drop_nulls().value_counts().rows():
                self.log.note(code, rows)
            passing &= batch[LEFT_OUT].is_null().to_numpy()
        return passing

    def _near_window(self, records: pl.DataFrame) -> pl.DataFrame:
        """So that --from and --to bound the memory that a huge table takes."""
        near = self._in_window(records["time"].to_numpy(), _MARGIN)
        self.log.note("outside_span", np.count_nonzero(~near))
        return records.filter(near)

    def _filled_down(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Merged cells and pivots write a date or a station once, over a run of blanks."""
        layout = self.layout
        keys = [c.name for c in (*(layout.when.columns if layout.when else ()), *layout.station)]
        merged = [name for name in (*keys, *(c.name for c in [layout.name] if c)) if is_merged(batch[name])]
        if layout.tallied or layout.standard or not set(merged) & set(keys):
            return batch
        counted = np.logical_or.reduce([batch[c.name].is_not_null().to_numpy() for c in layout.counts])
        filled = batch.with_columns(batch[name].forward_fill() for name in merged)
        blanks = any(batch[name].filter(counted).has_nulls() for name in merged)
        cells = filled[[*keys, *map(str, layout.categories)]].filter(counted)
        if not blanks or cells.is_duplicated().any():
            return batch
        self.log.warn("merged_cells_filled", columns=merged)
        return filled

    def _watch_categories(self, batch: pl.DataFrame) -> None:
        """Entries must not be added to exits, nor riders to revenue, unless the user chose the rows."""
        filtered = self.table.filtered(self.options.where)
        for column in self.layout.others:
            name, few = column.name, column.kind in ("text", "number") and len(column.levels) <= 12
            if name in filtered or not few:
                continue
            # Beside counts, whole words are ticket types or the like; letters may stand for in and out.
            unclear = not self.layout.counts or all(len(level) == 1 for level in column.levels)
            day_type = name in words.DAY_TYPE
            if column.is_direction() or (column.kind == "text" and words.MEASURE.make_up(name, words.NAME)):
                values = [trimmed(text) for text in distinct(batch[name])[0] if not is_missing(text)]
                self.labels.watch(name, values)
            elif 1 < len(column.levels) <= 3 and name in words.DIRECTION and unclear and not day_type:
                self.log.warn("directions_added", column=name)

    def _batch_records(self, batch: pl.DataFrame, rows: Array, counter: CountReader) -> pl.DataFrame:
        layout = self.layout
        times = self._row_times(batch)
        counts, present = counter.read(batch)
        dated = ~np.isnan(times.seconds)
        seconds = self._cell_times(times)
        other = self._other_tables(batch, rows, seconds, counts, present)
        self._explain_undated(batch, rows, ~dated & ~other, counts)
        dated &= ~other
        keep = present & dated
        if (impossible := keep & np.isnan(seconds) & (counts > 0)).any():
            column, row = np.argwhere(impossible)[0]
            name = layout.counts[column].name
            raise InputError(f"Row {rows[row]:,} has a count under {name!r}, which is no date. Correct it.")
        keep &= ~np.isnan(seconds)
        # A blank for one ticket type leaves a sum that looks whole, where any other blank leaves a gap.
        blank = np.count_nonzero(dated & ~present.any(axis=0))
        (self.log.warn if layout.categories or layout.events else self.log.note)("rows_with_no_count", blank)
        counter.check(batch, rows, counts, keep & self._in_window(seconds))
        whole_seconds = np.nan_to_num(seconds).astype(np.int64)
        values = {"label": self._labels(batch), "time": whole_seconds, "count": counts}
        if not layout.tallied:
            offsets = np.nan_to_num(times.offsets if times.offsets is not None else 0).astype(np.int32)
            values |= self._details(batch) | {"offset": offsets}
        cells = {name: np.broadcast_to(value, keep.shape) for name, value in values.items()}
        whole = keep.all()  # A mask copies far more slowly.
        records = pl.DataFrame({name: v.flatten() if whole else v[keep] for name, v in cells.items()})
        self.labels.carried.add(self.table, batch, keep, records, self.options)
        return records

    def _other_tables(
        self, batch: pl.DataFrame, rows: Array, seconds: Floats, counts: Floats, present: Bools
    ) -> Bools:
        """The rows of further tables with other columns, such as a recap. None may pass for the first's."""
        worded = np.asarray(present.any(axis=0) & np.isnan(counts).all(axis=0))
        other = under_other_header(batch, list(map(str, self.layout.counts)), worded, self._in_other_table)
        self._in_other_table = bool(other[-1]) if len(other) else self._in_other_table
        if not other.any():
            return other
        seconds = np.where(np.isnan(counts), np.nan, seconds)
        theirs, own = seconds[self._in_window(seconds) & other], seconds[~np.isnan(seconds) & ~other]
        cause = f"Row {rows[other][0]:,} starts another table, with other columns. Move it to another file"
        if len(theirs) and len(own) and (theirs.max() < own.min() or theirs.min() > own.max()):
            option, bound = ("start", own.min()) if theirs.max() < own.min() else ("end", own.max())
            raise ask(f"{cause}, or leave it out.", option, [time_text(bound)])
        if len(theirs):
            raise InputError(f"{cause}.")
        self.log.warn("other_table_rows", np.count_nonzero(other & np.isfinite(counts).any(axis=0)))
        return other

    def _row_times(self, batch: pl.DataFrame) -> Times:
        if self.layout.when is None:
            if not self.layout.timing:
                return Times(np.zeros(batch.height))
            texts, codes = distinct(batch[self.layout.timing[0].name])
            return Times(np.array([month_number(trimmed(text)) for text in texts], dtype=float)[codes])
        times = self.layout.when.times(batch, self.order, self.options.timezone, self.log)
        if times.late is None:
            return times
        if self.layout.tallied and self.options.by_service_day:
            return Times(times.seconds - np.nan_to_num(times.late + 1))  # Back into the service day.
        self.late = float(np.nanmax(times.late, initial=self.late))
        return times

    def _cell_times(self, times: Times) -> Floats:
        """The time of each count, shape (columns of counts or 1, rows)."""
        across = self.layout.across
        if across is None:
            return times.seconds[None]
        if across.part != "date":
            labels = np.array(across.labels, dtype=float)[:, None]
            self.late = max(self.late, labels.max() - DAY)
            return advanced(times.seconds[None], across.part, labels)
        dates = to_times(pl.Series(across.labels), self.order)
        seconds = local_seconds(dates, self.options.timezone, self.log)
        if across.months:
            return advanced(seconds[:, None], "month", times.seconds)
        return np.asarray(seconds[:, None] + times.seconds)

    def _in_window(self, seconds: Array, margin: int = 0) -> Bools:
        start = -np.inf if self.options.start is None else self.options.start - margin
        stop = np.inf if self.options.stop is None else self.options.stop + margin
        return (seconds >= start) & (seconds < stop)

    def _explain_undated(self, batch: pl.DataFrame, rows: Array, undated: Bools, counts: Floats) -> None:
        """Totals, footnotes and repeated headers have no time. A count with a misspelled date is refused."""
        if not undated.any():
            return
        names = [column.name for column in self.layout.timing]
        some = pl.DataFrame([as_text(cells) for cells in batch.filter(undated)])
        counted = np.asarray(np.isfinite(counts[:, undated]).any(axis=0))
        for cells, row, has_count in zip(some.iter_rows(named=True), rows[undated], counted, strict=True):
            texts = [trimmed(text) for text in cells.values() if not is_missing(text)]
            time = " ".join(trimmed(cells[name]) for name in names if not is_missing(cells[name]))
            if not texts:
                continue
            lone = len(texts) == 1 < batch.width and not self.layout.counts
            if not has_count or cells[names[0]] == names[0] or lone:
                self.log.note("rows_of_notes", 1, texts[:1])
            elif time in _SUMMARY or any(words.is_total(t) or t in words.SURE_TOTAL for t in texts[:6]):
                self.log.note("rows_of_totals", 1)
            elif len(time) == 4 and time.startswith(("19", "20")):
                self.log.warn("rows_of_years", 1, [time])
            elif any(is_missing(cells[name]) for name in names):
                self.log.warn("rows_with_no_time", 1, [str(row)])
            else:
                cause = f"Row {row:,} has {time!r} for a time, which is not a date like the others."
                where = f"{names[-1]}!={trimmed(cells[names[-1]])}"
                remedy = f"Correct it, check --date-order, or leave it out with {flag('where', where)}."
                # Leaving out one month, day or hour would take it from every year.
                if len(names) > 1:
                    raise InputError(f"{cause} Correct it.")
                raise InputError(f"{cause} {remedy}", option="where", choices=[where])

    def _labels(self, batch: pl.DataFrame) -> Array:
        """The label of each count, in a shape that broadcasts to (columns of counts, rows)."""
        layout = self.layout
        if not layout.station:
            names = [column.name for column in layout.counts] if layout.wide else ["count"]
            return np.array([[self.labels.code(name, None, verbatim=True)] for name in names], np.int32)
        own = [column.name for column in (*layout.station, *filter(None, [layout.name]))]
        within = [column.name for column in layout.others if folded(column.name) in self.qualifiers]
        columns = [distinct(batch[name]) for name in (*own, *within)]
        codes = joined_codes(*(each for _, each in columns))
        examples = np.zeros(int(codes.max()) + 1 if len(codes) else 0, np.intp)
        examples[codes] = np.arange(len(codes))
        found = []
        for texts in zip(*(values.gather(each[examples]) for values, each in columns), strict=True):
            ids = [trimmed(text) for text in texts[: len(layout.station)]]
            name = texts[len(ids)] if layout.name else None
            if name and len(ids) > 1:
                name = _joined([name if i == layout.named_part else text for i, text in enumerate(ids)])
            context = tuple(zip(map(folded, within), map(folded, texts[len(own) :]), strict=True))
            found.append(self.labels.code(_joined(ids), name, layout.tidy, context))
        return np.array(found, np.int32)[codes]

    def _details(self, batch: pl.DataFrame) -> dict[str, Array]:
        layout = self.layout
        detail: Array = np.zeros(1, np.uint64)
        margin = np.zeros(1, np.uint8)
        ordered = sorted(layout.categories, key=lambda column: column.name.casefold())
        for position, column in enumerate(ordered):
            texts, codes = distinct(batch[column.name])
            hashes = pl.Series([loose_id(text) for text in texts], dtype=pl.String).hash().to_numpy()
            detail = detail * np.uint64(1_000_003) + hashes[codes]
            if len(texts) <= 1000 and any(totals := [words.is_total(trimmed(text)) for text in texts]):
                margin = margin | (np.array(totals, np.uint8) << np.uint8(position % 8))[codes]
        labels = pd.Series(layout.across.labels if layout.across else [0] * len(layout.counts))
        if len(labels) > 1 and not layout.wide and (self.options.count or labels.nunique() == 1):
            # Columns of one time are parts to add up.
            detail = detail + labels.groupby(labels).cumcount().to_numpy(np.uint64)[:, None]
        return {"detail": detail, "margin": margin}


def _joined(ids: Sequence[str]) -> str:
    return " | ".join(filter(None, ids))
