"""The search over local maxima: short runs of EM from several starts, then split-and-merge moves."""

from dataclasses import replace
from functools import partial

import numpy as np

from ridership.models.mixture.cluster_splits import ClusterSplit, propose_splits
from ridership.models.mixture.em import EMResult, run_em
from ridership.models.mixture.expectation import LikelihoodEvaluator, log_likelihood_by_cluster, memberships
from ridership.models.mixture.gate import change_points
from ridership.models.mixture.intercept_only_start import try_intercept_only_start
from ridership.models.mixture.maximisation import constrain_covariance, m_step
from ridership.models.mixture.observations import Observations
from ridership.models.mixture.parameters import EMSettings, Gates, MixtureParameters, join_clusters
from ridership.models.mixture.penalised_likelihood import cluster_penalties, penalised_log_likelihood
from ridership.models.mixture.segmentation import (
    BLOCKS,
    cut_clusters,
    null_model,
    resegment_clusters,
    segment_clusters,
    split_and_merge_segments,
)
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.messages import progress
from ridership.runtime.parallel import parallel_map

# Observed values in the sample of stations that is searched, which bounds the time on a large panel.
_SEARCHED_VALUES = 1_500_000
# Between known gates, so many times tell the clusters apart. A stride under 7 takes in every weekday.
_SEARCHED_TIMES, _LONGEST_STRIDE = 600, 6
# The tolerance (log-likelihood per value) and iterations of a run that only ranks a candidate; rules of
# thumb.
_SHORT_TOL, _SHORT_ITERATIONS = 2e-4, 30
# Log-likelihood per value between a station's best two clusters that its own influence on the fit cannot
# explain. Annealing is skipped if every station has it. A rule of thumb.
_CLEAR_MARGIN = 0.2
# The annealing temperatures, as shares of the first: a geometric schedule, by convention.
_COOLING = 0.75 ** np.arange(10)
# Log-likelihood per value that refinement might still make up; a rule of thumb.
_RECOVERABLE_GAP = 0.01
# Log-likelihood per value that a move must gain. Less is the same maximum, converged a little further.
_MIN_GAIN = 5e-5
# The fewest stations sampled for each cluster; a rule of thumb.
_STATIONS_A_CLUSTER = 30
# Share of the stations, the least certain, whose margin sets the first temperature; a rule of thumb.
_ANNEALED_SHARE = 0.3
# The same for the gentler annealing of the best fit.
_LAST_ANNEALED_SHARE = 0.1
# A smaller tempered probability is set to zero, so that the E-step can skip its station and cluster.
_LEAST_TEMPERED_MEMBERSHIP = 0.01
# The most split-and-merge moves accepted for each cluster, which bounds the time.
_MOVES_A_CLUSTER = 4
# The most rounds of refinement; a rule of thumb.
_REFINE_ROUNDS = 3
# Refinement ends once this share of the stations keep their cluster; a rule of thumb.
_STABLE_SHARE = 0.99
# A move this many recoverable gaps behind still gets new change points, which can gain more; a rule of thumb.
_RESEGMENT_GAPS = 4
# Random places tried for each change point of an intercept-only model, whose fits are cheap.
_RELOCATIONS = 6


