"""The effect of a change that has no controls: a step in the structural model of each series."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ridership.analysis.decomposition.schedule import ScheduledEvent, make_schedule
from ridership.analysis.impact import tables
from ridership.analysis.impact.findings import Impact
from ridership.analysis.impact.options import Treatment
from ridership.analysis.impact.tables import Estimate
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.models.structural.counterfactual import series_without
from ridership.models.structural.fitting import StructuralFit, fit_series
from ridership.models.structural.removals import Removals
from ridership.models.structural.seasons import TERMS
from ridership.models.structural.settings import ADAPTIVE, Regressor
from ridership.models.structural.small_counts import CountFit, counterfactual_errors, fit_counts
from ridership.models.synthetic_control.placebos import PlaceboTest, earlier_windows, winsorised
from ridership.network.prepared import PreparedNetwork
from ridership.network.small_stops import SMALL_COUNT
from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.messages import warn
from ridership.runtime.parallel import parallel_map

_STEP = [len(TERMS)]  # The change is the first regressor.
_PLACEBOS = 12  # Earlier dates. Each costs a fit, and a few years hold no more separate windows.
_CHECKPOINTS = 12  # Points at which the band of the running total is computed; it is smooth between them.
_SAME_DAYS = 7  # A listed event whose dates differ from the change's by no more is the change itself.


@dataclass(frozen=True, eq=False)
class _Series:
    """Riders (T,), the same with closures as gaps, and the regressors, of which the first is the change."""

    riders: Floats
    fitted: Floats
    regressors: list[Regressor]
    small: bool


class _StepFit:
    """A series with a step in the periods `rows`. `expected` (T,) are its riders without the step."""

    def __init__(self, panel: Panel, series: _Series, rows: Ints) -> None:
        times = panel.times[: len(series.fitted)]
        inputs = series.fitted, times, panel.freq, series.regressors, ADAPTIVE
        self.fit: StructuralFit = (
            fit_counts(*inputs) if series.small else fit_series(*inputs, skip_ramps=True)
        )
        self.expected = self.fit.riders(series_without(self.fit, Removals.one(_STEP, np.arange(len(times)))))
        self.rows = rows[~np.isnan(series.riders[rows]) & (self.expected[rows] > 0)]
        if not len(self.rows) or not (series.fitted[: rows[0]] > 0).any():
            raise NotEnoughData("The series has no counts before the change, or none during it.")
        self._errors = counterfactual_errors(self.fit)
        self.sd = float(self.sds(self.rows, np.array([0]))[0])
        self.error = np.log(max(series.riders[self.rows].sum(), 1e-9) / self.expected[self.rows].sum())

    def sds(self, rows: Ints, firsts: Ints) -> Floats:
        """Of the log of the expected riders over each run of `rows` that starts at one of `firsts`."""
        expected = np.maximum(self.expected[rows], 1e-9)
        sds = self._errors.sds(Removals.one(_STEP, rows, firsts), expected)[0]
        sums = np.add.reduceat(expected, firsts)
        sds = np.sqrt(sds**2 + sums) if isinstance(self.fit, CountFit) else sds  # With the Poisson noise.
        return np.asarray(np.maximum(sds / sums, 1e-6))


def from_own_past(network: PreparedNetwork, change: Treatment) -> Impact:
    """Fit each treated station, and take the interval from placebo steps at earlier dates of their total."""
    panel, rows, treated = network.panel, np.flatnonzero(change.during), np.flatnonzero(change.treated)
    schedule = make_schedule(network, split=False)
    riders = np.where(network.closed, panel.counts, network.riders)
    riders[:, ~change.during & (change.shares > 0)] = np.nan
    series = [
        _Series(
            riders[i],
            np.where(network.closed[i], np.nan, riders[i]),
            _regressors(schedule, panel, panel.stations[i], change),
            bool(network.small[i]),
        )
        for i in treated
    ]
    results = parallel_map(partial(_station, panel, rows), series, label="Fitting stations")
    fits = {int(row): result for row, result in zip(treated, results, strict=True) if result is not None}
    tables.check_measured(network, change, list(fits))
    warn(
        "No station can serve as a control, so the change is measured against the stations' own past. That "
        "is weaker: whatever else moved riders from the same date counts as its effect."
    )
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
    small = bool(network.small[list(fits)].all() and np.nanmean(complete) < SMALL_COUNT)
    total = _Series(complete, complete, _regressors(schedule, panel, "", change), small)
    step = _StepFit(panel, total, rows)
    test = PlaceboTest(winsorised(_placebos(panel, total, change)), network.context.level)
    blocks = (np.arange(len(counted)) - change.first) // (7 if panel.freq == "D" else 1)
    blocks[rows[-1] + 1 :] += 1
    widths = test.critical * _band(step, rows, blocks[rows])
    whole = tables.total_of(each, step.sd)
    return Impact(
        effects=tables.effects_table(network, change, each, whole, test),
        curve=tables.curve_table(network, change, whole, counted, due, blocks, widths),
        placebos=tables.placebos_table(test, [], step.sd),
        controls=None,
        displaced=None,
        method="own past",
        doubt="",
        ongoing=change.ongoing,
        freq=panel.freq,
    )


def _regressors(
    schedule: list[ScheduledEvent], panel: Panel, station: str, change: Treatment
) -> list[Regressor]:
    regressors, slack = [Regressor(change.shares)], _SAME_DAYS / grid.step_days(panel.freq)
    for event in schedule:
        if not (timing := event.at(station)):
            continue
        shares = timing.parts.sum(axis=0)
        if event.kind != "event":
            regressors += [Regressor(part, "holiday") for part in timing.parts]
        elif not (shares @ change.shares and np.abs(shares - change.shares).sum() <= slack):
            regressors.append(Regressor(shares))
    return regressors


def _station(panel: Panel, rows: Ints, series: _Series) -> tuple[Floats, float] | None:
    with suppress(NotEnoughData):
        step = _StepFit(panel, series, rows)
        return step.expected, step.sd
    return None


def _placebos(panel: Panel, total: _Series, change: Treatment) -> Floats:
    """The standardised effects of steps at earlier dates, each fitted to counts from before the change."""
    errors, first = [], int((change.shares > 0).argmax())
    block = 7 if panel.freq == "D" else 1
    for start, stop in earlier_windows(0, first, int(change.during.sum()), block, _PLACEBOS):
        end, rows = stop if change.ongoing else first, np.arange(start, stop)
        others = [replace(regressor, values=regressor.values[:end]) for regressor in total.regressors[1:]]
        step = Regressor(np.isin(np.arange(end), rows).astype(float))
        with suppress(NotEnoughData):
            placebo = _StepFit(
                panel, _Series(total.riders[:end], total.fitted[:end], [step, *others], total.small), rows
            )
            errors.append(placebo.error / placebo.sd)
    return np.array(errors)


def _band(step: _StepFit, rows: Ints, blocks: Ints) -> Floats:
    """The standard deviations of each block, and of the running total at its end; shape (2, blocks)."""
    firsts = np.unique(blocks, return_index=True)[1]
    stops = np.append(firsts[1:], len(rows))
    checkpoints = np.unique(stops[np.linspace(0, len(stops) - 1, _CHECKPOINTS).astype(int)])
    running = [step.sds(rows[:stop], np.array([0]))[0] for stop in checkpoints[:-1]]
    return np.array([step.sds(rows, firsts), np.interp(stops, checkpoints, [*running, step.sd])])
