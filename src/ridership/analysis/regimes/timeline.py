"""The tables of segments and changes, and the curves of the paper's figure 2."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ridership.analysis.regimes.recovery import jump, week_and_window
from ridership.analysis.regimes.spans import Span
from ridership.data import grid
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Floats, Ints

_SHORTEST_GROWTH_DAYS = 90
_LOOSEST_CONTINUATION = 0.08  # A standard error, in log10.
_CHANGE_COLUMNS = {
    **dict.fromkeys(("cluster", "segment"), "int64"),
    **dict.fromkeys(("at", "lower", "upper"), "datetime64[us]"),
    **dict.fromkeys(("multiplier", "multiplier_lower", "multiplier_upper", "observed", "riders"), "float64"),
    "main": "bool",
}


def regime_table(
    spans: list[Span], labels: Ints, times: pd.DatetimeIndex, step: float, level: float
) -> pd.DataFrame:
    rows = []
    for span in spans:
        trend, days = span.kinds == "trend", (span.stop - span.first) * step
        # Over less than a year, the trend is one with the season; just over it, a few days tell them apart.
        shortest = 1.25 * grid.YEAR_DAYS if "season" in span.kinds else _SHORTEST_GROWTH_DAYS
        growth = span.estimate(1.0 * trend[None]).multipliers(level)[:, 0]
        where = span.cluster, span.segment, times[span.first], times[span.stop - 1]
        stations = int((labels == span.cluster - 1).sum())
        rows.append(
            (*where, stations, span.variance, *np.where(trend.any() and days >= shortest, growth, np.nan))
        )
    columns = [
        "cluster",
        "segment",
        "start",
        "end",
        "stations",
        "variance",
        "growth",
        "growth_lower",
        "growth_upper",
    ]
    return pd.DataFrame(rows, columns=columns)


def change_table(clusters: list[list[Span]], members: list[Ints], network: PreparedNetwork) -> pd.DataFrame:
    times, level, rows = network.panel.times, network.context.level, []
    for k, (spans, own) in enumerate(zip(clusters, members, strict=True)):
        counted = np.array([jump(network, own, span.first) for span in spans[1:]]).reshape(-1, 2)
        # The main change is judged over twelve weeks: a fall that takes a month may start with a small step.
        lasting = np.array([jump(network, own, span.first, 3) for span in spans[1:]]).reshape(-1, 2)
        sizes = np.nan_to_num(np.abs(np.diff(np.log1p(lasting), axis=1)))
        for n, ((old, new), (after, before)) in enumerate(zip(pairwise(spans), counted, strict=True)):
            # At the border itself, a short segment's season still follows the slide into it.
            inside = week_and_window(network.panel.freq)[1] // 2 + 1
            step = new.step_from(old, old.errors.times[-inside:][:1], new.errors.times[:inside][-1:])
            dates = times[[new.first, new.earliest, new.latest]]
            observed = after / before if before > 0 else np.nan, after - before
            rows.append(
                (k + 1, new.segment, *dates, *step.multipliers(level)[:, 0], *observed, n == sizes.argmax())
            )
    return pd.DataFrame(rows, columns=list(_CHANGE_COLUMNS)).astype(_CHANGE_COLUMNS)


def trajectory_table(clusters: list[list[Span]], times: pd.DatetimeIndex, week: int) -> pd.DataFrame:
    """Each segment over its span, then continued through the next for as long as the counts pin it down."""
    shown, tables = _shown(len(times), week), []
    for spans in clusters:
        for span, following in zip(spans, [*spans[1:], spans[-1]], strict=True):
            first, last = span.errors.times[[0, -1]]
            points = np.union1d(shown[(shown >= first) & (shown < following.stop)], [first, last])
            found, active = span.trajectory(points), points <= last
            firm = np.logical_and.accumulate(active | (found.std_error < _LOOSEST_CONTINUATION))
            inside_gap = active & (found.std_error > 1)
            columns = {"time": times[points], "estimate": 10 ** found.value.clip(-99, 99), "active": active}
            table = pd.DataFrame({"cluster": span.cluster, "segment": span.segment, **columns})
            tables.append(table[firm & ~inside_gap & (active | (following is not span))].dropna())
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


def hour_table(spans: list[Span], labels: Ints, hourly: Floats) -> pd.DataFrame:
    """The share of each span's riders in each hour that has any."""
    hours, tables = np.flatnonzero(np.nansum(hourly, axis=(0, 1))), []
    for span in spans:
        riders = np.nansum(hourly[labels == span.cluster - 1, span.first : span.stop], axis=(0, 1))[hours]
        columns = {"cluster": span.cluster, "segment": span.segment, "hour": hours}
        tables.append(pd.DataFrame({**columns, "share": riders / riders.sum()}))
    return pd.concat(tables, ignore_index=True)


def _shown(n_times: int, week: int) -> Ints:
    return np.arange(3, n_times - 3, 7) if week == 7 and n_times > 200 else np.arange(n_times)
