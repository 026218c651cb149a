"""Spells without riders: zeros, gaps, and counts that were booked late."""

import numpy as np

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.network.review.spells import LEAST_RIDERS, NETWORK_ROW, Spells, a_line, doubts, sharing
from ridership.network.review.usual import Usual, at_lags
from ridership.network.status import CLOSED_SHARE
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.statistics import known_median

_CHANCE = 1e-3  # Of a run of empty periods at a station that often has them.
_OFTEN = 0.1  # The share of its spells of riders that then end in one.
_LATE_STEPS = 3  # Or a day of shorter ones: the longest delay looked for.
_LUMP = 1.25  # Times its usual riders, for a count to show that it holds others.
_OWED = (0.55, 1.6)  # Its excess, as a share of what the empty steps usually have.


def blank_times(riders: Floats, usual: Usual) -> Bools:
    """The times with next to no riders anywhere, as with open gates. A storm or a strike leaves far more."""
    due = np.nan_to_num(usual.expected() / np.exp(usual.gap, dtype=np.float32))
    counted = np.where(np.isnan(riders), 0, due).sum(axis=0)
    most = (2 * counted > due.sum(axis=0)) & (counted >= LEAST_RIDERS)
    return np.asarray(most & usual.ordinary & (np.nansum(riders, axis=0) <= CLOSED_SHARE * counted))


def empty_spells(issue: str, empty: Bools, due: Bools, riders: Floats, expected: Array) -> Array:
    """The spells of `empty` periods among those `due`. Those that most stations share are the network's."""
    if not empty.any():
        return doubts(issue, np.zeros(0, np.int64))
    most = (2 * empty.sum(axis=0) > due.sum(axis=0)) & (empty.sum(axis=0) > 1)
    lost, counted = (np.sum(each, axis=0, where=empty & (each > 0)) for each in (expected, riders))
    most &= 2 * lost > expected.sum(axis=0, where=due & (expected > 0))
    own, shared = Spells.of(empty, due & ~empty), Spells.of(most[None], (due.any(axis=0) & ~most)[None])
    rate = np.bincount(own.row, minlength=len(empty)) / np.maximum((due & ~empty).sum(axis=1), 30)
    habit = (rate[own.row] > _OFTEN) & (np.minimum(rate[own.row], 0.9) ** own.lengths > _CHANCE)
    stations = own.doubts(issue, counted=own.sums(riders), expected=own.sums(expected), steps=own.lengths)
    network = shared.doubts(
        issue,
        row=np.full(len(shared.row), NETWORK_ROW),
        counted=shared.sums(counted),
        expected=shared.sums(lost),
        steps=shared.lengths,
        fault=shared.sums((due & ~empty).sum(axis=0)) == 0,
    )
    stations = stations[~habit & (own.sums(~most) > 0)]
    together = np.maximum(sharing(stations["first"]), sharing(stations["stop"]))
    # A dead counter gives nothing, while the staff of a closed station leave a trickle.
    stations["fault"] = (together < a_line(len(empty))) & (stations["counted"] == 0)
    return np.concatenate([stations, network])


def _pace(counts: Floats, empty: Bools, times: Array, lags: Array) -> Array:
    """The steadiest stations' riders at some times over theirs some `lags` away; 1 where that is unknown."""
    rows = np.argsort(empty.sum(axis=1), kind="stable")[: min(len(counts) // 2, 50)]
    broken = empty[rows].any(axis=0)
    total = np.where(broken | np.roll(broken, 1), 0, np.nansum(counts[rows], axis=0))
    total = np.where(total >= LEAST_RIDERS, total, np.nan)
    return np.asarray(np.nan_to_num(total[times, None] / at_lags(total[None], 0 * times, times, lags), nan=1))


def booked_late(panel: Panel, running: Bools) -> tuple[Array, Floats]:
    """The empty steps whose riders are in the next count, and what moves those riders back to them."""
    counts, day = panel.counts, grid.steps_per_day(panel.freq)
    empty = running & ~(counts > 0)
    lump = np.pad(empty[:, :-1], ((0, 0), (1, 0))) & (counts >= LEAST_RIDERS)
    held = lump.any(axis=1, keepdims=True)
    spells = Spells.of((empty & held) | lump, np.pad(~empty[:, :-1], ((0, 0), (1, 0))) | ~(empty | lump))
    ends = spells.row, spells.stop - 1
    likely = lump[ends] & (spells.lengths <= max(day, _LATE_STEPS) + 1) & (spells.first > 0)
    chosen = np.repeat(likely, spells.lengths)
    rows, times = (each[chosen] for each in spells.cells)
    week = 7 * day if grid.step_days(panel.freq) <= 1 else 1
    usual = np.zeros(len(chosen))
    lags = week * np.r_[-3:0, 1:4]
    like = at_lags(counts, rows, times, lags) * _pace(counts, empty, times, lags)
    usual[chosen] = known_median(np.where(at_lags(lump, rows, times, lags) == 0, like, np.nan), 1)
    own = usual[spells.begins + spells.lengths - 1]
    owed, excess = spells.add(usual) - own, counts[ends] - own
    late = likely & (owed >= LEAST_RIDERS) & (counts[ends] > _LUMP * own)
    late &= (excess > _OWED[0] * owed) & (excess < _OWED[1] * owed)
    moved, inside = np.zeros(counts.shape), np.repeat(late, spells.lengths)
    shares = np.nan_to_num(usual) * np.repeat(spells.sums(counts) / np.maximum(own + owed, 1), spells.lengths)
    cells = spells.cells[0][inside], spells.cells[1][inside]
    moved[cells] = shares[inside] - np.nan_to_num(counts[cells])
    return spells.doubts("late", counted=0.0, expected=-moved[ends])[late], moved
