"""What special days and events did to each station, learned once and applied to every occurrence.

A special day first moves from its weekday's profile towards the quietest weekday's, by its `rest_weight`. That
carries over to other weekdays and other regimes. What is left is a log effect by station and hour.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ridership.analysis.forecasting.period_holidays import fit_holidays, holiday_columns, holiday_factors
from ridership.analysis.forecasting.rhythm import fit_prior, rhythm_of, time_of_day
from ridership.analysis.forecasting.timeline import Timeline
from ridership.data import grid
from ridership.models.baselines.profile_filter import SeasonalCycle, filter_profile
from ridership.models.baselines.running import LatestOfKey
from ridership.network.events import Event
from ridership.runtime.arrays import Array, Bools, Floats, Ints

HOLIDAY, WEEKEND_HOLIDAY = "holiday: ", "weekend holiday: "
_SWEEPS = 3
_LEAST_FACTOR = 0.1


@dataclass(frozen=True, eq=False)
class Effects:
    """The fitted calendar. The last row along `stations` is the network's, for stations that open later.

    Attributes:
        prior: The network's profile, shape (phases,).
        days: The labels with an effect. The two holiday prefixes stand for holidays not yet seen.
        rest_weight: Shape (days,).
        day_effects: Shape (days, stations + 1, hours); `hours` is 1 for daily counts.
        events: The names of the events with an effect.
        event_effects: Shape (events, stations + 1, hours).
        holidays: For steps over a day, the holidays with an effect.
        usual_shares: Those of `holiday_columns`.
        holiday_effects: Those of `fit_holidays`.
    """

    prior: Floats
    days: Array
    rest_weight: Floats
    day_effects: Array
    events: Array
    event_effects: Array
    holidays: Array
    usual_shares: Floats
    holiday_effects: Floats


@dataclass(frozen=True, eq=False)
class EffectFactors:
    """Effects on a timeline.

    Attributes:
        rhythm: The cycle, with each day's rest_weight.
        day_effect: What special days multiply the profile by, shape (stations, times).
        effect: The same, with events.
        factor: The same, with the length of the period.
        special: Whether each time is on a special day.
        ordinary: The cells to learn levels and profiles from, shape (stations, times).
    """

    rhythm: SeasonalCycle
    day_effect: Array
    effect: Array
    factor: Array
    special: Bools
    ordinary: Bools


def information(expected: Array) -> Array:
    """How much a log ratio to `expected` riders says, from 0 to 1: small counts are mostly noise."""
    return np.asarray(expected / (expected + 30))


def apply_effects(effects: Effects, timeline: Timeline) -> EffectFactors:
    """The calendar of every time of the timeline, past or future."""
    rhythm, hour = rhythm_of(timeline, effects.prior), _hours(timeline)
    rows = np.minimum(np.arange(len(timeline.stations)), effects.day_effects.shape[1] - 1)
    labels, known = _labels(timeline), effects.days.tolist()
    logs = np.zeros(timeline.counts.shape, dtype=np.float32)
    for label in np.unique(labels[labels != ""]):
        if (name := label if label in known else _family(label)) in known:
            at, k = np.flatnonzero(labels == label), known.index(name)
            rhythm.rest_weight[at] = effects.rest_weight[k]
            logs[:, at] = effects.day_effects[k][rows][:, hour[at]]
    if len(effects.holidays):
        columns, _ = holiday_columns(timeline, effects.holidays.tolist(), effects.usual_shares)
        logs += np.log(holiday_factors(columns, effects.holiday_effects[rows]))
    day_effect = np.exp(logs)
    fitted = dict(zip(effects.events.tolist(), effects.event_effects, strict=True))
    for event, stations, at, shares in _occurrences(timeline, len(hour)):
        if event.name in fitted:
            logs[np.ix_(stations, at)] += shares * fitted[event.name][rows[stations]][:, hour[at]]
    effect = np.exp(np.clip(logs, -20, 10))
    ordinary = (labels == "") & (effect > _LEAST_FACTOR)
    return EffectFactors(rhythm, day_effect, effect, effect * _lengths(timeline), labels != "", ordinary)


def fit_effects(timeline: Timeline, stop: int) -> Effects:
    """Compare special days and events before `stop` with what a filter that skips them expected."""
    counts = timeline.counts[:, :stop]
    prior = fit_prior(timeline, timeline.total[:stop])
    labels, hour = _labels(timeline)[:stop], _hours(timeline)
    holidays = [str(name) for name in timeline.calendar.holiday_shares(timeline.times[:stop], timeline.freq)]
    holidays = holidays if timeline.coarse else []
    columns, usual_shares = holiday_columns(timeline, holidays)
    # A week is learned from unless a working day of it is a holiday. Months have few that are not.
    ordinary = (labels == "") & ((columns[:stop, 0] < 0.1) | (timeline.freq != "W"))
    occurrences = list(_occurrences(timeline, stop))
    eventful = np.zeros(counts.shape, dtype=bool)
    for _, stations, at, shares in occurrences:
        eventful[np.ix_(stations, at)] |= shares > 0
    rhythm = rhythm_of(timeline, prior)
    lengths = np.broadcast_to(_lengths(timeline)[:stop], counts.shape)
    track = filter_profile(counts, lengths, ~eventful & ordinary, rhythm)
    expected = track.expected
    usable = ~eventful & (track.missed_riders == 0)
    holiday_effects = fit_holidays(columns[:stop], np.where(usable, counts, np.nan), expected)
    if holidays:
        expected *= holiday_factors(columns[:stop], holiday_effects[:-1])
    last_rest = LatestOfKey(rhythm.kind)(rhythm.rest[:stop], np.maximum(np.arange(stop) - timeline.day, 0))

    def day_sample(at: Ints) -> _Days:
        resting = np.where(last_rest[at] < 0, np.nan, track.pooled[:, last_rest[at]]) * np.exp(
            track.level[:, at]
        )
        counted = np.where(eventful[:, at] | (track.missed_riders[:, at] > 0), np.nan, counts[:, at])
        return _Days(counted, expected[:, at], resting, hour[at], timeline.day)

    hours = min(timeline.day, 24)
    blank = np.zeros((len(counts) + 1, hours))
    days = {HOLIDAY: (1.0, blank), WEEKEND_HOLIDAY: (1.0, blank)}
    for family in list(days):
        days[family] = day_sample(np.flatnonzero(np.char.startswith(labels, family))).fit(*days[family])
    for label in np.unique(labels[labels != ""]).tolist():
        sample = day_sample(at := np.flatnonzero(labels == label))
        days[label] = rest_weight, effect = sample.fit(*days.get(_family(label), (0.0, blank)))
        expected[:, at] = sample.moved(rest_weight) * np.exp(effect[:-1, hour[at]])
    events = _fit_events(occurrences, counts, expected, hour, timeline.day)
    return Effects(
        prior,
        np.array(list(days)),
        np.array([rest_weight for rest_weight, _ in days.values()]),
        np.array([effect for _, effect in days.values()], dtype=np.float32),
        np.array(list(events), dtype=str),
        np.array(list(events.values()), dtype=np.float32).reshape(-1, *blank.shape),
        np.array(holidays, dtype=str),
        usual_shares,
        holiday_effects,
    )


@dataclass(frozen=True)
class _Days:
    """The cells of one label: counts, and the riders of a usual and of a resting day; (stations, times)."""

    counts: Floats
    usual: Array
    resting: Array
    hour: Ints
    day: int

    def moved(self, rest_weight: float) -> Array:
        resting = np.where(np.isnan(self.resting), self.usual, self.resting)
        return np.asarray(self.usual ** (1 - rest_weight) * resting**rest_weight)

    def fit(self, rest_weight: float, effect: Floats) -> tuple[float, Floats]:
        """The rest_weight and the effect, starting from those of the label's family."""
        went, way = log_ratio(self.counts, self.usual), log_ratio(self.resting, self.usual)
        weight = np.sqrt(self.usual * self.resting)
        if (reach := np.nansum(weight * way**2 + 0 * went)) > 0:
            # A label on the quietest weekday has no way to go, and keeps its family's rest_weight.
            pull = 1e-3 * np.nansum(weight + 0 * went)
            rest_weight = float(
                np.clip((np.nansum(weight * way * went) + pull * rest_weight) / (reach + pull), 0, 1)
            )
        effect = effect * rest_weight
        expected = self.moved(rest_weight) * np.exp(effect[:-1, self.hour])
        left = np.clip(log_ratio(self.counts, expected), -2, 2)
        return rest_weight, effect + _shrunk(left, np.ones(left.shape), expected, self.hour, self.day, 0.5)


