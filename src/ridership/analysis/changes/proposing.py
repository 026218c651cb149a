"""Candidate changes of level: the steps of a piecewise constant mean, joined where they form a slide."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ridership.analysis.changes.log_series import LogSeries
from ridership.data import grid
from ridership.models.switching.level_shifts import level_edges
from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.order_statistics import running_median
from ridership.runtime.statistics import robust_scale

_PENALTY = (
    2.0  # Of a step, in variances times ln n. The BIC's, and so generous: the counts have the last word.
)
_LEAST_NOISE = 0.005  # Log riders a week. Keeps a noiseless series from breaking at every rounding.
_MOST_NOISE = 0.08  # Of two years of months or fewer, where a crisis may fill half and pass for the noise.
_SLIDE_DAYS = 35  # Steps of one sign within a month of each other are one change,
_SLIDE_PACE = 0.002  # if each moves log riders by this much a day: 6% a month.
_MINOR = 0.12  # A slide's first or last steps with under this share of its riders are no part of it.


@dataclass(frozen=True)
class Move:
    """A step or a slide among the used points: the old level `stop`s, and the new one `start`s."""

    stop: int
    start: int
    size: float


@dataclass(frozen=True, eq=False)
class Levels:
    """A series' used points in segments of one level.

    Attributes:
        smooth: The points, without spikes of one or two days.
        noise: The standard deviation of the mean of a week of them, or of one longer period.
        edges: Of the segments, from 0 to the number of points.
        means: Of each segment.
    """

    smooth: Floats
    noise: float
    edges: Ints
    means: Floats

    @cached_property
    def sums(self) -> Floats:
        """The running sum of `smooth`, from 0."""
        return np.append(0, np.cumsum(self.smooth))


def find_levels(series: LogSeries) -> Levels:
    """Segment the adjusted log riders."""
    values, week = series.values, series.week
    smooth = running_median(values, 2) if week > 1 else values
    blocks = smooth[: len(smooth) // week * week].reshape(-1, week).mean(axis=1)
    noise = np.fmax(
        robust_scale(np.diff(blocks)) / np.sqrt(2), robust_scale(np.diff(values)) / np.sqrt(2 * week)
    )
    noise = float(
        np.fmin(
            np.fmax(noise, _LEAST_NOISE), _MOST_NOISE if len(blocks) <= 24 and series.freq == "M" else np.inf
        )
    )
    edges = level_edges(smooth, _PENALTY * np.log(len(values)) * week * noise**2)
    return Levels(smooth, noise, edges, np.add.reduceat(smooth, edges[:-1]) / np.diff(edges))


def moves_at(series: LogSeries, levels: Levels, cuts: Ints) -> list[Move]:
    """The steps at given times."""
    points, width, smooth = series.places.searchsorted(cuts), series.window, levels.smooth
    sizes = [np.median(smooth[k : k + width]) - np.median(smooth[max(k - width, 0) : k]) for k in points]
    return [Move(int(k), int(k), float(size)) for k, size in zip(points, sizes, strict=True)]


def moves_of(series: LogSeries, levels: Levels) -> list[Move]:
    """The steps and slides, in order."""
    cuts, steps, riders = levels.edges[1:-1], np.diff(levels.means), np.exp(levels.means)
    weeks = np.diff(levels.edges)[1:] / series.week  # Of the level after each step.
    days = weeks[:-1] * max(grid.step_days(series.freq), 7)
    joined = (steps[1:] * steps[:-1] > 0) & (days <= _SLIDE_DAYS)
    joined &= np.minimum(np.abs(steps[1:]), np.abs(steps[:-1])) >= _SLIDE_PACE * days
    if series.week > 1 and len(joined):  # A storm in a quiet month is not the end of a slide.
        spike = (weeks[:-1] < 2) & (steps[1:] / steps[:-1] < -1 / 2)
        joined[:-1] &= ~(spike[1:] & (weeks[:-2] > 1))
    moves = []
    for start, stop in pairwise([0, *(np.flatnonzero(~joined) + 1).tolist(), len(cuts)]) if len(cuts) else ():
        first = last = start
        if stop > start + 1:
            done = (riders[start + 1 : stop + 1] - riders[start]) / (riders[stop] - riders[start])
            first, last = start + int((done >= _MINOR).argmax()), start + int((done > 1 - _MINOR).argmax())
        moves.append(
            Move(int(cuts[first]), int(cuts[last]), float(levels.means[last + 1] - levels.means[first]))
        )
    return moves
