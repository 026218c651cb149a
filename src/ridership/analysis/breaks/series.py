"""One series of counts, cut into closures and straight lines on the log scale."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ridership.analysis.breaks import adjusting
from ridership.analysis.breaks.fading import season_strength, without_mirrored_season
from ridership.analysis.breaks.jumps import NOTABLE, Jump, in_the_counts
from ridership.analysis.breaks.known import Known
from ridership.analysis.breaks.passing import passing_periods
from ridership.analysis.breaks.pieces import Piece, closure, in_order, on_lines, pieces_of, without_ramps
from ridership.data import grid
from ridership.models.switching.fitting import SwitchingFit, fit_switching
from ridership.models.switching.settings import SwitchingSettings
from ridership.network.status import shortest_closure
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.statistics import runs

LEAST_POINTS = 8
_SHORTEST_SEGMENT = {"D": 28, "W": 6, "M": 6}
_NEAR = {"D": 28, "W": 4}  # The periods on either side of a break that an analyst would compare.
_PASSING_DAYS = 183
_MEMORY_DAYS = 28
_BEND_JUMP = 0.15
_SEASONAL_JUMP = 0.2


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesFit:
    """The segments of a series.

    Attributes:
        pieces: In order of time.
        jumps: From each piece to the next.
        adjusted: Riders with the known effects taken out, NaN where left out; shape (times,).
        fitted: Riders on the lines, NaN outside them; shape (times,).
        effects: The known effects, as multipliers; shape (times,).
        outliers: Shape (times,).
        selection: The indices of its longest run between closures.
        warnings: Those of its fits.
    """

    pieces: list[Piece]
    jumps: list[Jump]
    adjusted: Floats
    fitted: Floats
    effects: Floats
    outliers: Bools
    selection: dict[str, Array]
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class _Cut:
    """Pieces in order of time, the outliers by place, and the fits, that of the longest run first."""

    pieces: list[Piece]
    outliers: Bools
    solutions: list[SwitchingFit]


def fit_series(
    counts: Floats, closed: Bools, station: str, own: list[Floats], known: Known, settings: SwitchingSettings
) -> SeriesFit:
    """Segment the counts of a station ("" for the network), given its `own` covariates."""
    counts = np.where(known.hidden(station, ~np.isnan(counts)), np.nan, counts)
    seen, closures = np.flatnonzero(~np.isnan(counts)), []
    for start, stop in zip(*runs(closed[seen]), strict=True):
        if stop - start >= shortest_closure(known.freq):
            closures.append((int(seen[start]), int(seen[stop - 1]) + 1))
        else:  # The edge of a closure that a listed event explains.
            counts[seen[start:stop]] = np.nan
    closed = closed & ~np.isnan(counts)
    logs, effects = _logs_and_calendar(np.where(closed | known.special, np.nan, counts), known)
    used = ~np.isnan(logs)
    if np.median(counts[used]) == 0:
        raise NotEnoughData("Most counts are zero, closures apart. Give a coarser --freq.")
    regressors = known.regressors(station, own, used)
    settings = _for_series(settings, known.freq, int(used.sum()), regressors.shape[1])
    season, others = _other_effects(logs - effects, regressors, closures, known, settings)
    effects += season + others
    values, window = logs - effects, _NEAR.get(known.freq, 3)
    if settings.fixed_count and closures:
        # The number of segments is the user's, so closures compete for them like any other change.
        values[closed], closures = np.nanmin(values) - np.log(100), []
    cut = _cut(values, closures, closed, settings)
    if _free(settings):
        longest = _PASSING_DAYS / grid.step_days(known.freq)
        if (passing := passing_periods(cut.pieces, values, season, window, longest)).any():
            cut = _cut(np.where(passing, np.nan, values), closures, closed, settings)
            far = np.abs(values - np.log(np.where(passing, on_lines(cut.pieces, len(values)), np.nan)))
            cut.outliers[far > NOTABLE] = True
            values[passing] = np.nan
    jumps = [_jump(*pair, values, cut.outliers, window, settings) for pair in pairwise(cut.pieces)]
    return SeriesFit(
        pieces=cut.pieces,
        jumps=without_mirrored_season(jumps, cut.pieces, values, season, window, known.freq),
        adjusted=np.where(closed | used, counts / np.exp(effects), np.nan),
        fitted=on_lines(cut.pieces, len(counts)),
        effects=np.exp(effects),
        outliers=cut.outliers,
        selection=cut.solutions[0].selection,
        warnings=[message for solution in cut.solutions for message in solution.warnings],
    )


def _free(settings: SwitchingSettings) -> bool:
    """Whether the user has left both the number of segments and their ends to us."""
    return not (settings.fixed_count or settings.continuous)


def _cut(values: Floats, closures: list[tuple[int, int]], closed: Bools, settings: SwitchingSettings) -> _Cut:
    fits = _fit_runs(values, closures, settings)
    pieces = [piece for places, solution in fits for piece in pieces_of(places, values, solution, closed)]
    pieces = in_order([*pieces, *(closure(start, stop, closed) for start, stop in closures)])
    solutions = [solution for _, solution in sorted(fits, key=lambda run: -len(run[0])) if solution]
    if not solutions:
        raise NotEnoughData(
            f"No {LEAST_POINTS} counts follow each other without a closure. Give a longer span."
        )
    outliers = np.zeros(len(values), dtype=bool)
    for places, solution in fits:
        outliers[places] = solution.outliers if solution else False
    if _free(settings):
        pieces = without_ramps(pieces, values, 1.5 * (settings.min_size or 0))
    return _Cut(pieces, outliers, solutions)


def _jump(
    old: Piece, new: Piece, values: Floats, outliers: Bools, window: int, settings: SwitchingSettings
) -> Jump:
    if settings.continuous and not (old.closed or new.closed):
        return Jump(new.log_riders(new.first), new.log_riders(new.first), 0.0)
    return in_the_counts(old, new, values, outliers, window)


def _for_series(settings: SwitchingSettings, freq: str, points: int, regressors: int) -> SwitchingSettings:
    """The settings with a shortest segment, and what the choice of segments must allow for."""
    shortest = min(_SHORTEST_SEGMENT.get(freq, 5), points // (4 * (settings.fixed_count or 2)))
    return replace(
        settings,
        min_size=settings.min_size or max(shortest, 4),
        long_memory=_MEMORY_DAYS if freq == "D" else 0,
        prefitted_parameters=regressors + (6 if freq == "D" else 0),  # Six weekday effects.
    )


def _logs_and_calendar(counts: Floats, known: Known) -> tuple[Floats, Floats]:
    """Log counts, and the effects of weekdays or of the periods' lengths."""
    if (counts > 0).sum() < LEAST_POINTS:
        raise NotEnoughData(
            f"Fewer than {LEAST_POINTS} counts are above zero on ordinary days. Give a longer span."
        )
    logs = np.log(np.maximum(counts, min(counts[counts > 0].min(), 1.0) / 2))
    return logs, adjusting.weekday_effects(logs) if known.freq == "D" else known.lengths.copy()


