"""A robust filter for riders = level x profile x a known calendar factor.

The level is the median of the last few days. The profile is a trimmed mean of the last counts at the same
`phase` (weekday and time of day), pulled towards that of the same `kind` (like days, same time of day) where
counts are small or few. Both learn at the end of each day; for steps over a day, each step is a "day".
"""

import math
from typing import NamedTuple

import numpy as np

from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.compiled import kernel

DEPTH = 10
CLOSED_SHARE = 0.02
_CLOSED_RIDERS = 20.0
_BRIEF_DAYS = 3
_TRICKLE_DAYS = 28
_ERROR_RATE = 0.1


class SeasonalCycle(NamedTuple):
    """Where each time falls in the cycle. All but the last two have shape (times,).

    Attributes:
        phase: The place in the cycle, from 0.
        kind: The phase that stands for all like days at that time of day.
        rest: The phase of that time of day on the quietest weekday.
        rest_weight: How far the day goes from its own profile to that of `rest`, from 0 to 1.
        ends_day: Whether the step is the last of its day.
        prior: The profile of a station with no past, shape (phases,).
        window: The number of days behind the level.
    """

    phase: Ints
    kind: Ints
    rest: Ints
    rest_weight: Floats
    ends_day: Bools
    prior: Floats
    window: int


class ProfileStates(NamedTuple):
    """The filter's states, float32 of shape (stations, times), NaN before a station's first whole day.

    The first five and the last are known at their time. The others are those of the time's phase or kind,
    and are known at the end of its day.

    Attributes:
        level: Log of the level.
        expected: The riders expected before the count was seen.
        log_error: log((count + 1) / (expected + 1)); NaN in gaps and closures.
        missed_riders: The riders expected since the station closed; 0 while it is open.
        idle_days: The days since the last count. It is also known while a station has counted only zeros.
        own: The phase's profile.
        own_weight: Its weight against `pooled`.
        pooled: The kind's profile.
        latest: The phase's last count, over its level and factor.
        recent: The median of its last three.
        mean_abs_error: The kind's running mean of absolute surprises.
        last_day: Log of the level that the last whole ordinary day showed alone.
    """

    level: Array
    expected: Array
    log_error: Array
    missed_riders: Array
    idle_days: Array
    own: Array
    own_weight: Array
    pooled: Array
    latest: Array
    recent: Array
    mean_abs_error: Array
    last_day: Array


(
    _LEVEL,
    _EXPECTED,
    _LOG_ERROR,
    _MISSED,
    _IDLE,
    _OWN,
    _OWN_WEIGHT,
    _POOLED,
    _LATEST,
    _RECENT,
    _MEAN_ABS_ERROR,
    _LAST_DAY,
) = range(12)


def filter_profile(counts: Floats, factor: Array, ordinary: Bools, rhythm: SeasonalCycle) -> ProfileStates:
    """Filter each station. Only `ordinary` cells teach it; the arrays have shape (stations, times)."""
    states = np.full((len(ProfileStates._fields), *counts.shape), np.nan, dtype=np.float32)
    scratch = np.empty((len(ProfileStates._fields), counts.shape[1]))
    for i, series in enumerate(counts):
        scratch[:] = np.nan
        _track(np.array(series), factor[i].astype(np.float64), np.array(ordinary[i]), *rhythm, scratch)
        states[:, i] = scratch
    return ProfileStates(*states)


@kernel()
def _push(memory: Floats, held: int, value: float) -> int:
    """Put a value first, dropping the oldest if the memory is full, and return how many are held."""
    held = min(held + 1, len(memory))
    for k in range(held - 1, 0, -1):
        memory[k] = memory[k - 1]
    memory[0] = value
    return held


@kernel()
def _centre(memory: Floats, held: int, trim: int, work: Floats) -> float:
    """The mean of the first `held` values without the `trim` lowest and highest."""
    for k in range(held):
        value, place = memory[k], k
        while place and work[place - 1] > value:
            work[place] = work[place - 1]
            place -= 1
        work[place] = value
    total = 0.0
    for k in range(trim, held - trim):
        total += work[k]
    return total / (held - 2 * trim)


@kernel()
def _still_valid(memory: Floats, held: int, centre: float, size: float) -> int:
    """How many values to keep: only the last three, if all lie far to one side of the centre."""
    margin = 0.15 * centre + 3.0 * math.sqrt((centre + 1.0 / size) / size)
    above = below = 0
    for k in range(min(held, 3)):
        above += memory[k] > centre + margin
        below += memory[k] < centre - margin
    return 3 if above == 3 or below == 3 else held


