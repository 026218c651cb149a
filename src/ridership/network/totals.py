"""Estimates for short gaps, and a total that does not jump when stations join or leave the counts."""

import numpy as np

from ridership.network.cycles import Cycles, carried_forward
from ridership.runtime.arrays import Bools, Floats

_PACE_PRIOR = 0.05  # Where most riders are missing, like days weigh this share of them against the counts.


def previous_like(riders: Floats, weeks: Cycles) -> Floats:
    """The latest known value in the same slot of an earlier week, or step; NaN if there is none."""
    folded = weeks.fold(riders, np.nan)
    earlier = np.roll(carried_forward(folded, ~np.isnan(folded), np.nan), 1, axis=1)
    earlier[:, 0] = np.nan
    return weeks.unfold(earlier)


def fill_gaps(riders: Floats, gaps: Bools, weeks: Cycles) -> Floats:
    """An estimate in each of the `gaps`, and 0 elsewhere; shape (stations, times), like `riders`.

    The station keeps the share of the network that it had in its nearest like counts, before and after.
    """
    backward = Cycles(-(weeks.lead + weeks.length) % weeks.width, weeks.length, weeks.width)

    def around(values: Floats) -> Floats:
        before, after = previous_like(values, weeks), previous_like(values[:, ::-1], backward)[:, ::-1]
        return np.asarray((np.fmax(before, after) + np.fmin(before, after)) / 2)

    known, steps = ~np.isnan(riders), max(weeks.width // 7, 1)
    typical = _slot_means(folded := weeks.fold(riders, np.nan))
    # A file of under two weeks may lack the slot: take the same time of any day.
    any_day = _slot_means(folded.reshape(len(riders), -1, steps))[:, np.arange(weeks.width) % steps]
    typical = np.nan_to_num(np.where(np.isnan(typical), any_day, typical)).take(weeks.slot, axis=1)
    counted, due, lacking = (
        np.nansum(riders, axis=0),
        (typical * known).sum(axis=0),
        (typical * gaps).sum(axis=0),
    )
    pace = counted / np.where(due > 0, due, np.nan)
    prior = _PACE_PRIOR * lacking * (due < lacking) + 1e-100
    today = (counted + prior * np.nan_to_num(around(pace[None])[0], nan=1)) / (due + prior)
    rows, filled = gaps.any(axis=1), np.zeros(riders.shape)
    then = around(np.where(known[rows], pace, np.nan))
    usual = np.divide(around(riders[rows]), then, out=typical[rows], where=then > 0)
    filled[rows] = np.where(gaps[rows], usual * today, 0)
    return filled


def _slot_means(folded: Floats) -> Floats:
    seen = (~np.isnan(folded)).sum(axis=1)
    return np.asarray(np.nansum(folded, axis=1) / np.where(seen > 0, seen, np.nan))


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
