"""The membership z of each point in each segment, summed over all sets of switch points in linear time.

`costs[k, i]` is the cost of point i in segment k, and D the total of a set of switch points. A weight exp(-D)
factorises over segments, so one forward and one backward pass sum it. The fuzzy weight D^-p does not, but
it is a mixture over s of exp(-s D), with density proportional to s^(p - 1).
"""

import numpy as np
from scipy.special import logsumexp

from ridership.models.switching.sample import SortedSample
from ridership.runtime.arrays import Floats, Ints

# Entries (nodes x segments x points) in one pass, which bounds memory.
_CELLS_A_PASS = 2_000_000


def likelihood_memberships(sample: SortedSample, costs: Floats) -> Floats:
    """Memberships, shape (segments, points), when a set of switch points weighs exp(-D)."""
    return _memberships(_cut_log_weights(sample, costs, np.ones(1))[:, 0], len(sample))


def fuzzy_memberships(sample: SortedSample, costs: Floats, power: float) -> Floats:
    """Memberships, shape (segments, points), when a set of switch points weighs D^-power, with D > 0."""
    rates, log_weights = _quadrature(costs.min(axis=0).sum(), costs.max(axis=0).sum(), power)
    batch = max(1, _CELLS_A_PASS // costs.size)
    total = np.full((len(costs) - 1, len(sample) + 1), -np.inf)
    for first in range(0, len(rates), batch):
        nodes = slice(first, first + batch)
        terms = _cut_log_weights(sample, costs, rates[nodes]) + log_weights[nodes, None]
        total = np.logaddexp(total, np.logaddexp.reduce(terms, axis=1))
    return _memberships(total, len(sample))


def best_edges(sample: SortedSample, costs: Floats) -> Ints:
    """The set of switch points of least total cost, which has the largest weight of either kind."""
    cumulative, latest = _cumulative(costs), _latest_starts(sample)
    entries = [np.where(np.arange(len(sample) + 1) == 0, 0.0, np.inf)]
    for k in range(len(costs) - 1):
        best = np.append(np.minimum.accumulate(entries[k] - cumulative[k]), np.inf)[latest] + cumulative[k]
        entries.append(np.where(sample.allowed, best, np.inf))
    edges = [len(sample)]
    for k in reversed(range(len(costs))):
        edges.append(int((entries[k] - cumulative[k])[: latest[edges[-1]] + 1].argmin()))
    return np.array(edges[::-1])


def _cut_log_weights(sample: SortedSample, costs: Floats, rates: Floats) -> Floats:
    """Log sum of exp(-rate D) over the sets with switch k at each position; (switches, rates, n + 1)."""
    n, switches = len(sample), len(costs) - 1
    cumulative = rates[:, None] * _cumulative(costs)[:, None, :]
    latest, barred = _latest_starts(sample), np.where(sample.allowed, 0.0, -np.inf)
    sums = np.full((len(rates), n + 2), -np.inf)  # The last column stands for "no valid edge".
    weights = np.empty((switches, len(rates), n + 1))
    ahead = np.where(np.arange(n + 1) == 0, 0.0, -np.inf)
    for k in range(switches):
        np.logaddexp.accumulate(ahead + cumulative[k], axis=1, out=sums[:, :-1])
        weights[k] = ahead = sums[:, latest] - cumulative[k] + barred
    behind = np.where(np.arange(n + 1) == n, 0.0, -np.inf)
    for k in range(switches, 0, -1):
        sums[:, :-1] = np.logaddexp.accumulate((behind - cumulative[k])[:, ::-1], axis=1)[:, ::-1]
        behind = sums[:, sample.earliest_stop] + cumulative[k] + barred
        weights[k - 1] += behind
    return weights


def _memberships(log_weights: Floats, n: int) -> Floats:
    """A point is in segment k when switch k - 1 has passed and switch k has not."""
    passed = np.cumsum(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis=1)
    passed = np.vstack([np.ones(n), passed[:, :-1] / passed[:, -1:], np.zeros(n)])
    return np.asarray(np.maximum(passed[:-1] - passed[1:], 0.0))


def _quadrature(least: float, most: float, power: float) -> tuple[Floats, Floats]:
    """Rates s and log weights whose mixture of exp(-s D) is proportional to D^-power from `least` to `most`.

    The trapezoid rule in ln s. The endless run of rates too small to tell totals apart becomes one node.
    """
    step = 0.45 / np.sqrt(max(power, 1.0))
    logs = np.arange(np.log(1e-3 / most), np.log((20 + 3 * power) / least) + step, step)
    rest = logs[0] - step * np.arange(1, 2 + 40 / (power * step))
    mass = logsumexp(power * rest)
    return np.exp(np.append(logsumexp((power + 1) * rest) - mass, logs)), np.append(mass, power * logs)


def _cumulative(costs: Floats) -> Floats:
    return np.concatenate([np.zeros((len(costs), 1)), np.cumsum(costs, axis=1)], axis=1)


def _latest_starts(sample: SortedSample) -> Ints:
    """For each stop from 0 to n, the last start of a valid segment, or -1."""
    return np.searchsorted(sample.earliest_stop, np.arange(len(sample) + 1), side="right") - 1
