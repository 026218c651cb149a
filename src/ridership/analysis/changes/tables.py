"""Changes as rows that quote counted riders over named periods."""

from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.changes.confirming import DEEPEST_SEASON
from ridership.analysis.changes.known_effects import KnownEffects, known_effects
from ridership.analysis.changes.log_series import Change
from ridership.analysis.changes.series import CountSeries, season_and_changes
from ridership.network.comparison import as_counted, comparable, coverage_matters
from ridership.network.prepared import PreparedNetwork
from ridership.network.status import shortest_closure
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.statistics import runs

BreakRow = dict[str, Any]
TIMES = ("at", "lower", "upper", "until", "before_start", "before_end", "after_start", "after_end")
_WEEKS_BACK = 4  # Within which a few days find their like. Enough to pass over Christmas and New Year.
_MOST_SPECIAL = 0.25  # Of a quoted period's days. More are a run, such as Christmas to New Year.
NUMBERS = ("before", "after", "riders", "percent", "percent_lower", "percent_upper", "percent_net")


def network_changes(network: PreparedNetwork) -> pd.DataFrame:
    """The one list of the network's changes; see `changes_of`."""
    return changes_of(network, np.arange(len(network.panel.stations)))


def changes_of(network: PreparedNetwork, stations: Array) -> pd.DataFrame:
    """The changes in the total of the stations at some positions, in order of time.

    The columns are `kind`, `TIMES`, `NUMBERS` and `other_years`, as `Breaks.breaks` describes them.
    """
    daily = network.daily
    known, covariates = known_effects(daily)
    series = CountSeries.of(daily, stations, covariates)
    try:
        changes = season_and_changes(series, known, network.context.level)[1]
    except NotEnoughData:
        changes = []
    hidden = known.hidden(series.station, ~np.isnan(series.counts))
    rows = [change_row(change, series.counts, known) for change in changes]
    rows = sorted(rows + closure_rows(series, hidden, known), key=lambda row: row["at"])
    return as_table([like_for_like(row, daily, stations) for row in rows], daily.panel.times)


def change_row(change: Change, counts: Floats, known: KnownEffects, kind: str = "level") -> BreakRow:
    """A change with the mean counts on either side. Times are positions on the grid."""
    row = _quote(counts, change.before, change.after, known)
    net = change.size
    # Under two years no season is fitted, and the other year stands for it where a season could matter.
    if not known.season.size and abs(change.over_other_years) < abs(net) < DEEPEST_SEASON:
        net = change.over_other_years
    # The range is that of the change net of the season, stretched to hold the counted one.
    bounds = 100 * np.expm1(np.minimum([net - change.margin, net + change.margin], 100))
    row |= {"percent_lower": min(bounds[0], row["percent"]), "percent_upper": max(bounds[1], row["percent"])}
    return row | {
        "kind": kind,
        "percent_net": 100 * np.expm1(min(net, 100)) if kind == "level" else np.nan,
        **{name: getattr(change, name) for name in ("at", "lower", "upper", "until", "other_years")},
    }


def closure_spans(series: CountSeries, hidden: Bools, freq: str) -> list[tuple[int, int]]:
    """The start and stop of each closure that no listed event explains."""
    seen = np.flatnonzero((series.closed | ~np.isnan(series.riders)) & ~hidden)
    spans = zip(*runs(series.closed[seen]), strict=True)
    return [(int(seen[a]), int(seen[b - 1]) + 1) for a, b in spans if b - a >= shortest_closure(freq)]


def closure_rows(series: CountSeries, hidden: Bools, known: KnownEffects) -> list[BreakRow]:
    """A row for each closure, and one for an opening after counts of no riders."""
    rows, window = [], {"D": 28, "W": 4}.get(known.freq, 3)
    open_times = np.flatnonzero(~np.isnan(series.riders))
    for start, stop in closure_spans(series, hidden, known.freq) if len(open_times) else ():
        earlier, later = open_times[open_times < start], open_times[open_times >= stop]
        if len(earlier):
            edge, kind, until = earlier[-1] + 1, "closure", stop - 1 if len(later) else None
            at, sides = start, (slice(max(edge - window, 0), edge), slice(start, min(start + window, stop)))
        else:
            edge, kind, until = stop, "opening", None
            at, sides = later[0], (slice(max(stop - window, start), stop), slice(later[0], later[0] + window))
        row = _quote(series.counts, *sides, known) | ({"percent": np.nan} if kind == "opening" else {})
        row |= {"percent_lower": row["percent"], "percent_upper": row["percent"], "other_years": True}
        rows.append(row | {"kind": kind, "at": at, "lower": edge, "upper": at, "until": until})
    return rows