def _fit_events(
    occurrences: list[tuple[Event, Ints, Ints, Floats]], counts: Floats, expected: Array, hour: Ints, day: int
) -> dict[str, Floats]:
    """Each event's effect, by backfitting, since events overlap."""
    if not occurrences:
        return {}
    left = log_ratio(counts, expected)
    effects: dict[str, Floats] = {}
    for _ in range(_SWEEPS):
        for event, stations, at, shares in occurrences:
            cells = np.ix_(stations, at)
            if np.isnan(left[cells][shares > 0]).all():
                continue
            if event.name in effects:
                left[cells] += shares * effects[event.name][stations][:, hour[at]]
            found = _shrunk(left[cells], shares, expected[cells], hour[at], day, 0.0)
            effects[event.name] = np.tile(found[-1], (len(counts) + 1, 1))
            effects[event.name][stations] = found[:-1]
            left[cells] -= shares * found[:-1, hour[at]]
    return effects


def _shrunk(left: Floats, shares: Floats, expected: Array, hour: Ints, day: int, doubt: float) -> Floats:
    """Log ratios per unit share, by station and hour, then the network's; shape (stations + 1, hours).

    The network's is shrunk to zero by `doubt` days of evidence. Stations' are shrunk to it, by more if they
    differ little next to their noise.
    """
    known = ~np.isnan(left)
    weight = np.where(known, information(expected), 0) * shares
    by_hour = (hour[:, None] == np.arange(min(day, 24))) * min(day, 24) / day
    left = np.where(known, left, 0)
    moved, evidence = (weight * left) @ by_hour, (weight * shares) @ by_hour
    affected = max(int((evidence.sum(axis=1) > 0).sum()), 1)
    network = moved.sum(axis=0) / (evidence.sum(axis=0) + doubt * affected * 0.5 + 1e-3)
    gap = moved - evidence * network
    noise = 0.1**2
    between = np.square(gap / (evidence + 1e-3))
    stations = network + gap / (evidence + noise / (noise + between) * 2 + 1e-3)
    return np.vstack([stations, network])


