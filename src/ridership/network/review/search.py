"""Each kind of doubt in turn, so that one fault makes one row."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.network.corrections import corrected_cells, spans
from ridership.network.cycles import Cycles
from ridership.network.events import is_ongoing
from ridership.network.review.absences import blank_times, booked_late, empty_spells
from ridership.network.review.doubts import Faults
from ridership.network.review.ids import new_ids, transfers, twins
from ridership.network.review.spells import LEAST_RIDERS, NETWORK_ROW, sharing
from ridership.network.review.unusual import latest_shifts, network_spells, station_spells
from ridership.network.review.usual import Rhythm, Usual
from ridership.network.status import Status
from ridership.runtime.arrays import Array, Bools, Ints

if TYPE_CHECKING:
    from ridership.network.prepared import PreparedNetwork

NEWS_DAYS = 91  # A station that has had no count for longer is gone, and no longer missing.
_EVENT_DAYS = 31  # A longer event, such as a pandemic, is the new usual and hides no fault.
_UPSET = 0.5  # With under this share of the network's riders, as in a strike, no single count is odd.
_RHYTHMS = {"D": Rhythm(7, 364, 4), "W": Rhythm(1, 52, 4), "M": Rhythm(1, 12, 2), "Q": Rhythm(1, 4, 2)}


def rhythm_of(freq: str) -> Rhythm:
    """That of a day or a longer step."""
    return _RHYTHMS.get(freq, Rhythm(1, 1, 2))


def review(network: "PreparedNetwork") -> tuple[pd.DataFrame, Faults]:
    """`PreparedNetwork.doubts` and its faults, for a network that has none yet."""
    daily, panel = network.daily, network.daily.panel
    rhythm, by_day = (rhythm_of(panel.freq), Cycles.of(network.panel.times, network.panel.freq, "D"))
    answered = corrected_cells(panel, network.context.corrections, "accept", "missing", "exclude", "merge")
    listed, quiet = _listed(daily)
    quiet |= answered
    late, moved = booked_late(network.panel, network.running & ~by_day.spread(listed))
    copies = twins(panel.counts, rhythm)
    copied = _cells(copies := copies[~_answered(copies, answered)], panel.counts.shape)
    delayed = by_day.any(moved != 0)
    riders = np.where(_judged(network) & ~copied & ~delayed, daily.completed, np.nan)
    empty, absent, due = _empties(daily)
    due &= ~copied & ~delayed & ((daily.status != Status.CUT_SHORT) | ~np.isnan(riders))

    rates = riders / daily.lengths
    last_due = due.shape[1] - 1 - due[:, ::-1].argmax(axis=1)
    stopped = (empty | absent)[np.arange(len(due)), last_due] | copied.any(axis=1)
    renamed = new_ids(panel, rates, stopped, rhythm)
    endings = tuple(zip(renamed["row"], panel.times[renamed["first"]], strict=True))
    renamed = renamed[~_answered(renamed, answered)]
    renamed["expected"] *= np.cumsum(daily.lengths[::-1])[::-1][renamed["first"]]
    for old, new, first in renamed[["row", "other", "first"]]:
        due[old, first:] = False
        due[new, :first] &= ~(rates[old, :first] > 0)
        quiet[[old, new], max(first - 1, 0) : first + rhythm.side * rhythm.week] = True
    for row, stop in copies[["row", "stop"]]:
        due[row, stop:] &= (rates[row, stop:] > 0).any()

    ordinary, worth = ~daily.special, daily.lengths / daily.lengths.mean()
    usual = Usual.of(riders / worth, ordinary, rhythm)
    blank = blank_times(riders / worth, usual) & ~(daily.status == Status.CUT_SHORT).any(axis=0)
    if blank.any():
        empty |= blank & ~np.isnan(riders)
        riders[:, blank] = np.nan
        usual = Usual.of(riders / worth, ordinary, rhythm)
    usual = usual.on_special_days(_like_days(daily))
    expected = usual.expected() * worth
    times = panel.times
    excused = festive(daily)
    shared = network_spells(usual, riders, expected, excused, quiet.all(axis=0) | daily.disturbed)
    upset = _cells(shared[~shared["plain"]], (1, len(times)))[0] & (usual.gap < np.log(_UPSET))
    kinds = daily.days.day_type > 0 if panel.freq == "D" else np.zeros(len(times))
    own = station_spells(usual, riders, kinds, quiet, upset)
    stirred = _cells(shared, (1, len(times))) | excused
    own["factor"][(_share(own, stirred) > 0) & ~own["plain"]] = np.nan
    # A count cannot be scaled twice, so a spike on a day that was loaded twice is to be made a gap.
    own["fault"] = own["plain"] & (_share(own, _cells(shared[shared["plain"]], (1, len(times)))) > 0)
    if panel.freq == "D" and len(times) >= 4 * 28:
        shifts = latest_shifts(riders, ordinary, quiet)
        going_on = own["row"][(own["stop"] > len(times) - 7) & (own["steps"] >= 7)]
        shifts = shifts[~np.isin(shifts["row"], going_on)]
        inside = np.isin(own["row"], shifts["row"]) & (own["first"] >= len(times) - 28) & ~own["plain"]
        own = np.concatenate([own[~inside], shifts])

    zeros = empty_spells("zero", empty & due, due & ~absent, panel.counts, expected)
    # A strike or a lockdown explains a closure, but hardly one counter that is dead for a week.
    dead_week = zeros["fault"] & (zeros["stop"] - zeros["first"] >= rhythm.week)
    zeros = zeros[(zeros["row"] < 0) | dead_week | (_share(zeros, daily.shut_down | upset) < 1)]
    gaps = empty_spells("missing", absent & due & ~_gone(daily), due, panel.counts, expected)
    lacking = np.concatenate([zeros, gaps])
    lacking = lacking[~_answered(lacking, answered) & (_share(lacking, listed) <= 0.5)]
    shifted = transfers(riders / worth, usual.peers, rhythm)
    parts = [copies, renamed, shifted[~_answered(shifted, answered)], shared, own, lacking]
    found = np.concatenate(parts)
    found = found[np.abs(found["counted"] - found["expected"]) >= LEAST_RIDERS]

    plain = found[found["plain"]]
    mending = moved - np.nan_to_num(network.panel.counts) * by_day.spread(_excess(plain, panel.counts.shape))
    unexplained = (found["issue"] == "zero") & ((found["row"] >= 0) | found["fault"])
    dead = _cells(found[unexplained], empty.shape) & empty
    handed = found[found["issue"] == "new_id"]  # In order of time.
    faults = Faults(
        wrong=(moved != 0) | by_day.spread(_cells(plain, empty.shape)),
        mending=mending,
        late=moved,
        dead=by_day.spread(dead & ~daily.shut_down),
        endings=endings,
        handovers=tuple(zip(handed["row"], handed["other"], times[handed["first"]], strict=True)),
        transfers=tuple(zip(shifted["row"], shifted["other"], times[shifted["first"]], strict=True)),
    )
    dated = _dated(found, daily)
    if len(late):
        late = _together(late[~_answered(late, by_day.spread(answered))], len(riders))
        dated = pd.concat([dated, _dated(late, network)], ignore_index=True)
    return dated.sort_values("riders", ascending=False, kind="stable", ignore_index=True), faults


def _judged(network: "PreparedNetwork") -> Bools:
    """The whole counts of open stations. A day whose last hours are still to come is not one."""
    daily = network.daily
    judged = np.isin(daily.status, (Status.COUNTED, Status.CUT_SHORT)) & daily.running
    by_day = Cycles.of(network.panel.times, network.panel.freq, "D")
    partial = by_day.fold(np.zeros((1, by_day.length), dtype=bool), True).any(axis=2)
    return np.asarray(
        judged & ~(partial & (daily.status == Status.CUT_SHORT)) & ~np.isnan(daily.panel.counts)
    )


def _empties(daily: "PreparedNetwork") -> tuple[Bools, Bools, Bools]:
    """The periods with next to no riders, those with no count, and those in which riders were due."""
    counts, year = daily.panel.counts, grid.year(daily.panel.freq)
    # A spell that passes for an off-season is none if the station ran at this time in every earlier year.
    untimely = daily.out_of_season.copy()
    if untimely.any():
        untimely[:, :year] = False
        untimely[:, year:] &= ~daily.out_of_season[:, :-year]
        untimely &= np.logical_and.accumulate(daily.out_of_season[:, ::-1], axis=1)[:, ::-1]
        untimely &= untimely.sum(axis=1, keepdims=True) * grid.step_days(daily.panel.freq) >= 28
    opened = np.logical_or.accumulate((counts > 0) & (daily.status != Status.NOT_YET_OPEN), axis=1)
    absent = np.isnan(counts) | (daily.status == Status.MISSING)
    empty = ((counts == 0) | (daily.status == Status.CLOSED)) & ~absent
    return empty, absent, (daily.running | untimely) & opened


def _gone(daily: "PreparedNetwork") -> Bools:
    """The times at which a station that has ended is no longer news."""
    ended = daily.status == Status.ENDED
    steps = grid.steps_in(NEWS_DAYS, daily.panel.freq)
    return np.pad(ended, ((0, 0), (steps, 0)))[:, :-steps]


def _like_days(daily: "PreparedNetwork") -> Ints:
    """For each day, a near ordinary Sunday; or a near ordinary weekday, if it is a weekend that is worked."""
    days, times = daily.days, np.arange(len(daily.panel.times))
    like = times.copy()
    for day_type, wanted in ((2, ~(days.weekend & days.working)), (0, days.weekend & days.working)):
        if len(such := times[(days.day_type == day_type) & ~days.special]):
            like[wanted] = such[such.searchsorted(times[wanted] - 3).clip(max=len(such) - 1)]
    return like


def festive(daily: "PreparedNetwork") -> Bools:
    """The holidays, the days around the new year, and the weeks that are over a quarter holiday."""
    times, freq = daily.panel.times, daily.panel.freq
    if freq == "W":
        return np.asarray(daily.calendar.holiday_shares(times, "W").sum(axis=1) > 0.25)
    year_end = ((times.month == 12) & (times.day >= 23)) | ((times.month == 1) & (times.day <= 2))
    return np.asarray(daily.special | (year_end & (freq == "D")))


def _listed(daily: "PreparedNetwork") -> tuple[Bools, Bools]:
    """The counts whose absence a listed event explains, and those whose size it does."""
    events = daily.context.events
    absence, size = np.zeros((2, *daily.panel.counts.shape), dtype=bool)
    if events.empty:
        return absence, size
    first_days = events["start"] + _EVENT_DAYS * grid.DAY
    early = events.assign(stop=events["stop"].where(events["stop"] < first_days, first_days))
    local = events["station"] != ""
    for mask, whole in ((absence, local), (size, local & ~is_ongoing(events))):
        for _, cells in spans(daily.panel, pd.concat([events[whole], early[~whole]])):
            mask[cells] = True
    return absence, size


def _cells(doubts: Array, shape: tuple[int, ...]) -> Bools:
    """The counts within some doubts."""
    inside = np.zeros(shape, dtype=bool)
    for row, first, stop in doubts[["row", "first", "stop"]].tolist():
        inside[slice(None) if row == NETWORK_ROW else row, first:stop] = True
    return inside


def _excess(doubts: Array, shape: tuple[int, ...]) -> Array:
    """The share of each count that the doubts' `factor` takes away."""
    kept = np.ones(shape, dtype=np.float32)
    for row, first, stop, factor in doubts[["row", "first", "stop", "factor"]].tolist():
        kept[slice(None) if row == NETWORK_ROW else row, first:stop] *= factor
    return 1 - kept


