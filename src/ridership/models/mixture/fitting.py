"""Fitting a mixture: standardise, choose the sizes, search, and return to the original units."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from ridership.models.checks import is_whole, number, whole_number
from ridership.models.mixture.baselines import BASELINES
from ridership.models.mixture.em import EMResult, run_em
from ridership.models.mixture.expectation import LikelihoodEvaluator, blocks_of, memberships
from ridership.models.mixture.gate import change_points
from ridership.models.mixture.observations import Observations, Standardisation, standardise
from ridership.models.mixture.paper_search import paper_search
from ridership.models.mixture.parameters import EMSettings, Gates, MixtureParameters
from ridership.models.mixture.search import search
from ridership.models.mixture.segmentation import cut_clusters
from ridership.models.mixture.selection import select
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.errors import InputError, NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import warn
from ridership.runtime.parallel import one_blas_thread

Size = int | Literal["auto"]
JOINT = "clust+seg+reg"
_CHOICES = {
    "noise": ("gaussian", "student"),
    "covariance_type": ("diag", "spherical", "tied", "full"),
    "algorithm": ("em", "cem"),
    "init": ("search", "paper"),
    "method": (JOINT, *BASELINES),
}
# The floor of a segment's variance, as a share of that of y. An exact fit would have an infinite likelihood.
_LEAST_VARIANCE = 1e-8
# The paper's slowest gate goes from 1% to 99% in this many steps, which it takes to be days.
TRANSITION_STEPS = 180
# A gate this steep switches within one step, and the bound keeps the optimum finite.
_MAX_LOG_ODDS_A_STEP = 20.0


@dataclass(eq=False, repr=False)
class MixtureSettings:
    """The parameters of `RegimeMixture`, which describes them."""

    n_clusters: Size = 5
    n_segments: Size = 2
    _: KW_ONLY
    min_slope: float | None = None
    noise: str = "gaussian"
    degrees_of_freedom: float = 4.0
    covariance_type: str = "diag"
    algorithm: str = "em"
    method: str = JOINT
    init: str = "search"
    n_init: int = 4
    max_iter: int = 500
    tol: float = 1e-6
    random_state: Any = 0


def check_settings(settings: MixtureSettings) -> None:
    """Refuse a parameter that `RegimeMixture` cannot fit with."""
    for name, choices in _CHOICES.items():
        if not isinstance(value := getattr(settings, name), str) or value not in choices:
            text = f"{name} is {value!r}. Choose from {', '.join(choices)}."
            raise InputError(text, option=name, choices=choices)
    for name in ("n_clusters", "n_segments"):
        if not is_size(value := getattr(settings, name)):
            raise InputError(f"{name} is {value!r}. Give a whole number from 1, or auto.", option=name)
    whole_number("n_init", settings.n_init, 1)
    whole_number("max_iter", settings.max_iter, 1)
    number("min_slope", 0 if settings.min_slope is None else settings.min_slope, 0)
    number("degrees_of_freedom", settings.degrees_of_freedom, 0, strict=True)
    number("tol", settings.tol, 0)
    if "auto" in (settings.n_clusters, settings.n_segments) and (
        settings.method != JOINT or settings.init != "search"
    ):
        text = "Sizes are chosen only by the default method and init. Give both sizes."
        raise InputError(text, option="n_clusters" if settings.n_clusters == "auto" else "n_segments")


def _dof(settings: MixtureSettings) -> float:
    return float(settings.degrees_of_freedom) if settings.noise == "student" else math.inf


def is_size(value: object) -> bool:
    """Whether a setting is a `Size`."""
    return is_whole(value, 1) or (isinstance(value, str) and value == "auto")


@dataclass(frozen=True, eq=False)
class FittedMixture:
    """A fitted model: its parameters, and the degrees of freedom of its noise."""

    parameters: MixtureParameters
    dof: float

    @property
    def change_points(self) -> Floats:
        """Where the likeliest segment changes, in [0, 1], shape (K,S-1)."""
        return change_points(self.parameters.slopes, self.parameters.crossings)

    def evaluator(self, data: Observations) -> LikelihoodEvaluator:
        return LikelihoodEvaluator(data, self.parameters, EMSettings(dof=self.dof))

    def assign(self, data: Observations) -> tuple[Floats, Floats]:
        """Each station's probability of each cluster (I,K), and its log-likelihood (I,)."""
        return memberships(self.evaluator(data).score(), self.parameters.proportions)

    def segments(self, data: Observations, labels: Ints) -> Array:
        """The likeliest segment of each cell in its station's cluster, shape (I,T)."""
        evaluator, found = self.evaluator(data), np.zeros(data.seen.shape, dtype=np.int32)
        for k in range(self.parameters.n_clusters):
            for rows in blocks_of(data, np.flatnonzero(labels == k)):
                found[rows] = evaluator.likeliest(k, rows)[0]
        return found


