"""The regimes analysis: clean the counts, fit the mixture, and tabulate its clusters."""

import math
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.regimes import cluster_summary, coefficients, segment_tables
from ridership.analysis.regimes.bundles import bundle_small_stops
from ridership.analysis.regimes.change_points import DATES, brief_changes, change_points
from ridership.analysis.regimes.cleaning import CleanedCounts, clean
from ridership.analysis.regimes.design import MixtureDesign, choose_design
from ridership.analysis.regimes.findings import Regimes
from ridership.analysis.regimes.fitting import DatedMixture, fit_and_date
from ridership.analysis.regimes.labels import describe
from ridership.analysis.regimes.options import RegimeOptions
from ridership.analysis.regimes.response import (
    baseline_period,
    busy_hours,
    cleaning_notes,
    response,
    riders_by_hour,
)
from ridership.analysis.regimes.segments import SegmentFit, cluster_segments
from ridership.analysis.regimes.small_stops import cluster_curves, with_small_stops
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.fit.network_fit import NetworkFit
from ridership.fit.saved import Fit
from ridership.models.mixture.fitting import TRANSITION_STEPS, FittedMixture, MixtureSettings, refit_at_gates
from ridership.models.mixture.observations import Observations
from ridership.models.mixture.parameters import Gates
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Ints
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import progress
from ridership.runtime.parallel import parallel_map


def find_regimes(whole: NetworkFit, options: RegimeOptions) -> Regimes:
    """Clean the counts, fit the mixture, and describe its clusters."""
    hourly, network = riders_by_hour(whole.network, options.by_hour), whole.network.daily
    panel, context = network.panel, network.context
    _check_span(panel, options)
    period, shared = baseline_period(network, options), whole.record.changes
    network = (bundles := bundle_small_stops(network, options)).network
    bundled = whole if network is whole.network.daily else NetworkFit(network, whole.settings)
    counts = clean(network, period, options)
    notes = [*bundles.notes, *cleaning_notes(counts, period)]
    dips, dip_notes = brief_changes(shared if options.noise == "student" else shared[:0], panel.times)
    design = choose_design(counts.panel, network, ~np.isnan(counts.values) & ~dips)
    modelled = counts.with_gaps(design.hidden | dips)
    hours = np.empty(0, dtype=np.int64) if hourly is None else busy_hours(hourly)
    data = design.observe(response(modelled, hourly, hours))
    settings, transition = _mixture_settings(panel, options, context.seed)
    fit = fit_and_date(data, design.ordinary_times(), settings, bundled, counts.kept, shared)
    mixture = fit.mixture
    stations, log_likelihood = station_table(counts, data, mixture)
    labels, daily_mixture = stations["cluster"].to_numpy() - 1, mixture
    curves = cluster_curves(network, counts, labels, period)
    stations = bundles.unbundled(with_small_stops(stations, network, counts.small, curves))
    if options.by_hour:  # The tables describe whole days.
        data = design.observe(modelled.values[..., None])
        gates = Gates(mixture.parameters.slopes, mixture.parameters.crossings)
        daily_mixture = refit_at_gates(data, labels, gates, replace(settings, covariance_type="diag"))
    with progress("Measuring the clusters"):
        bounds = [{at: rest for at, *rest in own[DATES].to_numpy().tolist()} for own in fit.change_points]
        given = data, daily_mixture, labels, design.terms, context.level, context.seed
        segments = parallel_map(partial(cluster_segments, *given, bounds=bounds), range(len(bounds)))
        tables = _tables(counts, design, stations, labels, segments, network, whole.record, fit)
    kinds = dict.fromkeys(term.kind for term in design.terms)
    model = {
        "clusters": mixture.parameters.n_clusters,
        "segments": mixture.parameters.n_segments,
        "noise": options.noise,
        "covariance": options.covariance,
        "converged": fit.search.converged,
        "iterations": fit.search.iterations,
        "refitted": True,
        "covariates": {kind: [term.name for term in design.terms if term.kind == kind] for kind in kinds},
        "log_likelihood": log_likelihood,
        "transition": transition,
        "baseline": [f"{time:%Y-%m-%d}" for time in panel.times[period][[0, -1]]],
        "freq": panel.freq,
    }
    saved = {"baseline": period, "dips": dips, "hours": hours, "curves": curves}
    return Regimes(
        **tables,
        stations=stations,
        hours=None if hourly is None else segment_tables.hour_table(segments, labels, hourly[counts.kept]),
        sizes=fit.search.sizes,
        dropped=bundles.dropped(counts.dropped),
        model=model,
        notes=[*notes, *dip_notes, *design.notes],
        recipe={
            "options": asdict(options),
            "terms": [asdict(term) for term in design.terms],
            "dof": settings.degrees_of_freedom,
            "recurring": dict(network.calendar.recurring),
        },
        parameters=mixture.parameters.arrays()
        | saved
        | {"times": panel.times.to_numpy(), "pace": counts.index},
    )


