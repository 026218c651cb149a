"""The EM loop, accelerated by SQUAREM and by skipping clusters that a station is far from joining."""

from dataclasses import dataclass, field, replace

import numpy as np

from ridership.models.mixture.expectation import LikelihoodEvaluator, SufficientStatistics, memberships
from ridership.models.mixture.maximisation import constrain, m_step
from ridership.models.mixture.observations import Observations
from ridership.models.mixture.parameters import EMSettings, MixtureParameters
from ridership.runtime.arrays import Bools, Floats, Ints

_NEAR, _NEAR_PER_CELL = 30.0, 0.02
_CYCLES_BETWEEN_FULL_PASSES = 3


@dataclass(frozen=True, eq=False)
class EMResult:
    """Where a run of EM stands.

    Attributes:
        parameters: The model.
        scores: The log-likelihood of each station in each cluster (I,K); minus infinity where not allowed.
        membership: The paper's rho, shape (I,K).
        log_likelihood: The total; for CEM, that of the outright assignment.
        history: The log-likelihood after each iteration.
        converged: Whether the gains fell under the tolerance.
    """

    parameters: MixtureParameters
    scores: Floats
    membership: Floats
    log_likelihood: float
    history: list[float] = field(default_factory=list)
    converged: bool = False

    @property
    def labels(self) -> Ints:
        return np.asarray(self.membership.argmax(axis=1))

    @property
    def members(self) -> Bools:
        """The labels as a mask, shape (I,K)."""
        return np.asarray(self.labels[:, None] == np.arange(self.parameters.n_clusters))


def e_step(
    data: Observations, parameters: MixtureParameters, settings: EMSettings, allowed: Bools
) -> tuple[EMResult, SufficientStatistics]:
    """One E-step over the `allowed` (I,K) pairs. A station with a single one is visited only once."""
    evaluator = LikelihoodEvaluator(data, parameters, settings)
    contested = allowed & (allowed.sum(axis=1, keepdims=True) > 1)
    scores = evaluator.score(contested) if contested.any() else np.full(allowed.shape, -np.inf)
    settled = allowed & ~contested
    membership, _ = memberships(np.where(settled, 0, scores), parameters.proportions, settings.hard)
    found, sums = evaluator.gather(membership)
    scores[settled] = found[settled]
    total = memberships(scores, parameters.proportions, settings.hard)[1].sum()
    return EMResult(parameters, scores, membership, float(total)), sums


def run_em(
    data: Observations, start: MixtureParameters, settings: EMSettings, allowed: Bools | None = None
) -> EMResult:
    """Run EM from `start`, keeping stations to their `allowed` (I,K) clusters. The likelihood never falls."""
    if allowed is None:
        allowed = np.ones((data.n_stations, start.n_clusters), dtype=bool)
    if settings.covariance_type == "tied":  # A start may join clusters that were fitted apart.
        pooled = start.covariance.mean(axis=(0, 1))
        start = replace(start, covariance=np.broadcast_to(pooled, start.covariance.shape))
    least_gain = settings.tol * data.n_seen[allowed.any(axis=1)].sum() * data.dimensions
    fit, sums = e_step(data, start, settings, allowed)
    history, longest = [fit.log_likelihood], 4.0
    while len(history) <= settings.max_iter:
        near, labels = _near(data, fit), fit.labels
        # While stations still move in numbers, look at every cluster after each cycle.
        for _ in range(_CYCLES_BETWEEN_FULL_PASSES if len(history) > 6 else 1):
            before, room = fit.log_likelihood, settings.max_iter - len(history)
            fit, sums, longest = _cycle(data, fit, sums, settings, near, longest, history, room)
            if fit.log_likelihood - before <= least_gain or (fit.labels != labels).mean() > 0.02:
                break
        fit, sums = e_step(
            data, m_step(data, fit.parameters, fit.membership, sums, settings), settings, allowed
        )
        history.append(fit.log_likelihood)
        if room >= 2 and fit.log_likelihood - before <= least_gain:
            return replace(fit, history=history, converged=True)
    return replace(fit, history=history)


def _near(data: Observations, fit: EMResult) -> Bools:
    """The clusters that each station is in, or might join before the next full pass."""
    margin = _NEAR + _NEAR_PER_CELL * data.n_seen[:, None]
    return np.asarray(
        (fit.scores > fit.scores.max(axis=1, keepdims=True) - margin) | (fit.membership > 1e-14)
    )


def _cycle(
    data: Observations,
    fit: EMResult,
    sums: SufficientStatistics,
    settings: EMSettings,
    near: Bools,
    longest: float,
    history: list[float],
    room: int,
) -> tuple[EMResult, SufficientStatistics, float]:
    """Two iterations if there is `room`, the second stretched by at most `longest` when that pays."""
    if room < 2:
        return fit, sums, longest
    origin = fit.parameters
    fit, sums = e_step(data, m_step(data, origin, fit.membership, sums, settings), settings, near)
    history.append(fit.log_likelihood)
    second = m_step(data, fit.parameters, fit.membership, sums, settings)
    leap = e_step(data, _extrapolate(origin, fit.parameters, second, longest, settings), settings, near)
    if leap[0].log_likelihood >= fit.log_likelihood:
        # The stretch disturbs the directions that had settled; one plain iteration calms them.
        (fit, sums), longest = leap, min(2 * longest, 64.0)
        if room > 2:
            history.append(fit.log_likelihood)
            fit, sums = e_step(
                data, m_step(data, fit.parameters, fit.membership, sums, settings), settings, near
            )
    else:
        (fit, sums), longest = e_step(data, second, settings, near), max(longest / 4, 2.0)
    history.append(fit.log_likelihood)
    return fit, sums, longest


def _extrapolate(
    origin: MixtureParameters,
    first: MixtureParameters,
    second: MixtureParameters,
    longest: float,
    settings: EMSettings,
) -> MixtureParameters:
    """Varadhan and Roland's squared step, with a length for each cluster, since they hardly interact."""
    path = [
        (np.log(p.slopes), p.crossings, p.coef, np.linalg.cholesky(p.covariance))
        for p in (origin, first, second)
    ]
    pace = [b - a for a, b in zip(path[0], path[1], strict=True)]
    bend = [c - 2 * b + a for a, b, c in zip(*path, strict=True)]
    # Lengths are measured in log-odds and in standard deviations, so the units of y do not matter.
    spread = np.sqrt(np.diagonal(second.covariance, axis1=2, axis2=3))
    units: tuple[Floats, ...] = (
        np.ones(1),
        1 / second.slopes,
        spread[:, :, None, :] * origin.coef.shape[2],
        spread[..., None],
    )

    def length(parts: list[Floats]) -> Floats:
        squares = [
            ((part / unit) ** 2).reshape(len(part), -1).sum(axis=1)
            for part, unit in zip(parts, units, strict=True)
        ]
        return np.asarray(np.sqrt(sum(squares)))

    stretch = np.clip(length(pace) / (length(bend) + 1e-300), 1, longest)
    log_slopes, crossings, coef, root = (
        (a.T + 2 * stretch * r.T + stretch**2 * v.T).T for a, r, v in zip(path[0], pace, bend, strict=True)
    )
    slopes = np.clip(np.exp(np.minimum(log_slopes, 100)), settings.min_slope, settings.max_slope)
    tied = settings.covariance_type == "tied"
    covariance = second.covariance if tied else constrain(root @ root.mT, settings)
    return MixtureParameters(second.proportions, slopes, crossings, coef, covariance)
