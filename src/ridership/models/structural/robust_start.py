"""Robust starting values from running medians, which keep level shifts and ignore short runs of outliers.

The Student likelihood has local maxima: a level that has once followed an outage stays with it. So outliers
and level shifts are identified before the fit.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import uniform_filter1d

from ridership.data import grid
from ridership.models.structural.design import StructuralDesign
from ridership.models.structural.seasons import YEARLY
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.order_statistics import running_median
from ridership.runtime.statistics import MAD_TO_SD, robust_scale, runs

# Days that a change must hold to be a level shift, and not a run of outliers. Four weeks is a convention.
LASTING_DAYS = 28
# The least level shift, on the log scale; a rule of thumb.
_LEAST_SHIFT = 0.15
# The least level shift, in robust standard deviations of the running median's moves; a rule of thumb.
_SHIFT_SCORE = 5.0
# The floor of that standard deviation, on the log scale, since a running median can be exactly flat.
_LEAST_USUAL_MOVE = 0.01
# The span over which the level's volatility is averaged, in multiples of `lasting_steps`; a rule of thumb.
_VOLATILITY_WINDOWS = 4
# Share of a shift's variance that is spread over the event or gap that hides its date; a rule of thumb.
_UNDATED_SHARE = 0.15
# The floor of a standard deviation, in units of the series. It keeps weights finite on exact data.
_LEAST_SD = 1e-3
# A slot's variance is shrunk to that of all slots, which weighs this many counts; a rule of thumb.
_PRIOR_COUNTS = 8
# `LASTING_DAYS` for weekly counts, in weeks; a rule of thumb.
_LASTING_WEEKS = 6
# The same for months and longer steps, in steps.
_LASTING_PERIODS = 3
# Values on each side of a running median at least, so that three outliers in a row cannot move it.
_LEAST_HALF_WIDTH = 3
# Half-widths of series needed to measure the usual move, and so to find shifts; a rule of thumb.
_LEAST_WINDOWS = 3
# Reweighting steps of the yearly season's regression, which only has to give a start.
_YEARLY_ITERATIONS = 5
# Degrees of freedom of its Student weights; a rule of thumb.
_YEARLY_DOF = 5
# Prior precision of each of its coefficients, a standard deviation of 0.3; a rule of thumb.
_YEARLY_PRECISION = 10


@dataclass(frozen=True, eq=False)
class RobustStart:
    """Outliers, noise variances and level shifts over T times, as running medians estimate them.

    Attributes:
        squares: The squared deviation of each ordinary count, in standard deviations; 1 elsewhere.
        slot_variance: The variance of deviations in each slot of the week.
        level_shape: The level's volatility at each time, as a multiple of its usual variance. A pandemic's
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
    """The robust scale about zero, with a floor that makes it safe to divide by."""
    return max(robust_scale(deviations, about_zero=True), _LEAST_SD)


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
    own = MAD_TO_SD * slot_medians(np.abs(deviations), slots, count)
    return np.asarray(
        (sizes * own**2 + _PRIOR_COUNTS * residual_sd(deviations) ** 2) / (sizes + _PRIOR_COUNTS)
    )


@cache
def lasting_steps(freq: str) -> int:
    """How many steps a change must hold to count as a shift of the level."""
    days = grid.step_days(freq)
    return round(LASTING_DAYS / days) if days <= 1 else _LASTING_WEEKS if days == 7 else _LASTING_PERIODS


def find_robust_start(series: Floats, ordinary: Bools, slots: Ints, design: StructuralDesign) -> RobustStart:
    """Estimate the start from a series' `ordinary` times, those with a count and no event."""
    seasons, rows = design.seasons, np.flatnonzero(ordinary)
    values, slots, count = series[rows], slots[rows], len(seasons.served)
    week = int(seasons.served.sum())
    half_width = max(lasting_steps(seasons.freq) * week // count, _LEAST_HALF_WIDTH)
    profile = slot_medians(values, slots, count)[slots]
    profile = slot_medians(values - running_median(values - profile, half_width), slots, count)[slots]
    values = values - profile
    values -= _robust_yearly_season(
        running_median(values, week // 2), design.columns[rows][:, design.term == YEARLY], week
    )
    level = running_median(values, half_width)
    variances = slot_variances(values - level, slots, count)
    squares = np.ones(len(series))
    squares[rows] = (values - level) ** 2 / variances[slots]
    moves, volatility = _level_shifts(level, half_width)
    shift_variance = np.zeros(len(series))
    steps = np.where(moves != 0, np.diff(level), 0.0)
    shift_variance[rows[0] + 1 : rows[-1] + 1] = _shift_variance(
        steps, moves, np.diff(rows), seasons.freq, week
    )
    level_shape = np.interp(np.arange(len(series)), rows[1:], volatility)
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
    variance = np.repeat(hidden * (_UNDATED_SHARE * steps**2 + nearby) / lengths, lengths)
    variance[np.cumsum(lengths) - 1] += np.maximum(steps**2, hidden * moves**2)
    return variance


def _robust_yearly_season(values: Floats, columns: Floats, lag: int) -> Floats:
    """The yearly season by robust regression on differences, in which a shift is only a few outliers."""
    if not columns.size or len(values) <= lag:
        return np.zeros(len(values))
    stride = max(lag // 3, 1)
    changes, slopes = (values[lag:] - values[:-lag])[::stride], (columns[lag:] - columns[:-lag])[::stride]
    coefficients: Array = np.zeros(columns.shape[1])
    for _ in range(_YEARLY_ITERATIONS):
        errors = changes - slopes @ coefficients
        weighted = slopes.T / (residual_sd(errors) ** 2 + errors**2 / _YEARLY_DOF)
        coefficients = np.linalg.solve(
            weighted @ slopes + _YEARLY_PRECISION * np.eye(len(coefficients)), weighted @ changes
        )
    return columns @ coefficients


def _level_shifts(level: Floats, half_width: int) -> tuple[Floats, Floats]:
    """A running median's move over `half_width` values where that is a shift, and its volatility.

    The volatility is the local variance of the moves, as a multiple of the usual one.
    """
    if len(level) < _LEAST_WINDOWS * half_width:
        return np.zeros(len(level) - 1), np.ones(len(level) - 1)
    padded = np.pad(level, (half_width // 2, half_width - half_width // 2 - 1), mode="edge")
    moves = padded[half_width:] - padded[:-half_width]
    usual = max(residual_sd(moves), _LEAST_USUAL_MOVE)
    limit = max(_SHIFT_SCORE * usual, _LEAST_SHIFT)
    volatility = uniform_filter1d(np.minimum(moves**2, limit**2), _VOLATILITY_WINDOWS * half_width) / usual**2
    return np.where(np.abs(moves) > limit, moves, 0.0), np.maximum(volatility, 1)
