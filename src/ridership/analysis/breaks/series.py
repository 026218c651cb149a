"""The lines through one fitted series, and its breaks: the fit's changes, and the bends of those lines."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from ridership.analysis.breaks.lines import Lines, Segment, joined_lines, lines_as_asked
from ridership.data import grid
from ridership.fit.adjusted import AdjustedSeries
from ridership.fit.changes import find_changes
from ridership.fit.contrasts import MovingSums
from ridership.fit.dating import Change
from ridership.fit.quoting import change_row, closure_rows, closure_spans
from ridership.fit.saved import SLIGHT, Row
from ridership.fit.series import SeriesFit
from ridership.models.switching.settings import SwitchingSettings

_LEAST_BEND = 0.1  # The least change of trend, in log riders a year, that the year-on-year counts must show.


@dataclass(frozen=True, eq=False)
class SeriesBreaks:
    """A series' breaks in order of time, and its lines."""

    rows: list[Row]
    lines: Lines


def breaks_of(fit: SeriesFit, settings: SwitchingSettings, main: bool) -> SeriesBreaks | None:
    """By default, lines join between the fit's changes. Options ask for the switching regression's own."""
    if (adjusted := fit.adjusted) is None:
        return None
    model, series, rows = fit.model, fit.series.daily, fit.rows
    closures, closed = closure_spans(series, model.days), np.zeros(len(adjusted.raw), dtype=bool)
    for start, stop in closures:
        closed[start:stop] = series.closed[start:stop]
    edges = [edge for span in closures for edge in span]
    if settings.fixed_count or settings.continuous or settings.min_size or settings.method != "auto":
        lines = lines_as_asked(adjusted, edges, closed, settings)
        cuts = [new.first for old, new in pairwise(lines.segments) if not (old.closed or new.closed)]
        changes = find_changes(adjusted, model.settings.search, model.level, np.array(cuts, np.int64))
        rows = [change_row(change, series, adjusted, model) for change in changes] + closure_rows(
            series, model.days
        )
    else:
        edges += [
            edge for each in fit.changes for edge in (each.at, 0 if each.until is None else each.until + 1)
        ]
        lines = joined_lines(adjusted, edges, closed, settings, reported=main)
    pairs = list(pairwise(lines.segments))
    if settings.fixed_count or settings.continuous:
        rows = []
    else:
        # The sharpest first, since growth on a year before cannot tell bends apart within about a year.
        bends, pairs = (
            sorted((p for p in pairs if p[1].joined), key=lambda p: -abs(p[1].slope - p[0].slope)),
            [],
        )
        for old, new in bends:
            if _is_new_trend(old, new, fit, adjusted, edges):
                pairs.append((old, new))
                edges.append(new.first)
    rows = sorted(rows + [_as_fitted(*pair, fit, adjusted) for pair in pairs], key=lambda row: row["at"])
    return SeriesBreaks([row | _trends(lines, row, adjusted) for row in rows], lines)


def monthly_trend(segment: Segment, freq: str) -> float:
    """A segment's slope in percent per 30 days."""
    return float(100 * np.expm1(segment.slope * 30 / grid.step_days(freq)))


def _is_new_trend(
    old: Segment, new: Segment, fit: SeriesFit, series: AdjustedSeries, edges: list[int]
) -> bool:
    """Whether the growth on a year before turned as the lines did, between changes of level."""
    year, search = int(series.steps_in(1)), fit.model.settings.search
    bend = (new.slope - old.slope) * year
    if (
        year < 4
        or abs(bend) < _LEAST_BEND
        or any(abs(edge - new.first) <= 1.25 * year for edge in edges if edge)
    ):
        return False
    # The quarter before the bend, and the same quarter a year before and a year on.
    stops, sums = new.first + year * np.array([-1, 0, 1]), MovingSums(series, search)
    quarters = stops - year // 4, stops
    (logs, *_, poisson), counts = sums.means(quarters), sums.count(quarters)
    chance = search.sds * np.sqrt((poisson / np.maximum(counts, 1)) @ [1, 4, 1])
    turned = np.sign(bend) * logs @ [1, -2, 1] >= max(_LEAST_BEND, search.share * abs(bend), chance)
    return bool(turned and 8 * counts.min() > year)


def _as_fitted(old: Segment, new: Segment, fit: SeriesFit, series: AdjustedSeries) -> Row:
    """The break between two segments, whether or not the counts confirm it."""
    size = 0.0 if new.joined or old.closed or new.closed else new.start - old.end
    margin = float(ndtri(0.5 + fit.model.level / 2) * np.sqrt(old.variance + new.variance)) * (not new.joined)
    change = Change(
        at=new.first,
        lower=min(new.earliest, old.last + 1),
        upper=new.latest,
        before=slice(old.first, old.last + 1),
        after=slice(new.first, new.last + 1),
        width=series.window,
        size=size,
        margin=margin,
        other_years=new.joined,
    )
    kind = "level" if abs(size) > max(margin, SLIGHT) else "trend"
    kind = "opening" if old.closed else "closure" if new.closed else kind
    row = change_row(change, fit.series.daily, series, fit.model, kind)
    if old.closed or new.closed:
        row |= dict.fromkeys(
            ("percent", "percent_lower", "percent_upper"), np.nan if old.closed else row["percent"]
        )
    return row


def _trends(lines: Lines, row: Row, series: AdjustedSeries) -> dict[str, float]:
    """The mean slope of the joined lines on each side of a break, over up to a year."""
    segments, year = lines.segments, series.steps_in(1)
    after = min(int(np.searchsorted([one.last for one in segments], row["at"])), len(segments) - 1)
    first, last = max(after - 1, 0), after
    while segments[first].joined and row["at"] - segments[first].first < year:
        first -= 1
    while last + 1 < len(segments) and segments[last + 1].joined and segments[last].last - row["at"] < year:
        last += 1
    sides = {"trend_before": (first, max(after - 1, 0)), "trend_after": (after, last)}
    return {
        name: monthly_trend(replace(segments[a], last=segments[b].last, end=segments[b].end), series.freq)
        for name, (a, b) in sides.items()
    }
