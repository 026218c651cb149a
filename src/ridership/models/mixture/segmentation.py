"""Segments placed from the moments of blocks of time: by dynamic programming, or by a split and a merge."""

from dataclasses import replace

import numpy as np

from ridership.models.mixture.expectation import LikelihoodEvaluator
from ridership.models.mixture.gate import change_points
from ridership.models.mixture.maximisation import constrain, least_cells, moments, regress
from ridership.models.mixture.observations import Observations
from ridership.models.mixture.parameters import EMSettings, MixtureParameters, join_clusters
from ridership.runtime.arrays import Bools, Floats, Ints

BLOCKS = 40
_SOFT = 2.0 * BLOCKS  # A gate two blocks wide leaves EM room to move it.
_ZOOM = 7
_RIDGE = 1e-6
_BATCH_VALUES = 100_000
_TOO_FEW = 1e30


def flat_model(data: Observations, n_clusters: int) -> MixtureParameters:
    """Clusters of one segment that predict zero."""
    none = np.empty((n_clusters, 0))
    coef = np.zeros((n_clusters, 1, data.n_coef, data.dimensions))
    covariance = np.tile(np.eye(data.dimensions), (n_clusters, 1, 1, 1))
    return MixtureParameters(np.full(n_clusters, 1 / n_clusters), none, none, coef, covariance)


def segment_clusters(
    data: Observations, membership: Floats, n_segments: int, settings: EMSettings
) -> MixtureParameters:
    """For each cluster of `membership` (I,K), the best cut into segments, and their regressions."""
    unweighted = LikelihoodEvaluator(data, flat_model(data, 1), replace(settings, dof=np.inf))
    edges = _edges(np.linspace(0, 1, max(BLOCKS, 2 * n_segments) + 1), data.n_times)
    clusters = [_cut(unweighted, own, edges, n_segments, _SOFT) for own in membership.T]
    return replace(join_clusters(*clusters), proportions=membership.sum(axis=0) / membership.sum())


def recut_clusters(
    data: Observations, members: Bools, current: MixtureParameters, settings: EMSettings, zoom: bool
) -> MixtureParameters:
    """Cut each cluster of a `current` model again: anywhere, or with `zoom` sharply and near its borders.

    Under Student noise the cells keep their current weights, so that outliers do not attract a border.
    """
    clusters = []
    for k, borders in enumerate(change_points(current.slopes, current.crossings)):
        others = np.linspace(0, 1, max(BLOCKS, 2 * current.n_segments) + 1)
        if zoom:
            near = borders[:, None] + np.linspace(-1, 1, 2 * _ZOOM + 1) / BLOCKS
            others = np.r_[np.linspace(0, 1, current.n_segments + 1), near.ravel()]
        edges = _edges(np.r_[borders, others], data.n_times)
        weighted, slope = (
            LikelihoodEvaluator(data, current.take([k]), settings),
            _SOFT * (2 * _ZOOM if zoom else 1),
        )
        clusters.append(_cut(weighted, members[:, k].astype(float), edges, current.n_segments, slope))
    return replace(join_clusters(*clusters), proportions=current.proportions)


def trade_segments(
    data: Observations, members: Bools, current: MixtureParameters, settings: EMSettings
) -> tuple[MixtureParameters, Bools]:
    """In each cluster, split one segment and merge two others; and say where that promises a gain.

    Each cell counts by its posterior, so this finds the brief segments that soft gates hide from a hard cut.
    """
    edges, trades = _edges(np.linspace(0, 1, BLOCKS + 1), data.n_times), []
    for k in range(current.n_clusters):
        own = current.take([k])
        trades.append(
            _trade(
                data,
                _running(LikelihoodEvaluator(data, own, settings), members[:, k].astype(float), edges),
                edges,
                own,
                settings,
            )
        )
    clusters = (current.take([k]) if trade is None else trade for k, trade in enumerate(trades))
    return replace(join_clusters(*clusters), proportions=current.proportions), np.array(
        [t is not None for t in trades]
    )


def best_cuts(costs: Floats, n_segments: int) -> Ints:
    """The cheapest S+1 cuts from the first edge to the last, where `costs[a, b]` is that of a segment."""
    cheapest, origins = costs[0], []
    for _ in range(n_segments - 1):
        through = cheapest[:, None] + costs
        origins.append(through.argmin(axis=0))
        cheapest = through.min(axis=0)
    cuts = [len(costs) - 1]
    for origin in reversed(origins):
        cuts.append(origin[cuts[-1]])
    return np.array([0, *reversed(cuts)])


def _edges(points: Floats, n_times: int) -> Ints:
    """The distinct first times after `points` of the clock, where 1 is the end of the span."""
    inner = np.ceil(np.clip(points, 0, 1) * (n_times - 1) + 1e-9)
    return np.unique(np.where(points <= 0, 0, inner)).astype(np.int64)


