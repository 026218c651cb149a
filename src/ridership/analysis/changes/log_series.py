"""Log riders with their known effects, and a change in them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ridership.data import grid
from ridership.runtime.arrays import Bools, Floats, Ints

NEARBY_YEARS = (-1, 1, -2, 2)  # That may show a move to be the season; the year before comes first.


@dataclass(frozen=True, eq=False)
class LogSeries:
    """Log riders on a grid of a day or more. Arrays have shape (times,).

    Attributes:
        raw: Less `calendar`; NaN in gaps and closures, and on special days.
        calendar: The effects of weekdays, or of the periods' lengths.
        effects: Those of the season, covariates and long events.
        used: The times of `raw` outside listed events.
        holiday_depth: The log riders by which holidays alone may move each time.
        whole: Whether the counts are whole riders.
    """

    freq: str
    raw: Floats
    calendar: Floats
    effects: Floats
    used: Bools
    holiday_depth: Floats
    whole: bool

    @cached_property
    def adjusted(self) -> Floats:
        return self.raw - self.effects

    @cached_property
    def riders(self) -> Floats:
        """The counts behind `raw`, in which a zero stands as half a rider."""
        return np.asarray(np.exp(self.raw + self.calendar))

    @cached_property
    def places(self) -> Ints:
        """The times of the used points."""
        return np.flatnonzero(self.used)

    @cached_property
    def values(self) -> Floats:
        """The used points, adjusted."""
        return self.adjusted[self.places]

    @cached_property
    def days(self) -> Floats:
        """Their distance from the start."""
        return np.asarray(self.places * grid.step_days(self.freq))

    @cached_property
    def week(self) -> int:
        """The used points of a week, or one."""
        return max(len(np.bincount(self.places % 7).nonzero()[0]), 2) if self.freq == "D" else 1

    @property
    def per_day(self) -> float:
        """The used points of a day, where none is missing."""
        return self.week / max(grid.step_days(self.freq), 7)

    @cached_property
    def window(self) -> int:
        """The used points on each side of a change: four weeks, or three longer periods."""
        return self.week * (4 if self.freq in ("D", "W") else 3)

    def lag(self, years: int) -> int:
        """The steps of so many years, in whole weeks if they are days."""
        step = grid.step_days(self.freq)
        return 7 * round(years * grid.YEAR_DAYS / 7) if step == 1 else round(years * grid.YEAR_DAYS / step)

    def raw_change(self, before: Ints, after: Ints, years: int = 0) -> float:
        """The change in `raw` between two sets of rising times, so many `years` later; NaN if mostly gaps."""
        lag, means = self.lag(years), []
        for side in (before, after):
            times = side + lag
            if len(times) and (times[0] < 0 or times[-1] >= len(self.raw)):
                times = times[(times >= 0) & (times < len(self.raw))]
            if 2 * len(times := times[self.used[times]]) <= len(side):
                return np.nan
            means.append(interquartile_mean(self.raw[times]))
        return means[1] - means[0]


@dataclass(frozen=True)
class Change:
    """A change of level. Times are positions on the grid.

    Attributes:
        at: The first time of the new level, or the middle of a slide; within `lower` and `upper`.
        until: The last time of a change that passed.
        before: The times that stand for the old level.
        after: Those for the new.
        size: The change in adjusted log riders, within `margin`.
        other_years: Whether another year showed that it is no season.
    """

    at: int
    lower: int
    upper: int
    until: int | None
    before: slice
    after: slice
    size: float
    margin: float
    other_years: bool


def interquartile_mean(values: Floats) -> float:
    """The mean of the middle half, which a storm does not move."""
    cut, ordered = (len(values) + 1) // 4, values.copy()
    ordered.sort()
    return math.fsum(ordered[cut : len(values) - cut].tolist()) / (len(values) - 2 * cut)
