"""Screening outliers and estimating the local noise scale, in short windows, before any switch is known."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from ridership.models.switching.least_squares import fit_lines
from ridership.models.switching.losses import OUTLIER_SCALES, truncated_sd
from ridership.models.switching.sample import LEAST_SCALE, SortedSample
from ridership.runtime.arrays import Bools, Floats, Ints

# Windows that cover each point, so that one of them is likely to miss a nearby switch; a rule of thumb.
_OVERLAP = 3
# Windows over which the local scale is smoothed by a running median; a rule of thumb.
_SPREAD_WINDOWS = 7
# A response with at most this many distinct values is discrete; a rule of thumb.
_FEW_VALUES = 10
# Points in a window at least, where the sample allows; a rule of thumb.
_USUAL_WIDTH = 15
# If under this share of the points pass, outliers would be the majority, so the screening is dropped.
_LEAST_KEPT = 0.5
# The quantile of absolute values that measures a window's spread; a rule of thumb.
_SCALE_QUANTILE = 0.65
# That quantile for a standard normal.
_NORMAL_QUANTILE = 0.935
# High leverage, in such spreads, for the first predictor and the others. A window is a slice of the first,
# which has no tails there. The odd digits avoid ties with the ratios of a regular grid.
_LEVERAGE_LIMITS = 2.37, 3.57
# Bounds on a local scale over the usual one, so that no stretch gets overwhelming weight; rules of thumb.
_SCALE_RATIO_BOUNDS = 0.2, 1e4
# The log ratio of scales that counts as real, times the root of the points behind it; a rule of thumb.
_CLEAR_DIFFERENCE = 3.5


@dataclass(frozen=True, eq=False)
class OutlierScreen:
    """The outliers and the noise scale that the windows show.

    Attributes:
        weights: 1 for a point that follows the line of some window around it, else 0.
        spread: The size of the noise around each point, relative to `scale`.
        scale: The usual size of the noise.
    """

    weights: Floats
    spread: Floats
    scale: float


def screen(sample: SortedSample) -> OutlierScreen:
    """Fit a robust line in each of several overlapping windows.

    A window is about one and a half shortest segments long. So every segment is the majority of some window,
    and a shorter burst of outliers is not.
    """
    n, q = len(sample), sample.n_coefficients
    width = min(n, max(3 * sample.min_size // 2, min(_USUAL_WIDTH, n // 2), 3 * q + 1))
    starts = np.linspace(0, n - width, 1 + -(-_OVERLAP * (n - width) // width)).round().astype(np.int64)
    members = starts[:, None] + np.arange(width)
    windows = sample.rows[members]
    low_leverage = _low_leverage(windows)
    discrete = len(np.unique(sample.rows[:, -1])) <= min(_FEW_VALUES, n // 5)
    residuals = _least_trimmed_squares(windows, low_leverage)
    for _ in range(2):
        scale, spread = _local_scales(residuals, q, discrete)
        inside = low_leverage & (np.abs(residuals) <= OUTLIER_SCALES * scale * spread[:, None])
        residuals = _residuals(windows, inside)
    scale, spread = _local_scales(residuals, q, discrete)
    weights = np.zeros(n)
    weights[members[low_leverage & (np.abs(residuals) <= OUTLIER_SCALES * scale * spread[:, None])]] = 1.0
    if weights.mean() < _LEAST_KEPT:
        weights[:] = 1.0
    # Where the noise jumps, too small a scale would fake a switch.
    spread = maximum_filter1d(spread, _OVERLAP)
    return OutlierScreen(weights, np.interp(np.arange(n), starts + (width - 1) / 2, spread), scale)


def _low_leverage(windows: Floats) -> Bools:
    """The points of each window whose predictors give them no great leverage there."""
    predictors = windows[:, :, 1:-1]
    distances = np.abs(predictors - _order_statistic(predictors, 0.5))
    usual = _order_statistic(distances, _SCALE_QUANTILE)
    limits = np.where(np.arange(predictors.shape[2]) == 0, *_LEVERAGE_LIMITS)
    return np.asarray(((distances <= limits * usual) | (usual == 0)).all(axis=2))


def _least_trimmed_squares(windows: Floats, low_leverage: Bools) -> Floats:
    """The residuals of least trimmed squares in each window, by concentration steps from three starts."""
    count, width, columns = windows.shape
    share = min((width + columns) / 2, width - 1) / width
    off_level = np.abs(windows[:, :, -1] - _order_statistic(windows[:, :, -1], 0.5))
    position = np.broadcast_to(np.arange(width, dtype=np.float64), (count, width))
    windows, usable = np.concatenate([windows] * 3), np.concatenate([low_leverage] * 3)
    sizes = np.where(usable, np.concatenate([off_level, position, -position]), np.inf)
    limit = _order_statistic(sizes, share)
    for _ in range(3):
        residuals = _residuals(windows, _at_most(sizes, limit) & usable)
        sizes = np.where(usable, np.abs(residuals), np.inf)
        limit = _order_statistic(sizes, share)
    best, least = residuals[:count], limit[:count]
    for start in (slice(count, 2 * count), slice(2 * count, None)):
        better = ~_at_most(least, limit[start]) | np.isinf(least)
        best, least = np.where(better, residuals[start], best), np.where(better, limit[start], least)
    return best


def _at_most(values: Floats, limit: Floats) -> Bools:
    """A comparison that rounding cannot tip, so that ties fall the same way in any units."""
    return values <= limit + 1e-3 * LEAST_SCALE


def _local_scales(residuals: Floats, n_coefficients: int, discrete: bool) -> tuple[float, Floats]:
    """The usual scale, and each window's relative to it: 1 unless its neighbourhood clearly differs.

    A `discrete` response has so few values that a window can show no noise at all.
    """
    width = residuals.shape[1]
    scale = truncated_sd(residuals.ravel())
    own = _order_statistic(np.abs(residuals), _SCALE_QUANTILE)[:, 0] / _NORMAL_QUANTILE
    ratio = np.log(
        (_order_statistic(own[_neighbours(len(own))], 0.5)[:, 0] / scale).clip(*_SCALE_RATIO_BOUNDS)
    )
    sampling_error = _CLEAR_DIFFERENCE / math.sqrt(width * _SPREAD_WINDOWS / _OVERLAP)
    spread = np.exp(ratio * (2 * (np.abs(ratio) / sampling_error - 1)).clip(0, 0 if discrete else 1))
    return scale * np.sqrt(width / max(width - 1.5 * n_coefficients, 1)), spread


@lru_cache(maxsize=128)
def _neighbours(count: int) -> Ints:
    """The windows around each, mirrored at the ends. SciPy's median filter is slow on so few."""
    return sliding_window_view(np.pad(np.arange(count), _SPREAD_WINDOWS // 2, "reflect"), _SPREAD_WINDOWS)


def _residuals(windows: Floats, used: Bools) -> Floats:
    count, width, columns = windows.shape
    edges: Ints = np.arange(count + 1) * width
    return fit_lines(windows.reshape(-1, columns), used.ravel().astype(np.float64), edges)[1].reshape(
        count, -1
    )


def _order_statistic(values: Floats, share: float) -> Floats:
    """The value with `share` of its window at or below it, keeping the axis."""
    rank = math.ceil(share * values.shape[1] - 1e-9) - 1
    return np.sort(values, axis=1)[:, rank : rank + 1]
