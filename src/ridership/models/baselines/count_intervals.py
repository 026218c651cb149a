"""Prediction intervals in whole riders, from the negative binomial distribution."""

import numpy as np
from scipy.stats import nbinom

from ridership.runtime.arrays import Array, Floats

_LEAST_DISPERSION = 0.01  # A forecast's mean is never known to better than about 10%.
_STEPS_AN_E = 100  # Means are rounded to 1% on the log scale, so that each quantile is computed once.


def fit_dispersion(means: Array, counts: Array) -> float:
    """The d in variance = mean + d mean², by moments. Cells with a NaN are left out."""
    known = ~np.isnan(means + counts)
    means, counts = means[known].astype(float), counts[known].astype(float)
    return max(float(((counts - means) ** 2 - counts).sum() / (means @ means + 1)), _LEAST_DISPERSION)


def count_interval(means: Array, dispersion: Floats | float, level: float) -> tuple[Floats, Floats]:
    """Whole bounds that hold the mean, and the count with at least the probability `level`; NaN stays."""
    steps = np.rint(np.log(np.fmax(means, 1e-4)) * _STEPS_AN_E).astype(np.int64)
    table, size = np.exp(np.arange(steps.min(), steps.max() + 1) / _STEPS_AN_E), 1 / dispersion
    tails = [[0.5 - level / 2], [0.5 + level / 2]]
    lower, upper = nbinom.ppf(tails, size, size / (size + table))[:, steps - steps.min()]
    return np.minimum(lower, np.floor(means)), np.maximum(upper, np.ceil(means))
