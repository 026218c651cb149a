"""Parquet files and frames, whose cells have types."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from ridership.data.reading.files.streams import Stream, reporting_damage
from ridership.data.reading.files.table import SourceTable, distinct_names, renamed

_BATCH_CELLS = 8_000_000


def read_parquet(stream: Stream, timezone: str | None) -> SourceTable:
    """The table in a Parquet file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def batches() -> Iterator[Any]:
        with stream.open() as file, reporting_damage("Parquet file", pa.ArrowException, OSError):
            parquet = pq.ParquetFile(io.BytesIO(stream.whole()) if stream.depth else file, pre_buffer=False)
            if not parquet.metadata.num_rows:
                yield parquet.schema_arrow.empty_table()
            yield from parquet.iter_batches(min(_BATCH_CELLS // max(len(parquet.schema_arrow), 1), 2_000_000))

    def frames(some: Iterator[Any]) -> Iterator[pl.DataFrame]:
        with reporting_damage("Parquet file", pa.ArrowException):
            yield from (_from_arrow(batch, timezone) for batch in some)

    first, more = next(frames(some := batches())), next(some, None) is not None
    rest = (lambda: frames(islice(batches(), 1, None))) if more else tuple
    return SourceTable(stream.label, first, rest, found=stream.found)


def _from_arrow(batch: Any, timezone: str | None) -> pl.DataFrame:
    if any("pandas.period" in f"{field.metadata} {field.type}" for field in batch.schema):
        return frame_table(batch.to_pandas()).first
    columns = [_for_polars(column, timezone) for column in batch.columns]
    return _simplified(pl.DataFrame(type(batch).from_arrays(columns, distinct_names(batch.schema.names))))


def _for_polars(column: Any, timezone: str | None) -> Any:
    """An Arrow column in a type that polars has: it lacks wide decimals and zones such as +05:30."""
    import pyarrow as pa
    import pyarrow.compute as pc

    kind = column.type
    if pa.types.is_decimal(kind):
        with suppress(pa.ArrowInvalid):  # Long ids would lose digits as floats.
            return column.cast(pa.int64())
        return column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_timestamp(kind) and (offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", kind.tz or "")):
        minutes = int(offset[1] + "1") * (60 * int(offset[2]) + int(offset[3]))
        if timezone or not minutes:
            return column.cast(pa.timestamp(kind.unit, "UTC"))
        return pc.add(column.cast(pa.timestamp(kind.unit)), pa.scalar(60 * minutes, pa.duration("s")))
    return column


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
        codes = pl.Series(values.cat.codes.to_numpy()).cast(pl.Int64).replace(-1, None)
        return _from_pandas(values.cat.categories.to_series()).gather(codes)
    if not pd.api.types.is_object_dtype(values):
        with suppress(TypeError, ValueError, NotImplementedError, pl.exceptions.PolarsError):
            return pl.from_pandas(values)
    return pl.from_pandas(values.astype("string")).cast(pl.String)


def _simplified(frame: pl.DataFrame) -> pl.DataFrame:
    """Only numbers, dates and text. Lists of texts become `A;B`; other nested values are left out."""
    kept = []
    for column in frame:
        kind = column.dtype
        if kind == pl.Duration:
            seconds = column.dt.total_seconds()
            parts = (seconds // 3600, seconds // 60 % 60, seconds % 60)
            hh, mm, ss = (part.cast(pl.String).str.zfill(2) for part in parts)
            kept.append((hh + ":" + mm + ":" + ss).alias(column.name))
        elif kind.is_numeric() or kind in (pl.Date, pl.Datetime):
            kept.append(column)
        elif isinstance(kind, pl.List) and (kind.inner == pl.String or kind.inner.is_integer()):
            kept.append(column.cast(pl.List(pl.String)).list.join(";"))
        elif not kind.is_nested() and kind not in (pl.Binary, pl.Object):
            with suppress(pl.exceptions.PolarsError):
                kept.append(column.cast(pl.String))
    return pl.DataFrame(kept)
