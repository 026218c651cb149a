"""The transform between riders and the series that is fitted: a logarithm or a change of unit."""

from dataclasses import dataclass

import numpy as np

from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.statistics import median

# The cap on log riders, which keeps the upper end of a very wide interval finite.
_GREATEST_LOG = 50.0


@dataclass(frozen=True, eq=False)
class CountTransform:
    """The transform of a series, and how its noise varies.

    Attributes:
        logarithmic: Whether the series is the log of the riders.
        unit: Otherwise, the riders that make one unit of it.
        slot_variance: The usual variance in each slot of the week; empty if the noise is the same throughout.
    """

    logarithmic: bool
    unit: float
    slot_variance: Floats

    def series(self, counts: Floats) -> Floats:
        """The series of some counts: NaN where they are missing or zero."""
        riders = np.where(counts > 0, counts, np.nan)
        return np.log(riders) if self.logarithmic else riders / self.unit

    def riders(self, series: Floats) -> Floats:
        """The riders of some values of the series, never negative."""
        if self.logarithmic:
            return np.asarray(np.exp(np.minimum(series, _GREATEST_LOG)))
        return np.asarray(np.maximum(series * self.unit, 0))

    def log_jacobian(self, counts: Floats) -> float:
        """What to add to the log-likelihood of the series to get that of these counts."""
        return -float(np.log(counts).sum() if self.logarithmic else len(counts) * np.log(self.unit))

    def noise_shape(self, riders: Floats, slots: Ints) -> Floats:
        """The relative variance of the noise: that of the slot, or of a Poisson count if that is greater."""
        if not self.slot_variance.size:
            return np.ones(slots.shape)
        variance = self.slot_variance[slots]
        if self.logarithmic:
            variance = np.maximum(variance, 1 / np.fmax(riders, 1))
        return np.asarray(variance / median(self.slot_variance))
