"""Ramps: the times beside a long event, when riders are already leaving or have not yet come back.

The level is a random walk, so the few counts at an event's edges would set it across the whole event.
"""

import numpy as np

from ridership.data import grid
from ridership.models.structural.design import StructuralDesign
from ridership.models.structural.robust_start import LASTING_DAYS
from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.statistics import runs

# Days that an event must last to have ramps; a rule of thumb.
_LONG_DAYS = 14
# The ramps before and after an event, as shares of its length. Riders are slower to return than to leave.
_SHARES = (0.1, 0.2)
# A ramp takes at most this share of the counts up to the next long event or the end, so that some remain.
_MOST_SHARE_OF_GAP = 1 / 3
# Where the level shifts by more than this, on the log scale, the counts are needed to date it. A rule of
# thumb.
_LARGE_SHIFT = 0.3
# A pause of this many days ends an occurrence, which nights and weekends therefore do not.
_PAUSE_DAYS = 7


def find_ramps(design: StructuralDesign, seen: Bools, shift_variance: Floats) -> Bools:
    """The ramps of a series that has riders at the `seen` times; all of shape (T,)."""
    days, spans = grid.step_days(design.seasons.freq), _long_spans(design)
    ramps, edges = np.zeros(len(seen), dtype=bool), np.array([(0, len(seen)), *spans]).ravel()
    for first, stop in spans:
        sides = (
            np.arange(edges[edges < first].max(initial=0), first)[::-1],
            np.arange(stop, edges[edges > stop].min(initial=len(seen))),
        )
        for side, share in zip(sides, _SHARES, strict=True):
            length = min(share * (stop - first), LASTING_DAYS / days, _MOST_SHARE_OF_GAP * seen[side].sum())
            ramp = side[: round(length)]
            ramps[ramp] |= shift_variance[ramp].sum() <= _LARGE_SHIFT**2
    return ramps


def ramp_lengths(length: int, days: float) -> list[int]:
    """The steps of `days` each in the ramps before and after an event of `length` steps; 0 if it is short."""
    long = length * days >= _LONG_DAYS
    return [long * round(min(share * length, LASTING_DAYS / days)) for share in _SHARES]


def _long_spans(design: StructuralDesign) -> list[tuple[int, int]]:
    """Where each long occurrence starts and has stopped. It may pause, as over nights or weekends."""
    days = grid.step_days(design.seasons.freq)
    spans: list[tuple[int, int]] = []
    for values in design.regressors[:, design.episodic & ~design.brief].T:
        starts, stops = runs(values != 0)
        separate = (starts[1:] - stops[:-1]) * days >= _PAUSE_DAYS
        starts, stops = starts[np.r_[True, separate]], stops[np.r_[separate, True]]
        long = (stops - starts) * days >= _LONG_DAYS
        spans += zip(starts[long].tolist(), stops[long].tolist(), strict=True)
    return spans
