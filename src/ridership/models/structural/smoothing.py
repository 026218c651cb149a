"""The Kalman smoother: states and coefficients given all the data, and the variance of any sum of them."""

from functools import cached_property

import numpy as np

from ridership.models.structural import kernels
from ridership.models.structural.state_space import DisturbanceSmoother, KalmanFilter, StateSpaceModel
from ridership.runtime.arrays import Array, Bools, Floats, Ints


class StateSmoother:
    """The posterior of a model. A part of the series is chosen by a mask of regressors and one of states.

    Attributes:
        filtered: The forward pass, with the fixed coefficients.
        states: The smoothed states, shape (T, k).
    """

    def __init__(self, system: StateSpaceModel, variances: Floats, weights: Floats) -> None:
        self.system = system
        self.filtered = KalmanFilter(system, variances, weights, keep=True)
        scores = DisturbanceSmoother(self.filtered, keep=True)
        kernels.accumulate_states(scores.every, system.decay, self.filtered.step_variance)
        self.states: Floats = scores.every[:, :, 0]
        # Minus the states' sensitivity to the coefficients, along each column of their covariance's root.
        self._response = scores.every[:, :, 1:]
        self._information = scores.information

    def mean(self, regressors: Bools, states: Bools, rows: Ints | slice = slice(None)) -> Floats:
        """The part at some times."""
        fixed = self.system.data[rows, 1:] @ (self.filtered.coefficients * regressors)
        return np.asarray(fixed + (self.system.loadings[rows] * self.states[rows]) @ states)

    def variance(self, regressors: Bools, states: Bools, rows: Ints | slice = slice(None)) -> Floats:
        """The variance of the part at some times."""
        exposure = self._coefficient_loadings(regressors, states, rows)
        variance = np.einsum("tj,tj->t", exposure, exposure)
        if states.any():
            loadings = self.system.loadings[rows] * states
            shared = (self.filtered.predicted[rows] @ loadings[..., None])[..., 0]
            learned = (self._information[rows] @ shared[..., None])[..., 0]
            variance += np.einsum("ti,ti->t", shared, loadings - learned)
        return np.asarray(np.maximum(variance, 0))

    def sum_variances(
        self, regressors: Bools, states: Bools, rows: Ints, weights: Floats, bounds: Ints
    ) -> tuple[Floats, float]:
        """The variance of the part's weighted sum over each run of `rows` between bounds, and over them all.

        Rows increase, and no run is empty.
        """
        system, filtered = self.system, self.filtered
        exposure = np.add.reduceat(
            weights[:, None] * self._coefficient_loadings(regressors, states, rows), bounds[:-1]
        )
        path = system.loadings, system.decay, filtered.gains, filtered.precision, filtered.predicted
        loadings = weights[:, None] * system.loadings[rows] * states
        each, whole = np.empty(len(bounds) - 1), np.empty(1)
        kernels.sum_variances(rows, loadings, bounds, *path, self._information, each)
        kernels.sum_variances(rows, loadings, bounds[[0, -1]], *path, self._information, whole)
        total = max(whole[0] + (exposure.sum(axis=0) ** 2).sum(), 0)
        return np.maximum(each + (exposure**2).sum(axis=1), 0), float(total)

    @cached_property
    def last_covariance(self) -> Floats:
        """The covariance of the last states, were the coefficients known; shape (k, k)."""
        predicted = self.filtered.predicted[-1]
        return np.asarray(predicted - predicted @ self._information[-1] @ predicted)

    def _coefficient_loadings(self, regressors: Bools, states: Bools, rows: Ints | slice) -> Array:
        """The error of the part for each independent error of the coefficients, shape (rows, p)."""
        exposure = self.system.data[rows, 1:][:, regressors] @ self.filtered.root[regressors]
        if states.any():
            loadings = self.system.loadings[rows] * states
            exposure -= (loadings[..., None, :] @ self._response[rows])[..., 0, :]
        return exposure