def _share(doubts: Array, flags: Bools) -> Array:
    """The share of each doubt's span that is flagged: at every station, for one of the network."""
    if not flags.any():
        return np.zeros(len(doubts))
    passed = np.pad(np.vstack([flags, flags.all(axis=0)]).cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))
    row, first, stop = doubts["row"] * (len(flags) > 1), doubts["first"], doubts["stop"]
    return np.asarray((passed[row, stop] - passed[row, first]) / (stop - first))


def _answered(doubts: Array, answered: Bools) -> Bools:
    """An answer covers most of a spell, or the start of a station's own, which may since have gone on."""
    if not answered.any():
        return np.zeros(len(doubts), dtype=bool)
    own = answered & ~answered.all(axis=0) if len(answered) > 1 else answered
    begun = np.vstack([own, own.all(axis=0)])[doubts["row"], doubts["first"]]
    return np.asarray((_share(doubts, answered) > 0.5) | begun)


def _together(late: Array, stations: int) -> Array:
    """One row for the delays that most stations made up for at the same time."""
    most = sharing(late["stop"]) > max(stations / 2, 1)
    groups = [late[late["stop"] == stop] for stop in np.unique(late["stop"][most])]
    shared = np.array([each[each["first"].argmin()] for each in groups], late.dtype)
    shared["row"], shared["expected"] = NETWORK_ROW, [each["expected"].sum() for each in groups]
    return np.concatenate([late[~most], shared])


