"""The filter, the smoother and the derivatives, against dense algebra and finite differences."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

from ridership.models.structural.estimation import VarianceSearch, maximise_likelihood, student_bound_term
from ridership.models.structural.smoothing import StateSmoother
from ridership.models.structural.state_space import DisturbanceSmoother, KalmanFilter
from tests.models.structural.oracle import dense, part, random_system

CASES = [(0, 0.0), (1, 0.0), (2, 3.0)]


@pytest.mark.parametrize(("seed", "prior"), CASES)
def test_likelihood_is_the_dense_one(seed, prior):
    problem = random_system(seed, prior=prior)
    assert_allclose(KalmanFilter(*problem).log_likelihood, dense(*problem).log_likelihood, rtol=1e-10)


@pytest.mark.parametrize(("seed", "prior"), CASES)
def test_parts_and_their_sums_have_the_dense_posterior(seed, prior):
    problem = random_system(seed, prior=prior)
    smoothed, exact, random = StateSmoother(*problem), dense(*problem), np.random.default_rng(seed)
    rows, bounds = np.array([0, 3, 4, 5, 11, 20, 21, 30, 39]), np.array([0, 1, 5, 9])
    for _ in range(6):
        masks, weights = random.random((2, 5)) < 0.5, random.uniform(1, 2, len(rows))
        reading = part(problem[0], *masks)
        covariance = reading @ exact.covariance @ reading.T
        assert_allclose(smoothed.mean(*masks), reading @ exact.mean, atol=1e-9)
        assert_allclose(smoothed.variance(*masks), covariance.diagonal(), atol=1e-9)
        weighted = covariance[np.ix_(rows, rows)] * np.outer(weights, weights)
        each, whole = smoothed.sum_variances(*masks, rows, weights, bounds, bounds[[0, -1]])
        assert_allclose(each, [weighted[a:b, a:b].sum() for a, b in pairwise(bounds)], atol=1e-8)
        assert_allclose(whole, weighted.sum(), atol=1e-8)


@pytest.mark.parametrize(("seed", "prior"), CASES)
def test_gradient_matches_finite_differences(seed, prior):
    system, variances, weights = random_system(seed, prior=prior)
    up, down = (
        np.array(
            [dense(system, variances * np.exp(step), weights).log_likelihood for step in side * np.eye(5)]
        )
        for side in (1e-5, -1e-5)
    )
    assert_allclose(
        DisturbanceSmoother(KalmanFilter(system, variances, weights)).gradient(),
        (up - down) / 2e-5,
        atol=1e-6,
    )


def test_expected_squares_of_the_noise_are_the_dense_ones():
    system, variances, _ = problem = random_system(3)
    exact, reading = dense(*problem), part(system, np.ones(5), np.ones(5))
    squares = (system.data[:, 0] - reading @ exact.mean) ** 2 + np.diag(
        reading @ exact.covariance @ reading.T
    )
    scale = system.shape[:, -1] * variances[-1] + system.known[:, -1]
    assert_allclose(
        DisturbanceSmoother(KalmanFilter(*problem)).noise_squares()[system.seen],
        (squares / scale)[system.seen],
    )


def search(variances, method="newton", weights=None, greatest=100.0):
    return VarianceSearch(variances, np.full(5, 1e-10), np.ones(5) * greatest, weights, method, 400, 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_newton_reaches_the_bounded_optimum_of_a_general_optimiser(seed):
    system, variances, _ = random_system(seed, times=120)
    greatest = np.array([100, 100, 100, 0.05, 100])
    found = maximise_likelihood(system, search(variances, greatest=greatest))
    peer = minimize(
        lambda v: -KalmanFilter(system, v, np.ones(120)).log_likelihood,
        np.minimum(variances, greatest),
        bounds=[(1e-10, bound) for bound in greatest],
    )
    assert found.converged
    assert (found.variances <= greatest).all()
    assert found.path[-1] > -peer.fun - 1e-4


@pytest.mark.parametrize("robust", [False, True])
def test_em_climbs_at_every_step_and_stays_at_the_optimum(robust):
    system, variances, _ = random_system(5, times=120)
    weights = np.ones(120) if robust else None
    em, newton = (
        maximise_likelihood(system, search(variances, method, weights)) for method in ("em", "newton")
    )
    assert (np.diff(em.path) > 0).all()
    assert em.path[-1] < newton.path[-1] + 1e-6
    again = maximise_likelihood(system, search(newton.variances, "em", newton.weights if robust else None))
    assert_allclose(again.variances, newton.variances, rtol=1e-3)


def test_the_student_bound_is_the_student_density_when_the_noise_is_known():
    noise = np.array([0.0, 0.7, -12.0])
    weights = 5 / (4 + noise**2)
    bound = stats.norm.logpdf(noise, scale=weights**-0.5).sum() + student_bound_term(weights)
    assert bound == pytest.approx(stats.t.logpdf(noise, 4).sum())
