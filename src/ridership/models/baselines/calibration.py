"""Empirical prediction intervals, and weights for combining forecasts."""

import math

import numpy as np
from scipy.stats import t as student

from ridership.runtime.arrays import Array, Floats

# The most greedy picks, so that no weight is finer than a tenth; a rule of thumb.
_ENSEMBLE_SIZE = 10
# Each bound is at least the interval's width over this from zero, as past bias says little of the next.
_LEAST_SIDE = 3


def error_bounds(errors: Array, level: float, independent: float) -> tuple[float, float]:
    """Bounds around zero that should hold a share `level` of new errors like the given ones.

    Errors of one day, or of overlapping forecasts, move together: `independent` says how many separate draws
    they are worth. The sample's quantiles are widened as Student's t widens the normal's for so few draws,
    and a sample too small to show its tails gets the bounds of that t.
    """
    tail = (1 - level) / 2
    draws = max(min(independent, len(errors)), 2)
    t_value = student.ppf(1 - tail, draws) * math.sqrt(1 + 1 / draws)
    if len(errors) * tail < 1:
        half_width = t_value * math.sqrt(np.mean(np.square(errors)))
        return -half_width, half_width
    low, high = (
        np.quantile(errors, [tail, 1 - tail], method="weibull") * t_value / student.ppf(1 - tail, math.inf)
    )
    min_half_width = (high - low) / _LEAST_SIDE
    return float(min(low, -min_half_width)), float(max(high, min_half_width))


def combining_weights(forecasts: Array, actual: Array) -> Floats:
    """Weights that sum to 1 and make the mean of `forecasts` (models, cells) close to `actual` (cells,).

    Models are added greedily, with replacement, which overfits less than an exact optimum (Caruana et al.
    2004). Ties go to the first model.
    """
    picks, total = np.zeros(len(forecasts)), np.zeros(len(actual))
    best, weights = math.inf, picks
    for size in range(1, _ENSEMBLE_SIZE + 1):
        errors = np.abs((total + forecasts) / size - actual).sum(axis=1)
        pick = int(np.argmin(errors))
        picks[pick] += 1
        total += forecasts[pick]
        if errors[pick] < best * (1 - 1e-9):
            best, weights = errors[pick], picks / size
    return weights
