"""A series' level plus residual, by day or longer step: what the search for changes looks at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ridership.data import grid
from ridership.fit.saved import window_of
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.order_statistics import running_median
from ridership.runtime.statistics import robust_scale

Periods = tuple[Ints, Ints]  # Their first times, and those after their last.
_LEAST_NOISE = 0.005  # Log riders. Keeps a noiseless series from breaking at every rounding.
_SHORT = 36
_STRAY_SDS = 3.0  # Hampel's usual limit.


@dataclass(frozen=True, kw_only=True, eq=False)
class AdjustedSeries:
    """Log riders in parts. Arrays have shape (times,).

    Attributes:
        freq: The step, a day or more.
        raw: Log riders less `calendar`; NaN in gaps and closures, and on special days.
        calendar: The effects of weekdays, holidays and the periods' lengths.
        season: The yearly season.
        known: The effects of covariates and long events, and the swings that all stations share.
        poisson: The variance of each value of `raw` by chance alone.
        used: The times of `raw` outside listed events and the turn of the year.
        holiday_weeks: The times in the week of a public holiday.
    """

    freq: str
    raw: Floats
    calendar: Floats
    season: Floats
    known: Floats
    poisson: Floats
    used: Bools
    holiday_weeks: Bools

    @cached_property
    def adjusted(self) -> Floats:
        """The level plus the residual."""
        return self.raw - self.season - self.known

    @cached_property
    def places(self) -> Ints:
        """The times that are used."""
        return np.flatnonzero(self.used)

    @cached_property
    def week(self) -> int:
        """The used times in a week, or one."""
        return max(len(np.bincount(self.places % 7).nonzero()[0]), 2) if self.freq == "D" else 1

    @cached_property
    def window(self) -> int:
        return window_of(self.freq)

    @cached_property
    def window_points(self) -> int:
        """The used times in a window."""
        return self.window * self.week // 7 if self.freq == "D" else self.window

    @property
    def is_short(self) -> bool:
        """Whether it has so few weeks or months that a crisis may fill half, and pass for noise or season."""
        return len(self.places) <= _SHORT * self.week

    def period(self, first: Ints, stop: Ints) -> Periods:
        """The times that runs of used points span."""
        return self.places[first], self.places[stop - 1] + 1

    def steps_in(self, years: Floats | float) -> Ints:
        """The steps in some years, in whole weeks if they are days."""
        block = grid.week(self.freq)
        return block * np.rint(years * grid.YEAR_DAYS / grid.step_days(self.freq) / block).astype(np.int64)

    @cached_property
    def filtered(self) -> Floats:
        """`adjusted` at the used times, and NaN elsewhere. Hampel's filter takes out lone stray days."""
        filtered, values = np.full(len(self.raw), np.nan), self.adjusted[self.places]
        if self.freq == "D":
            medians = running_median(values, 2)
            variance = np.maximum(robust_scale(np.diff(values)) ** 2 / 2, self.poisson[self.places])
            values = np.where((values - medians) ** 2 > _STRAY_SDS**2 * variance, medians, values)
        filtered[self.places] = values
        return filtered

    @cached_property
    def noise(self) -> float:
        """The standard deviation of a week's mean, or of one longer period, from their differences."""
        values, week = self.filtered[self.places], self.week
        weeks = values[: len(values) // week * week].reshape(-1, week).mean(axis=1)
        by_week, by_step = robust_scale(np.diff(weeks)), robust_scale(np.diff(values)) / np.sqrt(week)
        return float(np.fmax(np.fmax(by_week, by_step) / np.sqrt(2), _LEAST_NOISE))
