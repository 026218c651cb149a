"""The steps in a series' level: optimal partitioning proposes them, and a moving-sum test prunes them.

Each candidate is tested by the contrast of the windows on either side, which stop at its neighbours. The
weakest are dropped, which lengthens their neighbours' windows, until all that are left pass.
"""

from dataclasses import dataclass

import numpy as np

from ridership.fit.adjusted import AdjustedSeries
from ridership.fit.contrasts import MovingSums
from ridership.fit.settings import SearchSettings
from ridership.models.switching.level_shifts import level_edges
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.order_statistics import running_median


@dataclass(frozen=True, eq=False)
class Steps:
    """Steps among a series' used points.

    Attributes:
        edges: Those of the segments, from 0 to the number of points.
        size: That of each step, with its `sd`, as measured on the points from `first` up to `last`.
        other_years: Whether another year had its dates.
    """

    edges: Ints
    size: Floats
    sd: Floats
    first: Ints
    last: Ints
    other_years: Bools


def candidate_steps(series: AdjustedSeries, settings: SearchSettings) -> Ints:
    """The times at which the best piecewise constant mean steps, under the BIC's generous penalty."""
    at, versions = series.places, [series.filtered]
    if series.is_short:  # Its fitted season may hold a crisis, and hide a step.
        versions.append(series.filtered + series.season)
    variance = max(series.week * min(series.noise, settings.least) ** 2, series.poisson[at].mean())
    penalty = 2 * np.log(len(at)) * variance
    edges = [level_edges(running_median(values[at], settings.briefest - 1), penalty) for values in versions]
    return at[np.unique(np.concatenate(edges))[1:-1]]


def prune(sums: MovingSums, candidates: Ints) -> Steps:
    """The steps that pass among those at some times, by backward elimination."""
    edges = np.union1d([0, len(sums.series.places)], sums.series.places.searchsorted(candidates))
    while True:
        strength, steps = _test(sums, edges)
        beside = np.concatenate([[np.inf], strength, [np.inf]])
        weakest = (strength < 1) & (strength <= beside[:-2]) & (strength < beside[2:])
        if not weakest.any():
            return steps
        edges = np.delete(edges, np.flatnonzero(weakest) + 1)


def _test(sums: MovingSums, edges: Ints) -> tuple[Floats, Steps]:
    """Each step's size over the least that passes: over one window on either side, or else over three."""
    series, settings, count = sums.series, sums.settings, len(edges) - 2
    window, windows = series.window_points, np.repeat([1, 3], count)
    earliest, stop, start, latest = np.tile([edges[:-2], edges[1:-1], edges[1:-1], edges[2:]], 2)
    if series.freq != "D":  # A week or month beside a step is partly of each level.
        stop, start = stop - (stop - earliest > window), start + (latest - start > window)
    first, last = np.maximum(earliest, stop - windows * window), np.minimum(latest, start + windows * window)
    before, after = series.period(first, stop), series.period(start, last)
    found, (noise, usual, poisson) = sums.contrast(before, after), sums.sd(before, after)
    size, way = np.abs(found.size), np.sign(found.size)

    # It must be large enough to matter, and beyond both the noise and the series' usual moves.
    shorter, large = np.minimum(stop - first, last - start), settings.large * windows
    least = settings.least * np.maximum(window / shorter, 1) ** (0.5 if series.freq == "D" else 1)
    needed = np.fmax(np.maximum(least, settings.sds * noise), np.minimum(settings.sds * usual, large))
    # Small counts pass `least` by chance alone, and the search has looked at every date.
    critical = np.sqrt(settings.sds**2 + 2 * np.log(len(series.places)))
    chance = critical * poisson
    needed = np.fmax(needed, chance + chance**2 / 3)  # Poisson's tail is longer than the normal's.
    needed = np.fmax(needed, np.abs(found.counted[0] - found.size) / settings.sds)  # The season varies too.
    # A share of it must show in the counts, against other years, and as a jump rather than a slope.
    jump = np.where(size > large, np.inf, way * (found.adjusted - sums.slope_between(before, after)))
    climb = way * sums.climb_between(before, after)
    climbing = (climb > settings.least / 2) & (np.where(first > 0, shorter, last - start) >= window)
    climbing &= found.size > -large  # A deep fall is news even amid others.
    steady = np.where(climbing, np.minimum(way * found.adjusted, way * found.counted[0]) - climb, np.inf)
    shown = np.fmin.reduce([np.fmax(*(way * found.counted)), *(way * found.over_other_years), jump, steady])
    due = settings.share * np.maximum(needed, size.clip(0, 2 * settings.deepest_season))
    strength = np.nan_to_num(np.fmin(size / needed, shown / due))
    too_brief = shorter < max(3 if series.freq in ("D", "Y") else 1, settings.briefest)
    strength = np.where(too_brief, strength / (1 + np.abs(strength)), strength).reshape(2, count)

    chosen = np.arange(count) + count * ((strength[0] < 1) & (strength[1] > strength[0]))
    vouched = ~np.isnan(found.over_other_years[0])
    sd = np.fmax(noise, usual)
    return strength.max(axis=0), Steps(
        edges, found.size[chosen], sd[chosen], first[chosen], last[chosen], vouched[chosen]
    )
