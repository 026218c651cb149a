import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from ridership.models.synthetic_control import donors
from ridership.models.synthetic_control.gap_process import GapProcess, _Conditional
from ridership.models.synthetic_control.placebos import ControlGroup, PlaceboTest
from ridership.models.synthetic_control.window import CountGrid, Window


def weekly(stations, weeks, seed):
    """Simulated stations that share large shocks, and each drift and scatter on their own."""
    random = np.random.default_rng(seed)
    own = random.normal(0, 0.004, (stations, weeks)).cumsum(axis=1) + random.normal(
        0, 0.02, (stations, weeks)
    )
    return random.poisson(20_000 * np.exp(own + random.normal(0, 0.2, weeks))).astype(float)


def group_of(riders, first, size):
    during, others = np.arange(riders.shape[1]) >= first, np.arange(len(riders)) > 0
    window = Window(CountGrid(riders, np.zeros(riders.shape[1], int), 7.0), during, others, use_after=False)
    return ControlGroup(window, np.array([0]), size)


def test_weights_solve_the_constrained_ridge_problem():
    random = np.random.default_rng(0)
    differences = random.normal(size=(8, 30)) + np.arange(8)[:, None] * random.normal(size=30)
    rows = random.dirichlet(np.ones(30))
    penalty = donors._RIDGE * (differences**2 @ rows).min()
    oracle = minimize(
        lambda w: (w @ differences) ** 2 @ rows + penalty * w @ w,
        np.full(8, 1 / 8),
        bounds=[(0, 1)] * 8,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert (oracle.x < 1e-9).any()
    assert_allclose(donors.simplex_ridge(differences, rows), oracle.x, atol=1e-5)


def test_the_gap_is_conditioned_as_by_dense_inversion():
    years = np.arange(-70, 12) / 52
    window, noise = (years >= 0) & (years < 0.1), np.linspace(1, 2, 82)
    known = ~window & (np.arange(82) % 9 > 0)
    process = GapProcess(years, window)
    found, joint = _Conditional(process, known, noise), process.covariance + np.diag(noise)
    gain = joint[window][:, known] @ np.linalg.inv(joint[known][:, known])
    assert_allclose(found.gain, gain, atol=1e-9)
    assert_allclose(found.covariance, joint[window][:, window] - gain @ joint[known][:, window], atol=1e-8)
    # The last rolling error is that of the sum of the last six known blocks, given those before them.
    past, origin = joint[known][:, known], found.before - 6
    error = np.zeros(known.sum())
    error[origin : found.before] = 1
    error[:origin] = -np.linalg.solve(past[:origin, :origin], past[:origin] @ error)
    assert_allclose(found.rolling_errors[0][-1], error / np.sqrt(error @ past @ error), atol=1e-9)


@pytest.mark.parametrize("size", [0, 5, 19, 99])
def test_the_p_value_and_the_interval_agree(size):
    test = PlaceboTest(np.random.default_rng(0).normal(size=size), 0.95)
    assert test.p_value(1.001 * test.critical) <= 0.05 < test.p_value(-0.999 * test.critical)


def test_intervals_cover():
    """With placebos from earlier dates as well, and from other stations alone."""
    covered = []
    for seed in range(80):
        group = group_of(weekly((4, 10)[seed % 2], 50, seed), 42, 9)
        covered.append(abs(group.fit(0)[1].z) <= group.test(np.array([0]), 0.8).critical)
    assert 0.68 < np.mean(covered) < 0.92


@pytest.mark.parametrize("stations", [4, 30])
def test_only_the_control_with_an_upset_is_dropped(stations):
    riders = weekly(stations, 80, 1)
    riders[2, 70:] *= 1.6
    group = group_of(riders, 70, 39)
    assert np.flatnonzero(~group.donors).tolist() == [0, 2]
    assert abs(group.fit(0)[1].error) < 0.04
