"""The negative binomial observation, against a general optimiser on the dense posterior."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import nbinom

from ridership.models.structural.seasons import TERMS, TREND
from ridership.models.structural.settings import ADAPTIVE, Regressor
from ridership.models.structural.small_counts import fit_counts, fit_pool

UNCAPPED = replace(ADAPTIVE, noise="gaussian")


def days(number):
    return pd.date_range("2022-01-03", periods=number)


def test_the_fit_is_the_mode_of_the_dense_posterior_and_its_error_that_of_laplace():
    rng, event = np.random.default_rng(0), (np.arange(90) // 10 == 2).astype(float)
    counts = rng.poisson(np.where(np.arange(90) < 50, 0.7, 4) * 0.6**event).astype(float)
    counts[[5, 6, 70]] = np.nan
    fit = fit_counts(counts, days(90), "D", [Regressor(event)], UNCAPPED)
    (level_variance, dispersion), seen = fit.estimate.variances, ~np.isnan(counts)
    columns = np.hstack([fit.design.columns, np.tri(90)[:, 1:] * np.sqrt(level_variance)])
    prior = np.r_[fit.design.prior, np.ones(89)]

    def loss(weights):
        means = np.exp(columns[seen] @ weights)
        likelihood = nbinom.logpmf(counts[seen], 1 / dispersion, 1 / (1 + dispersion * means)).sum()
        slope = columns[seen].T @ ((counts[seen] - means) / (1 + dispersion * means))
        return prior @ weights**2 / 2 - likelihood, prior * weights - slope

    signal = columns @ minimize(loss, np.zeros(len(prior)), jac=True, tol=1e-8).x
    information = columns.T * (seen / (np.exp(-signal) + dispersion)) @ columns + np.diag(prior)
    assert (counts == 0).sum() > 20
    assert level_variance > 1e-4, "the level must be let follow its shift"
    np.testing.assert_allclose(fit.signal, signal, atol=2e-3)
    variances = np.diag(columns @ np.linalg.solve(information, columns.T))
    np.testing.assert_allclose(fit.sd(*fit.all_terms), np.sqrt(variances), rtol=0.02)


def test_a_stop_borrows_the_holiday_that_its_own_counts_cannot_show():
    rng, holiday = np.random.default_rng(1), (np.arange(350) % 70 == 30).astype(float)
    counts = rng.poisson(0.3 * 0.4**holiday, (400, 350)).astype(float)
    inputs = days(350), "D", [Regressor(holiday, "holiday")], ADAPTIVE
    pool = fit_pool(counts, *inputs)
    fits = [fit_counts(own, *inputs, pool) for own in counts[:12]]
    assert all(0.25 < np.exp(fit.coefficient(len(TERMS))[0]) < 0.6 for fit in fits)
    assert sum(fit.riders(fit.signal).sum() for fit in fits) == pytest.approx(counts[:12].sum(), rel=0.02)


def test_the_pool_measures_how_far_its_stops_stray():
    rng = np.random.default_rng(2)
    logs = rng.normal(0, 1e-4**0.5, (300, 400)).cumsum(axis=1)
    counts = rng.poisson(4 * np.exp(logs) * rng.gamma(10, 0.1, logs.shape)).astype(float)
    pool = fit_pool(counts, days(400), "D", [], ADAPTIVE)
    assert pool.dispersion == pytest.approx(0.1, rel=0.15)
    assert pool.level_variance == pytest.approx(1e-4, rel=0.4)


def test_one_crowd_does_not_lift_the_level():
    counts = np.random.default_rng(3).poisson(1, 200).astype(float)
    counts[100] = 500
    fit = fit_counts(counts, days(200), "D", [], ADAPTIVE)
    assert np.exp(fit.mean(TREND)).max() < 1.3
