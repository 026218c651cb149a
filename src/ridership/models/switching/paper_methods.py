"""The algorithms of Lu and Chang: EM and fuzzy classification, with normal, Laplace or Cauchy noise."""

from dataclasses import dataclass

import numpy as np

from ridership.models.switching import losses
from ridership.models.switching.least_squares import fit_line
from ridership.models.switching.memberships import best_edges, fuzzy_memberships, likelihood_memberships
from ridership.models.switching.sample import LEAST_SCALE, SortedSample
from ridership.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class PaperMethod:
    """One algorithm: its noise, and whether memberships are fuzzy or probabilities."""

    loss: losses.Loss
    fuzzy: bool


METHODS = {
    "eml": PaperMethod(losses.laplace, fuzzy=False),
    "fcl": PaperMethod(losses.laplace, fuzzy=True),
    "emn": PaperMethod(losses.normal, fuzzy=False),
    "fcn": PaperMethod(losses.normal, fuzzy=True),
    "fct": PaperMethod(losses.cauchy, fuzzy=True),
}


@dataclass(frozen=True, eq=False)
class PaperMethodFit:
    """The switch points of largest weight, the lines (segments, q), and how the iteration ended."""

    edges: Ints
    lines: Floats
    n_iter: int
    converged: bool


def fit_paper_method(
    sample: SortedSample, segments: int, method: PaperMethod, *, fuzziness: float, tol: float, max_iter: int
) -> PaperMethodFit:
    """Alternate between lines and memberships, from equal weights on all sets of switch points."""
    costs = np.zeros((segments, len(sample)))
    memberships, weights = likelihood_memberships(sample, costs), np.ones_like(costs)
    lines, n_iter, converged = np.full((segments, sample.n_coefficients), np.inf), 0, False
    while n_iter < max_iter and not converged:
        shares = memberships**fuzziness if method.fuzzy else memberships
        fits = [fit_line(sample.rows, row) for row in shares * weights]
        new_lines, residuals = (np.array(part) for part in zip(*fits, strict=True))
        scales = _scales(method, residuals, shares, weights)
        point_losses, weights = method.loss(residuals / scales)
        if method.fuzzy:
            costs = np.abs(residuals) ** (2 if method.loss is losses.normal else 1) + LEAST_SCALE**2
            memberships = fuzzy_memberships(sample, costs, 1 / (fuzziness - 1))
        else:
            costs = point_losses / 2 + np.log(scales)
            memberships = likelihood_memberships(sample, costs)
        converged = bool(np.abs(new_lines - lines).max() < tol)
        lines, n_iter = new_lines, n_iter + 1
    return PaperMethodFit(best_edges(sample, costs), lines, n_iter, converged)


def _scales(method: PaperMethod, residuals: Floats, shares: Floats, weights: Floats) -> Floats:
    """The scale of each segment's noise, shape (segments, 1)."""
    if method.loss is losses.laplace:
        scales = np.average(np.abs(residuals), axis=1, weights=shares)
    else:
        scales = np.sqrt(np.average(weights * residuals**2, axis=1, weights=shares))
    return np.asarray(np.maximum(scales, LEAST_SCALE)[:, None])
