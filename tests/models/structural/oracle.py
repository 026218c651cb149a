"""Random systems, their posterior by dense algebra, and simulated series."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ridership.models.structural.state_space import StateSpaceModel

WEEK = np.log([1.1, 1.2, 1.2, 1.2, 1.15, 0.7, 0.5]) - np.log([1.1, 1.2, 1.2, 1.2, 1.15, 0.7, 0.5]).mean()


def random_system(seed, times=40, prior=0.0):
    """A level, a sparse walk, two walks that share a variance and a decaying state; variances; weights."""
    random = np.random.default_rng(seed)
    sparse = 1.0 * (np.arange(times) % 9 > 5)
    loadings = np.column_stack([np.ones(times), sparse, random.normal(size=(times, 2)), np.ones(times)])
    seen = random.random(times) > 0.2
    data = np.column_stack([seen * random.normal(size=times), loadings[:, :4], random.normal(size=times)])
    shape, known = random.uniform(0.5, 2, (2, times, 6))
    known *= 0.05 * (random.random(known.shape) < 0.2)
    shape[0, :4] = known[0, :4] = 0
    priors, decay = np.array([0, 0, prior, 0, prior], dtype=float), np.array([1, 1, 1, 1, 0.7])
    system = StateSpaceModel(data, seen, priors, loadings, decay, np.array([0, 1, 2, 2, 3, 4]), shape, known)
    return system, random.uniform(0.02, 0.5, 5), random.uniform(0.3, 1.2, times)


def dense(system, variances, weights):
    """The likelihood, and the posterior of the coefficients followed by each state's path."""
    times, size = system.loadings.shape
    total = system.shape * variances[system.group] + system.known
    lags = np.subtract.outer(np.arange(times), np.arange(times))
    carries = [np.tril(decay ** np.abs(lags)) for decay in system.decay]
    paths = block_diag(*(carry * total[:, i] @ carry.T for i, carry in enumerate(carries)))
    reading = np.hstack([np.diag(system.loadings[:, i]) for i in range(size)])[system.seen]
    y, x = system.data[system.seen, 0], system.data[system.seen, 1:]
    inverse = np.linalg.inv(reading @ paths @ reading.T + np.diag((total[:, -1] / weights)[system.seen]))
    uncertainty = np.linalg.inv(x.T @ inverse @ x + np.diag(system.prior))
    coefficients = uncertainty @ x.T @ inverse @ y
    residual, gain = y - x @ coefficients, paths @ reading.T @ inverse
    misfit = residual @ inverse @ residual + system.prior @ coefficients**2
    volume = (
        sum(np.linalg.slogdet(m)[1] for m in (inverse, uncertainty))
        + np.log(system.prior[system.prior > 0]).sum()
    )
    response = np.vstack([np.eye(x.shape[1]), -gain @ x])
    given = block_diag(0 * uncertainty, paths - gain @ reading @ paths)
    return SimpleNamespace(
        log_likelihood=0.5 * (volume - misfit - len(y) * np.log(2 * np.pi)),
        mean=np.r_[coefficients, gain @ residual],
        covariance=given + response @ uncertainty @ response.T,
    )


def part(system, regressors, states):
    """What takes the vector of `dense` to a part of the series, shape (T, p + k T)."""
    paths = [np.diag(system.loadings[:, i] * chosen) for i, chosen in enumerate(states)]
    return np.hstack([system.data[:, 1:] * regressors, *paths])


def simulate(seed=0, days=900, level_sd=0.0, noise_sd=0.04):
    """Daily riders with a strike at 0.6, the strike as a regressor, and the true components."""
    random = np.random.default_rng(seed)
    times, steps = pd.date_range("2018-01-01", periods=days), np.arange(days)
    events = pd.DataFrame({"strike": 1.0 * (np.abs(steps - 0.6 * days) < 8)}, times)
    truth = {
        "trend": 9 + 1e-4 * steps + random.normal(0, level_sd, days).cumsum(),
        "weekly": WEEK[times.day_of_week],
        "yearly": 0.1 * np.cos(2 * np.pi * steps / 365.25),
        "strike": np.log(0.6) * events["strike"],
        "residual": random.normal(0, noise_sd, days),
    }
    truth = pd.DataFrame(truth, times)
    return np.exp(truth.sum(axis=1)), events, truth
