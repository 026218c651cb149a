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
    # The starts still in play, packed so that the loops over them vectorise.
    starts, start_sums, start_gains, gains = (
        np.zeros(len(sums)),
        np.zeros(len(sums)),
        np.zeros(len(sums)),
        np.zeros(len(sums)),
    )
    # The best gain is then positive, and so has the largest bits. A maximum of floats would not vectorise.
    count, start_gains[0], bits = 1, penalty, gains.view(np.int64)
    for stop in range(1, len(sums)):
        total = sums[stop]
        for k in range(count):
            gains[k] = start_gains[k] + (total - start_sums[k]) ** 2 / (stop - starts[k])
        largest, at = bits[0], 0
        for k in range(count):
            largest = max(largest, bits[k])
        while bits[at] != largest:
            at += 1
        needed, previous[stop] = gains[at] - penalty, int(starts[at])
        if stop % _PRUNE_EVERY == 0:
            kept = 0
            for k in range(count):
                if gains[k] >= needed:
                    starts[kept], start_sums[kept], start_gains[kept] = (
                        starts[k],
                        start_sums[k],
                        start_gains[k],
                    )
                    kept += 1
            count = kept
        starts[count], start_sums[count], start_gains[count] = stop, total, needed
        count += 1
    return previous
