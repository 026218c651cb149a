"""The estimators that `impact` is compared with. Each gives one station's multiplier in a window of days."""

import warnings

import numpy as np
import pandas as pd
from scipy.optimize import nnls

YEAR, ANCHOR, RIDGE, SEASON = 364, 42, 0.003, 0.7


def _complete(counts, station, start, stop):
    """Log counts of the station, then of those that nearly always have riders, with gaps interpolated."""
    counts = counts[:, start:stop]
    others = np.flatnonzero(((counts > 0).mean(axis=1) > 0.99) & (np.arange(len(counts)) != station))
    logs = np.log(np.where(counts > 0, counts, np.nan)[np.r_[station, others]])
    return pd.DataFrame(logs.T).interpolate(limit_direction="both").to_numpy().T


def nonnegative_ridge(x, y):
    """Newton's method on the dual, which has a variable a day and not a station; NNLS if it cycles."""
    active = np.ones(len(x), dtype=bool)
    for _ in range(50):
        weights = x @ np.linalg.solve(x[active].T @ x[active] + RIDGE * np.eye(len(y)), y)
        if (active == (active := weights > 0)).all():
            return weights * active
    return nnls(np.vstack([x.T, RIDGE**0.5 * np.eye(len(x))]), np.r_[y, np.zeros(len(x))], maxiter=10_000)[0]


def recipe(counts, station, first, stop):
    """Non-negative ridge weights by weekday over the year before, with robust rows weighted by riders.

    The level is anchored on the six weeks beside the window, and 0.7 of the gap over the same weeks of the
    last two years is taken off.
    """
    start, end = max(first - 2 * YEAR - ANCHOR, 0), min(stop + ANCHOR, counts.shape[1])
    logs, first, stop = _complete(counts, station, start, end), first - start, stop - start
    days, synthetic = np.arange(logs.shape[1]), np.empty(logs.shape[1])
    for weekday in range(7):
        year = logs[:, (days % 7 == weekday) & (days >= first - YEAR) & (days < first)]
        rows = riders = np.exp(year[0]) / np.exp(year[0]).sum()
        for _ in range(2):
            means = year @ rows / rows.sum()
            centred = (year - means[:, None]) * np.sqrt(rows)
            weights = nonnegative_ridge(centred[1:], centred[0])
            residual = np.abs(year[0] - means[0] - weights @ (year[1:] - means[1:, None]))
            rows = riders / np.maximum(residual / (3 * np.median(residual) + 1e-9), 1) ** 2
        synthetic[weekday::7] = means[0] + weights @ (logs[1:, weekday::7] - means[1:, None])
    window = np.arange(first, stop)
    beside = np.r_[first - ANCHOR : first, stop : len(days)]

    def gap(lag):
        sums = [np.exp([logs[0, at - lag], synthetic[at - lag]]).sum(axis=1) for at in (window, beside)]
        return np.log(sums[0][0] / sums[0][1] * sums[1][1] / sums[1][0])

    past = [gap(lag) for lag in (YEAR, 2 * YEAR) if lag + ANCHOR <= first]
    return np.exp(gap(0) - SEASON * np.mean(past))


def synthetic_did(counts, station, first, stop):
    """Synthetic difference-in-differences (diff-diff), on log weekly means over the two years before."""
    from diff_diff import SyntheticDiD

    riders = np.exp(_complete(counts, station, first - 2 * YEAR, stop))
    before = riders[:, : 2 * YEAR].reshape(len(riders), -1, 7)
    # Each day is measured against the station's usual riders on its weekday, so a part of a week is fair.
    usual = np.tile(before.mean(axis=1), riders.shape[1] // 7 + 1)[:, : riders.shape[1]]
    firsts = np.r_[0 : 2 * YEAR : 7, np.arange(2 * YEAR, max(riders.shape[1] - 6, 2 * YEAR + 1), 7)]
    weekly = np.log(np.add.reduceat(riders, firsts, axis=1) / np.add.reduceat(usual, firsts, axis=1))
    unit, week = np.indices(weekly.shape).reshape(2, -1)
    table = pd.DataFrame(
        {"unit": unit, "week": week, "y": weekly.ravel(), "treated": (unit == 0).astype(int)}
    )
    with warnings.catch_warnings(action="ignore"):  # Only its estimate is used, so its variance is not drawn.
        fit = SyntheticDiD(variance_method="jackknife", n_bootstrap=2, seed=0).fit(
            table, "y", "treated", "unit", "week", list(range(2 * YEAR // 7, len(firsts)))
        )
    return np.exp(fit.att)
