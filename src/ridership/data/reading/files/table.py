"""A table of named columns, read in batches so that its size does not bound what fits in memory."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ridership.data.reading.log import NotCounts, choices
from ridership.data.reading.values.filters import Condition
from ridership.data.reading.values.text import folded, trimmed
from ridership.runtime.arrays import Bools


@dataclass(frozen=True, eq=False)
class SourceTable:
    """One file, sheet or frame.

    Attributes:
        label: The name to show.
        first: The first batch of rows, which is the whole of all but large tables.
        rest: Reads the other batches.
        first_row: The number that the user's editor shows for the first row.
        separator: The separator of a text file, if this is one.
        found: Whether it turned up in a folder, archive or workbook, and was not asked for by name.
        sheet: Its name, if it is one of several sheets of a workbook.
    """

    label: str
    first: pl.DataFrame
    rest: Callable[[], Iterable[pl.DataFrame]] = tuple
    first_row: int = 1
    separator: str | None = None
    found: bool = False
    sheet: str | None = None

    def batches(self) -> Iterator[pl.DataFrame]:
        """All the rows."""
        yield self.first
        yield from self.rest()

    def with_constants(self, values: Mapping[str, str]) -> "SourceTable":
        """The table with a column for each of these values that it lacks."""
        added = [pl.lit(value).alias(name) for name, value in values.items() if name not in self.first]
        return self.mapped(lambda batch: batch.with_columns(added)) if added else self

    def mapped(self, change: Callable[[pl.DataFrame], pl.DataFrame]) -> "SourceTable":
        """The table with a change made to each batch."""
        return replace(self, first=change(self.first), rest=lambda: map(change, self.rest()))

    def named(self, given: Sequence[str], flag: str) -> list[str]:
        """The columns that a flag names, in any letter case; several may be joined by commas."""
        found = []
        for text in given:
            parts = [text] if self.column(text) else text.split(",")
            for part in parts:
                if (column := self.column(part)) is None:
                    raise NotCounts(
                        f"There is no column {part!r}. Give {flag} one of {choices(self.first.columns, 20)}."
                    )
                found.append(column)
        return list(dict.fromkeys(found))

    def passing(self, batch: pl.DataFrame, conditions: Sequence[Condition]) -> Bools:
        """Which rows of a batch meet all the conditions of --where."""
        tests = [each.holds(batch[self.named([each.column], "--where")[0]]) for each in conditions]
        return np.asarray(np.logical_and.reduce([np.ones(batch.height, bool), *tests]))

    def has(self, text: str) -> bool:
        """Whether a column has just this name."""
        return trimmed(text) in self.first.columns

    def column(self, text: str) -> str | None:
        """The column of this name, in any letter case."""
        names = self.first.columns
        alike = [name for name in names if folded(name).replace(" ", "") == folded(text).replace(" ", "")]
        return trimmed(text) if trimmed(text) in names else alike[0] if len(alike) == 1 else None


def distinct_names(names: Iterable[str | None]) -> list[str]:
    """Column names without padding; a blank one becomes `column 3`, and a second `x` becomes `x (2)`."""
    found: dict[str, None] = {}
    for position, text in enumerate(names, 1):
        # Polars would take ^...$ for a pattern.
        name = base = re.sub(r"^\^+(?=.*\$$)", "", trimmed(text)) or f"column {position}"
        copy = 1
        while name in found:
            copy += 1
            name = f"{base} ({copy})"
        found[name] = None
    return list(found)


def renamed(frame: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """The first columns of a frame under new names."""
    return pl.DataFrame([column.alias(name) for column, name in zip(frame, names, strict=False)])
