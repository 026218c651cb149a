"""What days are worth: a Saturday, a Sunday and a moving feast in longer totals, or a special day by day."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from ridership.network.calendar import Days
from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.statistics import known_median, robust_scale

TYPICAL = (0.65, 0.5)  # A Saturday and a Sunday as shares of a weekday, about those of a metro.
_NETWORK_SPREAD, _STATION_SPREAD = 0.25, 0.15  # Prior deviations: from typical, and from the network.
_BOUNDS = (0.0, 5.0)  # From no service at weekends to a line that serves a resort.
_DEGREES = 3  # Of freedom of Student's t, so that strikes and lockdowns teach nothing.
_LEAST_ROWS = 6  # Fewer cannot tell two weights from noise.
_ITERATIONS = 30
_NEAR_DAYS = 21  # On each side of a special day: enough for a few Sundays, and under a season.
_PRIOR_RIDERS = 30  # A station with so many riders a day is half left to the network's ratio.


def day_worth(riders: Floats, usable: Bools, times: pd.DatetimeIndex, days: Days) -> Floats:
    """Each day over an ordinary one of its type; shape (stations, days), like `riders`.

    It is 1, except on the special days that change month, as Easter's do, or that have no service somewhere.
    They get the median, over their occurrences, of their ratio to the ordinary days around them.
    """
    worth, special = np.ones(riders.shape), np.flatnonzero(days.special)
    shut, ordinary = ((riders[:, special] == 0) & usable[:, special]).any(axis=0), ~days.special
    table = pd.DataFrame({"name": days.name[special], "month": times.month[special], "shut": shut})
    moves = table.groupby("name")["month"].transform("nunique") > 1
    chosen = special[(moves | table.groupby("name")["shut"].transform("any")).to_numpy()]
    if not len(chosen):
        return worth
    near = (chosen[:, None] + np.arange(-_NEAR_DAYS, _NEAR_DAYS + 1)).clip(0, len(times) - 1)
    like = ordinary[near] & (days.day_type[near] == days.day_type[chosen, None])
    around = csr_array((np.ones(like.sum()), (np.nonzero(like)[0], near[like])), (len(chosen), len(times)))
    total, count = ((around @ values.T).T for values in (np.where(usable, riders, 0), usable))
    known = usable[:, chosen] & (total > 0)
    counted, usual = (np.where(known, x, np.nan) for x in (riders[:, chosen], total / np.maximum(count, 1)))
    keys = pd.DataFrame({"name": days.name, "type": days.day_type, "in lieu": days.in_lieu}).iloc[chosen]
    network = np.nansum(counted, axis=0) / np.where(known.any(axis=0), np.nansum(usual, axis=0), np.nan)
    ratios = (counted + _PRIOR_RIDERS * network) / (usual + _PRIOR_RIDERS)
    for at in keys.groupby(list(keys)).indices.values():
        worth[:, chosen[at]] = np.nan_to_num(known_median(ratios[:, at], 1), nan=1)[:, None]
    return worth


def weekday_equivalents(riders: Floats, total: Floats, days: Floats, year: int) -> Floats:
    """How many weekdays each period is worth at each station; shape (stations, periods), like `riders`.

    `total` is the network's riders, and a `year` is so many periods. `days` has a column for each day type,
    then one for the days of each moving feast, whose weight adds to that of their type.
    """
    network = _fit(
        total[None], days, year, np.pad([TYPICAL], ((0, 0), (0, days.shape[1] - 3))), _NETWORK_SPREAD
    )
    weights = _fit(riders, days, year, network, _STATION_SPREAD)
    return np.asarray(days[:, 0] + weights @ days[:, 1:].T).clip(0.1)


def _fit(riders: Floats, days: Floats, year: int, prior: Floats, spread: float) -> Floats:
    """The posterior mode of the weights, shape (series, columns - 1), by reweighted Gauss-Newton.

    Log riders less log weekday equivalents are differenced over a year and over a period, which removes
    season and trend. The noise is estimated along the way, so exact counts give exact weights.
    """

    def differenced(values: Floats) -> Floats:
        return np.diff(values[:, year:] - values[:, :-year], axis=1)

    weights = np.tile(prior, (len(riders) // len(prior), 1))
    logs = differenced(np.log(np.where(riders > 0, riders, np.nan)))
    known, least = ~np.isnan(logs), np.where(np.arange(prior.shape[1]) < len(TYPICAL), _BOUNDS[0], -1)
    known &= known.sum(axis=1, keepdims=True) >= _LEAST_ROWS
    for _ in range(_ITERATIONS if known.any() else 0):
        worth = (days[:, 0] + weights @ days[:, 1:].T).clip(0.1)
        errors, slopes = logs - differenced(np.log(worth)), differenced(days[:, 1:] / worth[:, :, None])
        variance = np.fmax(robust_scale(errors, 1, about_zero=True), 1e-6)[:, None] ** 2
        errors = np.nan_to_num(errors)
        weighted = slopes * (known * (_DEGREES + 1) / (_DEGREES * variance + errors**2))[:, :, None]
        information = weighted.transpose(0, 2, 1) @ slopes + np.eye(prior.shape[1]) / spread**2
        score = (weighted * errors[:, :, None]).sum(axis=1) + (prior - weights) / spread**2
        step = np.linalg.solve(information, score[:, :, None])[:, :, 0]
        before, weights = weights, (weights + step).clip(least, _BOUNDS[1])
        if np.abs(weights - before).max() < 1e-6:
            break
    return weights
