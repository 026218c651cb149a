"""When each event and holiday applies at each station."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.models.structural.design import BRIEF_DAYS
from ridership.models.structural.names import component_names
from ridership.models.structural.settings import Regressor
from ridership.network.events import covered_shares, is_ongoing
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.errors import InputError
from ridership.runtime.statistics import runs

_MOSTLY_HOLIDAYS = 0.8  # Share of an event's days. A user's own list of holidays may add a few local ones.


@dataclass(frozen=True, eq=False)
class Occurrences:
    """The n occurrences of an event on a grid of T times.

    Attributes:
        parts: The share of each period covered, split among the regressors that model it; (parts, T).
        first: The first period of each occurrence, shape (n,). No two occurrences share a period.
        stop: The period after its last.
        start: Its start, as it was given.
        end: Its inclusive end.
    """

    parts: Floats
    first: Ints
    stop: Ints
    start: Array
    end: Array

    @cached_property
    def rows(self) -> Ints:
        """The periods that it covers at all."""
        return np.flatnonzero(self.parts.any(axis=0))

    @cached_property
    def shares(self) -> Floats:
        """How much of each of `rows` it covers."""
        return np.asarray(self.parts[:, self.rows].sum(axis=0))

    @cached_property
    def occurrence(self) -> Ints:
        """That of each of `rows`."""
        return self.first.searchsorted(self.rows, side="right") - 1


@dataclass(frozen=True, eq=False)
class ScheduledEvent:
    """An event or a holiday: its timing on the network, if any, and at stations with rows of their own.

    A `nuisance` is another special day, which is allowed for and not reported.
    """

    name: str
    kind: Literal["event", "holiday", "nuisance"]
    network: Occurrences | None
    local: dict[str, Occurrences | None]
    ongoing: bool = False

    def at(self, station: str) -> Occurrences | None:
        """Its timing at one station; None if it does not apply there."""
        return self.local.get(station, self.network)

    def regressors(self, station: str) -> list[Regressor]:
        """The parts of its timing at one station."""
        return self._regressors_of(self.local[station]) if station in self.local else self._network_regressors

    @cached_property
    def _network_regressors(self) -> list[Regressor]:
        return self._regressors_of(self.network)

    def _regressors_of(self, timing: Occurrences | None) -> list[Regressor]:
        parts = timing.parts if timing else ()
        return [Regressor(part, "event" if self.kind == "event" else "holiday") for part in parts]

    @property
    def occurs(self) -> bool:
        """Whether it applies anywhere."""
        return self.network is not None or any(self.local.values())


def make_schedule(network: PreparedNetwork, split: bool) -> list[ScheduledEvent]:
    """The user's events, by working and non-working day if `split`, then the calendar's special days."""
    events = [event for event in _events(network) if event.occurs]
    holidays = _holidays(network, events)
    if split:
        events = _by_working_day(events, network)
    names = component_names((h.name for h in holidays), (event.name for event in events), "holiday")
    return events + [replace(holiday, name=name) for holiday, name in zip(holidays, names, strict=True)]


def _events(network: PreparedNetwork) -> list[ScheduledEvent]:
    panel, context, events = network.panel, network.context, []
    for event in network.events:
        rows = context.events[context.events["name"] == event.name]
        timings = {
            station: _timing(rows[rows["station"].isin(["", station])], event.at(station)[None], panel)
            for station in ("", *event.local)
        }
        events.append(
            ScheduledEvent(event.name, "event", timings.pop(""), timings, bool(is_ongoing(rows).any()))
        )
    return events


def _timing(rows: pd.DataFrame, parts: Floats, panel: Panel) -> Occurrences | None:
    """The rows that touch the grid, merged where they share a period."""
    edges = grid.period_edges(panel.times, panel.freq).to_numpy()
    rows = rows.sort_values("start")
    starts, stops = (rows[name].to_numpy(edges.dtype) for name in ("start", "stop"))
    stops = np.where(is_ongoing(rows), edges[-1], stops)
    first = np.maximum(edges.searchsorted(starts, side="right") - 1, 0)
    stop = np.minimum(edges.searchsorted(stops), len(edges) - 1)
    if not parts.any():
        return None
    inside = stop > first
    first, stop, starts, stops = first[inside], stop[inside], starts[inside], stops[inside]
    new = np.flatnonzero(np.r_[True, first[1:] >= np.maximum.accumulate(stop)[:-1]])
    starts, stops = starts[new], np.maximum.reduceat(stops, new)
    whole_days = (starts == starts.astype("datetime64[D]")) & (stops == stops.astype("datetime64[D]"))
    ends = stops - whole_days * np.timedelta64(1, "D")
    return Occurrences(parts[parts.any(axis=1)], first[new], np.maximum.reduceat(stop, new), starts, ends)


def _by_working_day(events: list[ScheduledEvent], network: PreparedNetwork) -> list[ScheduledEvent]:
    if grid.step_days(network.panel.freq) > 1:
        raise InputError(
            f"Counts by {grid.step_noun(network.panel.freq)} do not tell working days from others. "
            "Leave --split-events out."
        )

    def within(timing: Occurrences | None, days: Bools) -> Occurrences | None:
        return replace(timing, parts=timing.parts * days) if timing and timing.parts[:, days].any() else None

    working = network.days.working
    halves = [
        ScheduledEvent(
            f"{event.name} ({label})",
            "event",
            within(event.network, days),
            {station: within(timing, days) for station, timing in event.local.items()},
            event.ongoing,
        )
        for event in events
        for label, days in (("working days", working), ("non-working days", ~working))
    ]
    return [half for half in halves if half.occurs]


def _holidays(network: PreparedNetwork, events: list[ScheduledEvent]) -> list[ScheduledEvent]:
    """Each holiday by name, and the learned days in two groups, since each costs a coefficient a station."""
    panel, days = network.panel, grid.dates_of(network.panel.times, network.panel.freq)
    calendar = network.calendar.days(days)
    names = calendar.festival if grid.step_days(panel.freq) > 7 else calendar.name
    names = np.where(np.isin(calendar.kind, ("quiet", "busy")), calendar.kind, names)
    runs_on = network.service.holidays
    for name in set(names[calendar.in_lieu]):  # Days off say nothing of a holiday that has no service.
        if np.any(runs_on.get(f"{name} in lieu", False) > runs_on.get(name, True)):
            names[calendar.in_lieu & (names == name)] = f"{name} (observed)"
    if grid.step_days(panel.freq) > 1:
        names[~np.isin(names, network.calendar.holiday_shares(panel.times, panel.freq).columns)] = ""
    names[_already_listed(days, calendar.holiday, network.context.events, events)] = ""
    if grid.step_days(panel.freq) <= 1:  # What the user lists on a learned day keeps its effect.
        everywhere = network.context.events[network.context.events["station"] == ""]
        # An event as short as a long weekend may be the very day that was learned.
        brief = everywhere[everywhere["stop"] - everywhere["start"] <= BRIEF_DAYS * grid.DAY]
        names[~calendar.holiday & (covered_shares(brief, days, "D") > 0)] = ""
    weekend = calendar.weekend

    def rows(chosen: Bools) -> pd.DataFrame:
        first, stop = runs(chosen)
        return pd.DataFrame({"start": days[first], "stop": days[stop - 1] + grid.DAY})

    holidays = []
    for name in dict.fromkeys(names[names != ""]):
        # On a day of rest, a holiday changes far less.
        parts = [
            covered_shares(rows((names == name) & on), panel.times, panel.freq) for on in (~weekend, weekend)
        ]
        timing, public = _timing(rows(names == name), np.array(parts), panel), calendar.holiday[names == name]
        holidays.append(ScheduledEvent(str(name), "holiday" if public.any() else "nuisance", timing, {}))
    return [holiday for holiday in holidays if holiday.occurs]


def _already_listed(
    days: pd.DatetimeIndex, holiday: Bools, rows: pd.DataFrame, events: list[ScheduledEvent]
) -> Bools:
    """The days of network-wide events that are the user's own lists of holidays, and keep their effect."""
    taken = np.zeros(len(days), dtype=bool)
    everywhere = rows[rows["station"] == ""]
    for event in events:
        covered = covered_shares(everywhere[everywhere["name"] == event.name], days, "D") == 1
        if covered.any() and holiday[covered].mean() >= _MOSTLY_HOLIDAYS:
            taken |= covered
    return taken
