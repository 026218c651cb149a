"""When each station runs: its hours and weekdays, its holidays and its season, as its counts show them.

A time has no service only if riders are absent then far more regularly than chance allows, so the zeros of a
small stop stay counts. Zeros during a listed event are that event's doing, and say nothing of the timetable.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtr

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.network.calendar import Calendar, Days
from ridership.network.cycles import Cycles, carried_forward, run_lengths
from ridership.network.status import CLOSED_SHARE
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.statistics import runs

_RARE = 0.1  # A slot with riders this share as often as the others has only special runs, as on New Year.
_CHANCE = 1e-3  # The probability under which a slot's emptiness is no accident.
_WITHDRAWN_WEEKS = 8  # Empty weeks in a row that withdraw a slot; weekend works are mostly shorter.
_INTRODUCED_WEEKS = 3  # Busy weeks in a row that introduce one; Christmas and New Year make two.
_SEASON_DAYS = (14, 350)  # The shortest and the longest off-season.
_SEASON_SLACK_DAYS = 21  # How far an off-season's dates move from year to year.
_RECENT = 3  # The years, or the occurrences of a holiday, that decide the next one.
_DATES = 12 * 31


@dataclass(frozen=True, eq=False)
class Service:
    """A timetable learned from counts. Each array has a row a station, and a last one for unknown stations.

    Attributes:
        stations: Their ids.
        past: Whether each runs at each time of those counts.
        weekly: Whether it now runs in each slot of the week.
        holidays: Whether it runs on each special day, by `_holiday_keys`; "" stands for other holidays.
        season: Whether it runs on each date of the year.
    """

    stations: tuple[str, ...]
    past: Bools
    weekly: Bools
    holidays: dict[str, Bools]
    season: Bools

    def running(
        self, stations: tuple[str, ...], times: pd.DatetimeIndex, freq: str, calendar: Calendar
    ) -> Bools:
        """Whether stations run, on a grid that starts with the learned one; shape (stations, times)."""
        rows, ahead = pd.Index(self.stations).get_indexer(pd.Index(stations)), times[self.past.shape[1] :]
        if ahead.empty:
            return self.past[rows, : len(times)]
        future = self.season[:, _dates(ahead, freq)]
        if grid.step_days(freq) <= 1:
            days = calendar.days(ahead)
            future &= self.weekly[:, _slots(Cycles.of(ahead, freq, "W"), days)]
            keys = _holiday_keys(days)
            for key in pd.unique(keys[days.special]):
                on = keys == key
                future[:, on] &= self.holidays.get(key, self.holidays[""] | ~days.holiday[on][0])[:, None]
        return np.hstack([self.past, future])[rows]

    def in_season(self, stations: tuple[str, ...], time: pd.Timestamp, freq: str) -> Bools:
        """Whether each station usually runs at a time of the year."""
        rows = pd.Index(self.stations).get_indexer(pd.Index(stations))
        return np.asarray(self.season[rows, _dates(pd.DatetimeIndex([time]), freq)[0]])


def learn_service(panel: Panel, calendar: Calendar, in_event: Bools) -> tuple[Service, Calendar]:
    """The timetable, and the calendar with its recurring days. `in_event` has the shape of the counts."""
    freq, by_day = panel.freq, Cycles.of(panel.times, panel.freq, "D")
    total = np.where(np.isnan(panel.counts).all(axis=0), np.nan, np.nansum(panel.counts, axis=0))
    counts = np.vstack([panel.counts, total])
    explained = np.vstack([in_event, in_event.any(axis=0)]) & ~np.isnan(counts)
    sums, dates = by_day.sums(counts), panel.times.normalize().unique()
    usual = np.nansum(sums, axis=1, keepdims=True) / np.maximum((sums > 0).sum(axis=1, keepdims=True), 1)
    empty, explained_days = ~(sums > CLOSED_SHARE * usual), by_day.any(explained)
    off, season = _off_seasons(empty, explained_days, dates, freq if by_day.width == 1 else "D")
    past, weekly = np.ones(counts.shape, dtype=bool), np.ones((len(counts), 1), dtype=bool)
    holidays: dict[str, Bools] = {}
    if grid.step_days(freq) <= 1:
        past, weekly = _weekly(
            counts, explained, Cycles.of(panel.times, freq, "W"), calendar.days(panel.times)
        )
        due = by_day.any(past) & ~off
        # A day without counts may be a day without service, unless it is part of a longer gap.
        brief = run_lengths(empty[-1:] & due[-1:], ~empty[-1:])[0] < _SEASON_DAYS[0]
        riders = np.where(empty[-1], np.where(brief, 0, np.nan), sums[-1])
        calendar = calendar.learned_from(pd.Series(np.where(due[-1], riders, np.nan), dates))
        shut, holidays = _holidays(empty, due & ~(empty & explained_days), calendar.days(dates))
        off |= shut
    return Service(panel.stations, past & ~by_day.spread(off), weekly, holidays, season), calendar


def _slots(weeks: Cycles, days: Days) -> Ints:
    """The slot of today's week that each time runs as."""
    steps = weeks.width // 7
    return days.weekday * steps + weeks.slot % steps


