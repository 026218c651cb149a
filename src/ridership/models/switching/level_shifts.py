"""The best piecewise constant mean of a series, by optimal partitioning with pruning (PELT).

After Killick, Fearnhead and Eckley (2012). Unlike a line, a level can be fitted to a single point.
"""

import numpy as np

from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.compiled import kernel

_PRUNE_EVERY = 16  # Points. Pruning costs more than scoring, and a late one changes no result.


def level_edges(values: Floats, penalty: float) -> Ints:
    """The edges, from 0 to n, that minimise the squared error plus a `penalty` for each segment."""
    previous, edges = _last_edges(np.append(0, np.cumsum(values - values.mean())), penalty), [len(values)]
    while edges[-1]:
        edges.append(previous[edges[-1]])
    return np.array(edges[::-1], dtype=np.int64)


@kernel()
def _last_edges(sums: Floats, penalty: float) -> Ints:
    """Where the last segment of the best partition of each prefix starts. Sums of squares cancel."""
    previous = np.zeros(len(sums), dtype=np.int64)
    # The starts still in play, packed so that the loop over them vectorises.
    starts, start_sums, start_costs, costs = (
        np.zeros(len(sums)),
        np.zeros(len(sums)),
        np.zeros(len(sums)),
        np.zeros(len(sums)),
    )
    count = 1
    for stop in range(1, len(sums)):
        total = sums[stop]
        for k in range(count):
            costs[k] = start_costs[k] - (total - start_sums[k]) ** 2 / (stop - starts[k])
        least, at = np.inf, 0
        for k in range(count):
            if costs[k] < least:
                least, at = costs[k], k
        previous[stop] = int(starts[at])
        if stop % _PRUNE_EVERY == 0:
            kept = 0
            for k in range(count):
                if costs[k] <= least + penalty:
                    starts[kept], start_sums[kept], start_costs[kept] = (
                        starts[k],
                        start_sums[k],
                        start_costs[k],
                    )
                    kept += 1
            count = kept
        starts[count], start_sums[count], start_costs[count] = stop, total, least + penalty
        count += 1
    return previous