@kernel()
def _track(
    counts: Floats,
    factor: Floats,
    ordinary: Bools,
    phase: Ints,
    kind: Ints,
    rest: Ints,
    rest_weight: Floats,
    ends_day: Bools,
    prior: Floats,
    window: int,
    out: Floats,
) -> None:
    """Filter one station into `out`, whose rows are the fields of `ProfileStates`."""
    phases = len(prior)
    # Memories 0 to phases - 1 are the phases', the next are the kinds', and the last is the level's.
    memory, held = np.zeros((2 * phases + 1, DEPTH)), np.zeros(2 * phases + 1, dtype=np.int64)
    centre, own_weight, mean_abs_error, work = (
        np.zeros(2 * phases),
        np.zeros(phases),
        np.zeros(phases),
        np.zeros(DEPTH),
    )
    shut = np.zeros(phases, dtype=np.int64)  # Brief closures in a row at each phase. Two make a timetable.
    for p in range(phases):
        centre[phases + p], mean_abs_error[p] = prior[p], np.nan
    started, size, missed_riders, dark_days, idle_days, first = False, 1.0, 0.0, 0, 0, 0
    seen, due, counted = 0.0, 0.0, False
    for t in range(len(counts)):
        p, y = phase[t], counts[t]
        usual = (
            own_weight[p] * centre[p] + (1 - own_weight[p]) * centre[phases + kind[t]] if shut[p] < 2 else 0.0
        )
        if rest_weight[t] > 0:
            usual = usual ** (1 - rest_weight[t]) * centre[phases + rest[t]] ** rest_weight[t]
        expected = size * usual * factor[t]
        dark = y == 0 or (started and y <= CLOSED_SHARE * expected and dark_days < _TRICKLE_DAYS)
        if dark:
            missed_riders += expected if started else 0.0
        elif y > 0:
            missed_riders, dark_days = 0.0, 0
        closed = missed_riders >= _CLOSED_RIDERS
        if y >= 0:
            idle_days, counted = 0, True
            if closed and dark_days < _BRIEF_DAYS and ordinary[t]:
                shut[p] += 1
            if ordinary[t] and not closed and shut[p] < 2:
                seen, due = seen + y, due + expected
            if not dark:
                shut[p] = 0
        if started:
            out[_EXPECTED, t], out[_MISSED, t], out[_IDLE, t] = (
                expected,
                missed_riders if closed else 0.0,
                idle_days,
            )
            out[_LEVEL, t], out[_LAST_DAY, t] = math.log(size), memory[-1, 0]
            if not closed:
                out[_LOG_ERROR, t] = math.log((y + 1) / (expected + 1))
        elif counted and seen == 0:
            out[_IDLE, t] = idle_days
        if not ends_day[t]:
            continue
        if due > 0 and (started or seen > 0):
            today = size * ((seen + 1) / (due + 1) if started else seen / due)
            held[-1] = min(_push(memory[-1], held[-1], math.log(today)), window)
            size = math.exp(_centre(memory[-1], held[-1], (held[-1] - 1) // 2, work))
            started = True
        if started:
            out[_LEVEL, t], out[_LAST_DAY, t], out[_IDLE, t] = math.log(size), memory[-1, 0], idle_days
            for s in range(first, t + 1):
                p, k = phase[s], phases + kind[s]
                if ordinary[s] and counts[s] >= 0 and not out[_MISSED, s] > 0 and shut[p] < 2:
                    for m in (p, k):
                        held[m] = _push(memory[m], held[m], counts[s] / (size * factor[s]))
                        held[m] = _still_valid(memory[m], held[m], centre[m], size)
                        if phases > 1:  # With no cycle, the level says it all.
                            centre[m] = _centre(memory[m], held[m], (held[m] + 1) // 4, work)
                    # As many days as it takes for the noise to fall below the usual gap between like days.
                    own_weight[p] = (
                        held[p] / (held[p] + 0.3 + 300 / (size * centre[k] + 1)) if phases > 1 else 0.0
                    )
                    miss, before = abs(out[_LOG_ERROR, s]), mean_abs_error[kind[s]]
                    if miss >= 0:
                        rate = max(_ERROR_RATE, 1 / held[k])
                        mean_abs_error[kind[s]] = before + rate * (miss - before) if before >= 0 else miss
                out[_OWN, s], out[_OWN_WEIGHT, s] = (centre[p], own_weight[p]) if shut[p] < 2 else (0.0, 1.0)
                out[_POOLED, s], out[_MEAN_ABS_ERROR, s] = centre[k], mean_abs_error[kind[s]]
                if held[p]:
                    out[_LATEST, s] = memory[p, 0]
                    out[_RECENT, s] = _centre(memory[p], min(held[p], 3), min(held[p] // 3, 1), work)
        seen, due, first = 0.0, 0.0, t + 1
        idle_days, dark_days = idle_days + 1, dark_days + closed