def _other_effects(
    logs: Floats,
    regressors: Floats,
    closures: list[tuple[int, int]],
    known: Known,
    settings: SwitchingSettings,
) -> tuple[Floats, Floats]:
    """The season, and events and covariates: from changes alone, then jointly with provisional segments."""
    places = np.flatnonzero(~np.isnan(logs))
    if not regressors.size:
        return np.zeros(len(logs)), np.zeros(len(logs))
    design, lag = regressors[places], 7 if known.freq == "D" and len(places) > 56 else 1
    coefficients = adjusting.effects_from_changes(design, logs[places], lag)
    values = logs - regressors @ coefficients
    fits = _fit_runs(values, closures, replace(settings, n_segments="auto", method="auto", continuous=False))
    nowhere = np.zeros(len(logs), dtype=bool)
    pieces = [piece for run, solution in fits for piece in pieces_of(run, values, solution, nowhere)]
    residuals = values[places] - np.log(on_lines(pieces, len(logs))[places])
    starts = np.searchsorted(places, _unseasonal_starts(pieces, known.freq))
    coefficients += adjusting.correction(design, places, values[places], residuals, starts)
    basis = known.season_over(~np.isnan(logs))
    season, total = basis @ coefficients[: basis.shape[1]], regressors @ coefficients
    strength = season_strength(logs - total, season, pieces, known.freq)
    return strength * season, total - season


def _unseasonal_starts(pieces: list[Piece], freq: str) -> Ints:
    """The starts of the pieces, without the breaks that the season should explain.

    Those are repeated by a like jump at the same time of another year, or are small and have any break there.
    """
    starts = np.array([piece.first for piece in pieces])
    jumps = np.array([new.log_riders(new.first) - old.log_riders(old.last) for old, new in pairwise(pieces)])
    years = np.abs(starts[1:, None] - starts[1:]) * grid.step_days(freq) / grid.YEAR_DAYS
    anniversary = (years > 0.5) & (np.abs(years - years.round()) < 1 / 16) & (freq != "Y")
    own = jumps[:, None]
    repeated = jumps * own > own**2 / 2
    echoed = (np.abs(own) < _SEASONAL_JUMP) & (np.abs(jumps) > np.abs(own) / 3)
    return np.asarray(starts[np.append(True, ~(anniversary & (repeated | echoed)).any(axis=1))])


def _fit_runs(
    values: Floats, closures: list[tuple[int, int]], settings: SwitchingSettings
) -> list[tuple[Ints, SwitchingFit | None]]:
    """The places and the fit of each run between closures; no fit for one too short for a trend."""
    fits: list[tuple[Ints, SwitchingFit | None]] = []
    borders = [0, *np.ravel(closures).astype(int), len(values)]
    for start, stop in zip(borders[::2], borders[1::2], strict=True):
        places = start + np.flatnonzero(~np.isnan(values[start:stop]))
        if len(places) >= LEAST_POINTS:
            fits.append((places, _fit_run(places[:, None].astype(np.float64), values[places], settings)))
        elif len(places):
            fits.append((places, None))
    return fits


def _fit_run(times: Floats, logs: Floats, settings: SwitchingSettings) -> SwitchingFit:
    """Lines on the log scale. A straight trend in riders curves there, and its curve is no break."""
    solution = fit_switching(times, logs, settings)
    changes = np.diff(solution.lines, axis=0)
    jumps = np.abs(changes[:, 0] + changes[:, 1] * solution.switches)
    if settings.fixed_count is None and len(jumps) and jumps.max() < _BEND_JUMP:
        in_riders = fit_switching(times, np.exp(logs - logs.max()), replace(settings, method="auto"))
        if not len(in_riders.switches):
            return fit_switching(times, logs, replace(settings, n_segments=1))
    return solution
