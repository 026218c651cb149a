"""The effect of a change: against control stations where there are any, or else against its own past."""

import numpy as np
import pandas as pd

from ridership.analysis import controls
from ridership.analysis.impact import tables
from ridership.analysis.impact.displacement import Displacement, starts_and_stops
from ridership.analysis.impact.findings import NO_VERDICT, Impact
from ridership.analysis.impact.options import ImpactOptions, Treatment, locate, select
from ridership.analysis.impact.own_past import from_own_past
from ridership.analysis.impact.stages import joined, since_start_table
from ridership.analysis.impact.tables import Estimate, Stage
from ridership.data import grid
from ridership.models.synthetic_control.placebos import ControlGroup
from ridership.models.synthetic_control.window import Counterfactual, Window
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.errors import InputError, NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import warn

_PLACEBOS = 99  # Gives p-values in steps of 0.01.


def measure_impact(network: PreparedNetwork, options: ImpactOptions, listed: pd.DataFrame | None) -> Impact:
    """Estimate what the treated stations would have counted without the change, and judge the difference.

    `listed` is a file of changes, as it was read.
    """
    network = network.daily
    changes, block = locate(network, options, listed), grid.week(network.panel.freq)
    if network.context.covariates:
        warn(Message("impact_without_covariates"))
    changed, stages, failures = np.sum([change.treated for change in changes], axis=0) > 0, [], []
    for change in changes:
        try:
            stages.append(_measure(network, change, changed, options.controls))
        except NotEnoughData as error:
            failures.append(error)
    if not stages:
        raise failures[0]
    for failure in failures:
        warn(Message("left_out_of_total", reason=failure.reason))
    whole = joined(stages, block)
    refused = whole.total.row(whole.test)["verdict"] == NO_VERDICT
    return Impact(
        effects=tables.effects_table(network, changes, stages, whole),
        curve=tables.curve_table(network, whole),
        since_start=None if listed is None else since_start_table(stages, whole.test, block),
        placebos=tables.placebos_table(whole),
        controls=whole.controls,
        displaced=whole.displaced,
        net=whole.net,
        method="own past" if whole.controls is None else "controls",
        doubt=Message(f"doubt_{whole.total.doubt}") if refused else "",
        ongoing=whole.change.ongoing,
        freq=network.panel.freq,
    )


def _measure(network: PreparedNetwork, change: Treatment, changed: Bools, given: list[str]) -> Stage:
    """One stage. No station that is `changed` in any stage is a control, nor are those that it reaches."""
    in_events, near = network.in_local_events, (controls.NEIGHBOUR, controls.SAME_LINE)
    own, reasons = (
        controls.reasons_to_exclude(network, stations, change.during, in_events)
        for stations in (change.treated, changed)
    )
    opened, stopped = (stations & ~changed for stations in starts_and_stops(network, change))
    reached = (np.isin(reasons, near) & np.isin(own, near)) | stopped
    reasons[opened | stopped] = controls.CLOSED
    if given:
        reached &= ~_keep_given(network, changed, given, reasons)
    counts = controls.count_grid(network, change.during, change.treated | reached, in_events)
    counts.riders[stopped[:, None] & change.during & ~network.covered] = 0
    counts.riders[:, ~change.during & (change.shares > 0)] = np.nan
    window = Window(counts, change.during, ~changed & (reasons == ""), use_after=not change.ongoing)
    if not window.donors.any():
        if given:
            raise InputError(
                "None of --controls has ordinary counts before and during the change. Give others, or none.",
                option="controls",
            )
        return from_own_past(network, change)
    treated = np.flatnonzero(change.treated)
    group = ControlGroup(window, treated, _PLACEBOS)
    reasons[(reasons == "") & ~window.donors] = "too few counts"
    reasons[window.donors & ~group.donors] = "upset of its own"
    fits = {int(row): fit for row in treated if (fit := group.fit(int(row))[1]) is not None}
    tables.check_measured(network, change, list(fits))
    if (number := int(group.donors.sum())) < controls.FEW_CONTROLS:
        warn(Message("few_controls", count=number))
    test, whole = group.test(treated, network.context.level), window.of_sum(list(fits.values()))

    def estimate(row: int, fit: Counterfactual) -> Estimate:
        series = fit.riders[window.during], fit.expected[window.during], tables.gaps_of(network, change, row)
        return Estimate.of(*series, fit.sd, group.doubt(fit))

    each = {row: estimate(row, fit) for row, fit in fits.items()}
    total = tables.total_of(each, whole.sd, group.doubt(whole))
    displacement = Displacement(network, change, group, test, estimate)
    displaced, net = displacement.tables(fits, reasons, opened, stopped, reached)
    weights = sum(group.fit(row)[0] * own.expected.sum() for row, own in each.items()) / total.expected.sum()
    padding = window.span.start, len(change.during) - window.span.stop
    riders, expected = (np.pad(v, padding, constant_values=np.nan) for v in (whole.riders, whole.expected))
    blocks, sds = np.pad(window.blocks, padding, constant_values=-1), window.band(whole)
    sampled = [network.panel.stations[i] for i in group.sampled]
    table = _controls_table(network, changed, np.asarray(weights), reasons)
    return Stage(change, each, total, test, riders, expected, blocks, sds, sampled, table, displaced, net)


def _keep_given(network: PreparedNetwork, changed: Bools, texts: list[str], reasons: Array) -> Bools:
    """Change the `reasons` so that only the user's controls remain, wherever they lie; and return those."""
    given, names = select(network, texts, "controls") & ~changed, np.array(network.panel.names)
    if not given.any():
        raise InputError(
            "--controls names only stations of --at or --changes. Give unchanged stations, or none.",
            option="controls",
        )
    if (near := given & (reasons == controls.NEIGHBOUR)).any():
        warn(Message("controls_close_by", names=names[near]))
    reasons[given & np.isin(reasons, (controls.NEIGHBOUR, controls.SAME_LINE))] = ""
    reasons[~given & (reasons == "")] = "not given"
    return given


def _controls_table(
    network: PreparedNetwork, changed: Bools, weights: Floats, reasons: Array
) -> pd.DataFrame:
    labels = {"station": network.panel.stations, "name": network.panel.names}
    table = pd.DataFrame(labels | {"weight": weights, "left_out": reasons.tolist()})[~changed]
    return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)
