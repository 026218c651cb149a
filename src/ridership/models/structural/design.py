"""The design matrix of one series, reduced to the columns that its counts identify."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.models.structural.seasons import TERMS, TREND, YEARLY, Seasons, slot_count, slots_of
from ridership.models.structural.settings import Regressor, StructuralSettings
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.statistics import runs

# Counts needed beyond the fixed coefficients, to estimate the variances; a rule of thumb.
_LEAST_RESIDUAL_DOF = 5
# Years of counts needed for a yearly season: some months must repeat to tell it from the trend.
_LEAST_YEARS = 1.25
# Prior standard deviation of the first harmonic, on the log scale, where a month was seen only once. It
# allows a season of about 10%, as a rule of thumb.
_YEARLY_SD = 0.1
# Counts that an event needs for a random-walk effect. Two do not identify its variance.
_LEAST_TIMES_TO_WALK = 3
# The longest run, in days, of a brief event such as a holiday weekend; a convention.
BRIEF_DAYS = 3
# A column is collinear if earlier ones leave under this share of its sum of squares; a convention.
_COLLINEAR = 1e-7
# The same for an event beside the season of months. Less is only its dates shifting by a few days a year.
_SEASONAL = 0.05
# Values in the designs that are kept for other stations: 8 MB.
_CACHED_VALUES = 1_000_000


@dataclass(frozen=True, eq=False)
class StructuralDesign:
    """The design matrix: T times and P columns, of which R are regressors.

    Attributes:
        seasons: The source of the trend's and seasons' columns.
        columns: Those of `TERMS`, then one a regressor; shape (T, P).
        term: The term of each column: a place in `TERMS`, or beyond it that of a regressor.
        kept: The columns that the counts identify.
        walks: Those whose coefficient follows a random walk.
        prior: The prior precision of each coefficient.
        episodic: The regressors that are events or holidays and leave some ordinary times, shape (R,).
        brief: Those among them that never last more than a few days.
    """

    seasons: Seasons
    columns: Floats
    term: Ints
    kept: Bools
    walks: Bools
    prior: Floats
    episodic: Bools
    brief: Bools

    @property
    def regressors(self) -> Floats:
        """The values of the regressors, shape (T, R)."""
        return self.columns[:, len(self.term) - len(self.brief) :]

    @cached_property
    def identified(self) -> Bools:
        """The regressors that have an estimate, shape (R,)."""
        return self.kept[self.term >= len(TERMS)]

    def beside(self, series: Floats) -> Floats:
        """A series, and then the columns that are kept; shape (T, 1 + kept)."""
        data = np.empty((len(series), 1 + np.count_nonzero(self.kept)))
        data[:, 0] = series
        for start, stop in zip(*runs(self.kept), strict=True):  # Slices copy far faster than a mask.
            first = 1 + np.count_nonzero(self.kept[:start])
            data[:, first : first + stop - start] = self.columns[:, start:stop]
        return data


class ColumnCache:
    """The design's columns on one grid. Most stations of a network have the same, so the latest are kept."""

    def __init__(self, times: pd.DatetimeIndex, freq: str) -> None:
        self.times, self.freq, self.start, self.slots = times, freq, times[0], slots_of(times, freq)
        self._kept: dict[tuple[object, ...], tuple[Seasons, Floats, Ints]] = {}

    def get(self, seasons: Seasons, regressors: Sequence[Regressor]) -> tuple[Seasons, Floats, Ints]:
        """Equal seasons, the columns (T, P), which must not be written to, and the term of each."""
        key = (seasons.period, seasons.harmonics, seasons.served.tobytes(), seasons.hourly_weekdays)
        if (found := self._kept.get((*key, *regressors))) is None:
            blocks = [*seasons.columns(self.times), *(regressor.values[:, None] for regressor in regressors)]
            term = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
            found = seasons, np.hstack(blocks), term
            room = _CACHED_VALUES // found[1].size
            # A new dictionary, since other threads may be reading this one.
            self._kept = dict([((*key, *regressors), found), *self._kept.items()][: 1 + room])
        return found