@dataclass(frozen=True, eq=False)
class MixtureResult:
    """A fitted mixture, the convergence of its last run of EM, and any table of model selection."""

    mixture: FittedMixture
    converged: bool
    iterations: int
    sizes: pd.DataFrame | None


def fit_mixture(
    observations: Observations,
    settings: MixtureSettings,
    ordinary: Bools | None = None,
    gates: Gates | None = None,
) -> MixtureResult:
    """Fit the mixture, with its largest cluster first. Sizes are chosen on `ordinary` (T,) times.

    Known `gates`, shape (1,S-1), are every cluster's, and only the clusters are searched.
    """
    _check_sizes(observations, settings)
    data, standardisation = standardise(observations)
    em_settings = _em_settings(data, standardisation, settings)
    if gates is not None:
        settings = replace(settings, n_segments=gates.slopes.size + 1)
        em_settings = replace(em_settings, shared_gates=gates, fixed_gates=True)
    with one_blas_thread():
        fit, sizes = _best_fit(data, settings, em_settings, ordinary)
    if not fit.converged:
        warn(Message("em_unsettled", count=settings.max_iter))
    order = np.lexsort((fit.members.argmax(axis=0), -fit.members.sum(axis=0)))  # Ties by first station.
    model = replace(fit.parameters, coef=standardisation.restore(fit.parameters.coef)).take(order)
    return MixtureResult(FittedMixture(model, _dof(settings)), fit.converged, len(fit.history) - 1, sizes)


def refit_at_gates(
    observations: Observations, labels: Ints, gates: Gates, settings: MixtureSettings
) -> FittedMixture:
    """Fit each cluster of `labels` between its own `gates`, holding both fixed."""
    data, standardisation = standardise(observations)
    members = labels[observations.n_seen > 0, None] == np.arange(len(gates.slopes))
    em_settings = replace(_em_settings(data, standardisation, settings), fixed_gates=True)
    with one_blas_thread():
        start = cut_clusters(data, members.astype(np.float64), gates, em_settings)
        fitted = run_em(data, start, em_settings, members).parameters
    return FittedMixture(replace(fitted, coef=standardisation.restore(fitted.coef)), _dof(settings))


def _em_settings(
    data: Observations, standardisation: Standardisation, settings: MixtureSettings
) -> EMSettings:
    papers = 2 * math.log(99) * data.n_times / TRANSITION_STEPS
    min_slope = papers if settings.min_slope is None else max(float(settings.min_slope), 1e-6)
    return EMSettings(
        min_slope=min_slope,
        max_slope=max(min_slope, _MAX_LOG_ODDS_A_STEP * data.n_times),
        dof=_dof(settings),
        covariance_type=settings.covariance_type,
        variance_floor=_LEAST_VARIANCE * standardisation.y_variance,
        hard=settings.algorithm == "cem",
        tol=settings.tol,
        max_iter=settings.max_iter,
    )


def _check_sizes(data: Observations, settings: MixtureSettings) -> None:
    if not data.n_cells:
        raise NotEnoughData(Message("all_missing"))
    stations, times = int(np.count_nonzero(data.n_seen)), int(data.seen.any(axis=0).sum())
    for size, most, code in (
        (settings.n_clusters, stations, "more_clusters_than_stations"),
        (settings.n_segments, times, "more_segments_than_times"),
    ):
        if not isinstance(size, str) and size > most:
            raise NotEnoughData(Message(code, asked=size, count=most))


def _best_fit(
    data: Observations, settings: MixtureSettings, em_settings: EMSettings, ordinary: Bools | None
) -> tuple[EMResult, pd.DataFrame | None]:
    rng = _generator(settings.random_state)
    clusters, segments = (
        None if size == "auto" else int(size) for size in (settings.n_clusters, settings.n_segments)
    )
    if clusters is None or segments is None:
        selected, table = select(data, ordinary, clusters, segments, replace(em_settings, hard=False), rng)
        sizes = clusters or selected.n_clusters, selected.n_segments
        return search(data, sizes, em_settings, (settings.n_init + 1) // 2, rng, selected), table
    searcher = paper_search if settings.init == "paper" else search
    run = partial(searcher, settings=em_settings, n_init=settings.n_init, rng=rng)
    if settings.method == JOINT:
        return run(data, (clusters, segments)), None
    return BASELINES[settings.method](data, (clusters, segments), em_settings, run), None


def _generator(state: Any) -> np.random.Generator:
    if isinstance(state, np.random.RandomState):
        state = state.randint(2**31)
    try:
        return np.random.default_rng(state)
    except (TypeError, ValueError):
        text = f"random_state is {state!r}. Give a whole number from 0, or None."
        raise InputError(text, option="random_state") from None
