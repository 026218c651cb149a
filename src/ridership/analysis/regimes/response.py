"""The response of the mixture, by day or by hour, with its baseline period and notes on cleaning."""

import numpy as np
import pandas as pd

from ridership.analysis.regimes.cleaning import CleanedCounts
from ridership.analysis.regimes.options import RegimeOptions
from ridership.data import grid
from ridership.network.cycles import Cycles
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.errors import InputError
from ridership.runtime.message import Message
from ridership.runtime.messages import warn

_BUSY_HOUR = 0.01  # Share of a day's riders. The logarithms of emptier hours are mostly noise.


def response(counts: CleanedCounts, hourly: Floats | None, hours: Ints) -> Floats:
    """log10 of the riders over the baseline, by day or in each of `hours`; shape (kept, times, values)."""
    if hourly is None:
        return counts.values[..., None]
    # Half a rider gives an empty hour a logarithm.
    logs = np.log10((hourly[counts.kept][..., hours] + 0.5) / counts.baseline[:, None, None])
    return np.where(np.isnan(counts.values)[..., None], np.nan, logs)


def busy_hours(hourly: Floats) -> Ints:
    riders = np.nansum(hourly, axis=(0, 1))
    return np.flatnonzero(riders >= _BUSY_HOUR * riders.sum())


def riders_by_hour(network: PreparedNetwork, by_hour: bool) -> Floats | None:
    """With `by_hour`, the riders in each hour of each day; shape (stations, days, 24)."""
    times, freq = network.panel.times, network.panel.freq
    if not by_hour:
        return None
    if (steps := grid.steps_per_day(freq)) == 1:
        text = f"--by-hour needs counts within the day, and these are by {grid.step_noun(freq)}."
        raise InputError(text, option="by_hour")
    days = Cycles.of(times, freq, "D").fold(network.completed, 0)
    return np.asarray(days @ np.eye(24)[np.arange(steps) * 24 // steps])


def baseline_period(network: PreparedNetwork, options: RegimeOptions) -> Bools:
    """The times that stand for normal: the first year of counts unless given, without network-wide events."""
    panel = network.panel
    first_count = panel.times[int((panel.counts > 0).any(axis=0).argmax())]
    start = _date(options, "baseline_from") or first_count
    end = _date(options, "baseline_to") or start + grid.YEAR_OF_WEEKS
    period = np.asarray((panel.times >= start) & (panel.times <= end))
    if not (panel.counts[:, period] > 0).any() and (options.baseline_from or options.baseline_to):
        raise InputError(
            f"No riders were counted in the baseline, {start:%Y-%m-%d} to {end:%Y-%m-%d}. Give "
            f"--baseline-from and --baseline-to from {panel.times[0]:%Y-%m-%d} to "
            f"{panel.times[-1]:%Y-%m-%d}.",
            option="baseline_from",
        )
    calm = period & ~network.disturbed
    return calm if calm.sum() >= period.sum() / 2 else period


def cleaning_notes(counts: CleanedCounts, period: Bools) -> list[Message]:
    """What cleaning did. A station left out is also a warning."""
    first, last = counts.panel.times[period][[0, -1]]
    notes = [Message("cluster_baseline", first=first, last=last)]
    if late := [name for name, is_late in zip(counts.panel.names, counts.late, strict=True) if is_late]:
        notes.append(Message("late_baseline", names=late))
    if len(counts.small):
        notes.append(Message("placed_small_stops", count=len(counts.small)))
    for (whole, reason), rows in counts.dropped.groupby(["whole_station", "reason"], sort=False):
        if whole:
            notes.append(Message("left_out_of_clusters", count=len(rows), reason=reason, names=rows["name"]))
            warn(notes[-1])
        else:
            notes.append(Message("counts_ignored", count=rows["counts"].sum(), reason=reason))
    return notes


def _date(options: RegimeOptions, name: str) -> pd.Timestamp | None:
    if (text := getattr(options, name)) is None:
        return None
    date = pd.to_datetime(text, format="ISO8601", errors="coerce")
    if not isinstance(date, pd.Timestamp):
        raise InputError(
            f"--{name.replace('_', '-')} is {text!r}. Give a date such as 2019-12-31.", option=name
        )
    return date.tz_localize(None)
