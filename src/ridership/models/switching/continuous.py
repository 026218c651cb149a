"""Continuous piecewise-linear regression, in which only the first predictor's slope changes at the knots."""

from dataclasses import dataclass

import numpy as np

from ridership.models.switching.least_squares import fit_line
from ridership.models.switching.losses import Loss
from ridership.models.switching.sample import SortedSample
from ridership.runtime.arrays import Bools, Floats, Ints

# Evenly spaced candidates for a knot, besides the observed x, so that wide gaps are covered; a rule of thumb.
_GRID = 500
# The most rounds of reweighting, which bounds the time.
_ROUNDS = 30
# The rounds in which each knot is searched for everywhere, which is costly; a rule of thumb.
_GLOBAL_ROUNDS = (0, 2, 5)
# Reweighting stops when no residual moves by this many scales; a convention.
_TOLERANCE = 1e-4
# The most steps in one round; a rule of thumb.
_GAUSS_NEWTON_STEPS = 5


@dataclass(frozen=True, eq=False)
class ContinuousFit:
    """A continuous piecewise-linear fit.

    Attributes:
        knots: Where it bends, in order.
        coefficients: Those of its first segment, then the change of slope at each knot.
        residuals: Shape (points,).
        rss: The weighted sum of their squares.
    """

    knots: Floats
    coefficients: Floats
    residuals: Floats
    rss: float

    def lines(self) -> Floats:
        """The coefficients of each segment, shape (segments, q)."""
        first, slope_changes = np.split(self.coefficients, [len(self.coefficients) - len(self.knots)])
        lines = np.tile(first, (len(slope_changes) + 1, 1))
        lines[1:, 0] -= np.cumsum(slope_changes * self.knots)
        lines[1:, 1] += np.cumsum(slope_changes)
        return lines


def edges_at(sample: SortedSample, knots: Floats) -> Ints:
    """The segments that knots make. A point on a knot starts the new one."""
    return np.concatenate([[0], np.searchsorted(sample.x, knots), [len(sample)]])


def knots_at(sample: SortedSample, edges: Ints) -> Floats:
    """Knots halfway across the gaps between segments."""
    return (sample.x[edges[1:-1] - 1] + sample.x[edges[1:-1]]) / 2


def fit_at_knots(sample: SortedSample, weights: Floats, knots: Floats) -> ContinuousFit:
    """Weighted least squares with the knots held."""
    coefficients, residuals = fit_line(_with_columns(sample, _hinges(sample, knots)), weights)
    return ContinuousFit(knots, coefficients, residuals, float(weights @ residuals**2))


def add_knot(sample: SortedSample, weights: Floats, fewer: ContinuousFit, edges: Ints) -> ContinuousFit:
    """The better of two fits with one more knot: the best addition to `fewer`, and knots at `edges`."""
    starts = [knots_at(sample, edges)]
    places, rss = knot_profile(sample, weights, fewer.knots)
    if len(places):
        starts.append(np.sort(np.append(fewer.knots, places[rss.argmin()])))
    return min(
        (_gauss_newton(sample, weights, fit_at_knots(sample, weights, k)) for k in starts),
        key=lambda f: f.rss,
    )


def fit_robustly(
    sample: SortedSample, weights: Floats, knots: Floats, loss: Loss, scale: float
) -> ContinuousFit:
    """Minimise a loss by iteratively reweighted least squares, moving the knots locally and globally."""
    fit = fit_at_knots(sample, weights, knots)
    for iteration in range(_ROUNDS):
        before = fit.residuals
        weights = loss(before / scale)[1]
        fit = fit_at_knots(sample, weights, fit.knots)
        for k in range(len(knots) if iteration in _GLOBAL_ROUNDS else 0):
            others = np.delete(fit.knots, k)
            places, rss = knot_profile(sample, weights, others)
            if len(places) and rss.min() < fit.rss * (1 - 1e-9):
                fit = fit_at_knots(sample, weights, np.sort(np.append(others, places[rss.argmin()])))
        fit = _gauss_newton(sample, weights, fit)
        if np.abs(fit.residuals - before).max() < _TOLERANCE * scale:
            break
    return fit


def knot_profile(sample: SortedSample, weights: Floats, knots: Floats) -> tuple[Floats, Floats]:
    """The valid places of one more knot, and the weighted squared error with it at each.

    All the products of a new hinge with the other columns are running sums, so one pass serves every place.
    """
    places = np.union1d(sample.x, np.linspace(sample.x[0], sample.x[-1], _GRID))
    places = places[_valid_places(sample, knots, places)]
    roots = np.sqrt(weights)
    rows = _with_columns(sample, _hinges(sample, knots)) * roots[:, None]
    basis = np.linalg.qr(rows[:, :-1])[0]
    residuals = rows[:, -1] - basis @ (basis.T @ rows[:, -1])
    columns = np.column_stack([basis, residuals, rows[:, :2]])
    first = np.searchsorted(sample.x, places)
    level, slope = (np.cumsum((columns * rows[:, j, None])[::-1], axis=0)[::-1][first] for j in (0, 1))
    products = slope - places[:, None] * level
    own = products[:, -1] - places * products[:, -2]
    unexplained = np.maximum(own - (products[:, :-3] ** 2).sum(axis=1), 1e-12 * np.abs(own) + 1e-300)
    return places, residuals @ residuals - products[:, -3] ** 2 / unexplained


def _valid_places(sample: SortedSample, knots: Floats, places: Floats) -> Bools:
    """Whether a knot at each place would leave valid segments on both sides."""
    edges, cuts = edges_at(sample, knots), np.searchsorted(sample.x, places)
    segment = np.searchsorted(knots, places)
    return np.asarray(
        (cuts >= sample.earliest_stop[edges[segment]]) & (sample.earliest_stop[cuts] <= edges[segment + 1])
    )


def _gauss_newton(sample: SortedSample, weights: Floats, fit: ContinuousFit) -> ContinuousFit:
    """Move all knots at once by Gauss-Newton steps, for as long as the error falls."""
    count = len(fit.knots)
    for _ in range(_GAUSS_NEWTON_STEPS if count else 0):
        hinges = _hinges(sample, fit.knots)
        steps = sample.rows[:, :1] * (hinges > 0)
        slope_changes, jumps = fit_line(_with_columns(sample, hinges, steps), weights)[0][
            -2 * count :
        ].reshape(2, -1)
        shift = np.divide(-jumps, slope_changes, out=np.zeros(count), where=np.abs(slope_changes) > 1e-9)
        trials = (fit.knots + share * shift for share in (1.0, 0.5, 0.1))
        moved = (fit_at_knots(sample, weights, knots) for knots in trials if _valid(sample, knots))
        better = next((trial for trial in moved if trial.rss < fit.rss * (1 - 1e-9)), None)
        if better is None:
            break
        fit = better
    return fit


def _valid(sample: SortedSample, knots: Floats) -> bool:
    edges = edges_at(sample, knots)
    return bool((edges[1:] >= sample.earliest_stop[edges[:-1]]).all())


def _hinges(sample: SortedSample, knots: Floats) -> Floats:
    return sample.rows[:, :1] * np.maximum(sample.x[:, None] - knots, 0.0)


def _with_columns(sample: SortedSample, *columns: Floats) -> Floats:
    return np.ascontiguousarray(np.hstack([sample.rows[:, :-1], *columns, sample.rows[:, -1:]]))
