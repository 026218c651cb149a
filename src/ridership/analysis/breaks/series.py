"""The breaks of one series of counts, its lines, and the counts that stray from them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from ridership.analysis.breaks.lines import Lines, Segment, joined_lines, lines_as_asked
from ridership.analysis.changes.confirming import POISSON_SDS, confirmed_changes
from ridership.analysis.changes.known_effects import KnownEffects
from ridership.analysis.changes.log_series import Change, LogSeries
from ridership.analysis.changes.series import CountSeries, season_and_changes
from ridership.analysis.changes.tables import BreakRow, change_row, closure_rows, closure_spans
from ridership.data import grid
from ridership.models.switching.losses import OUTLIER_SCALES, truncated_sd
from ridership.models.switching.settings import SwitchingSettings
from ridership.runtime.arrays import Bools, Floats

_LEAST_BEND = 0.1  # The least change of trend, in log riders a year, that the year-on-year counts must show.
_LEAST_JUMP = 0.02  # Log riders. A smaller step between two lines is only a change of trend.
_FALSE_OUTLIERS = 0.125  # Expected in each tail: three clean series in four show none, at any length.


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesFit:
    """The breaks of a series. Arrays have shape (times,).

    Attributes:
        rows: Its breaks, in order of time.
        adjusted: Riders with the known effects taken out; NaN where left out.
        fitted: Riders on the lines; NaN outside them.
        effects: The known effects, as multipliers.
    """

    rows: list[BreakRow]
    lines: Lines
    adjusted: Floats
    fitted: Floats
    effects: Floats
    outliers: Bools


def fit_series(
    series: CountSeries, known: KnownEffects, settings: SwitchingSettings, main: bool
) -> SeriesFit:
    """By default, lines join between the changes that the counts confirm. Options ask for the model's own."""
    (logs, changes), freq = season_and_changes(series, known, settings.level), known.freq
    hidden, closed = (
        known.hidden(series.station, ~np.isnan(series.counts)),
        np.zeros(len(logs.raw), dtype=bool),
    )
    edges = [edge for span in closure_spans(series, hidden, freq) for edge in span]
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        closed[start:stop] = series.closed[start:stop]
    if settings.fixed_count or settings.continuous or settings.min_size or settings.method != "auto":
        lines = lines_as_asked(logs, edges, closed, settings)
        cuts = np.array(
            [new.first for old, new in pairwise(lines.segments) if not (old.closed or new.closed)], np.int64
        )
        changes = confirmed_changes(logs, settings.level, cuts)
    else:
        edges += [edge for c in changes for edge in (c.at, 0 if c.until is None else c.until + 1)]
        lines = joined_lines(logs, edges, closed, settings, reported=main)
    if settings.fixed_count or settings.continuous:
        rows = [
            _as_fitted(old, new, series, logs, known, settings.level) for old, new in pairwise(lines.segments)
        ]
    else:
        rows = [change_row(change, series.counts, known) for change in changes] + closure_rows(
            series, hidden, known
        )
        bends = (pair for pair in pairwise(lines.segments) if _is_new_trend(*pair, logs, edges))
        rows += [_as_fitted(old, new, series, logs, known, settings.level) for old, new in bends]
    fitted, effects = lines.fitted(len(closed)), np.exp(logs.calendar + logs.effects)
    return SeriesFit(
        rows=[row | _trends(lines, row, freq) for row in sorted(rows, key=lambda row: row["at"])],
        lines=lines,
        adjusted=np.where(
            closed | logs.used, np.where(closed, series.counts, series.riders) / effects, np.nan
        ),
        fitted=fitted,
        effects=effects,
        outliers=_outliers(logs, lines, fitted),
    )


def monthly_trend(segment: Segment, freq: str) -> float:
    """A segment's slope in percent per 30 days."""
    return float(100 * np.expm1(segment.slope * 30 / grid.step_days(freq)))


def _is_new_trend(old: Segment, new: Segment, logs: LogSeries, edges: list[int]) -> bool:
    """Whether the growth on a year before turned as the lines did, between changes of level."""
    year = round(grid.YEAR_DAYS / grid.step_days(logs.freq))
    if not new.joined or year < 4 or any(abs(edge - new.first) <= 1.25 * year for edge in edges if edge):
        return False
    bend, quarter = (new.slope - old.slope) * year, np.arange(new.first - year // 4, new.first)
    earlier, later = logs.raw_change(quarter - year, quarter), logs.nearby_changes(quarter - year, quarter)[1]
    # Four quarters' riders are compared, each with its Poisson noise.
    chance = logs.whole * POISSON_SDS * np.sqrt(4 / max(np.nansum(logs.riders[quarter]), 1))
    least = max(_LEAST_BEND, abs(bend) / 2, chance)
    return bool(abs(bend) >= _LEAST_BEND and np.sign(bend) * (later - earlier) >= least)


def _as_fitted(
    old: Segment, new: Segment, series: CountSeries, logs: LogSeries, known: KnownEffects, level: float
) -> BreakRow:
    """The break between two segments, whether or not the counts confirm it."""
    window = 28 if logs.freq == "D" else logs.window
    size = 0.0 if new.joined or old.closed or new.closed else new.start - old.end
    margin = float(ndtri(0.5 + level / 2) * np.sqrt(old.variance + new.variance)) * (not new.joined)
    before, after = (
        slice(max(old.last + 1 - window, old.first), old.last + 1),
        slice(new.first, min(new.first + window, new.last + 1)),
    )
    change = Change(
        new.first, min(new.earliest, old.last + 1), new.latest, None, before, after, size, margin, new.joined
    )
    kind = (
        "opening"
        if old.closed
        else "closure"
        if new.closed
        else "level"
        if abs(size) > max(margin, _LEAST_JUMP)
        else "trend"
    )
    row = change_row(change, series.counts, known, kind)
    if old.closed or new.closed:
        row |= dict.fromkeys(
            ("percent", "percent_lower", "percent_upper"), np.nan if old.closed else row["percent"]
        )
    return row


def _trends(lines: Lines, row: BreakRow, freq: str) -> dict[str, float]:
    after = min(
        int(np.searchsorted([one.last for one in lines.segments], row["at"])), len(lines.segments) - 1
    )
    sides = lines.segments[max(after - 1, 0)], lines.segments[after]
    return {
        name: monthly_trend(one, freq)
        for name, one in zip(("trend_before", "trend_after"), sides, strict=True)
    }


def _outliers(logs: LogSeries, lines: Lines, fitted: Floats) -> Bools:
    """The counts too far from their line for its noise, which is taken to be at least the series' own."""
    at, outliers = logs.places[fitted[logs.places] > 0], np.zeros(len(fitted), dtype=bool)
    residuals = logs.adjusted[at] - np.log(fitted[at])
    pooled, limit = truncated_sd(residuals), max(OUTLIER_SCALES, -float(ndtri(_FALSE_OUTLIERS / len(at))))
    for own in np.split(np.arange(len(at)), at.searchsorted([one.first for one in lines.segments[1:]])):
        scale = max(truncated_sd(residuals[own]), pooled) if len(own) > 2 else pooled
        outliers[at[own]] = np.abs(residuals[own]) > limit * max(scale, 1e-3)
    return outliers