def _weekly(counts: Floats, explained: Bools, weeks: Cycles, days: Days) -> tuple[Bools, Bools]:
    """Whether each time is in the weekly timetable of its day, and whether each slot is in the latest."""
    riding = counts > 0
    started = (
        np.logical_or.accumulate(riding, axis=1) & np.logical_or.accumulate(riding[:, ::-1], axis=1)[:, ::-1]
    )
    judged = weeks.fold(started & ~days.special & (riding | ~explained), False)
    riding = weeks.fold(riding, False)
    judged &= riding.any(axis=2, keepdims=True)
    busy, idle = judged & riding, judged & ~riding
    hits, trials = busy.sum(axis=1), judged.sum(axis=1)
    by_hour = (array.reshape(len(counts), 7, -1).sum(axis=1) for array in (hits, trials))
    rare = _rare(hits, trials) | np.tile(_rare(*by_hour), 7)
    gaps = run_lengths(idle, busy)
    rate = hits / (trials - (idle & (gaps >= _WITHDRAWN_WEEKS)).sum(axis=1) + 1)
    chance_run = 2 * np.log(_CHANCE) / np.log1p(-np.maximum(rate, 1e-9))
    withdrawn = gaps >= np.maximum(chance_run, _WITHDRAWN_WEEKS)[:, None]
    running = np.where(rare[:, None], run_lengths(busy, idle) >= _INTRODUCED_WEEKS, ~withdrawn)
    running &= running[-1]  # Where the whole network stands still, a small stop needs no evidence of its own.
    cells = weeks.cycle * weeks.width + _slots(weeks, days)
    return running.reshape(len(running), -1).take(cells, axis=1), running[:, -1]


def _rare(hits: Ints, trials: Ints) -> Bools:
    """The slots that have riders far less often than a station's others; shape (stations, slots)."""
    usual = hits.sum(axis=1, keepdims=True) / np.maximum((trials * (hits > 0)).sum(axis=1, keepdims=True), 1)
    return np.asarray((trials > 1) & (hits <= _RARE * usual * trials) & (bdtr(hits, trials, usual) < _CHANCE))


def _holiday_keys(days: Days) -> Array:
    """A day off in lieu of Christmas may have the service that Christmas lacks."""
    return np.where(days.in_lieu, days.name + " in lieu", days.name)


def _holidays(empty: Bools, due: Bools, days: Days) -> tuple[Bools, dict[str, Bools]]:
    """The special days without service, shape (stations, days), and `Service.holidays`."""
    ordinary = due & ~days.special
    before = carried_forward(~empty, ordinary, True)
    after = carried_forward(~empty[:, ::-1], ordinary[:, ::-1], True)[:, ::-1]
    judged = due & days.special & before & after
    # The chance of an empty day anyway, from a gap in the file or at a small stop.
    accident = (empty & ordinary).sum(axis=1) / np.maximum(ordinary.sum(axis=1), 1)

    def shut_on(on: Bools, most: int | None = None) -> tuple[Bools, Ints]:
        counted = judged[:, on] & (judged[:, on][:, ::-1].cumsum(axis=1)[:, ::-1] <= (most or len(on)))
        trials, misses = counted.sum(axis=1), (counted & empty[:, on]).sum(axis=1)
        return 2 * misses > trials, misses

    keys, shut = _holiday_keys(days), np.zeros(empty.shape, dtype=bool)
    mostly, misses = shut_on(days.holiday)
    as_a_rule = mostly & (misses > 1) & (accident**misses < _CHANCE)
    running = {"": ~as_a_rule}
    for key in pd.unique(keys[days.special]):
        on = keys == key
        (ever, misses), (lately, _) = shut_on(on), shut_on(on, _RECENT)
        sure = ((misses > 1) & (accident**misses < _CHANCE)) | as_a_rule | ever[-1]
        shut[:, on] = empty[:, on] & (due[:, on] & (sure & (ever | lately))[:, None])
        unseen = ~judged[:, on].any(axis=1)
        running[key] = np.where(unseen, running[""] | ~days.holiday[on][0], ~(sure & lately))
    return shut, running


