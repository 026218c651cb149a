"""The tables of segments and changes, and the curves of the paper's figure 2."""

from itertools import chain, pairwise

import numpy as np
import pandas as pd

from ridership.analysis.regimes.recovery import riders_around, week_and_window
from ridership.analysis.regimes.segments import SegmentFit
from ridership.data import grid
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Floats, Ints

_SHORTEST_GROWTH_DAYS = 90  # A shorter trend, raised to a year, is mostly noise.
_MOST_EXTRAPOLATION_ERROR = 0.08  # A standard error in log10, about 20%: a vaguer curve is not drawn.
_REGIME_COLUMNS = "cluster", "segment", "start", "end", "stations", "variance"
_CHANGE_COLUMNS = {
    **dict.fromkeys(("cluster", "segment"), "int64"),
    **dict.fromkeys(("at", "lower", "upper"), "datetime64[us]"),
    **dict.fromkeys(("multiplier", "multiplier_lower", "multiplier_upper", "observed", "riders"), "float64"),
    "main": "bool",
    "whole_change": "float64",
}


def regime_table(
    segments: list[SegmentFit], labels: Ints, times: pd.DatetimeIndex, step: float, level: float
) -> pd.DataFrame:
    rows = []
    for segment in segments:
        trend, days = segment.kinds == "trend", (segment.stop - segment.first) * step
        # Over less than a year, the trend is one with the season; just over it, a few days tell them apart.
        shortest = 1.25 * grid.YEAR_DAYS if "season" in segment.kinds else _SHORTEST_GROWTH_DAYS
        growth = segment.estimate(1.0 * trend[None]).multipliers(level)[:, 0]
        where = segment.cluster, segment.segment, times[segment.first], times[segment.stop - 1]
        stations = int((labels == segment.cluster - 1).sum())
        rows.append(
            (*where, stations, segment.variance, *np.where(trend.any() and days >= shortest, growth, np.nan))
        )
    return pd.DataFrame(rows, columns=[*_REGIME_COLUMNS, "growth", "growth_lower", "growth_upper"])


def change_table(
    clusters: list[list[SegmentFit]], members: list[Ints], network: PreparedNetwork, ranked: list[list[int]]
) -> pd.DataFrame:
    """The main change is the first of a cluster's `ranked` times that it has, or else its largest."""
    times, level, rows = network.panel.times, network.context.level, []
    for k, (segments, own) in enumerate(zip(clusters, members, strict=True)):
        # Over twelve weeks, since a fall that takes a month may start with a small step.
        sizes = {
            one.first: np.ptp(np.log1p(riders_around(network, own, one.first, one.first, 3)))
            for one in segments[1:]
        }
        largest = sorted(sizes, key=lambda time: -np.nan_to_num(sizes[time]))
        main = [time for time in (*ranked[k], *largest) if time in sizes]
        for old, new in pairwise(segments):
            after, before = riders_around(network, own, new.first, new.first)
            later, earlier = riders_around(network, own, new.earliest, new.latest)
            # At the change point, a short segment's season still follows the slide into it.
            inside = week_and_window(network.panel.freq)[1] // 2 + 1
            step = new.step_from(old, old.errors.times[-inside:][:1], new.errors.times[:inside][-1:])
            dates = times[[new.first, new.earliest, new.latest]]
            observed = after / before if before > 0 else np.nan, after - before
            rest = new.first == main[0], later / earlier if earlier > 0 else np.nan
            rows.append((k + 1, new.segment, *dates, *step.multipliers(level)[:, 0], *observed, *rest))
    return pd.DataFrame(rows, columns=list(_CHANGE_COLUMNS)).astype(_CHANGE_COLUMNS)


def trajectory_table(clusters: list[list[SegmentFit]], times: pd.DatetimeIndex, week: int) -> pd.DataFrame:
    """Each segment over its own times, then extrapolated through the next while that is precise."""
    shown, tables = _shown(len(times), week), []
    for segments in clusters:
        for segment, following in zip(segments, [*segments[1:], segments[-1]], strict=True):
            first, last = segment.errors.times[[0, -1]]
            points = np.union1d(shown[(shown >= first) & (shown < following.stop)], [first, last])
            found, active = segment.trajectory(points), points <= last
            precise = np.logical_and.accumulate(active | (found.std_error < _MOST_EXTRAPOLATION_ERROR))
            inside_gap = active & (found.std_error > 1)
            columns = {"time": times[points], "estimate": 10 ** found.value.clip(-99, 99), "active": active}
            table = pd.DataFrame({"cluster": segment.cluster, "segment": segment.segment, **columns})
            tables.append(table[precise & ~inside_gap & (active | (following is not segment))].dropna())
    return pd.DataFrame(pd.concat(tables, ignore_index=True))


def observed_table(values: Floats, labels: Ints, times: pd.DatetimeIndex, week: int) -> pd.DataFrame:
    """The geometric mean of each cluster's ratios, averaged over the week around each time shown."""
    shown, tables = _shown(len(times), week), []
    for k in range(labels.max() + 1):
        ratio = 10 ** pd.DataFrame(values[labels == k]).mean()
        weekly = ratio.rolling(week, center=True, min_periods=min(week, 4)).mean()
        tables.append(
            pd.DataFrame({"cluster": k + 1, "time": times[shown], "ratio": weekly.to_numpy()[shown]})
        )
    return pd.concat(tables, ignore_index=True)


def hour_table(clusters: list[list[SegmentFit]], labels: Ints, hourly: Floats) -> pd.DataFrame:
    """The share of each segment's riders in each hour that has any."""
    hours, tables = np.flatnonzero(np.nansum(hourly, axis=(0, 1))), []
    for segment in chain(*clusters):
        own = hourly[labels == segment.cluster - 1, segment.first : segment.stop]
        riders = np.nansum(own, axis=(0, 1))[hours]
        columns = {"cluster": segment.cluster, "segment": segment.segment, "hour": hours}
        tables.append(pd.DataFrame({**columns, "share": riders / riders.sum()}))
    return pd.concat(tables, ignore_index=True)


def _shown(n_times: int, week: int) -> Ints:
    return np.arange(3, n_times - 3, 7) if week == 7 and n_times > 200 else np.arange(n_times)
