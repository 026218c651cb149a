"""The row of column names, among titles, notes, units and group names."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.files.table import distinct_names
from ridership.data.reading.values.clocks import clock_band
from ridership.data.reading.values.numbers import hidden_count, is_number
from ridership.data.reading.values.stamps import any_day
from ridership.data.reading.values.text import as_text, folded, is_missing, trimmed, unmarked
from ridership.runtime.arrays import Bools
from ridership.runtime.errors import InputError

# Rows searched for the header: more than any block of titles and notes, with data to compare.
HEAD_ROWS = 80
# Columns looked at, which keeps the search quick in wide tables.
_WIDEST = 120
_KNOWN = words.STATION | words.TIME | words.COUNT | words.ENTRIES | words.NAME | words.ID | words.START

Row = Sequence[str | None]


@lru_cache(maxsize=1 << 16)
def cell_kind(text: str | None) -> str:
    """`empty`, `number`, `date`, `clock` or `text`."""
    if text is None or is_missing(text):
        return "empty"
    if not any(map(str.isdigit, text)):
        return "text"
    if is_number(text.strip().removesuffix("%")) or hidden_count(text) is not None:
        return "number"
    if day := not clock_band(text) and any_day(text):  # A year is a number, with or without a footnote mark.
        return "number" if day.grain == "Y" and unmarked(text.strip()).isdecimal() else "date"
    return "clock" if clock_band(text) else "text"


def find_header(rows: Sequence[Row]) -> tuple[list[str], int]:
    """The names of the columns, and the position of the first row of data, from a table's first rows."""
    order = [i for i, row in enumerate(rows) if any(map(trimmed, row))]
    kinds = {i: [cell_kind(cell) for cell in rows[i][:_WIDEST]] for i in order}
    usual = _usual_kinds(list(kinds.values()))
    is_data = {i: _fits(row, usual) for i, row in kinds.items()}
    width = sum(kind != "empty" for kind in usual)
    filled = {i: sum(bool(trimmed(cell)) for cell in rows[i][:_WIDEST]) for i in kinds}
    # Data starts with three rows in a row that look like the rest; titles with a date in them are narrower.
    wide = [i for i in order if filled[i] >= max(min(width, 2), width / 2)]
    # So does one whole record, of a table too short for that.
    whole = [i for i in wide if kinds[i] == usual and {"date", "number"} <= set(usual)]
    runs = (i for n, i in enumerate(order) if i in wide and all(is_data[j] for j in order[n : n + 3]))
    body = min([*whole, *runs] or [i for i in wide if is_data[i]] or [len(rows)])
    candidates = [i for i in wide if i < body and not is_data[i]]
    # A small table of metadata, set off by a blank row, may stand above the names.
    gap = max((i for i in range(body) if i not in kinds), default=0)
    named = [i for i in candidates if i > gap and any(cell in _KNOWN for cell in rows[i] if cell)]
    if named and any("number" in kinds[i] for i in order if i < gap):
        candidates = [i for i in candidates if i > gap]
    if not candidates:
        first = (wide or order)[0]
        if is_data[first] and _is_record(rows[first], kinds[first]):
            return distinct_names([None] * len(rows[first])), first
        candidates = [first]
    scores = {i: _score(rows[i], kinds[i], usual) for i in candidates}
    if body < len(rows) and not any(cell in _KNOWN for i in candidates for cell in rows[i] if cell):
        scores[body] = _score(rows[body], kinds[body], usual) if _names_periods(rows[body]) else (0, 0)
    header = max(scores, key=scores.__getitem__)
    start = header + 1
    below = start in kinds and start < body and _is_subheading(rows[header], rows[start], kinds[start], usual)
    above = header - 1 in kinds and filled[header - 1] > 1 and not _has_values(kinds[header - 1], usual)
    other = rows[start] if below else rows[header - 1] if above else None
    return _names(rows[header], other), start + below


