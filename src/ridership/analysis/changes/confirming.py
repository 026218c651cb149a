"""Which candidate changes the counts bear out.

A change must show in the adjusted counts beyond their usual swings, in the raw counts before against after,
and against the same dates of other years.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div, ndtr, ndtri

from ridership.analysis.changes.dating import date_change, find_return, last_time
from ridership.analysis.changes.log_series import Change, LogSeries
from ridership.analysis.changes.proposing import Levels, Move, find_levels, moves_at, moves_of
from ridership.data import grid
from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.order_statistics import interquartile_mean, short_median
from ridership.runtime.statistics import median, robust_scale

# The least sizes, in log riders. Weather moves a week far more than a year, and no one acts on less.
LEAST_LASTING, _LEAST_PASSING, _LEAST_BRIEF = 0.07, 0.1, 0.22
_SWINGS = 3.5  # Standard deviations of the series' usual moves. Set by simulation, for few false changes.
_BEYOND_DOUBT = 0.3  # Log riders. In a crisis the usual moves are vast, and a change this large still counts.
_BEYOND_OTHER_YEARS = 0.22  # The same, where other years vouch that it is no season: a fall of a fifth.
_FAR_BEYOND = 0.16  # Log riders. A way back that ends further past the old level is not near it.
DEEPEST_SEASON = 0.47  # Log riders. Paris loses about 0.43 in August.
_MOST_SEASON = 3  # The counted change over that net of the season. A season varies by half between years.
_YEAR_SHARE = 2 / 3  # Of a lasting change. A trend of the other sign takes some of it within a year.
POISSON_SDS = 5.0  # What whole riders must pass, so that chance makes no change at a small stop.
_FEW_RIDERS = 50.0  # A step. With more, the logarithm of a Poisson count is as good as normal.
# A small lasting change may show only over three windows. Each look ends at a move of this share of its own.
_LOOKS = ((1, 0.5), (3, 1.5))
_UNSETTLED_RISE = 0.4  # Log riders. Undone, it is a fall of a third, which must have a row of its own.
_MOST_SPELLS = 3  # A year, of one sign. Works and storms come less often.
_TERM_DAYS, _SEASON_DAYS = 60, 120  # A spell as long as the first may be a school term; the second, a winter.
_SETTLED_DAYS = 182  # A change that only returns to the level of this long before ends a sag, and is none.


@dataclass(frozen=True, eq=False)
class _Search:
    """A series with its candidate `moves`, the `changes` confirmed so far, and the `level` of intervals."""

    series: LogSeries
    levels: Levels
    moves: list[Move]
    changes: list[Change]
    level: float


def confirmed_changes(series: LogSeries, level: float = 0.95, cuts: Ints | None = None) -> list[Change]:
    """The changes in order of time. With `cuts`, only these times are candidates."""
    levels = find_levels(series)
    moves = moves_of(series, levels) if cuts is None else moves_at(series, levels, cuts)
    moves = [move for move in moves if abs(move.size) >= LEAST_LASTING / 2]
    changes: list[Change] = []
    search = _Search(series, levels, moves, changes, level)
    ordinary = np.ones(len(series.values), dtype=bool)  # The points that may stand for the level before.
    returns: list[tuple[float, int]] = []
    before_falls = -np.inf  # The highest level from which riders fell for good.
    for n, move in enumerate(moves):
        if any(move.size * way > 0 and move.stop <= back for way, back in returns):
            continue
        # Within a brief spell, a move is measured from before the spell, and would tell it a second time.
        if not ordinary[move.stop] and abs(move.size) < abs(changes[-1].size) / 2:
            continue
        reached = median(levels.smooth[move.start : move.start + series.window])
        recovery = move.size > 0 and reached < before_falls + move.size / 5
        past, change = np.flatnonzero(ordinary[: move.stop]), None
        for windows, share in _LOOKS:
            stop = next(
                (m.stop for m in moves[n + 1 :] if abs(m.size) >= share * abs(move.size)), len(ordinary)
            )
            after = np.arange(move.start, min(move.start + windows * series.window, stop))
            if change is None and len(after) > (windows - 1) * series.window / 2:
                change = _confirm(search, move, past, past[-windows * series.window :], after, recovery)
        if change is None:
            continue
        changes.append(change)
        back = (
            len(ordinary) if change.until is None else int(series.places.searchsorted(change.until, "right"))
        )
        brief = change.until is not None and back - move.stop <= 2 * series.window
        old = interquartile_mean(series.values[past[-series.window :]])
        if change.until is None and change.size < 0:
            before_falls = max(before_falls, old)
        if back < len(ordinary) and not _overshoots(search, old, change.size, back):
            returns.append((-change.size, back + series.week // 2))
        ordinary[move.stop if brief else 0 : back if brief else move.start] = False
    return _without_habitual(series, changes)


def _without_habitual(series: LogSeries, changes: list[Change]) -> list[Change]:
    """Brief spells that come often, like a stadium's home games, are the series' way and no changes."""
    most = _MOST_SPELLS * max(series.days[-1] / grid.YEAR_DAYS, 2)
    ways = [np.sign(c.size) * (c.until is not None and c.until - c.at < series.window) for c in changes]
    return [change for change, way in zip(changes, ways, strict=True) if not way or ways.count(way) <= most]


def _confirm(
    search: _Search, move: Move, past: Ints, before: Ints, after: Ints, recovery: bool
) -> Change | None:
    """`past` holds the points of the level before the move, and `before` and `after` those to compare."""
    series, levels = search.series, search.levels
    at, values, week, way = series.places, series.values, series.week, 1 if move.size > 0 else -1
    if min(len(before), len(after)) < {"D": 3, "Y": 2}.get(series.freq, 1):
        return None
    old = interquartile_mean(values[before])
    if way * (size := interquartile_mean(values[after]) - old) < LEAST_LASTING:
        return None
    back = find_return(series, levels, move, old, size)
    # A recovery is not undone by the next fall, nor any long spell by a move far past the old level.
    if back and (spell := back - move.stop) > series.window:
        # A steep rise from a level that had hardly held is a recovery from a fall that the counts may lack.
        unsettled = size > _UNSETTLED_RISE and len(past) < min(1.5 * spell, _SETTLED_DAYS * series.per_day)
        back = None if recovery or unsettled or _overshoots(search, old, size, back) else back
    if not back and _is_undone(series, after, old, size):
        back = int(after[-1]) + 1
    if back and 2 * (back - move.stop) < (series.days[back - 1] - series.days[move.stop]) * series.per_day:
        return None  # Most of the spell is a listed event or a gap, and these are its edges.
    after = after[after < (back or len(at))]
    size = interquartile_mean(values[after]) - old
    noise = levels.noise * math.sqrt(week / len(before) + week / len(after))
    least = _LEAST_PASSING if back or len(after) < series.window else LEAST_LASTING
    least = _LEAST_BRIEF if (back or len(at)) - move.stop < max(2 * week, 3) else least
    least = _BEYOND_DOUBT if len(before) < 2 * week else least
    if way * size < max(least, _SWINGS * noise):
        return None
    # What holidays can do to over two thirds of either side.
    least = max(least, *(np.sort(series.holiday_depth[at[s]])[(len(s) - 1) // 3] for s in (before, after)))
    half_year = values[past[series.days[past] >= series.days[past[-1]] - _SETTLED_DAYS]]
    # A sag of a few months fills most of six, and only the first of them show the level before it.
    earlier = (half_year, half_year[: series.window])[: 1 + (series.freq == "M")]
    if min(way * (old + size - median(part)) for part in earlier) < abs(size) / 2 and size > -DEEPEST_SEASON:
        return None  # Only a deep fall is news even so, as when a lockdown undoes a recovery.
    if (net_size := way * size - (_growth_before(series, past, before, after) if recovery else 0)) < least:
        return None
    own = series.raw_change(at[before], at[after])
    # The counts, with no season taken out, must go half as far; less if a whole year on bears the change out.
    needed = max(least, abs(size) / 2)
    if needed / 2 <= way * own < needed and not back and _year_on_year(series, move) / size > _YEAR_SHARE:
        needed /= 2
    if not way * own >= needed or _is_chance(series, at[before], at[after], own):
        return None
    net = _net_of_other_years(search, at[before], at[after], own)
    if (way * net < max(least, min(abs(size) / 2, DEEPEST_SEASON))).any():
        return None
    if way * own > _MOST_SEASON * abs(size) and own > -DEEPEST_SEASON:
        return None  # It may be no more than a season that was stronger than usual.
    vouched, swings = not np.isnan(net).all(), _usual_swings(levels, move, len(before), len(after), week)
    # Over a long look the trend is much of every swing. Without another year, a season would pass for it.
    drift, swing = 0.0, robust_scale(swings, about_zero=True)
    if vouched and len(after) > series.window:
        # One-sided, so that a pace which the series keeps for only part of the span is no step.
        drift, high = np.quantile(way * swings, [0.5, ndtr(1)])
        swing = max(high - drift, robust_scale(swings))
    if net_size < np.fmin(drift + _SWINGS * swing, _BEYOND_OTHER_YEARS if vouched else _BEYOND_DOUBT):
        return None
    if not vouched and _may_be_season(series, move, size, back):
        return None
    first, lower, upper = date_change(series, levels, move, old, size, search.level)
    return Change(
        at=first,
        lower=lower,
        upper=upper,
        until=None if back is None else max(last_time(series, levels, back, old), first),
        before=slice(min(int(at[before[0]]), first - 1), min(int(at[before[-1]]) + 1, first)),
        after=slice(max(int(at[after[0]]), first), max(int(at[after[-1]]), first) + 1),
        size=size,
        margin=float(ndtri(0.5 + search.level / 2) * np.fmax(swing, noise)),
        other_years=vouched,
        over_other_years=float(net[1]),
    )


def _is_undone(series: LogSeries, after: Ints, old: float, size: float) -> bool:
    """Whether a small change was mostly taken back within a window, though not all the way."""
    following = series.values[after[-1] + 1 :][: series.window]
    brief = len(after) < series.window == len(following)
    return bool(brief and abs(size) < _BEYOND_DOUBT and (median(following) - old) / size < 1 / 2)


def _may_be_season(series: LogSeries, move: Move, size: float, back: int | None) -> bool:
    """Whether a move that no other year vouches for has the size and shape of a season's."""
    gradual, days = move.start > move.stop + series.week, series.days
    if abs(size) >= _BEYOND_DOUBT or series.freq == "Y":
        return bool(back) and gradual and abs(size) < DEEPEST_SEASON
    if not back and _year_on_year(series, move) / size < 1 / 2:
        return True
    lasted = days[(back or len(days)) - 1] - days[move.stop]
    if back:
        return gradual or lasted > _TERM_DAYS
    # Months cannot show that a move was sudden, so it must outlast a season.
    return gradual or (series.freq not in ("D", "W") and lasted < _SEASON_DAYS)


