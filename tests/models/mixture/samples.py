"""Random problems for the mixture's tests and benchmarks."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

from ridership.models.mixture.observations import as_observations
from ridership.models.mixture.parameters import MixtureParameters


def random_problem(seed, dimensions=1, clusters=3, segments=3, collinear=False):
    """Observations with gaps and every kind of covariate, and parameters unrelated to them."""
    rng = np.random.default_rng(seed)
    stations, times = 14, 70
    level = rng.normal(0, 1, (stations, 1, dimensions)) + (np.arange(times) > 40)[:, None]
    y = level + rng.normal(0, 1, (stations, times, dimensions))
    y[rng.random((stations, times)) < 0.15] = np.nan
    time = np.c_[rng.normal(size=times), np.arange(times) % 3 == 0]
    if collinear:
        time = np.c_[time, np.ones(times), 2 * time[:, 0], np.zeros(times), 1 - time[:, 1]]
    data = as_observations(y, rng.normal(size=(stations, 2)), time, rng.normal(size=(stations, times, 2)))
    root = rng.normal(0, 0.3, (clusters, segments, dimensions, dimensions))
    model = MixtureParameters(
        rng.dirichlet(np.full(clusters, 5)),
        rng.uniform(10, 200, (clusters, segments - 1)),
        np.sort(rng.uniform(0.2, 0.8, (clusters, segments - 1))),
        rng.normal(0, 0.1, (clusters, segments, data.n_coef, dimensions)),
        root @ root.mT + 2 * np.eye(dimensions),
    )
    return data, model


def autoregressive(rng, shape, memory):
    """Stationary noise of variance 1 along the last axis."""
    shocks = rng.normal(size=shape)
    shocks[..., 1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks)


def correlated_noise(rng, stations, times, shared=0.5, own=1.0, persistent=0.0):
    """Shocks that all stations share, each one's own autoregression, and a level of its own."""
    return (
        shared * autoregressive(rng, (1, times), 0.6)
        + own * autoregressive(rng, (stations, times), 0.5)
        + persistent * rng.normal(size=(stations, 1))
    )


def separated(seed, clusters, segments, stations=36, times=240):
    """Well-separated clusters and segments under correlated noise: y, a weekend dummy, and the labels."""
    rng = np.random.default_rng(seed)
    labels, weekend = np.arange(stations) % clusters, 1.0 * (np.arange(times) % 7 > 4)
    borders = (np.arange(1, segments) + rng.uniform(-0.25, 0.25, (clusters, segments - 1))) / segments
    jumps = rng.choice([-1, 1], borders.shape) * rng.uniform(3, 5, borders.shape)
    steps = expit(1000 * (np.linspace(0, 1, times) - borders[..., None]))
    means = (jumps[..., None] * steps).sum(axis=1) + 2.0 * rng.permutation(clusters)[:, None] * (
        1 - 2 * weekend
    )
    return means[labels] + correlated_noise(rng, stations, times), weekend, labels
