"""The effect of a change that has no controls: a step in the structural model of each series."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ridership.analysis.impact import tables
from ridership.analysis.impact.options import Treatment
from ridership.analysis.impact.tables import Estimate, Stage
from ridership.data import grid
from ridership.fit.model import Series, SharedModel
from ridership.fit.settings import FitSettings
from ridership.models.structural.counterfactual import series_without
from ridership.models.structural.removals import Removals
from ridership.models.structural.seasons import TERMS
from ridership.models.structural.settings import Regressor
from ridership.models.structural.small_counts import CountFit, counterfactual_errors
from ridership.models.synthetic_control.placebos import PlaceboTest, earlier_windows, winsorised
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import warn
from ridership.runtime.parallel import parallel_map

_STEP = [len(TERMS)]  # The change is the first regressor.
_PLACEBOS = 12  # Earlier dates. Each costs a fit, and a few years hold no more separate windows.
_CHECKPOINTS = 12  # Points at which the band of the running total is computed; it is smooth between them.
_SAME_DAYS = 7  # A listed event whose dates differ from the change's by no more is the change itself.


class _StepFit:
    """A series with a step in the periods `rows`, which is the first of the `regressors`.

    Attributes:
        expected: Its riders without the step, for as long as the regressors run.
    """

    def __init__(self, model: SharedModel, series: Series, regressors: list[Regressor], rows: Ints) -> None:
        self.fit, riders = model.fit(series, regressors), series.counts
        self.expected = self.fit.riders(
            series_without(self.fit, Removals.one(_STEP, np.arange(len(self.fit.times))))
        )
        self.rows = rows[~np.isnan(riders[rows]) & (self.expected[rows] > 0)]
        if not len(self.rows) or not (self.fit.counts[: rows[0]] > 0).any():
            raise NotEnoughData("The series has no counts before the change, or none during it.")
        self._errors = counterfactual_errors(self.fit)
        self.sd = float(self.sds(self.rows, np.array([0]))[0])
        self.error = np.log(max(riders[self.rows].sum(), 1e-9) / self.expected[self.rows].sum())

    def sds(self, rows: Ints, firsts: Ints) -> Floats:
        """Of the log of the expected riders over each run of `rows` that starts at one of `firsts`."""
        expected = np.maximum(self.expected[rows], 1e-9)
        sds = self._errors.sds(Removals.one(_STEP, rows, firsts), expected)[0]
        sums = np.add.reduceat(expected, firsts)
        sds = np.sqrt(sds**2 + sums) if isinstance(self.fit, CountFit) else sds  # With the Poisson noise.
        return np.asarray(np.maximum(sds / sums, 1e-6))


def from_own_past(network: PreparedNetwork, change: Treatment) -> Stage:
    """Fit each treated station, and take the interval from placebo steps at earlier dates of their total."""
    panel, rows, treated = network.panel, np.flatnonzero(change.during), np.flatnonzero(change.treated)
    model = SharedModel.of(network, FitSettings())[0]
    partly = ~change.during & (change.shares > 0)
    riders = np.where(partly, np.nan, network.with_closures)
    series = [
        replace(each, riders=np.where(partly, np.nan, each.riders))
        for each in (Series.of_station(network, row, []) for row in treated.tolist())
    ]
    results = parallel_map(partial(_station, model, change, rows), series, label="Fitting stations")
    fits = {int(row): result for row, result in zip(treated, results, strict=True) if result is not None}
    tables.check_measured(network, change, list(fits))
    warn(Message("impact_own_past"))
    each = {
        row: Estimate.of(riders[row, rows], expected[rows], tables.gaps_of(network, change, row), sd)
        for row, (expected, sd) in fits.items()
    }
    expected = np.array([expected for expected, _ in fits.values()])
    known = ~np.isnan(riders[list(fits)]) & (~network.closed[list(fits)] | change.during)
    counted, due = (
        np.where(known.any(axis=0), values.sum(axis=0, where=known), np.nan)
        for values in (riders[list(fits)], expected)
    )
    # Scaled up for the stations that lack a count, so that their gaps do not look like steps.
    complete = counted * (expected * network.running[list(fits)]).sum(axis=0) / np.where(due > 0, due, np.nan)
    total, regressors = Series.of_riders(complete, panel.freq), _regressors(model, "", change)
    step = _StepFit(model, total, regressors, rows)
    test = PlaceboTest(winsorised(_placebos(model, total, regressors, change)), network.context.level)
    blocks = (np.arange(len(counted)) - change.first) // grid.week(panel.freq)
    blocks[rows[-1] + 1 :] += 1
    sds = _band(step, rows, blocks[rows])
    return Stage(change, each, tables.total_of(each, step.sd), test, counted, due, blocks, sds)


def _regressors(model: SharedModel, station: str, change: Treatment) -> list[Regressor]:
    """The change, then the station's events and holidays, apart from an event that is the change itself."""

    def is_the_change(regressor: Regressor) -> bool:
        alike = np.abs(regressor.values - change.shares).sum() * grid.step_days(model.freq) <= _SAME_DAYS
        return bool(regressor.kind == "event" and regressor.values @ change.shares and alike)

    known = [
        each for each in model.regressors(station)[0] if each.kind != "covariate" and not is_the_change(each)
    ]
    return [Regressor(change.shares), *known]


def _station(
    model: SharedModel, change: Treatment, rows: Ints, series: Series
) -> tuple[Floats, float] | None:
    with suppress(NotEnoughData):
        step = _StepFit(model, series, _regressors(model, series.id, change), rows)
        return step.expected, step.sd
    return None


def _placebos(model: SharedModel, total: Series, regressors: list[Regressor], change: Treatment) -> Floats:
    """The standardised effects of steps at earlier dates, each fitted to counts from before the change."""
    errors, first = [], int((change.shares > 0).argmax())
    block = grid.week(model.freq)
    for start, stop in earlier_windows(0, first, int(change.during.sum()), block, _PLACEBOS):
        end, rows = stop if change.ongoing else first, np.arange(start, stop)
        others = [replace(regressor, values=regressor.values[:end]) for regressor in regressors[1:]]
        step = Regressor(np.isin(np.arange(end), rows).astype(float))
        with suppress(NotEnoughData):
            placebo = _StepFit(model, total, [step, *others], rows)
            errors.append(placebo.error / placebo.sd)
    return np.array(errors)


def _band(step: _StepFit, rows: Ints, blocks: Ints) -> Floats:
    """The standard deviations of each block, and of the running total at its end; shape (2, blocks)."""
    firsts = np.unique(blocks, return_index=True)[1]
    stops = np.append(firsts[1:], len(rows))
    checkpoints = np.unique(stops[np.linspace(0, len(stops) - 1, _CHECKPOINTS).astype(int)])
    running = [step.sds(rows[:stop], np.array([0]))[0] for stop in checkpoints[:-1]]
    return np.array([step.sds(rows, firsts), np.interp(stops, checkpoints, [*running, step.sd])])
