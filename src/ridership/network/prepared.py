"""The facts about a network that every analysis shares, settled once."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.network.calendar import DAY_TYPES, Calendar, Days
from ridership.network.context import Context
from ridership.network.corrections import corrected_cells
from ridership.network.cycles import Cycles, carried_forward, run_lengths
from ridership.network.events import Event, covered_shares, events_on_grid, is_ongoing
from ridership.network.review.doubts import Faults
from ridership.network.review.search import review
from ridership.network.service import Service, learn_service
from ridership.network.small_stops import are_small, rider_units
from ridership.network.status import Status, Statuses, cut_ends, find_shutdowns, find_statuses
from ridership.network.totals import chain_factors, fill_gaps
from ridership.network.trading_days import day_worth, weekday_equivalents
from ridership.runtime.arrays import Array, Bools, Floats, Ints

_MOST_MISSING = 0.1  # A day still counts if its gaps usually hold under this share of its riders.
_MOST_CUT = 0.02  # The same for the hours before a file starts or after it stops, which are not filled.
_HOLIDAY_WEEK = 0.4  # Three days of holiday may halve a week that is whole.
_SPELL_DAYS = 14  # The shortest off-season.


@dataclass(frozen=True, kw_only=True, eq=False)
class PreparedNetwork:
    """Counts with their calendar, service and status. Arrays have shape (stations, times) unless noted.

    Attributes:
        panel: The riders as counted.
        context: The side files and shared settings.
        calendar: The kind of each day, past or future.
        service: The timetable, at the step of the counts that it was learned from.
        statuses: What was found at that step.
        running: Whether each time is in its station's timetable.
        status: Each count's `Status`.
        covered: Whether the station is open and in no long absence.
        filled: The estimate for short gaps, and 0 elsewhere.
        faults: What the review found that no analysis should learn from.
        doubts: The review's rows, the most riders at stake first: the columns of `review.csv`,
            the `factor` to scale by, whether it is a `plain` fault, and riders a day `counted`, `expected`,
            and at the `lower` and `upper` ends of the usual.
    """

    panel: Panel
    context: Context
    calendar: Calendar
    service: Service
    statuses: Statuses
    running: Bools
    status: Array
    covered: Bools
    filled: Floats
    faults: Faults
    doubts: pd.DataFrame

    @cached_property
    def days(self) -> Days:
        """The day on which each period starts."""
        return self.calendar.days(self.panel.times)

    @cached_property
    def lengths(self) -> Floats:
        """The days in each period, shape (times,)."""
        return grid.period_days(self.panel.times, self.panel.freq)

    @cached_property
    def special(self) -> Bools:
        """Whether each time is on a special day, shape (times,). Periods over a day are never."""
        return self.days.special & (grid.step_days(self.panel.freq) <= 1)

    @cached_property
    def events(self) -> list[Event]:
        """The listed events."""
        return events_on_grid(self.context.events, self.panel.times, self.panel.freq)

    @cached_property
    def in_local_events(self) -> Bools:
        """The counts within a listed event that names their station."""
        listed = np.zeros(self.panel.counts.shape, dtype=bool)
        rows = {station: row for row, station in enumerate(self.panel.stations)}
        for event in self.events:
            for station in event.local.keys() & rows.keys():
                listed[rows[station]] |= event.local[station] > event.network
        return listed

    @cached_property
    def disturbed(self) -> Bools:
        """The times mostly inside a network-wide event that has an end, shape (times,)."""
        events = self.context.events
        everywhere = events[(events["station"] == "") & ~is_ongoing(events)]
        return covered_shares(everywhere, self.panel.times, self.panel.freq) >= 0.5

    @cached_property
    def completed(self) -> Floats:
        """Counted riders and the estimate for short gaps and plain faults; 0 where there is neither."""
        return np.asarray(np.nan_to_num(self.panel.counts) + self.filled + self.faults.mending).clip(0)

    @cached_property
    def observed(self) -> Floats:
        """The riders that are known: as counted, or 0 where there is no service; NaN elsewhere."""
        unknown = np.isnan(self.panel.counts) | (self.status == Status.MISSING)
        unknown = (unknown & (self.status != Status.NO_SERVICE)) | self.faults.wrong
        return np.where(unknown, np.nan, self.completed)

    @cached_property
    def riders(self) -> Floats:
        """What models learn from: the counts of open stations within their timetable; NaN elsewhere."""
        counted = (self.status == Status.COUNTED) & self.running & ~self.faults.wrong
        return np.where(counted, self.completed, np.nan)

    @property
    def with_closures(self) -> Floats:
        """`riders`, with the counts of closed stations."""
        return np.where(self.closed, self.panel.counts, self.riders)

    @cached_property
    def units(self) -> Floats:
        """The count that one rider makes at each station, shape (stations,)."""
        return rider_units(np.where(np.isnan(self.riders), np.nan, self.panel.counts), self.panel.freq)

    @cached_property
    def small(self) -> Bools:
        """The stops whose counts at this step are too small for logarithms, shape (stations,)."""
        return are_small(np.where(np.isnan(self.riders), np.nan, self.panel.counts), self.units)

    @cached_property
    def closed(self) -> Bools:
        """The counts of stations that were closed, or not yet open."""
        return np.isin(self.status, (Status.CLOSED, Status.NOT_YET_OPEN)) & ~np.isnan(self.panel.counts)

    @cached_property
    def shut_down(self) -> Bools:
        """The closures that are part of a fall of the whole network, as in a strike."""
        return find_shutdowns(self.riders / self.lengths, self.status == Status.CLOSED, self.panel.freq)

    @cached_property
    def usable(self) -> Bools:
        """The counts that may enter a like-for-like comparison in which a closure is a gap."""
        usable = ((self.status <= Status.COUNTED) | self.shut_down) & ~(self.out_of_season | self.faults.dead)
        return np.asarray(usable & self.covered & ~np.isnan(self.observed))

    @cached_property
    def total(self) -> Floats:
        """`total_of` all the stations."""
        return self.total_of(slice(None))

    @cached_property
    def comparable_total(self) -> Floats:
        """`comparable_total_of` all the stations."""
        return self.comparable_total_of(slice(None))

    def total_of(self, rows: Array | slice) -> Floats:
        """Some stations' counted and filled riders, shape (times,); NaN unless most of them were counted."""
        known, missing = ~np.isnan(self.observed[rows]), self.status[rows] == Status.MISSING
        total, counted = self.completed[rows].sum(axis=0), np.nansum(self.panel.counts[rows], axis=0)
        reported = (known & self.running[rows]).any(axis=0) | (known.any(axis=0) & ~missing.any(axis=0))
        return np.where(reported & (2 * counted >= total), total, np.nan)

    def comparable_total_of(self, rows: Array | slice) -> Floats:
        """Their total as if today's stations had always been counted; NaN if cut short or without service."""
        window, covered = grid.four_weeks(self.panel.freq), self.covered[rows]
        linked, among = self.covered.copy(), np.arange(len(self.covered))[rows]
        for old, new, _ in self.faults.handovers:  # Their riders stay in the total.
            if old in among and new in among:
                linked[[old, new]] = linked[old] | linked[new]
        total = self.total_of(rows) * chain_factors(self.completed[rows], linked[rows], window)
        cut = (self.status[rows] == Status.CUT_SHORT).any(axis=0)
        return np.where((self.running[rows] & covered).any(axis=0) & ~cut, total, np.nan)

    @cached_property
    def out_of_season(self) -> Bools:
        """The times in a spell without service that is too long for a weekend or a holiday."""
        days = run_lengths(~self.running, self.running) * grid.step_days(self.panel.freq)
        return np.asarray(~self.running & (days >= _SPELL_DAYS))

    @cached_property
    def trading_days(self) -> Floats:
        """How many weekdays each week, month or longer step is worth at each station; or `day_worth`."""
        times, freq = self.panel.times, self.panel.freq
        if freq == "D":
            return day_worth(self.observed, self.usable & ~np.isnan(self.panel.counts), times, self.days)
        shares = self.calendar.shares(times, freq)[list(DAY_TYPES)].to_numpy()
        if freq != "W":
            shares = np.hstack([shares, self.calendar.holiday_shares(times, freq)])
        year = grid.year(self.panel.freq)
        return weekday_equivalents(self.riders, self.comparable_total, shares * self.lengths[:, None], year)

    @cached_property
    def daily(self) -> "PreparedNetwork":
        """The network by day, or itself if its step is a day or more."""
        return self.by("D")

    @cached_property
    def whole_steps(self) -> Ints:
        """The positions of the days, or longer steps, less those at the ends that lack most riders."""
        cut, gaps = ((self.daily.status == each).any(axis=0) for each in (Status.CUT_SHORT, Status.MISSING))
        whole = np.flatnonzero(~cut & ~(gaps & np.isnan(self.daily.total)))
        return np.arange(whole[0], whole[-1] + 1) if len(whole) else np.arange(len(cut))

    @property
    def cut_short(self) -> bool:
        """Whether the last day or longer period looks incomplete."""
        return bool((self.daily.status[:, -1] == Status.CUT_SHORT).any())

    @property
    def current_status(self) -> Array:
        """Each station's status at the end, shape (stations,). A weekend or a night does not change it."""
        status, times = self.daily.status, self.daily.panel.times
        in_season = self.service.in_season(self.panel.stations, times[-1], self.daily.panel.freq)
        telling = (status != Status.NO_SERVICE) & (status != Status.CUT_SHORT)
        latest = carried_forward(status, telling, Status.COUNTED)[:, -1]
        return np.where((status[:, -1] == Status.NO_SERVICE) & ~in_season, Status.NO_SERVICE, latest)

    def by(self, freq: str) -> "PreparedNetwork":
        """The network in steps of up to a day, such as `h` or `D`; itself if its own are as long."""
        panel = self.panel
        if grid.step_length(freq) <= grid.step_length(panel.freq):
            return self
        if freq == "D" and "daily" in vars(self):
            return self.daily
        cycles = Cycles.of(panel.times, panel.freq, freq)
        profile = cycles.fold(self.completed, 0).sum(axis=1) + 1e-100
        profile /= profile.sum(axis=1, keepdims=True)
        missing = np.einsum("sck,sk->sc", cycles.fold(self.status == Status.MISSING, False), profile)
        beyond = profile @ cycles.fold(np.zeros((1, cycles.length)), 1)[0].T
        counts, status = cycles.sums(panel.counts), cycles.fold(self.status, Status.NO_SERVICE).max(axis=2)
        status[(status == Status.MISSING) & (missing <= _MOST_MISSING) & ~np.isnan(counts)] = Status.COUNTED
        status[(status == Status.COUNTED) & (beyond > _MOST_CUT)] = Status.CUT_SHORT
        times = grid.time_grid(grid.period_start(panel.times[:1], freq)[0], counts.shape[1], freq)
        faults = self.faults.each(lambda each: cycles.fold(each, 0).sum(axis=2).round(6).astype(each.dtype))
        return replace(
            self,
            faults=replace(faults, wrong=faults.wrong & (faults.mending != 0)),  # Riders booked late cancel.
            panel=replace(panel, counts=counts, times=times, freq=freq),
            running=cycles.any(self.running),
            status=status,
            covered=cycles.any(self.covered),
            filled=cycles.fold(self.filled, 0).sum(axis=2),
        )


