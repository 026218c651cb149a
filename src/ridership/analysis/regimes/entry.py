"""From a panel to its clusters and their changes."""

import math
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.regimes import coefficients, portraits, timeline
from ridership.analysis.regimes.design import MixtureDesign, choose_design
from ridership.analysis.regimes.dips import excursions, passing_dips
from ridership.analysis.regimes.findings import Regimes
from ridership.analysis.regimes.onsets import date_from_onsets
from ridership.analysis.regimes.options import RegimeOptions
from ridership.analysis.regimes.recovery import week_and_window
from ridership.analysis.regimes.series import (
    CleanedSeries,
    baseline_period,
    clean_series,
    riders_by_hour,
    without,
)
from ridership.analysis.regimes.spans import Span, cluster_spans
from ridership.analysis.regimes.steps import date_from_steps
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.models.mixture.fitting import (
    FittedMixture,
    MixtureResult,
    MixtureSettings,
    fit_mixture,
    refit_regressions,
)
from ridership.models.mixture.observations import Observations
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Bools, Ints
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.messages import listed, plural, progress, warn
from ridership.runtime.parallel import parallel_map

_FEWEST_TIMES = 14
_PAPER_TRANSITION_DAYS = 180.0


def find_regimes(network: PreparedNetwork, options: RegimeOptions) -> Regimes:
    """Clean the counts, fit the mixture, and describe its clusters."""
    hourly, network = riders_by_hour(network, options.by_hour), network.daily
    panel, context = network.panel, network.context
    _check_span(panel, options)
    period = baseline_period(network, options)
    series = clean_series(network, hourly, period, options)
    dips, dip_notes = _unnamed_dips(series, network, options)
    design = choose_design(series.panel, network, ~np.isnan(series.cleaned.values) & ~dips)
    modelled, hours = without(series, design.hidden | dips), series.busy_hours()
    data = design.observe(modelled.vectors(hours))
    plan, transition = _plan(panel, options, context.seed)
    solution, mixture = _fit(modelled, data, design, plan)
    stations, log_likelihood = station_table(series, data, mixture)
    labels, of_totals = stations["cluster"].to_numpy() - 1, mixture
    if options.by_hour:  # The tables describe whole days.
        data = design.observe(modelled.cleaned.values[..., None])
        of_totals = refit_regressions(data, mixture.parameters, plan, labels)
    with progress("Measuring the clusters"):
        measure = partial(cluster_spans, data, of_totals, labels, design.terms, context.level, context.seed)
        spans = parallel_map(measure, range(mixture.parameters.n_clusters))
        tables = _tables(series, design, stations, spans, network, dips)
    baseline = [f"{time:%Y-%m-%d}" for time in panel.times[period][[0, -1]]]
    fitted = {"log_likelihood": log_likelihood, "transition": transition, "baseline": baseline}
    terms = [asdict(term) for term in design.terms]
    masks = {"baseline": period, "dips": dips, "hours": hours}
    return Regimes(
        **tables,
        stations=stations,
        sizes=solution.sizes,
        dropped=series.cleaned.dropped,
        model=_summary(solution, mixture, design, options) | fitted | {"freq": panel.freq},
        notes=[*series.notes, *dip_notes, *design.notes],
        recipe={
            "options": asdict(options),
            "terms": terms,
            "dof": plan.degrees_of_freedom,
            "recurring": dict(network.calendar.recurring),
        },
        parameters=mixture.parameters.arrays()
        | masks
        | {"times": panel.times.to_numpy(), "pace": series.cleaned.pace},
    )


def _fit(
    series: CleanedSeries, data: Observations, design: MixtureDesign, plan: MixtureSettings
) -> tuple[MixtureResult, FittedMixture]:
    """The best fit, and its mixture once the changes are dated as the counts and events show them."""
    step = grid.step_days(series.panel.freq)
    solution = fit_mixture(data, plan, design.ordinary_times() & ~excursions(series.cleaned.values, step))
    mixture = solution.mixture
    if any(term.kind == "season" for term in design.terms):
        mixture = date_from_steps(mixture, data, plan, step)
    return solution, _without_empty_clusters(date_from_onsets(mixture, data, design, plan, step), data)


def _plan(panel: Panel, options: RegimeOptions, seed: int) -> tuple[MixtureSettings, float]:
    """The mixture's settings, and the most days that a gate may take from 1% to 99%."""
    days = (len(panel.times) - 1) * grid.step_days(panel.freq)
    transition = options.transition or min(_PAPER_TRANSITION_DAYS, days / 5)
    plan = MixtureSettings(
        n_clusters=options.clusters,
        n_segments=options.segments,
        min_slope=2 * math.log(99) * days / max(transition, grid.step_days(panel.freq) / 2),
        noise=options.noise,
        covariance_type=options.covariance,
        random_state=seed,
    )
    return plan, float(transition)


