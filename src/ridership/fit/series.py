"""One station or total, fitted: its expected riders in parts, its residuals and its changes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ridership.data import grid
from ridership.fit.adjusted import AdjustedSeries
from ridership.fit.changes import find_changes
from ridership.fit.dating import Change
from ridership.fit.model import Series, SharedModel, StationEvent
from ridership.fit.quoting import change_row, closure_rows
from ridership.fit.saved import Row
from ridership.fit.scores import score_counts
from ridership.models.structural.design import BRIEF_DAYS
from ridership.models.structural.fitting import StructuralFit
from ridership.models.structural.robust_start import lasting_steps
from ridership.models.structural.seasons import DAILY, TERMS, WEEKLY, YEARLY
from ridership.network.small_stops import SMALL_COUNT
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.statistics import known_median, runs

LEAST_POINTS = 8  # Fewer leave nothing to measure the noise by.


@dataclass(frozen=True, kw_only=True, eq=False)
class Expected:
    """What is kept of a station's fit. Arrays are float32.

    Attributes:
        riders: By the whole model, shape (times,).
        scores: Each count's standardised residual; NaN on special days, in brief events and in closures.
        days: The riders counted and expected, and the score, of each day or longer step; shape (3, days).
        closed: The times of closures that no event explains.
        changes: Its changes, closures and opening, in order of time; None if it has too few counts for any.
    """

    riders: Array
    scores: Array
    days: Array
    closed: Bools
    changes: list[Row] | None


@dataclass(frozen=True, eq=False)
class SeriesFit:
    """A series with its structural model, in which the level is free to jump at its lasting `changes`.

    Attributes:
        events: The events and holidays among its regressors.
        adjusted: What was searched for changes; None if too few counts are above zero on ordinary days.
    """

    model: SharedModel
    series: Series
    structural: StructuralFit
    events: list[StationEvent]
    adjusted: AdjustedSeries | None
    changes: list[Change]

    @classmethod
    def of(cls, model: SharedModel, series: Series) -> "SeriesFit":
        """Fit it, search its level plus residual, and give the changes back. Raises `NotEnoughData`."""
        regressors, events = model.regressors(series.id, series.covariates)
        first = cls(model, series, model.fit(series, regressors), events, None, [])
        if (adjusted := first._adjust()) is None:
            return first
        changes = find_changes(adjusted, model.settings.search, model.level)
        structural = first.structural.with_steps(_steps(model, series.id, adjusted, changes))
        return replace(first, structural=structural, adjusted=adjusted, changes=changes)

    @property
    def covariates(self) -> range:
        """Their terms."""
        return self.structural.all_terms[len(TERMS) + sum(len(event.terms) for event in self.events) :]

    @cached_property
    def served(self) -> Bools:
        """The times in its timetable at which it has ever had riders."""
        return np.asarray(self.structural.design.seasons.served[self.structural.slots] & self.series.running)

    @cached_property
    def identified(self) -> list[StationEvent]:
        """The events and holidays that the counts tell from the rest, or that had no riders at all."""
        fit = self.structural
        return [
            event
            for event in self.events
            if self.model.schedule[event.event].kind != "nuisance"
            and (
                fit.design.identified[np.array(event.terms) - len(TERMS)].any()
                or not fit.seen[event.timing.rows].any()
            )
        ]

    @cached_property
    def zero_causes(self) -> Ints:
        """The event that caused each zero count, or -1.

        A run of zeros is attributed to an event only if they began together. Among several such events, it
        goes to the longest that is mostly zeros, or else to the shortest.
        """
        fit, times = self.structural, len(self.model.times)
        causes, best, zero = np.full(times, -1), np.full(times, -np.inf), (fit.counts == 0) & ~fit.seen
        if not zero.any():
            return causes
        starts, stops = runs(~fit.seen)
        run = np.maximum(starts.searchsorted(np.arange(times), side="right") - 1, 0)
        for event in (event for event in self.identified if zero[event.timing.rows].any()):
            own = zero[event.timing.rows]
            rows, occurrence = event.timing.rows[own], event.timing.occurrence[own]
            first, stop = event.timing.first[occurrence], event.timing.stop[occurrence]
            # Zeros may start a long weekend before the date that was listed.
            slack = np.maximum((stop - first) / 4, max(BRIEF_DAYS / grid.step_days(self.model.freq), 1))
            began = starts[run[rows]] >= first - slack
            # Zeros from the very start are those of a station not yet open, unless they end with the event.
            began &= (starts[run[rows]] > 0) | (stops[run[rows]] <= stop + slack)
            mostly = 2 * np.bincount(occurrence)[occurrence] >= stop - first
            priority = np.where(mostly, 1, -1) * (stop - first)
            wins = began & (priority > best[rows])
            causes[rows[wins]], best[rows[wins]] = event.event, priority[wins]
        return causes

    @cached_property
    def rows(self) -> list[Row]:
        """Its changes and closures, with the counted riders on either side."""
        if self.adjusted is None:
            return []
        rows = [change_row(change, self.series.daily, self.adjusted, self.model) for change in self.changes]
        return sorted(rows + closure_rows(self.series.daily, self.model.days), key=lambda row: row["at"])

    @cached_property
    def expected(self) -> Expected:
        fit, series, days = self.structural, self.series, self.model.days
        riders, opened = fit.riders(fit.signal), np.cumsum(fit.seen) > 0
        named = (
            fit.design.regressors[:, fit.design.brief].any(axis=1)
            | (self.zero_causes >= 0)
            | self.model.special
        )
        judged = ~np.isnan(fit.counts) & self.served & opened & ~series.closed & ~named
        width = 2 * lasting_steps(self.model.freq) * fit.design.seasons.served.mean()
        scores = score_counts(fit.counts, riders, judged, fit.slots, round(width), series.unit)
        by_day = [fit.counts, riders, scores]
        if series.days:
            counted, due = (days.sums(np.where(judged, values, 0)) for values in by_day[:2])
            enough, weekdays = 2 * due > days.sums(riders), days.times.day_of_week.to_numpy()
            by_day = [
                counted,
                due,
                score_counts(counted, due, enough, weekdays, 2 * lasting_steps("D"), series.unit),
            ]
        return Expected(
            riders=riders.astype(np.float32),
            scores=scores.astype(np.float32),
            days=np.array(by_day, dtype=np.float32),
            closed=series.closed & opened & (self.zero_causes < 0),
            changes=None if self.adjusted is None else self.rows,
        )

    def _adjust(self) -> AdjustedSeries | None:
        fit, days, series = self.structural, self.model.days, self.series.daily
        due = days.sums(fit.riders(fit.signal))
        riders = np.where(days.special | (due <= 0), np.nan, series.riders)
        used = ~np.isnan(riders) & ~days.in_events(series.id, ~np.isnan(riders))
        used &= ~days.new_year | ((used & ~days.new_year).sum() < 2 * LEAST_POINTS)
        if (riders[used] > 0).sum() < LEAST_POINTS or known_median(riders[used]) == 0:
            return None

        calendar, season, known = self._effects(used)
        due = np.maximum(due, 1e-9)
        # Log riders where many are expected, and where few are, the Poisson model's working residual.
        offset = (SMALL_COUNT * series.unit) ** 2 / due
        logs = np.log(due) + (1 + offset / due) * np.log1p((riders - due) / (due + offset))
        return AdjustedSeries(
            freq=days.freq,
            raw=logs - calendar,
            calendar=calendar,
            season=season,
            known=known,
            poisson=series.unit / due,
            used=used,
            holiday_weeks=days.holiday_weeks,
        )

    def _effects(self, used: Bools) -> tuple[Floats, Floats, Floats]:
        """`AdjustedSeries.calendar`, `season` and `known`."""
        fit, days = self.structural, self.model.days

        def by_day(logs: Floats) -> Floats:
            return days.sums(logs) / np.bincount(days.of_time)

        # Under two years, the fitted season may hold part of a change.
        two_years = np.ptp(np.flatnonzero(used)) + days.window >= 2 * grid.YEAR_DAYS / grid.step_days(
            days.freq
        )
        season = by_day(fit.mean(YEARLY)) * two_years
        known, holidays = by_day(fit.mean(*self.covariates)) + self.model.swings, []
        for event in self.events:
            if self.model.schedule[event.event].kind != "event":
                holidays += event.terms
                continue
            # A long event has one effect on all its days, so that a change among them shows.
            share, effect = by_day(event.timing.parts.sum(axis=0)), by_day(fit.mean(*event.terms))
            known += share * effect[used].sum() / max(share[used].sum(), 1e-9)
        if days.freq == "D":  # Its holidays are left out.
            weekdays = days.sums(fit.riders(fit.mean(DAILY, WEEKLY)))
            return np.log(np.maximum(weekdays, 1e-9) / _weekly_mean(weekdays)), season, known
        lengths = np.log(days.lengths / grid.step_days(days.freq)) * (days.freq != "Y")
        return lengths + fit.mean(*holidays), season - lengths * season.any(), known


def _weekly_mean(values: Floats) -> Floats:
    """The mean of the values above zero among the seven around each."""
    total, count = (uniform_filter1d(each, 7) for each in (values, 1.0 * (values > 0)))
    return np.asarray(np.maximum(total, 1e-9) / np.maximum(count, 1 / 7))


def _steps(
    model: SharedModel, station: str, adjusted: AdjustedSeries, changes: list[Change]
) -> dict[int, float]:
    """The size of each step at the model's times. A brief spell stays in the residual, as odd days."""
    lasting = [change for change in changes if not change.is_brief(adjusted.window)]
    steps = {change.at: change.size for change in lasting}
    steps |= {
        change.until + 1: -change.size for change in lasting if change.until is not None and change.sudden_end
    }
    # One in or beside a listed event would take over part of that event's effect.
    listed = model.days.in_events(station, adjusted.used)
    near = maximum_filter1d(listed, adjusted.window + 1)
    return {int(model.days.of_time.searchsorted(day)): size for day, size in steps.items() if not near[day]}
