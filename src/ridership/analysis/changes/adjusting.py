"""Estimates of the known effects on log counts that changes of level cannot distort."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from ridership.models.switching.losses import cauchy, truncated_sd
from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.statistics import robust_scale

_WEEKS = 13  # Of the running median: a quarter, so that no run of holidays moves it.
_LEAST_SCALE = 1e-4  # Log riders, for a series without noise.


def weekday_effects(logs: Floats) -> Floats:
    """The log of each day's usual share of an average day of its week; shape (days,), like `logs`.

    Running medians follow a pattern that changes, as weekends did in 2020, and keep the change sharp.
    """
    weeks = np.pad(logs, (0, -len(logs) % 7), constant_values=np.nan).reshape(-1, 7)
    fullest = (seen := (~np.isnan(weeks)).sum(axis=1)) >= np.median(seen[seen > 0])
    usual = np.nan_to_num(_row_medians((weeks - _row_medians(weeks)[:, None])[fullest].T))
    levels = _row_medians(weeks - usual)
    deviations = weeks - levels[:, None] - np.outer(_growth(levels), np.arange(-3, 4) / 7)
    effects, counted = np.zeros_like(weeks), ~np.isnan(weeks).all(axis=0)
    for day in np.flatnonzero(counted):
        rows = np.flatnonzero(~np.isnan(deviations[:, day]))
        values = deviations[rows, day]
        smooth = median_filter(values, _WEEKS, mode="mirror") if len(rows) > _WEEKS else np.median(values)
        effects[:, day] = np.interp(np.arange(len(weeks)), rows, np.broadcast_to(smooth, len(rows)))
    effects -= np.log(np.exp(effects[:, counted]).mean(axis=1, keepdims=True))
    return effects.ravel()[: len(logs)]


def _growth(levels: Floats) -> Floats:
    """The growth within each week: the lesser of the changes on either side, so that a break is none."""
    changes = np.pad(np.nan_to_num(np.diff(levels)), 1, mode="reflect")
    return np.asarray(np.median([changes[:-1], changes[1:], np.zeros(len(levels))], axis=0))


def effects_from_changes(regressors: Floats, logs: Floats, lag: int) -> Floats:
    """Coefficients from the changes over `lag` periods, among which a break is only a few outliers."""
    changes = logs[lag:] - logs[:-lag]
    design = np.column_stack([regressors[lag:] - regressors[:-lag], np.ones(len(changes))])
    residuals = changes - np.median(changes)
    for _ in range(3):
        weights = cauchy(residuals / (2 * truncated_sd(residuals)))[1]
        coefficients = _ridge(design, changes, weights, 1e-3 * lag)
        residuals = changes - design @ coefficients
    return coefficients[:-1]


def fit_beside_lines(regressors: Floats, times: Ints, values: Floats, starts: Ints) -> Floats:
    """The coefficients that best explain `values` beside a free line from each of `starts`."""
    residuals = _about_lines(values[:, None].copy(), times, starts, np.ones(len(values)))[:, 0]
    for _ in range(3):
        # A segment that its line fits badly, as after a shock, has less to say of the season.
        pooled = max(robust_scale(residuals, about_zero=True), _LEAST_SCALE)
        own = np.add.reduceat(np.abs(residuals), starts) / (sizes := np.diff(starts, append=len(values)))
        scales = np.maximum(own, pooled).repeat(sizes)
        weights = cauchy(residuals / (2 * scales))[1] * (pooled / scales) ** 2
        columns = _about_lines(np.column_stack([regressors, values]), times, starts, weights)
        coefficients = _ridge(columns[:, :-1], columns[:, -1], weights, 0.1)
        residuals = columns[:, -1] - columns[:, :-1] @ coefficients
    return coefficients


def _about_lines(columns: Floats, times: Ints, starts: Ints, weights: Floats) -> Floats:
    """The columns less their weighted line in each segment."""
    for start, stop in pairwise([*starts, len(times)]):
        own = weights[start:stop]
        elapsed = times[start:stop] - own @ times[start:stop] / own.sum()
        basis = np.stack([np.ones(stop - start), elapsed])
        weighted = basis * own
        lines = weighted @ columns[start:stop] / ((weighted * basis).sum(axis=1, keepdims=True) + 1e-300)
        columns[start:stop] -= basis.T @ lines
    return columns


def _ridge(design: Floats, response: Floats, weights: Floats, penalty: float) -> Floats:
    weighted = design.T * weights
    gram = weighted @ design + penalty * np.eye(design.shape[1])
    return np.asarray(np.linalg.solve(gram, weighted @ response), dtype=np.float64)


def known_mean(values: Floats) -> Floats:
    """The mean of each column's known values; NaN if it has none."""
    known = (~np.isnan(values)).sum(axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(known > 0, known, np.nan))


def _row_medians(table: Floats) -> Floats:
    """The median of each row's known values; NaN if it has none."""
    ordered, known, rows = np.sort(table, axis=1), (~np.isnan(table)).sum(axis=1), np.arange(len(table))
    return np.asarray((ordered[rows, (known - 1) // 2] + ordered[rows, known // 2]) / 2)
