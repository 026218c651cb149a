"""The best piecewise constant mean of a series, by optimal partitioning with pruning (PELT).

After Killick, Fearnhead and Eckley (2012). Unlike a line, a level can be fitted to a single point.
"""

import numpy as np

from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.compiled import kernel


def level_edges(values: Floats, penalty: float) -> Ints:
    """The edges, from 0 to n, that minimise the squared error plus a `penalty` for each segment."""
    previous, edges = _last_edges(np.r_[0, np.cumsum(values - values.mean())], penalty), [len(values)]
    while edges[-1]:
        edges.append(previous[edges[-1]])
    return np.array(edges[::-1], dtype=np.int64)


@kernel()
def _last_edges(sums: Floats, penalty: float) -> Ints:
    """Where the last segment of the best partition of each prefix starts. Sums of squares cancel."""
    best, previous = np.zeros(len(sums)), np.zeros(len(sums), dtype=np.int64)
    alive, costs, count = np.zeros(len(sums), dtype=np.int64), np.zeros(len(sums)), 1
    for stop in range(1, len(sums)):
        best[stop] = np.inf
        for k in range(count):
            start = alive[k]
            costs[k] = best[start] - (sums[stop] - sums[start]) ** 2 / (stop - start)
            if costs[k] + penalty < best[stop]:
                best[stop], previous[stop] = costs[k] + penalty, start
        kept = 0
        for k in range(count):
            if costs[k] <= best[stop]:
                alive[kept] = alive[k]
                kept += 1
        alive[kept], count = stop, kept + 1
    return previous
