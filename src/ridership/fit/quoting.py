"""Changes as rows that quote counted riders over named periods. That is their one size."""

import numpy as np

from ridership.data import grid
from ridership.fit.adjusted import AdjustedSeries
from ridership.fit.dating import Change
from ridership.fit.model import DayGrid, Series, SharedModel
from ridership.fit.saved import Row
from ridership.network.comparison import counted_or_comparable
from ridership.network.prepared import PreparedNetwork
from ridership.network.status import shortest_closure
from ridership.runtime.arrays import Array, Floats, Ints
from ridership.runtime.statistics import runs

_MOST_SPECIAL = 0.15  # Of a quoted period's days. More are a run, such as Christmas to New Year.


def change_row(
    change: Change, series: Series, adjusted: AdjustedSeries, model: SharedModel, kind: str = "level"
) -> Row:
    """A change against the same weeks of the year before, unless those just before it are the better match.

    That is so if the counts lack the year before, or if riders had moved since then.
    """
    choices, per_day = _periods(change, adjusted), series.riders / model.days.lengths
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = np.log(
            [np.divide(_mean(per_day[after]), _mean(per_day[before])) for before, after in choices]
        )
    gaps = np.nan_to_num(np.abs(sizes - change.size), nan=np.inf).clip(model.settings.search.least / 2)
    row = _quote(series.observed, *choices[gaps.argmin()], model.days.lengths)
    low, net, high = 100 * np.expm1(np.minimum(change.size + change.margin * np.array([-1, 0, 1]), 100))
    return _within_bounds(
        row
        | {name: getattr(change, name) for name in ("at", "lower", "upper", "until", "other_years")}
        | {
            "kind": kind,
            "percent_net": net if kind == "level" else np.nan,
            "percent_lower": low,
            "percent_upper": high,
        }
    )


def _periods(change: Change, series: AdjustedSeries) -> list[tuple[slice, slice]]:
    """The periods that could stand for the old level and the new, with the year before's first."""
    week, year = grid.week(series.freq), int(series.steps_in(1))
    before, after = (np.arange(side.start, side.stop) for side in (change.before, change.after))
    later = _ordinary_weeks(series, after, change.width)
    if (days := later.stop - later.start) < week:  # A few days are set against the same weekdays.
        starts = [
            start for start in range(later.start - 7, before[0] - 1, -7) if start + days <= before[-1] + 1
        ][:4]
        start = max(
            starts, key=lambda start: series.used[start : start + days].sum(), default=before[-days:][0]
        )
        return [(slice(start, min(start + days, before[-1] + 1)), later)]
    just_before = _ordinary_weeks(series, before[::-1], change.width), later
    if before[0] <= later.start - year and later.stop - year <= before[-1] + 1 and days >= series.window // 2:
        return [(slice(later.start - year, later.stop - year), later), just_before]
    return [just_before]


def _ordinary_weeks(series: AdjustedSeries, times: Ints, most: int) -> slice:
    """The first and longest run of whole weeks among some times that no holidays or event would bend."""
    week = grid.week(series.freq)
    used = np.append(0, series.used[times].cumsum()) * week / series.week
    for length in range(min(most, len(times)) // week * week, 0, -week):
        ordinary = np.flatnonzero(used[length:] - used[:-length] > length * (1 - _MOST_SPECIAL))
        if len(ordinary) and ordinary[0] <= 3 * series.window:
            times = times[ordinary[0] : ordinary[0] + length]
            break
    return slice(int(times[:most].min()), int(times[:most].max()) + 1)


def closure_spans(series: Series, days: DayGrid) -> list[tuple[int, int]]:
    """The start and stop of each closure that no listed event explains."""
    seen = np.flatnonzero(
        (series.closed | ~np.isnan(series.riders)) & ~days.in_events(series.id, ~np.isnan(series.observed))
    )
    spans = zip(*runs(series.closed[seen]), strict=True)
    return [(int(seen[a]), int(seen[b - 1]) + 1) for a, b in spans if b - a >= shortest_closure(days.freq)]


def closure_rows(series: Series, days: DayGrid) -> list[Row]:
    """A row for each closure, and one for an opening after counts of no riders."""
    rows, window = [], days.window
    open_times = np.flatnonzero(~np.isnan(series.riders))
    for start, stop in closure_spans(series, days) if len(open_times) else ():
        earlier, later = open_times[open_times < start], open_times[open_times >= stop]
        if len(earlier):
            edge, kind, until = earlier[-1] + 1, "closure", stop - 1 if len(later) else None
            at, sides = start, (slice(max(edge - window, 0), edge), slice(start, min(start + window, stop)))
        else:
            edge, kind, until, at = stop, "opening", None, later[0]
            sides = slice(max(stop - window, start), stop), slice(at, min(at + window, len(days.times)))
        row = _quote(series.observed, *sides, days.lengths) | (
            {"percent": np.nan} if kind == "opening" else {}
        )
        row |= {"percent_lower": row["percent"], "percent_upper": row["percent"], "other_years": True}
        rows.append(row | {"kind": kind, "at": at, "lower": edge, "upper": at, "until": until})
    return rows


def like_for_like(row: Row, network: PreparedNetwork, stations: Array) -> Row:
    """A total's row as counted or, where gaps or changes of coverage would bend that, like for like."""
    before, after = (slice(row[f"{side}_start"], row[f"{side}_end"] + 1) for side in ("before", "after"))
    found, compared = counted_or_comparable(network, after, before, stations)
    new, old = found.sums(stations)
    if row["kind"] == "opening" or not old > 0:
        return row
    return _within_bounds(row | _sizes(old, new, before, after, network.lengths) | {"compared": compared})


def _quote(counts: Floats, before: slice, after: slice, lengths: Floats) -> Row:
    seen = ~np.isnan(counts)
    old, new = (np.nansum(counts[at]) / max(float(lengths[at] @ seen[at]), 1) for at in (before, after))
    ends = {
        "before_start": before.start,
        "before_end": before.stop - 1,
        "after_start": after.start,
        "after_end": after.stop - 1,
    }
    return (
        ends
        | _sizes(old, new, before, after, lengths)
        | {"compared": np.nan if seen[np.r_[before, after]].all() else 1}
    )


def _mean(values: Floats) -> float:
    return float(np.nansum(values) / max((~np.isnan(values)).sum(), 1))


def _sizes(old: float, new: float, before: slice, after: slice, lengths: Floats) -> Row:
    """The columns of a size, from the riders a day on either side."""
    steps = old * lengths[before].mean(), new * lengths[after].mean()
    percent = 100 * (new / old - 1) if old else np.nan
    return {
        "before": steps[0],
        "after": steps[1],
        "riders": (new - old) * lengths[after].mean(),
        "percent": percent,
    }


def _within_bounds(row: Row) -> Row:
    """The interval is that of the change net of the season, stretched to hold the counted one."""
    percent = row["percent"]
    return row | {
        "percent_lower": min(row["percent_lower"], percent),
        "percent_upper": max(row["percent_upper"], percent),
    }
