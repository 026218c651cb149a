"""The logistic gate: each segment's prior probability over time (the paper's kappa), and its M-step."""

import numpy as np
import scipy

from ridership.models.mixture.fast_math import MIN_EXPONENT, exp_of_negative, log_of_positive
from ridership.runtime.arrays import Floats
from ridership.runtime.compiled import VECTORISE, kernel

# The trust region of a Newton step: in log-odds at the crossing, and as a share of the slope. Rules of thumb.
_LONGEST_STEP = np.array([4.0, 0.75])
# Trials of the backtracking line search; a rule of thumb. If all fail, the gate stays as it is.
_HALVINGS = 6
# A predicted gain in log-likelihood that is not worth a line search.
_NEGLIGIBLE_GAIN = 1e-9


@kernel(fastmath=VECTORISE)
def _fill_log_gate(slopes: Floats, crossings: Floats, clock: Floats, top: Floats, out: Floats) -> None:
    for k in range(len(out)):
        for t in range(len(clock)):
            out[k, 0, t], top[0, t], top[1, t] = 0.0, 0.0, 0.0
        for s in range(1, out.shape[1]):
            slope, crossing = slopes[k, s - 1], crossings[k, s - 1]
            for t in range(len(clock)):
                out[k, s, t] = out[k, s - 1, t] + slope * (clock[t] - crossing)
                top[0, t] = max(top[0, t], out[k, s, t])
        for s in range(out.shape[1]):
            for t in range(len(clock)):
                top[1, t] += exp_of_negative(out[k, s, t] - top[0, t])
        for t in range(len(clock)):
            top[1, t] = top[0, t] + log_of_positive(top[1, t])
        for s in range(out.shape[1]):
            for t in range(len(clock)):
                out[k, s, t] -= top[1, t]


def log_gate(slopes: Floats, crossings: Floats, clock: Floats) -> Floats:
    """The log prior of each segment at each time, shape (K,S,T)."""
    out = np.empty((len(slopes), slopes.shape[1] + 1, len(clock)))
    slopes, crossings = np.ascontiguousarray(slopes), np.ascontiguousarray(crossings)
    _fill_log_gate(slopes, crossings, clock, np.empty((2, len(clock))), out)
    return out


def change_points(slopes: Floats, crossings: Floats) -> Floats:
    """Where the likeliest segment changes, shape (K,S-1). One that is never likeliest has no length."""
    if not crossings.size:
        return crossings.copy()
    pooled = [
        scipy.optimize.isotonic_regression(row, weights=slope).x
        for row, slope in zip(crossings, slopes, strict=True)
    ]
    return np.asarray(np.clip(pooled, 0, 1))


def update_gate(
    slopes: Floats, crossings: Floats, counts: Floats, clock: Floats, bounds: tuple[float, float]
) -> tuple[Floats, Floats]:
    """One Newton step on each cluster's gate, given responsibilities summed over stations (K,S,T).

    Slopes stay within `bounds`, and a step is halved until it gains, so EM remains monotone.
    """
    if not slopes.size:
        return slopes, crossings
    current = log_gate(slopes, crossings, clock)
    current_value = np.einsum("kst,kst->k", counts, current)
    shift, stretch, predicted_gain = _newton_step(slopes, crossings, counts, clock, current, bounds)
    slopes, crossings = slopes.copy(), crossings.copy()
    pending = np.flatnonzero(predicted_gain > _NEGLIGIBLE_GAIN)
    for size in 0.5 ** np.arange(_HALVINGS):
        if not pending.size:
            break
        new_slopes = np.clip(slopes[pending] * (1 + size * stretch[pending]), *bounds)
        new_crossings = crossings[pending] - size * shift[pending] / new_slopes
        value = np.einsum("kst,kst->k", counts[pending], log_gate(new_slopes, new_crossings, clock))
        improved = value >= current_value[pending]
        slopes[pending[improved]] = new_slopes[improved]
        crossings[pending[improved]] = new_crossings[improved]
        pending = pending[~improved]
    return slopes, crossings


@kernel(fastmath=VECTORISE)
def _add_derivatives(
    slopes: Floats,
    crossings: Floats,
    counts: Floats,
    clock: Floats,
    log_prior: Floats,
    later: Floats,
    gradient: Floats,
    hessian: Floats,
) -> None:
    """Derivatives in each gate's shift and stretch: `gradient` (K,S-1,2) and `hessian` (K,S-1,2,S-1,2)."""
    n_gates = slopes.shape[1]
    for k in range(len(counts)):
        for t in range(len(clock)):
            total, prior = 0.0, 0.0
            for s in range(n_gates + 1):
                total += counts[k, s, t]
            found = 0.0
            for j in range(n_gates - 1, -1, -1):
                if log_prior[k, j + 1, t] > MIN_EXPONENT:
                    prior += exp_of_negative(log_prior[k, j + 1, t])
                found += counts[k, j + 1, t]
                odds = slopes[k, j] * (clock[t] - crossings[k, j])
                later[0, j], later[1, j] = prior, odds
                gradient[k, j, 0] += found - total * prior
                gradient[k, j, 1] += (found - total * prior) * odds
                for other in range(j, n_gates if 0 < prior < 1 - 1e-12 else j):
                    covariance = total * later[0, other] * (1 - prior) * (0.5 if other == j else 1.0)
                    hessian[k, j, 0, other, 0] += covariance
                    hessian[k, j, 0, other, 1] += covariance * later[1, other]
                    hessian[k, j, 1, other, 0] += covariance * odds
                    hessian[k, j, 1, other, 1] += covariance * odds * later[1, other]


def _newton_step(
    slopes: Floats,
    crossings: Floats,
    counts: Floats,
    clock: Floats,
    log_prior: Floats,
    bounds: tuple[float, float],
) -> tuple[Floats, Floats, Floats]:
    """The shift and stretch of each gate's log-odds (K,S-1), and the predicted gain (K,)."""
    clusters, n_gates = slopes.shape
    gradient, half = np.zeros((clusters, n_gates, 2)), np.zeros((clusters, n_gates, 2, n_gates, 2))
    slopes, crossings = np.ascontiguousarray(slopes), np.ascontiguousarray(crossings)
    _add_derivatives(slopes, crossings, counts, clock, log_prior, np.empty((2, n_gates)), gradient, half)
    free = np.ones(gradient.shape)
    free[..., 1] = np.where(gradient[..., 1] < 0, slopes > bounds[0], slopes < bounds[1])
    # Damping by the gradient bounds the step where the gate is saturated and the Hessian vanishes.
    damping = (np.abs(gradient) * free / _LONGEST_STEP).reshape(clusters, -1) / 4 + 1e-9
    free_flat, upper = free.reshape(clusters, -1), half.reshape(clusters, 2 * n_gates, 2 * n_gates)
    hessian = (upper + upper.mT) * free_flat[:, None] * free_flat[:, :, None]
    hessian += damping[:, None] * np.eye(2 * n_gates)
    free_gradient = gradient.reshape(clusters, -1) * free_flat
    step = np.asarray(np.linalg.solve(hessian, free_gradient[..., None]), np.float64).reshape(
        clusters, n_gates, 2
    )
    step[..., 1] = np.maximum(step[..., 1], -_LONGEST_STEP[1])
    return step[..., 0], step[..., 1], (step * gradient).sum(axis=(1, 2))
