"""Riders a day in one period against another, as counted or like for like."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.network.calendar import DAY_TYPES
from ridership.network.prepared import PreparedNetwork
from ridership.network.status import Status
from ridership.runtime.arrays import Array, Bools, Floats

Times = slice | Array
_NEGLIGIBLE = 0.015  # Of the riders. Stations with fewer cannot bend a comparison by more than its rounding.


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

    Periods are positions among `network.daily`'s times. A closure or an off-season is a gap, or with `closed`
    a count; a closure in a strike of the whole network is always a count. Moving feasts, and the mix of
    weeks and longer steps, are allowed for by `PreparedNetwork.trading_days`.
    """
    daily, period, reference = network.daily, _as_slice(period), _as_slice(reference)
    unlike = np.where(_took_over(daily, period, reference), np.nan, 0)
    if daily.panel.freq != "D":
        worth = daily.trading_days
        mean_day = worth[:, period].sum(axis=1) / (daily.lengths[period].sum() or np.nan)
        usable = [usable_counts(daily, at, closed) for at in (period, reference)]
        mixes = period, reference
        # Step by step, or a gap or a holiday would set Christmas week against all December.
        if _same_dates(daily, period, reference):
            usable, mixes = [usable[0] & usable[1]] * 2, (period, period)
        value, other = (
            _means(daily, at, known, worth[:, mix] / worth[:, at], worth[:, mix], closed)[:, 0] * mean_day
            for at, known, mix in zip((period, reference), usable, mixes, strict=True)
        )
        return Comparison(value + 0 * other + unlike, other + 0 * value + unlike)
    types, worth = daily.days.day_type, daily.trading_days
    sides = [
        _means(daily, at, known, 1, worth[:, at], closed)
        for at, known in zip((period, reference), _matched(daily, period, reference, closed), strict=True)
    ]
    # A day type that no station has on both sides, such as a holiday in one week, is left out of the mix.
    shared = (~np.isnan(sides[0] + sides[1])).any(axis=0)
    days = np.eye(len(DAY_TYPES))[types[period]][:, shared]
    mix = worth[:, period] @ days / (days.sum() or np.nan)
    value, other = ((side[:, shared] * mix).sum(axis=1) / (shared.any() or np.nan) for side in sides)
    return Comparison(value + 0 * other + unlike, other + 0 * value + unlike)


def usable_counts(daily: PreparedNetwork, at: Times = slice(None), closed: bool = False) -> Bools:
    """The counts that may enter a like-for-like comparison, shape (stations, times)."""
    if not closed:
        return daily.usable[:, at]
    status = daily.status[:, at]
    usable = (status <= Status.COUNTED) | (status == Status.CLOSED)
    return np.asarray(usable & daily.covered[:, at] & ~np.isnan(daily.observed[:, at]))


def _matched(daily: PreparedNetwork, period: Times, reference: Times, closed: bool) -> list[Bools]:
    """The usable counts of two periods of days. One that all stations lack takes its match in another year.

    Otherwise a gap in early December would set that year's Christmas week against the other's whole month.
    """
    usable = [usable_counts(daily, at, closed) for at in (period, reference)]
    now, then = (np.arange(len(daily.panel.times))[at] for at in (period, reference))
    if not len(now) or not len(then):
        return usable
    years = round((now[0] - then[0]) / grid.YEAR_DAYS)
    if not years or abs(now[0] - then[0] - years * grid.YEAR_DAYS) > 7:
        return usable
    lacking = [
        times[~(known & daily.running[:, at]).any(axis=0) & daily.running[:, at].any(axis=0)]
        for times, known, at in zip((now, then), usable, (period, reference), strict=True)
    ]
    shift = 7 * round(years * grid.YEAR_DAYS / 7)
    return [usable[0] & ~np.isin(now - shift, lacking[1]), usable[1] & ~np.isin(then + shift, lacking[0])]


