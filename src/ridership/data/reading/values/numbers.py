"""Numbers with decimal commas, thousands marks and hidden small values."""

import math
import re
import unicodedata

import polars as pl

from ridership.data.reading.values.text import NUMERIC_CELL, distinct, is_missing, trimmed, unaccented

_SPELLINGS = {
    mark: re.compile(
        # Plain digits, groups of three, Indian groups of two, or nothing before the mark.
        rf"[+-]?(\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+|[1-9]\d?([{other}]\d\d)+[{other}]\d{{3}}"
        rf"|(?=[{mark}]\d))([{mark}]\d*)?(e[+-]?\d+)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_NEGATIVE = re.compile(r"^\((\d.*)\)$|^(\d.*)-$")  # As accountants write it.
_HIDDEN = re.compile(
    r"(?:<|moins de|inferieur a|less than|fewer than|under|menos de|menor (?:a|que)|weniger als|unter"
    r"|meno di|minder dan)\s*(\d+)"
)


def _bare(text: str) -> str:
    return unicodedata.normalize("NFKC", trimmed(text)).lower().replace("−", "-").lstrip("'")


def to_number(text: str, mark: str) -> float | None:
    """The number in a cell whose decimal mark is `mark`, if it holds one."""
    mark = "." if text.startswith(NUMERIC_CELL) else mark
    text = _NEGATIVE.sub(r"-\1\2", _bare(text))
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    number = float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", "."))
    return number if math.isfinite(number) else None


def hidden_count(text: str) -> int | None:
    """The middle of a range given for privacy: `Moins de 5` is 3."""
    match = _HIDDEN.fullmatch(unaccented(_bare(text)))
    return (int(match[1]) + 1) // 2 if match else None


def is_number(text: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return text.isdecimal() or any(to_number(text, mark) is not None for mark in ".,")


def marked(texts: pl.Series) -> pl.Series:
    """The distinct cells that hold a point or a comma."""
    texts = texts.filter(~texts.str.starts_with(NUMERIC_CELL))
    return texts.filter(texts.str.contains(r"\d[.,]|[.,]\d")).unique(maintain_order=True)


def decimal_mark(texts: pl.Series) -> str | None:
    """The decimal mark under which more cells are numbers; None if, like `1.234`, they all allow both."""
    cells = marked(texts)
    cells = cells.filter(~cells.str.contains(r"^\s*[1-9]\d{0,2}[.,]\d{3}\s*$")).head(2000)
    point, comma = (sum(to_number(text, mark) is not None for text in cells) for mark in ".,")
    return None if point == comma else "." if point > comma else ","


def to_numbers(cells: pl.Series, mark: str) -> pl.Series:
    """Floats, null where a cell is missing and NaN where it is unreadable."""
    if cells.dtype.is_integer():
        return cells.cast(pl.Float64)
    if cells.dtype != pl.String:
        numbers = cells.cast(pl.Float64).fill_nan(None)
    else:
        numbers = cells.cast(pl.Float64 if mark == "." else pl.Int64, strict=False).cast(pl.Float64)
        numbers = numbers.fill_nan(None)
        rest = (numbers.is_null() & cells.is_not_null()).arg_true()
        if len(rest):
            texts, codes = distinct(cells.gather(rest))
            read = pl.Series([_spelled_out(text, mark) for text in texts], dtype=pl.Float64)
            numbers = numbers.scatter(rest, read.gather(codes))
    return numbers.scatter(numbers.is_infinite().arg_true(), float("nan"))


def _spelled_out(text: str, mark: str) -> float | None:
    if is_missing(text):
        return None
    number = to_number(text, mark)
    if number is None:
        number = hidden_count(text)
    return float("nan") if number is None else float(number)
