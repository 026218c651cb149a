"""The options of the decomposition."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ridership.models.structural.settings import ADAPTIVE, StructuralSettings

# Log-likelihood. Gains then halve at each step, so the fit ends far inside its own confidence region.
_TOLERANCE = 1.0


@dataclass(frozen=True, kw_only=True)
class DecompositionOptions:
    """The arguments of `ridership.decompose`, which documents them."""

    harmonics: int = ADAPTIVE.harmonics
    noise: Literal["student", "gaussian"] = "student"
    stochastic: Sequence[str] = tuple(ADAPTIVE.stochastic)
    max_level_variance: float | None = ADAPTIVE.max_level_variance
    split_events: bool = False
    calibrate: bool = False

    def settings(self) -> StructuralSettings:
        """The checked settings of each station's model."""
        return replace(
            ADAPTIVE,
            harmonics=self.harmonics,
            noise=self.noise,
            stochastic=self.stochastic,
            max_level_variance=self.max_level_variance,
            tol=_TOLERANCE,
        )