def _running(weights: LikelihoodEvaluator, membership: Floats, edges: Ints, pooled: bool = False) -> Floats:
    """One cluster's moments up to each edge, shape (S,edges,L+D,L+D); over all segments if `pooled`."""
    _, sums = weights.gather(membership[:, None], edges)
    margins, products = (
        x[0].sum(axis=0, keepdims=True) if pooled else x[0] for x in (sums.margins, sums.products)
    )
    blocks = moments(weights.data, margins, products, edges)
    return np.concatenate([np.zeros_like(blocks[:, :1]), blocks.cumsum(axis=1)], axis=1)


def _cut(
    weights: LikelihoodEvaluator, membership: Floats, edges: Ints, n_segments: int, slope: float
) -> MixtureParameters:
    """One cluster, cut at the best of `edges`, with gates of at least this `slope`."""
    data, settings, running = (
        weights.data,
        weights.settings,
        _running(weights, membership, edges, pooled=True)[0],
    )
    least = min(least_cells(data, n_segments), running[-1, 0, 0] / (2 * n_segments))
    costs = np.full((len(edges), len(edges)), np.inf)
    firsts, stops = np.triu_indices(len(edges), 1)
    outer = (firsts == 0) | (stops == len(edges) - 1)
    possible = np.flatnonzero((n_segments > 2) | (n_segments == 2) & outer)
    for batch in np.array_split(possible, 1 + len(possible) * running[0].size // _BATCH_VALUES):
        gram = running[stops[batch]] - running[firsts[batch]]
        costs[firsts[batch], stops[batch]] = _deviance(data, gram, running[-1], least, settings)
    cuts = best_cuts(costs, n_segments)
    lengths = np.diff(edges[cuts]) / data.n_times
    slopes = np.maximum(slope, 6 / np.minimum(lengths[1:], lengths[:-1]))
    crossings = (edges[cuts[1:-1]] - 0.5) / max(data.n_times - 1, 1)
    return _cluster(data, np.diff(running[cuts], axis=0), slopes, crossings, settings)


def _trade(
    data: Observations, running: Floats, edges: Ints, own: MixtureParameters, settings: EMSettings
) -> MixtureParameters | None:
    whole, least = running[:, -1], least_cells(data, own.n_segments)
    total = whole.sum(axis=0)
    alone = _deviance(data, whole, total, 0, settings)
    halves = _deviance(data, np.stack([running, whole[:, None] - running]), total, least, settings).sum(
        axis=0
    )
    losses = _deviance(data, whole[1:] + whole[:-1], total, 0, settings) - alone[1:] - alone[:-1]
    gains = (alone - halves.min(axis=1))[:, None] - losses
    merged = np.arange(len(losses))
    gains[merged, merged] = gains[merged + 1, merged] = -np.inf
    s, j = np.unravel_index(gains.argmax(), gains.shape)
    if gains[s, j] < data.n_coef * data.dimensions + 3:
        return None
    cut = halves[s].argmin()
    grams = np.insert(whole, s, running[s, cut], axis=0)
    grams[s + 1] -= running[s, cut]
    crossings = np.insert(
        change_points(own.slopes, own.crossings)[0], s, (edges[cut] - 0.5) / (data.n_times - 1)
    )
    slopes, j = np.insert(own.slopes[0], s, min(_SOFT, np.median(own.slopes))), j + (j > s)
    grams[j + 1] += grams[j]
    return _cluster(
        data, np.delete(grams, j, axis=0), np.delete(slopes, j), np.delete(crossings, j), settings
    )


def _deviance(data: Observations, gram: Floats, total: Floats, least: float, settings: EMSettings) -> Floats:
    """Twice the negative Gaussian log-likelihood of the regressions with moments `gram` (...,L+D,L+D)."""
    gram, n_coef = gram.copy(), data.n_coef
    covariates, targets = np.arange(n_coef), np.arange(n_coef, len(total))
    cells, squares = np.maximum(gram[..., :1, 0], 1e-9), gram[..., targets, targets]
    # Differences of running sums carry the rounding error of their `total`.
    gram[..., covariates, covariates] += 1e-12 * total[covariates, covariates] + _RIDGE * (cells + 1)
    gram[..., targets, targets] = 1e300  # Only the targets' projections are wanted from the factor.
    explained = (np.linalg.cholesky(gram)[..., n_coef:, :n_coef] ** 2).sum(axis=-1)
    variances = np.maximum((squares - explained) / cells, settings.variance_floor)
    return np.asarray(np.where(cells < least, _TOO_FEW, cells * np.log(variances)).sum(axis=-1))


def _cluster(
    data: Observations, gram: Floats, slopes: Floats, crossings: Floats, settings: EMSettings
) -> MixtureParameters:
    """One cluster from its gates and its segments' moments (S,L+D,L+D)."""
    coef, scatter = regress(gram, data.n_coef, _RIDGE)
    scatter, cells = scatter * np.eye(data.dimensions), gram[:, :1, :1]
    # One cell's worth of the average variance keeps a tiny segment from starting as a spike.
    covariance = constrain((scatter + scatter.sum(axis=0) / (cells.sum() + 1)) / (cells + 1), settings)
    slopes = np.clip(slopes, settings.min_slope, settings.max_slope)
    return MixtureParameters(np.ones(1), slopes[None], crossings[None], coef[None], covariance[None])