def _occurrences(timeline: Timeline, stop: int) -> Iterator[tuple[Event, Ints, Ints, Floats]]:
    """Each event that occurs before `stop`, with its stations, its times and its shares of those cells."""
    row = {station: i for i, station in enumerate(timeline.stations)}
    for event in timeline.events:
        names = timeline.stations if event.network[:stop].any() else [s for s in event.local if s in row]
        at = np.flatnonzero(sum((shares[:stop] for shares in event.local.values()), event.network[:stop]))
        if len(names) and len(at):
            yield event, np.array([row[s] for s in names]), at, np.stack([event.at(s)[at] for s in names])


def log_ratio(top: Array, bottom: Array) -> Array:
    """The log of riders over riders, with one added to each so that zeros count."""
    return np.asarray(np.log((top + 1) / (bottom + 1)))


def _labels(timeline: Timeline) -> Array:
    """The special day of each time, or "". It has another effect in a weekend, and so another label."""
    days = timeline.days
    holiday = np.where(days.weekend, WEEKEND_HOLIDAY, HOLIDAY).astype(object)
    prefix = np.where(days.holiday, holiday, np.where(days.weekend, "weekend: ", ""))
    return np.where(days.special & (not timeline.coarse), prefix + days.name, "").astype(str)


def _family(label: str) -> str:
    return next((prefix for prefix in (HOLIDAY, WEEKEND_HOLIDAY) if label.startswith(prefix)), "")


def _hours(timeline: Timeline) -> Ints:
    return time_of_day(timeline) * min(timeline.day, 24) // timeline.day


def _lengths(timeline: Timeline) -> Array:
    """Each period's length over the mean one's: months differ."""
    return (grid.period_days(timeline.times, timeline.freq) / grid.step_days(timeline.freq)).astype(
        np.float32
    )
