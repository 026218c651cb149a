"""Temporary level shifts that no event names: of the network, such as a strike, and of single stations.

Student noise resists a few bad days, but a run of them at every station would attract a change point.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation

from ridership.data import grid
from ridership.runtime.arrays import Bools, Floats

_DEEP = np.log10(0.75)  # A dip starts with a fall of a quarter, beyond any weather.
_RECOVERED, _LEFT_OF_DEPTH = np.log10(0.92), 0.15  # It ends this near its old level, or 15% of its depth.
_FAR = np.log10(1.4)  # A station's shift against the network, beyond its weekly noise.
_LONGEST_DAYS = 75  # A longer shift may be a segment.
_LEVEL_DAYS = 56  # The median of eight weeks is the level before a dip.


def temporary_dips(index: Floats, step: float, named: Bools) -> list[tuple[int, int]]:
    """The first and past-the-last time of each fall in the network's `index` that is undone within weeks.

    Dips that recur each year are the season's, and those mostly `named` are their events'.
    """
    if step > _LONGEST_DAYS:
        return []
    week, width = (max(1, round(days / step)) for days in (7, _LEVEL_DAYS))
    logs = pd.Series(np.log10(index))
    logs -= logs.groupby(np.arange(len(logs)) % week).transform("median")
    smooth = logs.rolling(week, center=True, min_periods=1).median().to_numpy()
    levels = (
        logs.rolling(max(width, 3), min_periods=max(width // 4, 3)).median().shift(1 + week // 2).to_numpy()
    )
    years = np.round(np.array([0, -2, -1, 1, 2]) * grid.YEAR_DAYS / step).astype(int)
    found = []
    for first, stop in _dips(smooth, levels, week // 2 + 1, round(_LONGEST_DAYS / step), max(width // 2, 1)):
        lags = [lag for lag in years if width <= first + lag <= len(index) - (stop - first) or not lag]
        depth, *others = (smooth[first + lag : stop + lag].mean() - levels[first + lag] for lag in lags)
        if not (others and np.median(others) < depth / 2) and named[first:stop].mean() < 0.5:
            found.append((first, stop))
    return found


def station_transients(values: Floats, step: float) -> Bools:
    """The weeks in which a station strays far from the network and comes back, as beside a closure.

    `values` are logarithms (stations, times). What recurs a year apart is the station's season.
    """
    week = np.arange(values.shape[1]) // max(1, round(7 / step))
    days, cells = max(step, 7), pd.DataFrame(values.T)
    weekly = cells.groupby(week).median()
    own = weekly.sub(weekly.median(axis=1), axis=0)
    # A running median follows a lasting step exactly, and ignores whatever fills under half its window.
    half_width, year = round(_LONGEST_DAYS / days), round(grid.YEAR_DAYS / days)
    away = own - own.rolling(2 * half_width + 1, center=True, min_periods=1).median()
    recurs = (away.shift(year) / away > 0.5) | (away.shift(-year) / away > 0.5)
    far = ((away.abs() > _FAR) & ~recurs).to_numpy()
    # The weeks on either side hold its first and last days.
    return np.asarray(binary_dilation(far, np.ones((3, 1), dtype=bool))[week].T)


def _dips(
    smooth: Floats, levels: Floats, shortest: int, longest: int, lasting: int
) -> Iterator[tuple[int, int]]:
    resume = 0
    for first in np.flatnonzero(smooth < levels + _DEEP):
        if first < resume:
            continue
        fall = smooth[first : first + longest + 1] - levels[first]
        near = np.minimum(_RECOVERED, _LEFT_OF_DEPTH * np.minimum.accumulate(fall))
        back = np.flatnonzero(fall >= near)
        # A fall that lasts is a change: its first weeks are no dip, even once the level has followed it down.
        resume = int(first + (back[0] if back.size else longest))
        if back.size and back[0] >= shortest:
            afterwards = np.median(smooth[resume : resume + lasting]) - levels[first]
            if afterwards >= near[back[0]]:
                yield int(first), resume
