"""Changes that a short segment's season has swallowed.

In a segment of under two years, some weeks occur once, and the season can follow any fall there. The
likelihood then hardly minds where the border lies, and may leave it at some lesser upset.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.models.mixture.fitting import FittedMixture, MixtureSettings, refit_with_zeros
from ridership.models.mixture.observations import Observations
from ridership.runtime.arrays import Floats, Ints

_LASTING_DAYS = 91
_LARGE, _FAR_LARGER = np.log10(1.5), 2.0


def date_from_steps(
    mixture: FittedMixture, data: Observations, plan: MixtureSettings, step: float
) -> FittedMixture:
    """Refit where a short segment holds a lasting step far larger than that at one of its borders."""
    model, last = mixture.parameters, data.n_times - 1
    width, year = max(round(_LASTING_DAYS / step), 2), grid.YEAR_DAYS / step
    labels = mixture.assign(data)[0].argmax(axis=1)
    crossings, slopes = model.crossings.copy(), model.slopes.copy()
    for k, points in enumerate(mixture.change_points):
        rows = labels == k
        present = data.seen[rows].sum(axis=0)
        level = data.y[rows].mean(axis=1).sum(axis=0) / np.where(present, present, np.nan)
        borders = np.ceil(points * last).astype(int)
        for s, first in swallowed_steps(level, borders, width, year).items():
            crossings[k, s], slopes[k, s] = (first - 0.5) / last, abrupt_slope(plan, last, step)
    if np.array_equal(crossings, model.crossings):
        return mixture
    return refit_with_zeros(data, replace(model, crossings=crossings, slopes=slopes), plan, None)


def abrupt_slope(plan: MixtureSettings, last: int, step: float) -> float:
    """The slope of a gate about a week wide, on times numbered up to `last`."""
    return max(plan.min_slope or 0, last * min(step / 2, 2))


def swallowed_steps(level: Floats, borders: Ints, width: int, year: float) -> dict[int, int]:
    """A better first time for some of the `borders` of a cluster with this mean `level` (times,)."""
    steps = _steps(level, width)
    sizes, novel = np.nan_to_num(np.abs(steps)), _novelty(steps, year)
    edges, moves = np.r_[0, borders, len(level)], {}
    for s in range(len(edges) - 1):
        first, stop = edges[s : s + 2]
        if not 0 < stop - first < 2 * year:
            continue
        time = first + int(novel[first:stop].argmax())
        weak = [
            border
            for border in (s - 1, s)
            if 0 <= border < len(borders) and novel[time] > max(_LARGE, _FAR_LARGER * sizes[borders[border]])
        ]
        # A step just beside a border is that border's own.
        if weak and np.abs(borders - time).min() > width // 3:
            moves[min(weak, key=lambda border: abs(borders[border] - time))] = int(time)
    return moves


def _steps(level: Floats, width: int) -> Floats:
    """The mean of the `width` times from each time, less that of as many before; NaN near the ends."""
    means = pd.Series(level).rolling(width, min_periods=width // 3 + 1).mean()
    return np.asarray(means.shift(1 - width) - means.shift(1))


def _novelty(steps: Floats, year: float) -> Floats:
    """How much of each step no nearby year repeats; zero where no other year can tell it from the season."""
    others = np.array([pd.Series(steps).shift(round(lag * year)) for lag in (-2, -1, 1, 2)])
    return np.nan_to_num(np.minimum(np.abs(steps), np.fmin.reduce(np.abs(steps - others))))
