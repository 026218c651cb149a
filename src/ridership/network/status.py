"""The status of each count: closures, gaps, openings, and periods that the export cut short."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.network.cycles import Cycles, carried_forward, run_lengths
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.statistics import known_mean, runs

CLOSED_SHARE = 0.02  # Staff and gate tests leave a closed station at most this share of its riders.
_CHANCE = 1e-8  # Of an empty run at an open stop. Tiny, since a bus network has millions of stop-days.
_GAP_DAYS, _GAP_PERIODS = 28, 2  # The longest gap that is filled; the longer of the two.
_LATE_MONTHS = 3  # The same for monthly counts, which some operators report by the quarter.
_SPIKE, _IN_USE = 10, 100  # A lone count so many times the peak of a station with so many riders is no level.
_CUT_SHARE = 0.5  # A first or last period under this share of its usual riders was cut short,
_STEADY_SHARE = 0.75  # unless the one beside it is under this share too, as in a real collapse.
_SHUTDOWN_SHARE = 2 / 3  # Open stations under this share of their usual riders show a strike or a lockdown.
_USUAL_DAYS = 91  # Long enough that the first weeks of such a fall do not pass for the usual.


class Status(IntEnum):
    """Of a station in a period. A longer period has the highest status of its parts."""

    NO_SERVICE = 0
    COUNTED = 1
    MISSING = 2
    CUT_SHORT = 3
    CLOSED = 4
    NOT_YET_OPEN = 5
    ENDED = 6

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True, eq=False)
class Statuses:
    """Arrays of shape (stations, times).

    Attributes:
        codes: Each `Status`, before any period is found to be cut short.
        covered: Whether the station is part of the network's total: open, and in no long absence.
        closed_so_far: Whether it would be closed, if the counts stopped at that time.
        ended_so_far: Whether it would have ended, or not yet have been counted.
    """

    codes: Array
    covered: Bools
    closed_so_far: Bools
    ended_so_far: Bools


def find_statuses(panel: Panel, running: Bools) -> Statuses:
    """Judge whole days, or longer steps, given when each station is `running`."""
    by_day = Cycles.of(panel.times, panel.freq, "D")
    freq, day = "D" if by_day.width > 1 else panel.freq, by_day.cycle
    due, sums = by_day.any(running), by_day.sums(panel.counts)
    seen = due & ~np.isnan(sums)
    closed, trickle = find_closures(riders := _without_spikes(np.where(seen, sums, np.nan)), freq)
    opened = np.logical_or.accumulate(seen & ~_before_opening(riders, freq), axis=1)
    longest = _LATE_MONTHS if freq == "M" else max(_GAP_DAYS / grid.step_days(freq), _GAP_PERIODS)
    absent = run_lengths(due & ~seen, seen) > longest
    over = ~np.logical_or.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    early = ~opened & np.logical_or.accumulate((due & ~opened)[:, ::-1], axis=1)[:, ::-1]
    closed = carried_forward(closed, seen, False) & ~absent
    # The riders of a gap may be under an id that opens as it starts, unless that one outlasts it.
    gap, sizes = due & ~seen, np.nan_to_num(known_mean(riders.T))
    replaced, matched = _begun_as_others_open(seen, due, early, sizes)
    if matched.any():
        matched &= _begun_as_others_open(seen[:, ::-1], due[:, ::-1], over[:, ::-1], sizes)[1][:, ::-1]
    replaced = (replaced & over) | matched
    has_count = ~np.isnan(panel.counts)
    codes = np.select(
        [
            *map(by_day.spread, (early, absent & over)),
            by_day.spread(closed) & running,
            panel.counts > 0,
            ~running,
            has_count,
        ],
        [Status.NOT_YET_OPEN, Status.ENDED, Status.CLOSED, Status.COUNTED, Status.NO_SERVICE, Status.COUNTED],
        Status.MISSING,
    ).astype(np.int8)
    # What was known at each step: the verdict on the last whole day, unless the day so far overturns it.
    whole = by_day.slot == by_day.width - 1
    last = np.maximum(day - ~whole, 0)
    today = by_day.unfold(np.nancumsum(by_day.fold(panel.counts, np.nan), axis=2)) * ~whole
    heard = by_day.unfold(np.logical_or.accumulate(by_day.fold(has_count, False), axis=2))
    gaps = gap.cumsum(axis=1, dtype=np.float32)
    ended_so_far = (gaps - carried_forward(gaps, seen, -np.inf) > longest).take(last, axis=1) & ~heard
    closed_so_far = (today <= carried_forward(trickle, seen, np.nan).take(last, axis=1)) & (whole | (day > 0))
    return Statuses(
        codes, ~by_day.spread(early | absent | replaced), closed_so_far & ~ended_so_far, ended_so_far
    )


def _begun_as_others_open(seen: Bools, due: Bools, early: Bools, sizes: Floats) -> list[Bools]:
    """The gaps that start as some stations stop being `early`; and those that match them in riders."""
    opening = np.roll(carried_forward(early, due, False), 1, axis=1) & ~early & due
    starts = due & ~seen & np.roll(carried_forward(seen, due, False), 1, axis=1)
    gained, lost = sizes @ opening, sizes @ starts
    times = opening.any(axis=0), (2 * gained > lost) & (gained < 2 * lost)
    return [carried_forward(starts & at, starts | seen, False) if at.any() else seen & False for at in times]


def _without_spikes(riders: Floats) -> Floats:
    """Beside one count far too large, all the others would pass for a closure."""
    padded = np.pad(riders, ((0, 0), (1, 1)), constant_values=np.nan)
    level = np.fmax(np.fmax.accumulate(padded[:, :-2], axis=1), padded[:, 2:])
    return np.where((level >= _IN_USE) & (riders > _SPIKE * level), level, riders)


def shortest_closure(freq: str) -> int:
    """The fewest periods of a closure. A shorter spell is an outage or a strike."""
    return {"D": 7, "W": 2}.get(freq, 1)


def find_closures(riders: Floats, freq: str) -> tuple[Bools, Floats]:
    """The runs of next to no riders, judged against the time before each; shape (stations, periods).

    The second array holds the most riders that still count as none, from when a run is long enough to be a
    closure, and NaN elsewhere. It depends on no later count. A station that has had no rider yet is closed.
    """
    shortest, month, year = shortest_closure(freq), grid.four_weeks(freq), grid.year(freq)
    known, peak = ~np.isnan(riders), np.fmax.accumulate(riders, axis=1)
    closed, trickle = known & (peak[:, -1:] == 0), np.where(known & (peak == 0), 0, np.nan)
    low = (peak > 0) & (riders <= CLOSED_SHARE * peak)
    for row in np.flatnonzero((run_lengths(low, known & ~low) >= shortest).any(axis=1)):
        at = np.flatnonzero(known[row] & (peak[row] > 0))
        values, shut, lost = riders[row, at], np.zeros(len(at), dtype=bool), 0
        busy, quiet = np.cumsum(values > 0), values * shortest <= -math.log(_CHANCE)
        last_quiet = np.maximum.accumulate(np.where(quiet, np.arange(len(at)), -1))
        starts, stops = runs(low[row, at])
        for start, stop in np.transpose([starts, stops])[stops - starts >= shortest].tolist():
            riding = busy.item(start - 1)
            empty_share = 1 - riding / (start - lost + 1)
            # A rate that rests on few days with riders may be far lower, so the run must be longer.
            surprise = riding * math.expm1(-math.log(_CHANCE) / riding)
            needed = max(int(surprise / -math.log(empty_share)), shortest)
            if last_quiet.item(start - 1) < max(start - month, 0):
                needed = shortest
            if stop - start < needed:
                continue
            past = values[:start][~shut[:start]][-year:]
            most = CLOSED_SHARE * min(past[-month:].mean(), np.quantile(past, 0.75))
            for first, last in np.transpose(runs(values[start:stop] <= most)) + start:
                if last - first >= needed:
                    shut[first:last], trickle[row, at[first + needed - 1 : last]] = True, most
                    lost += int((values[first:last] == 0).sum())
        closed[row, at[shut]] = True
    return closed, trickle


def find_shutdowns(riders: Floats, closed: Bools, freq: str) -> Bools:
    """The closures that began as the open stations lost their riders too; shape (stations, periods).

    `riders` are a day's at the open stations. A fall that the year before or after repeats is the season.
    """
    week, usual, year = (grid.steps_in(days, freq) for days in (7, _USUAL_DAYS, grid.YEAR_OF_WEEKS.days))
    starts, shut = closed & ~np.pad(closed[:, :-1], ((0, 0), (1, 0))), np.zeros(riders.shape[1], bool)
    for start in np.flatnonzero(starts[:, 1:].any(axis=0)) + 1:
        other = start - year if start >= year else start + year
        now, *others = (
            known_mean(riders[:, first:stop].T)
            for first, stop in ((start, start + week), (max(start - usual, 0), start), (other, other + week))
        )
        pairs = [(np.nansum(now + 0 * then), np.nansum(then + 0 * now)) for then in others]
        shares = [own / then for own, then in pairs if then > 0]
        shut[start] = max(shares, default=1) < _SHUTDOWN_SHARE
    return (
        np.asarray(closed & carried_forward(starts & shut, starts, False)) if shut.any() else closed & False
    )


def _before_opening(riders: Floats, freq: str) -> Bools:
    """The zeros and test taps before a station's first real riders: a closure, with time reversed."""
    known, early = ~np.isnan(riders), np.zeros(riders.shape, dtype=bool)
    first, peak = riders[np.arange(len(riders)), known.argmax(axis=1)], np.fmax.reduce(riders, axis=1)
    if (rows := (first <= CLOSED_SHARE * peak) & (peak > 0)).any():
        closed = find_closures(riders[rows, ::-1], freq)[0][:, ::-1]
        early[rows] = np.logical_and.accumulate(closed | ~known[rows], axis=1)
    return early


