"""The table of each brief event's extra riders, hour by hour."""

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.fit.crowds import AFTER, BEFORE, Crowd, brief_events, find_crowds, next_riders
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Floats, Ints


def event_hours(network: PreparedNetwork) -> pd.DataFrame | None:
    """`Decomposition.event_hours`."""
    panel, events = network.panel, network.context.events
    if grid.steps_per_day(panel.freq) == 1 or not (names := brief_events(events)):
        return None
    rows, frames = events[events["name"].isin(names)], []
    for crowd in find_crowds(
        network.observed, panel.stations, panel.times, panel.freq, network.calendar, rows
    ):
        if not (seen := crowd.measured()).any():
            continue
        starts, ends = crowd.occurrences["start"], crowd.occurrences["end"]
        later = 2.0 * len(panel.times)  # A typical one, which follows on from none.
        target = dict.fromkeys(crowd.occurrences, np.nan)
        target |= {"start": later, "end": later + np.median(ends - starts)}
        if len(coming := np.flatnonzero(starts >= len(panel.times))):
            target = crowd.occurrence(coming[0])
        hours, riders, peak = hourly_riders(crowd, target, np.inf, network.context.level)
        riders[2] = np.minimum(riders[2], peak[2])
        columns = {
            "event": crowd.name,
            "station": np.array(panel.stations)[crowd.rows, None],
            "hour": hours,
            **dict(zip(("extra", "lower", "upper"), riders.round(1), strict=True)),
            "occurrences": seen.sum(axis=1, keepdims=True),
            **dict(zip(("peak", "peak_lower", "peak_upper"), peak.round(1), strict=True)),
            "attendance": target["attendance"],
        }
        cells = {
            name: np.broadcast_to(each, riders[0].shape)[seen.any(axis=1)].ravel()
            for name, each in columns.items()
        }
        frames.append(pd.DataFrame(cells))
    return pd.concat(frames, ignore_index=True) if frames else None


def hourly_riders(
    crowd: Crowd, target: dict[str, float], stop: float, level: float
) -> tuple[Ints, Floats, Floats]:
    """The hours from a start, `next_riders` in each of them, and in the busiest whenever it comes."""
    edges = np.arange(-BEFORE, int(np.ceil((target["end"] - target["start"]) / crowd.hour)) + AFTER + 1)
    riders, weights = crowd.analogues(target, target["start"] + edges * crowd.hour, stop)
    # Hours from a start at half past would split the busiest of the counted hours in two.
    counted = np.floor(target["start"]) + np.r_[edges, edges[-1] + 1] * crowd.hour
    peaks = crowd.analogues(target, counted, stop)[0].max(axis=2, keepdims=True)
    whole = weights.min(axis=2, keepdims=True)
    return edges[:-1], next_riders(riders, weights, level), next_riders(peaks, whole, level)
