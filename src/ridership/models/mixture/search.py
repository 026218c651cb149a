"""The search for the best optimum: short runs from several starts, then split-and-merge moves."""

from dataclasses import replace
from functools import partial

import numpy as np

from ridership.models.mixture.cluster_splits import ClusterSplit, propose_splits
from ridership.models.mixture.em import EMResult, run_em
from ridership.models.mixture.expectation import LikelihoodEvaluator, memberships, score_all
from ridership.models.mixture.gate import change_points
from ridership.models.mixture.intercept_only_start import prefer_plainer
from ridership.models.mixture.maximisation import constrain, m_step
from ridership.models.mixture.observations import Observations
from ridership.models.mixture.parameters import EMSettings, MixtureParameters, join_clusters
from ridership.models.mixture.penalised_likelihood import handicaps, merit
from ridership.models.mixture.segmentation import (
    BLOCKS,
    flat_model,
    recut_clusters,
    segment_clusters,
    trade_segments,
)
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.messages import progress
from ridership.runtime.parallel import parallel_map

_SEARCHED_VALUES = 1_500_000
_SHORT_TOL, _SHORT_ITERATIONS = 2e-4, 30
_DECIDED = 0.2  # A lead in log-likelihood per value that no station owes to its own pull.
_COOLING = 0.75 ** np.arange(10)
_WITHIN_REACH = 0.01  # Log-likelihood per value that polishing might still make up.
_WORTH_A_MOVE = 5e-5  # Log-likelihood per value; less is the same optimum, a little further up.


def search(
    data: Observations,
    sizes: tuple[int, int],
    settings: EMSettings,
    n_init: int,
    rng: np.random.Generator,
    known: MixtureParameters | None = None,
) -> EMResult:
    """The best fit found with (clusters, segments) `sizes`. A `known` model competes with the starts.

    A large panel is searched on a sample of its stations, and only the last run of EM sees them all.
    """
    rows = sampled(data, _SEARCHED_VALUES, 30 * sizes[0], rng)
    sample = data.take(rows) if len(rows) < data.n_stations else data
    start = partial(_short_start, sample, sizes, settings)
    fits = parallel_map(start, rng.spawn(n_init if sizes[0] > 1 else 1), label="Trying starts")
    if known is not None:
        fits.append(settle(sample, known, settings))
    thorough = len(fits) > 1 or sizes[0] == 1  # A single start is for speed, and forgoes the last few units.
    if thorough:
        fits = parallel_map(partial(_polish, sample, settings), _contenders(sample, fits))
    with progress("Splitting and merging clusters"):
        best = split_and_merge(sample, max(fits, key=merit), settings, min(2 * n_init - 1, n_init + 2), rng)
        if thorough:
            if best not in fits:
                best = _polish(sample, settings, best)
            if merit(loosened := anneal(sample, best, settings, share=0.1)) > merit(best) + 1:
                best = retune_gates(sample, loosened, settings)
            best = prefer_plainer(sample, best, settings, _cut_afresh)
        return run_em(data, best.parameters, settings)


def paper_search(
    data: Observations, sizes: tuple[int, int], settings: EMSettings, n_init: int, rng: np.random.Generator
) -> EMResult:
    """The best of `n_init` full runs from the paper's start."""
    run = partial(_paper_run, data, sizes, settings)
    return max(
        parallel_map(run, rng.spawn(n_init), label="Trying starts"), key=lambda fit: fit.log_likelihood
    )


