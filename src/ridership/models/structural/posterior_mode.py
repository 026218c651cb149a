"""The posterior mode of a state-space model with a negative binomial observation.

It is found by iterating the Gaussian approximation (Durbin and Koopman 2012, chapter 10): at a mean m, a
count y acts as the value log m + (y - m) / m, with the variance 1 / m + dispersion.
"""

import numpy as np

from ridership.models.structural.estimation import VarianceFit
from ridership.models.structural.smoothing import StateSmoother
from ridership.models.structural.state_space import KalmanFilter, StateSpaceModel
from ridership.runtime.arrays import Floats

_LEVEL_STEP, _LEVEL_GAIN = 10.0, 2.0  # A stop's level variance is raised by this factor for this likelihood.
DISPERSION_WEIGHT = 200.0  # Squared riders. A stop's own estimate has a standard error of 0.1 with as many.
_OUTLIER_SDS = 5.0  # With Student settings a count is capped this far out, plus as many riders.
_TOLERANCE, _MOST_ITERATIONS = 0.1, 30  # Log riders. Convergence is quadratic, so far less error is left.
_LONGEST_STEP = 1.5  # Log riders. The approximation overshoots where a count is far above its mean.


def outlier_limit(means: Floats, dispersion: float) -> Floats:
    """The count beyond which it is no chance, but a crowd."""
    return np.asarray(means + _OUTLIER_SDS * (np.sqrt(means + dispersion * means**2) + 1))


def find_mode(
    counts: Floats,
    offset: Floats,
    system: StateSpaceModel,
    start: Floats,
    most_level_variance: float,
    robust: bool,
) -> tuple[StateSmoother, VarianceFit]:
    """The Gaussian approximation at the posterior mode, written into `system`. `counts` are 0 in gaps.

    `start` holds the level's variance, if it walks, and the dispersion. The first is raised while the
    approximate likelihood clearly gains, and the second moves towards the counts' own moment estimate.
    """
    seen, weights, variances = system.seen, np.ones(len(counts)), start.copy()
    signal = np.full(len(counts), np.log(counts.sum() / np.exp(offset[seen]).sum()))
    path: list[float] = []
    converged = False
    while not converged and len(path) < _MOST_ITERATIONS:
        means = np.exp(np.clip(offset + signal, -20, 20))
        capped = np.minimum(counts, outlier_limit(means, variances[-1])) if robust else counts
        if path:
            excess = ((capped - means) ** 2 - capped) @ seen + DISPERSION_WEIGHT * start[-1]
            variances[-1] = max(excess / (means**2 @ seen + DISPERSION_WEIGHT), start[-1] / 2)
        system.data[:, 0], system.known[:, -1] = (signal + capped / means - 1) * seen, 1 / means
        smoothed = StateSmoother(system, variances.copy(), weights)
        if len(path) == 1 and len(start) > 1:  # One step has brought the approximation near enough.
            best = _raise_level_variance(smoothed.filtered, most_level_variance)
            if best is not smoothed.filtered:
                smoothed, variances = StateSmoother(system, best.variances, weights), best.variances.copy()
        step = smoothed.mean(np.ones(len(system.prior), bool), np.ones(len(system.decay), bool)) - signal
        signal += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        path.append(smoothed.filtered.log_likelihood)
        converged = len(path) > 1 and np.abs(step[seen]).max() < _TOLERANCE
    return smoothed, VarianceFit(variances, weights, path, bool(converged))


def _raise_level_variance(best: KalmanFilter, most: float) -> KalmanFilter:
    """Try the next two larger variances of the level for as long as one is clearly better."""
    system, weights, dispersion = best.system, best.weights, best.variances[-1]

    def raised(filtered: KalmanFilter) -> KalmanFilter:
        level = min(filtered.variances[0] * _LEVEL_STEP, most)
        return KalmanFilter(system, np.array([level, dispersion]), weights)

    # Where the first is worse, the second is past the maximum too.
    while best.variances[0] < most and (trial := raised(best)).log_likelihood > best.log_likelihood:
        trial = max(trial, raised(trial), key=lambda each: each.log_likelihood)
        if trial.log_likelihood < best.log_likelihood + _LEVEL_GAIN:
            break
        best = trial
    return best