def _unnamed_dips(
    series: CleanedSeries, network: PreparedNetwork, options: RegimeOptions
) -> tuple[Bools, list[str]]:
    """The times that a robust fit leaves out, and a note of them."""
    panel, inside, dates = series.panel, np.zeros(len(series.panel.times), dtype=bool), []
    if options.noise == "student":
        step = grid.step_days(panel.freq)
        for first, stop in passing_dips(series.cleaned.pace, step, network.disturbed):
            inside[first:stop] = True
            dates.append(f"{panel.times[first]:%Y-%m-%d} to {panel.times[stop] - grid.DAY:%Y-%m-%d}")
    note = f"The clusters ignore network-wide dips that passed: {listed(dates)}."
    return inside, [note] if dates else []


def station_table(
    series: CleanedSeries, data: Observations, mixture: FittedMixture
) -> tuple[pd.DataFrame, float]:
    """`Regimes.stations`, and the total log-likelihood."""
    membership, scores = mixture.assign(data)
    table = pd.DataFrame(
        {
            "station": series.panel.stations,
            "name": series.panel.names,
            "cluster": membership.argmax(axis=1) + 1,
            "probability": membership.max(axis=1),
            "baseline": series.cleaned.baseline,
            "fit": scores / (data.n_seen * data.dimensions),
        }
    )
    return table, float(scores.sum())


def _check_span(panel: Panel, options: RegimeOptions) -> None:
    counted, noun = int((~np.isnan(panel.counts)).any(axis=0).sum()), grid.step_noun(panel.freq)
    if counted < _FEWEST_TIMES:
        raise NotEnoughData(
            f"Clusters need counts on {plural(_FEWEST_TIMES, noun)}, not {counted}. Give a longer span."
        )
    if options.segments != "auto" and options.segments > counted // 3:
        raise NotEnoughData(
            f"{plural(counted, noun)} cannot support {options.segments} segments. "
            f"Give --segments at most {counted // 3}."
        )


def _without_empty_clusters(mixture: FittedMixture, data: Observations) -> FittedMixture:
    filled = np.unique(mixture.assign(data)[0].argmax(axis=1))
    if len(filled) < mixture.parameters.n_clusters:
        warn(f"The stations filled only {len(filled)} of {mixture.parameters.n_clusters} clusters.")
    return replace(mixture, parameters=mixture.parameters.take(filled))


def _summary(
    solution: MixtureResult, mixture: FittedMixture, design: MixtureDesign, options: RegimeOptions
) -> dict[str, Any]:
    kinds = dict.fromkeys(term.kind for term in design.terms)
    return {
        "clusters": mixture.parameters.n_clusters,
        "segments": mixture.parameters.n_segments,
        "noise": options.noise,
        "covariance": options.covariance,
        "converged": solution.converged,
        "iterations": solution.iterations,
        "refitted": True,
        "covariates": {kind: [term.name for term in design.terms if term.kind == kind] for kind in kinds},
    }


def _tables(
    series: CleanedSeries,
    design: MixtureDesign,
    stations: pd.DataFrame,
    clusters: list[list[Span]],
    network: PreparedNetwork,
    dips: Bools,
) -> dict[str, Any]:
    """The fields of `Regimes` that describe the clusters."""
    panel, level, spans = series.panel, network.context.level, [span for own in clusters for span in own]
    labels: Ints = stations["cluster"].to_numpy() - 1
    kept, names = np.flatnonzero(series.cleaned.kept), coefficients.term_names(design.terms)
    members, week = [kept[labels == k] for k in range(len(clusters))], week_and_window(panel.freq)[0]
    estimates = coefficients.coefficient_table(spans, names, level)
    weekdays = coefficients.weekday_table(estimates)
    regimes = timeline.regime_table(spans, labels, panel.times, grid.step_days(panel.freq), level)
    changes = timeline.change_table(clusters, members, network)
    measured = portraits.measure_clusters(stations, changes, members, network, dips)
    measured = measured.join(
        portraits.weekend_ratios(weekdays, changes, network.calendar.weekend), on="cluster"
    )
    measured["distance_km"] = portraits.mean_distances(
        network.context.stations.reindex(list(panel.stations)), labels
    )
    return {
        "clusters": portraits.describe(measured, regimes),
        "regimes": regimes,
        "changes": changes,
        "coefficients": estimates,
        "weekdays": weekdays,
        "hours": None if series.hourly is None else timeline.hour_table(spans, labels, series.hourly),
        "tests": coefficients.comparison_table(clusters, names),
        "trajectories": timeline.trajectory_table(clusters, panel.times, week),
        "observed": timeline.observed_table(series.cleaned.values, labels, panel.times, week),
        "network": portraits.measure_network(measured, kept, network, dips),
    }
