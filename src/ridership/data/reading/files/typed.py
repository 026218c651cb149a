"""Workbooks, Parquet files and frames, whose cells have types."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from ridership.data.reading.files.header import HEAD_ROWS, find_header
from ridership.data.reading.files.streams import Stream
from ridership.data.reading.files.table import SourceTable, distinct_names, renamed
from ridership.data.reading.log import NotCounts, quoted
from ridership.runtime.errors import InputError

MAX_SHEET_CELLS = 50_000_000
_BATCH_CELLS = 8_000_000


def read_workbook(stream: Stream, sheet: str | None) -> Iterator[SourceTable]:
    """A table for each visible sheet that is not empty, or for the one named `sheet`."""
    import fastexcel

    content = stream.whole()
    _check_extent(content)
    with _explained("workbook", fastexcel.FastExcelError):
        book = fastexcel.read_excel(content)
        names = [
            n for n in book.sheet_names if sheet is None or n.strip().casefold() == sheet.strip().casefold()
        ]
        if not names:
            raise InputError(
                f"There is no sheet {sheet!r}. Give --sheet one of {quoted(book.sheet_names, 20)}."
            )
        loaded = (book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in names)
        frames = {each.name: each.to_polars() for each in loaded if sheet or each.visible == "visible"}
    frames = {name: f for name, f in frames.items() if any(c.str.contains(r"\S").any() for c in f)}
    if not frames:
        raise NotCounts("The workbook is empty. Export it again.")
    for name, frame in frames.items():
        filled = pl.any_horizontal(pl.all().str.contains(r"\S"))
        blank = int(frame.select(filled.arg_true().first()).item())
        columns, start = find_header(frame.slice(blank, HEAD_ROWS).rows())
        label = f"{stream.label}/{name}" if len(frames) > 1 else stream.label
        body = renamed(frame.slice(blank + start), columns)
        yield SourceTable(label, body, first_row=blank + start + 1, found=stream.found or len(frames) > 1)


def _check_extent(content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one cell in a far corner can ask for all the memory."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as file:
                    match = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', file.read(4096))
                columns = sum((c - 64) * 26**i for i, c in enumerate(match[1][::-1])) if match else 0
                if match and columns * int(match[2]) > MAX_SHEET_CELLS:
                    raise InputError(
                        f"A sheet reaches cell {(match[1] + match[2]).decode()}, past the limit of "
                        f"{MAX_SHEET_CELLS:,} cells. Clear the stray cells, or save the table as CSV."
                    )


def read_parquet(stream: Stream) -> SourceTable:
    """The table in a Parquet file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def batches() -> Iterator[pl.DataFrame]:
        with stream.open() as file, _explained("Parquet file", pa.ArrowException, OSError):
            parquet = pq.ParquetFile(io.BytesIO(stream.whole()) if stream.depth else file, pre_buffer=False)
            if not parquet.metadata.num_rows:
                yield _from_arrow(parquet.schema_arrow.empty_table())
            for batch in parquet.iter_batches(
                min(_BATCH_CELLS // max(len(parquet.schema_arrow), 1), 2_000_000)
            ):
                yield _from_arrow(batch)

    some = batches()
    first, more = next(some), next(some, None) is not None
    return SourceTable(
        stream.label, first, lambda: islice(batches(), 1, None) if more else (), found=stream.found
    )


def _from_arrow(batch: Any) -> pl.DataFrame:
    if any(
        b"pandas.period" in str(field.metadata).encode() or "pandas.period" in str(field.type)
        for field in batch.schema
    ):
        return frame_table(batch.to_pandas()).first
    return _simplified(pl.DataFrame(batch.rename_columns(distinct_names(batch.schema.names))))


def frame_table(frame: "pd.DataFrame | pd.Series[Any] | pl.DataFrame | pl.LazyFrame") -> SourceTable:
    """A user's frame, with a meaningful index as columns."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        frame = frame.lazy().collect()
        return SourceTable("The frame", _simplified(renamed(frame, distinct_names(frame.columns))))
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("count" if frame.name is None else frame.name)
    columns: list[tuple[Any, Any]] = []
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        unnamed_rows = name is None and frame.index.nlevels == 1 and pd.api.types.is_integer_dtype(values)
        if not unnamed_rows and (name is None or name not in frame.columns):
            columns.append((name, values.to_series()))
    labels = frame.columns
    while isinstance(labels, pd.MultiIndex) and len(labels.unique(0)) == 1:
        labels = labels.droplevel(0)
    columns += [(label, frame.iloc[:, i]) for i, label in enumerate(labels)]
    names = distinct_names(_label(label) for label, _ in columns)
    series = [_from_pandas(values).alias(name) for name, (_, values) in zip(names, columns, strict=True)]
    return SourceTable("The frame", _simplified(pl.DataFrame(series)))


def _label(label: Any) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else "" if label is None else str(label)


def _from_pandas(values: "pd.Series[Any]") -> pl.Series:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    elif isinstance(values.dtype, pd.SparseDtype):
        values = pd.Series(np.asarray(values))
    elif isinstance(values.dtype, pd.CategoricalDtype):
        return _from_pandas(values.cat.categories.to_series()).gather(
            pl.Series(values.cat.codes.to_numpy()).cast(pl.Int64).replace(-1, None)
        )
    if not pd.api.types.is_object_dtype(values):
        with suppress(TypeError, ValueError, NotImplementedError, pl.exceptions.PolarsError):
            return pl.from_pandas(values)
    return pl.from_pandas(values.astype("str")).cast(pl.String)


def _simplified(frame: pl.DataFrame) -> pl.DataFrame:
    """Only numbers, dates and text. Lists of texts become `A;B`; other nested values are left out."""
    kept = []
    for column in frame:
        kind = column.dtype
        if kind == pl.Duration:
            minutes, seconds = column.dt.total_minutes(), column.dt.total_seconds()
            parts = [
                part.cast(pl.String).str.zfill(2) for part in (minutes // 60, minutes % 60, seconds % 60)
            ]
            kept.append((parts[0] + ":" + parts[1] + ":" + parts[2]).alias(column.name))
        elif kind.is_numeric() or kind in (pl.Date, pl.Datetime):
            kept.append(column)
        elif isinstance(kind, pl.List) and (kind.inner == pl.String or kind.inner.is_integer()):
            kept.append(column.cast(pl.List(pl.String)).list.join(";"))
        elif not kind.is_nested() and kind not in (pl.Binary, pl.Object):
            with suppress(pl.exceptions.PolarsError):
                kept.append(column.cast(pl.String))
    return pl.DataFrame(kept)


@contextmanager
def _explained(kind: str, *errors: type[BaseException]) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except errors as error:
        raise InputError(f"The {kind} is cut short, damaged or locked. Export it again.") from error
