"""One series of counts on the log scale, with its season and its changes of level estimated together."""

from dataclasses import dataclass, replace

import numpy as np

from ridership.analysis.changes import adjusting
from ridership.analysis.changes.confirming import LEAST_LASTING, confirmed_changes
from ridership.analysis.changes.known_effects import KnownEffects
from ridership.analysis.changes.log_series import Change, LogSeries
from ridership.analysis.changes.proposing import find_levels, moves_of
from ridership.data import grid
from ridership.network.prepared import PreparedNetwork
from ridership.network.status import Status
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.statistics import known_mean, known_median, median

LEAST_POINTS = 8  # Fewer leave nothing to measure the noise by.
_ROUNDS = 3  # Of season and changes in turn. Nearly every series has settled by then.
_HALF_YEAR = 182  # Days on either side, over which a move must hold to be suspected of lasting.
_UPHEAVAL = 0.3  # Log riders. Beside such a change, the season has too few ordinary times to spare a step.
_TREND_YEARS = 3  # While the season is fitted, the trend is a line over at most this long.


@dataclass(frozen=True, eq=False)
class CountSeries:
    """A station, or several together. Arrays have shape (times,).

    Attributes:
        station: Its id, whose listed events apply; "" for several.
        riders: What a model may learn from, and NaN elsewhere.
        counts: What a reader finds: also while closed, and 0 without service.
        closed: The counts of its closures, and those before it opened.
        covariates: Those that differ by station.
        swings: The log riders by which it is expected to move with the other stations.
    """

    station: str
    riders: Floats
    counts: Floats
    closed: Bools
    covariates: list[Floats]
    swings: Floats | float = 0.0

    @classmethod
    def of(
        cls, network: PreparedNetwork, rows: Array, covariates: list[Floats], swings: Floats | float = 0.0
    ) -> "CountSeries":
        """The series of the stations at some positions. `covariates` have shape (stations, times)."""
        closed, means = network.closed[rows], [known_mean(values[rows]) for values in covariates]
        if len(rows) == 1:
            station = network.panel.stations[rows[0]]
            return cls(station, network.riders[rows[0]], network.observed[rows[0]], closed[0], means, swings)
        none_open = np.isnan(network.riders[rows]) & (network.status[rows] != Status.CUT_SHORT)
        shut = np.asarray(closed.any(axis=0) & none_open.all(axis=0))
        riders = np.where(shut, np.nan, network.comparable_total_of(rows))
        return cls("", riders, network.total_of(rows), shut, means, swings)


def season_and_changes(
    series: CountSeries, known: KnownEffects, level: float
) -> tuple[LogSeries, list[Change]]:
    """Take out the weekdays, the calendar, covariates and the season, and find the changes of level.

    The season is fitted beside a free level at each change that the counts confirm, and beside a straight
    trend elsewhere, in turn until both agree. So a shock cannot become a season, nor a season a shock.
    """
    riders = np.where(known.special, np.nan, series.riders)
    hidden = known.hidden(series.station, ~np.isnan(riders))
    if (riders[~hidden] > 0).sum() < LEAST_POINTS:
        raise NotEnoughData(
            f"Fewer than {LEAST_POINTS} counts are above zero on ordinary days. Give a longer span."
        )
    if known_median(riders[~hidden]) == 0:
        raise NotEnoughData("Most counts are zero, closures apart. Give a coarser --freq.")
    logs = np.log(np.maximum(riders, min(riders[riders > 0].min(), 1.0) / 2))
    calendar = (
        adjusting.weekday_effects(np.where(hidden, np.nan, logs)) if known.freq == "D" else known.lengths
    )
    raw, used = logs - calendar, ~np.isnan(logs) & ~hidden
    whole = np.array_equal(series.counts[used], np.rint(series.counts[used]))
    found = LogSeries(
        known.freq, raw, calendar, np.zeros(len(raw)) + series.swings, used, known.holiday_depth, whole
    )
    regressors, season, at = (
        known.regressors(series.station, series.covariates, used),
        known.season_over(used),
        np.flatnonzero(used),
    )
    if regressors.size:
        lag = 7 if known.freq == "D" and len(at) > 56 else 1
        coefficients = adjusting.effects_from_changes(regressors[at], found.values, lag)
        found = replace(found, effects=found.effects + regressors @ coefficients)
    design, changes = np.hstack([season, regressors]), confirmed_changes(found, level)
    if season.size:  # A free level at a seasonal swing would keep it out of the season for good.
        changes = [change for change in changes if not _recurs(found, change)]
    for _ in range(_ROUNDS if design.size else 0):
        edges = _all_edges(changes)
        found = _refitted(found, design, edges)
        changes = confirmed_changes(found, level)
        # Only a long spell that the fit did not know of can have bent the season.
        long = [c for c in changes if c.until is None or c.until - c.at > found.window]
        if all(_is_near(found, edge, edges) for edge in _all_edges(long)):
            break
    if (
        season.size
        and all(abs(c.size) < _UPHEAVAL for c in long)
        and (step := _suspected_step(found, changes))
    ):
        trial = _refitted(found, design, [*step, *_all_edges(changes)])
        more = confirmed_changes(trial, level)
        if any(change.until is None and _is_near(trial, change.at, step) for change in more):
            return trial, more
    return found, changes


def _refitted(series: LogSeries, design: Floats, edges: list[int]) -> LogSeries:
    """With the effects of the `design` fitted again, beside a free line from each of the `edges`."""
    at, longest = series.places, round(_TREND_YEARS * grid.YEAR_DAYS / grid.step_days(series.freq))
    starts = np.searchsorted(at, edges)
    starts = np.union1d(starts[starts < len(at)], np.arange(0, len(at) - longest // 2, longest))
    coefficients = adjusting.fit_beside_lines(design[at], at, series.values, starts)
    return replace(series, effects=series.effects + design @ coefficients)


def _all_edges(changes: list[Change]) -> list[int]:
    return [0, *(edge for change in changes for edge in change_edges(change))]


def _is_near(series: LogSeries, time: int, edges: list[int]) -> bool:
    return any(abs(edge - time) <= series.window for edge in edges)


def _suspected_step(series: LogSeries, changes: list[Change]) -> list[int]:
    """The first and last times of the largest lasting move that is not confirmed; none if all are small.

    A season that was fitted across a step takes up part of it, and the rest may be too little to confirm.
    """
    levels, width, at = find_levels(series), round(_HALF_YEAR * series.per_day), series.places
    edges = [at[0], at[-1], *_all_edges(changes)]
    largest, found = LEAST_LASTING, []
    for move in moves_of(series, levels):
        if abs(move.size) > LEAST_LASTING and not _is_near(series, at[move.stop], edges):
            before, after = levels.smooth[: move.stop][-width:], levels.smooth[move.start :][:width]
            if (size := np.sign(move.size) * (median(after) - median(before))) > largest:
                largest, found = size, [int(at[move.stop]), int(at[move.start])]
    return found


def _recurs(series: LogSeries, change: Change) -> bool:
    """Whether a nearby year made much the same move at the same dates."""
    before, after = (np.arange(side.start, side.stop) for side in (change.before, change.after))
    shares = series.nearby_changes(before, after) / change.size
    return bool(((shares > 2 / 3) & (shares < 3 / 2)).any())


def change_edges(change: Change) -> list[int]:
    """The times at which a change begins, is half done, is done, and has passed."""
    return [
        change.before.stop,
        change.at,
        change.after.start,
        *([] if change.until is None else [change.until + 1]),
    ]
