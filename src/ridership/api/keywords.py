"""The keywords that every analysis takes, and their one description."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, Literal, TypeVar

from ridership.data.reading import read

F = TypeVar("F", bound=Callable[..., Any])
Keywords = Mapping[str, Any]
Names = str | Sequence[str] | None
Date = str | date | None
Conditions = str | Sequence[str] | Mapping[str, Any] | None
Duplicates = Literal["auto", "sum", "first", "last", "max", "mean", "error"] | None
Absent = Literal["gap", "zero"] | None
DateOrder = Literal["dmy", "mdy", "ymd"] | None
DecimalMark = Literal[".", ","] | None

READING = tuple(inspect.signature(read).parameters)[1:]
_CONTEXT = """\
    country: The ISO code of the country whose holidays and weekend apply, such as `US`.
    subdivision: Its state or region, such as `IL`.
    events: A file or frame with the columns `name`, `start`, `end` and optionally `station`.
    covariates: A file or frame of variables by time, station or both, or a list of them.
    stations: A file or frame of names, coordinates and attributes, or a GTFS feed as a zip or a folder.
    level: The coverage of intervals.
    seed: The seed of every random choice.
    jobs: How many local cores to use; by default all.
    scheduler: The address of a Dask scheduler to send the work to.
"""


def with_shared_keywords(function: F) -> F:
    """Complete a docstring's `Args` with the keywords of the context, and with those of `read`."""
    if function.__doc__ and read.__doc__:  # Python's -OO strips them.
        reading = inspect.cleandoc(read.__doc__)
        shared = _CONTEXT + reading[reading.index(f"    {READING[0]}:") : reading.index("\nReturns:")]
        function.__doc__ = inspect.cleandoc(function.__doc__).replace("\nReturns:", f"{shared}\nReturns:")
    return function


def reading_options(keywords: Keywords) -> dict[str, Any]:
    """The arguments of `read` that were given."""
    return {name: keywords[name] for name in READING if keywords[name] is not None}


def options_from(kind: type[Any], keywords: Keywords) -> Any:
    """An analysis's options, from the keywords of the same names."""
    return kind(**{name: keywords[name] for name in inspect.signature(kind).parameters if name in keywords})
