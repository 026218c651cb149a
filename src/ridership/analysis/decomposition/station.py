"""The decomposition of one station, as a parallel task."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ridership.analysis.decomposition.anomaly_scores import ANOMALY, score_counts
from ridership.analysis.decomposition.effects import (
    Controlled,
    EventEffects,
    StationEvent,
    attribute_zeros,
    is_identified,
    measure_events,
    station_trend,
)
from ridership.analysis.decomposition.schedule import ScheduledEvent
from ridership.data import grid
from ridership.models.structural.design import ColumnCache
from ridership.models.structural.fitting import StructuralFit, fit_series
from ridership.models.structural.robust_start import lasting_steps, residual_sd
from ridership.models.structural.seasons import DAILY, TERMS, TREND, WEEKLY, YEARLY
from ridership.models.structural.settings import Regressor, StructuralSettings
from ridership.models.structural.small_counts import Pool, fit_counts
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.errors import NotEnoughData

# A component is one of `TERMS`, an event of the schedule, a covariate, all the holidays, or the residual.
ComponentKey = tuple[str, int]
_NOISE_WINDOW = 2  # Multiples of `lasting_steps` on either side, so that one shift does not set the noise.


@dataclass(frozen=True, eq=False)
class SharedInputs:
    """What all stations share. `covariates` are those keyed by time alone, each of shape (T,).

    `special` marks the times of special days. `pool` is what small stops borrow from.
    """

    times: pd.DatetimeIndex
    freq: str
    settings: StructuralSettings
    schedule: list[ScheduledEvent]
    covariates: list[Floats]
    special: Bools
    pool: Pool | None = None

    @cached_property
    def months(self) -> Ints:
        """The month of each time, from 0."""
        return self.times.month.to_numpy(np.int64) - 1

    @cached_property
    def columns(self) -> ColumnCache:
        return ColumnCache(self.times, self.freq)

    @cached_property
    def covariate_regressors(self) -> list[Regressor]:
        return [Regressor(values, "covariate") for values in self.covariates]


@dataclass(frozen=True, eq=False)
class StationInputs:
    """A station's riders, when it is in service, closed and not counted (T,), and its own covariates."""

    id: str
    counts: Floats
    running: Bools
    closed: Bools
    gaps: Bools
    covariates: list[Floats]
    from_controls: Mapping[tuple[int, int], Controlled]
    small: bool


@dataclass(frozen=True, eq=False)
class Curve:
    """A component at the times `rows`, with its standard deviation."""

    rows: Bools
    mean: Array
    sd: Array


@dataclass(frozen=True, eq=False)
class StationFindings:
    """One fitted station. Arrays over times are float32, of shape (T,).

    Attributes:
        curves: The components.
        measured: The events that have counts.
        unidentified: The indices in the schedule of events that the counts cannot tell from the rest.
        covariates: The coefficient of each covariate and its standard deviation, shape (covariates, 2).
        expected: Riders by the whole model.
        baseline: The same without events and holidays.
        trend: The same without seasons, averaged over the week.
        adjusted: Trend plus residual at ordinary times, else NaN.
        scores: Those of `score_counts`.
        days: Riders counted, riders expected and score of each day (or longer step), shape (3, days).
        closed: The times of closures that no event explains.
        seasons: The mean of each season at each hour, weekday or month, by its index in `TERMS`.
        summary: The station's row of `Decomposition.fits`.
    """

    curves: dict[ComponentKey, Curve]
    measured: EventEffects
    unidentified: list[int]
    covariates: Floats
    expected: Array
    baseline: Array
    trend: Array
    adjusted: Array
    scores: Array
    days: Array
    closed: Bools
    seasons: dict[int, Floats]
    summary: dict[str, object]


Fitted = Mapping[int, StationFindings]  # By the station's row in the panel.


def decompose_station(shared: SharedInputs, station: StationInputs) -> StationFindings | str:
    """The station's findings, or the reason why it cannot be fitted."""
    try:
        return _decompose(shared, station)
    except NotEnoughData as reason:
        return str(reason)


def regressors_at(
    shared: SharedInputs, station: str, own: list[Floats]
) -> tuple[list[Regressor], list[StationEvent]]:
    """A station's regressors, its covariates last, and the events among them."""
    regressors: list[Regressor] = []
    events = []
    for index, event in enumerate(shared.schedule):
        if timing := event.at(station):
            first = len(TERMS) + len(regressors)
            events.append(StationEvent(index, timing, list(range(first, first + len(timing.parts)))))
            regressors += event.regressors(station)
    return [*regressors, *shared.covariate_regressors, *(Regressor(v, "covariate") for v in own)], events


