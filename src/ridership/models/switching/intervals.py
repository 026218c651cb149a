"""The point estimate and credible interval of a switch, from its posterior over positions."""

import numpy as np

from ridership.runtime.arrays import Floats, Ints

# A position is plausible with this share of the highest posterior probability; a convention.
_PLAUSIBLE = 0.05


def posterior(costs: Floats) -> Floats:
    """Probabilities from -2 log weights."""
    weights = np.exp(-0.5 * (costs - costs.min()))
    return np.asarray(weights / weights.sum())


def point_estimate(x: Floats, probabilities: Floats) -> int:
    """A place likelier than all others together, or else the plausible place nearest the posterior mean.

    The mean has the least squared error, but may fall between two peaks, or be moved off one by a faint tail.
    """
    most = probabilities.max()
    plausible = probabilities >= (most if most > 0.5 else _PLAUSIBLE * most)
    return int(np.where(plausible, np.abs(x - probabilities @ x), np.inf).argmin())


def equal_tailed_interval(probabilities: Floats, level: float) -> Ints:
    """The first and last place of an interval with equal tails."""
    places = np.searchsorted(np.cumsum(probabilities), [(1 - level) / 2, (1 + level) / 2])
    return np.minimum(places, len(probabilities) - 1)


def variance_inflation(autocorrelation: float, points: Floats) -> Floats:
    """How many times more a sum of so many points of AR(1) noise varies than one of independent noise."""
    rho, points = autocorrelation, np.maximum(points, 1)
    return np.asarray((1 + rho) / (1 - rho) - 2 * rho * (1 - rho**points) / (points * (1 - rho) ** 2))
