"""Riders a day in one period against another, as counted or like for like."""

from dataclasses import dataclass

import numpy as np

from ridership.network.calendar import DAY_TYPES
from ridership.network.prepared import PreparedNetwork
from ridership.network.status import Status
from ridership.runtime.arrays import Array, Bools, Floats

Times = slice | Array


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each station's riders a day in a period and in its reference; NaN in both if it is left out."""

    value: Floats
    reference: Floats

    def sums(self, stations: Times = slice(None)) -> tuple[float, float]:
        """Both sides over some stations; NaN if all of them are left out."""
        if np.isnan(self.value[stations]).all():
            return np.nan, np.nan
        return float(np.nansum(self.value[stations])), float(np.nansum(self.reference[stations]))

    def ratio(self, stations: Times = slice(None)) -> float:
        """The period over its reference; NaN if that had no riders."""
        value, reference = self.sums(stations)
        return value / reference if reference > 0 else np.nan


def as_counted(network: PreparedNetwork, period: Times, reference: Times) -> Comparison:
    """The sum of all counts over the number of days. Periods are positions among `network.daily`'s times."""
    counts, days = network.daily.panel.counts, network.daily.lengths
    return Comparison(*(np.nansum(counts[:, at], axis=1) / days[at].sum() for at in (period, reference)))


def comparable(network: PreparedNetwork, period: Times, reference: Times, closed: bool = False) -> Comparison:
    """The stations counted on most days of both periods, with the first period's mix of day types.

    Periods are positions among `network.daily`'s times. A closure is a gap, or with `closed` a count.
    """
    daily = network.daily
    types = daily.days.day_type if daily.panel.freq == "D" else np.zeros(len(daily.panel.times), np.int64)
    sides = [_means(daily, at, np.eye(len(DAY_TYPES))[types[at]], closed) for at in (period, reference)]
    # A day type that no station has on both sides, such as a holiday in one week, is left out of the mix.
    shared = (~np.isnan(sides[0] + sides[1])).any(axis=0)
    mix = np.bincount(types[period], minlength=len(DAY_TYPES))[shared]
    value, other = (side[:, shared] @ mix / (mix.sum() or np.nan) for side in sides)
    return Comparison(value + 0 * other, other + 0 * value)


def _means(daily: PreparedNetwork, at: Times, types: Floats, closed: bool) -> Floats:
    """Riders a day, shape (stations, day types); NaN for a station that lacks most of its counts."""
    status, running, riders = daily.status[:, at], daily.running[:, at], daily.observed[:, at]
    usable: Bools = (status <= Status.COUNTED) | (closed & (status == Status.CLOSED))
    usable &= daily.covered[:, at] & ~np.isnan(riders)
    days = usable @ (types * daily.lengths[at, None])
    enough = 2 * (usable & running).sum(axis=1, keepdims=True) >= running.sum(axis=1, keepdims=True)
    return np.asarray(np.where(usable, riders, 0) @ types / np.where(enough & (days > 0), days, np.nan))
