"""When each event and holiday applies at each station."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.features import calendar
from ridership.features.context import Context
from ridership.features.events import covered_shares, events_on_grid
from ridership.models.structural.names import component_names
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.errors import InputError
from ridership.runtime.messages import listed, warn
from ridership.runtime.statistics import runs

# An event with this share of its days on public holidays is the user's own list of them.
_MOSTLY_HOLIDAYS = 0.8


@dataclass(frozen=True, eq=False)
class Timing:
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


@dataclass(frozen=True, eq=False)
class Scheduled:
    """An event or a holiday: its timing on the network, if any, and at stations with rows of their own."""

    name: str
    kind: Literal["event", "holiday"]
    network: Timing | None
    local: dict[str, Timing | None]

    def at(self, station: str) -> Timing | None:
        """Its timing at one station; None if it does not apply there."""
        return self.local.get(station, self.network)

    @property
    def occurs(self) -> bool:
        """Whether it applies anywhere."""
        return self.network is not None or any(self.local.values())


def make_schedule(panel: Panel, context: Context, split: bool) -> list[Scheduled]:
    """The user's events, by working and non-working day if `split`, then the public holidays."""
    events = _events(panel, context)
    if outside := [event.name for event in events if not event.occurs]:
        warn(f"No count falls in {listed(outside)}, so there is no effect to measure.")
    events = [event for event in events if event.occurs]
    holidays = _holidays(panel, context, events)
    if split:
        events = _by_working_day(events, panel, context)
    names = component_names((h.name for h in holidays), (event.name for event in events), "holiday")
    return events + [replace(holiday, name=name) for holiday, name in zip(holidays, names, strict=True)]


def _events(panel: Panel, context: Context) -> list[Scheduled]:
    events = []
    for event in events_on_grid(context.events, panel.times, panel.freq):
        rows = context.events[context.events["name"] == event.name]
        timings = {
            station: _timing(rows[rows["station"].isin(["", station])], event.at(station)[None], panel)
            for station in ("", *event.local)
        }
        events.append(Scheduled(event.name, "event", timings.pop(""), timings))
    return events


def _timing(rows: pd.DataFrame, parts: Floats, panel: Panel) -> Timing | None:
    """The rows that touch the grid, merged where they share a period."""
    edges = grid.period_edges(panel.times, panel.freq).to_numpy()
    starts, stops = (rows.sort_values("start")[name].to_numpy(edges.dtype) for name in ("start", "stop"))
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
    return Timing(parts[parts.any(axis=1)], first[new], np.maximum.reduceat(stop, new), starts, ends)


def _by_working_day(events: list[Scheduled], panel: Panel, context: Context) -> list[Scheduled]:
    if grid.step_days(panel.freq) > 1:
        raise InputError(
            f"Counts by {grid.step_noun(panel.freq)} do not tell working days from others. "
            "Leave --split-events out."
        )

    def within(timing: Timing | None, days: Bools) -> Timing | None:
        return replace(timing, parts=timing.parts * days) if timing and timing.parts[:, days].any() else None

    working = calendar.is_working_day(panel.times, context)
    halves = [
        Scheduled(
            f"{event.name} ({label})",
            "event",
            within(event.network, days),
            {station: within(timing, days) for station, timing in event.local.items()},
        )
        for event in events
        for label, days in (("working days", working), ("non-working days", ~working))
    ]
    return [half for half in halves if half.occurs]


def _holidays(panel: Panel, context: Context, events: list[Scheduled]) -> list[Scheduled]:
    """Each holiday by name. In a month or a year, holidays are part of the season."""
    if context.country is None or grid.step_days(panel.freq) > 7:
        return []
    edges = grid.period_edges(panel.times, panel.freq)
    days = pd.date_range(edges[0].normalize(), edges[-1], freq="D", inclusive="left")
    names = calendar.holiday_names(days, context)
    names = np.where(_already_listed(days, names != "", context, events), "", names)
    resting = np.isin(days.day_of_week, calendar.weekend(context))

    def rows(chosen: Bools) -> pd.DataFrame:
        first, stop = runs(chosen)
        return pd.DataFrame({"start": days[first], "stop": days[stop - 1] + grid.DAY})

    holidays = []
    for name in dict.fromkeys(names[names != ""]):
        # On a day of rest, a holiday changes far less.
        parts = [
            covered_shares(rows((names == name) & on), panel.times, panel.freq) for on in (~resting, resting)
        ]
        holidays.append(
            Scheduled(str(name), "holiday", _timing(rows(names == name), np.array(parts), panel), {})
        )
    return [holiday for holiday in holidays if holiday.occurs]


def _already_listed(
    days: pd.DatetimeIndex, holiday: Bools, context: Context, events: list[Scheduled]
) -> Bools:
    """The days of network-wide events that are the user's own lists of holidays, and keep their effect."""
    taken = np.zeros(len(days), dtype=bool)
    everywhere = context.events[context.events["station"] == ""]
    for event in events:
        covered = covered_shares(everywhere[everywhere["name"] == event.name], days, "D") == 1
        if covered.any() and holiday[covered].mean() >= _MOSTLY_HOLIDAYS:
            taken |= covered
    return taken