def build_design(
    seen: Bools,
    cache: ColumnCache,
    regressors: Sequence[Regressor],
    settings: StructuralSettings,
    hourly_weekdays: bool = True,
) -> StructuralDesign:
    """Choose the columns for a series that has riders at the `seen` times."""
    _require_span(seen, freq := cache.freq)
    served = np.bincount(cache.slots[seen], minlength=slot_count(freq)) > 0
    harmonics, shrunk = _yearly_support(seen, freq, settings)
    seasons = Seasons(freq, cache.start, float(settings.yearly_period), harmonics, served, hourly_weekdays)
    seasons, columns, term = cache.get(seasons, regressors)
    prior, orders = np.zeros(len(term)), np.arange(1, harmonics + 1).repeat(2)
    if shrunk:
        prior[term == YEARLY] = (orders / _YEARLY_SD) ** 2
    wanted = np.arange(len(term)) != (-1 if settings.drift else 1)
    counted = columns if seen.all() else columns.compress(seen, axis=0)
    moments = counted.T @ counted * np.outer(wanted, wanted)
    kept = _independent_columns(moments, prior)
    if harmonics and grid.step_days(freq) > 7:
        events = np.array([False] * len(TERMS) + [r.kind == "event" for r in regressors])[term]
        kept &= ~(events & _is_seasonal(moments + np.diag(prior), kept & (term < len(TERMS))))
    if seen.sum() < (needed := int((kept & (prior == 0)).sum()) + _LEAST_RESIDUAL_DOF):
        raise NotEnoughData(Message("fit_too_few_counts", count=seen.sum(), needed=needed))
    if settings.season_sd and not shrunk:
        prior[term == YEARLY] = (orders / settings.season_sd) ** 2
    stochastic = _stochastic_terms(seen, freq, regressors, settings)
    walks = kept & stochastic[term] & ((term != TREND) | (np.arange(len(term)) == 0))
    episodic = np.array([r.kind != "covariate" for r in regressors], dtype=bool)
    episodic &= ~counted[:, len(term) - len(regressors) :].all(axis=0)
    brief = np.array([r.longest_run for r in regressors]) <= max(BRIEF_DAYS / grid.step_days(freq), 1)
    return StructuralDesign(seasons, columns, term, kept, walks, prior, episodic, episodic & brief)


def _require_span(seen: Bools, freq: str) -> None:
    if not seen.any():
        raise NotEnoughData(Message("fit_no_riders"))
    if (np.ptp(np.flatnonzero(seen)) + 1) * grid.step_days(freq) < grid.LEAST_DAYS - 0.5:
        raise NotEnoughData(Message("fit_span", days=grid.LEAST_DAYS))


def _yearly_support(seen: Bools, freq: str, settings: StructuralSettings) -> tuple[int, bool]:
    """How many harmonics the counts support, and whether these must be shrunk towards zero."""
    period = settings.yearly_period if grid.step_days(freq) <= 7 else grid.YEAR_DAYS
    steps = period / grid.step_days(freq)
    parts = max(min(12, round(steps)), 1)
    months = np.bincount(((np.flatnonzero(seen) + 0.5) / steps * parts).astype(int)).nonzero()[0]
    if len(months) < _LEAST_YEARS * parts:
        return 0, False
    harmonics = min(int(settings.harmonics), int(steps / 2 + 1e-6))
    return harmonics, bool(np.bincount(months % parts, minlength=parts).min() < 2)


def _independent_columns(moments: Floats, prior: Floats) -> Bools:
    """The columns that are neither empty nor a combination of earlier ones, from their products."""
    present = moments.diagonal() > 1e-15
    moments = (moments + np.diag(prior))[present][:, present]
    sizes = np.sqrt(moments.diagonal())
    lower = np.linalg.cholesky(moments / np.outer(sizes, sizes) + 1e-12 * np.eye(len(sizes)))
    present[present] = lower.diagonal() ** 2 > _COLLINEAR
    return np.asarray(present)


def _is_seasonal(moments: Floats, terms: Bools) -> Bools:
    """The columns that those of the trend and the seasons, `terms`, all but explain."""
    explained = (moments[terms] * np.linalg.solve(moments[terms][:, terms], moments[terms])).sum(axis=0)
    return np.asarray(explained > (1 - _SEASONAL) * moments.diagonal())


def _stochastic_terms(
    seen: Bools, freq: str, regressors: Sequence[Regressor], settings: StructuralSettings
) -> Bools:
    """Whether each term's coefficients follow random walks."""
    chosen = set(settings.stochastic)
    if settings.max_level_variance == 0:
        chosen.discard("level")
    if grid.steps_per_day(freq) > 1:  # A state for each hour of the week would be too slow.
        chosen.discard("weekly")
    events = [
        "events" in chosen and r.kind == "event" and np.count_nonzero(r.values[seen]) >= _LEAST_TIMES_TO_WALK
        for r in regressors
    ]
    return np.array([name in chosen for name in ("level", *TERMS[1:])] + events)
