"""Slow and plain twins of the switching kernels."""

from itertools import combinations, pairwise

import numpy as np

from ridership.models.switching.sample import SortedSample


def random_sample(seed, n=18, predictors=1, min_size=3, ties=False):
    rng = np.random.default_rng(seed)
    x = np.sort(rng.integers(0, n, n).astype(float) if ties else rng.uniform(0, n, n)) / n
    others = rng.standard_normal((n, predictors - 1))
    y = np.where(x < 0.4, x, 1 - x) + others.sum(axis=1) + 0.2 * rng.standard_normal(n)
    return SortedSample(np.column_stack([np.ones(n), x, others, y]), x, min_size)


def all_edges(sample, segments):
    """Every segmentation that splits no tie and leaves enough points and two values of x in each segment."""
    x = sample.x
    for cuts in combinations([j for j in range(1, len(x)) if x[j] > x[j - 1]], segments - 1):
        edges = (0, *cuts, len(x))
        if all(b - a >= sample.min_size and x[b - 1] > x[a] for a, b in pairwise(edges)):
            yield edges


def labels(edges):
    return np.repeat(np.arange(len(edges) - 1), np.diff(edges))


def enumerated_memberships(sample, costs, weigh):
    """The memberships, and the heaviest edges, when a segmentation of total cost D weighs `weigh(D)`."""
    sets = list(all_edges(sample, len(costs)))
    members = np.array([labels(edges) == np.arange(len(costs))[:, None] for edges in sets])
    weights = weigh((members * costs).sum(axis=(1, 2)))
    return np.tensordot(weights / weights.sum(), members, 1), sets[weights.argmax()]


def least_squares(rows, weights):
    """The coefficients and the weighted squared error."""
    scaled = rows * np.sqrt(weights)[:, None]
    line = np.linalg.lstsq(scaled[:, :-1], scaled[:, -1])[0]
    return line, ((scaled[:, -1] - scaled[:, :-1] @ line) ** 2).sum()


def squared_error(sample, weights, edges):
    return sum(least_squares(sample.rows[a:b], weights[a:b])[1] for a, b in pairwise(edges))
