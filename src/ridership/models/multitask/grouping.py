"""Groups of related series: banded dynamic time warping (DTW), then agglomerative clustering."""

from dataclasses import dataclass

import numpy as np
from dtaidistance import dtw
from scipy.cluster.hierarchy import cut_tree, linkage

from ridership.runtime.arrays import Array, Floats, Ints

# Steps of a series that DTW sees, which bounds the time for a pair.
MAX_LENGTH = 1_024
# Unbroken stretches that a longer series is cut to; a rule of thumb.
STRETCHES = 4
# Series up to which all pairs are measured, at a quadratic cost. Beyond it, a sample this large is clustered.
MAX_LEAVES = 200
# Nearest leaves by Euclidean distance that are then compared by DTW; a rule of thumb.
SHORTLIST = 5


@dataclass(frozen=True)
class DTWHierarchy:
    """Nested groups of series.

    Attributes:
        merges: SciPy's linkage matrix of the leaves.
        leaf: The leaf that stands for each series, shape (series,).
    """

    merges: Floats
    leaf: Ints

    @property
    def n_leaves(self) -> int:
        return len(self.merges) + 1

    def cut(self, n_groups: int) -> Ints:
        """The group of each series, from 0, with at most `n_groups` groups."""
        if self.n_leaves == 1:
            return np.zeros_like(self.leaf)
        groups: Ints = cut_tree(self.merges, min(n_groups, self.n_leaves))[self.leaf, 0].astype(np.int64)
        return groups


def dtw_hierarchy(series: Array, band: int = 2, *, max_leaves: int = MAX_LEAVES) -> DTWHierarchy:
    """Cluster series, shape (series, times), by shape: level and amplitude do not count. NaN is a gap.

    A point may be matched with one up to `band` steps away. Ward's rule does the merging, as average linkage
    spends its first groups on single odd series. Beyond `max_leaves` series a seeded sample is clustered and
    each other series joins its nearest leaf, so time and memory are linear in the number of series.
    """
    shapes = standard_shapes(series)
    leaves = np.sort(np.random.default_rng(0).permutation(len(shapes))[:max_leaves])
    leaf = np.empty(len(shapes), dtype=np.int64)
    leaf[leaves] = np.arange(len(leaves))
    others = np.setdiff1d(np.arange(len(shapes)), leaves)
    leaf[others] = _nearest(shapes[others], shapes[leaves], band)
    merges = linkage(pair_distances(shapes[leaves], band), "ward") if len(leaves) > 1 else np.empty((0, 4))
    return DTWHierarchy(merges, leaf)


def standard_shapes(series: Array) -> Floats:
    """Sample long series, bridge their gaps, and scale each to mean 0 and variance 1."""
    shapes = np.array(series[:, _sampled_times(series.shape[1])], dtype=np.float64, order="C")
    times = np.arange(shapes.shape[1])
    for shape in shapes:
        seen = np.isfinite(shape)
        values = shape[seen]
        if len(values) and values.min() < values.max():
            # Before a station opens and after it closes it sits at its mean, which favours no group.
            shape[:] = np.interp(times, times[seen], (values - values.mean()) / values.std(), 0.0, 0.0)
        else:
            shape[:] = 0.0
    return shapes


def pair_distances(shapes: Floats, band: int) -> Floats:
    """The DTW distance of each pair, in SciPy's condensed order."""
    return np.asarray(dtw.distance_matrix_fast(shapes, window=band + 1, compact=True, parallel=False))


def _sampled_times(n_times: int) -> Ints:
    """Evenly spaced unbroken stretches. Every k-th time would alias the daily and weekly cycles."""
    if n_times <= MAX_LENGTH:
        return np.arange(n_times)
    length = MAX_LENGTH // STRETCHES
    starts = np.linspace(0, n_times - length, STRETCHES).astype(np.int64)
    return (starts[:, None] + np.arange(length)).ravel()


def _nearest(shapes: Floats, leaves: Floats, band: int) -> Ints:
    """The nearest leaf by DTW, among the few that are nearest without warping."""
    unwarped = np.square(leaves).sum(axis=1) - 2 * shapes @ leaves.T
    nearest = np.empty(len(shapes), dtype=np.int64)
    for row, shortlist in enumerate(np.argsort(unwarped, axis=1, kind="stable")[:, :SHORTLIST]):
        distances = [
            dtw.distance_fast(shapes[row], leaves[leaf], window=band + 1, use_pruning=False)
            for leaf in shortlist
        ]
        nearest[row] = shortlist[np.argmin(distances)]
    return nearest
