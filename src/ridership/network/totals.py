"""Estimates for short gaps, and a total that does not jump when stations join or leave the counts."""

import numpy as np

from ridership.network.cycles import Cycles, carried_forward
from ridership.runtime.arrays import Bools, Floats

_PACE_PRIOR = 0.05  # The weight of "an ordinary day" against the counted stations, as a share of the gap.


def previous_like(riders: Floats, weeks: Cycles) -> Floats:
    """The latest known value in the same slot of an earlier week, or step; NaN if there is none."""
    folded = weeks.fold(riders, np.nan)
    earlier = np.roll(carried_forward(folded, ~np.isnan(folded), np.nan), 1, axis=1)
    earlier[:, 0] = np.nan
    return weeks.unfold(earlier)


def fill_gaps(riders: Floats, gaps: Bools, weeks: Cycles) -> Floats:
    """An estimate in each of the `gaps`, and 0 elsewhere; shape (stations, times), like `riders`.

    It is the mean of the station's nearest like counts before and after, times the pace of the counted
    stations against theirs.
    """
    if not gaps.any():
        return np.zeros(riders.shape)
    backward = Cycles(-(weeks.lead + weeks.length) % weeks.width, weeks.length, weeks.width)
    before, after = previous_like(riders, weeks), previous_like(riders[:, ::-1], backward)[:, ::-1]
    usual = (np.fmax(before, after) + np.fmin(before, after)) / 2
    if np.isnan(usual[gaps]).any():  # A file of under two weeks: take the same time of any day.
        steps = max(weeks.width // 7, 1)
        folded = weeks.fold(riders, np.nan).reshape(len(riders), -1, steps)
        typical = np.nansum(folded, axis=1) / np.maximum((~np.isnan(folded)).sum(axis=1), 1)
        usual = np.where(np.isnan(usual) & gaps, typical[:, weeks.slot % steps], usual)
    paired, prior = ~np.isnan(riders + usual), _PACE_PRIOR * usual.sum(axis=0, where=gaps) + 1e-100
    pace = (riders.sum(axis=0, where=paired) + prior) / (usual.sum(axis=0, where=paired) + prior)
    return np.where(gaps, usual * pace, 0)


def chain_factors(riders: Floats, covered: Bools, window: int) -> Floats:
    """What takes each time's total to the stations `covered` at the end; shape (times,).

    At each change of coverage, the totals on either side are linked by the stations that both hold, over a
    `window` of periods. `riders` are complete, with shape (stations, times).
    """
    links = np.ones(riders.shape[1])
    for change in np.flatnonzero((covered[:, 1:] != covered[:, :-1]).any(axis=0)) + 1:
        stay, shares = covered[:, change - 1] & covered[:, change], []
        for side, near in (
            (change - 1, slice(max(change - window, 0), change)),
            (change, slice(change, change + window)),
        ):
            held = covered[covered[:, side], near]
            sizes = np.zeros(len(riders))
            sizes[covered[:, side]] = (riders[covered[:, side], near] * held).sum(axis=1) / held.sum(axis=1)
            shares.append(sizes[stay].sum() / max(sizes.sum(), 1e-100))
        if min(shares) > 0:
            links[change - 1] = shares[0] / shares[1]
    return np.asarray(np.cumprod(links[::-1])[::-1])
