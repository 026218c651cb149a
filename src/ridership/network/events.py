"""Events as regressors on a time grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.runtime.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Event:
    """The rows of one name, as the share of each period that they cover.

    Attributes:
        name: The event's name.
        network: The shares from rows with no station, shape (times,).
        local: For each station that has rows of its own, their shares together with the network's.
    """

    name: str
    network: Floats
    local: dict[str, Floats]

    @cached_property
    def anywhere(self) -> Floats:
        """The largest share at any station, shape (times,)."""
        return np.asarray(np.max([self.network, *self.local.values()], axis=0))

    def at(self, station: str) -> Floats:
        """The shares at one station, shape (times,)."""
        return self.local.get(station, self.network)

    def cells(self, stations: Sequence[str]) -> Floats:
        """The shares at each station, shape (stations, times)."""
        return np.stack([self.at(station) for station in stations])


def is_ongoing(rows: pd.DataFrame) -> Bools:
    """Whether each row of `Context.events` is still going on: those stop in the year 9999."""
    return np.asarray(np.asarray(rows["stop"], dtype="datetime64[s]") >= np.datetime64("9999-01-01"))


def covered_shares(rows: pd.DataFrame, times: pd.DatetimeIndex, freq: str) -> Floats:
    """The share of each period inside any row's `start` to `stop`; overlapping rows count once."""
    if rows.empty:
        return np.zeros(len(times))
    edges = _seconds(grid.period_edges(times, freq))
    ordered = rows.sort_values("start")
    starts, stops = _seconds(ordered["start"]), np.maximum.accumulate(_seconds(ordered["stop"]))
    starts[1:] = np.maximum(starts[1:], stops[:-1])
    before = np.r_[0, np.cumsum(stops - starts)]
    current = np.maximum(np.searchsorted(starts, edges, side="right") - 1, 0)
    elapsed = before[current] + np.clip(edges - starts[current], 0, (stops - starts)[current])
    return np.asarray(np.diff(elapsed) / np.diff(edges))


def events_on_grid(events: pd.DataFrame, times: pd.DatetimeIndex, freq: str) -> list[Event]:
    """Each event of `Context.events`, in the file's order. One outside the span is all zeros."""
    found = []
    for name, rows in events.groupby("name", sort=False):
        everywhere = rows[rows["station"] == ""]
        local = {
            str(station): covered_shares(pd.concat([everywhere, own]), times, freq)
            for station, own in rows[rows["station"] != ""].groupby("station")
        }
        found.append(Event(str(name), covered_shares(everywhere, times, freq), local))
    return found


def _seconds(times: "pd.Series[pd.Timestamp] | pd.DatetimeIndex") -> Floats:
    return np.asarray(times, dtype="datetime64[s]").astype(np.float64)
