"""Small statistics that several layers share."""

import warnings
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ridership.runtime.arrays import Bools, Floats, Ints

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
        centre = _median(array, axis)
        array = array - (centre if axis is None else np.expand_dims(centre, axis))
    scale = MAD_TO_SD * _median(np.abs(array), axis)
    return float(scale) if axis is None else np.asarray(scale)


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """The starts and stops of the runs of True in a 1-D mask: run k is `mask[starts[k]:stops[k]]`."""
    edges = np.flatnonzero(np.diff(np.asarray(mask, dtype=bool), prepend=False, append=False))
    return edges[::2], edges[1::2]


def _median(values: Floats, axis: int | None) -> Floats:
    if values.size and not np.isnan(values).any():  # np.median is much faster along an axis.
        return np.asarray(np.median(values, axis=axis))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # About slices with no value.
        return np.asarray(np.nanmedian(values, axis=axis))
