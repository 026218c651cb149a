"""Calendar months and fiscal years over a time grid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from ridership.data import grid
from ridership.runtime.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Periods:
    """The months or years that a grid touches.

    Attributes:
        starts: The first day of each.
        ends: Its last day.
        shares: The share of each step that falls in each period; shape (periods, times). A step that
            straddles two periods, as a week may, is divided by its days.
        whole: Whether the grid spans all of each period.
    """

    starts: pd.DatetimeIndex
    ends: pd.DatetimeIndex
    shares: csr_array
    whole: Bools

    def steps(self, period: int) -> Ints:
        """The positions of the times that fall in a period, wholly or partly."""
        first, stop = self.shares.indptr[period : period + 2]
        return np.asarray(self.shares.indices[first:stop], dtype=np.int64)

    def sums(self, values: Array) -> Floats:
        """Shape (rows, times) to (rows, periods), or (times,) to (periods,). NaN adds nothing."""
        by_time = np.array(np.transpose(values), dtype=np.float64, order="C")
        by_time[np.isnan(by_time)] = 0
        return np.asarray(self.shares @ by_time).T


def months(times: pd.DatetimeIndex, freq: str) -> Periods:
    """The calendar months."""
    return _periods(times, freq, times[0].normalize().replace(day=1), "M")


def fiscal_years(times: pd.DatetimeIndex, freq: str, first_month: int = 1) -> Periods:
    """The years that start in a month, from 1 to 12."""
    return _periods(times, freq, year_start(times[0], first_month), "Y")


def own_steps(times: pd.DatetimeIndex, freq: str) -> Periods:
    """The grid's own steps, for counts by quarter or year."""
    return _periods(times, freq, times[0], freq)


def year_start(time: pd.Timestamp, first_month: int = 1) -> pd.Timestamp:
    """The first day of the fiscal year that holds a time."""
    return pd.Timestamp(time.year - (time.month < first_month), first_month, 1)


def _periods(times: pd.DatetimeIndex, freq: str, first: pd.Timestamp, length: str) -> Periods:
    steps = grid.period_edges(times, freq)
    edges = grid.time_grid(first, int((steps[-1] - first) / grid.step_length(length)) + 3, length)
    edges = edges[: edges.searchsorted(steps[-1]) + 1].rename(None)
    cuts = np.union1d(steps.to_numpy(), edges[1:-1].to_numpy())
    period, step = (np.searchsorted(each.to_numpy(), cuts[:-1], side="right") - 1 for each in (edges, steps))
    share = np.diff(cuts) / np.diff(steps.to_numpy())[step]
    shares = csr_array((share, (period, step)), shape=(len(edges) - 1, len(times)))
    return Periods(
        edges[:-1], edges[1:] - grid.DAY, shares, (edges[:-1] >= steps[0]) & (edges[1:] <= steps[-1])
    )
