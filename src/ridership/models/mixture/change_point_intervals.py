"""The margin of error of a change point, by bootstrap."""

import numpy as np
from scipy.special import expit, log_expit

from ridership.models.mixture.spectrum import orthonormal_basis
from ridership.models.mixture.standard_errors import ClusterResiduals, SegmentErrors
from ridership.runtime.arrays import Floats

_DRAWS = 300
_FIRST_SHIFT, _GROWTH = 0.25, 0.15
_UNDER_WAY = 4.0  # Log-odds within which the stations are on both sides of a change.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)


def change_point_margin(
    residuals: ClusterResiduals,
    sides: tuple[SegmentErrors, SegmentErrors],
    jump: Floats,
    later: int,
    gate: tuple[float, float],
    level: float,
    rng: np.random.Generator,
) -> float:
    """How many steps a change may be out by, with probability `level`.

    Each draw simulates the noise of the mean series and resamples the stations, which change on different
    days, then finds the shift of the gate that suits it best once both regressions have adapted. While a
    change is under way, how the stations spread about their mean also dates it, whatever shock they share.

    Args:
        residuals: The cluster's.
        sides: The segments before and after.
        jump: The later segment's coefficients less the earlier one's, shape (L,).
        later: The later segment.
        gate: Its change point in steps, and its slope per step.
        level: The coverage.
        rng: The source of the draws.
    """
    times, design = (
        np.concatenate([side.times for side in sides]),
        np.vstack([side.mean_covariates for side in sides]),
    )
    point, slope = gate
    gap = design @ jump

    noise = np.hstack([side.noise.draw(_DRAWS, len(side.times), rng) for side in sides])
    seen = residuals.data.seen[:, times]
    values = (residuals.segments[:, times] >= later) * gap * seen
    present = seen.sum(axis=0)
    deviations = (values - values.sum(axis=0) / present) * seen / present
    resampled = rng.multinomial(len(seen), np.full(len(seen), 1 / len(seen)), _DRAWS) - 1.0

    spreads = [np.full(len(side.times), np.sqrt(side.noise.likeliest[0])) for side in sides]
    precision = 1 / np.maximum(np.concatenate(spreads), 1e-9 + max(s[0] for s in spreads) / 10)
    signal, design = expit(slope * (times - point)) * gap * precision, design * precision[:, None]

    odds = slope * (times - point)
    mixed = np.abs(odds) < _UNDER_WAY
    variance = np.mean(residuals.raw[:, times][seen] ** 2) + 1e-100
    unshared = np.maximum(variance * precision[mixed] ** 2 - 1, 0)  # In the variance of the mean series.
    separation = gap[mixed] / np.sqrt(variance)

    lowest, found = np.zeros(_DRAWS), np.zeros(_DRAWS)
    for direction, room in ((-1, point - times[0]), (1, times[-1] - point)):
        shift = _FIRST_SHIFT
        while shift <= room:
            prior = expit(slope * (times - point - direction * shift))[:, None]
            basis = orthonormal_basis(np.c_[design * prior, design * (1 - prior)])
            misfit = signal - basis @ (basis.T @ signal)
            spread = _shape_deviance(odds[mixed], odds[mixed] - slope * direction * shift, separation)
            weights, expected = misfit * precision, misfit @ misfit + unshared @ spread
            costs = expected + 2 * (noise @ weights + resampled @ (deviations @ weights))
            # Where shifts tie, as with no jump at all, the farthest counts.
            found = np.where(costs <= lowest, shift, found)
            lowest = np.minimum(lowest, costs)
            if costs.min() > expected / 2 > 1:  # No draw comes near to preferring this shift.
                break
            shift += max(_FIRST_SHIFT, _GROWTH * shift)
    return float(np.quantile(found, level))


def _shape_deviance(odds: Floats, rival: Floats, separation: Floats) -> Floats:
    """Twice the divergence, at each time, of centred mixtures of two unit normals with these log-odds."""

    def log_density(values: Floats, log_odds: Floats) -> Floats:
        earlier = values + expit(log_odds) * separation
        later = log_expit(log_odds) - (earlier - separation) ** 2 / 2
        return np.asarray(np.logaddexp(log_expit(-log_odds) - earlier**2 / 2, later))

    share = expit(odds)
    values = _NODES[:, None, None] + np.stack([-share, 1 - share]) * separation
    ratios = np.tensordot(
        _WEIGHTS / _WEIGHTS.sum(), log_density(values, odds) - log_density(values, rival), 1
    )
    return np.asarray(2 * np.maximum((1 - share) * ratios[0] + share * ratios[1], 0))
