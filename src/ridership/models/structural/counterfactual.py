"""Counterfactuals and forecasts: the riders without an event, the riders to come, and their errors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ridership.data import grid
from ridership.models.structural.assembly import (
    CORRELATED,
    build_state_space,
    inflate_event_variance,
    state_terms,
)
from ridership.models.structural.fitting import StructuralFit
from ridership.models.structural.removals import Removals
from ridership.models.structural.seasons import slots_of
from ridership.models.structural.smoothing import StateSmoother
from ridership.runtime.arrays import Floats, Ints

# Disjoint windows that the ordinary counts must hold. A longer event is scaled from shorter windows, as a
# quantile of fewer would be too noisy. A rule of thumb.
LEAST_WINDOWS = 8
# The other years, as offsets, whose errors on the same dates are measured; a rule of thumb.
_NEARBY_YEARS = [-3, -2, -1, 1, 2, 3]


def other_terms(fit: StructuralFit, terms: Sequence[int]) -> list[int]:
    """Every term but `terms`, with the autocorrelated noise and without the white noise."""
    return [term for term in (*fit.all_terms, CORRELATED) if term not in terms]


def series_without(fit: StructuralFit, removals: Removals) -> Floats:
    """The series at the removals' times, had their terms been absent and all else the same."""
    return np.asarray(np.vecdot(fit.components.T[removals.rows], ~removals.removed(len(fit.components))))


def model_variances(fit: StructuralFit, removals: Removals, riders: Floats) -> list[Floats]:
    """The smoother's variances of the sums of counterfactual `riders`, over each run and each removal."""
    left = ~removals.removed(len(fit.components))
    masks = left[:, fit.design.term[fit.design.kept]], left[:, fit.terms]
    return fit.smoothed.sum_variances(*masks, removals.rows, riders, removals.runs, removals.bounds)


class CounterfactualErrors:
    """Standard errors of sums of counterfactual riders, for a multiplicative fit.

    Errors of the level, the seasons and the autocorrelated noise are shared between times, and add up as the
    model says. But outliers come in runs and recur each year, which the model ignores. So the noise of a sum
    is at least that seen in ordinary windows of the same length, and its whole error at least that seen on
    the same dates of other years.
    """

    def __init__(self, fit: StructuralFit) -> None:
        self._fit = fit
        self._running = self._accumulate(fit.signal + fit.correlated)[:, np.r_[True, fit.ordinary]]
        self._seasonal = self._accumulate(fit.signal)
        self._window_variances: dict[int, float] = {}
        year = grid.year(fit.design.seasons.freq)
        if len(served := fit.design.seasons.served) > 1:  # Keep to the same weekdays.
            year = 52 * len(served)
        self._year_offsets = year * np.array(_NEARBY_YEARS)

    def _accumulate(self, series: Floats) -> Floats:
        """Running sums of the ordinary counts and of the riders that a series gives them; (2, T + 1)."""
        fit = self._fit
        sums = np.zeros((2, len(series) + 1))
        np.where(fit.ordinary, [fit.counts, fit.riders(series)], 0).cumsum(axis=1, out=sums[:, 1:])
        return sums

    def sds(self, removals: Removals, riders: Floats) -> tuple[Floats, Floats]:
        """The standard deviation of the counterfactual `riders`, summed over each run and each removal."""
        fit, rows, bounds, firsts = self._fit, removals.rows, removals.runs, removals.runs[:-1]
        each, whole = model_variances(fit, removals, riders)
        squares = np.add.reduceat(riders, firsts) ** 2
        noise = np.maximum.reduce(
            [
                np.add.reduceat(riders**2 * fit.noise_variance(riders, rows), firsts),
                squares * [self._window_variance(length) for length in np.diff(bounds).tolist()],
                squares * self._same_dates_variance(rows[firsts], rows[bounds[1:] - 1] + 1) - each,
            ]
        )
        return np.sqrt(each + noise), np.sqrt(whole + removals.totals(noise))

    def _same_dates_variance(self, first: Ints, stop: Ints) -> Floats:
        """The mean square of the relative error over the same dates of nearby years."""
        low, high = (
            (ends[:, None] + self._year_offsets).clip(0, len(self._fit.counts)) for ends in (first, stop)
        )
        counted, fitted = self._seasonal[:, high] - self._seasonal[:, low]
        squares = np.log((counted + 1) / (fitted + 1)) ** 2
        return np.asarray((squares * fitted).sum(axis=1) / (fitted.sum(axis=1) + 1))

    def _window_variance(self, length: int) -> float:
        """The relative variance whose normal interval holds 95% of ordinary windows so long, by riders."""
        width = min(length, max(self._running.shape[1] // LEAST_WINDOWS, 1))
        if width not in self._window_variances:
            counted, fitted = self._running[:, width:] - self._running[:, :-width]
            errors = np.abs(np.log((counted + 1) / (fitted + 1)))
            order = errors.argsort()
            riders = (fitted + 1)[order].cumsum()
            half_width = errors[order[riders.searchsorted(0.95 * riders[-1])]]
            self._window_variances[width] = float(half_width / ndtri(0.975)) ** 2
        return self._window_variances[width] * width / length


def extend(fit: StructuralFit, regressors: Floats) -> StructuralFit:
    """The same fit on a longer grid, whose new times have these regressors (steps, R) and no counts."""
    steps, seasons = len(regressors), fit.design.seasons
    times = grid.time_grid(fit.times[0], len(fit.times) + steps, seasons.freq)
    added = np.hstack([*seasons.columns(times[-steps:]), regressors])
    design = replace(fit.design, columns=np.vstack([fit.design.columns, added]))
    robust_start = replace(
        fit.robust_start,
        level_shape=np.pad(fit.robust_start.level_shape, (0, steps), mode="edge"),
        shift_variance=np.pad(fit.robust_start.shift_variance, (0, steps)),
        ramps=np.pad(fit.robust_start.ramps, (0, steps)),
    )
    estimate = replace(fit.estimate, weights=np.r_[fit.estimate.weights, np.ones(steps)])
    counts, slots = np.r_[fit.counts, np.full(steps, np.nan)], slots_of(times, seasons.freq)
    noise_shape = fit.scale.noise_shape(counts, slots)
    system = build_state_space(
        fit.scale.series(counts), counts > 0, noise_shape, design, robust_start, fit.settings
    )
    if fit.settings.adaptive:
        system = inflate_event_variance(system, state_terms(design, fit.settings), estimate.variances)
    return replace(
        fit,
        counts=counts,
        times=times,
        slots=slots,
        ordinary=np.pad(fit.ordinary, (0, steps)),
        design=design,
        robust_start=robust_start,
        estimate=estimate,
        smoothed=StateSmoother(system, estimate.variances, estimate.weights),
    )


def riders_without(
    fit: StructuralFit, terms: Sequence[int], rows: Ints, z: float
) -> tuple[Floats, Floats, Floats]:
    """Riders at some times without some terms, and `z` standard deviations below and above."""
    series = series_without(fit, Removals.one(terms, rows))
    riders = fit.riders(series, rows)
    half = z * np.sqrt(fit.sd(*other_terms(fit, terms), rows=rows) ** 2 + fit.noise_variance(riders, rows))
    return riders, fit.riders(series - half, rows), fit.riders(series + half, rows)