def like_for_like(row: BreakRow, network: PreparedNetwork, stations: Array) -> BreakRow:
    """The row as counted or, where gaps or stations that joined or left would bend that, like for like."""
    if row["kind"] == "opening":
        return row
    before, after = (slice(row[f"{side}_start"], row[f"{side}_end"] + 1) for side in ("before", "after"))
    if coverage_matters(network, np.r_[before, after], stations):
        new, old = comparable(network, after, before, closed=True).sums(stations)
    else:
        new, old = as_counted(network, after, before).sums(stations)
    row = (
        row | _sizes(old * network.lengths[before].mean(), new * network.lengths[after].mean())
        if old > 0
        else row
    )
    return row | {
        "percent_lower": min(row["percent_lower"], row["percent"]),
        "percent_upper": max(row["percent_upper"], row["percent"]),
    }


def as_table(rows: list[BreakRow], times: pd.DatetimeIndex, more: tuple[str, ...] = ()) -> pd.DataFrame:
    """Rows with times for positions, and the right types even when there is none."""
    table = pd.DataFrame(rows, columns=["kind", *TIMES, *NUMBERS, "other_years", *more])
    for name in TIMES:
        places = table[name].to_numpy(np.float64, na_value=np.nan)
        table[name] = times[np.nan_to_num(places).astype(np.int64)].where(~np.isnan(places))
    return table.astype({"kind": "str", "other_years": "bool", **dict.fromkeys(NUMBERS, "float64")})


def _quote(counts: Floats, before: slice, after: slice, known: KnownEffects) -> BreakRow:
    """The mean counts of two periods, which for days are cut to hold the same weekdays."""
    (first, stop), (start, last) = (before.start, before.stop), (after.start, min(after.stop, len(counts)))
    if known.freq == "D" and min(stop - first, last - start) >= 7:
        weeks = 4 if last - start < 42 else 12
        first = stop - 7 * min(round((stop - first) / 7), weeks, stop // 7)
        last = start + 7 * min((last - start) // 7, weeks)
        start, last = _past_holidays(start, last, known.special)
    elif known.freq == "D":
        days = min(stop - first, last - start)
        same_weekdays = start - 7 * -((stop - days - start) // 7)
        earlier = range(same_weekdays, -1, -7)[:_WEEKS_BACK]
        # One holiday among a few days would outweigh the change.
        first = min(earlier, key=lambda day: known.special[day : day + days].sum(), default=first)
        stop, last = first + days, start + days
    old, new = (_mean(counts[period]) for period in (slice(first, stop), slice(start, last)))
    return {
        "before_start": first,
        "before_end": stop - 1,
        "after_start": start,
        "after_end": last - 1,
    } | _sizes(old, new)


def _past_holidays(start: int, stop: int, special: Bools) -> tuple[int, int]:
    """Whole weeks or, if a run of holidays would bend their mean, the most weeks among them without it."""
    if special[start:stop].mean() <= _MOST_SPECIAL:
        return start, stop
    weeks = (
        (first, first + days)
        for days in range(stop - start - 7, 0, -7)
        for first in range(start, stop - days + 1)
    )
    return next((week for week in weeks if special[slice(*week)].mean() <= 1 / 14), (start, stop))


def _mean(counts: Floats) -> float:
    return float(np.nansum(counts) / max((~np.isnan(counts)).sum(), 1))


def _sizes(old: float, new: float) -> BreakRow:
    return {
        "before": old,
        "after": new,
        "riders": new - old,
        "percent": 100 * (new / old - 1) if old else np.nan,
    }
