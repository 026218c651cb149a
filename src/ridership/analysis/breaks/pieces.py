"""The segments of a series of counts: closures, and straight lines on the log scale."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ridership.models.switching.fitting import SwitchingFit
from ridership.models.switching.intervals import variance_inflation
from ridership.runtime.arrays import Bools, Floats, Ints

_GAP = 4  # Periods. A long weekend without counts is none.


@dataclass(frozen=True, kw_only=True)
class Piece:
    """One segment. Places are positions on the grid of times.

    Attributes:
        first: Its first count.
        last: Its last count.
        earliest: The earliest that it may have started.
        latest: The latest.
        since: The first count that its line describes. Those before are of a ramp, or cut off by a gap.
        until: The last.
        points: How many counts it was fitted to.
        level: Log riders at `centre`; -inf in a closure.
        slope: Their change in a step.
        centre: The mean place of its counts.
        level_variance: The variance of `level`.
        slope_variance: The variance of `slope`.
    """

    first: int
    last: int
    earliest: int
    latest: int
    since: int
    until: int
    points: int
    level: float = -np.inf
    slope: float = 0.0
    centre: float = 0.0
    level_variance: float = 0.0
    slope_variance: float = 0.0

    @property
    def closed(self) -> bool:
        """Whether it is a closure."""
        return self.level == -np.inf

    def line(self, places: Ints) -> Floats:
        """Log riders at places. The line is held level beyond the counts that it describes."""
        return self.level + self.slope * (np.clip(places, self.since, self.until + 1) - self.centre)

    def log_riders(self, place: int) -> float:
        """The line at a place."""
        return self.level + self.slope * self._from_centre(place)

    def variance(self, place: int) -> float:
        """The variance of the line at a place."""
        return self.level_variance + self.slope_variance * self._from_centre(place) ** 2

    def _from_centre(self, place: int) -> float:
        return min(max(place, self.since), self.until + 1) - self.centre


def pieces_of(places: Ints, values: Floats, solution: SwitchingFit | None, closed: Bools) -> list[Piece]:
    """The segments of a run of `places`; one level if it has no fit. A mostly `closed` one is a closure."""
    if solution is None:
        flat, logs = _spanning(int(places[0]), int(places[-1]), len(places)), values[places]
        return [replace(flat, level=float(np.median(logs)), level_variance=float(logs.var() / len(logs)))]
    bounds = np.vstack([[places[0] - 1, places[0]], solution.bounds])
    pieces = []
    cuts = np.searchsorted(places, solution.switches)
    for k, (own, far) in enumerate(
        zip(np.split(places, cuts), np.split(solution.outliers, cuts), strict=True)
    ):
        first, last = int(own[0]), int(own[-1])
        earliest, latest = min(int(bounds[k, 0]) + 1, first), max(int(np.ceil(bounds[k, 1])), first)
        piece = replace(_spanning(first, last, len(own)), earliest=earliest, latest=latest)
        if closed[own].mean() <= 0.5:
            inflation = variance_inflation(solution.autocorrelation, np.array([float(len(own))]))[0]
            variance = solution.scales[k] ** 2 * inflation / len(own)
            intercept, slope = solution.lines[k]
            piece = replace(
                piece,
                since=_past_strays(own, far),
                until=_past_strays(own[::-1], far[::-1]),
                level=intercept + slope * own.mean(),
                slope=slope,
                centre=own.mean(),
                level_variance=variance,
                slope_variance=variance / own.var(),
            )
        pieces.append(piece)
    return pieces


def _spanning(first: int, last: int, points: int) -> Piece:
    return Piece(first=first, last=last, earliest=first, latest=first, since=first, until=last, points=points)


def _past_strays(places: Ints, outliers: Bools) -> int:
    """The first place, unless a gap parts the leading outliers from the rest: then the first after it."""
    gaps = np.flatnonzero(np.abs(np.diff(places[: outliers.argmin() + 1])) > _GAP)
    return int(places[gaps[-1] + 1 if len(gaps) else 0])


def without_ramps(pieces: list[Piece], values: Floats, most_points: float) -> list[Piece]:
    """The pieces, with each short ramp that halves or doubles the riders turned into one break at its middle.

    A collapse over two weeks is one event to the reader, and a line through it would overshoot at both ends.
    """
    pieces = list(pieces)
    for k in range(len(pieces) - 2, 0, -1):
        old, ramp, new = pieces[k - 1 : k + 2]
        if old.closed or ramp.closed or new.closed or ramp.points > most_points:
            continue
        start = old.log_riders(old.last)
        change = new.log_riders(new.first) - start
        if abs(change) < np.log(2) or ramp.slope * (ramp.last - ramp.first) / change < 0.6:
            continue
        places = ramp.first + np.flatnonzero(~np.isnan(values[ramp.first : new.first + 1]))
        progress = (values[places[:-1]] - start) / change
        early, middle, late = (int((progress < share).sum()) for share in (0.1, 0.5, 0.9))
        last = int(places[middle - 1]) if middle else old.last
        first, earliest, latest = (int(places[rank]) for rank in (middle, early, late))
        pieces[k - 1 : k + 2] = [
            replace(old, last=last, points=old.points + middle),
            replace(
                new, first=first, earliest=earliest, latest=latest, points=new.points + ramp.points - middle
            ),
        ]
    return pieces


def closure(start: int, stop: int, closed: Bools) -> Piece:
    """The piece of a closure."""
    return _spanning(start, stop - 1, int(closed[start:stop].sum()))


def in_order(pieces: list[Piece]) -> list[Piece]:
    """The pieces by time, with successive closures as one. One after a gap may have begun in it."""
    ordered = sorted(pieces, key=lambda piece: piece.first)
    merged = ordered[:1]
    for before, piece in pairwise(ordered):
        if before.closed and piece.closed:
            merged[-1] = replace(merged[-1], last=piece.last, points=merged[-1].points + piece.points)
        else:
            merged.append(replace(piece, earliest=min(piece.earliest, before.last + 1)))
    return merged


def on_lines(pieces: list[Piece], length: int) -> Floats:
    """Riders at each place; NaN outside the pieces."""
    fitted = np.full(length, np.nan)
    for piece in pieces:
        places = np.arange(piece.first, piece.last + 1)
        fitted[places] = np.exp(piece.line(places))
    return fitted
