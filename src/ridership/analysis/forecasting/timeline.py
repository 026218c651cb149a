"""Counts, and what is known around them, on a grid that runs on into the future."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.network.calendar import Calendar, Days
from ridership.network.covariates import covariates_on_grid
from ridership.network.events import Event, events_on_grid
from ridership.network.prepared import PreparedNetwork
from ridership.network.status import Status
from ridership.runtime.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Timeline:
    """The inputs of every model. Only `total` and the review's faults depend on later counts.

    Attributes:
        counts: Riders, shape (stations, times); NaN in gaps, without service and in the future.
        total: The network's, for training alone.
        running: Whether each station is in service, same shape.
        closed: Whether it was known to be closed at each time of the counts.
        ended: Whether it had no recent count.
        times: The panel's times, then the future's.
        days: Their days in the `calendar`.
        covariates: By name, shape (stations, times), or (1, times) for the whole network.
    """

    counts: Floats
    total: Floats
    running: Bools
    closed: Bools
    ended: Bools
    stations: tuple[str, ...]
    times: pd.DatetimeIndex
    freq: str
    calendar: Calendar
    days: Days
    events: list[Event]
    covariates: dict[str, Floats]
    seed: int

    @property
    def day(self) -> int:
        """The steps in a day; 1 for longer steps."""
        return grid.steps_per_day(self.freq)

    @property
    def coarse(self) -> bool:
        """Whether a step is longer than a day."""
        return grid.step_days(self.freq) > 1

    @property
    def week(self) -> int:
        """The steps in a week; 1 for steps over a day."""
        return 1 if self.coarse else 7 * self.day

    @property
    def year(self) -> float:
        """The steps in a year."""
        return grid.YEAR_DAYS / grid.step_days(self.freq)

    @property
    def lengths(self) -> Array:
        """Each period's length over the mean one's: months differ."""
        return (grid.period_days(self.times, self.freq) / grid.step_days(self.freq)).astype(np.float32)


def build_timeline(
    network: PreparedNetwork, rows: Ints, first: int, ahead: int, unit: float, calendar: Calendar
) -> Timeline:
    """Some stations from the time `first` to `ahead` steps past the counts, in riders of a `unit`."""
    panel, context, statuses = network.panel, network.context, network.statuses
    stations, freq = tuple(panel.stations[row] for row in rows), panel.freq
    times = grid.time_grid(panel.times[0], len(panel.times) + ahead, freq)
    running = network.service.running(stations, times, freq, network.calendar)[:, first:]
    cut = network.status == Status.CUT_SHORT
    closed, ended = statuses.closed_so_far.copy(), statuses.ended_so_far.copy()
    counts = np.where(network.running & ~cut & ~network.faults.wrong, panel.counts / unit, np.nan) * ~closed
    for old, new, time in network.faults.handovers:  # The new id takes the old one's past, and its place.
        past = slice(panel.times.searchsorted(time))
        own = np.where(
            ended[new, past] | closed[new, past], np.nan_to_num(counts[new, past]), counts[new, past]
        )
        counts[new, past] = np.where(ended[old, past], counts[new, past], own + counts[old, past])
        closed[new, past] &= closed[old, past] | ended[old, past]
        ended[new, past] &= ended[old, past]
    for old, time in network.faults.endings:
        gone = ~np.logical_or.accumulate((counts[old] > 0) & (panel.times >= time))
        counts[old, gone], ended[old, gone], closed[old, gone] = np.nan, True, False
    counts, times = counts[rows, first:], times[first:]
    aligned = covariates_on_grid(context.covariates, stations, times, freq)
    return Timeline(
        counts=np.pad(counts, ((0, 0), (0, ahead)), constant_values=np.nan),
        total=np.where(cut.any(axis=0), np.nan, network.total)[first:],
        running=running,
        closed=closed[rows, first:],
        ended=ended[rows, first:],
        stations=stations,
        times=times,
        freq=freq,
        calendar=calendar,
        days=calendar.days(times),
        events=events_on_grid(context.events, times, freq),
        covariates={name: values[None] for name, values in aligned.time.items()} | aligned.cell,
        seed=context.seed,
    )
