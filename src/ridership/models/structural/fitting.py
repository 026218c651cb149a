"""Fitting one series, and reading its components."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ridership.models.structural.assembly import (
    CORRELATED,
    build_state_space,
    inflate_event_variance,
    state_terms,
    variance_search,
)
from ridership.models.structural.design import ColumnCache, StructuralDesign, build_design
from ridership.models.structural.estimation import (
    STUDENT_DOF,
    VarianceFit,
    maximise_likelihood,
    student_bound_term,
)
from ridership.models.structural.ramps import find_ramps
from ridership.models.structural.robust_start import RobustStart, find_robust_start, lasting_steps
from ridership.models.structural.seasons import TERMS, TREND
from ridership.models.structural.settings import Regressor, StructuralSettings
from ridership.models.structural.smoothing import StateSmoother
from ridership.models.structural.transform import CountTransform
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.order_statistics import running_median

# Counts outside events that the robust start needs; with fewer, it uses all the counts. A rule of thumb.
_LEAST_ORDINARY = 8
# A count this far from its fit, on the log scale (a factor of 12), is left out of its slot's ratio. A rule of
# thumb.
_GROSS_ERROR = 2.5
# A running median of the residual beyond this, on the log scale, is a missed level shift; a rule of thumb.
_MISSED_SHIFT = 0.3
# The least share of the counts outside events, to the same end as `_LEAST_ORDINARY`.
_LEAST_ORDINARY_SHARE = 0.1
# A Student weight under this, a residual of 4.6 scales or more, marks an outlier; a rule of thumb.
_OUTLIER_WEIGHT = 0.2
# Under this many expected riders (12), a zero is not a gross error, so it is an ordinary count.
_FEW_RIDERS = np.exp(_GROSS_ERROR)
# From this many expected riders (148), a low Student weight is not put down to Poisson noise; a rule of
# thumb.
_MANY_RIDERS = np.exp(2 * _GROSS_ERROR)


@dataclass(frozen=True, eq=False)
class StructuralFit:
    """A fitted series of T times. A term is a place in `TERMS`, or beyond it that of a regressor.

    Attributes:
        counts: The riders, shape (T,).
        times: Their grid.
        slots: The place of each time in its week.
        ordinary: The times with riders and no event.
        scale: The transform from riders to the series that was fitted.
        terms: The term of each state.
    """

    counts: Floats
    times: pd.DatetimeIndex
    slots: Ints
    ordinary: Bools
    settings: StructuralSettings
    scale: CountTransform
    design: StructuralDesign
    robust_start: RobustStart
    terms: Ints
    estimate: VarianceFit
    smoothed: StateSmoother

    def masks(self, terms: Sequence[int]) -> tuple[Bools, Bools]:
        """The regressors and the states of some terms."""
        chosen = np.zeros(len(self.all_terms) + 1, dtype=bool)  # The last is CORRELATED.
        chosen[list(terms)] = True
        return chosen[self.design.term[self.design.kept]], chosen[self.terms]

    @cached_property
    def components(self) -> Floats:
        """Each term, and last the correlated noise; shape (terms + 1, T)."""
        chosen = np.eye(len(self.all_terms) + 1)
        return self.smoothed.mean(chosen[self.design.term[self.design.kept]], chosen[self.terms]).T.copy()

    def mean(self, *terms: int, rows: Ints | slice = slice(None)) -> Floats:
        """The sum of some components at some times."""
        return np.asarray(self.components.take(np.array(terms, np.int64), axis=0).sum(axis=0)[rows])

    def sd(self, *terms: int, rows: Ints | slice = slice(None)) -> Floats:
        """The standard deviation of that sum."""
        return np.sqrt(self.smoothed.variance(*self.masks(terms), rows))

    def sds(self, parts: Sequence[Sequence[int]]) -> Floats:
        """`sd` of each of some disjoint sets of terms, and last of them all; shape (parts + 1, T)."""
        owner = np.full(len(self.all_terms) + 1, -1)
        for part, terms in enumerate(parts):
            for term in terms:
                owner[term] = part
        regressors, states = owner[self.design.term[self.design.kept]], owner[self.terms]
        return np.sqrt(self.smoothed.part_variances(regressors, states, len(parts)))

    def coefficient(self, term: int) -> Floats:
        """The effect of one unit of a regressor at each time; NaN if the counts do not identify it."""
        regressors, states = self.masks([term])
        if not regressors.any():
            return np.full(len(self.counts), np.nan)
        start = self.smoothed.filtered.coefficients[regressors]
        return np.asarray(start + self.smoothed.states[:, states].sum(axis=1))

    @property
    def all_terms(self) -> range:
        """All the terms but the residual."""
        return range(len(TERMS) + len(self.design.brief))

    @cached_property
    def estimated_terms(self) -> list[int]:
        """Those of `TERMS` that have a coefficient."""
        kept = set(self.design.term[self.design.kept].tolist())
        return [term for term in range(len(TERMS)) if term in kept]

    @property
    def seen(self) -> Bools:
        """The times whose counts were fitted."""
        return self.smoothed.system.seen

    @property
    def deviations(self) -> Floats:
        """The series less the signal, shape (T,); NaN where it was not seen."""
        return self.scale.series(self.counts) - self.signal

    @cached_property
    def signal(self) -> Floats:
        """The sum of all components but the residual, shape (T,)."""
        return self.mean(*self.all_terms)

    @cached_property
    def correlated(self) -> Floats:
        """The autocorrelated part of the residual, shape (T,)."""
        return self.mean(CORRELATED)

    @cached_property
    def slot_ratio(self) -> Floats:
        """Riders over fitted riders in each slot, which allows for the zeros that the fit did not see."""
        served = self.design.seasons.served
        if not self.settings.adaptive:
            return served.astype(float)
        fitted = self.scale.riders(self.signal + self.correlated)
        weeks = np.cumsum(self.slots == 0)
        open_week = np.bincount(weeks, self.counts > 0)[weeks] >= served.sum() / 2
        # Where few riders are expected a zero is ordinary; elsewhere it is a closure.
        ordinary_zero = (self.counts == 0) & open_week & (fitted < _FEW_RIDERS)
        typical = self.ordinary & (np.abs(np.log((self.counts + 1) / (fitted + 1))) < _GROSS_ERROR)
        outlying = (self.estimate.weights < _OUTLIER_WEIGHT) & (fitted >= _MANY_RIDERS)
        rows = ordinary_zero | (typical & ~outlying)
        top, bottom = (np.bincount(self.slots[rows], v[rows], len(served)) for v in (self.counts, fitted))
        return np.asarray(served * np.divide(top, bottom, out=np.ones(len(served)), where=bottom > 0))

    def riders(self, values: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Back-transform values of the series to riders, at some times."""
        return self.scale.riders(values) * self.slot_ratio[self.slots[rows]]

    @property
    def noise_factor(self) -> float:
        """The variance of the noise over its squared scale."""
        return STUDENT_DOF / (STUDENT_DOF - 2) if self.settings.noise == "student" else 1.0

    def noise_variance(self, riders: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The variance of ordinary noise at some times, were there this many riders."""
        shape = self.scale.noise_shape(riders, self.slots[rows])
        return np.asarray(self.noise_factor * self.estimate.variances[-1] * shape)

    def with_steps(self, steps: Mapping[int, float]) -> Self:
        """The fit smoothed again, with the level free to jump by these sizes at these times.

        The variances stay as they are, and so does a step that the robust start had allowed for.
        """
        system, reach = self.smoothed.system, lasting_steps(self.design.seasons.freq) // 4
        known, allowed = system.known.copy(), self.robust_start.shift_variance
        for time, size in steps.items():
            if allowed[max(time - reach, 0) : time + reach + 1].sum() < (size / 4) ** 2:
                known[time, :-1] += size**2 * (self.terms == TREND)
        if np.array_equal(known, system.known):
            return self
        smoothed = StateSmoother(replace(system, known=known), self.estimate.variances, self.estimate.weights)
        return replace(self, smoothed=smoothed)

    @property
    def misses_a_shift(self) -> bool:
        """Whether a lasting shift of the level is left in the residual."""
        if not self.robust_start.shifts:
            return False
        residual = (self.scale.series(self.counts) - self.signal)[self.ordinary]
        return bool(
            np.abs(running_median(residual, lasting_steps(self.design.seasons.freq))).max() > _MISSED_SHIFT
        )

    @property
    def aic(self) -> float:
        """Akaike's criterion for the counts in riders, so that it compares across models and regressors."""
        seen = self.smoothed.system.seen
        fit = self.smoothed.filtered.profile_log_likelihood + self.scale.log_jacobian(self.counts[seen])
        if self.settings.noise == "student":
            fit += student_bound_term(self.estimate.weights[seen])
        return -2 * fit + 2 * (int(self.design.kept.sum()) + len(self.estimate.variances))


def ordinary_times(seen: Bools, design: StructuralDesign) -> Bools:
    """The seen times outside events, or all of them if those are too few."""
    ordinary = seen & ~design.regressors[:, design.episodic].any(axis=1)
    return seen if ordinary.sum() < max(_LEAST_ORDINARY, _LEAST_ORDINARY_SHARE * seen.sum()) else ordinary


def fit_series(
    counts: Floats,
    times: pd.DatetimeIndex,
    freq: str,
    regressors: Sequence[Regressor],
    settings: StructuralSettings,
    *,
    skip_ramps: bool = False,
    cache: ColumnCache | None = None,
) -> StructuralFit:
    """Fit riders (T,) on a regular grid, where NaN and zero are gaps. Raises `NotEnoughData`; never warns.

    With adaptive settings, `skip_ramps` keeps the times beside long events from setting the level.
    """
    seen = counts > 0
    cache = cache or ColumnCache(times, freq)
    design, slots = build_design(seen, cache, regressors, settings), cache.slots
    ordinary = ordinary_times(seen, design)
    unit = 1.0 if settings.logarithmic else float(np.median(counts[seen]))
    series = CountTransform(settings.logarithmic, unit, np.zeros(0)).series(counts)
    robust_start = find_robust_start(series, ordinary, slots, design)
    if skip_ramps:
        robust_start = replace(robust_start, ramps=find_ramps(design, seen, robust_start.shift_variance))
    scale = CountTransform(
        settings.logarithmic, unit, robust_start.slot_variance if settings.adaptive else np.zeros(0)
    )
    system = build_state_space(series, seen, scale.noise_shape(counts, slots), design, robust_start, settings)
    terms = state_terms(design, settings)
    try:
        estimate = maximise_likelihood(system, variance_search(system, terms, robust_start, freq, settings))
        if settings.adaptive:
            system = inflate_event_variance(system, terms, estimate.variances)
        smoothed = StateSmoother(system, estimate.variances, estimate.weights)
    except np.linalg.LinAlgError:
        raise NotEnoughData(Message("fit_collinear")) from None
    return StructuralFit(
        counts, times, slots, ordinary, settings, scale, design, robust_start, terms, estimate, smoothed
    )
