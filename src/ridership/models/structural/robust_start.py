"""A first look at a series through running medians, which keep steps and ignore short spells.

Student noise has local optima: a level that has once followed an outage stays with it. The sketch says
beforehand which counts are stray and where the level truly moved.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ridership.data import grid
from ridership.models.structural.design import StructuralDesign
from ridership.models.structural.seasons import YEARLY
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.statistics import runs

# A change that holds this long is a shift of the level; a shorter one is a run of stray counts.
LASTING_DAYS = 28
_LEAST_SHIFT = 0.15
_SHIFT_SCORE = 5.0
_LEAST_USUAL_MOVE = 0.01
_UNREST_SPELLS = 4
_ANY_TIME = 0.15
_LEAST_SD = 1e-3
_MAD_TO_SD = 1.4826
# A slot's spread is blended with that of all slots, as if the latter were this many of its counts.
_POOLING = 8


@dataclass(frozen=True, eq=False)
class RobustStart:
    """What running medians see in T times.

    Attributes:
        squares: The squared deviation of each ordinary count, in standard deviations; 1 elsewhere.
        slot_variance: The variance of deviations in each slot of the week.
        level_shape: How restless the level is at each time, as a multiple of its usual variance. A pandemic's
            waves and recovery would otherwise leak into the yearly season.
        shift_variance: The added variance of the level's step during a lasting shift, else 0; shape (T,).
        shifts: The number of such shifts.
        ramps: The times that must not anchor the level, shape (T,); none until `find_ramps` gives them.
    """

    squares: Floats
    slot_variance: Floats
    level_shape: Floats
    shift_variance: Floats
    shifts: int
    ramps: Bools


def residual_sd(deviations: Floats) -> float:
    """The standard deviation about zero that the median absolute value implies."""
    return max(_MAD_TO_SD * float(np.median(np.abs(deviations))), _LEAST_SD)


def slot_medians(values: Floats, slots: Ints, count: int) -> Floats:
    """The median of the values in each of `count` slots; 0 in an empty one."""
    sizes = np.bincount(slots, minlength=count)
    order = np.argsort(values)
    ordered = values[order[np.argsort(slots[order].astype(np.int16), kind="stable")]]
    first = np.cumsum(sizes) - sizes
    low, high = (ordered.take(first + middle, mode="clip") for middle in ((sizes - 1) // 2, sizes // 2))
    return np.where(sizes > 0, (low + high) / 2, 0.0)


def slot_variances(deviations: Floats, slots: Ints, count: int) -> Floats:
    """The robust variance about zero in each slot."""
    sizes = np.bincount(slots, minlength=count)
    own = _MAD_TO_SD * slot_medians(np.abs(deviations), slots, count)
    return np.asarray((sizes * own**2 + _POOLING * residual_sd(deviations) ** 2) / (sizes + _POOLING))


def running_median(values: Floats, reach: int) -> Floats:
    """The median of each value and the `reach` on either side, mirrored at the ends."""
    return np.asarray(median_filter(values, 2 * min(reach, (len(values) - 1) // 2) + 1, mode="mirror"))


@cache
def lasting_steps(freq: str) -> int:
    """How many steps a change must hold to count as a shift of the level."""
    days = grid.step_days(freq)
    return round(LASTING_DAYS / days) if days <= 1 else 6 if days == 7 else 3


def find_robust_start(series: Floats, ordinary: Bools, slots: Ints, design: StructuralDesign) -> RobustStart:
    """Sketch a series from its `ordinary` times, those with a count and no event."""
    seasons, rows = design.seasons, np.flatnonzero(ordinary)
    values, slots, count = series[rows], slots[rows], len(seasons.served)
    week = int(seasons.served.sum())
    reach = max(lasting_steps(seasons.freq) * week // count, 3)
    profile = slot_medians(values, slots, count)[slots]
    profile = slot_medians(values - running_median(values - profile, reach), slots, count)[slots]
    values = values - profile
    values -= _yearly(running_median(values, week // 2), design.columns[rows][:, design.term == YEARLY], week)
    level = running_median(values, reach)
    variances = slot_variances(values - level, slots, count)
    squares = np.ones(len(series))
    squares[rows] = (values - level) ** 2 / variances[slots]
    moves, unrest = _moves(level, reach)
    shift_variance = np.zeros(len(series))
    steps = np.where(moves != 0, np.diff(level), 0.0)
    shift_variance[rows[0] + 1 : rows[-1] + 1] = _shift_variance(
        steps, moves, np.diff(rows), seasons.freq, week
    )
    level_shape = np.interp(np.arange(len(series)), rows[1:], unrest)
    shifts = len(runs(moves != 0)[0])
    return RobustStart(
        squares, variances, level_shape, shift_variance, shifts, np.zeros(len(series), dtype=bool)
    )


def _shift_variance(steps: Floats, moves: Floats, lengths: Ints, freq: str, week: int) -> Floats:
    """The variance of the level at each time, from its `steps` between ordinary times `lengths` apart.

    A shift across an event is most likely its after-effect, so the whole move is allowed at its end, and the
    level during the event stays near that before it. Part of the step may yet have come at any time, as may
    more of a shift that was under way in the week beside it.
    """
    hidden = np.minimum((lengths - 1) / lasting_steps(freq), 1)
    nearby = np.maximum(
        uniform_filter1d(steps**2, 2 * week + 1, mode="constant") * (2 * week + 1) - steps**2, 0
    )
    variance = np.repeat(hidden * (_ANY_TIME * steps**2 + nearby) / lengths, lengths)
    variance[np.cumsum(lengths) - 1] += np.maximum(steps**2, hidden * moves**2)
    return variance


def _yearly(values: Floats, columns: Floats, lag: int) -> Floats:
    """The yearly season by a robust fit to changes, in which a shift is only a few stray values."""
    if not columns.size or len(values) <= lag:
        return np.zeros(len(values))
    stride = max(lag // 3, 1)
    changes, slopes = (values[lag:] - values[:-lag])[::stride], (columns[lag:] - columns[:-lag])[::stride]
    coefficients: Array = np.zeros(columns.shape[1])
    for _ in range(5):
        errors = changes - slopes @ coefficients
        weighted = slopes.T / (residual_sd(errors) ** 2 + errors**2 / 5)
        coefficients = np.linalg.solve(weighted @ slopes + 10 * np.eye(len(coefficients)), weighted @ changes)
    return columns @ coefficients


def _moves(level: Floats, reach: int) -> tuple[Floats, Floats]:
    """At each step of a running median, its move over `reach` values if that is a shift, and its unrest.

    The unrest is the variance of the moves around there, as a multiple of the usual one.
    """
    if len(level) < 3 * reach:
        return np.zeros(len(level) - 1), np.ones(len(level) - 1)
    padded = np.pad(level, (reach // 2, reach - reach // 2 - 1), mode="edge")
    moves = padded[reach:] - padded[:-reach]
    usual = max(residual_sd(moves), _LEAST_USUAL_MOVE)
    limit = max(_SHIFT_SCORE * usual, _LEAST_SHIFT)
    unrest = uniform_filter1d(np.minimum(moves**2, limit**2), _UNREST_SPELLS * reach) / usual**2
    return np.where(np.abs(moves) > limit, moves, 0.0), np.maximum(unrest, 1)