def search(
    data: Observations,
    sizes: tuple[int, int],
    settings: EMSettings,
    n_init: int,
    rng: np.random.Generator,
    known: MixtureParameters | None = None,
) -> EMResult:
    """The best fit found with (clusters, segments) `sizes`. A `known` model competes with the starts.

    A large panel is searched on a sample of its stations and times, and only the last EM sees them all.
    """
    rows = sample_stations(data, _SEARCHED_VALUES, _STATIONS_A_CLUSTER * sizes[0], rng)
    sample = data.take(rows) if len(rows) < data.n_stations else data
    step = min(data.n_times // _SEARCHED_TIMES, _LONGEST_STRIDE) if settings.fixed_gates else 1
    stations, sample = sample, sample.every(step) if step > 1 else sample
    start = partial(_short_start, sample, sizes, settings)
    fits = parallel_map(start, rng.spawn(n_init if sizes[0] > 1 else 1), label="Trying starts")
    if known is not None:
        fits.append(short_fit(sample, known, settings))
    thorough = len(fits) > 1 or sizes[0] == 1  # A single start is for speed, so it is not refined.
    if thorough:
        fits = parallel_map(partial(_refine, sample, settings), _shortlist(sample, fits))
    with progress("Splitting and merging clusters"):
        best = split_and_merge(
            sample, max(fits, key=penalised_log_likelihood), settings, min(2 * n_init - 1, n_init + 2), rng
        )
        if thorough:
            if best not in fits:
                best = _refine(sample, settings, best)
            if (
                penalised_log_likelihood(
                    annealed := anneal(sample, best, settings, share=_LAST_ANNEALED_SHARE)
                )
                > penalised_log_likelihood(best) + 1
            ):
                best = retune_gates(sample, annealed, settings)
            best = try_intercept_only_start(sample, best, settings, partial(_segment_afresh, rng=rng))
        if step > 1:
            best = anneal(stations, run_em(stations, best.parameters, short_settings(settings)), settings)
        return run_em(data, best.parameters, settings)


def paper_search(
    data: Observations, sizes: tuple[int, int], settings: EMSettings, n_init: int, rng: np.random.Generator
) -> EMResult:
    """The best of `n_init` full runs from the paper's start."""
    run = partial(_paper_run, data, sizes, settings)
    return max(
        parallel_map(run, rng.spawn(n_init), label="Trying starts"), key=lambda fit: fit.log_likelihood
    )


def sample_stations(data: Observations, values: int, fewest: int, rng: np.random.Generator) -> Ints:
    """Random stations that hold about so many `values`, but not under `fewest` stations."""
    size = max(values // data.y[0].size, fewest)
    if size >= data.n_stations:
        return np.arange(data.n_stations)
    return np.sort(rng.choice(data.n_stations, size, replace=False))


def short_settings(settings: EMSettings) -> EMSettings:
    """The settings of a run that only has to rank a candidate."""
    tol, max_iter = max(settings.tol, _SHORT_TOL), min(settings.max_iter, _SHORT_ITERATIONS)
    return replace(settings, tol=tol, max_iter=max_iter)


def short_fit(data: Observations, start: MixtureParameters, settings: EMSettings) -> EMResult:
    """A short run of EM, then new change points for the clusters that gain by them."""
    return move_change_points(data, run_em(data, start, short_settings(settings)), settings)


def move_change_points(data: Observations, fit: EMResult, settings: EMSettings) -> EMResult:
    """Segment each cluster afresh, then replace its least useful change point with a better one."""
    current = fit.parameters
    if current.n_segments == 1 or settings.fixed_gates:
        return fit
    fresh = resegment_clusters(data, fit.members, current, settings, local=False)
    shift = np.abs(fresh.crossings - change_points(current.slopes, current.crossings)).max(axis=1)
    fit = _keep_better_clusters(data, fit, fresh, shift > 1 / BLOCKS, short_settings(settings))
    for _ in range(current.n_segments - 2):
        before = fit
        fit = _keep_better_clusters(
            data,
            fit,
            *split_and_merge_segments(data, fit.members, fit.parameters, settings),
            short_settings(settings),
        )
        if fit is before:
            break
    return fit


def retune_gates(data: Observations, fit: EMResult, settings: EMSettings) -> EMResult:
    """Try each cluster with steep gates, then gradual ones: EM seldom gets from one kind to the other."""
    if fit.parameters.n_segments == 1 or settings.fixed_gates:
        return fit
    tighter = _tighter_settings(settings)
    sharp = resegment_clusters(data, fit.members, fit.parameters, settings, local=True)
    fit = _keep_better_clusters(data, fit, sharp, np.ones(sharp.n_clusters, dtype=bool), tighter)
    slopes = fit.parameters.slopes
    soft = replace(fit.parameters, slopes=np.minimum(slopes, max(settings.min_slope, BLOCKS)))
    return _keep_better_clusters(data, fit, soft, np.asarray((slopes > 2 * soft.slopes).any(axis=1)), tighter)


def _keep_better_clusters(
    data: Observations, fit: EMResult, candidate: MixtureParameters, differs: Bools, settings: EMSettings
) -> EMResult:
    """Fit the `candidate` of each cluster that `differs` to its stations, and keep it if it is better."""
    current, members = fit.parameters, fit.members
    tried = np.flatnonzero(differs & members.any(axis=0))
    if not tried.size:
        return fit
    trial = run_em(data, candidate.take(tried), settings, members[:, tried])
    choice, extra_penalties = (
        np.arange(current.n_clusters),
        cluster_penalties(trial.parameters) - cluster_penalties(current)[tried],
    )
    for n, k in enumerate(tried):
        if (trial.scores[members[:, k], n] - fit.scores[members[:, k], k]).sum() > extra_penalties[n]:
            choice[k] = current.n_clusters + n
    if choice.max() < current.n_clusters:
        return fit
    mixed = replace(join_clusters(current, trial.parameters).take(choice), proportions=current.proportions)
    return max(fit, run_em(data, mixed, settings), key=penalised_log_likelihood)


def anneal(
    data: Observations, fit: EMResult, settings: EMSettings, share: float = _ANNEALED_SHARE
) -> EMResult:
    """Deterministic annealing: soften the memberships of the least certain stations, then cool.

    A long series has much influence on its cluster's regression, so EM alone would never move it to another.
    """
    model, scores = fit.parameters, fit.scores
    if model.n_clusters == 1:
        return fit
    ranked = np.sort(scores, axis=1)
    margins = ranked[:, -1] - ranked[:, -2]
    temperature = np.quantile(margins, share)
    if margins.min() > _CLEAR_MARGIN * data.n_cells * data.dimensions / data.n_stations:
        return fit
    for cooled in np.maximum(temperature * _COOLING, 1):
        membership = memberships(scores / cooled, np.ones(model.n_clusters))[0]
        membership[membership < _LEAST_TEMPERED_MEMBERSHIP] = 0
        scores, sums = LikelihoodEvaluator(data, model, settings).accumulate(membership)
        model = m_step(data, model, membership, sums, settings)
    return max(fit, run_em(data, model, short_settings(settings)), key=penalised_log_likelihood)


def add_cluster(
    data: Observations, fit: EMResult, settings: EMSettings, rng: np.random.Generator
) -> EMResult | None:
    """The fit with one more cluster, from its best split; None if every cluster has one station."""
    splits = propose_splits(data, fit, settings, rng)
    if not splits:
        return None
    return short_fit(data, _with_split(fit.parameters, splits[0]), settings)


def split_and_merge(
    data: Observations, fit: EMResult, settings: EMSettings, patience: int, rng: np.random.Generator
) -> EMResult:
    """Split one cluster and remove another, until `patience` tries in a row have failed."""
    values = data.n_cells * data.dimensions
    for _ in range(_MOVES_A_CLUSTER * fit.parameters.n_clusters if fit.parameters.n_clusters > 1 else 0):
        for start in _split_and_merge_starts(data, fit, settings, rng)[:patience]:
            trial = run_em(data, start, short_settings(settings))
            if (
                penalised_log_likelihood(trial)
                > penalised_log_likelihood(fit) - _RESEGMENT_GAPS * _RECOVERABLE_GAP * values
            ):
                trial = move_change_points(data, trial, settings)
            if penalised_log_likelihood(trial) > penalised_log_likelihood(fit) - _RECOVERABLE_GAP * values:
                trial = anneal(data, trial, settings)
            if penalised_log_likelihood(trial) > penalised_log_likelihood(fit) + _MIN_GAIN * values:
                fit = trial
                break
        else:
            break
    return fit


def _split_and_merge_starts(
    data: Observations, fit: EMResult, settings: EMSettings, rng: np.random.Generator
) -> list[MixtureParameters]:
    """Every pair of a split and a cluster to remove, promising and varied ones first."""
    clusters, moves = np.arange(fit.parameters.n_clusters), []
    for split in propose_splits(data, fit, settings, rng):
        grown = _with_split(fit.parameters, split)
        scores = np.c_[
            np.delete(fit.scores, split.parent, axis=1),
            log_likelihood_by_cluster(data, split.children, settings),
        ]
        for position, removed in enumerate(np.delete(clusters, split.parent)):
            kept = np.delete(np.arange(grown.n_clusters), position)
            log_likelihood = memberships(scores[:, kept], grown.proportions[kept])[1].sum()
            moves.append((log_likelihood, split.parent, removed, grown.take(kept)))
    # The likelihood before a refit is a rough guide, so a cluster's second turn waits for the others' first.
    turns, ranked = np.zeros((2, len(clusters))), []
    for _, parent, removed, start in sorted(moves, key=lambda move: -move[0]):
        ranked.append((turns[0, parent] / 2 + turns[1, removed], start))
        turns[0, parent] += 1
        turns[1, removed] += 1
    return [start for _, start in sorted(ranked, key=lambda move: move[0])]


def _shortlist(data: Observations, fits: list[EMResult]) -> list[EMResult]:
    """The fits that refinement might make the best, with each partition of the stations once."""
    ranked = sorted(fits, key=penalised_log_likelihood, reverse=True)
    distinct: dict[bytes, EMResult] = {}
    for fit in ranked:
        if (
            penalised_log_likelihood(fit)
            >= penalised_log_likelihood(ranked[0]) - _RECOVERABLE_GAP * data.n_cells * data.dimensions
        ):
            distinct.setdefault(fit.members.argmax(axis=0)[fit.labels].tobytes(), fit)
    return list(distinct.values())


def _refine(data: Observations, settings: EMSettings, fit: EMResult) -> EMResult:
    """Update gates and memberships in turn, since a change in either can let the other improve."""
    for _ in range(_REFINE_ROUNDS):
        before, fit = fit, anneal(data, retune_gates(data, fit, settings), settings)
        if (fit.labels == before.labels).mean() > _STABLE_SHARE:
            break
    return fit


def _segment_afresh(
    data: Observations, fit: EMResult, settings: EMSettings, rng: np.random.Generator
) -> EMResult:
    """New change points by dynamic programming, then by moving one at a time to a random place.

    A hard segmentation spends segments on the middle of a large gradual change, and misses faint ones.
    """
    start = segment_clusters(data, fit.membership, fit.parameters.n_segments, settings)
    fit = _refine(data, settings, short_fit(data, start, settings))
    (clusters, gates), tighter = fit.parameters.slopes.shape, _tighter_settings(settings)
    for move in range(_RELOCATIONS * gates):
        points = change_points(fit.parameters.slopes, fit.parameters.crossings)
        points[:, move % gates] = rng.uniform(1 / BLOCKS, 1 - 1 / BLOCKS, clusters)
        moved = cut_clusters(
            data, fit.membership, Gates(np.full(points.shape, BLOCKS), np.sort(points)), settings
        )
        fit = _keep_better_clusters(data, fit, moved, np.ones(clusters, dtype=bool), tighter)
    return fit


def _tighter_settings(settings: EMSettings) -> EMSettings:
    """A short run that can tell apart maxima a fraction of the least gain apart."""
    return replace(short_settings(settings), tol=max(settings.tol, _MIN_GAIN / 4))


def _with_split(parameters: MixtureParameters, split: ClusterSplit) -> MixtureParameters:
    return join_clusters(
        parameters.take(np.delete(np.arange(parameters.n_clusters), split.parent)), split.children
    )


def _short_start(
    data: Observations, sizes: tuple[int, int], settings: EMSettings, rng: np.random.Generator
) -> EMResult:
    start = segment_clusters(data, _random_groups(data, sizes[0], rng), sizes[1], settings)
    return anneal(data, short_fit(data, start, settings), settings)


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
        null_model(data, clusters),
        slopes=np.full((clusters, segments - 1), settings.min_slope),
        crossings=np.tile(np.arange(1, segments) / segments, (clusters, 1)),
        coef=coef,
        covariance=constrain_covariance(np.tile(np.diag(variance), (clusters, segments, 1, 1)), settings),
    )
    return run_em(data, start, settings)


def _random_groups(data: Observations, n_clusters: int, rng: np.random.Generator) -> Floats:
    return np.eye(n_clusters)[rng.permutation(data.n_stations) % n_clusters]
