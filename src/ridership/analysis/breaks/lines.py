"""The segments of a series of counts: closures, and straight lines on the log scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ridership.data import grid
from ridership.fit.adjusted import AdjustedSeries
from ridership.fit.series import LEAST_POINTS
from ridership.fit.settings import SearchSettings
from ridership.models.structural.robust_start import lasting_steps
from ridership.models.switching.fitting import SwitchingFit, fit_switching
from ridership.models.switching.intervals import variance_inflation
from ridership.models.switching.least_squares import fit_line
from ridership.models.switching.losses import OUTLIER_SCALES, contaminated, truncated_sd
from ridership.models.switching.settings import SwitchingSettings
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.statistics import median

_SHORTEST_TREND_DAYS = 91  # A quarter, so that joined lines can follow the curve of a recovery.
_PATIENCE = 3  # Segments tried past the best. In Chicago and Seoul, the next better fit is never further.
_LEAST_GAIN = 16.0  # In -2 ln L. One knot costs about as much in two years of weeks, and more in longer runs.
_MOST_KNOTS = 16  # Of the quick test. With more, chance alone gives that gain.
_LEAST_FOR_SLOPE = 4  # Points.


@dataclass(frozen=True, kw_only=True)
class Segment:
    """One line. Times are positions on the grid.

    Attributes:
        first: Its first count; it may have started from `earliest` to `latest`.
        last: Its last count.
        points: How many counts it was fitted to.
        start: Log riders at `first`; -inf in a closure.
        end: The same at `last`.
        variance: That of either end.
        joined: Whether it continues the line before it.
    """

    first: int
    last: int
    earliest: int
    latest: int
    points: int
    start: float = -np.inf
    end: float = -np.inf
    variance: float = 0.0
    joined: bool = False

    @property
    def closed(self) -> bool:
        return self.start == -np.inf

    @property
    def slope(self) -> float:
        """The change in log riders in a step; NaN in a closure."""
        return np.nan if self.closed else (self.end - self.start) / max(self.last - self.first, 1)


@dataclass(frozen=True, eq=False)
class Lines:
    """A series' segments in order, and the model's fits, that of the longest run first."""

    segments: list[Segment]
    fits: list[SwitchingFit]

    def fitted(self, length: int) -> Floats:
        """Riders at each time; NaN outside the segments."""
        riders = np.full(length, np.nan)
        for one in self.segments:
            size = one.last + 1 - one.first
            riders[one.first : one.last + 1] = (
                0 if one.closed else np.exp(np.linspace(one.start, one.end, size))
            )
        return riders


def joined_lines(
    series: AdjustedSeries, edges: list[int], closed: Bools, settings: SwitchingSettings, reported: bool
) -> Lines:
    """Lines that bend but do not jump, between the `edges` of known changes. Days are fitted by the week.

    If the table of sizes is `reported`, the longest run is given to the model even if it cannot bend.
    """
    least = max(round(_SHORTEST_TREND_DAYS / max(grid.step_days(series.freq), 7)), 5)
    longest = np.bincount(np.sort(edges).searchsorted(series.places, side="right")).max() if reported else 0

    def fit(places: Ints) -> SwitchingFit | Segment | None:
        bends, needed = len(places) >= 2 * least * series.week, len(places) == longest
        if len(places) < _LEAST_FOR_SLOPE or not (bends or needed):
            return None
        week = series.week if len(places) >= LEAST_POINTS * series.week else 1
        whole = places[len(places) % week :].reshape(-1, week)
        x, y = whole.mean(axis=1), series.filtered[whole].mean(axis=1)
        if not needed and (line := _straight_line(places, x, y, least)):
            return line
        sizes: dict[str, Any] = {
            "min_size": least,
            "n_segments": "auto" if bends else 1,
            "patience": _PATIENCE,
        }
        return fit_switching(x[:, None], y, replace(settings, continuous=True, **sizes))

    return _lines(series.adjusted, series.places, edges, closed, fit, joined=True)


def _straight_line(run: Ints, x: Floats, y: Floats, spacing: int) -> Segment | None:
    """A robust line, unless knots all along it gain more than one must, and move it."""
    ends, x, ones = (run[[0, -1]] - x[0]) / (x[-1] - x[0]), (x - x[0]) / (x[-1] - x[0]), np.ones(len(x))
    rows = np.column_stack([ones, x, y])
    errors = fit_line(rows, ones)[1]
    scale = truncated_sd(errors)
    line, errors = fit_line(rows, weights := contaminated(errors / scale)[1])
    knots = x[:-1:spacing] if len(x) < _MOST_KNOTS * spacing else np.arange(_MOST_KNOTS) / _MOST_KNOTS
    errors = errors.clip(-OUTLIER_SCALES * scale, OUTLIER_SCALES * scale)  # Or outliers would hide a bend.
    bent = fit_line(np.column_stack([ones, np.maximum(x[:, None] - knots, 0), errors]), ones)[1]
    significant = errors @ errors > bent @ bent * np.exp(_LEAST_GAIN / len(x))
    if significant and np.abs(errors - bent).max() > SearchSettings.least / 2:
        return None
    start, end = line[0] + line[1] * ends
    return replace(_spanning(run), start=start, end=end, variance=4 * scale**2 / weights.sum())


def lines_as_asked(
    series: AdjustedSeries, edges: list[int], closed: Bools, settings: SwitchingSettings
) -> Lines:
    """The switching regression of the user's options, between the `edges` of closures."""
    values, places = series.adjusted.copy(), series.places
    if settings.fixed_count:  # The number of segments is the user's, so closures compete for them.
        values[closed], places, edges = (
            values[places].min() - np.log(100),
            np.flatnonzero(series.used | closed),
            [],
        )
    # A line must last as a level shift does, and have enough points to show a slope.
    shortest = min(max(lasting_steps(series.freq), 6), len(places) // (4 * (settings.fixed_count or 2)))
    chosen = replace(
        settings,
        min_size=settings.min_size or max(shortest, 4),
        long_memory=series.window * (series.freq == "D"),  # Daily noise drifts for weeks, as weather does.
    )

    def fit(run: Ints) -> SwitchingFit | None:
        return (
            fit_switching(run[:, None].astype(float), values[run], chosen)
            if len(run) >= LEAST_POINTS
            else None
        )

    return _lines(values, places, edges, closed, fit, joined=settings.continuous)


def _lines(
    values: Floats,
    places: Ints,
    edges: list[int],
    closed: Bools,
    fit: Callable[[Ints], SwitchingFit | Segment | None],
    joined: bool,
) -> Lines:
    segments, fits = [], []
    for start, stop in pairwise(sorted({0, *edges, len(values)})):
        run, shut = places[(places >= start) & (places < stop)], start + np.flatnonzero(closed[start:stop])
        if isinstance(found := fit(run) if len(run) else None, Segment):
            segments.append(found)
        elif found:
            fits.append((len(run), found))
            segments += _segments_of(run, values, found, closed, joined)
        elif len(run):
            segments.append(_one_line(run, values[run], sloped=joined and len(run) >= _LEAST_FOR_SLOPE))
        elif len(shut):
            segments.append(_spanning(shut))
    return Lines(segments, [found for _, found in sorted(fits, key=lambda pair: -pair[0])])


def _segments_of(run: Ints, values: Floats, fit: SwitchingFit, closed: Bools, joined: bool) -> list[Segment]:
    segments, bounds = [], np.vstack([[run[0] - 1, run[0]], fit.bounds])
    for k, own in enumerate(np.split(run, np.searchsorted(run, fit.switches))):
        earliest, latest = min(int(bounds[k, 0]) + 1, own[0]), max(int(np.ceil(bounds[k, 1])), own[0])
        segment = replace(_spanning(own), earliest=earliest, latest=latest, joined=joined and k > 0)
        if closed[own].mean() <= 0.5:
            # A line through a curve, or across a gap, would overshoot at its ends.
            start, end = np.clip(
                fit.lines[k, 0] + fit.lines[k, 1] * own[[0, -1]], values[run].min(), values[run].max()
            )
            inflation = variance_inflation(fit.autocorrelation, np.array([float(len(own))]))[0]
            # A line's end varies four times as much as its middle.
            segment = replace(
                segment, start=start, end=end, variance=4 * fit.scales[k] ** 2 * inflation / len(own)
            )
        segments.append(segment)
    return segments


def _one_line(run: Ints, values: Floats, sloped: bool) -> Segment:
    """Theil's line for a run too short to bend: the median slope between points half the run apart."""
    half = (len(run) + 1) // 2
    slope = median((values[half:] - values[:-half]) / (run[half:] - run[:-half])) if sloped else 0.0
    rest = values - slope * run
    start, end = (median(rest) + slope * run[[0, -1]]).clip(values.min(), values.max())
    return replace(_spanning(run), start=start, end=end, variance=(1 + 3 * sloped) * rest.var() / len(run))


def _spanning(places: Array) -> Segment:
    first, last = int(places[0]), int(places[-1])
    return Segment(first=first, last=last, earliest=first, latest=first, points=len(places))
