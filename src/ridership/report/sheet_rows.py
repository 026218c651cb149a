"""The rows of a workbook's tables, written in bulk.

XlsxWriter makes the workbook, its headers and its charts. It takes several Python calls for each cell, so the
rows are built a column at a time as SpreadsheetML (ECMA-376), and put into its sheets afterwards.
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


def as_numbers(cells: "pd.Series[Any]") -> Floats:
    """Numbers, truths or dates as a spreadsheet holds them."""
    if cells.dtype.kind == "M":
        return np.asarray((cells.to_numpy() - _DAY_ZERO) / np.timedelta64(1, "D"))
    return cells.to_numpy(np.float64, na_value=np.nan)


def as_cells(table: pd.DataFrame) -> pl.DataFrame:
    """A table as numbers, truths and escaped text, with null for a blank."""
    return pl.DataFrame([_cells(column).alias(str(place)) for place, (_, column) in enumerate(table.items())])


def save_with_rows(workbook: io.BytesIO, tables: Mapping[int, pl.DataFrame], path: Path) -> None:
    """Save a workbook with a table of `as_cells` under the header of some sheets, counted from 1.

    Each column of those sheets must have a format of its own, which its cells take.
    """
    members = {f"xl/worksheets/sheet{number}.xml": table for number, table in tables.items()}
    with ZipFile(workbook) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=2) as target:
        for name in source.namelist():
            text = source.read(name)
            with target.open(name, "w") as member:  # Its fixed date makes the same run give the same bytes.
                for piece in _with_rows(text.decode(), members[name]) if name in members else [text]:
                    member.write(piece)


def _with_rows(sheet: str, table: pl.DataFrame) -> Iterator[bytes]:
    """The sheet in pieces, since a large one is hundreds of megabytes of text."""
    styles = [
        style
        for first, last, style in re.findall(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', sheet)
        for _ in range(int(first), int(last) + 1)
    ]
    extent = f'<dimension ref="A1:{xl_rowcol_to_cell(len(table), table.shape[1] - 1)}"/>'
    head, end, tail = re.sub("<dimension [^>]*>", extent, sheet, count=1).partition("</sheetData>")
    yield head.encode()
    row, cells = pl.col("row"), []
    for place, ((name, kind), style) in enumerate(zip(table.schema.items(), styles, strict=True)):
        before, value, after = _markup(pl.col(name), kind)
        start = pl.lit(f'<c r="{xl_col_to_name(place)}'), row, pl.lit(f'" s="{style}"{before}')
        cells.append(pl.concat_str(*start, value, pl.lit(f"{after}</c>")))  # Null for a blank.
    rows = pl.concat_str(pl.lit('<row r="'), row, pl.lit('">'), *cells, pl.lit("</row>"), ignore_nulls=True)
    for piece in table.with_row_index("row", 2).iter_slices(_ROWS_A_PIECE):
        yield piece.with_columns(row.cast(pl.String)).select(rows.str.join("").cast(pl.Binary)).item()
    yield (end + tail).encode()


def _markup(cells: pl.Expr, kind: pl.DataType) -> tuple[str, pl.Expr, str]:
    """A cell's value, and what surrounds it from its type on. Text is never a formula, a number or a link."""
    if kind == pl.String:
        return ' t="inlineStr"><is><t xml:space="preserve">', cells, "</t></is>"
    if kind == pl.Boolean:
        return ' t="b"><v>', cells.cast(pl.UInt8).cast(pl.String), "</v>"
    return "><v>", cells.cast(pl.String).str.strip_suffix(".0"), "</v>"


def _cells(column: "pd.Series[Any]") -> pl.Series:
    if column.dtype.kind in "Mbfiu":
        numbers = as_numbers(column)
        cells = pl.Series(np.where(np.isfinite(numbers), numbers, np.nan), nan_to_null=True)
        return cells.cast(pl.Boolean) if column.dtype.kind == "b" else cells
    codes, values = pd.factorize(column)
    return pl.Series([None, *map(_escaped, values.tolist())], dtype=pl.String).gather(codes + 1)


def _escaped(text: object) -> str:
    return _UNWRITABLE.sub(
        lambda found: f"_x{ord(found[0]):04X}_", html.escape(str(text)[:_LONGEST_TEXT], quote=False)
    )
