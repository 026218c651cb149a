"""Maximum likelihood for the variances, by Newton steps or by EM, with Gaussian or Student noise."""

import math
from dataclasses import dataclass

import numpy as np

from ridership.models.structural.state_space import DisturbanceSmoother, KalmanFilter, StateSpaceModel
from ridership.runtime.arrays import Floats

# Degrees of freedom of Student noise: few enough to ignore an outage, enough to keep a finite variance.
STUDENT_DOF = 4.0
# The trust region of a variance's relative change: at most 20 times smaller or 10 times larger. Rules of
# thumb.
_LEAST_STEP, _GREATEST_STEP = -0.95, 9.0
# Trials of the backtracking line search; a rule of thumb.
_HALVINGS = 8
# The factor on a variance when looking for a second maximum at zero; a rule of thumb.
_NEXT_TO_ZERO = 1e-3
# Added to the information's diagonal, so that a variance which the data do not identify stays where it is.
_DAMPING = 1e-6


@dataclass(frozen=True, eq=False)
class VarianceSearch:
    """Starting values, bounds and stopping rule for the variances.

    Attributes:
        start: The variances, shape (groups,).
        least: Their lower bounds.
        greatest: Their upper bounds.
        weights: The first weight of each time for Student noise, shape (T,); None for Gaussian noise.
        method: `newton` or `em`.
        max_iter: The most iterations.
        tol: The gain in log-likelihood under which an iteration is the last.
    """

    start: Floats
    least: Floats
    greatest: Floats
    weights: Floats | None
    method: str
    max_iter: int
    tol: float


@dataclass(frozen=True, eq=False)
class VarianceFit:
    """The estimated variances. `path` holds the log-likelihood at the start and after each iteration."""

    variances: Floats
    weights: Floats
    path: list[float]
    converged: bool


def student_weights(squares: Floats) -> Floats:
    """The expected precision of Student noise, given its standardised squares."""
    return (STUDENT_DOF + 1) / (STUDENT_DOF + squares)


def student_bound_term(weights: Floats) -> float:
    """The term that turns the weighted Gaussian log-likelihood into a lower bound on the Student one."""
    half, shape = STUDENT_DOF / 2, (STUDENT_DOF + 1) / 2
    each = half * math.log(half) - math.lgamma(half) + math.lgamma(shape) + shape * (1 - math.log(shape))
    return float(each * len(weights) + half * (np.log(weights) - weights).sum())


def maximise_likelihood(system: StateSpaceModel, search: VarianceSearch) -> VarianceFit:
    """Maximise the likelihood over the variances. Student noise adds a variational update of weights."""
    robust = search.weights is not None

    def objective(filtered: KalmanFilter) -> float:
        return filtered.log_likelihood + (student_bound_term(filtered.weights[system.seen]) if robust else 0)

    weights = np.ones(len(system.seen)) if search.weights is None else search.weights
    current = KalmanFilter(system, np.clip(search.start, search.least, search.greatest), weights)
    path, converged = [objective(current)], False
    while not converged and len(path) <= search.max_iter:
        scores = DisturbanceSmoother(current)
        step = _em_step(scores) if search.method == "em" else _newton_step(scores, search)
        if robust:
            weights = np.where(system.seen, student_weights(scores.noise_squares()), 1.0)
        for halving in range(_HALVINGS):
            variances = np.clip(current.variances * (1 + step / 2**halving), search.least, search.greatest)
            if objective(trial := KalmanFilter(system, variances, weights)) >= path[-1]:
                current = trial
                break
        path.append(objective(current))
        converged = path[-1] - path[-2] < search.tol
        if converged and not robust and (fixed := _try_zero_variances(current, search)):
            current, path[-1], converged = fixed, fixed.log_likelihood, False
    return VarianceFit(current.variances, current.weights, path, converged)


def _try_zero_variances(current: KalmanFilter, search: VarianceSearch) -> KalmanFilter | None:
    """A better fit with one variance next to zero, where the likelihood often has a second maximum."""
    for group in np.flatnonzero(current.variances[:-1] * _NEXT_TO_ZERO > search.least[:-1]):
        variances = current.variances.copy()
        variances[group] *= _NEXT_TO_ZERO
        trial = KalmanFilter(current.system, variances, current.weights)
        if trial.log_likelihood > current.log_likelihood + search.tol:
            return trial
    return None


def _em_step(scores: DisturbanceSmoother) -> Floats:
    """The relative change that sets each variance to the mean expected square of its disturbances."""
    system = scores.filtered.system
    n_disturbances = np.count_nonzero(system.shape, axis=0)
    n_disturbances[-1] = system.seen.sum()
    return np.asarray(2 * scores.gradient() / (n_disturbances @ system.membership))


def _newton_step(scores: DisturbanceSmoother, search: VarianceSearch) -> Floats:
    """The relative change of each variance by the average-information method, within its bounds."""
    gradient, variances = scores.gradient(), scores.filtered.variances
    # The added diagonal makes the step exact for one variance that must shrink, where Newton's overshoots.
    curvature = scores.curvature() + np.diag(np.maximum(-gradient, 0) + _DAMPING)
    least = np.maximum(search.least / variances - 1, _LEAST_STEP)
    greatest = np.minimum(search.greatest / variances - 1, _GREATEST_STEP)
    step = np.zeros(len(gradient))
    free = np.where(gradient > 0, greatest > 0, least < 0)
    while free.any():
        free_gradient = gradient[free] - curvature[free] @ np.where(free, 0, step)
        step[free] = np.linalg.solve(curvature[free][:, free], free_gradient)
        outside = (step < least) | (step > greatest)
        if not outside.any():
            break
        step, free = np.clip(step, least, greatest), free & ~outside
    if gradient @ step <= 0:  # Clipping turned the step downhill.
        step = np.clip(gradient / curvature.diagonal(), least, greatest)
    return step