def under_other_header(batch: pl.DataFrame, numeric: Sequence[str], worded: Bools, inside: bool) -> Bools:
    """Which rows belong to a further table, whose header names the `numeric` columns otherwise.

    `worded` marks the rows with no number in those columns, and `inside` says if the row before is in one.
    """
    first = batch.to_series(0)
    repeats = (as_text(first) == first.name).fill_null(False).to_numpy()  # Its periods may be numbers.
    found = np.full(batch.height, inside)
    for row in np.flatnonzero(worded | repeats).tolist():
        texts = zip(batch.columns, map(str, batch.row(row)), strict=True)
        cells = {name: text for name, text in texts if not is_missing(text)}
        names = {name: folded(cells.pop(name)) for name in numeric if name in cells}
        beside = set(map(cell_kind, cells.values()))
        if "date" not in beside and len(set(names.values())) == len(names) > (beside != {"text"}):
            found[row:] = any(text != folded(name) for name, text in names.items())
    return found


def _usual_kinds(kinds: list[list[str]]) -> list[str]:
    """The commonest kind in each column, outside the rows that may be titles."""
    filled = [len(row) - row.count("empty") for row in kinds]
    first = next(i for i, count in enumerate(filled) if count >= max(filled) / 2)
    tallies = [Counter(column[max(len(kinds) // 3, first + 1) :]) for column in zip(*kinds, strict=True)]
    for tally in tallies:
        del tally["empty"]
    return [max(t, key=lambda k: (t[k], k == "number", k != "text"), default="empty") for t in tallies]


def _fits(row: list[str], usual: list[str]) -> bool:
    pairs = [(kind, due) for kind, due in zip(row, usual, strict=True) if due not in ("text", "empty")]
    dates = [kind for kind, due in pairs if due == "date"]
    if dates and "date" not in dates and "text" in dates:
        return False
    right = sum(kind == due for kind, due in pairs)
    wrong = sum(kind not in (due, "empty") for kind, due in pairs)
    return right > 0 and (right > wrong or "date" in dates)


def _has_values(row: list[str], usual: list[str]) -> bool:
    return any(kind == due and due in ("number", "date") for kind, due in zip(row, usual, strict=True))


def _is_subheading(header: Row, row: Row, kinds: list[str], usual: list[str]) -> bool:
    """Whether a row holds units, further names or a lone title, and is no record of text alone."""
    cells = [bool(trimmed(cell)) for cell in row]
    valued = [kind for kind, due in zip(kinds, usual, strict=True) if due in ("number", "date")]
    completes = any(given and not trimmed(name) for name, given in zip(header, cells, strict=True))
    lone = bool(valued) and sum(cells) == 1
    return not _has_values(kinds, usual) and (completes or lone or any(kind != "empty" for kind in valued))


def _is_record(row: Row, kinds: list[str]) -> bool:
    """Whether a first row that looks like the others is data, and not names such as `station, 2019, 2020`."""
    compact = any(len(trimmed(cell)) == 8 and any_day(cell) for cell in row[:3] if cell)
    corner = kinds[0] == "empty" and _names_periods(row)  # A spreadsheet's top left cell is often blank.
    return "date" in kinds or ("text" not in kinds and not corner) or (compact and not _names_periods(row))


def _names_periods(row: Row) -> bool:
    cells = [unmarked(trimmed(cell)) for cell in row[1:] if cell_kind(cell) == "number"]
    periods = [cell for cell in cells if len(cell) != 5 and any_day(cell)]
    return len(cells) > 1 and sorted(set(cells)) in (periods, periods[::-1])


def _score(row: Row, kinds: list[str], usual: list[str]) -> tuple[int, int]:
    """Names are distinct, are not like the values under them, and are often known words."""
    found = zip(map(trimmed, row), kinds, usual, strict=False)
    cells = {cell: kind != due for cell, kind, due in found if cell}
    names = [cell for cell in cells if not cell.endswith(":") and cell[0] not in "(["]
    return len(names) + sum(cell in _KNOWN for cell in names), sum(cells.values())


def _names(header: Row, other: Row | None) -> list[str]:
    names = [trimmed(cell) for cell in header]
    if other is not None:
        names = [name or trimmed(cell) for name, cell in zip(names, other, strict=True)]
        given = [name for name in names if name]
        if len(set(given)) < len(given):
            raise InputError(
                "The table has two header rows, and needs both to tell its columns apart. "
                "Save it with one row of distinct names, and with one kind of count, such as boardings."
            )
    return distinct_names(names)
