"""A robust filter for riders = level x profile x a known calendar factor.

The level is the median of the last few days. The profile is a trimmed mean of the last counts at the same
`phase` (weekday and time of day), pulled towards that of the same `kind` (like days, same time of day) where
counts are small or few. Both are updated at the end of each day; for steps over a day, each step is a "day".
"""

import math
from typing import NamedTuple

import numpy as np

from ridership.network.status import CLOSED_SHARE
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.compiled import kernel

# Counts remembered at each phase, so ten weeks of a weekly cycle; a rule of thumb.
HISTORY = 10
# Expected riders that must go missing before zeros are a closure. A Poisson count of this mean is almost
# never 0.
_CLOSED_RIDERS = 20.0
# A closure of under this many days may be part of the timetable; a rule of thumb.
_BRIEF_DAYS = 3
# Days after which counts near zero are taken as the new level. Four weeks is a convention.
_NEAR_ZERO_DAYS = 28
# The smoothing weight of the newest absolute error, for a memory of about ten counts; a rule of thumb.
_ERROR_RATE = 0.1
# A profile has changed if its last three values all miss it by this share, plus the next margin.
_CHANGE_SHARE = 0.15
# That margin, in Poisson standard deviations. Both are rules of thumb.
_CHANGE_SDS = 3.0
# Brief closures in a row at one phase that make them its timetable: the least that shows a repeat.
_TIMETABLE_CLOSURES = 2
# The kind's profile weighs this many of a phase's own counts, plus the next number over its riders.
_PRIOR_COUNTS = 0.3
# Riders: the fewer a phase has, the noisier its counts. Both values are rules of thumb.
_PRIOR_RIDERS = 300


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
        mean_abs_error: The kind's running mean of absolute log errors.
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
    """Filter each station. Only `ordinary` cells update it; the arrays have shape (stations, times)."""
    states = np.full((len(ProfileStates._fields), *counts.shape), np.nan, dtype=np.float32)
    scratch = np.empty((len(ProfileStates._fields), counts.shape[1]))
    for i, series in enumerate(counts):
        scratch[:] = np.nan
        _filter_station(
            np.array(series), factor[i].astype(np.float64), np.array(ordinary[i]), *rhythm, scratch
        )
        states[:, i] = scratch
    return ProfileStates(*states)


@kernel(forceinline=True)
def _push(history: Floats, held: int, value: float) -> int:
    """Put a value first, dropping the oldest if the memory is full, and return how many are held."""
    held = min(held + 1, len(history))
    for k in range(held - 1, 0, -1):
        history[k] = history[k - 1]
    history[0] = value
    return held


@kernel(forceinline=True)
def _trimmed_mean(history: Floats, held: int, trim: int, work: Floats) -> float:
    """The mean of the first `held` values without the `trim` lowest and highest."""
    for k in range(held):
        value = history[k]
        for place in range(k):  # An insertion sort with no branch to mispredict.
            work[place], value = min(work[place], value), max(work[place], value)
        work[k] = value
    total = 0.0
    for k in range(trim, held - trim):
        total += work[k]
    return total / (held - 2 * trim)


@kernel(forceinline=True)
def _kept_after_change(history: Floats, held: int, centre: float, size: float) -> int:
    """How many values to keep: only the last three, if all lie far to one side of the centre."""
    margin = _CHANGE_SHARE * centre + _CHANGE_SDS * math.sqrt((centre + 1.0 / size) / size)
    above = below = 0
    for k in range(min(held, 3)):
        above += history[k] > centre + margin
        below += history[k] < centre - margin
    return 3 if above == 3 or below == 3 else held


