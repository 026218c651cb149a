"""The columns of counts of one table, as numbers."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.files.table import SourceTable
from ridership.data.reading.layout.columns import Column
from ridership.data.reading.layout.roles import Layout
from ridership.data.reading.log import Log, NegativeValue, ask, flag
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.values.numbers import decimal_mark, hidden_count, marked, to_number, to_numbers
from ridership.data.reading.values.text import as_text, distinct, trimmed
from ridership.data.reading.values.units import unit_in
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.errors import InputError

# Share of cells. A few typing slips stay under it; a wrong column or decimal mark does not.
_MOST_UNREADABLE = 0.02


class CountReader:
    """Keeps to one decimal mark from batch to batch, and refuses what cannot be a count."""

    def __init__(self, table: SourceTable, layout: Layout, options: ReadOptions, log: Log) -> None:
        self._table, self._layout, self._log = table, layout, log
        self._mark = options.decimal
        self._units = list(_units(table, layout))
        for unit in set(self._units) - {1}:
            scaled = [c.name for c, own in zip(layout.counts, self._units, strict=True) if own == unit]
            log.warn("counts_multiplied", columns=scaled, factor=unit)
        # The unit may also stand on each row, in the name of its series or in a column of its own.
        labels = (c for c in (*layout.station, *layout.others) if c.kind == "text" and len(c.levels) <= 50)
        with_units = (c for c in labels if any(self._unit_of(level, c) > 1 for level in c.levels))
        self._unit_column = None if layout.tidy else next(with_units, None)

    def _unit_of(self, label: str, column: Column) -> int:
        fractional = not all(column.is_whole for column in self._layout.counts[:3])
        may_be_id = len(column.levels) > 2 or any(column is each for each in self._layout.station)
        return 1 if label in words.OTHER_MEASURE else unit_in(label, fractional, may_be_id)

    def mark(self, batch: pl.DataFrame) -> str | None:
        """The decimal mark of the counts, once a batch has shown it."""
        columns = (batch[column.name] for column in (*self._layout.counts, *self._layout.weights))
        texts = [cells for cells in columns if cells.dtype == pl.String]
        if texts and not self._mark:
            cells = pl.concat(texts).drop_nulls()
            whole = cells.str.strip_chars().cast(pl.Int64, strict=False)
            self._mark = self._choose_mark(cells.filter(whole.is_null()), whole.drop_nulls())
        return self._mark

    def read(self, batch: pl.DataFrame) -> tuple[Floats, Bools]:
        """The counts, NaN where unreadable, and which cells are not missing; shape (columns, rows) each."""
        counts, present = self._numbers([batch[column.name] for column in self._layout.counts], batch)
        if self._layout.weights:
            days, _ = self._numbers([batch[column.name] for column in self._layout.weights], batch)
            counts = counts * days
        units = np.array(self._units or [1])[:, None]
        if self._unit_column and self._layout.counts:
            texts, codes = distinct(batch[self._unit_column.name])
            by_row = [self._unit_of(text, self._unit_column) for text in texts]
            for text, unit in zip(texts, by_row, strict=True):
                if unit > 1:
                    self._log.warn("counts_multiplied", columns=[text], factor=unit)
            units = np.maximum(units, np.array(by_row, int)[codes])
        if (units > 1).any():
            counts = np.round(counts * units, 3)
        return counts, present

    def _numbers(self, columns: list[pl.Series], batch: pl.DataFrame) -> tuple[Floats, Bools]:
        if not columns:
            return np.ones((1, batch.height)), np.ones((1, batch.height), bool)
        whole = [c.cast(pl.Int64, strict=False) if c.dtype == pl.String else c for c in columns]
        for i, cells in enumerate(columns):
            if whole[i].null_count() > cells.null_count():
                self._tell_hidden(cells.filter(whole[i].is_null()).drop_nulls())
                whole[i] = cells
        mark = any(cells.dtype == pl.String for cells in whole) and self.mark(batch)
        numbers = pl.concat([to_numbers(cells, mark or ".") for cells in whole])
        shape = len(columns), batch.height
        return numbers.to_numpy().reshape(shape), numbers.is_not_null().to_numpy().reshape(shape)

    def check(self, batch: pl.DataFrame, rows: Array, counts: Floats, kept: Bools) -> None:
        """Refuse negative counts, and more than a few unreadable ones."""

        def first(cells: Bools) -> tuple[str, str, int]:
            row, column = map(int, np.argwhere(cells.T)[0])
            name = self._layout.counts[column].name
            return name, trimmed(as_text(batch[name].slice(row, 1))[0]), rows[row]

        if (negative := kept & (counts < 0)).any():
            name, text, row = first(negative)
            cause = f"Row {row:,} has the negative value {text} in {name!r}."
            remedy = f"Correct it, or leave such rows out with {flag('where', f'{name}>=0')}."
            raise NegativeValue(cause, remedy, option="where", choices=[f"{name}>=0"])
        if (unreadable := kept & np.isnan(counts)).any():
            name, text, row = first(unreadable)
            if unreadable.sum() > max(_MOST_UNREADABLE * kept.sum(), min(2, kept.sum() / 5)):
                cause = f"Row {row:,} has {text!r} in {name!r}, not a count ({unreadable.sum():,} such)."
                if marks := [mark for mark in ".," if to_number(text, mark) is not None]:
                    raise ask(cause, "decimal", marks)
                raise InputError(f"{cause} Correct them, or name another column with --count.")
            self._log.warn("unreadable_counts", unreadable.sum(), [text])

    def _choose_mark(self, texts: pl.Series, plain: pl.Series) -> str | None:
        """Riders are whole, so `1,234` beside `987` has a thousands mark. Else the user decides."""
        if (mark := decimal_mark(texts)) is not None or (examples := marked(texts)).is_empty():
            return mark
        example = trimmed(examples[0])
        seen, other = (".", ",") if "." in example else (",", ".")
        separator = self._table.separator
        # `prepare` writes commas: with another separator, a spreadsheet has saved the table in its own way.
        if seen == "." and self._layout.tidy and separator in (",", None):
            return "."
        if seen == "," and separator != ";":
            return "."
        beside = [c.cells for c in self._layout.others if c.kind == "number" and c.cells.dtype == pl.String]
        if beside and decimal_mark(pl.concat(beside)) == other:
            return other
        small = (plain > 0).any() and (plain < 1000).all()
        likely = (small and len(examples) >= 3) or (seen == "." and separator == ";" and (plain < 1000).all())
        if likely and set(self._units) == {1} and not self._unit_column:
            self._log.warn("read_as_thousands", example=example, mark=seen)
            return other
        cause = f"The count {example!r} may have a thousands mark or a decimal mark."
        cause += f" It is {example.replace(seen, '')} if the decimal mark is {other!r}."
        raise ask(cause, "decimal", [other, seen])

    def _tell_hidden(self, texts: pl.Series) -> None:
        worded = texts.filter(texts.str.contains(r"[<\p{L}].*\d"))
        for text, times in worded.alias("text").value_counts().rows():
            if (count := hidden_count(text)) is not None:
                self._log.note("hidden_counts", times, text=trimmed(text), value=count)


def _units(table: SourceTable, layout: Layout) -> Iterator[int]:
    """The riders in a unit of each column of counts: by its name, the cells above it or a title."""
    titles = [cells[0] for row in table.headings if len(cells := [c for c in row if trimmed(c)]) == 1]
    titles += table.first.columns[:1] if layout.across else []
    for column in layout.counts:
        at = table.first.get_column_index(column.name)
        above = [row[at] for row in table.headings if at < len(row)]
        texts = [t for t in (*above, *titles) if t and t != column.name and t not in words.OTHER_MEASURE]
        named = unit_in(
            column.name, not column.is_whole, may_be_id=len(layout.counts) > 1 and not layout.station
        )
        yield next((n for n in (named, *(unit_in(text, not column.is_whole) for text in texts)) if n > 1), 1)
