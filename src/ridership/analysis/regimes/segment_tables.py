"""The tables of segments and changes, and the curves of the paper's figure 2."""

from itertools import chain, pairwise

import numpy as np
import pandas as pd

from ridership.analysis.regimes.recovery import SHORTEST_TREND_YEARS, riders_around
from ridership.analysis.regimes.segments import SegmentFit
from ridership.data import grid
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Floats, Ints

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
        trend, years = segment.kinds == "trend", (segment.stop - segment.first) * step / grid.YEAR_DAYS
        # Only days of the year that a segment sees twice tell its trend from its season.
        measurable = trend.any() and years >= (1.25 if "season" in segment.kinds else SHORTEST_TREND_YEARS)
        growth = segment.estimate(1.0 * trend[None]).multipliers(level)[:, 0]
        where = segment.cluster, segment.segment, times[segment.first], times[segment.stop - 1]
        stations = int((labels == segment.cluster - 1).sum())
        rows.append((*where, stations, segment.variance, *np.where(measurable, growth, np.nan)))
    return pd.DataFrame(rows, columns=[*_REGIME_COLUMNS, "growth", "growth_lower", "growth_upper"])


def change_table(
    clusters: list[list[SegmentFit]],
    members: list[Ints],
    network: PreparedNetwork,
    points: list[pd.DataFrame],
    first: list[int],
) -> pd.DataFrame:
    """The main change is the network's `first` if a cluster has it, and else its largest.

    A change that the fit found, among a cluster's `points`, keeps the fit's size.
    """
    times, level, rows = network.panel.times, network.context.level, []
    for k, (segments, own) in enumerate(zip(clusters, members, strict=True)):
        # Over twelve weeks, since a fall that takes a month may start with a small step.
        sizes = {
            one.first: np.ptp(np.log1p(riders_around(network, own, one.first, one.first, 3)))
            for one in segments[1:]
        }
        largest = sorted(sizes, key=lambda time: -np.nan_to_num(sizes[time]))
        main = [time for time in (*first, *points[k]["at"], *largest) if time in sizes]
        found = points[k].dropna().set_index("at")["percent"]
        for old, new in pairwise(segments):
            after, before = riders_around(network, own, new.earliest, new.latest)
            if new.first in found.index and found[new.first] > -100:
                before = after / (1 + found[new.first] / 100)
            # Two weeks from the change point, since near it a short segment's splines absorb the transition.
            inside = grid.four_weeks(network.panel.freq) // 2 + 1
            step = new.step_from(old, old.errors.times[-inside:][:1], new.errors.times[:inside][-1:])
            ratio = after / before if before > 0 else np.nan
            where = new.cluster, new.segment, *times[[new.first, new.earliest, new.latest]]
            counted = ratio, after - before
            rows.append((*where, *step.multipliers(level)[:, 0], *counted, new.first == main[0], ratio))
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
        columns = {"cluster": k + 1, "time": times[shown], "ratio": weekly.to_numpy()[shown]}
        tables.append(pd.DataFrame(columns))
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
