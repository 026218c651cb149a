"""Mehrotra's primal-dual interior-point method for the epsilon-insensitive loss, whatever the kernel.

Each row has two constraints, one for each side of the tube. A constraint has four positive variables:
`alpha`, its dual variable as a share of the row's cost; `beta` = 1 - alpha; the `slack` left inside the tube;
and `xi`, the error outside it. At the optimum alpha * slack = beta * xi = 0 (complementary slackness). The
predictor and the corrector drive both products to zero. Each step is a weighted ridge regression, left to a
`NewtonSystem`.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ridership.runtime.arrays import Floats
from ridership.runtime.compiled import VECTORISE, kernel

# The most steps: a safeguard, since a fit usually takes 10 to 30.
MAX_STEPS = 200
# The two sides of the tube.
SIGNS = (1.0, -1.0)
# Share of the way to the nearest bound that a step goes; a convention of interior-point methods.
STEP_FRACTION = 0.99

# The target of each cost * product, and the weight of the predictor's second-order term.
Centring = tuple[float, float]
# Errors are capped at this quantile in the stopping rule, so that one outlier cannot loosen it.
_WINSOR_QUANTILE = 0.95


class NewtonSystem(Protocol):
    """A penalised model that starts at zero and moves by Newton steps."""

    def factor(self, curvature: Floats) -> None:
        """Factorise the Newton system: a ridge regression whose rows have the weights `curvature`."""

    def propose(self, rhs: Floats) -> Floats:
        """Solve that system for one right-hand side a row, and return the change of the fitted values."""

    def advance(self, length: float) -> None:
        """Take this share of the last proposal."""

    def penalty(self) -> float:
        """The penalty term of the objective."""


@dataclass(frozen=True)
class SolverStatus:
    """How many steps the search took, and whether it reached the tolerance."""

    n_steps: int
    converged: bool


def minimise(model: NewtonSystem, y: Floats, cost: Floats, epsilon: float, tol: float) -> SolverStatus:
    """Move `model` to the minimum of its penalty + sum(cost * max(|y - fit| - epsilon, 0)).

    The search stops when the duality gap is below `tol` times the objective.
    """
    if np.abs(y).max() <= epsilon:
        return SolverStatus(0, True)
    cost = np.maximum(cost, 1e-14 * cost.mean())  # Anything less is lost to rounding, and may overflow.
    mean_size = float(np.average(np.abs(y), weights=cost))
    model.factor(cost / mean_size)
    residual = y - model.propose(cost * y / mean_size)
    model.advance(1.0)
    constraints = _TubeConstraints(residual, cost, epsilon, mean_size)
    # The start is dual infeasible; a step of length t removes the share t of what remains.
    infeasibility = 1.0
    for step in range(1, MAX_STEPS + 1):
        length = constraints.step(model)
        infeasibility *= 1.0 - length
        if infeasibility <= tol**0.5 and constraints.converged(tol, model.penalty()):
            return SolverStatus(step, True)
    return SolverStatus(MAX_STEPS, False)


class _TubeConstraints:
    """The variables of both sides, shape (2, 4, rows), and their last direction, shape (2, 3, rows)."""

    def __init__(self, residual: Floats, cost: Floats, epsilon: float, mean_size: float) -> None:
        self.cost = cost
        self.n_products = 4 * len(cost)
        # An exact fit has an objective of zero, which no gap is small beside.
        self.negligible = 1e-17 * mean_size * cost.sum()
        self.state = np.empty((2, 4, len(cost)))
        self.direction = np.zeros((2, 3, len(cost)))
        self.buffers, self.shrinkage = np.empty((2, len(cost))), np.empty(len(cost))
        # Rows share the gap equally. In proportion to their costs, the light ones would block every step.
        self.gap = 2.0 * max(float(np.abs(residual) @ cost), 1e-3 * mean_size * cost.sum())
        product = self.gap / self.n_products / cost
        for sign, (alpha, beta, slack, xi) in zip(SIGNS, self.state, strict=True):
            # The one point where both products are as wanted and slack - xi is the distance to the edge.
            half = 0.5 * (epsilon - sign * residual)
            radius = np.sqrt(half**2 + product**2)
            slack[:], xi[:] = product + (radius + half), product + (radius - half)
            alpha[:], beta[:] = product / slack, product / xi

    def converged(self, tol: float, penalty: float) -> bool:
        """Whether the duality gap is small beside the objective, even with the largest errors capped."""
        xi = self.state[0, 3] + self.state[1, 3]
        if self.gap > tol * (penalty + xi @ self.cost) + self.negligible:
            return False
        winsorised = np.minimum(xi, np.quantile(xi, _WINSOR_QUANTILE, method="lower"))
        return bool(self.gap <= tol * (penalty + winsorised @ self.cost) + self.negligible)

    def step(self, model: NewtonSystem) -> float:
        """One predictor and corrector. Returns the length of the step."""
        rhs, curvature = self._linearise((0.0, 0.0))
        model.factor(curvature)
        predictor_length, predictor_gap = self._step_length(model.propose(rhs), (0.0, 0.0), 1.0)
        # Trust the predictor's second-order term only as far as it got; in full it can stall the search.
        centring = (
            min(max(predictor_gap / self.gap, 0.0), 1.0) ** 3 * self.gap / self.n_products,
            predictor_length,
        )
        rhs, _ = self._linearise(centring)
        length, _ = self._step_length(model.propose(rhs), centring, STEP_FRACTION)
        self.gap = sum(_advance(self.state[side], self.direction[side], self.cost, length) for side in (0, 1))
        model.advance(length)
        return length

    def _linearise(self, centring: Centring) -> tuple[Floats, Floats]:
        self.buffers.fill(0.0)
        rhs, curvature = self.buffers
        for sign, state, direction in zip(SIGNS, self.state, self.direction, strict=True):
            _add_side(state, direction, self.cost, sign, centring, rhs, curvature)
        return rhs, curvature

    def _step_length(self, change: Floats, centring: Centring, fraction: float) -> tuple[float, float]:
        """Set the direction that goes with a change of the fit. Returns the step's length and its gap."""
        fastest, linear, quadratic = fraction, 0.0, 0.0
        for sign, state, direction in zip(SIGNS, self.state, self.direction, strict=True):
            first, second = _newton_direction(
                state, direction, self.cost, sign, centring, change, self.shrinkage
            )
            fastest = max(fastest, float(self.shrinkage.max()))
            linear, quadratic = linear + first, quadratic + second
        length = fraction / fastest
        return length, self.gap + length * (linear + length * quadratic)


