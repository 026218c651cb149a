"""The columns of counts of one table, as numbers."""

import numpy as np
import polars as pl

from ridership.data.reading.files.table import SourceTable
from ridership.data.reading.layout.roles import Layout
from ridership.data.reading.log import Log, argument
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.values.numbers import decimal_mark, hidden_count, marked, to_numbers
from ridership.data.reading.values.text import as_text, trimmed
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.errors import InputError

# Share of cells. A few typing slips stay under it; a wrong column or decimal mark does not.
_MOST_UNREADABLE = 0.02


class CountReader:
    """Keeps to one decimal mark from batch to batch, and refuses what cannot be a count."""

    def __init__(self, table: SourceTable, layout: Layout, options: ReadOptions, log: Log) -> None:
        self._table, self._layout, self._log = table, layout, log
        self._mark = options.decimal

    def read(self, batch: pl.DataFrame) -> tuple[Floats, Bools]:
        """The counts, NaN where unreadable, and which cells are not missing; shape (columns, rows) each."""
        counts, present = self._numbers([batch[column.name] for column in self._layout.counts], batch)
        if self._layout.weights:
            days, _ = self._numbers([batch[column.name] for column in self._layout.weights], batch)
            counts = counts * days
        return counts, present

    def _numbers(self, columns: list[pl.Series], batch: pl.DataFrame) -> tuple[Floats, Bools]:
        if not columns:
            return np.ones((1, batch.height)), np.ones((1, batch.height), bool)
        texts = [cells for cells in columns if cells.dtype == pl.String]
        whole = {cells.name: cells.cast(pl.Int64, strict=False) for cells in texts}
        odd = [cells for cells in texts if whole[cells.name].null_count() > cells.null_count()]
        if odd:
            rest = pl.concat([cells.filter(whole[cells.name].is_null()).drop_nulls() for cells in odd])
            self._mark = self._mark or self._choose_mark(rest, list(whole.values()))
            self._tell_hidden(rest)
            whole |= {cells.name: cells for cells in odd}
        numbers = pl.concat(
            [to_numbers(whole.get(cells.name, cells), self._mark or ".") for cells in columns]
        )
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
            raise InputError(
                f"Row {row:,} has the negative count {text} in {name!r}. Correct it, leave such rows "
                f"out with --where {argument(f'{name}>=0')}, or name another column with --count."
            )
        if (unreadable := kept & np.isnan(counts)).any():
            name, text, row = first(unreadable)
            if unreadable.sum() > max(_MOST_UNREADABLE * kept.sum(), min(2, kept.sum() / 5)):
                raise InputError(
                    f"Row {row:,} has {text!r} in {name!r}, which is not a count ({unreadable.sum():,} such "
                    "cells). Correct them, check --decimal, or name another column with --count."
                )
            self._log.tally("Left", unreadable.sum(), "unreadable count", "missing", [text], serious=True)

    def _choose_mark(self, texts: pl.Series, whole: list[pl.Series]) -> str | None:
        """Riders are whole, so `1,234` beside `987` has a thousands mark. Else the user decides."""
        if (mark := decimal_mark(texts)) is not None or (examples := marked(texts)).is_empty():
            return mark
        example = trimmed(examples[0])
        seen, other = (".", ",") if "." in example else (",", ".")
        separator = self._table.separator
        # `prepare` writes commas: with another separator, a spreadsheet has saved the table in its own way.
        if seen == "." and self._layout.tidy and separator in (",", None):
            return "."
        plain = pl.concat(whole).append(texts.str.strip_chars().cast(pl.Int64, strict=False)).drop_nulls()
        if seen == "," and separator != ";":
            return "."
        beside = [c.cells for c in self._layout.others if c.kind == "number" and c.cells.dtype == pl.String]
        if beside and decimal_mark(pl.concat(beside)) == other:
            return other
        small = (plain > 0).any() and (plain < 1000).all()
        if (small and len(examples) >= 3) or (seen == "." and separator == ";" and (plain < 1000).all()):
            self._log.warn(
                f"Counts such as {example!r} were read as thousands. If not, give --decimal {argument(seen)}."
            )
            return other
        raise InputError(
            f"The count {example!r} may have a thousands mark or a decimal mark. "
            f"Give --decimal {argument(other)} if it is {example.replace(seen, '')}, "
            f"or --decimal {argument(seen)} if not."
        )

    def _tell_hidden(self, texts: pl.Series) -> None:
        for text, times in (
            texts.filter(texts.str.contains(r"[<\p{L}].*\d")).alias("text").value_counts().rows()
        ):
            if (count := hidden_count(text)) is not None:
                self._log.tally("Read", times, "count", f"given as {trimmed(text)!r} as {count}")