def cut_ends(riders: Floats, ordinary: Bools, freq: str) -> list[int]:
    """The first and the last period, if the export seems to start or stop inside it.

    `riders` are a day's, shape (stations, periods). Only `ordinary` periods are judged: the others have a
    holiday or an event to explain them.
    """
    cut = []
    week, year = grid.week(freq), grid.steps_in(grid.YEAR_OF_WEEKS.days, freq)

    def against_usual(period: int, inward: int) -> float:
        """The period's riders over those of the quieter of the two like periods next to it."""
        others = [t for t in (period + inward * week, period + 2 * inward * week) if 0 <= t < riders.shape[1]]
        pairs = [
            riders[:, [period, t]][~np.isnan(riders[:, period] + riders[:, t])].sum(axis=0) for t in others
        ]
        return max((own / other for own, other in pairs if other > 0), default=np.nan)

    for end, inward in ((0, 1), (riders.shape[1] - 1, -1)) if riders.shape[1] > 2 else ():
        next_to_it, other_year = end + inward, end + inward * year
        seasonal = against_usual(other_year, inward) if 0 <= other_year < riders.shape[1] else np.nan
        expected = seasonal if freq != "D" and seasonal < 1 else 1
        if (
            ordinary[end]
            and against_usual(end, inward) < _CUT_SHARE * expected
            and not (ordinary[next_to_it] and against_usual(next_to_it, inward) < _STEADY_SHARE)
        ):
            cut.append(end)
    return cut
