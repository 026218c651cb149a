"""The structural model that a network's series share, and the series that are fitted to it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.fit.saved import window_of
from ridership.fit.schedule import Occurrences, ScheduledEvent, make_schedule
from ridership.fit.settings import FitSettings
from ridership.models.structural.design import ColumnCache
from ridership.models.structural.fitting import StructuralFit, fit_series
from ridership.models.structural.seasons import TERMS
from ridership.models.structural.settings import Regressor
from ridership.models.structural.small_counts import Pool, fit_counts
from ridership.network.covariates import covariates_on_grid
from ridership.network.cycles import Cycles
from ridership.network.events import Event, events_on_grid
from ridership.network.prepared import PreparedNetwork
from ridership.network.small_stops import are_small, rider_units
from ridership.network.status import Status
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.statistics import known_mean, runs

# An occurrence up to this long is left out of the search for changes. A longer one could hide a change.
_BRIEF = pd.Timedelta(days=183)
# The level's usual variance in a day, at most, in counts by the hour. Unbounded, it follows the many hours of
# one odd day; at a tenth of this, it cannot follow a strong season.
_LEVEL_VARIANCE_BY_HOUR = 0.03**2


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    """A station, or the total of several. Arrays have shape (times,).

    Attributes:
        id: The station's, whose listed events apply; "" for a total.
        riders: What a model may learn from, and NaN elsewhere.
        observed: What a reader finds: also while closed, and 0 without service.
        closed: The counts of its closures, and those before it opened.
        running: The times in its timetable.
        gaps: The times that it was in service or closed, and not counted.
        covariates: Those that differ by station.
        unit: The count that one rider makes, which is under 1 in counts of thousands.
        small: Whether its counts are too small for logarithms.
        days: The same series by day, if its step is shorter.
    """

    id: str = ""
    riders: Floats
    observed: Floats
    closed: Bools
    running: Bools
    gaps: Bools
    covariates: tuple[Floats, ...] = ()
    unit: float
    small: bool
    days: "Series | None" = None

    @property
    def counts(self) -> Floats:
        """`riders`, with the counts of closures."""
        return np.where(self.closed, self.observed, self.riders)

    @property
    def daily(self) -> "Series":
        return self.days or self

    @classmethod
    def of_station(cls, network: PreparedNetwork, row: int, covariates: list[Floats]) -> "Series":
        riders, closed, status = network.riders[row], network.closed[row], network.status[row]
        return cls(
            id=network.panel.stations[row],
            riders=riders,
            observed=network.observed[row],
            closed=closed,
            running=network.running[row],
            gaps=np.isnan(riders) & ~closed & ((status == Status.MISSING) | (status == Status.CLOSED)),
            covariates=tuple(values[row] for values in covariates),
            unit=float(network.units[row]),
            small=bool(network.small[row]),
            days=None if network.daily is network else cls.of_station(network.daily, row, []),
        )

    @classmethod
    def of_total(cls, network: PreparedNetwork, rows: Array, covariates: list[Floats]) -> "Series":
        """The total of some stations, as if today's had always been counted."""
        if len(rows) == 1:
            return cls.of_station(network, int(rows[0]), covariates)
        none_open = np.isnan(network.riders[rows]) & (network.status[rows] != Status.CUT_SHORT)
        closed = np.asarray(network.closed[rows].any(axis=0) & none_open.all(axis=0))
        total = cls.of_riders(np.where(closed, np.nan, network.comparable_total_of(rows)), network.panel.freq)
        means = tuple(known_mean(values[rows]) for values in covariates)
        return replace(total, observed=network.total_of(rows), closed=closed, covariates=means)

    @classmethod
    def of_riders(cls, riders: Floats, freq: str) -> "Series":
        """A series with no closure, which was in service whenever it has riders."""
        seen, unit = ~np.isnan(riders), rider_units(riders[None], freq)
        never, small = np.zeros_like(seen), bool(are_small(riders[None], unit)[0])
        return cls(
            riders=riders, observed=riders, closed=never, running=seen, gaps=never, unit=unit[0], small=small
        )


@dataclass(frozen=True, eq=False)
class StationEvent:
    """An event at a station: its index in the schedule, its timing, and its terms in the fit."""

    event: int
    timing: Occurrences
    terms: list[int]


