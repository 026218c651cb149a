"""Single stations' temporary level shifts, which should not add clusters."""

import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation

from ridership.data import grid
from ridership.runtime.arrays import Bools, Floats

_FAR = np.log10(1.4)  # A station's shift against the network, beyond its weekly noise.
_LONGEST_DAYS = 75  # A longer shift may be a segment.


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