def prepare(panel: Panel, context: Context, like: PreparedNetwork | None = None) -> PreparedNetwork:
    """Settle the facts about some counts. It warns of nothing, so it can be repeated for a saved result.

    With `like`, a network prepared from the start of the same counts, its calendar, service and faults are
    kept, and no later period is judged to be faulty or cut short.
    """
    times, freq = panel.times, panel.freq
    if like is None:
        in_event = np.zeros(panel.counts.shape, dtype=bool)
        for event in events_on_grid(context.events, times, freq):
            in_event |= event.cells(panel.stations) >= 0.5
        public = Calendar.as_of(times[-1], context.country, context.subdivision)
        public = public.with_day_types(context.sunday_holidays, context.day_types)
        service, calendar = learn_service(panel, public, in_event)
    else:
        service, calendar = like.service, like.calendar
    running = service.running(panel.stations, times, freq, calendar)
    statuses = find_statuses(panel, running)
    covered = statuses.covered & ~corrected_cells(panel, context.corrections, "exclude", "merge")
    network = PreparedNetwork(
        panel=panel,
        context=context,
        calendar=calendar,
        service=service,
        statuses=statuses,
        running=running,
        status=statuses.codes,
        covered=covered,
        filled=np.zeros(running.shape),
        faults=Faults.none(running.shape),
        doubts=pd.DataFrame(),
    )
    if like:
        more = (0, 0), (0, len(times) - len(like.panel.times))
        return _with_faults(network, like.doubts, like.faults.each(partial(np.pad, pad_width=more)))
    # The review judges whole days, so it needs the missing hours filled.
    network = _with_cut_ends(_with_gaps_filled(network) if grid.step_days(freq) < 1 else network)
    return _with_faults(network, *review(network))