@dataclass(frozen=True, kw_only=True, eq=False)
class DayGrid:
    """The days, or longer steps, on which changes are sought. Arrays have shape (days,).

    Attributes:
        of_time: The day of each of the model's times.
        special: The holidays and the other days that recur.
        new_year: The times from 20 December to 6 January, which are quiet nearly everywhere.
        holiday_weeks: Those in the week of a public holiday.
        brief: The short occurrences of the listed events.
    """

    times: pd.DatetimeIndex
    freq: str
    of_time: Ints
    lengths: Floats
    special: Bools
    new_year: Bools
    holiday_weeks: Bools
    brief: list[Event]

    @classmethod
    def of(cls, network: PreparedNetwork) -> "DayGrid":
        daily, events = network.daily, network.context.events
        times, freq = daily.panel.times, daily.panel.freq
        middles, weeks = times + (freq == "W") * 3 * grid.DAY, Cycles.of(times, freq, "W")
        holiday_weeks = weeks.any(daily.days.holiday[None])[0][weeks.cycle] & (freq == "D")
        if freq == "W":
            holiday_weeks = daily.calendar.holiday_shares(times, freq).to_numpy().any(axis=1)
        return cls(
            times=times,
            freq=freq,
            of_time=times.searchsorted(network.panel.times, side="right") - 1,
            lengths=daily.lengths,
            special=daily.special,
            new_year=np.asarray((middles + 12 * grid.DAY).day_of_year <= 18) & (freq in ("D", "W")),
            holiday_weeks=holiday_weeks,
            brief=events_on_grid(events[events["stop"] - events["start"] <= _BRIEF], times, freq),
        )

    @property
    def window(self) -> int:
        return window_of(self.freq)

    def sums(self, values: Array) -> Floats:
        """Values at the model's times, summed by day."""
        return np.bincount(self.of_time, values, len(self.times)).astype(float)

    def in_events(self, station: str, seen: Bools) -> Bools:
        """The times of brief events at a station ("" for a total), unless they are most of those `seen`."""
        covered = sum((event.at(station) for event in self.brief), np.zeros(len(seen)))
        inside = covered > 0
        # A week or month that an event only touches stays, unless the event fills one beside it.
        for start, stop in zip(*runs(inside), strict=True) if self.freq != "D" else ():
            inside[start:stop] = covered[start:stop].max() > 0.5
        return inside if 2 * (inside & seen).sum() <= seen.sum() else np.zeros_like(inside)


@dataclass(frozen=True, kw_only=True, eq=False)
class SharedModel:
    """What all the series on one grid share.

    Attributes:
        level: The coverage of intervals.
        covariates: Those that are keyed by time alone, by name; shape (times,) each.
        special: The times of special days.
        pool: What small stops borrow from.
        swings: The log riders by which all stations move together, as in bad weather; shape (days,).
    """

    times: pd.DatetimeIndex
    freq: str
    settings: FitSettings
    level: float
    schedule: list[ScheduledEvent]
    covariates: dict[str, Floats]
    special: Bools
    days: DayGrid
    pool: Pool | None = None
    swings: Floats | float = 0.0

    @classmethod
    def of(cls, network: PreparedNetwork, settings: FitSettings) -> tuple["SharedModel", dict[str, Floats]]:
        """The model, and the covariates by station and time. All are centred, and 0 in their gaps."""
        panel = network.panel
        given = covariates_on_grid(network.context.covariates, panel.stations, panel.times, panel.freq)
        model = cls(
            times=panel.times,
            freq=panel.freq,
            settings=settings,
            level=network.context.level,
            schedule=make_schedule(network, settings.split_events),
            covariates=_centred(given.time),
            special=network.special,
            days=DayGrid.of(network),
        )
        return model, _centred(given.cell)

    def regressors(
        self, station: str, own: tuple[Floats, ...] = ()
    ) -> tuple[list[Regressor], list[StationEvent]]:
        """A station's regressors, its covariates last, and the events among them."""
        regressors: list[Regressor] = []
        events = []
        for index, event in enumerate(self.schedule):
            if timing := event.at(station):
                first = len(TERMS) + len(regressors)
                events.append(StationEvent(index, timing, list(range(first, first + len(timing.parts)))))
                regressors += event.regressors(station)
        return [*regressors, *self._covariate_regressors, *(Regressor(v, "covariate") for v in own)], events

    def fit(self, series: Series, regressors: list[Regressor]) -> StructuralFit:
        """Fit a series, or as much of its start as the `regressors` cover. Raises `NotEnoughData`."""
        stop = len(regressors[0].values) if regressors else len(self.times)
        # Staff at a closed station say nothing of its level.
        counts, settings = (series.counts * ~series.closed)[:stop], self.settings.structural
        if grid.step_days(self.freq) <= 1:  # Such fits are the slow ones, and their last step moves nothing.
            settings = replace(settings, tol=2.5 * settings.tol)
        if settings.max_level_variance is None and grid.step_days(self.freq) < 1 and not series.small:
            settings = replace(settings, max_level_variance=_LEVEL_VARIANCE_BY_HOUR)
        inputs = counts, self.times[:stop], self.freq, regressors, settings
        columns = self._columns if stop == len(self.times) else None
        if series.small:
            return fit_counts(*inputs, self.pool, series.closed[:stop], columns)
        return fit_series(*inputs, skip_ramps=True, cache=columns)

    @cached_property
    def months(self) -> Ints:
        """The month of each time, from 0."""
        return self.times.month.to_numpy(np.int64) - 1

    @cached_property
    def _columns(self) -> ColumnCache:
        return ColumnCache(self.times, self.freq)

    @cached_property
    def _covariate_regressors(self) -> list[Regressor]:
        return [Regressor(values, "covariate") for values in self.covariates.values()]


def _centred(covariates: dict[str, Floats]) -> dict[str, Floats]:
    """Those that vary, less each station's mean."""
    masked = {name: np.ma.masked_invalid(values) for name, values in covariates.items()}
    varying = {name: values for name, values in masked.items() if values.count() and np.ma.ptp(values) > 0}
    return {name: (v - v.mean(axis=-1, keepdims=True)).filled(0.0) for name, v in varying.items()}
