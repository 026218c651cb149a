"""What one table gave."""

from dataclasses import dataclass

import polars as pl

from ridership.data.reading.layout.roles import Layout


@dataclass(frozen=True, eq=False)
class Part:
    """The records of one table, as `RowReader` describes them. Taps are already counted by period."""

    position: int
    label: str
    sheet: str | None
    layout: Layout
    records: pl.DataFrame
    late: float
    found: bool
