"""The same riders under two ids: at once, as twins, or one after the other, in whole or in part."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np
import scipy

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.network.review.spells import LEAST_RIDERS, doubts
from ridership.network.review.usual import LEAST_PEERS, Rhythm
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.statistics import known_mean, known_median, robust_scale, runs

_LEAST_TWIN = 30  # Riders a period. Smaller counts are often equal by chance.
_RENUMBERED = np.log(1.6)  # How far a new id's riders may be from the old one's.
_FOLDED = np.log(1.6)  # The same for what a station gains, which must also be
_FOLD_ODDS, _LEAST_GAIN = 10, 0.15  # this many times likelier than a move of its own, and this share.
_MOST_AT_ONCE = 2  # Where more stations end together, as in a redesign, only a name shows who took whom.
_UNMATCHED = 1e6
_PEERS = 200  # Enough stations for their median move.
_CLOSE = np.log(1.25)  # Riders lost and gained agree this well, for a match that no name bears out.
_RARE_WORD = 6  # The most names with a word, for it to tie two of them. Many routes are an "Express".
_TRANSFER = np.log(1.5)  # The least move of both stations, when one takes a part of the other's riders.
_MOST_MOVING = 4  # Among more stations that move at once, two match by chance.


def twins(counts: Floats, rhythm: Rhythm) -> Array:
    """The spells in which a station repeats another's counts. The one with fewer counts is the copy."""
    width, found = max(rhythm.week, 3), []
    if counts.shape[1] >= width:
        windows = np.lib.stride_tricks.sliding_window_view(counts, width, axis=1)[:, :: -rhythm.week]
        steps = np.ascontiguousarray(np.moveaxis(windows, 2, 0))
        keys = sum(step * np.sqrt(2 + at / np.pi) for at, step in enumerate(steps))
        keys = np.where((steps.mean(axis=0) >= _LEAST_TWIN) & (np.ptp(steps, axis=0) > 0), keys, np.nan)
        lives = (counts > 0).sum(axis=1)
        by_life = np.argsort(-lives, kind="stable")
        order = by_life[np.argsort(keys[by_life], axis=0, kind="stable")]
        equal = np.diff(np.take_along_axis(keys, order, 0), axis=0) == 0
        for original, copy in sorted({*zip(order[:-1][equal], order[1:][equal], strict=True)}):
            times = np.flatnonzero(~np.isnan(counts[original] + counts[copy]))
            for first, stop in zip(*runs(counts[original, times] == counts[copy, times]), strict=True):
                at = times[first:stop][counts[copy, times[first:stop]] > 0]
                # Two counts of about n are equal by chance less than once in the root of n times.
                surprise = np.log(np.unique(counts[copy, at])).sum() / 2
                if len(at) >= width and surprise > np.log(len(counts) * counts.size):
                    found.append((copy, original, at[0], at[-1] + 1, counts[copy, at].sum()))
    row, other, first, stop, riders = np.array(found).reshape(-1, 5).T
    return doubts("twin", row, other=other, first=first, stop=stop, counted=riders, expected=0)