def _with_faults(network: PreparedNetwork, doubts: pd.DataFrame, faults: Faults) -> PreparedNetwork:
    """Riders that are in another count, booked late or under a new id, leave no gap to fill."""
    panel, status, covered = network.panel, network.status.copy(), network.covered.copy()
    gaps = status == Status.MISSING
    status[gaps & (faults.late > 0)] = Status.COUNTED
    for old, time in faults.endings:
        since = (panel.times >= time) & ~np.logical_or.accumulate(
            (panel.times >= time) & (panel.counts[old] > 0)
        )
        status[old, since & gaps[old]], covered[old, since] = Status.ENDED, False
    return _with_gaps_filled(replace(network, status=status, covered=covered, faults=faults, doubts=doubts))


def _with_gaps_filled(network: PreparedNetwork) -> PreparedNetwork:
    panel, faults, lengths = network.panel, network.faults, network.lengths
    if not (gaps := (network.status == Status.MISSING) & network.covered).any():
        return replace(network, filled=np.zeros(gaps.shape))
    known = (network.status == Status.COUNTED) & network.running & ~faults.wrong & ~faults.dead
    rates = np.where(known, panel.counts / lengths, np.nan)
    return replace(network, filled=fill_gaps(rates, gaps, Cycles.of(panel.times, panel.freq, "W")) * lengths)


def _with_cut_ends(network: PreparedNetwork) -> PreparedNetwork:
    daily = network.daily
    times, freq, ordinary = daily.panel.times, daily.panel.freq, ~daily.special & ~daily.disturbed
    if freq == "D":  # Files often start on New Year's Day, which is quiet even if no country was given.
        ordinary &= (times.day_of_year != 1) & (daily.days.weekend | (daily.days.day_type == 0))
    if freq == "W":
        ordinary &= daily.calendar.holiday_shares(times, freq).sum(axis=1).to_numpy() < _HOLIDAY_WEEK
    if not (ends := cut_ends(daily.riders / daily.lengths, ordinary, freq)):
        return network
    cut = np.isin(Cycles.of(network.panel.times, network.panel.freq, "D").cycle, ends)
    status = np.where(cut & (network.status == Status.COUNTED), Status.CUT_SHORT, network.status)
    return replace(network, status=status.astype(np.int8))
