"""What to fit: the settings of a structural model, and its regressors."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Literal

import numpy as np

from ridership.runtime.arrays import Floats
from ridership.runtime.errors import InputError
from ridership.runtime.statistics import runs

STOCHASTIC = ("level", "daily", "weekly", "yearly", "events")


@dataclass(frozen=True, kw_only=True)
class StructuralSettings:
    """The settings of `StructuralModel`, which documents them. The defaults are the paper's final model."""

    harmonics: int = 6
    yearly_period: float = 365.25
    noise: str = "gaussian"
    model: str = "multiplicative"
    stochastic: Collection[str] = ("level", "events")
    drift: bool = True
    max_level_variance: float | None = 3e-7
    adaptive: bool = False
    method: str = "newton"
    max_iter: int = 200
    tol: float = 1e-4
    # The prior standard deviation of the first harmonic, even where every month was seen twice.
    season_sd: float | None = None

    def __post_init__(self) -> None:
        for name, known in {
            "noise": ("gaussian", "student"),
            "model": ("multiplicative", "additive"),
            "method": ("newton", "em"),
            "drift": (True, False),
            "adaptive": (True, False),
        }.items():
            self._require(name, getattr(self, name) in known, " or ".join(map(repr, known)), known)
        for name, least in {"harmonics": 0, "max_iter": 1}.items():
            value = getattr(self, name)
            self._require(
                name, isinstance(value, Integral) and int(value) >= least, f"a whole number from {least}"
            )
        self._require("yearly_period", _at_least(self.yearly_period, 2), "the days in a year, such as 365.25")
        self._require("tol", _at_least(self.tol, 0), "a number from 0")
        bound = self.max_level_variance
        self._require("max_level_variance", bound is None or _at_least(bound, 0), "a number from 0, or None")
        named = isinstance(self.stochastic, Collection) and all(
            part in STOCHASTIC for part in self.stochastic
        )
        self._require("stochastic", named, f"a list of any of {', '.join(STOCHASTIC)}", STOCHASTIC)

    def _require(self, name: str, holds: bool, remedy: str, choices: Collection[object] = ()) -> None:
        if not holds:
            raise InputError(
                f"{name} is {getattr(self, name)!r}. Give {remedy}.", option=name, choices=choices
            )

    @property
    def logarithmic(self) -> bool:
        """Whether the components add up to the log of the count."""
        return self.model == "multiplicative"


def _at_least(value: object, least: float) -> bool:
    return isinstance(value, Real) and least <= float(value) < np.inf


# For counts whose shocks nobody has listed, such as a whole network through a pandemic.
ADAPTIVE = StructuralSettings(
    noise="student", stochastic=("level", "weekly", "events"), max_level_variance=None, adaptive=True, tol=0.1
)


@dataclass(frozen=True, eq=False)
class Regressor:
    """Something known at each time that moves the counts.

    Attributes:
        values: Finite, shape (T,). For an event or a holiday, the share of each period that it covers.
        kind: Only the effect of an `event` may follow a random walk.
    """

    values: Floats
    kind: Literal["event", "holiday", "covariate"] = "event"

    @cached_property
    def key(self) -> bytes:
        """Its values, by which another fit's regressor is known to be the same."""
        return self.values.astype(float).tobytes()

    @cached_property
    def longest_run(self) -> int:
        """The most times in a row at which it is not zero."""
        starts, stops = runs(self.values != 0)
        return int((stops - starts).max(initial=0))
