"""Choosing the numbers of clusters and of segments by the slope heuristic."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ridership.models.mixture.em import EMResult, run_em
from ridership.models.mixture.expectation import memberships, score_all
from ridership.models.mixture.observations import Observations
from ridership.models.mixture.parameters import EMSettings, MixtureParameters, count_parameters
from ridership.models.mixture.search import grow, sampled, settle
from ridership.models.mixture.segmentation import segment_clusters
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.messages import progress
from ridership.runtime.parallel import parallel_map

_SELECTED_VALUES, _FEWEST_STATIONS = 600_000, 120
_USUAL_CLUSTERS, _MOST_CLUSTERS = 10, 20
_USUAL_SEGMENTS, _MOST_SEGMENTS = 6, 12
_TAIL = 4  # How many of the last gains give the slope.
_FOLDS = 5


@dataclass(frozen=True, eq=False)
class ModelSequence:
    """Fits that differ in one size, from 1 up, with the slope heuristic's `criterion` and BIC."""

    fits: list[EMResult]
    criterion: Floats
    bic: Floats

    @property
    def best(self) -> EMResult:
        return self.fits[int(self.criterion.argmax())]


def select(
    data: Observations,
    ordinary: Bools | None,
    clusters: int | None,
    segments: int | None,
    settings: EMSettings,
    rng: np.random.Generator,
) -> tuple[MixtureParameters, pd.DataFrame]:
    """A model of the chosen size, where None is to be chosen, and the table of criteria.

    Each size has a slope of its own: a needless cluster fits noise that persists within stations, and a
    needless segment noise that stations share.
    """
    rows = sampled(data, _SELECTED_VALUES, max(_FEWEST_STATIONS, 10 * (clusters or 0)), rng)
    data = data.take(rows)
    if ordinary is not None:
        kept = data.seen & ordinary[rows]
        kept = np.where(kept.any(axis=1, keepdims=True), kept, data.seen)
        data = replace(data, y=data.y * kept[:, None], seen=kept)
    most_segments = int(np.clip(data.seen.any(axis=0).sum() // max(1.5 * data.rank, 8), 1, _MOST_SEGMENTS))
    series: dict[str, ModelSequence] = {}
    with progress("Choosing the numbers of clusters and segments"):
        by_clusters = _vary_clusters(data, segments or min(2, most_segments), clusters, settings, rng)
        best = by_clusters.fits[-1] if clusters else by_clusters.best
        if segments is None:
            series["segments"] = _vary_segments(data, best, most_segments, settings)
            assumed, best = best.parameters.n_segments, series["segments"].best
            if clusters is None and best.parameters.n_segments != assumed:
                by_clusters = _vary_clusters(data, best.parameters.n_segments, None, settings, rng)
                best = by_clusters.best
    if clusters is None:
        series = {"clusters": by_clusters, **series}
    folds = rng.permutation(data.n_stations) % _FOLDS
    tables = [_criteria(data, one, settings, folds).assign(varied=name) for name, one in series.items()]
    return best.parameters, pd.concat(tables, ignore_index=True)


def slope_heuristic(log_likelihoods: Floats, parameters: Floats, n_values: int) -> Floats:
    """The log-likelihoods less twice the slope of the largest models, and never less than BIC's penalty."""
    gains = np.diff(log_likelihoods) / np.diff(parameters)
    tail = gains[-min(_TAIL, (len(gains) + 1) // 2) :]
    slope = float(np.median(tail)) if len(tail) else 0.0
    return np.asarray(log_likelihoods - max(2 * slope, np.log(n_values) / 2) * parameters)


def _series(data: Observations, fits: list[EMResult], settings: EMSettings) -> ModelSequence:
    heights = np.array([fit.log_likelihood for fit in fits])
    sizes = np.array([count_parameters(fit.parameters, data.rank, settings.covariance_type) for fit in fits])
    values = data.n_cells * data.dimensions
    return ModelSequence(fits, slope_heuristic(heights, sizes, values), heights - sizes * np.log(values) / 2)


def _extend(
    data: Observations,
    fits: list[EMResult],
    larger: Callable[[EMResult], EMResult | None],
    limits: tuple[int, int],
    settings: EMSettings,
) -> ModelSequence:
    """Add `larger` fits until the slope is measured well past the best: to the first of `limits` unless even
    BIC has stopped gaining, and never beyond the second."""
    while True:
        series = _series(data, fits, settings)
        past_best = len(fits) >= series.criterion.argmax() + _TAIL
        enough = past_best and (len(fits) >= limits[0] or series.bic.argmax() == series.criterion.argmax())
        if enough or len(fits) >= limits[1] or (fit := larger(fits[-1])) is None:
            return series
        fits = [*fits, fit]


def _vary_clusters(
    data: Observations, segments: int, clusters: int | None, settings: EMSettings, rng: np.random.Generator
) -> ModelSequence:
    """Each fit starts from the one before, up to a given number of `clusters` or past the best."""
    fits = [_with_segments(data, np.ones((data.n_stations, 1)), settings, segments)]
    larger = partial(grow, data, settings=settings, rng=rng)
    if clusters is None:
        return _extend(data, fits, larger, (_USUAL_CLUSTERS, _MOST_CLUSTERS), settings)
    while len(fits) < clusters and (fit := larger(fits[-1])) is not None:
        fits.append(fit)
    return _series(data, fits, settings)


def _vary_segments(data: Observations, fit: EMResult, most: int, settings: EMSettings) -> ModelSequence:
    cut = partial(_with_segments, data, fit.membership, settings)
    fits = parallel_map(cut, range(1, min(most, _TAIL) + 1))
    limits = _USUAL_SEGMENTS, most
    return _extend(data, fits, lambda last: cut(last.parameters.n_segments + 1), limits, settings)


def _with_segments(data: Observations, membership: Floats, settings: EMSettings, segments: int) -> EMResult:
    return settle(data, segment_clusters(data, membership, segments, settings), settings)


def _criteria(data: Observations, series: ModelSequence, settings: EMSettings, folds: Ints) -> pd.DataFrame:
    table = pd.DataFrame(parallel_map(partial(_judge, data, settings, folds), series.fits))
    table.insert(4, "slope_heuristic", series.criterion)
    return table.assign(chosen=np.arange(len(table)) == series.criterion.argmax())


def _judge(data: Observations, settings: EMSettings, folds: Ints, fit: EMResult) -> dict[str, float]:
    model = fit.parameters
    size = count_parameters(model, data.rank, settings.covariance_type)
    penalty = size * np.log(data.n_cells * data.dimensions) / 2
    outright = score_all(data, model, replace(settings, hard=True))
    return {
        "clusters": model.n_clusters,
        "segments": model.n_segments,
        "parameters": size,
        "log_likelihood": fit.log_likelihood,
        "bic": fit.log_likelihood - penalty,
        "icl": memberships(outright, model.proportions, hard=True)[1].sum() - penalty,
        "held_out": _held_out(data, fit, settings, folds) if data.n_stations > 1 else np.nan,
    }


def _held_out(data: Observations, fit: EMResult, settings: EMSettings, folds: Ints) -> float:
    """Each fold's log-likelihood under the model refitted on the others, which keep their clusters."""
    total, refit = 0.0, replace(settings, max_iter=2)
    for fold in np.unique(folds):
        training = fit.members & (folds != fold)[:, None]
        kept = np.flatnonzero(training.any(axis=0))
        model = run_em(data, fit.parameters.take(kept), refit, training[:, kept]).parameters
        scores = score_all(data.take(folds == fold), model, settings)
        total += memberships(scores, model.proportions)[1].sum()
    return total
