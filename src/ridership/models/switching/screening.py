"""Outliers and the size of the noise, judged in short windows before any switch is known."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ridership.models.switching.least_squares import fit_lines
from ridership.models.switching.losses import OUTLYING, truncated_sd
from ridership.models.switching.sample import LEAST_SCALE, SortedSample
from ridership.runtime.arrays import Bools, Floats, Ints

_OVERLAP = 3
_SPREAD_WINDOWS = 7
_FEW_VALUES = 10


@dataclass(frozen=True, eq=False)
class OutlierScreen:
    """What the windows show.

    Attributes:
        weights: 1 for a point that follows the line of some window around it, else 0.
        spread: The size of the noise around each point, relative to `scale`.
        scale: The usual size of the noise.
    """

    weights: Floats
    spread: Floats
    scale: float


def screen(sample: SortedSample) -> OutlierScreen:
    """Fit a resistant line in overlapping windows.

    A window is about one and a half shortest segments, so a segment rules some window and a burst does not.
    """
    n, q = len(sample), sample.n_coefficients
    width = min(n, max(3 * sample.min_size // 2, min(15, n // 2), 3 * q + 1))
    starts = np.linspace(0, n - width, 1 + -(-_OVERLAP * (n - width) // width)).round().astype(np.int64)
    members = starts[:, None] + np.arange(width)
    windows = sample.rows[members]
    near = _near_the_rest(windows)
    coarse = len(np.unique(sample.rows[:, -1])) <= min(_FEW_VALUES, n // 5)
    residuals = _trimmed_fit(windows, near)
    for _ in range(2):
        scale, spread = _noise(residuals, q, coarse)
        inside = near & (np.abs(residuals) <= OUTLYING * scale * spread[:, None])
        residuals = _residuals(windows, inside)
    scale, spread = _noise(residuals, q, coarse)
    weights = np.zeros(n)
    weights[members[near & (np.abs(residuals) <= OUTLYING * scale * spread[:, None])]] = 1.0
    if weights.mean() < 0.5:
        weights[:] = 1.0
    spread = maximum_filter1d(
        spread, _OVERLAP
    )  # Where the noise jumps, too small a size would fake a switch.
    return OutlierScreen(weights, np.interp(np.arange(n), starts + (width - 1) / 2, spread), scale)


def _near_the_rest(windows: Floats) -> Bools:
    """The points of each window whose predictors give them no great leverage there."""
    predictors = windows[:, :, 1:-1]
    distances = np.abs(predictors - _order_statistic(predictors, 0.5))
    usual = _order_statistic(distances, 0.65)
    # A window is a slice of the first predictor, so there it has no tails. Odd limits miss a grid's ratios.
    limits = np.where(np.arange(predictors.shape[2]) == 0, 2.37, 3.57)
    return np.asarray(((distances <= limits * usual) | (usual == 0)).all(axis=2))


def _trimmed_fit(windows: Floats, near: Bools) -> Floats:
    """The residuals of least trimmed squares in each window, by concentration steps from three starts."""
    count, width, columns = windows.shape
    share = min((width + columns) / 2, width - 1) / width
    off_level = np.abs(windows[:, :, -1] - _order_statistic(windows[:, :, -1], 0.5))
    position = np.broadcast_to(np.arange(width, dtype=np.float64), (count, width))
    best, least = np.zeros((count, width)), np.full(count, np.inf)
    for sizes in (off_level, position, -position):
        sizes = np.where(near, sizes, np.inf)
        limit = _order_statistic(sizes, share)
        for _ in range(3):
            residuals = _residuals(windows, _at_most(sizes, limit) & near)
            sizes = np.where(near, np.abs(residuals), np.inf)
            limit = _order_statistic(sizes, share)
        better = ~_at_most(least, limit[:, 0]) | np.isinf(least)
        best[better], least[better] = residuals[better], limit[better, 0]
    return best


def _at_most(values: Floats, limit: Floats) -> Bools:
    """A comparison that rounding cannot tip, so that ties fall the same way in any units."""
    return values <= limit + 1e-3 * LEAST_SCALE


def _noise(residuals: Floats, n_coefficients: int, coarse: bool) -> tuple[float, Floats]:
    """The usual scale, and each window's relative to it: 1 unless its neighbourhood clearly differs.

    A `coarse` response has so few values that a window can show no noise at all.
    """
    width = residuals.shape[1]
    scale = truncated_sd(residuals.ravel())
    own = _order_statistic(np.abs(residuals), 0.65)[:, 0] / 0.935
    ratio = np.log(np.clip(median_filter(own, _SPREAD_WINDOWS, mode="mirror") / scale, 0.2, 1e4))
    chance = 3.5 / np.sqrt(width * _SPREAD_WINDOWS / _OVERLAP)
    spread = np.exp(ratio * np.clip(2 * (np.abs(ratio) / chance - 1), 0, 0 if coarse else 1))
    return scale * np.sqrt(width / max(width - 1.5 * n_coefficients, 1)), spread


def _residuals(windows: Floats, used: Bools) -> Floats:
    count, width, columns = windows.shape
    edges: Ints = np.arange(count + 1) * width
    return fit_lines(windows.reshape(-1, columns), used.ravel().astype(np.float64), edges)[1].reshape(
        count, -1
    )


def _order_statistic(values: Floats, share: float) -> Floats:
    """The value with `share` of its window at or below it, keeping the axis."""
    rank = int(np.ceil(share * values.shape[1] - 1e-9)) - 1
    return np.sort(values, axis=1)[:, rank : rank + 1]
