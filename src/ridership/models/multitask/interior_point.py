"""A primal-dual interior-point method for the epsilon-insensitive loss, whatever the kernel.

Each row has two walls, above and below the fit. A wall has four positive variables: the `share` of the
row's cost that presses on it (alpha / C), the `spare` share (1 - share), the `room` left inside the tube and
the `excess` outside it (xi). At the optimum share * room = spare * excess = 0. Mehrotra's predictor and
corrector drive both products to zero. Each step is a weighted ridge regression, left to a `NewtonSystem`.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ridership.runtime.arrays import Floats
from ridership.runtime.compiled import VECTORISE, kernel

MAX_STEPS = 200
SIGNS = (1.0, -1.0)
# How far a step goes towards the nearest bound.
DAMPING = 0.99

# What each cost * product should become, and how much of the last direction's curvature to correct for.
Aim = tuple[float, float]


class NewtonSystem(Protocol):
    """A penalised model that starts at zero and moves by Newton steps."""

    def factor(self, curvature: Floats) -> None:
        """Prepare steps in which each row resists a change of its fitted value with `curvature`."""

    def propose(self, force: Floats) -> Floats:
        """The change of the fitted values that balances `force - curvature * change` against the penalty."""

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
    spread = float(np.average(np.abs(y), weights=cost))
    model.factor(cost / spread)
    residual = y - model.propose(cost * y / spread)
    model.advance(1.0)
    walls = _Walls(residual, cost, epsilon, spread)
    # The start is off the balance of forces; a step of length t removes the share t of what remains.
    imbalance = 1.0
    for step in range(1, MAX_STEPS + 1):
        length = walls.step(model)
        imbalance *= 1.0 - length
        if imbalance <= tol**0.5 and walls.closed(tol, model.penalty()):
            return SolverStatus(step, True)
    return SolverStatus(MAX_STEPS, False)


class _Walls:
    """The variables of both walls, shape (2, 4, rows), and their last direction, shape (2, 3, rows)."""

    def __init__(self, residual: Floats, cost: Floats, epsilon: float, spread: float) -> None:
        self.cost = cost
        self.n_products = 4 * len(cost)
        # An exact fit has an objective of zero, which no gap is small beside.
        self.negligible = 1e-17 * spread * cost.sum()
        self.state = np.empty((2, 4, len(cost)))
        self.direction = np.zeros((2, 3, len(cost)))
        self.loads, self.shrinkage = np.empty((2, len(cost))), np.empty(len(cost))
        # Rows share the gap equally. In proportion to their costs, the cheap ones would block every step.
        self.gap = 2.0 * max(float(np.abs(residual) @ cost), 1e-3 * spread * cost.sum())
        product = self.gap / self.n_products / cost
        for sign, (share, spare, room, excess) in zip(SIGNS, self.state, strict=True):
            # The one point where both products are as wanted and room - excess is the distance to the wall.
            half = 0.5 * (epsilon - sign * residual)
            radius = np.sqrt(half**2 + product**2)
            room[:], excess[:] = product + (radius + half), product + (radius - half)
            share[:], spare[:] = product / room, product / excess

    def closed(self, tol: float, penalty: float) -> bool:
        """Whether the gap is small beside the objective, even without the wildest errors' part in it."""
        excess = self.state[0, 3] + self.state[1, 3]
        if self.gap > tol * (penalty + excess @ self.cost) + self.negligible:
            return False
        tamed = np.minimum(excess, np.quantile(excess, 0.95, method="lower"))
        return bool(self.gap <= tol * (penalty + tamed @ self.cost) + self.negligible)

    def step(self, model: NewtonSystem) -> float:
        """One predictor and corrector. Returns the length of the step."""
        force, curvature = self._linearise((0.0, 0.0))
        model.factor(curvature)
        reach, hoped_gap = self._follow(model.propose(force), (0.0, 0.0), 1.0)
        # Trust the predictor's second-order term only as far as it got; in full it can stall the search.
        aim = (min(max(hoped_gap / self.gap, 0.0), 1.0) ** 3 * self.gap / self.n_products, reach)
        force, _ = self._linearise(aim)
        length, _ = self._follow(model.propose(force), aim, DAMPING)
        self.gap = sum(_advance(self.state[wall], self.direction[wall], self.cost, length) for wall in (0, 1))
        model.advance(length)
        return length

    def _linearise(self, aim: Aim) -> tuple[Floats, Floats]:
        self.loads.fill(0.0)
        force, curvature = self.loads
        for sign, state, direction in zip(SIGNS, self.state, self.direction, strict=True):
            _add_wall(state, direction, self.cost, sign, aim, force, curvature)
        return force, curvature

    def _follow(self, change: Floats, aim: Aim, damping: float) -> tuple[float, float]:
        """Set the direction that goes with a change of the fit. Returns the step's length and its gap."""
        fastest, linear, quadratic = damping, 0.0, 0.0
        for sign, state, direction in zip(SIGNS, self.state, self.direction, strict=True):
            first, second = _direct(state, direction, self.cost, sign, aim, change, self.shrinkage)
            fastest = max(fastest, float(self.shrinkage.max()))
            linear, quadratic = linear + first, quadratic + second
        length = damping / fastest
        return length, self.gap + length * (linear + length * quadratic)


