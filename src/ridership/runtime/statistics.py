"""Small statistics that several layers share."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ridership.runtime.arrays import Array, Bools, Floats, Ints

# Standard deviations per median absolute deviation of a normal distribution: 1 / its upper quartile.
MAD_TO_SD = 1.4826


@overload
def robust_scale(values: ArrayLike, axis: None = None, *, about_zero: bool = False) -> float: ...
@overload
def robust_scale(values: ArrayLike, axis: int, *, about_zero: bool = False) -> Floats: ...
def robust_scale(values: ArrayLike, axis: int | None = None, *, about_zero: bool = False) -> float | Floats:
    """The median absolute deviation (MAD), scaled to estimate the standard deviation of normal values.

    NaN is ignored, and the scale of no values is NaN, without a warning.

    Args:
        values: Numbers of any shape.
        axis: The axis to reduce; None gives one float for all the values.
        about_zero: Whether to measure from zero, as suits residuals, and not from the median.
    """
    array = np.asarray(values, dtype=np.float64)
    if not about_zero:
        centre = known_median(array, axis)
        array = array - (centre if axis is None else np.expand_dims(centre, axis))
    scale = MAD_TO_SD * known_median(np.abs(array), axis)
    return float(scale) if axis is None else np.asarray(scale)


def median(values: Array) -> float:
    """`np.median` of a vector with no NaN, at a tenth of its overhead, for loops over stations."""
    ordered = values.copy()
    ordered.sort()
    return float(ordered.item((len(ordered) - 1) // 2) + ordered.item(len(ordered) // 2)) / 2


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """The starts and stops of the runs of True in a 1-D mask: run k is `mask[starts[k]:stops[k]]`."""
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges[::2], edges[1::2]


def known_median(values: Array, axis: int | None = None) -> Floats:
    """The median of the values that are not NaN, or NaN. `np.nanmedian` is far slower, and warns."""
    ordered = np.sort(values, axis=axis)  # NaN sorts last.
    if ordered.ndim == 1:
        known = ordered[: ordered.searchsorted(np.nan)]
        return np.asarray(
            (known[(len(known) - 1) // 2] + known[len(known) // 2]) / 2 if len(known) else np.nan
        )
    if not ordered.size:
        return np.asarray(ordered.sum(axis=axis) * np.nan)
    count = (~np.isnan(ordered)).sum(axis=axis, keepdims=True)
    middle = np.take_along_axis(ordered, np.concatenate([count - 1, count], axis) // 2, axis)
    return np.asarray(middle.sum(axis=axis) / 2)


def known_mean(values: Floats) -> Floats:
    """The mean of each column's known values; NaN if it has none."""
    known = (~np.isnan(values)).sum(axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(known > 0, known, np.nan))


def factor_of(logs: Any) -> Any:
    """The exponential, capped so that the upper end of an uninformative interval stays finite."""
    return np.exp(np.minimum(logs, 20))
