"""Level, damped growth and recovery of seasonally adjusted log series, and the size of their errors.

The constants were chosen on Chicago and Paris, from 2003 to 2024. The error is flat around each of them.
Those of the errors are rounded maximum-likelihood estimates.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ridership.models.year_ahead.season import YEAR, seasonal_pattern
from ridership.runtime.arrays import Floats
from ridership.runtime.statistics import MAD_TO_SD, known_median

_LEVEL_MONTHS, _LEVEL_DISCOUNT = 6, 0.55  # The months behind the level, and each one's weight on the next's.
_CLIP = 2  # Deviations beyond which a month, or a change, is an outlier or a level shift.
_GROWTH, _DAMPING = 0.5, 0.88  # The share of last year's slope that goes on, and its decay each month.
_REGAINED, _STILL_TO_COME = 0.5, 0.85  # The share of a fall that is regained, and of that after each month.
_MEMORY = 0.96  # The share of a fall that still counts after each month: riders settle into new habits.
_MARGIN = 0.05  # Log riders under a former level that are no fall yet.
_REBOUND = 0.05  # Log riders above the year's low that show a recovery to be under way.

# The variances of a month's noise, of the level's error and of its monthly drift, over that of a change.
_NOISE, _LEVEL, _WALK = 0.4, 0.07, 0.012
_SEASON = 0.5  # The share of the season's posterior variance that those do not hold already.
_LEAST_CHANGE = 0.04  # Its least deviation, times the years counted: a season fitted to few years fits noise.
_WEATHER = 0.012  # The deviation of a month, in log riders, on the steadiest network.
_DRIFT = 0.035  # That of a year's growth, which past months do not reveal.
# Those of a projected growth and of the last month's surprise, as shares of each.
_GROWTH_DOUBT, _SURPRISE_DOUBT = 0.4, 0.6
_RECOVERY_DOUBTS = (0.37, 0.67)  # Below and above: a recovery can at worst stall, but may go much further.
_OWN_DRIFT, _OWN_WALK = 0.07, 0.12  # What a station or a small line adds to `_DRIFT` and `_WALK`.
_UNSEEN = 0.1  # That of a season which has not been counted.


@dataclass(frozen=True, eq=False)
class Trend:
    """A fit to log series. Fields have shape (series,), or (series, 12) for the season's.

    Attributes:
        season: That of the next 12 months.
        season_variance: Of its error in each month's change on the month before.
        level: Of the last month, free of the season.
        slope: The monthly growth that is expected to go on.
        fall: The most that the level is under a former one, discounted by that one's age.
        rebound: From 0 to 1, whether riders have begun to return. A fall with no rebound is taken to last.
        change: The robust deviation of the last year's monthly changes.
        surprise: The gap of the last month to the level.
        months: The number of months counted.
        others: The share of the network's riders that is not the series' own.
    """

    season: Floats
    season_variance: Floats
    level: Floats
    slope: Floats
    fall: Floats
    rebound: Floats
    change: Floats
    surprise: Floats
    months: Floats
    others: Floats

    @classmethod
    def fit(cls, logs: Floats, network: int | None = None) -> Self:
        """Fit series of shape (series, months), with NaN in gaps. They may be parts of a `network` row."""
        (season, season_variance), months = seasonal_pattern(logs), (~np.isnan(logs)).sum(axis=1) * 1.0
        adjusted = without_gaps(logs - season[:, np.arange(-logs.shape[1], 0) % YEAR])
        changes = np.diff(adjusted[:, -YEAR - 1 :])
        middle, deviation = _median_and_deviation(changes)
        clipped = np.clip(changes, middle - _CLIP * deviation, middle + _CLIP * deviation)
        slope = _GROWTH * np.nansum(clipped, axis=1) / YEAR
        level = robust_level(adjusted + np.outer(slope, np.arange(adjusted.shape[1])[::-1]), deviation)
        # Medians of three, so that one month cannot set the former level.
        former = known_median(sliding_window_view(adjusted, 3, axis=1), 2)
        gaps = (former - level[:, None] - _MARGIN) * _MEMORY ** np.arange(former.shape[1])[::-1]
        fall = np.fmax.reduce(gaps, axis=1, initial=0)
        risen = adjusted[:, -1] - np.fmin.reduce(adjusted[:, -YEAR:], axis=1) - _CLIP * deviation[:, 0]
        rebound = np.nan_to_num(np.clip(risen / _REBOUND, 0, 1))
        change = np.fmax(
            np.nan_to_num(MAD_TO_SD * known_median(np.abs(changes), 1)), _LEAST_CHANGE / (1 + months / YEAR)
        )
        surprise = np.nan_to_num(adjusted[:, -1] - level)
        others = np.zeros(len(logs)) if network is None else np.fmax(-np.expm1(level - level[network]), 0)
        return cls(season, season_variance, level, slope, fall, rebound, change, surprise, months, others)

    def growth(self, months: int) -> Floats:
        """The damped growth over the next months, shape (series, months)."""
        return np.outer(self.slope, np.cumsum(_DAMPING ** np.arange(1, months + 1)))

    def recovery(self, months: int) -> Floats:
        """What a rebound would regain, same shape."""
        return np.outer(self.fall, _REGAINED * (1 - _STILL_TO_COME ** np.arange(1, months + 1)))

    def forecast(self, months: int) -> Floats:
        """The logs of the next months, same shape."""
        trend = self.level[:, None] + self.growth(months) + self.rebound[:, None] * self.recovery(months)
        return np.asarray(trend + self.season[:, np.arange(months) % YEAR])

    def deviation(self, shares: Floats, parts: Floats | float = 1.0) -> Floats:
        """The deviations of the log error of a sum, below the forecast and above; shape (2, series).

        `shares` (series, months) are each next month's share of the sum. One that holds only `parts` of some
        months has more of their noise.
        """
        months, whole = shares.shape[1], shares.sum(axis=1)
        unseen = _UNSEEN**2 * (self.months < YEAR)
        noise = (_NOISE * self.change**2 + _WEATHER**2) * (shares**2 / np.sqrt(parts)).sum(axis=1)
        level = (_LEVEL * self.change**2 + (_SURPRISE_DOUBT * self.surprise) ** 2 + unseen) * whole**2
        later = shares[:, ::-1].cumsum(axis=1)[:, ::-1]  # The share that each month's change carries into.
        steps, by_month = np.square(later).sum(axis=1), later @ np.eye(YEAR)[np.arange(months) % YEAR]
        season = _SEASON * (self.season_variance * (by_month - by_month.mean(axis=1)[:, None]) ** 2).sum(
            axis=1
        )
        walk = (_WALK + _OWN_WALK * self.others) * self.change**2 * steps
        drift = np.hypot(_DRIFT, _OWN_DRIFT * self.others) * (shares @ np.arange(1, months + 1)) / YEAR
        growth, recovery = (
            (shares * np.abs(part(months))).sum(axis=1) for part in (self.growth, self.recovery)
        )
        move = _GROWTH_DOUBT * growth + np.outer(_RECOVERY_DOUBTS, recovery)
        return np.asarray(np.sqrt(noise + level + season + walk + drift**2 + move**2))

    def monthly_deviations(self, months: int) -> Floats:
        """That of each of the next months alone, shape (2, series, months)."""
        return np.stack([self.deviation(np.eye(1, n + 1, n)) for n in range(months)], axis=2)


def robust_level(values: Floats, deviation: Floats) -> Floats:
    """A discounted mean of the last months, each held near the median of the last three.

    Two steep falls in a row are a collapse and no outlier, so then they are held near the last.
    """
    values, middle = values[:, -_LEVEL_MONTHS:], known_median(values[:, -3:], 1)[:, None]
    collapse = (np.diff(values[:, -3:]) < -2 * _CLIP * deviation).all(axis=1, keepdims=True)
    middle = np.where(collapse, values[:, -1:], middle)
    weights = ~np.isnan(values) * _LEVEL_DISCOUNT ** np.arange(values.shape[1])[::-1]
    held = np.clip(values, middle - _CLIP * deviation, middle + _CLIP * deviation)
    return np.asarray(
        np.nansum(weights * held, axis=1) / np.where(weights.any(axis=1), weights.sum(axis=1), np.nan)
    )


def without_gaps(values: Floats) -> Floats:
    """Each row's known values, moved to its end. At least a year and a month of columns are returned."""
    values = np.pad(values, ((0, 0), (max(YEAR + 1 - values.shape[1], 0), 0)), constant_values=np.nan)
    return np.take_along_axis(values, np.argsort(~np.isnan(values), axis=1, kind="stable"), axis=1)


def _median_and_deviation(changes: Floats) -> tuple[Floats, Floats]:
    middle = np.nan_to_num(known_median(changes, 1))[:, None]
    return middle, np.fmax(MAD_TO_SD * known_median(np.abs(changes - middle), 1), _WEATHER / 4)[:, None]
