"""The riders that a brief event adds around its start, in counts finer than a day.

An occurrence is forecast by a weighted, trimmed mean of earlier ones, each moved to its start, stretched to
its length and scaled to its attendance. An occurrence's riders depend on no later count.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtri, stdtrit

from ridership.data import grid
from ridership.models.baselines.profile_filter import SeasonalCycle, filter_profile
from ridership.network.calendar import Calendar
from ridership.network.cycles import Cycles
from ridership.runtime.arrays import Array, Bools, Floats, Ints

BEFORE, AFTER = 3, 4  # Hours around an event in which its crowd travels.
# An earlier occurrence weighs 1/e as much if it differs by so many hours in its time of day or its length,
# or lies so many occurrences back.
_HOURS_APART, _MEMORY = 0.5, 15
_OTHER_DAY, _OTHER_WEEKDAY = 0.25, 0.5  # The weight of one on another type of day, and on another weekday.
_RUN_HOURS, _IN_A_RUN = 36, 5  # That of last night's, which often has the same act or the same visitors.
_LEAST_WEIGHT = 0.05  # So that one like occurrence does not outvote all the others.
_MIDDLE = (0.4, 0.6)  # The quantiles between which occurrences are typical.
_MOST_UNKNOWN = 0.1  # Of an occurrence may be uncounted, the steps near its start and end weighing most.
_MOST_SCALING = 3  # Trains limit how far riders follow attendance.
_FIRST_ERROR = 0.5  # Of a crowd, as a share of its size, before any error has been seen.


@dataclass(frozen=True, eq=False)
class Crowd:
    """One event's occurrences, in order, at the stations that it names. Times are in steps of the grid.

    Attributes:
        rows: Those stations' positions.
        occurrences: The `start`, `end`, `clock` hour, `weekday`, `day_type` and `attendance` of each.
        listed: Whether each applies at each station; shape (stations, occurrences).
        steps: The steps from the start of each one's window on; shape (occurrences, steps).
        stops: The step after each one's window.
        extra: Riders beyond the usual; shape (stations, occurrences, steps).
        lacking: The share of each one's crowd that had gone uncounted by each step; NaN if it is not listed.
        usual: The usual riders at those steps.
        hour: The steps in an hour.
    """

    name: str
    rows: Ints
    occurrences: dict[str, Floats]
    listed: Bools
    steps: Ints
    stops: Ints
    extra: Floats
    lacking: Floats
    usual: Floats
    hour: float

    def occurrence(self, index: int) -> dict[str, float]:
        """One of the `occurrences`."""
        return {name: float(values[index]) for name, values in self.occurrences.items()}

    def measured(self, stop: float = np.inf) -> Bools:
        """Those begun by the step `stop`, and counted until then; shape (stations, occurrences)."""
        last = (stop - 1 - self.steps[:, 0]).clip(0, self.steps.shape[1] - 1).astype(int)
        counted = self.lacking[:, np.arange(len(last)), last] < _MOST_UNKNOWN
        return np.asarray(counted & (self.occurrences["start"] < stop))

    def analogues(self, target: dict[str, float], edges: Floats, stop: float) -> tuple[Floats, Floats]:
        """The occurrences as if each were the `target`, and their weights; 0 from the step `stop` on.

        Riders are summed between `edges`. Both have shape (stations, occurrences, spans). What the target
        gives as NaN plays no part.
        """
        seen = self.measured(stop)
        age = seen[:, ::-1].cumsum(axis=1)[:, ::-1]
        known = np.asarray((seen & (age <= 5 * _MEMORY)).any(axis=0))
        past = {name: values[known] for name, values in self.occurrences.items()}
        lengths, length = past["end"] - past["start"], target["end"] - target["start"]
        extra, since = self.extra[:, known], edges - target["start"]
        # Where each edge falls in each occurrence's window, once its start and its end are the target's.
        stretch = np.outer(lengths / length - 1, since.clip(0, length))
        places = (past["start"] - self.steps[known, 0])[:, None] + since + stretch
        step = places.clip(0, extra.shape[2] - 1).astype(int)[None]
        until, within = (np.take_along_axis(x, step, 2) for x in (extra.cumsum(axis=2), extra))
        riders, over = np.diff(until - within * (step + 1 - places).clip(0, 1)), self.stops[known] <= stop
        counted = over[:, None] | (self.steps[known, :1] + places[:, 1:] <= stop)
        apart = {name: np.nan_to_num(np.abs(values - target[name])) for name, values in past.items()}
        weights = np.exp(-(apart["clock"] + np.abs(lengths - length) / self.hour) / _HOURS_APART)
        weights = weights * _OTHER_DAY ** (apart["day_type"] > 0) + _LEAST_WEIGHT
        weights *= _OTHER_WEEKDAY ** (apart["weekday"] > 0)
        weights *= _IN_A_RUN ** (apart["start"] < _RUN_HOURS * self.hour)
        weights = weights * np.exp(-age[:, known] / _MEMORY) * seen[:, known]
        ratios = np.log(target["attendance"] / past["attendance"])
        sizes = (riders.sum(axis=2) * seen[:, known]).sum(axis=0) * over
        scale = np.exp(_elasticity(ratios, sizes) * np.nan_to_num(ratios))
        return riders * scale.clip(1 / _MOST_SCALING, _MOST_SCALING)[:, None], weights[:, :, None] * counted


def _elasticity(ratios: Floats, riders: Floats) -> float:
    """Of a crowd to its attendance, by a ridge regression towards 1; `ratios` are logs of its inverse."""
    known = (riders > 0) & ~np.isnan(ratios)
    if not known.any():
        return 1.0
    x = ratios[known].mean() - ratios[known]
    return float(np.clip((x @ np.log(riders[known]) + 0.5) / (x @ x + 0.5), 0, 1.5))


def next_riders(riders: Floats, weights: Floats, level: float, hour: float = 1) -> Floats:
    """The typical riders of `Crowd.analogues`, and a new one's bounds; (3, stations, spans), or NaN.

    The bounds are weighted quantiles, widened as Student's t widens the normal's. While occurrences are too
    few to show the tails, a crowd may also be well off its size, or come an `hour` early or late.
    """
    if not weights.any():
        return np.full((3, len(riders), riders.shape[2]), np.nan)
    total = weights.sum(axis=1, keepdims=True)
    weights = weights / np.where(total > 0, total, np.nan)
    order, tail = riders.argsort(axis=1), (1 - level) / 2
    ordered, mass = (np.take_along_axis(x, order, 1) for x in (riders, weights))
    mass = mass.cumsum(axis=1)
    middle = np.diff(mass.clip(*_MIDDLE), axis=1, prepend=_MIDDLE[0]) / np.ptp(_MIDDLE)
    typical = (ordered * middle).sum(axis=1)
    lower, upper = (
        np.take_along_axis(ordered, (mass >= share).argmax(axis=1, keepdims=True), 1)[:, 0]
        for share in (tail, 1 - tail)
    )
    draws = 1 / np.square(weights).sum(axis=1)
    # The most extreme of a few draws lies well inside the tail, at about Blom's plotting position.
    widening = stdtrit(draws + 2, tail) / ndtri(np.maximum(tail, 0.625 / (draws + 0.5)))
    unseen = (
        _FIRST_ERROR
        * -ndtri(tail)
        * maximum_filter1d(np.abs(np.nan_to_num(typical)), 2 * round(hour) + 1)
        / draws
    )
    below, above = (np.hypot(widening * (end - typical), unseen) for end in (lower, upper))
    # A crowd that always added riders is not expected to take any away.
    least = np.where(lower < 0, -np.inf, 0)
    return np.stack([typical, np.maximum(typical - below, least), typical + above])


def brief_events(events: pd.DataFrame) -> list[str]:
    """The events that never last over a day, other than whole days of the whole network."""
    lengths = events["stop"] - events["start"]
    brief = (lengths < grid.DAY) | ((lengths == grid.DAY) & (events["station"] != ""))
    return [str(name) for name, always in brief.groupby(events["name"], sort=False).all().items() if always]


def find_crowds(
    counts: Floats,
    stations: Sequence[str],
    times: pd.DatetimeIndex,
    freq: str,
    calendar: Calendar,
    events: pd.DataFrame,
) -> list[Crowd]:
    """The crowds of some brief `events`. `counts` are NaN in gaps, and 0 without service."""
    step = grid.step_length(freq)
    hour, rows = pd.Timedelta(hours=1) / step, events[events["station"].isin(["", *stations])]
    start, stop = ((rows[name] - times[0]) / step for name in ("start", "stop"))
    # An end on the grid was read as including the step that starts then.
    rows = rows.assign(first=start, end=stop.where((stop % 1 > 0) | (stop - start < 2), stop - 1))
    rows = rows.assign(attendance=rows.get("attendance", np.nan))[stop > 0]
    claims, found = np.zeros(counts.shape), []
    for name, own in rows.groupby("name", sort=False):
        each = own.groupby("start").agg({"first": "min", "end": "max", "attendance": "max"})
        named = pd.crosstab(own["station"], own["start"]).reindex(["", *stations]).to_numpy() > 0
        at = np.flatnonzero((named[1:] | named[0]).any(axis=1))
        listed, starts = (named[1:] | named[0])[at], pd.DatetimeIndex(each.index)
        first, end, sizes = each.to_numpy(float).T
        opens, stops = np.floor(first - BEFORE * hour).astype(int), np.ceil(end + AFTER * hour).astype(int)
        steps = opens[:, None] + np.arange((stops - opens).max())
        # Where windows overlap, a step goes mostly to the occurrence whose start or end is nearest.
        away = np.minimum(np.abs(steps + 0.5 - first[:, None]), np.abs(steps + 0.5 - end[:, None])) / hour
        inside = (steps >= 0) & (steps < len(times))
        claim = np.exp(-2 * away) * (steps < stops[:, None]) * listed[:, :, None]
        cells = at[:, None, None], steps.clip(0, len(times) - 1)
        np.add.at(claims, cells, claim * inside)
        occurrences = {"start": first, "end": end, "clock": starts.hour + starts.minute / 60}
        occurrences |= {"weekday": starts.day_of_week, "day_type": calendar.days(starts).day_type}
        occurrences = {key: np.asarray(v, float) for key, v in (occurrences | {"attendance": sizes}).items()}
        found.append(((str(name), at, occurrences, listed, steps, stops), cells, claim, inside))
    usual, crowds = _usual_riders(counts, claims > 0, times, freq, calendar), []
    for fields, cells, claim, inside in found:
        gaps = np.where(inside, counts[cells] - usual[cells], np.nan)
        extra = np.nan_to_num(gaps) * claim * inside / np.maximum(claims[cells], 1e-300)
        whole = np.where(claim.any(axis=2), claim.sum(axis=2), np.nan)[:, :, None]
        crowds.append(
            Crowd(*fields, extra, (np.isnan(gaps) * claim).cumsum(axis=2) / whole, usual[cells], hour)
        )
    return crowds


def _usual_riders(
    counts: Floats, crowded: Bools, times: pd.DatetimeIndex, freq: str, calendar: Calendar
) -> Array:
    """What a profile filter that skips crowds expected; NaN at a time of day that it has never seen."""
    day, rows = grid.steps_per_day(freq), crowded.any(axis=1)
    times = grid.time_grid(times[0], len(times) + day, freq)  # The filter reports at the end of each day.
    days, slot = calendar.days(times), Cycles.of(times, freq, "D").slot
    kind = days.day_type * day + slot
    phase = np.where(days.holiday, 7, days.weekday) * day + slot  # A holiday has only its kind's profile.
    cycle = SeasonalCycle(phase, kind, kind, np.zeros(len(times)), slot == day - 1, np.ones(8 * day), 7)
    riders = np.pad(np.where(crowded, np.nan, counts)[rows], ((0, 0), (0, day)), constant_values=np.nan)
    states = filter_profile(riders, np.ones(riders.shape), np.tile(~days.special, (len(riders), 1)), cycle)
    usual = np.full(counts.shape, np.nan)
    usual[rows] = (states.expected + 0 * states.mean_abs_error)[:, :-day]
    return usual
