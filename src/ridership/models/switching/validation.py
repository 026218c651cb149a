"""Checks of the estimator's inputs."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from ridership.runtime.arrays import Floats
from ridership.runtime.errors import InputError

# The largest magnitude accepted, so that sums of squares cannot overflow.
_LARGEST = 1e100


def as_predictors(X: Any) -> Floats:
    """X as floats of shape (points, predictors); a single predictor may come as a vector."""
    values = _floats(X, "X")
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.shape[1]:
        raise InputError(f"X has shape {values.shape}. Give a row a point and a column a predictor.")
    return values


def as_response(y: Any, points: int) -> Floats:
    """y as floats of shape (points,)."""
    values = _floats(y, "y")
    if values.shape not in ((points,), (points, 1)):
        raise InputError(f"y has shape {values.shape} and X has {points} rows. Give one value of y a row.")
    return values.ravel()


def column_names(X: Any) -> list[str] | None:
    """The names of a frame's columns, when all are text."""
    names = list(getattr(X, "columns", []))
    return names if names and all(isinstance(name, str) for name in names) else None


def _floats(values: Any, name: str) -> Floats:
    if values is None or issparse(values):
        raise InputError(
            f"{name} is {'missing' if values is None else 'sparse'}. Give a dense array of numbers."
        )
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mMc":
            raise TypeError
        floats = np.array(
            np.where(pd.isna(array), np.nan, array) if array.dtype == object else array, np.float64
        )
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is not all real numbers. Turn dates and text into numbers, or use ridership.find_breaks."
        ) from None
    if (np.abs(floats) > _LARGEST).any():
        raise InputError(f"{name} has infinite or enormous values. Mark a missing value with NaN.")
    return floats
