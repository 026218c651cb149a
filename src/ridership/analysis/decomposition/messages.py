"""The warnings and notes of a decomposition."""

from collections import Counter

import numpy as np
import pandas as pd

from ridership.analysis.decomposition.station import Fitted
from ridership.data import grid
from ridership.fit.network_fit import NetworkFit
from ridership.fit.saved import window_of
from ridership.fit.schedule import ScheduledEvent
from ridership.network.comparison import comparable
from ridership.network.covariates import covariates_on_grid
from ridership.network.prepared import PreparedNetwork
from ridership.network.small_stops import SMALL_COUNT
from ridership.network.status import Status
from ridership.runtime.message import Message
from ridership.runtime.messages import warn

_SHORTLY_BEFORE = pd.Timedelta(days=14)  # Riders often leave ahead of an order to stay at home.
_CAUTIONS = {
    "partial": Message("caution_partial"),
    "shift": Message("caution_shift"),
    "edge": Message("caution_edge"),
    "gaps": Message("caution_gaps"),
}


def warn_about_inputs(fit: NetworkFit) -> None:
    """Say what the models cannot use as it was given: a short step, events outside the counts, covariates."""
    panel, context = fit.fitted.panel, fit.network.context
    if fit.fitted is not fit.network:
        warn(Message("fit_summed", step=panel.freq))
    events = context.events
    assumed = set(events["name"][events["multiplier"].notna()]) if "multiplier" in events else set()
    if outside := [
        event.name for event in fit.fitted.events if not event.anywhere.any() and event.name not in assumed
    ]:
        warn(Message("event_without_counts", names=outside))
    given = covariates_on_grid(context.covariates, panel.stations, panel.times, panel.freq)
    if constant := [name for name in given.station | given.time | given.cell if name not in fit.covariates]:
        warn(Message("fit_constant_covariates", names=constant))
    if gaps := [name for name in fit.covariates if np.isnan((given.time | given.cell)[name]).any()]:
        warn(Message("fit_covariate_gaps", names=gaps))


def warn_about_fits(fit: NetworkFit, fits: pd.DataFrame) -> None:
    """Name the stations that were left out, did not converge, or have no yearly season."""
    fitted, failed = fits[fits["fitted"]], fits[~fits["fitted"]]
    if len(failed):
        warn(Message("stations_not_fitted", count=len(failed), names=failed["name"]))
    if slow := list(fitted["name"][~fitted["converged"]]):
        warn(Message("fit_not_settled", names=slow))
    short = list(fitted["name"][fitted["harmonics"] == 0])
    if short and fit.settings.structural.harmonics and fit.model.freq != "Y":
        warn(Message("no_season") if len(short) == len(fitted) else Message("no_season_at", names=short))


def warn_about_events(fit: NetworkFit, found: Fitted, totals: pd.DataFrame) -> None:
    """Name the user's events that could not be measured everywhere, or whose figures are in doubt."""
    unidentified = Counter(event for station in found.values() for event in station.unidentified)
    measured = {event for station in found.values() for event in station.measured.events.tolist()}
    for index, event in enumerate(fit.model.schedule):
        if event.kind != "event":
            continue
        if unidentified[index]:
            warn(Message("event_not_identified", event=event.name, count=unidentified[index]))
        elif index not in measured:
            warn(Message("event_without_counts", names=[event.name]))
        if absent := _absent(fit.fitted, event, found) if index in measured else []:
            warn(Message("event_uncounted_at", names=absent, event=event.name))
    for row in totals[(totals["kind"] == "event") & (totals["caution"] != "")].itertuples():
        warn(Message("event_caution", event=row.event, note=row.note))


def event_notes(fit: NetworkFit, totals: pd.DataFrame) -> list[Message | str]:
    """Each event's caution. One that began in a lasting change of the network is told with that change."""
    return [
        (
            row["caution"] == "shift"
            and row["occurrences"] == 1
            and _within_change(fit, row["start"], row["end"])
        )
        or _CAUTIONS.get(row["caution"], "")
        for _, row in totals.iterrows()
    ]


def _within_change(fit: NetworkFit, start: pd.Timestamp, end: pd.Timestamp) -> Message | None:
    changes, daily = fit.record.changes, fit.network.daily
    times, freq, step = daily.panel.times, daily.panel.freq, grid.step_length(daily.panel.freq)
    near = (changes["lower"] <= start + step) & (changes["upper"] >= start - max(_SHORTLY_BEFORE, step))
    near &= (changes["kind"] == "level") & ~(changes["until"] <= end)
    if not near.any():
        return None
    change = changes[near].sort_values("riders", key=abs).iloc[-1]
    during = slice(times.searchsorted(start, side="right") - 1, times.searchsorted(end, side="right"))
    stop = max(int(times.searchsorted(change["lower"])), 1)
    before = slice(max(stop - window_of(freq), 0), stop)
    ratio = comparable(daily, during, before, closed=True).ratio()
    reference = times[before][0], times[before][-1] + grid.offset(freq) - grid.DAY
    return (
        Message("event_within_change", at=(change["at"], freq), ratio=ratio, before=reference)
        if ratio >= 0
        else None
    )


def _absent(network: PreparedNetwork, event: ScheduledEvent, found: Fitted) -> list[str]:
    """The stations in service around an event that have no count in it."""
    panel, names = network.panel, []
    for index in np.flatnonzero((network.status == Status.MISSING).any(axis=1)).tolist():
        if index in found and (timing := event.at(panel.stations[index])):
            during = network.status[index, timing.parts.any(axis=0) & network.running[index]]
            if len(during) and (during == Status.MISSING).all():
                names.append(panel.names[index])
    return names


def describe_fits(fit: NetworkFit, fits: pd.DataFrame, found: Fitted) -> list[Message | str]:
    """`Decomposition.notes`."""
    network, settings, step = fit.fitted, fit.settings.structural, fit.model.freq
    bound, shifts = settings.max_level_variance, fits["level_shifts"]
    small = int((fits["small"] & fits["fitted"]).sum())
    zeros = int(
        (
            ((network.riders == 0) | (network.closed & (network.panel.counts == 0))) & ~network.small[:, None]
        ).sum()
    )
    local = [event.name for event in fit.model.schedule if event.network is None]
    controlled = sum(int(station.measured.controlled.sum()) for station in found.values())
    notes = {
        Message("fit_summed", step=step): network is not fit.network,
        Message("level_variance_bounded", bound=bound): "level" in settings.stochastic and bound is not None,
        Message("level_shifts", count=shifts.sum(), stations=(shifts > 0).sum()): shifts.any(),
        Message("stray_counts"): settings.noise == "student",
        Message("small_stops_model", count=small, riders=SMALL_COUNT, step=step): small,
        Message("zeros_left_out", count=zeros): zeros,
        Message("local_events", names=local): local,
        Message("controls_used", count=controlled): controlled,
    }
    return [note for note, applies in notes.items() if applies]
