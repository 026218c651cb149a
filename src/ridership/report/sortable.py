"""Figures and dates that keep their value once written, so that a table sorts alike in every language."""

import math
from collections.abc import Callable
from datetime import date
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

F = TypeVar("F", bound=Callable[..., str])
_TIMES, _NUMBERS = (date, np.datetime64), (float, int, np.number)


class Written(str):
    """Text, with the number or time that it stands for."""

    __slots__ = ("value",)
    value: Any


def written(text: str, value: Any) -> str:
    """Text that sorts by a number or a time."""
    kept = Written(text)
    kept.value = value
    return kept


def keeps_value(write: F) -> F:
    """Make what a function writes sort by its first argument."""

    @wraps(write)
    def keeping(value: Any, *args: Any, **options: Any) -> str:
        kept = Written(write(value, *args, **options))
        kept.value = value
        return kept

    keeping.bare = write  # type: ignore[attr-defined]
    return cast(F, keeping)


def bare(write: F) -> F:
    """A writer without `keeps_value`, which is wasted on a part of a text. A page has 100,000 of them."""
    return getattr(write, "bare", write)


def order_of(text: str) -> float | None:
    """The number to sort a text by, in few digits; None for plain words and for what is unknown."""
    if (value := getattr(text, "value", None)) is None:
        return None
    if not isinstance(value, _NUMBERS):
        return pd.Timestamp(value).timestamp() if isinstance(value, _TIMES) and pd.notna(value) else None
    if not math.isfinite(value):
        return None
    number = float(value)
    return round(number) if abs(number) >= 1e5 or number.is_integer() else float(f"{number:.6g}")
