import numpy as np
import pytest

from ridership.models.switching import memberships
from ridership.models.switching.paper_methods import METHODS, fit_paper_method
from tests.models.switching.oracle import enumerated_memberships, least_squares, random_sample


def costs_of(sample, segments, spread):
    return np.random.default_rng(1).lognormal(0, spread, (segments, len(sample)))


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("segments", [1, 2, 3, 4])
def test_likelihood_memberships_equal_enumeration(segments, ties):
    sample = random_sample(segments, ties=ties)
    costs = costs_of(sample, segments, 1.0)
    expected, best = enumerated_memberships(sample, costs, lambda total: np.exp(total.min() - total))
    np.testing.assert_allclose(memberships.likelihood_memberships(sample, costs), expected, atol=1e-12)
    assert tuple(memberships.best_edges(sample, costs)) == best


@pytest.mark.parametrize("power", [0.2, 1.0, 2.0, 20.0])
@pytest.mark.parametrize(("segments", "ties", "spread"), [(2, False, 1), (3, True, 1), (4, False, 5)])
def test_fuzzy_memberships_equal_enumeration(segments, ties, spread, power):
    sample = random_sample(segments, ties=ties)
    costs = costs_of(sample, segments, spread)
    expected, _ = enumerated_memberships(sample, costs, lambda total: (total / total.min()) ** -power)
    np.testing.assert_allclose(memberships.fuzzy_memberships(sample, costs, power), expected, atol=1e-7)


def test_fuzzy_memberships_do_not_depend_on_the_batches(monkeypatch):
    sample = random_sample(0)
    costs = costs_of(sample, 3, 1.0)
    whole = memberships.fuzzy_memberships(sample, costs, 1.0)
    monkeypatch.setattr(memberships, "_CELLS_A_PASS", 200)
    np.testing.assert_allclose(memberships.fuzzy_memberships(sample, costs, 1.0), whole, atol=1e-12)


def enumerating_method(sample, name, iterations):
    """The five algorithms, written out over all sets of switch points."""
    design, y = sample.rows[:, :-1], sample.rows[:, -1]
    z, weights = enumerated_memberships(sample, np.zeros((3, len(y))), np.ones_like)[0], 1.0
    for _ in range(iterations):
        shares = z**2 if name.startswith("fc") else z
        lines = np.array([least_squares(sample.rows, row)[0] for row in shares * weights])
        sizes = np.abs(y - lines @ design.T)
        moment = sizes if name.endswith("l") else weights * sizes**2
        spread = np.average(moment, axis=1, weights=shares)[:, None]
        weights = {"n": 1.0, "l": 1 / sizes, "t": 2 / (1 + sizes**2 / spread)}[name[-1]]
        if name.startswith("fc"):
            z, edges = enumerated_memberships(
                sample, sizes**2 if name == "fcn" else sizes, lambda total: 1 / total
            )
        else:
            costs = (moment / spread + np.log(spread)) / (2 if name == "emn" else 1)
            z, edges = enumerated_memberships(sample, costs, lambda total: np.exp(total.min() - total))
    return lines, edges


@pytest.mark.parametrize("name", METHODS)
def test_each_method_equals_its_enumerating_twin(name):
    sample = random_sample(5, n=24, min_size=5, ties=True)
    fit = fit_paper_method(sample, 3, METHODS[name], fuzziness=2.0, tol=1e-300, max_iter=5)
    lines, edges = enumerating_method(sample, name, 5)
    np.testing.assert_allclose(fit.lines, lines, atol=1e-4)
    assert tuple(fit.edges) == edges
