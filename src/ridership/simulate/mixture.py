"""The simulation of Moreau et al. (2023), section IV-B."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax

from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.errors import InputError

# Log-odds per span: a gate goes from 10% to 90% in a tenth of the span.
_SLOPE = 2 * np.log(9) / 0.1


@dataclass(frozen=True, eq=False)
class MixtureSample:
    """A draw from the regression mixture, and its truth.

    Attributes:
        y: The observations, shape (I,T).
        covariates: One of each kind, named as the arguments of `RegimeMixture.fit`.
        labels: Each station's cluster, shape (I,).
        segments: Each cell's segment, shape (I,T).
        weights: The clusters' proportions, shape (K,).
        change_points: In [0, 1], shape (K,S-1).
        slope: That of every gate's log-odds.
        intercept: Shape (K,S).
        coef: For the station, time and cell covariate, shape (K,S,3). The noise has variance 1.
    """

    y: Floats
    covariates: dict[str, Floats]
    labels: Ints
    segments: Ints
    weights: Floats
    change_points: Floats
    slope: float
    intercept: Floats
    coef: Floats


def regime_mixture(
    n_stations: int = 100,
    n_times: int = 100,
    *,
    n_clusters: int = 4,
    n_segments: int = 4,
    effect: float = 1.0,
    seed: int = 0,
) -> MixtureSample:
    """Draw random parameters of a `RegimeMixture`, then observations from them.

    Args:
        n_stations: How many stations, I.
        n_times: How many times, T.
        n_clusters: How many clusters, K. Their proportions are drawn from a Dirichlet with parameter 2.
        n_segments: How many segments each cluster has, S. Their lengths are drawn likewise.
        effect: The standard deviation of the covariates' coefficients.
        seed: The seed of every random draw.

    Examples:
        >>> import ridership as rs
        >>> sample = rs.simulate.regime_mixture(20, 50, n_clusters=2, n_segments=3)
        >>> sample.y.shape, sample.change_points.shape
        ((20, 50), (2, 2))
    """
    if min(n_stations, n_times, n_clusters, n_segments) < 1 or not effect >= 0:
        raise InputError("Simulate with sizes from 1, and an effect that is not negative.")
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet(np.full(n_clusters, 2.0))
    change_points = rng.dirichlet(np.full(n_segments, 2.0), n_clusters).cumsum(axis=1)[:, :-1]
    intercept = rng.standard_normal((n_clusters, n_segments))
    coef = effect * rng.standard_normal((n_clusters, n_segments, 3))
    shape = n_stations, n_times
    station, time, cell = (rng.standard_normal((*size, 1)) for size in ((n_stations,), (n_times,), shape))

    steps = _SLOPE * (np.linspace(0, 1, n_times)[:, None] - change_points[:, None])
    gate = np.exp(log_softmax(np.pad(steps, ((0, 0), (0, 0), (1, 0))).cumsum(axis=2), axis=2))
    labels = rng.choice(n_clusters, n_stations, p=weights)
    segments = (rng.random((*shape, 1)) > gate.cumsum(axis=2)[labels, :, :-1]).sum(axis=2)
    own = labels[:, None], segments
    effects = (coef[..., n][own] * x for n, x in enumerate((station, time.T, cell[..., 0])))
    y = intercept[own] + sum(effects) + rng.standard_normal(shape)
    covariates = {"station_covariates": station, "time_covariates": time, "cell_covariates": cell}
    return MixtureSample(
        y, covariates, labels, segments, weights, change_points, float(_SLOPE), intercept, coef
    )
