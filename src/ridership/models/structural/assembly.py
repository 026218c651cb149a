"""From a design to its state-space model, and the starting values and bounds of its variances."""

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

# The term of the AR(1) states, which carry autocorrelated noise.
CORRELATED = -1
# Bounds on a state's and the noise's variance, in squared units of the series. They only keep the filter
# finite.
_LEAST_VARIANCE, _LEAST_NOISE, _GREATEST_VARIANCE = 1e-13, 1e-8, 1e3
# During a level shift, the weekly pattern gets this share of the level's added variance; a rule of thumb.
_WEEKLY_SHARE = 0.1
# During an event, its effect has this many times the level's variance, so that the level cannot absorb it.
# The factor is a rule of thumb.
_EVENT_VARIANCE_RATIO = 10.0
# On the log scale: an effect may differ by about 10% from one occurrence to the next. A rule of thumb.
_OCCURRENCE_VARIANCE = 0.1**2
# Noise added in a ramp, on the log scale: enough to make its counts all but missing.
_RAMP_VARIANCE = 2.0**2
# Standard deviation, on the log scale, of the noise added during a brief event for steps under a day.
_BRIEF_SD_WITHIN_DAY = 0.4
# The same for days and longer steps. Both are rules of thumb.
_BRIEF_SD = 0.15
# Fixed AR(1) coefficients of the noise: over an hour, a day, and any longer step. Rules of thumb.
_AR_HOURLY, _AR_DAILY, _AR_LONGER = 0.6, 0.9, 0.5
# Starting variances, as shares of the robust start's noise variance: of an AR(1) state, the level (for each
# day in a step, up to a week), a season, an event and the white noise. Rules of thumb.
_START_AR, _START_LEVEL, _START_SEASON, _START_EVENT, _START_NOISE = 0.2, 0.01, 0.002, 0.1, 0.4


def state_terms(design: StructuralDesign, settings: StructuralSettings) -> Ints:
    """The term of each state: the random walks, then the correlated noise."""
    ar_coefficients = len(_ar_coefficients(design.seasons.freq, settings))
    return np.concatenate([design.term[design.walks], np.full(ar_coefficients, CORRELATED)])


def brief_event_variance(values: Floats, freq: str) -> Floats:
    """Noise added during brief events (T, events): their effect varies too much to inform the baseline."""
    sd = _BRIEF_SD_WITHIN_DAY if grid.steps_per_day(freq) > 1 else _BRIEF_SD
    return np.asarray((sd * np.minimum(np.abs(values), 1).max(axis=1, initial=0)) ** 2)


def build_state_space(
    series: Floats,
    seen: Bools,
    noise_shape: Floats,
    design: StructuralDesign,
    robust_start: RobustStart,
    settings: StructuralSettings,
) -> StateSpaceModel:
    """The state-space model of a series; `noise_shape` (T,) is its relative noise variance."""
    terms, ar_coefficients = state_terms(design, settings), _ar_coefficients(design.seasons.freq, settings)
    walks, times = int(design.walks.sum()), len(series)
    decay = np.r_[np.ones(walks), ar_coefficients]
    loadings = np.ones((times, len(terms)))
    loadings[:, :walks] = design.columns[:, design.walks]
    shape = np.ones((times, len(terms) + 1))
    # A walk starts at its fixed coefficient, and correlated noise at its stationary variance.
    shape[0, :-1], shape[:, -1] = np.r_[np.zeros(walks), 1 / (1 - ar_coefficients**2)], noise_shape
    if settings.adaptive:
        shape[:, :-1][:, terms == TREND] *= robust_start.level_shape[:, None]
    _, group = np.unique(terms[:walks], return_inverse=True)
    group = np.r_[group, group.max(initial=-1) + 1 + np.arange(len(ar_coefficients) + 1)]
    known = (
        _known_variance(design, robust_start, terms, loadings) if settings.adaptive else np.zeros(shape.shape)
    )
    data = design.beside(np.where(seen, series, 0))
    return StateSpaceModel(data, seen, design.prior[design.kept], loadings, decay, group, shape, known)