def _mixture_settings(panel: Panel, options: RegimeOptions, seed: int) -> tuple[MixtureSettings, float]:
    """The mixture's settings, and the most days that a gate may take from 1% to 99%."""
    days = (len(panel.times) - 1) * grid.step_days(panel.freq)
    transition = options.transition or min(TRANSITION_STEPS, days / 5)
    settings = MixtureSettings(
        n_clusters=options.clusters,
        n_segments=options.segments,
        min_slope=2 * math.log(99) * days / max(transition, grid.step_days(panel.freq) / 2),
        noise=options.noise,
        covariance_type=options.covariance,
        random_state=seed,
    )
    return settings, float(transition)


def station_table(
    counts: CleanedCounts, data: Observations, mixture: FittedMixture
) -> tuple[pd.DataFrame, float]:
    """`Regimes.stations`, and the total log-likelihood."""
    membership, scores = mixture.assign(data)
    columns = {
        "station": counts.panel.stations,
        "name": counts.panel.names,
        "cluster": membership.argmax(axis=1) + 1,
        "probability": membership.max(axis=1),
        "baseline": counts.baseline,
        "fit": scores / (data.n_seen * data.dimensions),
    }
    return pd.DataFrame(columns), float(scores.sum())


def _check_span(panel: Panel, options: RegimeOptions) -> None:
    counted = int((~np.isnan(panel.counts)).any(axis=0).sum())
    span = counted, panel.freq
    if counted < (least := grid.LEAST_DAYS):
        raise NotEnoughData(Message("too_short_to_cluster", least=(least, panel.freq), counted=span))
    if options.segments != "auto" and options.segments > (most := counted // 3):
        reason = Message("too_many_segments", counted=span, asked=options.segments, most=most)
        raise NotEnoughData(reason, option="segments")


def _tables(
    counts: CleanedCounts,
    design: MixtureDesign,
    stations: pd.DataFrame,
    labels: Ints,
    clusters: list[list[SegmentFit]],
    network: PreparedNetwork,
    record: Fit,
    fit: DatedMixture,
) -> dict[str, Any]:
    """The fields of `Regimes` that describe the clusters. `labels` are those of the fitted stations."""
    panel, level, segments = counts.panel, network.context.level, [one for own in clusters for one in own]
    kept, names = counts.kept, coefficients.term_names(design.terms)
    members, week = [kept[labels == k] for k in range(len(clusters))], grid.week(panel.freq)
    estimates = coefficients.coefficient_table(segments, names, level)
    weekdays = coefficients.weekday_table(estimates)
    regimes = segment_tables.regime_table(segments, labels, panel.times, grid.step_days(panel.freq), level)
    points, normal = change_points(record.changes, panel.times), record.reference(panel.times)
    largest = points["at"].tolist()[:1]
    changes = segment_tables.change_table(clusters, members, network, fit.change_points, largest)
    weekends = cluster_summary.weekend_ratios(weekdays, changes, network.calendar.weekend)
    measured = cluster_summary.measure_clusters(stations, changes, members, network, normal)
    measured = measured.join(weekends, on="cluster")
    places = network.context.stations.reindex(list(panel.stations))
    measured["distance_km"] = cluster_summary.mean_distances(places, labels)
    return {
        "clusters": describe(measured, regimes, estimates, network.panel.freq),
        "regimes": regimes,
        "changes": changes,
        "coefficients": estimates,
        "weekdays": weekdays,
        "tests": coefficients.comparison_table(clusters, names),
        "trajectories": segment_tables.trajectory_table(clusters, panel.times, week),
        "observed": segment_tables.observed_table(counts.values, labels, panel.times, week),
        "network": cluster_summary.measure_network(stations, changes, points, members, network, normal),
    }