def _decompose(shared: SharedInputs, station: StationInputs) -> StationFindings:
    regressors, events = regressors_at(shared, station.id, station.covariates)
    counts = station.counts * ~station.closed  # Staff at a closed station say nothing of its level.
    inputs = counts, shared.times, shared.freq, regressors, shared.settings
    fit = (
        fit_counts(*inputs, shared.pool, station.closed, shared.columns)
        if station.small
        else fit_series(*inputs, skip_ramps=True, cache=shared.columns)
    )
    covariates = [len(TERMS) + index for index, r in enumerate(regressors) if r.kind == "covariate"]
    identified = [e for e in events if shared.schedule[e.event].kind != "nuisance" and is_identified(fit, e)]
    zero_causes, trend = attribute_zeros(fit, identified), station_trend(fit)
    residual, expected = fit.scale.series(fit.counts) - fit.signal, fit.riders(fit.signal)
    baseline = fit.riders(fit.mean(TREND, DAILY, WEEKLY, YEARLY, *covariates))
    served, opened = fit.design.seasons.served[fit.slots] & station.running, np.cumsum(fit.seen) > 0
    named = fit.design.regressors[:, fit.design.brief].any(axis=1) | (zero_causes >= 0) | shared.special
    judged = ~np.isnan(counts) & served & opened & ~station.closed & ~named
    closed = station.closed & opened & (zero_causes < 0)
    half_width = round(_NOISE_WINDOW * lasting_steps(shared.freq) * fit.design.seasons.served.mean())
    scores = score_counts(fit.counts, expected, judged, fit.slots, half_width)
    days = (
        _days(fit, expected, judged)
        if grid.steps_per_day(shared.freq) > 1
        else [fit.counts, expected, scores]
    )
    return StationFindings(
        curves=_curves(
            fit, shared, events, covariates, residual, _active_span(fit.seen | (zero_causes >= 0))
        ),
        measured=measure_events(
            fit, station.counts, served, station.gaps, identified, zero_causes, trend, station.from_controls
        ),
        unidentified=sorted({event.event for event in events} - {event.event for event in identified}),
        covariates=np.array([_coefficient(fit, term) for term in covariates]).reshape(-1, 2),
        expected=expected.astype(np.float32),
        baseline=baseline.astype(np.float32),
        trend=(np.exp(trend) * fit.riders(fit.mean(DAILY, WEEKLY)).mean()).astype(np.float32),
        adjusted=np.where(fit.ordinary, trend + residual, np.nan).astype(np.float32),
        scores=scores.astype(np.float32),
        days=np.array(days, dtype=np.float32),
        closed=closed,
        seasons=_seasons(fit, shared.months),
        summary=_summary(fit, fit.deviations) | {"anomalies": (np.abs(scores) >= ANOMALY).sum()},
    )


def _active_span(seen: Bools) -> Bools:
    """The times from the station's first riders to its last, and through a closure that an event explains."""
    return np.asarray(np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1])


def _curves(
    fit: StructuralFit,
    shared: SharedInputs,
    events: list[StationEvent],
    covariates: list[int],
    residual: Floats,
    span: Bools,
) -> dict[ComponentKey, Curve]:
    holidays = [t for event in events if shared.schedule[event.event].kind != "event" for t in event.terms]
    groups = {("term", term): [term] for term in fit.estimated_terms} | {("holidays", 0): holidays}
    groups |= {("event", e.event): e.terms for e in events if shared.schedule[e.event].kind == "event"}
    groups |= {("covariate", index): [term] for index, term in enumerate(covariates)}
    curves, sds = {}, fit.sds(list(groups.values())).astype(np.float32)
    for (key, terms), sd in zip(groups.items(), sds, strict=False):
        rows = span
        if key[0] != "term":
            columns = [term - len(TERMS) for term in terms if fit.design.identified[term - len(TERMS)]]
            rows = span & fit.design.regressors[:, columns].any(axis=1)
        curves[key] = Curve(rows, fit.mean(*terms)[rows].astype(np.float32), sd[rows])
    rows = fit.counts > 0
    return curves | {("residual", 0): Curve(rows, residual[rows].astype(np.float32), sds[-1, rows])}


def _coefficient(fit: StructuralFit, term: int) -> tuple[float, float]:
    root = fit.smoothed.filtered.root[fit.masks([term])[0]]
    return fit.coefficient(term)[0], float(np.linalg.norm(root)) if root.size else np.nan


def _days(fit: StructuralFit, expected: Floats, judged: Bools) -> list[Floats]:
    day, days = pd.factorize(fit.times.normalize())
    counted, due = (np.bincount(day, np.where(judged, v, 0)).astype(float) for v in (fit.counts, expected))
    enough = 2 * due > np.bincount(day, expected)
    weekdays = pd.DatetimeIndex(days).day_of_week.to_numpy()
    return [counted, due, score_counts(counted, due, enough, weekdays, _NOISE_WINDOW * lasting_steps("D"))]


def _seasons(fit: StructuralFit, months: Ints) -> dict[int, Floats]:
    steps, seen = grid.steps_per_day(fit.design.seasons.freq), fit.seen
    indices = {
        DAILY: (fit.slots % steps * 24 // steps, 24),
        WEEKLY: (fit.slots // steps, 7),
        YEARLY: (months, 12),
    }
    means = {}
    for term, (index, size) in indices.items():
        if term in fit.estimated_terms:
            # Weighted by riders, the weekly factor is that of the day's total and not of its average hour.
            weights = np.exp(fit.mean(DAILY)[seen]) if term == WEEKLY else np.ones(seen.sum())
            top = np.bincount(index[seen], weights * np.exp(fit.mean(term)[seen]), size)
            bottom = np.bincount(index[seen], weights, size)
            means[term] = np.divide(top, bottom, out=np.full(size, np.nan), where=bottom > 0)
    return means


def _summary(fit: StructuralFit, residual: Floats) -> dict[str, object]:
    sd = residual_sd(residual[fit.ordinary])
    clipped = np.where(fit.ordinary, residual, 0).clip(-3 * sd, 3 * sd)
    walks = TREND in fit.terms
    return {
        "converged": fit.estimate.converged,
        "harmonics": fit.design.seasons.harmonics,
        "level_shifts": fit.robust_start.shifts * walks,
        "level_sd": float(np.sqrt(fit.estimate.variances[0])) * walks,
        "residual_sd": sd,
        "autocorrelation": float(clipped[1:] @ clipped[:-1] / max(clipped @ clipped, sd**2)),
    }
