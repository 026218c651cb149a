"""What the side files share: loading, typing their columns, and matching their stations to the panel's."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from ridership.data.panel import Panel
from ridership.data.reading import vocabulary as words
from ridership.data.reading.files.sources import Source, tables
from ridership.data.reading.files.table import SourceTable
from ridership.data.reading.layout.columns import Column, sampled
from ridership.data.reading.log import Log, about
from ridership.data.reading.matching import Matcher
from ridership.data.reading.options import ReadOptions, checked
from ridership.data.reading.values.days import possible_orders
from ridership.data.reading.values.numbers import decimal_mark, marked, to_numbers
from ridership.data.reading.values.stamps import open_dates, settle_order
from ridership.data.reading.values.text import as_text, distinct, is_missing, trimmed
from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.errors import InputError
from ridership.runtime.messages import warn

_TRUTHS = {
    **dict.fromkeys(
        ("true", "yes", "y", "t", "vrai", "oui", "verdadero", "si", "sí", "sim", "wahr", "ja"), 1.0
    ),
    **dict.fromkeys(("false", "no", "n", "f", "faux", "non", "falso", "não", "falsch", "nein", "nee"), 0.0),
}
STATION_WORDS = words.STATION | words.PLACE | words.ROUTE


class Side:
    """A whole table, with its files joined by column name and its blank rows left out."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.options, self.log = options, Log()
        found: list[SourceTable] = []
        for table in tables(source, options, self.log):
            if found and table.found and not set(table.first.columns) & set(found[0].first.columns):
                self.log.warn(f"Passed over {table.label}: It has other columns than {found[0].label}.")
            else:
                found.append(table)
        if not found:
            raise InputError(self.log.why_empty or "There is no table. Check the path.")
        self.label, self.separator = found[0].label, found[0].separator
        with about(self.label):
            frame = pl.concat([batch for table in found for batch in table.batches()], how="diagonal_relaxed")
        filled = [(as_text(cells).str.strip_chars().fill_null("") != "").to_numpy() for cells in frame]
        keep = np.logical_or.reduce(filled) if filled else np.zeros(0, bool)
        self.frame = frame.filter(keep) if filled else frame
        self.rows = found[0].first_row + np.flatnonzero(keep)
        self.columns = [column for column in sampled(self.frame) if not column.is_row_number()]

    def refuse_empty(self) -> None:
        """Only a list of events may have no rows."""
        if self.frame.is_empty():
            raise InputError("It has no rows of data. Export it again.")

    def keep(self, rows: Bools) -> None:
        """Leave the other rows out."""
        self.frame, self.rows = self.frame.filter(rows), self.rows[rows]

    def texts(self, column: Column) -> list[str]:
        """A column's cells without padding."""
        values, codes = distinct(self.frame[column.name])
        return np.array([trimmed(text) for text in values], dtype=object)[codes].tolist()  # type: ignore[no-any-return]

    def order(self, columns: Sequence[Column], series: bool) -> str:
        """The order of day and month in some columns of dates."""
        dates = {date for column in columns for date in open_dates(self.frame[column.name])}
        given, orders = self.options.date_order, possible_orders(dates)
        if given in orders and len(orders) > 1:
            return str(given)
        return settle_order(dates, any(column.clocked for column in columns), self.log, series)

    def numbers(self, column: Column) -> Floats:
        """A column of numbers or of yes and no as floats, with NaN for what is missing or unreadable."""
        cells = self.frame[column.name]
        if is_truth(column):
            return np.array([_TRUTHS.get(text.lower(), np.nan) for text in self.texts(column)])
        if cells.dtype == pl.String:
            cells = cells.str.strip_chars().str.strip_suffix("%")
        numbers = to_numbers(cells, self._mark(cells))
        unreadable = as_text(cells).filter(numbers.is_nan())
        self.log.tally(
            "Left",
            len(unreadable),
            "unreadable value",
            f"of {column.name!r} missing",
            unreadable[:3],
            serious=True,
        )
        return numbers.to_numpy()

    def _mark(self, cells: pl.Series) -> str:
        if cells.dtype != pl.String or (examples := marked(cells)).is_empty():
            return "."
        others = [c.cells for c in self.columns if c.kind == "number" and c.cells.dtype == pl.String]
        if (
            mark := decimal_mark(cells)
            or (decimal_mark(pl.concat(others)) if others else None)
            or self.options.decimal
        ):
            return mark
        mark = "," if self.separator == ";" and "," in examples[0] else "."
        if self.separator == ";" or "," in examples[0]:
            reading = to_numbers(examples[:1], mark)[0]
            self.log.warn(
                f"Values of {cells.name!r} such as {examples[0]!r} were read as {reading:g}. "
                "If not, give --decimal."
            )
        return mark


@contextmanager
def opened(source: Source, options: Mapping[str, Any]) -> Iterator[Side]:
    """A side file, whose messages start with its name."""
    side = Side(source, checked(options))
    with about(side.label):
        yield side
    for sentence in side.log.sentences(serious=True):
        warn(f"{side.label}: {sentence}")


def carried_over(panel: Panel) -> dict[str, Any]:
    """The options of the counts that apply to their side files too."""
    return {
        name: panel.provenance.options.get(name) for name in ("date_order", "timezone", "encoding", "decimal")
    }


def is_truth(column: Column) -> bool:
    """Whether a column holds only yes and no."""
    return column.kind == "text" and all(level.lower() in _TRUTHS for level in column.levels)


def panel_matcher(panel: Panel) -> Matcher:
    """Finds a panel's stations."""
    return Matcher(panel.stations, ((name, i) for i, name in enumerate(panel.names)))


def station_column(columns: Sequence[Column], matcher: Matcher) -> Column | None:
    """The column that names most of the panel's stations, or else one that is called a station's."""

    def rank(column: Column) -> tuple[float, bool, bool, bool]:
        worded = STATION_WORDS.make_up(
            column.name, words.ID, words.NAME, words.WHOLE_STATION, words.Words("affected")
        )
        labelled = (
            worded
            or (words.ID | words.NAME).make_up(column.name)
            or (column.name in words.STATION and column.name in words.ID)
        )
        matches = [found for level in column.levels if (found := matcher.find(level))]
        # Measurements can equal small ids by chance, and a stray text can equal a name.
        if not labelled and (
            len(matches) <= len(column.levels) / 2
            or (column.kind == "number" and not column.within(1000, np.inf))
        ):
            matches = []
        return len(matches), worded and column.name in words.STATION, worded, column.name in words.ID

    ranks = {column: rank(column) for column in columns if column.kind != "date"}
    best = max(
        ranks, key=lambda column: (ranks[column][0] > 0, ranks[column][1], *ranks[column]), default=None
    )
    return best if best is not None and (ranks[best][0] or ranks[best][2]) else None


def as_times(seconds: Floats) -> "pd.Series[pd.Timestamp]":
    """Seconds as times, with NaT for NaN."""
    return pd.Series(seconds.astype("datetime64[s]").astype("datetime64[us]"))


def text_series(texts: Sequence[str]) -> "pd.Series[str]":
    """Texts with the missing ones as NaN."""
    return pd.Series(
        [
            None
            if (is_missing(text) and not text.isalpha()) or text in ("NA", "nan", "NaN", "NULL")
            else text
            for text in texts
        ],
        dtype="str",
    )
