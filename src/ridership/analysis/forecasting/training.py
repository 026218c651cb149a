"""Fit on all but the latest counts, weigh and calibrate on those, then fit again on everything."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ridership.analysis.forecasting.checks import check_covariates, check_span
from ridership.analysis.forecasting.forecaster import Forecaster
from ridership.analysis.forecasting.intervals import ErrorScale, calibrate
from ridership.analysis.forecasting.models import CANDIDATES, MEMBERS, Outlook, look_ahead
from ridership.analysis.forecasting.options import HorizonOptions
from ridership.analysis.forecasting.timeline import Timeline, lay_out
from ridership.analysis.forecasting.view import Arrays, View, as_arrays, fit_shared, nested, under
from ridership.data import grid
from ridership.models.baselines.calibration import combining_weights
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Array, Ints
from ridership.runtime.messages import plural, progress, warn

_HISTORY_YEARS, _LEAST_HISTORY, _MOST_HISTORY = 5, 180, 20_000
_HELD_OUT_SHARE = 0.25
# A combination that cuts the regression's error by the first share gets half its way, and by the second all.
_GAINS = (0.03, 0.2)
_HELD_OUT_CELLS, _LEAST_ORIGINS = 1_000_000, 60


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Forecasts of the held-out counts by each model, and those counts; (leads, stations, origins)."""

    riders: dict[str, Array]
    actual: Array
    span: pd.DatetimeIndex


def train(
    network: PreparedNetwork, options: HorizonOptions, models: Sequence[str], horizon: int
) -> tuple[Forecaster, HeldOut]:
    """Fit the models on the panel's recent history."""
    panel, context, (rows, first) = network.panel, network.context, _history(network)
    stop, leads = len(panel.times) - first, options.delay + np.arange(1, horizon + 1)
    unit = _unit(panel.counts[:, first:])
    timeline = lay_out(network, rows, first, int(leads[-1]), unit, network.calendar)
    options = replace(options, known_ahead=check_covariates(timeline, options.known_ahead))
    counted = np.flatnonzero(~np.isnan(timeline.counts).all(axis=0))
    split = int(counted[-min(math.ceil(_HELD_OUT_SHARE * len(counted)), max(round(timeline.year), 12))])
    if leads[-1] > stop - split:
        warn(
            f"The counts allow checks only {plural(stop - split, grid.step_noun(panel.freq))} ahead, so the "
            "intervals beyond that are extrapolated. Give a longer span or a shorter --horizon."
        )
    members = list(dict.fromkeys(m for name in models for m in (CANDIDATES if name == "auto" else [name])))
    with progress("Validating the forecast"):
        view, tuned = _fit(timeline, split, leads, options, members, None)
        outlook = look_ahead(view, tuned, members, _origins(timeline, split, stop, horizon), leads)
        actual = outlook.at_targets(timeline.counts.astype(np.float32))
        weights = {name: _combine(outlook, actual) if name == "auto" else {name: 1.0} for name in models}
        riders = {name: outlook.riders(weights[name]) for name in models}
        error_scale = ErrorScale.of(outlook)
        bounds: Arrays = {}
        for name in models:
            calibrated = calibrate(outlook, error_scale, riders[name], actual, context.level)
            bounds |= nested(f"bounds.{name}", as_arrays(calibrated))
    del view, outlook, error_scale
    with progress("Fitting the forecast"):
        used = [member for member in members if any(member in each for each in weights.values())]
        _, parameters = _fit(timeline, stop, leads, options, used, tuned)
    forecaster = Forecaster(
        parameters=parameters | bounds,
        weights=weights,
        stations=list(timeline.stations),
        start=timeline.times[0].isoformat(),
        end=panel.times[-1].isoformat(),
        unit=unit,
        leads=leads.tolist(),
        preset=options.preset,
        level=context.level,
        recurring=dict(network.calendar.recurring),
    )
    held_out = HeldOut(
        {name: each * unit for name, each in riders.items()}, actual * unit, timeline.times[split:stop]
    )
    return forecaster, held_out


def _history(network: PreparedNetwork) -> tuple[Ints, int]:
    """The stations with counts, and their first time or the earliest that still helps."""
    panel = network.panel
    steps = np.clip(
        _HISTORY_YEARS * grid.YEAR_DAYS / grid.step_days(panel.freq), _LEAST_HISTORY, _MOST_HISTORY
    )
    first = max(len(panel.times) - int(steps), 0)
    counted = ~np.isnan(panel.counts[:, first:])
    check_span(int(counted.any(axis=0).sum()), panel.freq)
    return np.flatnonzero(counted.any(axis=1)), first + int(counted.any(axis=0).argmax())


def _unit(counts: Array) -> float:
    """The value taken for one rider. Small fractions are thousands or shares, far less noisy than counts."""
    known = counts[~np.isnan(counts)]
    if (known == np.rint(known)).all():
        return 1.0
    return float(10.0 ** min(math.floor(math.log10(known.mean())) - 2, 0))


def _fit(
    timeline: Timeline,
    stop: int,
    leads: Ints,
    options: HorizonOptions,
    members: list[str],
    tuned: Arrays | None,
) -> tuple[View, Arrays]:
    parameters = fit_shared(timeline, stop, options)
    view = View(timeline, dict(parameters), options.preset)
    for name in members:
        parameters |= nested(name, MEMBERS[name][0].fit(view, stop, leads, tuned and under(name, tuned)))
    return view, parameters


def _origins(timeline: Timeline, split: int, stop: int, horizon: int) -> Ints:
    """The held-out origins; for a large network, a seeded sample of them."""
    origins = np.arange(split - 1, stop - 1)
    most = max(_HELD_OUT_CELLS // (len(timeline.stations) * horizon), _LEAST_ORIGINS)
    return np.sort(np.random.default_rng(timeline.seed).permutation(origins)[:most])


def _combine(outlook: Outlook, actual: Array) -> dict[str, float]:
    """The weights of `auto`, which leans to its first candidate: that one gains most from the final refit."""
    scored = ~np.isnan(actual + outlook.members["profile"]) & ~outlook.closed
    if not scored.any():
        return {"profile": 1.0}
    forecasts, actual = np.stack([outlook.members[name][scored] for name in CANDIDATES]), actual[scored]
    best, first = combining_weights(forecasts, actual), np.eye(len(CANDIDATES))[0]
    errors = np.abs(np.stack([best, first]) @ forecasts - actual).sum(axis=1)
    lean = np.mean([errors[0] >= (1 - gain) * errors[1] for gain in _GAINS])
    weights = lean * first + (1 - lean) * best
    return {name: float(weight) for name, weight in zip(CANDIDATES, weights, strict=True) if weight}