@kernel()
def _filter_station(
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
    # Rows 0 to phases - 1 are the phases', the next are the kinds', and the last is the level's.
    history, held = np.zeros((2 * phases + 1, HISTORY)), np.zeros(2 * phases + 1, dtype=np.int64)
    centre, own_weight, mean_abs_error = np.zeros(2 * phases), np.zeros(phases), np.zeros(phases)
    work = np.zeros(HISTORY)
    closures = np.zeros(phases, dtype=np.int64)  # Brief closures in a row at each phase.
    for p in range(phases):
        centre[phases + p], mean_abs_error[p] = prior[p], np.nan
    started, size, missed_riders, closed_days, idle_days, first = False, 1.0, 0.0, 0, 0, 0
    day_riders, day_expected, counted = 0.0, 0.0, False
    for t in range(len(counts)):
        p, y = phase[t], counts[t]
        usual = (
            own_weight[p] * centre[p] + (1 - own_weight[p]) * centre[phases + kind[t]]
            if closures[p] < _TIMETABLE_CLOSURES
            else 0.0
        )
        if rest_weight[t] > 0:
            usual = usual ** (1 - rest_weight[t]) * centre[phases + rest[t]] ** rest_weight[t]
        expected = size * usual * factor[t]
        near_zero = y == 0 or (started and y <= CLOSED_SHARE * expected and closed_days < _NEAR_ZERO_DAYS)
        if near_zero:
            missed_riders += expected if started else 0.0
        elif y > 0:
            missed_riders, closed_days = 0.0, 0
        closed = missed_riders >= _CLOSED_RIDERS
        if y >= 0:
            idle_days, counted = 0, True
            if closed and closed_days < _BRIEF_DAYS and ordinary[t]:
                closures[p] += 1
            if ordinary[t] and not closed and closures[p] < _TIMETABLE_CLOSURES:
                day_riders, day_expected = day_riders + y, day_expected + expected
            if not near_zero:
                closures[p] = 0
        if started:
            out[_EXPECTED, t], out[_MISSED, t], out[_IDLE, t] = (
                expected,
                missed_riders if closed else 0.0,
                idle_days,
            )
            out[_LEVEL, t], out[_LAST_DAY, t] = math.log(size), history[-1, 0]
            if not closed:
                out[_LOG_ERROR, t] = math.log((y + 1) / (expected + 1))
        elif counted and day_riders == 0:
            out[_IDLE, t] = idle_days
        if not ends_day[t]:
            continue
        if day_expected > 0 and (started or day_riders > 0):
            today = size * ((day_riders + 1) / (day_expected + 1) if started else day_riders / day_expected)
            held[-1] = min(_push(history[-1], held[-1], math.log(today)), window)
            size = math.exp(_trimmed_mean(history[-1], held[-1], (held[-1] - 1) // 2, work))
            started = True
        if started:
            out[_LEVEL, t], out[_LAST_DAY, t], out[_IDLE, t] = math.log(size), history[-1, 0], idle_days
            for s in range(first, t + 1):
                p, k = phase[s], phases + kind[s]
                if (
                    ordinary[s]
                    and counts[s] >= 0
                    and not out[_MISSED, s] > 0
                    and closures[p] < _TIMETABLE_CLOSURES
                ):
                    for m in (p, k):
                        held[m] = _push(history[m], held[m], counts[s] / (size * factor[s]))
                        held[m] = _kept_after_change(history[m], held[m], centre[m], size)
                        if phases > 1:  # With no cycle, the profile stays flat.
                            centre[m] = _trimmed_mean(history[m], held[m], (held[m] + 1) // 4, work)
                    # Shrinkage to like days weakens as the phase gains counts, and as its riders grow.
                    own_weight[p] = (
                        held[p] / (held[p] + _PRIOR_COUNTS + _PRIOR_RIDERS / (size * centre[k] + 1))
                        if phases > 1
                        else 0.0
                    )
                    abs_error, before = abs(out[_LOG_ERROR, s]), mean_abs_error[kind[s]]
                    if abs_error >= 0:
                        rate = max(_ERROR_RATE, 1 / held[k])
                        mean_abs_error[kind[s]] = (
                            before + rate * (abs_error - before) if before >= 0 else abs_error
                        )
                out[_OWN, s], out[_OWN_WEIGHT, s] = (
                    (centre[p], own_weight[p]) if closures[p] < _TIMETABLE_CLOSURES else (0.0, 1.0)
                )
                out[_POOLED, s], out[_MEAN_ABS_ERROR, s] = centre[k], mean_abs_error[kind[s]]
                if held[p]:
                    out[_LATEST, s] = history[p, 0]
                    out[_RECENT, s] = _trimmed_mean(history[p], min(held[p], 3), min(held[p] // 3, 1), work)
        day_riders, day_expected, first = 0.0, 0.0, t + 1
        idle_days, closed_days = idle_days + 1, closed_days + closed