def new_ids(panel: Panel, rates: Floats, stopped: Bools, rhythm: Rhythm) -> Array:
    """The `stopped` stations whose riders went on at another, which started then or gained as many.

    `rates` are riders a day. `expected` is what the old id would have had since. Only a pair marked as a
    `fault` is sure enough to merge: a closure beside an opening or a busy season looks much the same.
    """
    riding, length = rates > 0, rates.shape[1]
    ends = length - riding[:, ::-1].argmax(axis=1)
    window, near = (28, 3) if rhythm.week > 1 else (3, 1)
    found: list[tuple[int, int, int, float, bool]] = []
    words = {name: _words(name) for name in panel.names} if stopped.any() else {}
    uses = Counter(word for each in words.values() for word in each)

    def namesakes(a: int, b: int) -> bool:
        shared = words[panel.names[a]] & words[panel.names[b]]
        return panel.names[a] == panel.names[b] or any(uses[word] <= _RARE_WORD for word in shared)

    # A small stop that has been empty for some days has too few riders at stake to look for.
    matters = 2 * known_mean(rates.T) * (length - ends) * grid.step_days(panel.freq) >= LEAST_RIDERS
    for end in np.unique(ends[stopped & matters]).tolist():
        old = np.flatnonzero(stopped & (ends == end))
        # The last week or month of an id may be a part of one.
        last = max(end - (rhythm.week == 1), 1)
        before, after = (
            _by_weekday(rates, last - window, last, rhythm),
            _by_weekday(rates, end, end + window, rhythm),
        )
        before[:, np.isnan(after).all(axis=0)] = np.nan
        was, now = np.nansum(before, axis=1), np.nansum(after, axis=1)
        going_on = (was > 0) & (now > 0)
        moves = np.log(np.where(going_on, now, np.nan) / np.where(going_on, was, np.nan))
        pace = float(np.exp(known_median(moves))) if going_on.sum() >= LEAST_PEERS else np.nan
        started = riding[:, max(end - near, 0) : end + near + 1].any(axis=1) & (now > 0)
        started &= ~riding[:, : max(end - near, 1)].any(axis=1)  # Any other is only back from a gap.
        started[[pair[1] for pair in found if pair[2] >= end - 2 * near]] = False
        old = old[was[old] > 0]
        pairs = _renumbered(panel, old, np.flatnonzero(started), before, after, pace)
        # Without a name, nearly all that stopped and started must pair off; if few, at the same size.
        paired_off = len(pairs) > 0.75 * max(len(old), started.sum())
        settled = {
            a for a, b in pairs.items() if namesakes(a, b) or (paired_off and len(pairs) >= LEAST_PEERS)
        }
        paces = np.array([1, np.nan_to_num(pace, nan=1)])
        misses = {a: np.abs(np.log(now[b] / was[a] / paces)).min() for a, b in pairs.items()}
        sure = {a: a in settled or (paired_off and misses[a] < _CLOSE) for a in pairs}
        if length - end >= rhythm.week and not np.isnan(pace):
            # What a station also gained at this time last year is its season.
            then = (
                _by_weekday(rates, at - rhythm.year, min(at + window, length) - rhythm.year, rhythm)
                for at in (last - window, end)
            )
            season = np.subtract(*(np.log1p(each.mean(axis=1)) for each in then))
            moves += np.nan_to_num(season - known_median(season)).clip(max=0)
            left, few = np.setdiff1d(old, list(settled)), len(old) - len(pairs) <= _MOST_AT_ONCE
            for row in sorted(left[matters[left]], key=lambda row: -was[row]):
                gain = np.where(going_on, now - was * pace, 0) / (was[row] * pace)
                gain[list(pairs.values())] = 0
                # Against an id that opened then, a taker must match better, and beat the chance of any.
                gain[np.abs(np.log(gain.clip(1e-9))) > misses.get(row, _FOLDED)] = 0
                owed, least = (
                    np.log1p(was[row] / np.maximum(was, 1e-9)),
                    _FOLD_ODDS + len(rates) * (row in pairs),
                )
                takers = _takers(rates, gain, owed, moves, last, window, least).tolist()
                named = [each for each in takers if namesakes(each, row)]
                for other in (named or takers * few)[:1]:
                    pairs[row] = other
                    alone = len(left) == len(takers) == 1 and abs(np.log(gain[other])) < _CLOSE
                    alone = alone and length - end >= window and riding[[row, other], :end].mean() > 0.9
                    # An id that still reports its zeros is closed, and its riders may be back.
                    sure[row] = bool(named or alone) and np.isnan(panel.counts[row, end + near :]).all()
        days = (~np.isnan(before)).any(axis=0).sum()
        found += [(row, other, end, was[row] / days, sure[row]) for row, other in pairs.items()]
    row, other, first, rate, fault = np.array(found).reshape(-1, 5).T
    return doubts("new_id", row, other=other, first=first, stop=length, counted=0, expected=rate, fault=fault)


