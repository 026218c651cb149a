"""From a design to the system to fit, and the search for its variances."""

from dataclasses import replace

import numpy as np

from ridership.data import grid
from ridership.models.structural.design import StructuralDesign
from ridership.models.structural.estimation import VarianceSearch, student_weights
from ridership.models.structural.robust_start import RobustStart
from ridership.models.structural.seasons import TERMS, TREND, WEEKLY
from ridership.models.structural.settings import StructuralSettings
from ridership.models.structural.state_space import StateSpaceModel
from ridership.runtime.arrays import Bools, Floats, Ints

# The term of the states that carry correlated noise.
CORRELATED = -1
_LEAST_VARIANCE, _LEAST_NOISE, _GREATEST_VARIANCE = 1e-13, 1e-8, 1e3
# During a shift, the weekly pattern may change by this share of the level's variance.
_WEEKLY_SHARE = 0.1
# During an event, its effect is this much freer than the level, which therefore cannot absorb it.
_EVENT_FREEDOM = 10.0
_OCCURRENCE_VARIANCE = 0.1**2
# With this much more noise, a ramp is all but a gap.
_RAMP_VARIANCE = 2.0**2


def state_terms(design: StructuralDesign, settings: StructuralSettings) -> Ints:
    """The term of each state: the random walks, then the correlated noise."""
    memories = len(_memories(design.seasons.freq, settings))
    return np.concatenate([design.term[design.walks], np.full(memories, CORRELATED)])


def brief_variance(values: Floats, freq: str) -> Floats:
    """Noise added during brief events (T, events): their effect varies too much to inform the baseline."""
    sd = 0.4 if grid.steps_per_day(freq) > 1 else 0.15
    return np.asarray((sd * np.minimum(np.abs(values), 1).max(axis=1, initial=0)) ** 2)


def assemble(
    series: Floats,
    seen: Bools,
    noise_shape: Floats,
    design: StructuralDesign,
    robust_start: RobustStart,
    settings: StructuralSettings,
) -> StateSpaceModel:
    """The system of a series; `noise_shape` (T,) is its relative noise variance."""
    terms, memories = state_terms(design, settings), _memories(design.seasons.freq, settings)
    walks, times = int(design.walks.sum()), len(series)
    decay = np.r_[np.ones(walks), memories]
    loadings = np.ones((times, len(terms)))
    loadings[:, :walks] = design.columns[:, design.walks]
    shape = np.ones((times, len(terms) + 1))
    # A walk starts at its fixed coefficient, and correlated noise at its stationary variance.
    shape[0, :-1], shape[:, -1] = np.r_[np.zeros(walks), 1 / (1 - memories**2)], noise_shape
    if settings.adaptive:
        shape[:, :-1][:, terms == TREND] *= robust_start.level_shape[:, None]
    _, group = np.unique(terms[:walks], return_inverse=True)
    group = np.r_[group, group.max(initial=-1) + 1 + np.arange(len(memories) + 1)]
    known = (
        _known_variance(design, robust_start, terms, loadings) if settings.adaptive else np.zeros(shape.shape)
    )
    data = np.empty((times, 1 + design.kept.sum()))
    data[:, 0], data[:, 1:] = np.where(seen, series, 0), design.columns[:, design.kept]
    return StateSpaceModel(data, seen, design.prior[design.kept], loadings, decay, group, shape, known)


def plan_search(
    system: StateSpaceModel, terms: Ints, robust_start: RobustStart, freq: str, settings: StructuralSettings
) -> VarianceSearch:
    """Start each variance at a usual share of the noise that the sketch found."""
    noise = float(np.median(robust_start.slot_variance))
    days = min(grid.step_days(freq), 7)
    shares = np.select(
        [terms == CORRELATED, terms == TREND, terms < len(TERMS)], [0.2, 0.01 * days, 0.002], 0.1
    )
    loadings = system.loadings[system.seen]
    sizes = np.where(terms >= len(TERMS), (loadings**2).max(axis=0), 1)
    start, least, greatest = (np.empty(system.group[-1] + 1) for _ in range(3))
    start[system.group] = np.r_[shares / sizes, 0.4] * noise
    least[system.group] = np.r_[_LEAST_VARIANCE / sizes, _LEAST_NOISE]
    greatest[system.group] = np.r_[_GREATEST_VARIANCE / sizes, _GREATEST_VARIANCE]
    if settings.max_level_variance and TREND in terms:
        greatest[0] = settings.max_level_variance * grid.step_days(freq)
    weights = student_weights(robust_start.squares) if settings.noise == "student" else None
    least = np.minimum(least, greatest)
    return VarianceSearch(start, least, greatest, weights, settings.method, settings.max_iter, settings.tol)


def free_events(system: StateSpaceModel, terms: Ints, variances: Floats) -> StateSpaceModel:
    """Let each event's effect move faster than the level while it lasts, whatever the likelihood prefers.

    The level then bridges the event from both sides, and does not follow the counts into it.
    """
    steps = (system.shape * variances[system.group])[1:, :-1]
    floor = steps @ (_EVENT_FREEDOM * (terms == TREND) + (terms == CORRELATED))
    known = system.known.copy()
    known[1:, :-1] += np.maximum(floor[:, None] - steps, 0) * _lasting(terms, system.loadings)
    return replace(system, known=known)


def _memories(freq: str, settings: StructuralSettings) -> Floats:
    """The decay of each state of correlated noise: over hours if the step shows them, and over days."""
    days = grid.step_days(freq)
    if not settings.adaptive:
        return np.zeros(0)
    return np.array([0.6 ** (24 * days), 0.9**days] if days < 1 else [0.9 if days == 1 else 0.5])


def _lasting(terms: Ints, loadings: Floats) -> Bools:
    """Where the state of an event steps within an occurrence, shape (T - 1, k)."""
    active = (loadings != 0) & (terms >= len(TERMS))
    return np.asarray(active[1:] & active[:-1])


def _known_variance(
    design: StructuralDesign, robust_start: RobustStart, terms: Ints, loadings: Floats
) -> Floats:
    known = np.zeros((len(loadings), len(terms) + 1))
    lasting = _lasting(terms, loadings)
    starting = (loadings[1:] != 0) & (terms >= len(TERMS)) & ~lasting
    shares = (terms == TREND) + _WEEKLY_SHARE * (terms == WEEKLY) + _EVENT_FREEDOM * lasting
    known[1:, :-1] = robust_start.shift_variance[1:, None] * shares + _OCCURRENCE_VARIANCE * starting
    known[:, -1] = brief_variance(design.regressors[:, design.brief], design.seasons.freq)
    known[:, -1] += _RAMP_VARIANCE * robust_start.ramps
    return known
