"""The stops whose counts are too small for logarithms, and the pool that they make together."""

from dataclasses import dataclass

import numpy as np

from ridership.data import grid
from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.statistics import known_mean

SMALL_COUNT = 10.0  # Mean riders a step. Under it zeros are common, and the logarithm of a count is biased.
BUSY_COUNT = 100.0  # Under this many, Poisson noise is over 10% and outweighs a station's other noise.
_SWEEPS = 5  # Of sizes and the pool in turn. Only gaps keep the first from being exact.


def rider_units(riders: Floats, freq: str) -> Floats:
    """The count that one rider makes in each row of (stations, times).

    It is 1 for whole numbers, and for any that are as noisy as a Poisson count, such as an expanded sample.
    Thousands and averages vary less, and their unit is their variance over their mean, from week to week.
    """
    units, fractions = np.ones(len(riders)), (riders > np.floor(riders)).sum(axis=1)
    if len(rows := np.flatnonzero(2 * fractions > (riders > 0).sum(axis=1))):
        lag = min(grid.week(freq), max(riders.shape[1] // 2, 1))
        later, earlier = riders[rows, lag:], riders[rows, :-lag]
        pearson = (later - earlier) ** 2 / np.where(later + earlier > 0, later + earlier, np.nan)
        units[rows] = np.fmax(np.fmin(known_mean(pearson.T), 1), 1e-12)
    return units


def are_small(riders: Floats, units: Floats) -> Bools:
    """Which rows of (stations, times) are small counts, given their `rider_units`."""
    means = known_mean(riders.T)
    return np.asarray((means > 0) & (means < SMALL_COUNT * units))


@dataclass(frozen=True, eq=False)
class PooledCounts:
    """Counts as a stop's share times the pool's riders: the Poisson fit of independence, with gaps.

    Attributes:
        shares: Of each stop; they add up to 1.
        total: The riders if every stop had been counted, shape (times,); NaN where none was.
    """

    shares: Floats
    total: Floats

    @classmethod
    def of(cls, riders: Floats, shares: Floats | None = None) -> "PooledCounts":
        """Pool (stops, times). With given `shares`, the total at a time depends on no other time."""
        seen, counts = ~np.isnan(riders), np.nan_to_num(riders)

        def total(shares: Floats) -> Floats:
            counted = np.einsum("s,st->t", shares, seen)
            return np.asarray(counts.sum(axis=0) / np.where(counted > 0, counted, np.nan))

        if shares is None:
            shares = np.ones(len(riders))
            for _ in range(_SWEEPS):
                sizes = counts.sum(axis=1) / np.maximum(seen @ np.nan_to_num(total(shares)), 1e-9)
                shares = sizes / max(sizes.sum(), 1e-9)
        return cls(shares, total(shares))