def transfers(riders: Floats, busy: Ints, rhythm: Rhythm) -> Array:
    """The `busy` stations that lost much of their riders at once and for good, as another gained as many."""
    week, year, side, found = rhythm.week, rhythm.year // rhythm.week, rhythm.side, []
    weeks = riders[busy, : riders.shape[1] // week * week].reshape(len(busy), riders.shape[1] // week, week)
    if len(busy) >= LEAST_PEERS and weeks.shape[1] >= 4 * side:
        logs = np.log(np.where(weeks.mean(axis=2) > 0, weeks.sum(axis=2), np.nan))
        levels = np.exp(logs - known_median(logs - known_median(logs, 1)[:, None], 0))
        means = np.lib.stride_tricks.sliding_window_view(levels, side, axis=1).mean(axis=2)
        gains, moves = means[:, side:] - means[:, :-side], np.log(means[:, side:] / means[:, :-side])
        few = (np.abs(moves) > _TRANSFER).sum(axis=0) <= _MOST_MOVING
        few[:side] = few[-side:] = False

        def lasts(row: int, at: int, sign: int) -> bool:
            """Whether the years on either side hardly overlap, as they would for a season or a closure."""
            then, since = sign * levels[row, max(at - year, 0) : at], sign * levels[row, at : at + year]
            return bool(
                np.isnan(then).mean() < 0.25 and np.nanquantile(then, 0.9) < np.nanquantile(since, 0.1)
            )

        for row, at in np.argwhere((moves < -_TRANSFER) & few).tolist():
            if gains[row, at] > np.nanmin(gains[row, max(at - side, 0) : at + side]):
                continue
            rising = np.flatnonzero(moves[:, at] > _TRANSFER)
            rising = rising[np.abs(np.log(gains[rising, at] / -gains[row, at])) < _CLOSE]
            if len(rising) == 1 and lasts(row, at + side, -1) and lasts(rising[0], at + side, 1):
                found.append((busy[row], busy[rising[0]], (at + side) * week, -2 * side * gains[row, at]))
    row, other, first, lost = np.array(found).reshape(-1, 4).T.astype(int)
    return doubts(
        "moved", row, other=other, first=first, stop=first + 2 * side * week, counted=0.0, expected=lost
    )


def _by_weekday(rates: Floats, first: int, stop: int, rhythm: Rhythm) -> Floats:
    """The median of each weekday between two times; shape (stations, steps in a week)."""
    times = np.arange(max(first, 0), min(stop, rates.shape[1]))
    days = (rates[:, times[times % rhythm.week == day]] for day in range(rhythm.week))
    return np.column_stack([known_median(each, 1) for each in days])


def _renumbered(
    panel: Panel, old: Ints, new: Ints, before: Floats, after: Floats, pace: float
) -> dict[int, int]:
    """Pairs of old and new ids, matched by name and then by their riders on each weekday."""
    if not len(old) or not len(new):
        return {}
    was, now = np.nan_to_num(before[old]), np.nan_to_num(after[new])
    pace = now.sum() / was.sum() if np.isnan(pace) and len(old) >= LEAST_PEERS else np.nan_to_num(pace, nan=1)
    sizes = np.abs(np.log(now.sum(axis=1) / (pace * was.sum(axis=1)[:, None])))
    cost = sum((np.log1p(pace * a)[:, None] - np.log1p(b)) ** 2 for a, b in zip(was.T, now.T, strict=True))
    names = np.array([name.casefold() for name in panel.names])
    alike = np.char.find(names[new], names[old][:, None]) >= 0
    same = names[new] == names[old][:, None]
    cost = np.where(sizes < _RENUMBERED * (1 + same), cost - alike - 10 * same, _UNMATCHED)
    rows, columns = scipy.optimize.linear_sum_assignment(cost) if cost.size > 1 else ([0], [0])
    return {old[a]: new[b] for a, b in zip(rows, columns, strict=True) if cost[a, b] < _UNMATCHED}


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d]{3,}|\d+", name.casefold()))


def _takers(
    rates: Floats, gain: Floats, owed: Floats, moves: Floats, last: int, window: int, least: float
) -> Array:
    """The stations whose `gain` is about all the lost riders, the likeliest first.

    Each has the likelihood ratio, under Student noise, of the rise that it is `owed` against none,
    which must be over `least`.
    """
    rise = moves - known_median(moves)
    rows = np.flatnonzero((gain > 0) & (rise > _LEAST_GAIN))
    if not len(rows):
        return rows
    edges = range(last, max(last - 14 * window, 0) - 1, -window)
    peers = np.r_[rows, np.arange(0, len(rates), max(len(rates) // _PEERS, 1))]
    levels = [np.log1p(known_mean(rates[peers, first:stop].T)) for stop, first in pairwise(edges)]
    past = np.diff(np.reshape(levels, (-1, len(peers))), axis=0)
    past = past[:, : len(rows)] - known_median(past[:, len(rows) :], 1)[:, None]
    variance = np.fmax(np.fmax(robust_scale(past, 0, about_zero=True), robust_scale(moves)), 0.01) ** 2
    odds = ((4 * variance + rise[rows] ** 2) / (4 * variance + (rise - owed)[rows] ** 2)) ** 2.5
    return rows[np.argsort(-odds)][: (odds > least).sum()]
