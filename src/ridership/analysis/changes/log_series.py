"""Log riders with their known effects, and a change in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ridership.data import grid
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.compiled import kernel
from ridership.runtime.order_statistics import interquartile_mean

_NEARBY_YEARS = (-1, 1, -2, 2)  # That may show a move to be the season.
_NO_LAG = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class LogSeries:
    """Log riders on a grid of a day or more. Arrays have shape (times,).

    Attributes:
        raw: Less `calendar`; NaN in gaps and closures, and on special days.
        calendar: The effects of weekdays, or of the periods' lengths.
        effects: Those of the season, covariates, long events and swings shared with other stations.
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

    @cached_property
    def lags(self) -> Ints:
        """The steps to each of the nearby years, in whole weeks if they are days."""
        step, days = grid.step_days(self.freq), np.array(_NEARBY_YEARS) * grid.YEAR_DAYS
        return np.asarray(7 * np.rint(days / 7) if step == 1 else np.rint(days / step), dtype=np.int64)

    def raw_change(self, before: Ints, after: Ints) -> float:
        """The change in `raw` between two sets of times; NaN if either is mostly gaps."""
        return float(_raw_changes(self.raw, self.used, before, after, _NO_LAG)[0])

    def nearby_changes(self, before: Ints, after: Ints) -> Floats:
        """The same at those dates of the year before, the year after, and then two years away."""
        return _raw_changes(self.raw, self.used, before, after, self.lags)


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
        over_other_years: The raw change less that of the typical nearby year; NaN if there is none.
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
    over_other_years: float = np.nan


@kernel()
def _raw_changes(raw: Floats, used: Bools, before: Ints, after: Ints, lags: Ints) -> Floats:
    changes, values = np.zeros(len(lags)), np.empty(len(before) + len(after))
    for n in range(len(lags)):
        for side, sign in ((before, -1), (after, 1)):
            count = 0
            for i in range(len(side)):
                t = side[i] + lags[n]
                if 0 <= t < len(raw) and used[t]:
                    values[count], count = raw[t], count + 1
            changes[n] += sign * interquartile_mean(values[:count]) if 2 * count > len(side) else np.nan
    return changes