def _off_seasons(empty: Bools, explained: Bools, times: pd.DatetimeIndex, freq: str) -> tuple[Bools, Bools]:
    """The periods of spells without riders that come back every year, and `Service.season`."""
    step, off = grid.step_days(freq), np.zeros(empty.shape, dtype=bool)
    season = np.ones((len(empty), _DATES), dtype=bool)
    lengths = run_lengths(empty, ~empty) * step
    spells = empty & (lengths >= _SEASON_DAYS[0]) & (lengths <= _SEASON_DAYS[1])
    recent = pd.date_range(end=times[-1] + grid.offset(freq) - grid.DAY, periods=_RECENT * 365)
    period, dates = times.searchsorted(recent, side="right") - 1, _dates(recent, "D")
    for row in np.flatnonzero(spells.any(axis=1) & ~empty.all(axis=1)):
        accident = empty[row, ~spells[row]].mean()
        edges = np.array([
            (start, stop)
            for start, stop in zip(*runs(spells[row]), strict=True)
            if accident ** (stop - start) < _CHANCE**2 and explained[row, start:stop].mean() < 0.5
        ]).reshape(-1, 2)  # fmt: skip
        for start, stop in edges[_yearly(edges, np.flatnonzero(~empty[row])[[0, -1]], len(times), step)]:
            off[row, start:stop] = True
        # A vote of the last years, in which the latest breaks a tie.
        known = period >= (~empty[row] | off[row]).argmax()
        votes = np.where(off[row, period], -1, 1) * np.linspace(1, 1.1, len(period)) * known
        season[row] = np.bincount(dates, votes, _DATES) >= 0
    return off, season


def _yearly(edges: Ints, life: Ints, length: int, step: float) -> Bools:
    """Which spells have another at their dates in most of the other years of a station's `life`."""
    if len(edges) < 2:
        return np.zeros(len(edges), dtype=bool)
    year, sizes = grid.YEAR_DAYS / step, edges[:, 1] - edges[:, 0]
    slack = np.maximum(np.minimum(_SEASON_SLACK_DAYS / step, sizes / 2), 0.6)[:, None, None]
    dated = np.where((edges > 0) & (edges < length), edges, np.nan)  # The file's ends date nothing.
    lags = np.array([lag for lag in range(-_RECENT, _RECENT + 1) if lag]) * year
    wanted = dated[:, None] + lags[:, None]
    seen = ((wanted > life[0] + slack) & (wanted < life[1] + 1 - slack)).any(axis=2)
    misses = np.abs(wanted[:, :, None] - dated)
    met = (np.fmax.reduce(misses, axis=3) <= slack) & (sizes[:, None, None] <= sizes + slack)
    met |= (np.fmax.reduce(misses, axis=3) <= slack) & np.isnan(dated).any(axis=1)
    found = met.any(axis=2)
    return np.asarray(found.any(axis=1) & (found.sum(axis=1) >= (found | seen).sum(axis=1) / 2))


def _dates(times: pd.DatetimeIndex, freq: str) -> Ints:
    """The date of the year at the middle of each period; 29 February is the 28th."""
    middle = times + grid.DAY * (grid.step_days(freq) // 2)
    return np.asarray((middle.month - 1) * 31 + middle.day - 1 - ((middle.month == 2) & (middle.day == 29)))
