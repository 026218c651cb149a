"""Bases for the yearly season."""

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.runtime.arrays import Floats


def year_phase(times: pd.DatetimeIndex) -> Floats:
    """How far through its calendar year each time is, in [0, 1)."""
    days = times.day_of_year - 1 + (times - times.normalize()) / grid.DAY
    return np.asarray(days / (365 + times.is_leap_year), dtype=np.float64)


def yearly_splines(times: pd.DatetimeIndex, count: int = 20, degree: int = 2) -> Floats:
    """Periodic B-splines over the year, shape (times, count). Each row sums to 1."""
    # The Cox-de Boor recursion for even knots. The libraries that have it take a second to load.
    place = year_phase(times)[:, None] * count + degree
    distance = (place - np.arange(count)) % count
    basis = 1.0 * (np.floor(place) % count == np.arange(count))
    for order in range(1, degree + 1):
        basis = (distance * basis + (order + 1 - distance) * np.roll(basis, -1, axis=1)) / order
    return np.asarray(basis)
