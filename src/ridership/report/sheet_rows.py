"""The rows of a workbook's tables, written in bulk as SpreadsheetML (ECMA-376).

XlsxWriter makes the workbook, with its headers and charts, and the rows are put into its sheets afterwards.
Its own calls, one for each cell, take several times as long: see benchmarks/summarize.py.
"""

import html
import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import polars as pl
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from ridership.runtime.arrays import Floats

_DAY_ZERO = np.datetime64("1899-12-30")  # Of Excel's dates since March 1900.
_LONGEST_TEXT = 32_767
_ROWS_A_PIECE = 20_000
# What XML cannot hold is written as _xHHHH_, and so is the underscore of text that looks like that already.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def as_numbers(column: "pd.Series[Any]") -> Floats:
    """Numbers, truths or dates as a spreadsheet holds them."""
    if column.dtype.kind == "M":
        return np.asarray((column.to_numpy() - _DAY_ZERO) / np.timedelta64(1, "D"))
    return column.to_numpy(np.float64, na_value=np.nan)


def as_cells(column: "pd.Series[Any]") -> pl.Expr:
    """Each cell's XML from its type on, or null for a blank. Text is never a formula, a number or a link."""
    if column.dtype.kind in "Mbfiu":
        numbers = pl.lit(pl.Series(as_numbers(column)))
        digits = pl.when(numbers.is_finite()).then(numbers).cast(pl.String).str.strip_suffix(".0")
        return (' t="b"><v>' if column.dtype.kind == "b" else "><v>") + digits + "</v>"
    codes, values = pd.factorize(column)
    texts = pl.lit(pl.Series([None, *map(_escaped, values.tolist())], dtype=pl.String))
    return (' t="inlineStr"><is><t xml:space="preserve">' + texts + "</t></is>").gather(codes + 1)


def save_with_rows(workbook: io.BytesIO, cells: Mapping[int, list[pl.Expr]], path: Path) -> None:
    """Save a workbook with columns of `as_cells` in the one table of some sheets, counted from 1."""
    tables = {n: pl.select(each.alias(str(at)) for at, each in enumerate(own)) for n, own in cells.items()}
    members = {f"xl/worksheets/sheet{number}.xml": table for number, table in tables.items()}
    extents = {
        f"xl/tables/table{order}.xml": _extent(table) for order, table in enumerate(tables.values(), 1)
    }
    with ZipFile(workbook) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=2) as target:
        for name in source.namelist():
            text = source.read(name)
            if name in extents:  # The table's range, and its filter's.
                text = re.sub(rb' ref="A1:[A-Z]+2"', f' ref="{extents[name]}"'.encode(), text)
            with target.open(name, "w") as member:  # Its fixed date makes the same run give the same bytes.
                member.writelines(_with_rows(text.decode(), members[name]) if name in members else [text])


def _extent(table: pl.DataFrame) -> str:
    """With the header. An Excel table has at least one row under it."""
    return f"A1:{xl_rowcol_to_cell(max(len(table), 1), table.width - 1)}"


def _with_rows(sheet: str, table: pl.DataFrame) -> Iterator[bytes]:
    """The sheet in pieces, since a large one is hundreds of megabytes. Cells take their column's format."""
    spans = re.findall(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', sheet)
    styles = [style for first, last, style in spans for _ in range(int(first), int(last) + 1)]
    extent = f'<dimension ref="{_extent(table)}"/>'
    head, end, tail = re.sub("<dimension [^>]*>", extent, sheet, count=1).partition("</sheetData>")
    cells = [
        pl.format(f'<c r="{xl_col_to_name(place)}{{}}" s="{style}"{{}}</c>', "row", name)
        for place, (name, style) in enumerate(zip(table.columns, styles, strict=True))
    ]
    rows = pl.concat_str(pl.format('<row r="{}">', "row"), *cells, pl.lit("</row>"), ignore_nulls=True)
    yield head.encode()
    for piece in table.with_row_index("row", 2).cast({"row": pl.String}).iter_slices(_ROWS_A_PIECE):
        yield piece.select(rows.str.join("").cast(pl.Binary)).item()
    yield (end + tail).encode()


def _escaped(text: object) -> str:
    markup_free = html.escape(str(text)[:_LONGEST_TEXT], quote=False)
    return _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", markup_free)
