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
        filtered, (times, size) = self.filtered, system.loadings.shape
        path = system.loadings, system.decay, filtered.gains, filtered.precision
        scores, unused = np.empty((times, size, 1)), np.empty((2, times, size + 1))
        kernels.smooth_scores(filtered.residual[:, None].copy(), *path, unused[0], unused[1], scores)
        kernels.accumulate_states(scores, system.decay, filtered.step_variance)
        self.states: Floats = scores[:, :, 0]

    def mean(self, regressors: Array, states: Array) -> Floats:
        """The part, shape (T,); or with a column of each mask for each of several parts, (T, parts)."""
        fixed = self.system.data[:, 1:] @ (self.filtered.coefficients * regressors.T).T
        return np.asarray(fixed + (self.system.loadings * self.states) @ states)

    def variance(self, regressors: Bools, states: Bools, rows: Ints | slice = slice(None)) -> Floats:
        """The variance of the part at some times."""
        rows = np.arange(len(self.states))[rows]
        columns = regressors.nonzero()[0]
        exposure = self.system.data.take(1 + columns, axis=1).take(rows, axis=0) @ self.filtered.root[columns]
        if not states.any():
            return np.asarray(np.vecdot(exposure, exposure))
        loadings = self.system.loadings[rows] * states
        kernels.subtract_response(rows, loadings, self._backward.every, exposure)
        own = self._state_variances(rows, loadings, np.arange(len(rows) + 1))
        return np.asarray(np.maximum(np.vecdot(exposure, exposure) + own, 0))

    def part_variances(self, regressors: Ints, states: Ints, parts: int) -> Floats:
        """The variances (parts + 1, T) of disjoint parts and of their sum, given each one's part or -1."""
        system, filtered, backward = self.system, self.filtered, self._backward
        variances = np.empty((parts + 1, len(self.states)))
        fixed, path = (system.data, filtered.root, regressors), (filtered.predicted, backward.information)
        kernels.part_variances(*fixed, system.loadings, states, backward.every, *path, variances)
        return variances

    def sum_variances(
        self, regressors: Bools, states: Bools, rows: Ints, weights: Floats, *splits: Ints
    ) -> list[Floats]:
        """The variance of the part's weighted sum over each run of `rows`, for each split into runs.

        A split holds the bounds of its runs, none empty, within which rows rise. The masks may have a row for
        each of `rows`.
        """
        loadings = weights[:, None] * self.system.loadings[rows] * states
        exposure = (weights[:, None] * self.system.data[rows, 1:] * regressors) @ self.filtered.root
        kernels.subtract_response(rows, loadings, self._backward.every, exposure)
        sums = (np.add.reduceat(exposure, bounds[:-1]) for bounds in splits)
        return [
            np.maximum(np.vecdot(total, total) + self._state_variances(rows, loadings, bounds), 0)
            for total, bounds in zip(sums, splits, strict=True)
        ]

    @cached_property
    def last_covariance(self) -> Floats:
        """The covariance of the last states, were the coefficients known; shape (k, k)."""
        predicted = self.filtered.predicted[-1]
        return np.asarray(predicted - predicted @ self._backward.information[-1] @ predicted)

    @cached_property
    def _backward(self) -> DisturbanceSmoother:
        """What variances need. Its `every` holds the smoothed states of each column of `filtered.errors`."""
        scores = DisturbanceSmoother(self.filtered, keep=True)
        kernels.accumulate_states(scores.every, self.system.decay, self.filtered.step_variance)
        return scores

    def _state_variances(self, rows: Ints, loadings: Floats, bounds: Ints) -> Floats:
        """The variance of each run's sum of states, were the coefficients known."""
        system, filtered, variances = self.system, self.filtered, np.empty(len(bounds) - 1)
        path = system.loadings, system.decay, filtered.gains, filtered.precision, filtered.predicted
        kernels.sum_variances(rows, loadings, bounds, *path, self._backward.information, variances)
        return variances
