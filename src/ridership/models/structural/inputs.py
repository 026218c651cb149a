"""Users' series and regressors, checked and put on a regular grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.errors import InputError, NotEnoughData
from ridership.runtime.messages import listed

# Counts without dates are consecutive days from this Monday.
_UNDATED = pd.Timestamp("2001-01-01")
# Grid steps for each count, beyond which the times are taken as irregular. It also bounds memory.
_MOST_STEPS_A_COUNT = 1000


@dataclass(frozen=True, eq=False)
class GriddedSeries:
    """A user's n counts on a grid of T times.

    Attributes:
        counts: Shape (T,).
        index: The user's own labels.
        rows: The place of each on the grid, shape (n,).
    """

    counts: Floats
    times: pd.DatetimeIndex
    freq: str
    index: "pd.Index[Any]"
    rows: Ints

    def expand(self, values: Floats) -> Floats:
        """Values (n, R) on the grid, with zeros at the times that the user left out."""
        expand = np.zeros((len(self.times), values.shape[1]))
        expand[self.rows] = values
        return expand

    def following(self, steps: int) -> "pd.Index[Any]":
        """Labels of the user's kind for the next times."""
        times = grid.following(self.times, self.freq, steps)
        if not isinstance(self.index, pd.DatetimeIndex):
            return pd.RangeIndex(len(self.times), len(self.times) + steps)
        if grid.step_days(self.freq) > 7 and self.index.is_month_end.all():
            times = times + pd.offsets.MonthEnd(0)
        if self.index.tz is not None and grid.steps_per_day(self.freq) > 1:
            return pd.date_range(self.index.max(), periods=steps + 1, freq=grid.step_length(self.freq))[1:]
        return times.tz_localize(self.index.tz, nonexistent="shift_forward")


def on_grid(counts: Any) -> GriddedSeries:
    """Check a series of riders and find its grid, by the local clock."""
    if np.ndim(counts) == 2 and np.shape(counts)[1] == 1:
        counts = pd.DataFrame(counts).iloc[:, 0]
    if np.ndim(counts) != 1:
        raise InputError("counts must be one series. For many stations, use ridership.decompose.")
    series = pd.Series(counts)
    values = _numbers(series, "counts")
    if (values < 0).any() or np.isinf(values).any():
        raise InputError("Counts must be finite and not negative. Mark a missing count with NaN.")
    if len(values) < 2:
        raise NotEnoughData("counts has fewer than two values. Give a longer span.")
    local = _local_times(series.index)
    freq, rows = _grid_of(local)
    if rows.max() > _MOST_STEPS_A_COUNT * len(rows):
        raise InputError("The times keep to no regular step. Sum the counts by period with ridership.read.")
    start, size, seen = local.min(), rows.max() + 1, ~np.isnan(values)
    if grid.step_days(freq) > 7:
        start = start.normalize().replace(day=1)
    # The hour that a clock change repeats is averaged.
    sums, sizes = np.bincount(rows[seen], values[seen], size), np.bincount(rows[seen], minlength=size)
    means = sums / np.where(sizes > 0, sizes, np.nan)
    return GriddedSeries(means, grid.time_grid(start, size, freq), freq, series.index, rows)


def regressor_frame(events: Any, index: "pd.Index[Any]") -> pd.DataFrame:
    """Check regressors, and return them as numbers on `index`."""
    frame = pd.DataFrame(index=index) if events is None else pd.DataFrame(events)
    if {"name", "start", "end"} <= set(frame.columns) and not pd.api.types.is_numeric_dtype(frame["start"]):
        raise InputError(
            "events lists names and dates. Give a column of 0 and 1 for each event, or use "
            "ridership.decompose."
        )
    if frame.columns.has_duplicates:
        raise InputError(
            f"events repeats the column {frame.columns[frame.columns.duplicated()][0]!r}. Rename it."
        )
    if isinstance(frame.index, pd.RangeIndex) and len(frame) == len(index):
        frame = frame.set_axis(index)
    if not frame.index.equals(index) and (frame.index.has_duplicates or not index.isin(frame.index).all()):
        raise InputError(
            f"events must have one row for each of the {len(index):,} times. Give it their index."
        )
    values = _numbers(frame.reindex(index), "events")
    if gaps := list(frame.columns[np.flatnonzero(~np.isfinite(values).all(axis=0))]):
        raise InputError(f"events has gaps in {listed(gaps)}. Use 0 where one is absent.")
    return pd.DataFrame(values, index=index, columns=frame.columns)


def _numbers(values: "pd.Series[Any] | pd.DataFrame", name: str) -> Floats:
    array = values.to_numpy()
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    try:
        return np.asarray(values.astype("Float64").to_numpy(np.float64, na_value=np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers. Convert or drop the text in it.") from None


def _local_times(index: "pd.Index[Any]") -> pd.DatetimeIndex:
    if index.has_duplicates:
        raise InputError(f"counts has the time {index[index.duplicated()][0]} twice. Keep one count a time.")
    if index.equals(pd.RangeIndex(len(index))):
        return grid.time_grid(_UNDATED, len(index), "D")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(
            "counts must be indexed by times, with none missing. Convert with pandas.to_datetime."
        )
    return index.tz_localize(None)


def _grid_of(times: pd.DatetimeIndex) -> tuple[str, Ints]:
    """The coarsest step that all the times keep to, and the place of each."""
    clock = times.to_numpy("datetime64[s]")
    seconds, months = ((v - v.min()).astype(np.int64) for v in (clock, clock.astype("datetime64[M]")))
    if len(np.unique(months)) == len(times) and (times.day.nunique() == 1 or times.is_month_end.all()):
        step = int(np.gcd.reduce(months))
        freq, step = ("Y", 12) if step % 12 == 0 else ("Q", 3) if step % 3 == 0 else ("M", 1)
        return freq, months // step
    step = int(np.gcd.reduce(seconds))
    if step and step % (7 * 86400) == 0:
        return "W", seconds // (7 * 86400)
    step = int(np.gcd(step, 86400))
    if step % 60:
        raise InputError("The times keep to no regular step. Sum the counts by period with ridership.read.")
    return grid.parse_freq(f"{step // 60}min"), seconds // step
