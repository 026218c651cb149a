"""The best segmentation for each number of segments, by dynamic programming on weighted least squares.

Up to `_EXACT` points every position is tried. Beyond, the programme runs on a few hundred candidates: a
regular grid, and the best single cuts of windows of every size, which put a sharp break at its exact place.
"""

import numpy as np

from ridership.models.switching.least_squares import RSS, sweep
from ridership.models.switching.sample import SortedSample
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.compiled import kernel

# Positions up to which all are tried. The cost is quadratic in them; a rule of thumb.
_EXACT = 250
# Candidate positions in a longer sample, which bounds the time.
_MOST_CANDIDATES = 500
# Points swept by one call of the compiled loop, which cannot be interrupted.
_POINTS_A_CALL = 10_000_000


def best_segmentations(sample: SortedSample, weights: Floats, most: int) -> list[Ints]:
    """The edges of least weighted squared error for 1 to `most` segments, which must fit in the sample."""
    if most == 1:
        return [np.array([0, len(sample)])]
    edges = _candidates(sample, weights, most)
    totals = np.full((len(edges), most + 1), np.inf)
    totals[0, 0] = 0.0
    previous = np.zeros(totals.shape, dtype=np.int64)
    batch = max(1, _POINTS_A_CALL // len(sample))
    for first in range(0, len(edges) - 1, batch):
        last = min(first + batch, len(edges) - 1)
        _extend(sample.rows, weights, sample.earliest_stop, edges, first, last, totals, previous)
    chains = np.full((most + 1, most + 1), len(edges) - 1)  # Row c: the edges of c segments, as candidates.
    for k in range(most, 0, -1):
        chains[k:, k - 1] = previous[chains[k:, k], k]
    return [edges[chains[count, : count + 1]] for count in range(1, most + 1)]


def _candidates(sample: SortedSample, weights: Floats, most: int) -> Ints:
    n, positions = len(sample), np.flatnonzero(sample.allowed)
    if len(positions) <= _EXACT:
        return positions
    budget = max(min(_EXACT // 2 + n // sample.min_size, _MOST_CANDIDATES), 3 * most)
    gains = np.zeros(n + 1)
    width = n
    while width >= 2 * sample.min_size:
        starts = np.linspace(0, n - width, 2 * (n // width) - 1).round().astype(np.int64)
        _best_cuts(sample.rows, weights, sample.allowed, starts, width, gains)
        width = width * 3 // 5
    sharp = np.argsort(-gains, kind="stable")[: min(2 * budget // 3, np.count_nonzero(gains))]
    regular = positions[np.linspace(0, len(positions) - 1, budget // 3).round().astype(np.int64)]
    return np.unique(np.concatenate([sharp, regular, sample.tightest_edges(most)]))


@kernel()
def _best_cuts(
    rows: Floats, weights: Floats, allowed: Bools, starts: Ints, width: int, gains: Floats
) -> None:
    """Raise `gains` at the best cut of each window to the squared error that the cut saves."""
    left, right = np.empty((len(rows) + 1, 1)), np.empty((len(rows) + 1, 1))
    for start in starts:
        stop = start + width
        sweep(rows, weights, start, stop, left)
        sweep(rows, weights, stop, start, right)
        best, most = start, 0.0
        for cut in range(start + rows.shape[1], stop - rows.shape[1] + 1):
            gain = left[stop, RSS] - left[cut, RSS] - right[cut, RSS]
            if allowed[cut] and gain > most:
                best, most = cut, gain
        if most > gains[best]:
            gains[best] = most


@kernel()
def _extend(
    rows: Floats,
    weights: Floats,
    earliest_stop: Ints,
    edges: Ints,
    first: int,
    last: int,
    totals: Floats,
    previous: Ints,
) -> None:
    """Offer every segment that starts at candidates `first:last`.

    `totals[j, k]` is the least error of k segments that end at candidate j, the last from `previous[j, k]`.
    """
    trace = np.empty((len(rows) + 1, 1))
    for i in range(first, last):
        sweep(rows, weights, edges[i], len(rows), trace)
        most = totals.shape[1] - 1
        while most > 1 and totals[i, most - 1] == np.inf:  # So many segments do not fit before this one.
            most -= 1
        for j in range(i + 1, len(edges)):
            if edges[j] >= earliest_stop[edges[i]]:
                cost = trace[edges[j], RSS]
                for k in range(1, most + 1):
                    if totals[i, k - 1] + cost < totals[j, k]:
                        totals[j, k], previous[j, k] = totals[i, k - 1] + cost, i