@kernel(fastmath=VECTORISE)
def _add_wall(
    state: Floats, last: Floats, cost: Floats, sign: float, aim: Aim, force: Floats, curvature: Floats
) -> None:
    """Add one wall's force on each row, and its curvature, once both products move to their aim."""
    target, trust = aim
    for i in range(len(cost)):
        share, spare, room, excess = state[0, i], state[1, i], state[2, i], state[3, i]
        inner = target / cost[i] - share * room - trust * last[0, i] * last[1, i]
        outer = target / cost[i] - spare * excess + trust * last[0, i] * last[2, i]
        softness = 1.0 / (excess * share + room * spare)
        force[i] += sign * cost[i] * (share + (inner * spare - outer * share) * softness)
        curvature[i] += cost[i] * share * spare * softness


@kernel(fastmath=VECTORISE)
def _direct(
    state: Floats, last: Floats, cost: Floats, sign: float, aim: Aim, change: Floats, shrinkage: Floats
) -> tuple[float, float]:
    """Overwrite `last` with the moves of share, room and excess, and `shrinkage` with each row's fastest
    relative fall. Returns the gap's linear and quadratic terms in the step's length."""
    target, trust = aim
    linear = quadratic = 0.0
    for i in range(len(cost)):
        share, spare, room, excess = state[0, i], state[1, i], state[2, i], state[3, i]
        inner = target / cost[i] - share * room - trust * last[0, i] * last[1, i]
        outer = target / cost[i] - spare * excess + trust * last[0, i] * last[2, i]
        softness = 1.0 / (excess * share + room * spare)
        d_share = (inner * spare - (outer + sign * change[i] * spare) * share) * softness
        d_room = (inner - room * d_share) / share
        d_excess = (outer + excess * d_share) / spare
        last[0, i], last[1, i], last[2, i] = d_share, d_room, d_excess
        shrinkage[i] = max(max(-d_share / share, d_share / spare), max(-d_room / room, -d_excess / excess))
        linear += cost[i] * (inner + outer)
        quadratic += cost[i] * d_share * (d_room - d_excess)
    return linear, quadratic


@kernel(fastmath=VECTORISE)
def _advance(state: Floats, direction: Floats, cost: Floats, length: float) -> float:
    """Move one wall, and return its part of the gap."""
    gap = 0.0
    for i in range(len(cost)):
        state[0, i] += length * direction[0, i]
        state[1, i] -= length * direction[0, i]
        state[2, i] += length * direction[1, i]
        state[3, i] += length * direction[2, i]
        gap += cost[i] * (state[0, i] * state[2, i] + state[1, i] * state[3, i])
    return gap
