"""How the search ranks local optima.

On small panels the highest one often spends a segment on a few chance cells, or cuts a large cluster at
random. A handicap of a few units of log-likelihood, shaped like a prior, lets a plain optimum win such near
ties. It never enters EM, and is lost in the differences between optima of a real network.
"""

import numpy as np

from ridership.models.mixture.em import EMResult
from ridership.models.mixture.gate import change_points
from ridership.models.mixture.parameters import MixtureParameters
from ridership.runtime.arrays import Floats

_MOST_PARAMETERS = 30


def merit(fit: EMResult) -> float:
    """The log-likelihood less the handicaps."""
    model = fit.parameters
    # BIC's penalty on each cluster's own stations: a spare cluster is better kept small.
    cost = min(model.coef[0].size + 3 * model.n_segments, _MOST_PARAMETERS) / 2
    sizes = cost * np.log(np.maximum(fit.membership.sum(axis=0), 1))
    return float(fit.log_likelihood - handicaps(model).sum() - sizes.sum())


def handicaps(model: MixtureParameters) -> Floats:
    """Each cluster's handicap for steep gates, brief segments and unequal variances, shape (K,)."""
    borders = np.pad(change_points(model.slopes, model.crossings), ((0, 0), (1, 1)), constant_values=(0, 1))
    lengths = np.diff(borders) + 0.005
    spreads = np.log(np.diagonal(model.covariance, axis1=2, axis2=3)).mean(axis=2)
    usual = np.average(spreads, axis=1, weights=lengths, keepdims=True)
    oddness = 2 * (spreads - usual) ** 2 - 2 * np.log(lengths)
    return np.asarray(np.log(model.slopes).sum(axis=1) + oddness.sum(axis=1))