def _took_over(daily: PreparedNetwork, period: Times, reference: Times) -> Bools:
    """The stations that took another's riders in or between two periods, and so are not the same in both."""
    took = np.zeros(len(daily.panel.stations), dtype=bool)
    if daily.faults.handovers:
        times = np.concatenate([daily.panel.times.to_numpy()[at] for at in (period, reference)])
        ends = (pd.Timestamp(times.min()), pd.Timestamp(times.max())) if len(times) else ()
        for old, new, time in daily.faults.handovers:
            if ends and ends[0] < time <= ends[1]:
                took[[old, new]] = True
    return took


def _as_slice(at: Times) -> Times:
    """Times in a row as a slice, which copies nothing."""
    if isinstance(at, slice) or at.dtype.kind != "i" or not len(at) or at[0] < 0 or (np.diff(at) != 1).any():
        return at
    return slice(int(at[0]), int(at[-1]) + 1)


def _same_dates(daily: PreparedNetwork, period: Times, reference: Times) -> bool:
    """Whether two periods are the same steps of different years."""
    now, then = (daily.panel.times.to_numpy()[at] for at in (period, reference))
    if len(now) != len(then) or not len(now):
        return False
    years = (now - then) / np.timedelta64(1, "D") / grid.YEAR_DAYS
    return bool((years.round() != 0).all() and (np.abs(years - years.round()) < 7 / grid.YEAR_DAYS).all())


def _means(
    daily: PreparedNetwork, at: Times, usable: Bools, scale: Floats | int, lengths: Floats | int, closed: bool
) -> Floats:
    """Riders a day, shape (stations, day types); NaN for a station that lacks most of its counts.

    The counts are multiplied by `scale`. Weeks and longer steps are all of one type.
    """
    running, riders = daily.running[:, at], daily.observed[:, at] * scale
    by_day = daily.panel.freq == "D"
    types = np.eye(len(DAY_TYPES))[daily.days.day_type[at]] if by_day else np.ones((riders.shape[1], 1))
    # Gaps that fell on one holiday in two years look like a day without service, so none is taken for a zero.
    usable = usable & ~(daily.special[at] & np.isnan(daily.panel.counts[:, at]))
    days = (usable * lengths) @ types
    running = running | daily.out_of_season[:, at] & (not closed)
    enough = 2 * (usable & running).sum(axis=1, keepdims=True) >= running.sum(axis=1, keepdims=True)
    return np.asarray(np.where(usable, riders, 0) @ types / np.where(enough & (days > 0), days, np.nan))


def counted_or_comparable(
    network: PreparedNetwork, period: Times, reference: Times, rows: Times = slice(None)
) -> tuple[Comparison, float]:
    """As counted, with NaN; or if coverage would bend that, like for like, with the number compared."""
    daily = network.daily
    if coverage_matters(daily, np.r_[period, reference], rows):
        alike = comparable(daily, period, reference, closed=True)
        # A counter that may have been dead is compared on its other days, or not at all.
        if (dead := daily.faults.dead[:, np.r_[period, reference]].any(axis=1)).any():
            running = comparable(daily, period, reference)
            alike = Comparison(
                np.where(dead, running.value, alike.value), np.where(dead, running.reference, alike.reference)
            )
        if alike.ratio(rows) >= 0:
            return alike, float((~np.isnan(alike.value[rows])).sum())
    return as_counted(daily, period, reference), np.nan


def coverage_matters(network: PreparedNetwork, times: Array, rows: Times = slice(None)) -> bool:
    """Whether enough riders at these times are in gaps or faults, or at stations not counted throughout."""
    arrays = network.completed, network.covered, network.filled, network.faults.mending
    riders, covered, filled, mending = (each[rows].take(times, axis=1) for each in arrays)
    both = covered.all(axis=1)
    doubtful = riders[~both].sum() + filled[both].sum() + abs(mending.sum())
    return bool(doubtful > _NEGLIGIBLE * riders.sum())
