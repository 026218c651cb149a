"""The size of a break: the step between two lines, checked against the counts on either side."""

from dataclasses import dataclass

import numpy as np

from ridership.analysis.breaks.pieces import Piece
from ridership.models.switching.losses import truncated_sd
from ridership.runtime.arrays import Bools, Floats, Ints

NOTABLE = np.log(1.1)
LEAST_JUMP = 0.02
_MOST_INDEPENDENT = 7  # Successive days are alike, so four weeks of them are worth about so many.


@dataclass(frozen=True)
class Jump:
    """Log riders on either side of a break, -inf in a closure, and the variance of their difference."""

    before: float
    after: float
    variance: float


def near_start(piece: Piece, values: Floats, window: int) -> Ints:
    """The places of a piece's first counts."""
    return _nearest(np.arange(piece.since, piece.until + 1), values, window)


def near_end(piece: Piece, values: Floats, window: int) -> Ints:
    """The places of a piece's last counts."""
    return _nearest(np.arange(piece.until, piece.since - 1, -1), values, window)


def _nearest(places: Ints, values: Floats, window: int) -> Ints:
    """Those with a count among the first `window`, reaching across a gap only if they are too few."""
    seen = ~np.isnan(values[places])
    within = int(seen[:window].sum())
    return places[seen][: within if within >= max(window // 4, 3) else window]


def on_the_lines(old: Piece, new: Piece) -> Jump:
    """The step from the end of one line to the start of the next. Neither is carried across a gap."""
    end = old.last + 1
    return Jump(old.log_riders(end), new.log_riders(new.first), old.variance(end) + new.variance(new.first))


def in_the_counts(old: Piece, new: Piece, values: Floats, outliers: Bools, window: int) -> Jump:
    """The step between the lines, but from the median of the nearest counts where a line strays from them.

    A line through a curve overshoots at its ends. The counts can resize or cancel a step, and not make one.
    """
    lines = on_the_lines(old, new)
    step = lines.after - lines.before
    if abs(step) <= max(LEAST_JUMP, 2 * np.sqrt(lines.variance)):
        return lines
    way = np.sign(step)
    before, first = _side(old, old.last + 1, near_end(old, values, window), -way, values, outliers)
    after, second = _side(new, new.first, near_start(new, values, window), way, values, outliers)
    if way * (after - before) < 0:
        before = after = (before + after) / 2
    return Jump(before, after, first + second)


def _side(
    piece: Piece, place: int, near: Ints, outward: float, values: Floats, outliers: Bools
) -> tuple[float, float]:
    """Log riders on one side and their variance. `outward` is the sign of a move that enlarges the step."""
    line = piece.log_riders(place), piece.variance(place)
    own = values[piece.since : piece.until + 1]
    changes = np.diff(own[~np.isnan(own)])
    if piece.closed or len(changes) < 2:
        return line
    # The median of n points varies pi / 2 times as much as their mean, and a change twice as much as a point.
    variance = truncated_sd(changes - np.median(changes)) ** 2 * np.pi / 4 / min(len(near), _MOST_INDEPENDENT)
    tolerance = max(NOTABLE, 2.5 * np.sqrt(variance))
    level = float(np.median(values[near]))
    overshoots = outward * (line[0] - level) > tolerance
    beyond = max(line[0] - values[near].max(), values[near].min() - line[0])
    misses = max(beyond, abs(np.median(values[near] - piece.line(near)))) > tolerance
    # Outliers next to a break soon pass, so they must not enlarge it.
    if overshoots or (misses and outliers[near].mean() < 0.5):
        # Riders are on the move here, so the interval reaches about as far as the line.
        return level, variance + ((line[0] - level) / 2) ** 2
    return line
