"""The decomposition of a whole panel."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ridership.analysis.decomposition import remarks, station_tables, unexplained
from ridership.analysis.decomposition.correlation import SharedErrors
from ridership.analysis.decomposition.event_tables import EventTables
from ridership.analysis.decomposition.findings import Decomposition
from ridership.analysis.decomposition.options import DecompositionOptions
from ridership.analysis.decomposition.schedule import make_schedule
from ridership.analysis.decomposition.station import (
    Job,
    Station,
    StationFindings,
    decompose_stations,
    regressors_at,
)
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.models.structural.model_comparison import compare_models
from ridership.network.covariates import covariates_on_grid
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Floats
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.messages import listed, warn
from ridership.runtime.parallel import available_threads, parallel_map

_CELLS_A_TASK = 10_000
_CELLS_FOR_PROCESSES = 500_000


def decompose(network: PreparedNetwork, options: DecompositionOptions) -> Decomposition:
    """Fit every station, measure every event, and rank what is left unexplained."""
    given, settings, network = network.panel, options.settings(), _at_least_hourly(network)
    panel = replace(network.panel, counts=np.where(network.closed, network.panel.counts, network.riders))
    schedule, context = make_schedule(network, options.split_events), network.context
    shared, own = _covariates(network)
    job = Job(panel.times, panel.freq, settings, schedule, list(shared.values()), network.special)
    answers = _fit_stations(network, panel, job, list(own.values()))
    found = {place: answer for place, answer in enumerate(answers) if isinstance(answer, StationFindings)}
    if not found:
        raise NotEnoughData(
            f"No station can be decomposed. {answers[int((panel.counts > 0).sum(axis=1).argmax())]}"
        )
    reach, covariates = float(ndtri(0.5 + context.level / 2)), [*shared, *own]
    fits, days = station_tables.fits_table(panel, answers), unexplained.unusual_days(panel, found)
    events = EventTables(
        panel, schedule, {place: station.measured for place, station in found.items()}, reach
    )
    trend = np.log(sum(station.trend for station in found.values()), dtype=float)
    event_stations, event_totals = events.stations_and_totals(_shared_errors(panel, answers), trend)
    remarks.warn_about_fits(fits, panel.freq, settings)
    remarks.warn_about_events(network, schedule, found, event_totals)
    return Decomposition(
        effects=events.effects(),
        event_stations=event_stations,
        event_totals=event_totals,
        anomalies=unexplained.list_anomalies(panel, found),
        unexplained_days=unexplained.rank_days(days),
        draft_events=unexplained.draft_events(days, panel, found),
        covariate_effects=station_tables.covariates_table(panel, found, covariates, reach),
        calibration=_calibrate(network, job) if options.calibrate else None,
        fits=fits,
        network=station_tables.network_table(network, found),
        seasons=station_tables.seasons_table(found),
        components=station_tables.components_table(panel, found, schedule, covariates, reach),
        freq=panel.freq,
        notes=remarks.describe_fits(given, panel, schedule, fits, settings),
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


def _fit_stations(
    network: PreparedNetwork, panel: Panel, job: Job, covariates: list[Floats]
) -> list[StationFindings | str]:
    stations = [
        Station(station, panel.counts[i], network.running[i], network.closed[i], [v[i] for v in covariates])
        for i, station in enumerate(panel.stations)
    ]
    size = max(_CELLS_A_TASK // max(len(panel.times), 1000), 1)
    tasks = [stations[first : first + size] for first in range(0, len(stations), size)]
    # Nearly half of a fit holds the GIL, which threads can hide only on two cores.
    apart = available_threads() > 2 and panel.counts.size > _CELLS_FOR_PROCESSES
    batches = parallel_map(
        partial(decompose_stations, job), tasks, label="Decomposing stations", holds_gil=apart
    )
    return [answer for batch in batches for answer in batch]


def _shared_errors(panel: Panel, answers: list[StationFindings | str]) -> SharedErrors:
    empty = np.full(len(panel.times), np.nan, dtype=np.float32)
    return SharedErrors(
        np.array([empty if isinstance(answer, str) else answer.adjusted for answer in answers])
    )


def _calibrate(network: PreparedNetwork, job: Job) -> pd.DataFrame | None:
    """Compare models on the network's total, testing on its last year, or its last third if that is less."""
    panel = network.panel
    testing = min(max(round(grid.YEAR_DAYS / grid.step_days(panel.freq)), 8), len(panel.times) // 3)
    regressors, _ = regressors_at(job, "", [])
    try:
        return compare_models(
            network.comparable_total,
            panel.times,
            panel.freq,
            regressors,
            job.settings,
            len(panel.times) - testing,
        )
    except NotEnoughData as reason:
        warn(f"Left out the calibration, which keeps the end of the span for testing. {reason}")
        return None
