"""A mixture of Poisson profiles, in which each series has a size of its own."""

import numpy as np
from scipy.special import logsumexp, xlogy

from ridership.runtime.arrays import Floats

_STARTS, _MOST_STEPS, _TOLERANCE = 4, 200, 1e-3  # The last is in log-likelihood; only the ranking matters.
_MOST_CLUSTERS = 8  # As many as a reader can tell apart.
_PRIOR_RIDERS = 0.1  # Added to each cell of a profile, so that no count is impossible.


def profile_scores(counts: Floats, exposure: Floats, profiles: Floats) -> Floats:
    """The log-likelihood (series, clusters) of counts (series, cells) given their sum, up to a constant."""
    return np.asarray(counts @ np.log(profiles).T - xlogy(counts.sum(axis=1)[:, None], exposure @ profiles.T))


def poisson_clusters(counts: Floats, exposure: Floats, size: int | None, rng: np.random.Generator) -> Floats:
    """Each series' probability of each cluster. Without a `size`, clusters are added while BIC gains."""
    best, least = np.ones((len(counts), 1)), np.inf
    for clusters in [min(size, len(counts))] if size else range(1, min(_MOST_CLUSTERS, len(counts)) + 1):
        starts = (rng.dirichlet(np.ones(clusters), len(counts)) for _ in range(_STARTS))
        fit, membership = max((_run_em(counts, exposure, s) for s in starts), key=lambda found: found[0])
        if (bic := clusters * counts.shape[1] * np.log(counts.sum()) - 2 * fit) >= least:
            break
        best, least = membership, bic
    return best


def _run_em(counts: Floats, exposure: Floats, membership: Floats) -> tuple[float, Floats]:
    profiles, fit = np.ones((membership.shape[1], counts.shape[1])), -np.inf
    for _ in range(_MOST_STEPS):
        sizes = membership * counts.sum(axis=1, keepdims=True) / (exposure @ profiles.T)
        profiles = (membership.T @ counts + _PRIOR_RIDERS) / (sizes.T @ exposure + _PRIOR_RIDERS)
        scores = profile_scores(counts, exposure, profiles) + np.log(membership.mean(axis=0) + 1e-12)
        totals = logsumexp(scores, axis=1, keepdims=True)
        before, fit, membership = fit, float(totals.sum()), np.exp(scores - totals)
        if fit - before < _TOLERANCE:
            break
    return fit, membership
