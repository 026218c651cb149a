import numpy as np
import pytest

from ridership.models.switching import continuous, losses, search
from ridership.models.switching.intervals import variance_inflation
from ridership.models.switching.least_squares import RSS, fit_line, sweep
from ridership.models.switching.sample import SortedSample
from tests.models.switching.oracle import all_edges, least_squares, random_sample, squared_error


@pytest.mark.parametrize("predictors", [1, 3])
def test_sweeps_equal_least_squares_in_both_directions(predictors):
    rows, weights = random_sample(0, 30, predictors).rows, np.random.default_rng(0).random(30)
    forward, backward = np.empty((2, 31, 6))
    sweep(rows, weights, 0, 30, forward)
    sweep(rows, weights, 30, 0, backward)
    for edge in range(6, 25):
        assert forward[edge, RSS] == pytest.approx(least_squares(rows[:edge], weights[:edge])[1])
        assert backward[edge, RSS] == pytest.approx(least_squares(rows[edge:], weights[edge:])[1])
    line, residuals = fit_line(rows, weights)
    np.testing.assert_allclose(line, least_squares(rows, weights)[0])
    np.testing.assert_allclose(residuals, rows[:, -1] - rows[:, :-1] @ line, atol=1e-12)


@pytest.mark.parametrize(("predictors", "ties"), [(1, False), (1, True), (2, False)])
def test_search_equals_enumeration(predictors, ties):
    sample = random_sample(3, 22, predictors, min_size=4, ties=ties)
    weights = np.random.default_rng(0).random(22)
    for count, edges in enumerate(search.best_segmentations(sample, weights, 4), start=1):
        assert tuple(edges) == min(all_edges(sample, count), key=lambda e: squared_error(sample, weights, e))


def test_candidates_find_what_the_full_search_does(monkeypatch):
    rng, x = np.random.default_rng(0), np.linspace(-1, 1, 1500)
    cuts = np.arange(1, 13) * 113 + rng.integers(-40, 40, 12)
    y = np.searchsorted(cuts, np.arange(1500), side="right") % 2 + 0.15 * rng.standard_normal(1500)
    sample = SortedSample(np.column_stack([np.ones(1500), x, y]), x, 10)
    pruned = search.best_segmentations(sample, np.ones(1500), 13)[-1]
    monkeypatch.setattr(search, "_EXACT", 2000)
    np.testing.assert_array_equal(pruned, search.best_segmentations(sample, np.ones(1500), 13)[-1])
    np.testing.assert_array_equal(pruned[1:-1], cuts)


def test_knot_profile_equals_a_refit_at_each_place():
    sample, weights = random_sample(1, 40, predictors=2, min_size=4), np.random.default_rng(0).random(40)
    places, rss = continuous.knot_profile(sample, weights, np.array([0.7]))
    for place, value in zip(places[::20], rss[::20], strict=True):
        hinges = np.maximum(sample.x[:, None] - [place, 0.7], 0)
        assert value == pytest.approx(least_squares(np.hstack([hinges, sample.rows]), weights)[1])


@pytest.mark.parametrize("loss", [losses.contaminated, losses.normal, losses.laplace, losses.cauchy])
def test_weights_are_the_slope_of_the_loss_in_the_squared_residual(loss):
    z = np.array([0.3, 1.0, 2.5, 3.5, 30.0])
    slope = (loss(np.sqrt(z**2 + 1e-6))[0] - loss(np.sqrt(z**2 - 1e-6))[0]) / 2e-6
    np.testing.assert_allclose(loss(z)[1], slope, rtol=1e-4)


def test_variance_inflation_is_that_of_the_covariance_matrix():
    covariance = 0.7 ** np.abs(np.subtract.outer(np.arange(9), np.arange(9)))
    np.testing.assert_allclose(variance_inflation(0.7, np.array([1.0, 9.0])), [1, covariance.sum() / 9])
