"""Losses of standardised residuals z, as -2 log density, with the weights that minimise them."""

from collections.abc import Callable

import numpy as np

from ridership.models.switching.sample import LEAST_SCALE
from ridership.runtime.arrays import Floats

Loss = Callable[[Floats], tuple[Floats, Floats]]

OUTLYING = 3.0
_TAIL = 0.035


def contaminated(z: Floats) -> tuple[Floats, Floats]:
    """Normal noise plus a very long tail: least squares within about three scales, hardly a pull beyond."""
    squares = z * z
    core, tail = np.exp(-0.5 * np.minimum(squares, 200.0)), _TAIL / np.sqrt(1 + squares)
    density = core + tail
    return -2 * np.log(density), (core + tail / (1 + squares)) / density


def normal(z: Floats) -> tuple[Floats, Floats]:
    """Least squares."""
    return z * z, np.ones_like(z)


def laplace(z: Floats) -> tuple[Floats, Floats]:
    """Least absolute deviations."""
    sizes = np.abs(z)
    return 2 * sizes, 1 / np.maximum(sizes, 1e-6)


def cauchy(z: Floats) -> tuple[Floats, Floats]:
    """Student's t with one degree of freedom."""
    return 2 * np.log1p(z * z), 2 / (1 + z * z)


def truncated_sd(residuals: Floats) -> float:
    """The standard deviation of the bulk of the residuals."""
    sizes = np.sort(np.abs(residuals))
    scale = sizes[len(sizes) // 2] / 0.6745
    if scale < 1e-3 * sizes[int(0.8 * len(sizes))] or scale < LEAST_SCALE:  # Whole numbers, mostly equal.
        scale = sizes[int(0.9 * len(sizes))] / 1.645
    if scale < LEAST_SCALE:
        return LEAST_SCALE
    # The median is imprecise and swollen by outliers: follow it with the spread of what it lets in.
    for _ in range(2):
        inside = sizes[: np.searchsorted(sizes, OUTLYING * scale, side="right")]
        scale = np.sqrt(inside @ inside / len(inside) / 0.973)
    return max(float(scale), LEAST_SCALE)
