"""Differences between a series' means over two periods, net of the season, with their standard deviations."""

from dataclasses import dataclass

import numpy as np

from ridership.fit.adjusted import AdjustedSeries, Periods
from ridership.fit.settings import SearchSettings
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.order_statistics import column_medians
from ridership.runtime.statistics import robust_scale

_OTHER_YEARS = (-1, 1, -2, 2, -3, 3)  # That stand for the season, the nearest first.


@dataclass(frozen=True, eq=False)
class Contrast:
    """The log riders of n periods, less those of n earlier ones.

    Attributes:
        size: Net of the season, which is the median of the fitted one and of the same dates of other years.
        adjusted: Net of the fitted season alone.
        over_other_years: Net of the median other year, and of the nearest; (2, n), NaN if there is none.
        counted: As counted, against the earlier periods and against a year before; (2, n).
    """

    size: Floats
    adjusted: Floats
    over_other_years: Floats
    counted: Floats


class MovingSums:
    """The running sums of a series, from which any contrast takes constant time."""

    def __init__(self, series: AdjustedSeries, settings: SearchSettings) -> None:
        self.series, self.settings = series, settings
        # Yearly counts have no season, so their other years lie outside the span.
        years = np.multiply(_OTHER_YEARS, len(series.used) if series.freq == "Y" else 1.0)
        self._lags = series.steps_in(years)[:, None]
        self._seasonal = series.season.any()
        parts = series.filtered + series.season, series.season, series.known, series.poisson, series.used
        self._sums, self._shocks = (
            np.zeros((len(parts), len(series.used) + 1)),
            np.zeros(len(series.used) + 1),
        )
        np.where(series.used, parts, 0).cumsum(axis=1, out=self._sums[:, 1:])
        self._levels = self._sums[[0, -1]]
        self._usual_moves, shocks = self._scan()
        self._shocks[1:] = shocks.cumsum()

    def count(self, periods: Periods) -> Floats:
        """The used times in each period."""
        return _within(self._sums[-1], periods)

    def means(self, periods: Periods) -> Floats:
        """Of the level with its season, the season, the known effects and the Poisson variance; (4, n)."""
        sums = _within(self._sums, periods)
        return np.asarray(sums[:-1] / np.where(sums[-1] > 0, sums[-1], np.nan))

    def contrast(self, before: Periods, after: Periods) -> Contrast:
        """Some periods against earlier ones."""
        both = np.array([before[0], after[0]]), np.array([before[1], after[1]])
        (old, new), (earlier, later) = self.means(both).swapaxes(0, 1), self._other_years(both)
        (own, season, known, _), others = new - old, later - earlier
        # A year with a shock at these dates, or a far larger move, says nothing of the season.
        others[_within(self._shocks, (before[0] + self._lags, after[1] + self._lags)) > 0] = np.nan
        others[np.abs(others - season) > np.maximum(2 * np.abs(own - season), self.settings.large)] = np.nan
        # With no other year left, the fitted season may be no more than these dates, or that move.
        fitted = np.where(np.isnan(others).all(axis=0), 0, season if self._seasonal else np.nan)
        nearest = others[np.isnan(others).argmin(axis=0), np.arange(len(own))]
        # The year before is a reference only if riders were level with it until the change.
        drift, growth = old[0] - earlier[0], new[0] - later[0]
        growth[~(np.abs(drift) < self.settings.share * np.abs(growth))] = np.nan
        return Contrast(
            size=own - column_medians(np.vstack([others, fitted])),
            adjusted=own - season,
            over_other_years=own - np.array([column_medians(others), nearest]),
            counted=np.array([own + known, growth]),
        )

    def slope_between(self, before: Periods, after: Periods) -> Floats:
        """How much of a contrast the slope within its two periods accounts for: all of a slide's."""
        slopes, lengths = self._slopes(before, after)
        weights = lengths**3.0 * ~np.isnan(slopes)  # The precision of a slope.
        slope = np.nansum(slopes * weights, axis=0) / np.maximum(weights.sum(axis=0), 1)
        return np.asarray(slope * (sum(after) - sum(before)) / 2)

    def climb_between(self, before: Periods, after: Periods) -> Floats:
        """The same for a steady climb or decline: one that the months on both sides show."""
        reach, end = 3 * self.series.window, len(self.series.used)
        slopes = self._slopes(
            (np.maximum(before[1] - reach, 0), before[1]), (after[0], np.minimum(after[0] + reach, end))
        )[0]
        old, new = np.where(np.isnan(slopes), slopes[::-1], slopes)
        # The geometric mean is exact for a recovery that slows at a steady rate.
        slope = np.sign(new) * np.sqrt(np.maximum(old * new, 0))
        return np.asarray(slope * (sum(after) - sum(before)) / 2)

    def _slopes(self, *sides: Periods) -> tuple[Floats, Floats]:
        """The adjusted series' slope in each period, from its two halves, and the period's length."""
        starts, stops = np.swapaxes(sides, 0, 1)
        middles = (starts + stops) // 2
        level, season, *_ = self.means((np.array([starts, middles]), np.array([middles, stops])))
        first, second = level - season
        return (second - first) * 2 / (stops - starts), stops - starts

    def sd(self, before: Periods, after: Periods) -> tuple[Floats, Floats, Floats]:
        """A contrast's standard deviation by its independent noise, the usual moves, and counting alone."""
        series, (poisson, sizes) = self.series, _within(self._sums[3:], np.swapaxes([before, after], 0, 1))
        noise = min(series.noise, self.settings.least) if series.is_short else series.noise
        variances = np.fmax(poisson / sizes, series.week * noise**2)
        usual = np.interp(np.log(sizes), np.log([series.week, series.window_points]), self._usual_moves)
        squares = np.array([variances / sizes, usual**2 / 2, poisson / sizes**2]).sum(axis=1)
        return tuple(np.sqrt(squares))

    def _scan(self) -> tuple[list[float], Bools]:
        """The robust scale of the contrasts of a week and of a window at all times, and the shocks' times."""
        series, moves, stride = self.series, [], (self.series.week + 1) // 2
        for width in (series.week, series.window_points):
            at = np.arange(width, len(series.places) - width + 1, stride)
            found = self.contrast(series.period(at - width, at), series.period(at, at + width))
            moves.append(
                robust_scale(found.size, about_zero=True) if len(series.places) >= 4 * width else np.nan
            )
        shocks, vast = np.zeros_like(series.used), at[np.abs(found.size) > self.settings.deepest_season]
        shocks[series.places[vast[:, None] - np.arange(stride)]] = True
        return moves, shocks

    def _other_years(self, periods: Periods) -> Floats:
        """Means of the level with its season, (sides, years, n); NaN for a year that lacks most of them."""
        total, count = _within(self._levels, np.array(periods)[:, :, None] + self._lags)
        return np.asarray(total / np.where(2 * count > self.count(periods)[:, None], count, np.nan))


def _within(sums: Floats, periods: Periods | Ints) -> Floats:
    return np.asarray(sums.take(periods[1], -1, mode="clip") - sums.take(periods[0], -1, mode="clip"))
