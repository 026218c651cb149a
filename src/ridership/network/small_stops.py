"""The stops whose counts are too small for logarithms, and the pool that they make together."""

from dataclasses import dataclass

import numpy as np

from ridership.runtime.arrays import Bools, Floats

SMALL_COUNT = 10.0  # Mean riders a step. Under it zeros are common, and the logarithm of a count is biased.
_SWEEPS = 5  # Of sizes and the pool in turn. Only gaps keep the first from being exact.


def are_small(riders: Floats) -> Bools:
    """Which rows of (stations, times) are small counts. Fractions are thousands or shares, and no counts."""
    seen = ~np.isnan(riders)
    totals = riders.sum(axis=1, where=seen)
    whole = (riders == np.rint(riders)).all(where=seen)
    return np.asarray(whole & (totals > 0) & (totals < SMALL_COUNT * seen.sum(axis=1)))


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