def _dated(found: Array, network: "PreparedNetwork") -> pd.DataFrame:
    """The doubts with their ids, dates, riders at stake and proposed actions."""
    panel, issue, first, stop = network.panel, found["issue"], found["first"], found["stop"]
    edges = grid.period_edges(panel.times, panel.freq).to_numpy()
    ids, names = (pd.array([*labels, ""], dtype="str") for labels in (panel.stations, panel.names))
    actions = {
        "merge": (issue == "new_id") & found["fault"],
        "exclude": issue == "twin",
        "missing": np.isin(issue, ("zero", "unusual")) & found["fault"],
        "scale": ~np.isnan(found["factor"]),
    }
    days = np.nan_to_num(found["steps"] / (stop - first), nan=1) * ((edges[stop] - edges[first]) / grid.DAY)
    columns = {
        "issue": pd.array(issue, dtype="str"),
        "station": ids[found["row"]],
        "other": ids[found["other"]],
        "start": edges[first],
        "end": pd.DatetimeIndex(edges[stop]) - min(grid.DAY, grid.step_length(panel.freq)),
        "riders": np.abs(found["counted"] - found["expected"]).round(),
        "value": found["value"].round(3),
        "action": pd.array(np.select(list(actions.values()), list(actions), "accept"), dtype="str"),
        "name": names[found["row"]],
        "other_name": names[found["other"]],
        "factor": found["factor"],
        "plain": found["plain"],
    }
    return pd.DataFrame(
        columns | {name: found[name] / days for name in ("counted", "expected", "lower", "upper")}
    )
