"""Stations that add up to their network's forecast, and the check of that forecast from past origins."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.stats import t as student

from ridership.models.year_ahead.season import YEAR
from ridership.models.year_ahead.trend import Trend, robust_level, without_gaps
from ridership.runtime.arrays import Floats

_DEGREES = 10  # Of freedom of the errors' Student t: some years surprise.
_SHOCK = 4  # Deviations beyond which an error is a shock, such as a lockdown, and is not to be covered.
_PRIOR_YEARS = 2  # The built-in error sizes weigh as much as so many years of a network's own errors.
_SCALES = (0.9, 2.0)  # How far those errors may rescale them; a few quiet years do not prove the next quiet.


def chained_logs(rates: Floats, weights: csr_array | None = None) -> Floats:
    """The log of sums of stations, linked from month to month by the stations that have both.

    `rates` has shape (stations, months), and `weights` (sums, stations); by default there is one sum, of all.
    Each sum ends at its latest value. So an opening or a gap is no growth.
    """
    weights = csr_array(np.ones((1, len(rates)))) if weights is None else weights
    totals = weights @ np.nan_to_num(rates)
    # A month with no riders at all is skipped, and the link reaches over it.
    counted = (weights.T @ (totals > 0) > 0) & ~np.isnan(rates).all(axis=0)
    latest = np.maximum.accumulate(counted * np.arange(1, rates.shape[1] + 1), axis=1)
    padded = np.pad(rates, ((0, 0), (1, 0)), constant_values=np.nan)
    previous = np.take_along_axis(padded, np.pad(latest[:, :-1], ((0, 0), (1, 0))), 1)
    now, before = (weights @ np.where(np.isnan(rates + previous), 0, values) for values in (rates, previous))
    linked = (now > 0) & (before > 0)
    logs = np.log(np.where(linked, now, 1) / np.where(linked, before, 1))
    logs = np.where(totals > 0, logs.cumsum(axis=1), np.nan)
    lift = without_gaps(np.log(np.where(totals > 0, totals, np.nan)) - logs)[:, -1:]
    return np.asarray(logs + lift)


def forecast_stations(rates: Floats, months: int) -> Floats:
    """The next months of `rates`, (stations, months); NaN for a station that has none.

    The network is forecast as one series. Each station's share of it has its own level, season and growth.
    """
    network = chained_logs(rates)
    shares = rates / np.exp(network)
    logs = np.log(np.where(shares > 0, shares, np.nan))
    own = Trend.fit(logs)
    # The level is a mean of shares, not of their logs, which would run low at small stops and skip zeros.
    adjusted = without_gaps(shares / np.exp(own.season[:, np.arange(-rates.shape[1], 0) % YEAR]))
    sparse = (adjusted[:, -YEAR:] == 0).any(axis=1)
    deviation = np.where(sparse, np.inf, own.change * np.exp(own.level))
    ahead = robust_level(adjusted, deviation[:, None])[:, None] * np.exp(
        own.season[:, np.arange(months) % YEAR] + own.growth(months)
    )
    current = ~np.isnan(shares[:, np.argmax(np.where(np.isnan(network[0]), -1, np.arange(rates.shape[1])))])
    total = ahead[current].sum(axis=0)
    return np.asarray(ahead / np.where(total > 0, total, 1) * np.exp(Trend.fit(network).forecast(months)))


@dataclass(frozen=True, eq=False)
class PastForecasts:
    """A series' forecasts of 12 months from each past month with a year before it; logs, (origins, 12).

    Attributes:
        actual: What followed; NaN in gaps and beyond the end.
        forecast: The model's.
        last_year: The same months a year before.
        deviation: That which the model gave an error on that side.
    """

    actual: Floats
    forecast: Floats
    last_year: Floats
    deviation: Floats

    @classmethod
    def of(cls, logs: Floats) -> "PastForecasts":
        """Refit to the months of `logs`, (months,), before each origin."""
        padded = np.pad(logs, (len(logs), YEAR), constant_values=np.nan)
        origins = np.flatnonzero(np.cumsum(~np.isnan(logs))[:-1] >= YEAR)[:, None] + 1 + len(logs)
        if not len(origins):
            return cls(*np.zeros((4, 0, YEAR)))
        trend, ahead = Trend.fit(padded[origins + np.arange(-len(logs), 0)]), origins + np.arange(YEAR)
        actual, forecast, (below, above) = padded[ahead], trend.forecast(YEAR), trend.monthly_deviations(YEAR)
        return cls(actual, forecast, padded[ahead - YEAR], np.where(actual < forecast, below, above))

    def quantile(self, level: float) -> float:
        """The deviations on either side of a forecast that hold a share `level` of its errors."""
        errors = np.abs(self.actual - self.forecast) / self.deviation
        errors = errors[errors < _SHOCK]
        half, bound = student.ppf([0.75, 0.5 + level / 2], _DEGREES) / student.std(_DEGREES)
        scale, years = np.median(errors) / half if len(errors) else 1, len(errors) / YEAR**2
        scale = np.clip(scale ** (years / (years + _PRIOR_YEARS)), *_SCALES)
        return float(scale * bound)

    def wapes(self) -> tuple[Floats, Floats]:
        """The WAPE of the model's 12 months and of last year's, at each origin that has them all."""
        whole = ~np.isnan(self.actual + self.last_year).any(axis=1)
        actual, forecast, last_year = (np.exp(x[whole]) for x in (self.actual, self.forecast, self.last_year))
        ours, theirs = (np.abs(x - actual).sum(axis=1) / actual.sum(axis=1) for x in (forecast, last_year))
        return ours, theirs
