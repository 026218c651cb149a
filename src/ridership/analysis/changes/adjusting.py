"""Estimates of the known effects on log counts that changes of level cannot distort."""

from itertools import pairwise

import numpy as np

from ridership.models.switching.losses import cauchy_weights, truncated_sd
from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.order_statistics import running_median
from ridership.runtime.statistics import known_median, median, robust_scale

_WEEKS = 13  # Of the running median: a quarter, so that no run of holidays moves it.
_EFFECT = 0.2  # The prior deviation of an effect, in log riders. Without it, a crisis passes for one.
_LEAST_SCALE = 1e-4  # Log riders, for a series without noise.


def weekday_effects(logs: Floats) -> Floats:
    """The log of each day's usual share of an average day of its week; shape (days,), like `logs`.

    Running medians follow a pattern that changes, as weekends did in 2020, and keep the change sharp.
    """
    weeks = np.append(logs, [np.nan] * (-len(logs) % 7)).reshape(-1, 7)
    fullest = (seen := (~np.isnan(weeks)).sum(axis=1)) >= median(seen[seen > 0])
    usual = known_median((weeks - known_median(weeks, 1)[:, None])[fullest], 0)
    levels = known_median(weeks - np.where(np.isnan(usual), 0, usual), 1)
    deviations = weeks - levels[:, None] - np.outer(_growth(levels), np.arange(-3, 4) / 7)
    effects, counted = np.zeros_like(weeks), ~np.isnan(weeks).all(axis=0)
    for day in np.flatnonzero(counted):
        rows = np.flatnonzero(~np.isnan(deviations[:, day]))
        values = deviations[rows, day]
        if len(rows) > _WEEKS:
            effects[:, day] = np.interp(np.arange(len(weeks)), rows, running_median(values, _WEEKS // 2))
        else:
            effects[:, day] = median(values)
    effects -= np.log(np.exp(effects[:, counted]).mean(axis=1, keepdims=True))
    return effects.ravel()[: len(logs)]


def _growth(levels: Floats) -> Floats:
    """The growth within each week: the lesser of the changes on either side, so that a break is none."""
    changes = np.pad(np.nan_to_num(np.diff(levels)), 1, mode="reflect")
    return np.asarray(np.sort([changes[:-1], changes[1:], np.zeros(len(levels))], axis=0)[1])


def effects_from_changes(regressors: Floats, logs: Floats, lag: int) -> Floats:
    """Coefficients from the changes over `lag` periods, among which a break is only a few outliers."""
    changes = logs[lag:] - logs[:-lag]
    columns = np.column_stack([regressors[lag:] - regressors[:-lag], np.ones(len(changes)), changes])
    residuals = changes - median(changes)
    for _ in range(3):
        weights = cauchy_weights(residuals / (2 * (scale := truncated_sd(residuals))))
        coefficients = _ridge(columns.T * weights @ columns, lag * max((scale / _EFFECT) ** 2, 1e-3))
        residuals = changes - columns[:, :-1] @ coefficients
    return coefficients[:-1]


def fit_beside_lines(regressors: Floats, times: Ints, values: Floats, starts: Ints) -> Floats:
    """The coefficients that best explain `values` beside a free line from each of `starts`."""
    sizes, weighted = np.diff(starts, append=len(values)), np.empty((len(values), regressors.shape[1] + 1))
    residuals = _about_lines(values, _lines_basis(times, starts, sizes, np.ones(len(values))), starts, sizes)
    segments = [slice(*bounds) for bounds in pairwise([*starts.tolist(), len(values)])]
    for _ in range(3):
        # A segment that its line fits badly, as after a shock, has less to say of the season.
        pooled = max(robust_scale(residuals, about_zero=True), _LEAST_SCALE)
        scales = np.maximum(np.add.reduceat(np.abs(residuals), starts) / sizes, pooled).repeat(sizes)
        roots = np.sqrt(cauchy_weights(residuals / (2 * scales))) * pooled / scales
        np.multiply(regressors, roots[:, None], out=weighted[:, :-1])
        weighted[:, -1] = values * roots
        basis = _lines_basis(times, starts, sizes, roots)
        vectors = np.array(basis)
        explained = np.vstack([vectors[:, own] @ weighted[own] for own in segments])
        coefficients = _ridge(
            weighted.T @ weighted - explained.T @ explained, max((pooled / _EFFECT) ** 2, 0.1)
        )
        residuals = _about_lines(weighted @ np.append(-coefficients, 1), basis, starts, sizes) / roots
    return coefficients


def _lines_basis(times: Ints, starts: Ints, sizes: Ints, roots: Floats) -> list[Floats]:
    """A level and a slope times the `roots` of the weights, orthonormal within each segment."""
    level = roots / np.sqrt(np.add.reduceat(roots**2, starts)).repeat(sizes)
    slope = _about_lines(roots * (times - times[starts].repeat(sizes)), [level], starts, sizes)
    return [level, slope / np.sqrt(np.add.reduceat(slope**2, starts) + 1e-300).repeat(sizes)]


def _about_lines(values: Floats, basis: list[Floats], starts: Ints, sizes: Ints) -> Floats:
    for vector in basis:
        values = values - vector * np.add.reduceat(vector * values, starts).repeat(sizes)
    return values


def _ridge(moments: Floats, penalty: float) -> Floats:
    """The coefficients from the sums of products of the regressors and, last, the response."""
    gram = moments[:-1, :-1] + penalty * np.eye(len(moments) - 1)
    return np.asarray(np.linalg.solve(gram, moments[-1, :-1]), dtype=np.float64)
