"""The regressors of the trend and the seasons, at any times of a grid."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy.linalg import helmert

from ridership.data import grid
from ridership.runtime.arrays import Bools, Floats, Ints

# The terms that every model has, in order. Each regressor is one more.
TERMS = ("trend", "daily", "weekly", "yearly")
TREND, DAILY, WEEKLY, YEARLY = range(len(TERMS))


def slot_count(freq: str) -> int:
    """How many steps make a week: 1 for weeks and coarser steps."""
    return 7 * grid.steps_per_day(freq) if grid.step_days(freq) <= 1 else 1


def slots_of(times: pd.DatetimeIndex, freq: str) -> Ints:
    """The place of each time in its week, from 0 on Monday at midnight."""
    since_monday = times.to_numpy() - np.datetime64("1970-01-05")
    return np.asarray(since_monday // grid.step_length(freq).to_timedelta64() % slot_count(freq))


@dataclass(frozen=True, eq=False)
class Seasons:
    """The seasons of one series.

    Attributes:
        freq: The step.
        origin: The time from which years are counted.
        period: The days in a year.
        harmonics: The number of yearly harmonics.
        served: The slots of the week that ever had riders. Seasons add up to zero over them.
        hourly_weekdays: Whether weekdays differ hour by hour, or only as wholes.
    """

    freq: str
    origin: pd.Timestamp
    period: float
    harmonics: int
    served: Bools
    hourly_weekdays: bool = True

    def years(self, times: pd.DatetimeIndex) -> Floats:
        """The years since the origin. Months count as equal, so that their season repeats exactly."""
        if grid.step_days(self.freq) > 7:
            return np.asarray(times.year - self.origin.year + (times.month - self.origin.month) / 12)
        elapsed = times.to_numpy() - self.origin.to_datetime64()
        return np.asarray(elapsed / np.timedelta64(1, "D") / self.period)

    def columns(self, times: pd.DatetimeIndex) -> list[Floats]:
        """The regressors of each of `TERMS`: level and drift, two sets of contrasts, cosines and sines."""
        years, slots = self.years(times), slots_of(times, self.freq)
        phasors = np.exp(2j * np.pi * years)[:, None].repeat(self.harmonics, axis=1).cumprod(axis=1)
        daily, weekly = self._contrasts
        return [
            np.column_stack([np.ones(len(times)), years]),
            daily[slots],
            weekly[slots],
            phasors.view(float),
        ]

    @cached_property
    def _contrasts(self) -> tuple[Floats, Floats]:
        """The daily and weekly regressors of each slot. Weekdays differ by the hour at the finest."""
        if len(self.served) == 1:
            return np.zeros((1, 0)), np.zeros((1, 0))
        served = self.served.reshape(7, -1)
        steps = served.shape[1]
        daily = np.tile(_contrasts_among(served.sum(axis=0) > 0), (7, 1))
        hours = np.arange(steps) * 24 // steps * self.hourly_weekdays
        weekly = [
            np.kron(
                _contrasts_among(served[:, hours == hour].sum(axis=1) > 0), 1.0 * (hours == hour)[:, None]
            )
            for hour in np.unique(hours)
        ]
        return daily, np.hstack(weekly)


def _contrasts_among(chosen: Bools) -> Floats:
    """Orthonormal columns that add up to zero, and are zero outside `chosen`."""
    count = int(chosen.sum())
    contrasts = np.zeros((len(chosen), max(count - 1, 0)))
    if count > 1:
        contrasts[chosen] = _helmert(count)
    return contrasts


@cache
def _helmert(count: int) -> Floats:
    return np.asarray(helmert(count).T)
