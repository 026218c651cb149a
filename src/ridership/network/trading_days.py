"""Trading-day regression: what a Saturday and a Sunday are worth, learned from weekly or monthly totals."""

import numpy as np

from ridership.runtime.arrays import Floats
from ridership.runtime.statistics import robust_scale

TYPICAL = (0.65, 0.5)  # A Saturday and a Sunday as shares of a weekday, about those of a metro.
_NETWORK_SPREAD, _STATION_SPREAD = 0.25, 0.15  # Prior deviations: from typical, and from the network.
_BOUNDS = (0.0, 5.0)  # From no service at weekends to a line that serves a resort.
_DEGREES = 3  # Of freedom of Student's t, so that strikes and lockdowns teach nothing.
_LEAST_ROWS = 6  # Fewer cannot tell two weights from noise.
_ITERATIONS = 30


def weekday_equivalents(riders: Floats, total: Floats, days: Floats, year: int) -> Floats:
    """How many weekdays each period is worth at each station; shape (stations, periods), like `riders`.

    `total` is the network's riders, `days` has shape (periods, day types), and a `year` is so many periods.
    """
    network = _fit(total[None], days, year, np.array([TYPICAL]), _NETWORK_SPREAD)
    weights = _fit(riders, days, year, network, _STATION_SPREAD)
    return np.asarray(days[:, 0] + weights @ days[:, 1:].T).clip(0.1)


def _fit(riders: Floats, days: Floats, year: int, prior: Floats, spread: float) -> Floats:
    """The posterior mode of the weights, shape (series, 2), by reweighted Gauss-Newton.

    Log riders less log weekday equivalents are differenced over a year and over a period, which removes
    season and trend. The noise is estimated along the way, so exact counts give exact weights.
    """

    def differenced(values: Floats) -> Floats:
        return np.diff(values[:, year:] - values[:, :-year], axis=1)

    weights = np.tile(prior, (len(riders) // len(prior), 1))
    logs = differenced(np.log(np.where(riders > 0, riders, np.nan)))
    known = ~np.isnan(logs)
    known &= known.sum(axis=1, keepdims=True) >= _LEAST_ROWS
    for _ in range(_ITERATIONS if known.any() else 0):
        worth = (days[:, 0] + weights @ days[:, 1:].T).clip(0.1)
        errors, slopes = logs - differenced(np.log(worth)), differenced(days[:, 1:] / worth[:, :, None])
        variance = np.fmax(robust_scale(errors, 1, about_zero=True), 1e-6)[:, None] ** 2
        errors = np.nan_to_num(errors)
        weighted = slopes * (known * (_DEGREES + 1) / (_DEGREES * variance + errors**2))[:, :, None]
        information = weighted.transpose(0, 2, 1) @ slopes + np.eye(2) / spread**2
        score = (weighted * errors[:, :, None]).sum(axis=1) + (prior - weights) / spread**2
        weights = (weights + np.linalg.solve(information, score[:, :, None])[:, :, 0]).clip(*_BOUNDS)
    return weights