def variance_search(
    system: StateSpaceModel, terms: Ints, robust_start: RobustStart, freq: str, settings: StructuralSettings
) -> VarianceSearch:
    """The search for the variances, each starting at a usual share of the robust start's noise variance."""
    noise = float(np.median(robust_start.slot_variance))
    days = min(grid.step_days(freq), 7)
    shares = np.select(
        [terms == CORRELATED, terms == TREND, terms < len(TERMS)],
        [_START_AR, _START_LEVEL * days, _START_SEASON],
        _START_EVENT,
    )
    loadings = system.loadings[system.seen]
    sizes = np.where(terms >= len(TERMS), (loadings**2).max(axis=0), 1)
    start, least, greatest = (np.empty(system.group[-1] + 1) for _ in range(3))
    start[system.group] = np.r_[shares / sizes, _START_NOISE] * noise
    least[system.group] = np.r_[_LEAST_VARIANCE / sizes, _LEAST_NOISE]
    greatest[system.group] = np.r_[_GREATEST_VARIANCE / sizes, _GREATEST_VARIANCE]
    if settings.max_level_variance and TREND in terms:
        greatest[0] = settings.max_level_variance * grid.step_days(freq)
    weights = student_weights(robust_start.squares) if settings.noise == "student" else None
    least = np.minimum(least, greatest)
    return VarianceSearch(start, least, greatest, weights, settings.method, settings.max_iter, settings.tol)


def inflate_event_variance(system: StateSpaceModel, terms: Ints, variances: Floats) -> StateSpaceModel:
    """Give each event's effect more variance than the level while it lasts, whatever the likelihood says.

    The level is then interpolated across the event, and does not follow the counts into it.
    """
    steps = (system.shape * variances[system.group])[1:, :-1]
    floor = steps @ (_EVENT_VARIANCE_RATIO * (terms == TREND) + (terms == CORRELATED))
    known = system.known.copy()
    known[1:, :-1] += np.maximum(floor[:, None] - steps, 0) * _within_event(terms, system.loadings)
    return replace(system, known=known)


def _ar_coefficients(freq: str, settings: StructuralSettings) -> Floats:
    """The coefficient of each AR(1) noise state: over hours if the step shows them, and over days."""
    days = grid.step_days(freq)
    if not settings.adaptive:
        return np.zeros(0)
    return np.array(
        [_AR_HOURLY ** (24 * days), _AR_DAILY**days] if days < 1 else [_AR_DAILY if days == 1 else _AR_LONGER]
    )


def _within_event(terms: Ints, loadings: Floats) -> Bools:
    """Where the state of an event steps within an occurrence, shape (T - 1, k)."""
    active = (loadings != 0) & (terms >= len(TERMS))
    return np.asarray(active[1:] & active[:-1])


def _known_variance(
    design: StructuralDesign, robust_start: RobustStart, terms: Ints, loadings: Floats
) -> Floats:
    """The fixed variances (T, k + 1) that adaptive settings add at shifts, events and ramps."""
    known = np.zeros((len(loadings), len(terms) + 1))
    within_event = _within_event(terms, loadings)
    starting = (loadings[1:] != 0) & (terms >= len(TERMS)) & ~within_event
    shares = (terms == TREND) + _WEEKLY_SHARE * (terms == WEEKLY) + _EVENT_VARIANCE_RATIO * within_event
    known[1:, :-1] = robust_start.shift_variance[1:, None] * shares + _OCCURRENCE_VARIANCE * starting
    known[:, -1] = brief_event_variance(design.regressors[:, design.brief], design.seasons.freq)
    known[:, -1] += _RAMP_VARIANCE * robust_start.ramps
    return known
