"""Bases for the yearly season."""

import numpy as np
import pandas as pd
from sklearn.preprocessing import SplineTransformer

from ridership.data import grid
from ridership.runtime.arrays import Floats


def year_phase(times: pd.DatetimeIndex) -> Floats:
    """How far through its calendar year each time is, in [0, 1)."""
    days = times.day_of_year - 1 + (times - times.normalize()) / grid.DAY
    return np.asarray(days / (365 + times.is_leap_year), dtype=np.float64)


def yearly_splines(times: pd.DatetimeIndex, count: int = 20, degree: int = 2) -> Floats:
    """Periodic B-splines over the year, shape (times, count). Each row sums to 1."""
    knots = np.linspace(0, 1, count + 1)[:, None]
    splines = SplineTransformer(degree=degree, knots=knots, extrapolation="periodic")
    return np.asarray(splines.fit_transform(year_phase(times)[:, None]))
