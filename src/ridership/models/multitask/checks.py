"""Checks of the estimators' settings and inputs."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from ridership.runtime.arrays import Floats
from ridership.runtime.errors import InputError


def number(name: str, value: Any, least: float, *, strict: bool = False, infinite: bool = False) -> float:
    """A setting that is at least `least`, or above it if `strict`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        real = float(value)
        if (real > least if strict else real >= least) and (infinite or math.isfinite(real)):
            return real
    raise InputError(f"{name} is {value!r}. Give a number {'above' if strict else 'of at least'} {least:g}.")


def whole_number(name: str, value: Any, least: int) -> int:
    """A setting that counts something."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")


def floats(name: str, values: Any) -> Floats:
    """Numbers as an array, with NaN for what is missing."""
    if values is None or issparse(values):
        raise InputError(
            f"{name} is {'None' if values is None else 'sparse'}. Give a dense array of numbers."
        )
    if getattr(getattr(values, "dtype", None), "kind", None) in ("c", "M", "m"):
        raise InputError(f"{name} holds times or complex numbers. Turn them into real numbers first.")
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a dense array of numbers, with NaN for a gap: {error}") from None
    if np.isinf(array).any():
        raise InputError(f"{name} holds an infinite value. Mark a missing value with NaN.")
    return array


def column(name: str, values: Any, n_rows: int) -> Floats:
    """One number a row."""
    array = floats(name, values)
    if array.shape not in ((n_rows,), (n_rows, 1)):
        raise InputError(f"{name} has shape {array.shape}. Give one value for each of the {n_rows:,} rows.")
    return array.ravel()


def labels(task: Any, n_rows: int) -> "pd.Index[Any]":
    """One hashable label a row; None puts every row in task 0."""
    if task is None:
        return pd.Index(np.zeros(n_rows, dtype=np.int64))
    if isinstance(task, str) or not isinstance(task, Iterable) or len(getattr(task, "shape", [0])) != 1:
        raise InputError("task must be a flat sequence with one label a row, such as the station's id.")
    index: pd.Index[Any] = pd.Index(
        np.asarray(task) if hasattr(task, "shape") else list(task), tupleize_cols=False
    )
    if len(index) != n_rows:
        raise InputError(f"task has {len(index):,} labels. Give one for each of the {n_rows:,} rows.")
    if index.hasnans:
        raise InputError("task has a missing label. Drop those rows, or give them a label.")
    try:
        index.unique()
    except TypeError:
        raise InputError("task has a label that cannot be hashed. Use text, numbers or tuples.") from None
    return index
