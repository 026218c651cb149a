"""Newton steps of the multi-task model with a Gaussian kernel: dense, so cubic in the rows."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from ridership.runtime.arrays import Floats, Ints

# The most training rows. Two square matrices of this size take 400 MB.
MAX_ROWS = 5_000
# Share added to the diagonal against rounding. It alters the Newton steps, not the optimum that they reach.
JITTER = 1e-12


def gaussian_kernel(left: Floats, right: Floats, gamma: float) -> Floats:
    """exp(-gamma * squared distance), shape (left rows, right rows)."""
    values: Floats = cdist(left, right, "sqeuclidean")
    values *= -gamma
    return np.exp(values, out=values)


class GaussianNewtonSystem:
    """The `NewtonSystem` of the kernel (shared + own * [same task]) * K, with an intercept a task.

    The rows of `X` are sorted by task, and `bounds` says where each task starts and the last one ends.
    """

    def __init__(self, X: Floats, bounds: Ints, shared: float, own: float, gamma: float) -> None:
        task = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        self.membership = np.equal.outer(task, np.arange(len(bounds) - 1)).astype(np.float64)
        self.gram = gaussian_kernel(X, X, gamma)
        self.gram *= np.where(np.equal.outer(task, task), shared + own, shared)
        self.work = np.empty_like(self.gram)
        self.dual = np.zeros(len(X))
        self.intercept = np.zeros(len(bounds) - 1)

    def penalty(self) -> float:
        return 0.5 * float(self.dual @ self.gram @ self.dual)

    def factor(self, curvature: Floats) -> None:
        self.curvature = curvature
        self.work[:] = self.gram
        np.fill_diagonal(self.work, self.gram.diagonal() * (1.0 + JITTER) + 1.0 / curvature)
        # The transpose is the same matrix in the order that LAPACK factors without a copy.
        self.cholesky = cho_factor(self.work.T, lower=True, overwrite_a=True, check_finite=False)
        self.response = cho_solve(self.cholesky, self.membership, check_finite=False)
        self.coupling = self.membership.T @ self.response

    def propose(self, rhs: Floats) -> Floats:
        free = cho_solve(self.cholesky, (rhs - self.dual) / self.curvature, check_finite=False)
        # Each task's dual coefficients sum to zero.
        self.d_intercept = np.linalg.solve(self.coupling, (self.dual + free) @ self.membership)
        self.d_dual = free - self.response @ self.d_intercept
        change: Floats = self.gram @ self.d_dual + self.membership @ self.d_intercept
        return change

    def advance(self, length: float) -> None:
        self.dual += length * self.d_dual
        self.intercept += length * self.d_intercept