@kernel(fastmath=VECTORISE)
def _add_side(
    state: Floats, last: Floats, cost: Floats, sign: float, centring: Centring, rhs: Floats, curvature: Floats
) -> None:
    """Add one side's terms to the right-hand side and the weights of the Newton system."""
    target, correction = centring
    for i in range(len(cost)):
        alpha, beta, slack, xi = state[0, i], state[1, i], state[2, i], state[3, i]
        inner = target / cost[i] - alpha * slack - correction * last[0, i] * last[1, i]
        outer = target / cost[i] - beta * xi + correction * last[0, i] * last[2, i]
        inverse = 1.0 / (xi * alpha + slack * beta)
        rhs[i] += sign * cost[i] * (alpha + (inner * beta - outer * alpha) * inverse)
        curvature[i] += cost[i] * alpha * beta * inverse


@kernel(fastmath=VECTORISE)
def _newton_direction(
    state: Floats,
    last: Floats,
    cost: Floats,
    sign: float,
    centring: Centring,
    change: Floats,
    shrinkage: Floats,
) -> tuple[float, float]:
    """Overwrite `last` with the direction of alpha, slack and xi.

    `shrinkage` gets each row's fastest relative fall. Returns the gap's linear and quadratic terms in the
    step's length.
    """
    target, correction = centring
    linear = quadratic = 0.0
    for i in range(len(cost)):
        alpha, beta, slack, xi = state[0, i], state[1, i], state[2, i], state[3, i]
        inner = target / cost[i] - alpha * slack - correction * last[0, i] * last[1, i]
        outer = target / cost[i] - beta * xi + correction * last[0, i] * last[2, i]
        inverse = 1.0 / (xi * alpha + slack * beta)
        d_alpha = (inner * beta - (outer + sign * change[i] * beta) * alpha) * inverse
        d_slack = (inner - slack * d_alpha) / alpha
        d_xi = (outer + xi * d_alpha) / beta
        last[0, i], last[1, i], last[2, i] = d_alpha, d_slack, d_xi
        shrinkage[i] = max(max(-d_alpha / alpha, d_alpha / beta), max(-d_slack / slack, -d_xi / xi))
        linear += cost[i] * (inner + outer)
        quadratic += cost[i] * d_alpha * (d_slack - d_xi)
    return linear, quadratic


@kernel(fastmath=VECTORISE)
def _advance(state: Floats, direction: Floats, cost: Floats, length: float) -> float:
    """Move one side's variables, and return its part of the gap."""
    gap = 0.0
    for i in range(len(cost)):
        state[0, i] += length * direction[0, i]
        state[1, i] -= length * direction[0, i]
        state[2, i] += length * direction[1, i]
        state[3, i] += length * direction[2, i]
        gap += cost[i] * (state[0, i] * state[2, i] + state[1, i] * state[3, i])
    return gap
