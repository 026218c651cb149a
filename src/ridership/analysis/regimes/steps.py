"""Level shifts absorbed by a short segment's seasonal splines.

In a segment of under two years, some weeks occur once, and the season can follow any fall there. The
likelihood then is then flat in the change point, which may settle at a smaller shift.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.models.mixture.fitting import FittedMixture, MixtureSettings, refit_with_zeros
from ridership.models.mixture.observations import Observations
from ridership.runtime.arrays import Floats, Ints

_LASTING_DAYS = 91  # Each side of a step is a quarter's mean, longer than any dip.
_LARGE = np.log10(1.5)  # A step of a third, beyond an unusual season.
_FAR_LARGER = 2.0  # Times the step at the change point, so that near ties stay.


def date_from_steps(
    mixture: FittedMixture, data: Observations, settings: MixtureSettings, step: float
) -> FittedMixture:
    """Refit where a short segment holds a lasting step far larger than that at one of its change_points."""
    model, last = mixture.parameters, data.n_times - 1
    width, year = max(round(_LASTING_DAYS / step), 2), grid.YEAR_DAYS / step
    labels = mixture.assign(data)[0].argmax(axis=1)
    crossings, slopes = model.crossings.copy(), model.slopes.copy()
    for k, points in enumerate(mixture.change_points):
        rows = labels == k
        present = data.seen[rows].sum(axis=0)
        level = data.y[rows].mean(axis=1).sum(axis=0) / np.where(present, present, np.nan)
        change_points = np.ceil(points * last).astype(int)
        for s, first in missed_steps(level, change_points, width, year).items():
            crossings[k, s], slopes[k, s] = (first - 0.5) / last, abrupt_slope(settings, last, step)
    if np.array_equal(crossings, model.crossings):
        return mixture
    return refit_with_zeros(data, replace(model, crossings=crossings, slopes=slopes), settings, None)


def abrupt_slope(settings: MixtureSettings, last: int, step: float) -> float:
    """The slope of a gate about a week wide, on times numbered up to `last`."""
    return max(settings.min_slope or 0, last * min(step / 2, 2))


def missed_steps(level: Floats, change_points: Ints, width: int, year: float) -> dict[int, int]:
    """A better first time for some of the `change_points` of a cluster with this mean `level` (times,)."""
    steps = _steps(level, width)
    sizes, unusual = np.nan_to_num(np.abs(steps)), _non_seasonal(steps, year)
    edges, moves = np.r_[0, change_points, len(level)], {}
    for s in range(len(edges) - 1):
        first, stop = edges[s : s + 2]
        if not 0 < stop - first < 2 * year:
            continue
        time = first + int(unusual[first:stop].argmax())
        weak = [
            point
            for point in (s - 1, s)
            if 0 <= point < len(change_points)
            and unusual[time] > max(_LARGE, _FAR_LARGER * sizes[change_points[point]])
        ]
        # A step just beside a change point belongs to it.
        if weak and np.abs(change_points - time).min() > width // 3:
            moves[min(weak, key=lambda point: abs(change_points[point] - time))] = int(time)
    return moves


def _steps(level: Floats, width: int) -> Floats:
    """The mean of the `width` times from each time, less that of as many before; NaN near the ends."""
    means = pd.Series(level).rolling(width, min_periods=width // 3 + 1).mean()
    return np.asarray(means.shift(1 - width) - means.shift(1))


def _non_seasonal(steps: Floats, year: float) -> Floats:
    """How much of each step no nearby year repeats; zero where no other year can tell it from the season."""
    others = np.array([pd.Series(steps).shift(round(lag * year)) for lag in (-2, -1, 1, 2)])
    return np.nan_to_num(np.minimum(np.abs(steps), np.fmin.reduce(np.abs(steps - others))))
