"""Causal running means and look-ups along a series."""

import numpy as np
from scipy.signal import lfilter

from ridership.runtime.arrays import Array, Ints

# Log ratios are clipped here, a factor of 7, so that one station cannot dominate a mean; a rule of thumb.
_LOG_CLIP = 2


def running_mean(values: Array, weights: Array, half_life: float) -> Array:
    """The exponentially weighted mean up to each time (the last axis), as float32. Gaps have no weight.

    It is NaN before the first value, and long after the last.
    """
    known = ~np.isnan(values) & ~np.isnan(weights)
    feedback = [1.0, -(0.5 ** (1 / half_life))]
    total = lfilter([1.0], feedback, np.where(known, values * weights, 0))
    mass = lfilter([1.0], feedback, np.where(known, weights, 0))
    mean: Array = np.divide(total, mass, out=np.full(total.shape, np.nan, np.float32), where=mass > 1e-12)
    return mean


class LatestOfKey:
    """Finds the latest time that has a given key, such as the last Monday 08:00."""

    def __init__(self, keys: Ints) -> None:
        self._times = len(keys)
        self._sorted = np.r_[-1, np.sort(keys * self._times + np.arange(self._times))]

    def __call__(self, key: Ints, until: Ints) -> Ints:
        """For each pair, the last position up to `until` with that key, or -1."""
        start = key * self._times
        found = self._sorted[np.searchsorted(self._sorted, start + until, side="right") - 1]
        return np.where(found >= start, found - start, -1)


def mean_across_stations(values: Array, weight: Array) -> Array:
    """The weighted mean of log ratios over stations, shape (1, times); zero where there is none."""
    known = ~np.isnan(values + weight)
    total = np.where(known, np.clip(values, -_LOG_CLIP, _LOG_CLIP) * weight, 0).sum(axis=0, keepdims=True)
    return np.asarray(total / (np.where(known, weight, 0).sum(axis=0) + 1e-9))