def sampled(data: Observations, values: int, fewest: int, rng: np.random.Generator) -> Ints:
    """Random stations that hold about so many `values`, but not under `fewest` stations."""
    size = max(values // data.y[0].size, fewest)
    if size >= data.n_stations:
        return np.arange(data.n_stations)
    return np.sort(rng.choice(data.n_stations, size, replace=False))


def short(settings: EMSettings) -> EMSettings:
    """The settings of a run that only has to rank a candidate."""
    tol, max_iter = max(settings.tol, _SHORT_TOL), min(settings.max_iter, _SHORT_ITERATIONS)
    return replace(settings, tol=tol, max_iter=max_iter)


def settle(data: Observations, start: MixtureParameters, settings: EMSettings) -> EMResult:
    """A short run, then new borders for the clusters that gain by them."""
    return move_borders(data, run_em(data, start, short(settings)), settings)


def move_borders(data: Observations, fit: EMResult, settings: EMSettings) -> EMResult:
    """Cut each cluster's span afresh, then trade its least useful border for a better one."""
    current = fit.parameters
    if current.n_segments == 1:
        return fit
    fresh = recut_clusters(data, fit.members, current, settings, zoom=False)
    shift = np.abs(fresh.crossings - change_points(current.slopes, current.crossings)).max(axis=1)
    fit = _adopt(data, fit, fresh, shift > 1 / BLOCKS, short(settings))
    for _ in range(current.n_segments - 2):
        before = fit
        fit = _adopt(data, fit, *trade_segments(data, fit.members, fit.parameters, settings), short(settings))
        if fit is before:
            break
    return fit


def retune_gates(data: Observations, fit: EMResult, settings: EMSettings) -> EMResult:
    """Try each cluster with sharp gates, then with soft ones: EM seldom gets from one kind to the other."""
    if fit.parameters.n_segments == 1:
        return fit
    careful = replace(short(settings), tol=max(settings.tol, _WORTH_A_MOVE / 4))
    sharp = recut_clusters(data, fit.members, fit.parameters, settings, zoom=True)
    fit = _adopt(data, fit, sharp, np.ones(sharp.n_clusters, dtype=bool), careful)
    slopes = fit.parameters.slopes
    soft = replace(fit.parameters, slopes=np.minimum(slopes, max(settings.min_slope, BLOCKS)))
    return _adopt(data, fit, soft, np.asarray((slopes > 2 * soft.slopes).any(axis=1)), careful)


def _adopt(
    data: Observations, fit: EMResult, rival: MixtureParameters, differs: Bools, settings: EMSettings
) -> EMResult:
    """Run the `rival` of each cluster that `differs` on that cluster's stations, and keep the winners."""
    current, members = fit.parameters, fit.members
    tried = np.flatnonzero(differs & members.any(axis=0))
    if not tried.size:
        return fit
    trial = run_em(data, rival.take(tried), settings, members[:, tried])
    choice, hurdles = np.arange(current.n_clusters), handicaps(trial.parameters) - handicaps(current)[tried]
    for n, k in enumerate(tried):
        if (trial.scores[members[:, k], n] - fit.scores[members[:, k], k]).sum() > hurdles[n]:
            choice[k] = current.n_clusters + n
    if choice.max() < current.n_clusters:
        return fit
    mixed = replace(join_clusters(current, trial.parameters).take(choice), proportions=current.proportions)
    return max(fit, run_em(data, mixed, settings), key=merit)


def anneal(data: Observations, fit: EMResult, settings: EMSettings, share: float = 0.3) -> EMResult:
    """Spread the least decided `share` of the stations over their clusters, then let them settle again.

    A long series pulls its cluster's regression to itself, so EM alone would never let it leave.
    """
    model, scores = fit.parameters, fit.scores
    if model.n_clusters == 1:
        return fit
    ranked = np.sort(scores, axis=1)
    leads = ranked[:, -1] - ranked[:, -2]
    temperature = np.quantile(leads, share)
    if leads.min() > _DECIDED * data.n_cells * data.dimensions / data.n_stations:
        return fit
    for cooled in np.maximum(temperature * _COOLING, 1):
        membership = memberships(scores / cooled, np.ones(model.n_clusters))[0]
        membership[membership < 0.01] = 0
        scores, sums = LikelihoodEvaluator(data, model, settings).gather(membership)
        model = m_step(data, model, membership, sums, settings)
    return max(fit, run_em(data, model, short(settings)), key=merit)


def grow(
    data: Observations, fit: EMResult, settings: EMSettings, rng: np.random.Generator
) -> EMResult | None:
    """The fit with one more cluster, from its best split; None if every cluster has one station."""
    splits = propose_splits(data, fit, settings, rng)
    if not splits:
        return None
    return settle(data, _with_split(fit.parameters, splits[0]), settings)


def split_and_merge(
    data: Observations, fit: EMResult, settings: EMSettings, patience: int, rng: np.random.Generator
) -> EMResult:
    """Split one cluster and dissolve another, until `patience` tries in a row have failed."""
    values = data.n_cells * data.dimensions
    for _ in range(4 * fit.parameters.n_clusters if fit.parameters.n_clusters > 1 else 0):
        for start in _moves(data, fit, settings, rng)[:patience]:
            trial = run_em(data, start, short(settings))
            if merit(trial) > merit(fit) - 4 * _WITHIN_REACH * values:
                trial = move_borders(data, trial, settings)
            if merit(trial) > merit(fit) - _WITHIN_REACH * values:
                trial = anneal(data, trial, settings)
            if merit(trial) > merit(fit) + _WORTH_A_MOVE * values:
                fit = trial
                break
        else:
            break
    return fit


def _moves(
    data: Observations, fit: EMResult, settings: EMSettings, rng: np.random.Generator
) -> list[MixtureParameters]:
    """Every pair of a split and a cluster to dissolve, promising and varied ones first."""
    clusters, moves = np.arange(fit.parameters.n_clusters), []
    for split in propose_splits(data, fit, settings, rng):
        grown = _with_split(fit.parameters, split)
        scores = np.c_[np.delete(fit.scores, split.parent, axis=1), score_all(data, split.children, settings)]
        for position, dissolved in enumerate(np.delete(clusters, split.parent)):
            kept = np.delete(np.arange(grown.n_clusters), position)
            height = memberships(scores[:, kept], grown.proportions[kept])[1].sum()
            moves.append((height, split.parent, dissolved, grown.take(kept)))
    # The likelihood before a refit is a rough guide, so a cluster's second turn waits for the others' first.
    turns, ranked = np.zeros((2, len(clusters))), []
    for _, parent, dissolved, start in sorted(moves, key=lambda move: -move[0]):
        ranked.append((turns[0, parent] / 2 + turns[1, dissolved], start))
        turns[0, parent] += 1
        turns[1, dissolved] += 1
    return [start for _, start in sorted(ranked, key=lambda move: move[0])]


def _contenders(data: Observations, fits: list[EMResult]) -> list[EMResult]:
    """The fits that polishing might make the best, each grouping of the stations once."""
    ranked = sorted(fits, key=merit, reverse=True)
    distinct: dict[bytes, EMResult] = {}
    for fit in ranked:
        if merit(fit) >= merit(ranked[0]) - _WITHIN_REACH * data.n_cells * data.dimensions:
            distinct.setdefault(fit.members.argmax(axis=0)[fit.labels].tobytes(), fit)
    return list(distinct.values())


def _polish(data: Observations, settings: EMSettings, fit: EMResult) -> EMResult:
    """Gates and memberships in turn, since a change in either can open the way for the other."""
    for _ in range(3):
        before, fit = fit, anneal(data, retune_gates(data, fit, settings), settings)
        if (fit.labels == before.labels).mean() > 0.99:
            break
    return fit


def _cut_afresh(data: Observations, fit: EMResult, settings: EMSettings) -> EMResult:
    start = segment_clusters(data, fit.membership, fit.parameters.n_segments, settings)
    return _polish(data, settings, settle(data, start, settings))


def _with_split(parameters: MixtureParameters, split: ClusterSplit) -> MixtureParameters:
    return join_clusters(
        parameters.take(np.delete(np.arange(parameters.n_clusters), split.parent)), split.children
    )


def _short_start(
    data: Observations, sizes: tuple[int, int], settings: EMSettings, rng: np.random.Generator
) -> EMResult:
    start = segment_clusters(data, _random_groups(data, sizes[0], rng), sizes[1], settings)
    return anneal(data, settle(data, start, settings), settings)


def _paper_run(
    data: Observations, sizes: tuple[int, int], settings: EMSettings, rng: np.random.Generator
) -> EMResult:
    """Random clusters, segments of equal length, their means, and no effect of the covariates."""
    clusters, segments = sizes
    groups = _random_groups(data, clusters, rng)
    periods = np.eye(segments)[np.arange(data.n_times) * segments // data.n_times]
    cells = np.maximum(groups.T @ data.seen @ periods, 1)[..., None]
    coef = np.zeros((clusters, segments, data.n_coef, data.dimensions))
    coef[:, :, 0] = np.einsum("ik,ids->ksd", groups, data.y @ periods) / cells
    variance = np.einsum("idt,idt->d", data.y, data.y) / data.n_cells
    start = replace(
        flat_model(data, clusters),
        slopes=np.full((clusters, segments - 1), settings.min_slope),
        crossings=np.tile(np.arange(1, segments) / segments, (clusters, 1)),
        coef=coef,
        covariance=constrain(np.tile(np.diag(variance), (clusters, segments, 1, 1)), settings),
    )
    return run_em(data, start, settings)


def _random_groups(data: Observations, n_clusters: int, rng: np.random.Generator) -> Floats:
    return np.eye(n_clusters)[rng.permutation(data.n_stations) % n_clusters]
