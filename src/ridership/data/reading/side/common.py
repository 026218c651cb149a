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
from ridership.data.reading.layout.when import When
from ridership.data.reading.log import Log, about
from ridership.data.reading.matching import Matcher
from ridership.data.reading.options import ReadOptions, checked
from ridership.data.reading.values.days import possible_orders
from ridership.data.reading.values.numbers import decimal_mark, marked, to_numbers
from ridership.data.reading.values.stamps import open_dates, settle_order
from ridership.data.reading.values.text import as_text, distinct, is_missing, trimmed
from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.errors import InputError
from ridership.runtime.message import Message
from ridership.runtime.messages import warn
from ridership.runtime.spreadsheet import unescape_formula

_YES = ("true", "yes", "y", "t", "vrai", "oui", "verdadero", "si", "sí", "sim", "wahr", "ja")
_NO = ("false", "no", "n", "f", "faux", "non", "falso", "não", "falsch", "nein", "nee")
_TRUTHS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
CARRIED_OVER = ("date_order", "timezone", "encoding", "decimal")


class Side:
    """A whole table, with its files joined by column name and its blank rows left out."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.options, self.log = options, Log()
        found: list[SourceTable] = []
        for table in tables(source, options, self.log):
            if found and table.found and not set(table.first.columns) & set(found[0].first.columns):
                self.log.warn("passed_over_other_columns", file=table.label, other=found[0].label)
            else:
                found.append(table)
        if not found:
            raise self.log.why_empty or InputError("There is no table. Check the path.")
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
        return [*np.array([unescape_formula(trimmed(text)) for text in values], dtype=object)[codes]]

    def labels(self, column: Column) -> "pd.Series[str]":
        """A column's cells, with the missing ones as NaN."""
        texts = self.texts(column)
        blank = {t for t in texts if (is_missing(t) and not t.isalpha()) or t in ("NA", "nan", "NaN", "NULL")}
        return pd.Series([None if text in blank else text for text in texts], dtype="str")

    def order(self, columns: Sequence[Column], series: bool) -> str:
        """The order of day and month in some columns of dates."""
        dates = {date for column in columns for date in open_dates(self.frame[column.name])}
        given, orders = self.options.date_order, possible_orders(dates)
        if given in orders and len(orders) > 1:
            return str(given)
        return settle_order(dates, any(column.clocked for column in columns), self.log, series)

    def dated(self, when: When, timezone: str | None) -> "pd.Series[pd.Timestamp]":
        """Keep the rows that have a time, and give those times. One that is misspelled is refused."""
        seconds = when.times(self.frame, self.order([when.date], series=True), timezone, self.log).seconds
        undated = np.isnan(seconds)
        for row, text in zip(
            self.rows[undated], np.array(self.texts(when.date))[undated].tolist(), strict=True
        ):
            if text[:1].isdigit() or (
                when.grain == "M" and not is_missing(text) and not words.is_total(text)
            ):
                raise InputError(f"Row {row:,} has {text!r} for a time, which is no date. Correct it.")
            self.log.warn("rows_with_no_time", 1, [str(row)])
        self.keep(~undated)
        return as_times(seconds[~undated])

    def numbers(self, column: Column) -> Floats:
        """A column of numbers or of yes and no as floats, with NaN for what is missing or unreadable."""
        cells = self.frame[column.name]
        if is_truth(column):
            return np.array([_TRUTHS.get(text.lower(), np.nan) for text in self.texts(column)])
        if cells.dtype == pl.String:
            cells = cells.str.strip_chars().str.strip_suffix("%")
        numbers = to_numbers(cells, self._mark(cells))
        unreadable = as_text(cells).filter(numbers.is_nan())
        self.log.warn("unreadable_values", len(unreadable), unreadable[:3], column=column.name)
        return numbers.to_numpy()

    def _mark(self, cells: pl.Series) -> str:
        if cells.dtype != pl.String or (examples := marked(cells)).is_empty():
            return "."
        others = [c.cells for c in self.columns if c.kind == "number" and c.cells.dtype == pl.String]
        beside = decimal_mark(pl.concat(others)) if others else None
        if mark := decimal_mark(cells) or beside or self.options.decimal:
            return mark
        mark = "," if self.separator == ";" and "," in examples[0] else "."
        if self.separator == ";" or "," in examples[0]:
            reading = to_numbers(examples[:1], mark)[0]
            self.log.warn("decimal_mark_guessed", column=cells.name, example=examples[0], value=reading)
        return mark


@contextmanager
def opened(source: Source, options: Mapping[str, Any] | Panel) -> Iterator[Side]:
    """A side file, whose messages start with its name. Some options of a panel's reading apply to it too."""
    if isinstance(options, Panel):
        options = {name: options.provenance.options.get(name) for name in CARRIED_OVER}
    side = Side(source, checked(options))
    with about(side.label):
        yield side
    warn_about(side.label, side.log)


def warn_about(file: str, log: Log) -> None:
    """Pass on the warnings of a side file."""
    for message in log.messages(serious=True):
        warn(Message("about_file", file=file, message=message))


def is_truth(column: Column) -> bool:
    """Whether a column holds only yes and no."""
    return column.kind == "text" and all(level.lower() in _TRUTHS for level in column.levels)


def panel_matcher(panel: Panel) -> Matcher:
    """Finds a panel's stations."""
    return Matcher(panel.stations, ((name, i) for i, name in enumerate(panel.names)))


def station_column(columns: Sequence[Column], matcher: Matcher) -> Column | None:
    """The column that names most of the panel's stations, or else one that is called a station's."""

    def rank(column: Column) -> tuple[float, bool, bool, bool]:
        name, labels = column.name, words.ID | words.NAME
        worded = words.SERIES_KEY.make_up(name, labels, words.WHOLE_STATION, words.Words("affected"))
        labelled = worded or labels.make_up(name) or (name in words.STATION and name in words.ID)
        # Measurements can equal small ids by chance, and a stray text can equal a name.
        measured = not labelled and column.kind == "number" and not column.within(1000, np.inf)
        matches = [] if measured else [found for level in column.levels if (found := matcher.find(level))]
        if not labelled and len(matches) <= len(column.levels) / 2:
            matches = []
        return len(matches), worded and column.name in words.STATION, worded, column.name in words.ID

    ranks = {column: rank(column) for column in columns if column.kind != "date"}
    best = max(ranks, key=lambda c: (ranks[c][0] > 0, ranks[c][1], *ranks[c]), default=None)
    return best if best is not None and (ranks[best][0] or ranks[best][2]) else None


def as_times(seconds: Floats) -> "pd.Series[pd.Timestamp]":
    """Seconds as times, with NaT for NaN."""
    return pd.Series(seconds.astype("datetime64[s]").astype("datetime64[us]"))
