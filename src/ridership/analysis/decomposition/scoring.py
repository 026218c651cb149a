"""How unusual each count is."""

import numpy as np

from ridership.models.structural.robust_start import residual_sd, running_median, slot_variances
from ridership.runtime.arrays import Bools, Floats, Ints

# Anscombe's constant, which makes the square root of a small count nearly normal.
_OFFSET = 3 / 8


def score_counts(counts: Floats, expected: Floats, judged: Bools, slots: Ints, reach: int) -> Floats:
    """The deviation of each judged count in standard deviations, and NaN elsewhere; shape (T,).

    Deviations are of square roots, so that a zero has a finite score. Their scale is that of the slot, raised
    where the `reach` counts on either side are noisier than usual, and never under that of a Poisson count.
    """
    scores = np.full(len(counts), np.nan)
    if not judged.any():
        return scores
    root, slots = np.sqrt(expected[judged] + _OFFSET), slots[judged]
    relative = 2 * (np.sqrt(counts[judged] + _OFFSET) / root - 1)
    sd = np.sqrt(slot_variances(relative, slots, slots.max() + 1))[slots]
    sizes = np.abs(relative / sd)
    local = running_median(sizes, reach) * residual_sd(np.ones(1))
    scores[judged] = relative / np.maximum(sd * np.maximum(local, 1), 1 / root)
    return scores