def _year_on_year(series: LogSeries, move: Move) -> float:
    """The raw change from times before a move to the same times a year later, after it; NaN if few."""
    year, at = series.lags[1], series.places
    later = np.intersect1d(at[: move.stop] + year, at[move.start :])
    return median(series.raw[later] - series.raw[later - year]) if len(later) >= series.window else np.nan


def _overshoots(search: _Search, old: float, size: float, back: int) -> bool:
    """Whether the way back goes so far beyond the old level that it is a change of its own."""
    series = search.series
    left = median(series.values[max(back - 2 * series.window, 0) : back])
    # A slide may only be passing through the old level.
    back = next((m.start for m in search.moves if m.stop <= back <= m.start and m.size * size < 0), back)
    later = [median(series.values[back : back + windows * series.window]) for windows in (1, 2)]
    beyond = max(np.sign(size) * (old - level) for level in later)
    if size > 0 and left - later[0] > DEEPEST_SEASON:  # A collapse also undoes the growth since the rise.
        beyond = max(beyond, left - later[0] - size)
    return bool(beyond > min(abs(size), max(abs(size) / 2, _FAR_BEYOND), _BEYOND_DOUBT))


def _growth_before(series: LogSeries, past: Ints, before: Ints, after: Ints) -> float:
    """How far riders would have risen from `before` to `after` at the pace that they had already."""
    recent = past[-2 * len(before) :]
    first, second = recent[: (len(recent) + 1) // 2], recent[(len(recent) + 1) // 2 :]
    if len(second) < series.week:
        return 0.0
    rise = interquartile_mean(series.values[second]) - interquartile_mean(series.values[first])
    days = [series.days[points].mean() for points in (first, second, before, after)]
    return float(max(rise, 0) * (days[3] - days[2]) / (days[1] - days[0]))


def _usual_swings(levels: Levels, move: Move, before: int, after: int, week: int) -> Floats:
    """The same comparison of as many points at other times; one NaN if there are few."""
    sums, span = levels.sums, before + move.start - move.stop + after
    old = (sums[before:] - sums[:-before])[: max(len(sums) - span, 0)] / before
    changes = (sums[after:] - sums[:-after])[span - after :] / after - old
    elsewhere = np.append(changes[: max(move.stop - span + 1, 0)], changes[move.start :])
    return elsewhere if len(elsewhere) >= 6 * week else np.array([np.nan])


def _is_chance(series: LogSeries, before: Ints, after: Ints, own: float) -> bool:
    """Whether whole riders could have made their `own` change by chance."""
    if not series.whole:
        return False
    mean = (series.riders[before].sum() + series.riders[after].sum()) / (len(before) + len(after))
    if abs(own) < POISSON_SDS * math.sqrt((1 / len(before) + 1 / len(after)) / mean):
        return True
    return mean < _FEW_RIDERS and any(
        np.sign(own) * _poisson_score(series, before, after, series.calendar + effects) < POISSON_SDS
        for effects in (0, series.effects)  # Or the season would give chance a head start.
    )


def _poisson_score(series: LogSeries, before: Ints, after: Ints, offset: Floats) -> float:
    """The signed root of the Poisson deviance of one rate on both sides: standard normal by chance alone."""
    counts = np.floor(series.riders + 0.25)  # A zero stands as half a rider.
    riders, exposure = (np.array([v[before].sum(), v[after].sum()]) for v in (counts, np.exp(offset)))
    expected = riders.sum() * exposure / exposure.sum()
    return float(np.sign(riders[1] - expected[1]) * np.sqrt(max(2 * kl_div(riders, expected).sum(), 0)))


def _net_of_other_years(search: _Search, before: Ints, after: Ints, own: float) -> Floats:
    """The raw change less the year before's, and less the typical nearby year's; NaN where there is none."""
    series, far_larger = search.series, max(2 * abs(own), _BEYOND_DOUBT)
    others = series.nearby_changes(before, after)
    # A year with a far larger move of its own, at or between these dates, says nothing of the season.
    shocks = [change.at for change in search.changes if abs(change.size) > far_larger]
    first, last = int(before[0]), int(after[-1])
    usable = [
        series.freq != "Y"
        and abs(other) <= far_larger
        and not any(first <= at - lag <= last for at in shocks)
        for other, lag in zip(others.tolist(), series.lags.tolist(), strict=True)
    ]
    typical = short_median(others[usable])
    return np.array([own - others[0] if usable[0] else np.nan, own - typical])
