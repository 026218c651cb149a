"""Level, damped growth and recovery of seasonally adjusted log series, and the size of their errors.

The constants were chosen on Chicago and Paris, from 2003 to 2024. The error is flat around each of them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ridership.models.year_ahead.season import YEAR, seasonal_pattern
from ridership.runtime.arrays import Floats
from ridership.runtime.statistics import MAD_TO_SD, known_median

_LEVEL_MONTHS, _LEVEL_DISCOUNT = 6, 0.55  # The months behind the level, and each one's weight on the next's.
_CLIP = 2  # Deviations beyond which a month, or a change, is an outlier or a level shift.
_GROWTH, _DAMPING = 0.5, 0.88  # The share of last year's slope that goes on, and its decay each month.
# The share of a fall that is regained, and the share of that still to come after each month. A fall within
# the last year is regained faster than an older one.
_RECENT_RECOVERY, _OLD_RECOVERY = (0.35, 0.7), (0.2, 0.9)
_RECENT_MARGIN, _OLD_MARGIN = 0.03, 0.08  # Log riders under the former high that are no fall yet.
_HIGH = 0.85  # The quantile that stands for the former high, so that one month cannot set it.
_REBOUND = 0.05  # Log riders above the year's low that show a recovery to be under way.

# The variances of a month's noise, of the level's error and of its monthly drift, over that of a change.
_NOISE, _LEVEL, _WALK = 0.6, 0.15, 0.04
_LEAST_CHANGE = 0.04  # Its least deviation, times the years counted: a season fitted to few years fits noise.
_WEATHER = 0.012  # The deviation of a month, in log riders, on the steadiest network.
_DRIFT = 0.04  # That of a year's growth, which past months do not reveal.
# Those of a projected growth, of a recovery, and of the last month's surprise, as shares of each.
_GROWTH_DOUBT, _RECOVERY_DOUBT, _SURPRISE_DOUBT = 0.4, 0.9, 0.6
_OWN_DRIFT, _OWN_WALK = 0.065, 0.1  # What a station or a small line adds to `_DRIFT` and `_WALK`.
_UNSEEN = 0.1  # That of a season which has not been counted.


@dataclass(frozen=True, eq=False)
class Trend:
    """A fit to log series. Fields have shape (series,), or (series, 12) for the season.

    Attributes:
        season: That of the next 12 months.
        level: Of the last month, free of the season.
        slope: The monthly growth that is expected to go on.
        recent_fall: How far the level is under last year's high.
        old_fall: How much further it is under that of all the years.
        rebound: From 0 to 1, whether riders have begun to return. A fall with no rebound is taken to last.
        change: The robust deviation of the last year's monthly changes.
        surprise: The gap of the last month to the level.
        months: The number of months counted.
        others: The share of the network's riders that is not the series' own.
    """

    season: Floats
    level: Floats
    slope: Floats
    recent_fall: Floats
    old_fall: Floats
    rebound: Floats
    change: Floats
    surprise: Floats
    months: Floats
    others: Floats

    @classmethod
    def fit(cls, logs: Floats, network: int | None = None) -> Self:
        """Fit series of shape (series, months), with NaN in gaps. They may be parts of a `network` row."""
        season, months = seasonal_pattern(logs), (~np.isnan(logs)).sum(axis=1) * 1.0
        adjusted = without_gaps(logs - season[:, np.arange(-logs.shape[1], 0) % YEAR])
        changes = np.diff(adjusted[:, -YEAR - 1 :])
        middle, deviation = _median_and_deviation(changes)
        clipped = np.clip(changes, middle - _CLIP * deviation, middle + _CLIP * deviation)
        slope = _GROWTH * np.nansum(clipped, axis=1) / YEAR
        level = robust_level(adjusted + np.outer(slope, np.arange(adjusted.shape[1])[::-1]), deviation)
        recent_fall = np.fmax(_high(adjusted[:, -YEAR:]) - level - _RECENT_MARGIN, 0)
        old_fall = np.fmax(_high(adjusted) - level - _OLD_MARGIN - recent_fall, 0)
        risen = adjusted[:, -1] - np.fmin.reduce(adjusted[:, -YEAR:], axis=1) - _CLIP * deviation[:, 0]
        rebound = np.nan_to_num(np.clip(risen / _REBOUND, 0, 1))
        change = np.fmax(
            np.nan_to_num(MAD_TO_SD * known_median(np.abs(changes), 1)), _LEAST_CHANGE / (1 + months / YEAR)
        )
        surprise = np.nan_to_num(adjusted[:, -1] - level)
        others = np.zeros(len(logs)) if network is None else np.fmax(-np.expm1(level - level[network]), 0)
        return cls(season, level, slope, recent_fall, old_fall, rebound, change, surprise, months, others)

    def growth(self, months: int) -> Floats:
        """The damped growth over the next months, shape (series, months)."""
        return np.outer(self.slope, np.cumsum(_DAMPING ** np.arange(1, months + 1)))

    def recovery(self, months: int) -> Floats:
        """What a rebound would regain, same shape."""
        falls, ahead = (
            ((self.recent_fall, _RECENT_RECOVERY), (self.old_fall, _OLD_RECOVERY)),
            np.arange(months),
        )
        regained = (np.outer(fall, share * (1 - left ** (ahead + 1))) for fall, (share, left) in falls)
        return np.asarray(sum(regained))

    def forecast(self, months: int) -> Floats:
        """The logs of the next months, same shape."""
        trend = self.level[:, None] + self.growth(months) + self.rebound[:, None] * self.recovery(months)
        return np.asarray(trend + self.season[:, np.arange(months) % YEAR])

    def deviation(self, shares: Floats, parts: Floats | float = 1.0) -> Floats:
        """The deviation of the log error of a sum, given each next month's share of it; (series, months).

        A sum that holds only `parts` of some months has more of their noise.
        """
        months, whole = shares.shape[1], shares.sum(axis=1)
        unseen = _UNSEEN**2 * (self.months < YEAR)
        noise = (_NOISE * self.change**2 + _WEATHER**2) * (shares**2 / np.sqrt(parts)).sum(axis=1)
        level = (_LEVEL * self.change**2 + (_SURPRISE_DOUBT * self.surprise) ** 2 + unseen) * whole**2
        steps = np.square(shares[:, ::-1].cumsum(axis=1)).sum(axis=1)
        walk = (_WALK + _OWN_WALK * self.others) * self.change**2 * steps
        drift = np.hypot(_DRIFT, _OWN_DRIFT * self.others) * (shares @ np.arange(1, months + 1)) / YEAR
        moves = _GROWTH_DOUBT * np.abs(self.growth(months)) + _RECOVERY_DOUBT * self.recovery(months)
        move = (shares * moves).sum(axis=1)
        return np.asarray(np.sqrt(noise + level + walk + drift**2 + move**2))

    def monthly_deviations(self, months: int) -> Floats:
        """That of each of the next months alone, shape (series, months)."""
        return np.column_stack([self.deviation(np.eye(1, n + 1, n)) for n in range(months)])


def robust_level(values: Floats, deviation: Floats) -> Floats:
    """A discounted mean of the last months, each held near the median of the last three."""
    values, middle = values[:, -_LEVEL_MONTHS:], known_median(values[:, -3:], 1)[:, None]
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


def _high(values: Floats) -> Floats:
    at = (_HIGH * ((~np.isnan(values)).sum(axis=1) - 1)).round().astype(np.int64)
    return np.asarray(np.sort(values, axis=1)[np.arange(len(values)), at])
