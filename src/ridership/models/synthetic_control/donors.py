"""Donor weights: each station's log riders as a convex combination of other stations'."""

import numpy as np
import scipy
from scipy.linalg import solve_triangular

from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.compiled import VECTORISE, kernel
from ridership.runtime.statistics import robust_scale

REST = 7  # The first slot of days of rest; those under it are working days.
_OTHER_DAYS = 0.02  # The weight of the other kind of day in a fit, which steadies it where riders are few.
_MOST_DONORS = 40  # The nearest ones; further stations get next to no weight, and cost time.
_RIDGE = 0.1  # Times the best donor's mean squared difference. Spreads the weight over like donors.
_CLIP = 3.0  # Robust standard deviations, beyond which a period is down-weighted, as in Huber's loss.
_OFFSET = 0.5  # Riders added before taking logs, since a zero at a small stop is a count.
_OUTAGE = 2.0  # Log riders below the network's move (a factor of 7): an outage, and not demand.


class DonorPool:
    """The log riders of N stations over T periods, centred on their means in each slot.

    Args:
        riders: Shape (N, T), with NaN where a count is unknown or must not be used.
        slots: The kind of each period, such as its weekday, from 0 or from `REST`; shape (T,).
        training: The periods that set the means and the weights, shape (T,).
        donors: The stations whose median is the network's move, shape (N,).
    """

    def __init__(self, riders: Floats, slots: Ints, training: Bools, donors: Bools) -> None:
        self.riders, self.slots, self.training = riders, slots, training
        logs, in_slot = np.log(riders + _OFFSET), np.eye(slots.max() + 1)[slots[training]]
        known = ~np.isnan(logs[:, training])
        sizes = known @ in_slot
        means = np.nan_to_num(logs[:, training]) @ in_slot / np.where(sizes > 0, sizes, np.nan)
        centred = logs - means[:, slots]
        ordered = np.sort(centred[donors], axis=0)  # NaN sorts last; this median is faster than NumPy's.
        common = np.nan_to_num(ordered[(~np.isnan(ordered)).sum(axis=0) // 2, np.arange(len(slots))])
        outage = (centred - common < -_OUTAGE) | ((riders == 0) & (means[:, slots] > _OUTAGE))
        self._known = ~np.isnan(centred) & ~outage
        self._centred = np.where(self._known, centred, common)
        self._sizes = np.nan_to_num(np.exp(means))
        self._train = np.ascontiguousarray(self._centred[:, training])

    def control(self, station: int, donors: Bools) -> tuple[Floats, Floats]:
        """A station's mean weights on the other `donors` (N,), and its synthetic control (T,).

        Working days and days of rest have weights of their own, since a station has other peers on each.
        """
        pool = np.flatnonzero(donors & (np.arange(len(donors)) != station))
        riders = self._sizes[station, self.slots[self.training]] * self._known[station, self.training]
        mean, synthetic, resting = np.zeros(len(donors)), np.zeros(len(self.slots)), self.slots >= REST
        for days in (~resting, resting) if resting.any() else (~resting,):
            weights = self._weights(station, pool, riders * np.where(days[self.training], 1, _OTHER_DAYS))
            mean += weights * (riders @ days[self.training] + 1e-9)
            synthetic[days] = self._synthetic(station, weights)[days]
        return mean / mean.sum(), synthetic

    def _weights(self, station: int, pool: Ints, rows: Floats) -> Floats:
        """Non-negative and summing to one, so that a change common to all cancels. `rows` weigh periods."""
        rows = rows / max(rows.sum(), 1e-100)
        nearest = np.argsort(_distances(self._train, station, pool, rows), kind="stable")[:_MOST_DONORS]
        differences = self._train[pool[nearest]] - self._train[station]
        residual = simplex_ridge(differences, rows) @ differences
        limit = np.fmax(_CLIP * robust_scale(residual[rows > 0], about_zero=True), 1e-9)
        weights = np.zeros(len(self.riders))
        weights[pool[nearest]] = simplex_ridge(
            differences, rows / np.maximum(np.abs(residual) / limit, 1) ** 2
        )
        return weights

    def _synthetic(self, station: int, weights: Floats) -> Floats:
        """The weighted donors, scaled to the station's riders in each slot; NaN where none has a count."""
        used = np.flatnonzero(weights)
        present = weights[used] @ self._known[used]
        logs = weights[used] @ (self._centred[used] * self._known[used])
        index = np.exp(logs / np.where(present > 0, present, np.nan))
        rows = self.training & ~np.isnan(index + self.riders[station])
        counted, indexed = (
            np.bincount(self.slots[rows], values[rows], self.slots.max() + 1)
            for values in (self.riders[station], index)
        )
        # A slot in which the station never ran expects no riders, so a new Sunday service counts as a gain.
        ratios = np.divide(counted, indexed, out=np.zeros(len(counted)), where=indexed > 0)
        return np.asarray(index * ratios[self.slots])


@kernel(fastmath=VECTORISE)
def _distances(series: Floats, own: int, others: Ints, weights: Floats) -> Floats:
    """The weighted absolute difference of one row from each of some others. SciPy's does not vectorise."""
    distances = np.empty(len(others))
    for n in range(len(others)):
        total, other = 0.0, others[n]
        for t in range(len(weights)):
            total += weights[t] * abs(series[other, t] - series[own, t])
        distances[n] = total
    return distances


def simplex_ridge(differences: Floats, rows: Floats) -> Floats:
    """The convex combination of `differences` (donors, periods) with the least penalised mean square.

    On the simplex, w'Aw is least at the normalised minimiser of v'Av / 2 - sum(v) over v >= 0, which is a
    non-negative least squares problem in the Cholesky factor of A.
    """
    moments = (differences * rows) @ differences.T
    moments += (_RIDGE * moments.diagonal().min() + 1e-9) * np.eye(len(moments))
    lower = np.linalg.cholesky(moments / moments.diagonal().min())
    right = solve_triangular(lower, np.ones(len(lower)), lower=True, check_finite=False)
    solution = scipy.optimize.nnls(lower.T, right, maxiter=100 * len(lower))[0]
    return np.asarray(solution / solution.sum())
