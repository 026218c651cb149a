"""A regression with latent states, its exact diffuse likelihood, and that likelihood's derivatives.

The fixed coefficients, which include the starting value of each random walk, have a flat prior. Filtering
their regressors beside the data (de Jong's augmented filter) integrates them out exactly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from ridership.models.structural import kernels
from ridership.runtime.arrays import Array, Bools, Floats, Ints

# Stands in for an output that the caller does not keep; see `kernels`.
_SCRATCH = np.empty((1, 1, 1))


@dataclass(frozen=True, eq=False)
class StateSpaceModel:
    """T times, p fixed coefficients and k states. The k + 1 disturbances are their steps, then the noise.

    The variance of disturbance i at time t is `shape[t, i] * variances[group[i]] + known[t, i]`.

    Attributes:
        data: The series, 0 in its gaps, then the regressors; shape (T, 1 + p).
        seen: Where the series has a value, shape (T,).
        prior: The prior precision of each coefficient, 0 for a flat prior; shape (p,).
        loadings: How each state enters the series, shape (T, k).
        decay: What is left of each state after a step, 1 for a random walk; shape (k,).
        group: The unknown variance behind each disturbance, shape (k + 1,). The noise has the last.
        shape: Its multiple at each time, shape (T, k + 1).
        known: Variance that is not estimated, shape (T, k + 1).
    """

    data: Floats
    seen: Bools
    prior: Floats
    loadings: Floats
    decay: Floats
    group: Ints
    shape: Floats
    known: Floats

    @cached_property
    def membership(self) -> Floats:
        """The groups as indicators, shape (k + 1, groups)."""
        return np.eye(self.group[-1] + 1)[self.group]

    @cached_property
    def prior_matrix(self) -> Floats:
        return np.diag(self.prior)

    @cached_property
    def prior_log_det(self) -> float:
        """That of the coefficients whose prior is not flat."""
        return float(np.log(self.prior[self.prior > 0]).sum())


class KalmanFilter:
    """The augmented Kalman filter at given variances. `weights` (T,) divide the noise variance.

    Attributes:
        log_likelihood: With the fixed coefficients integrated out.
        profile_log_likelihood: With them at their estimates, which compares across sets of regressors.
        coefficients: Their estimates, shape (p,).
        residual: The standardised one-step errors of the series less its regression, shape (T,).
    """

    def __init__(
        self, system: StateSpaceModel, variances: Floats, weights: Floats, keep: bool = False
    ) -> None:
        self.system, self.variances, self.weights = system, variances, weights
        times, size = system.loadings.shape
        self.estimated = system.shape * variances[system.group]
        total = self.estimated + system.known
        self.estimated[:, -1] /= weights
        self.step_variance = np.ascontiguousarray(total[:, :-1])
        self.noise_variance = total[:, -1] / weights
        self.gains, self.precision = np.empty((times, size)), np.empty(times)
        self.predicted = np.empty((times, size, size)) if keep else _SCRATCH
        noise = np.where(system.seen, self.noise_variance, np.inf)
        kernels.filter_gains(
            system.loadings,
            system.decay,
            self.step_variance,
            noise,
            self.gains,
            self.precision,
            self.predicted,
        )
        self._errors = self.errors_of(system.data)
        self._integrate(self._errors)

    @cached_property
    def root(self) -> Floats:
        """A factor of the coefficients' covariance `root @ root.T`, upper triangular; shape (p, p)."""
        return np.ascontiguousarray(lapack.dtrtri(self._lower, lower=1)[0].T)

    @cached_property
    def errors(self) -> Floats:
        """`residual`, then the errors of the regressors times `root`, which are uncorrelated; (T, 1 + p)."""
        basis = np.eye(len(self.root) + 1, order="F")
        basis[1:, 1:] = self.root
        # A triangular product, in place, is half the work of a full one.
        errors: Floats = blas.dtrmm(1.0, basis, self._errors.T, trans_a=1, overwrite_b=1).T
        errors[:, 0] = self.residual
        return errors

    def errors_of(self, data: Floats) -> Floats:
        """The standardised one-step errors of any columns, shape (T, c)."""
        errors = np.empty(data.shape)
        kernels.filter_errors(
            data, self.system.loadings, self.system.decay, self.gains, self.precision, errors
        )
        return errors

    def _integrate(self, errors: Floats) -> None:
        system, moments = self.system, errors.T @ errors
        # LAPACK itself, since NumPy's wrapper takes longer than the factorisation.
        self._lower, failed = lapack.dpotrf(moments[1:, 1:] + system.prior_matrix, lower=1)
        if failed:
            raise np.linalg.LinAlgError("The regressors are collinear.")
        self.coefficients: Floats = lapack.dpotrs(self._lower, moments[0, 1:], lower=1)[0]
        self.residual: Floats = errors @ np.concatenate([[1.0], -self.coefficients])
        sum_of_squares = self.residual @ self.residual + system.prior @ self.coefficients**2
        log_variances = np.log(2 * np.pi / self.precision[system.seen]).sum()
        self.profile_log_likelihood = float(-0.5 * (log_variances + sum_of_squares))
        log_det_term = 0.5 * system.prior_log_det - np.log(self._lower.diagonal()).sum()
        self.log_likelihood = self.profile_log_likelihood + float(log_det_term)


class DisturbanceSmoother:
    """The backward pass, which gives the score of the variances (Koopman and Shephard 1992).

    Attributes:
        first: Each smoothed disturbance over its variance, shape (T, k + 1).
        slope: Twice the derivative of the log-likelihood by the variance of each, shape (T, k + 1).
    """

    def __init__(self, filtered: KalmanFilter, keep: bool = False) -> None:
        self.filtered = filtered
        system = filtered.system
        times, size = system.loadings.shape
        self.first, squares, diagonal = (np.empty((times, size + 1)) for _ in range(3))
        self.every: Array = np.empty((times, size, system.data.shape[1])) if keep else _SCRATCH
        self.information: Array = np.empty((times, size, size)) if keep else _SCRATCH
        path = system.loadings, system.decay, filtered.gains, filtered.precision
        kernels.smooth_scores(filtered.errors, *path, self.first, squares, self.every)
        kernels.smooth_information(*path, diagonal, self.information)
        self.slope = squares - diagonal

    def gradient(self) -> Floats:
        """The derivative of the log-likelihood by the log of each variance, shape (groups,)."""
        by_disturbance = np.einsum("ti,ti->i", self.slope, self.filtered.estimated)
        return np.asarray(0.5 * by_disturbance @ self.filtered.system.membership)

    def curvature(self) -> Floats:
        """The average of the observed and expected information about relative changes of the variances."""
        filtered, system = self.filtered, self.filtered.system
        states = (self.first[:, :-1, None]).copy()
        kernels.accumulate_states(states, system.decay, np.ascontiguousarray(filtered.estimated[:, :-1]))
        parts = (states[:, :, 0] * system.loadings) @ system.membership[:-1]
        parts[:, -1] = self.first[:, -1] * filtered.estimated[:, -1]
        errors = filtered.errors_of(parts)
        explained = errors.T @ filtered.errors[:, 1:]
        return np.asarray(0.5 * (errors.T @ errors - explained @ explained.T))

    def noise_squares(self) -> Floats:
        """The expected square of the noise at each time, over its variance at weight 1; shape (T,)."""
        filtered = self.filtered
        return np.asarray(np.maximum(1 + filtered.noise_variance * self.slope[:, -1], 0) / filtered.weights)
