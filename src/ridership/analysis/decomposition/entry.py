"""The decomposition of a whole panel."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ridership.analysis.controls import in_local_events
from ridership.analysis.decomposition import messages, station_tables, unexplained
from ridership.analysis.decomposition.controlled import from_controls
from ridership.analysis.decomposition.event_tables import EventTables
from ridership.analysis.decomposition.findings import Decomposition
from ridership.analysis.decomposition.options import DecompositionOptions
from ridership.analysis.decomposition.schedule import make_schedule
from ridership.analysis.decomposition.station import (
    SharedInputs,
    StationFindings,
    StationInputs,
    decompose_station,
    regressors_at,
)
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.models.structural.model_comparison import compare_models
from ridership.models.structural.small_counts import Pool, fit_pool
from ridership.network.covariates import covariates_on_grid
from ridership.network.prepared import PreparedNetwork
from ridership.network.status import Status
from ridership.runtime.arrays import Floats
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.messages import listed, warn
from ridership.runtime.parallel import start_map


def decompose(network: PreparedNetwork, options: DecompositionOptions) -> Decomposition:
    """Fit every station, measure every event, and rank what is left unexplained."""
    return start_decomposing(network, options)()


def start_decomposing(network: PreparedNetwork, options: DecompositionOptions) -> Callable[[], Decomposition]:
    """Set other cores to work on `decompose`, and return what finishes it."""
    given, settings, network = network.panel, options.settings(), _at_least_hourly(network)
    panel = replace(network.panel, counts=np.where(network.closed, network.panel.counts, network.riders))
    schedule = make_schedule(network, options.split_events)
    by_time, own = _covariates(network)
    shared = SharedInputs(
        panel.times, panel.freq, settings, schedule, list(by_time.values()), network.special
    )
    shared = replace(shared, pool=_pool(network, shared))
    fitted = _start_stations(network, panel, shared, list(own.values()))
    return partial(_finish, fitted, network, given, panel, shared, [*by_time, *own], options.calibrate)


def _finish(
    fitted: Callable[[], list[StationFindings | str]],
    network: PreparedNetwork,
    given: Panel,
    panel: Panel,
    shared: SharedInputs,
    covariates: list[str],
    calibrate: bool,
) -> Decomposition:
    """The tables. `panel` holds the counts that were fitted, which may be sums of those `given`."""
    results = fitted()
    schedule, settings = shared.schedule, shared.settings
    found = {index: result for index, result in enumerate(results) if isinstance(result, StationFindings)}
    if not found:
        raise NotEnoughData(
            f"No station can be decomposed. {results[int((panel.counts > 0).sum(axis=1).argmax())]}"
        )
    z = float(ndtri(0.5 + network.context.level / 2))
    fits, days = (
        station_tables.fits_table(panel, results, network.small),
        unexplained.unusual_days(panel, found),
    )
    events = EventTables(panel, schedule, found, z)
    event_stations, event_totals = events.stations_and_totals()
    event_totals["note"] = messages.notes_with_changes(network, event_totals)
    messages.warn_about_fits(fits, panel.freq, settings)
    messages.warn_about_events(network, schedule, found, event_totals)
    return Decomposition(
        effects=events.effects(),
        event_stations=event_stations,
        event_totals=event_totals,
        anomalies=unexplained.list_anomalies(panel, found),
        unexplained_days=unexplained.rank_days(days),
        draft_events=unexplained.draft_events(days, panel, found),
        covariate_effects=station_tables.covariates_table(panel, found, covariates, z),
        calibration=_calibrate(network, shared) if calibrate else None,
        fits=fits,
        network=station_tables.network_table(network, found),
        seasons=station_tables.seasons_table(found),
        components=station_tables.components_table(panel, found, schedule, covariates, z),
        freq=panel.freq,
        notes=messages.describe_fits(given, panel, schedule, fits, settings)
        + messages.describe_controls(found),
    )


def _at_least_hourly(network: PreparedNetwork) -> PreparedNetwork:
    """Finer counts add noise and a great many coefficients, and show no more of an event."""
    minutes = round(grid.step_days(network.panel.freq) * 1440)
    if minutes >= 60:
        return network
    freq = grid.parse_freq(f"{np.lcm(minutes, 60)}min")
    warn(f"The decomposition sums the counts to {grid.step_noun(freq)}s.")
    return network.by(freq)


def _covariates(network: PreparedNetwork) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Those by time (T,) and by station and time (I, T), about their means, which also fill their gaps."""
    panel = network.panel
    given = covariates_on_grid(network.context.covariates, panel.stations, panel.times, panel.freq)
    varying = given.time | given.cell
    constant = [*given.station, *(name for name, v in varying.items() if len(np.unique(v[~np.isnan(v)])) < 2)]
    if constant:
        warn(
            f"The decomposition leaves out {listed(constant)}: it can use only covariates that vary in time."
        )
    if gaps := [name for name, values in varying.items() if name not in constant and np.isnan(values).any()]:
        warn(f"Where {listed(gaps)} has no value, the decomposition uses its mean.")

    def centred(chosen: dict[str, Floats]) -> dict[str, Floats]:
        kept = {name: np.ma.masked_invalid(values) for name, values in chosen.items() if name not in constant}
        return {name: (v - v.mean(axis=-1, keepdims=True)).filled(0.0) for name, v in kept.items()}

    return centred(given.time), centred(given.cell)


def _pool(network: PreparedNetwork, shared: SharedInputs) -> Pool | None:
    """The fit of the small stops together, without the events that only some of them had."""
    if network.small.sum() < 2:
        return None
    riders = np.where(in_local_events(network), np.nan, network.riders)[network.small]
    try:
        return fit_pool(riders, shared.times, shared.freq, regressors_at(shared, "", [])[0], shared.settings)
    except NotEnoughData:
        return None


def _start_stations(
    network: PreparedNetwork, panel: Panel, shared: SharedInputs, covariates: list[Floats]
) -> Callable[[], list[StationFindings | str]]:
    controlled = from_controls(network, shared.schedule)
    gaps = np.isnan(panel.counts) & np.isin(network.status, (Status.MISSING, Status.CLOSED))
    counts, running, closed = panel.counts, network.running, network.closed
    stations = [
        StationInputs(
            station,
            counts[i],
            running[i],
            closed[i],
            gaps[i],
            [v[i] for v in covariates],
            controlled[i],
            bool(network.small[i]),
        )
        for i, station in enumerate(panel.stations)
    ]
    work = partial(decompose_station, shared)
    return start_map(work, stations, label="Decomposing stations", times=len(panel.times))


def _calibrate(network: PreparedNetwork, shared: SharedInputs) -> pd.DataFrame | None:
    """Compare models on the network's total, testing on its last year, or its last third if that is less."""
    panel, total = network.panel, network.comparable_total
    testing = min(max(round(grid.YEAR_DAYS / grid.step_days(panel.freq)), 8), len(panel.times) // 3)
    regressors, _ = regressors_at(shared, "", [])
    try:
        return compare_models(
            total, panel.times, panel.freq, regressors, shared.settings, len(total) - testing
        )
    except NotEnoughData as reason:
        warn(f"Left out the calibration, which keeps the end of the span for testing. {reason}")
        return None
