"""The stages of a change, each measured from its own date, as one answer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ridership.analysis.impact.findings import NO_VERDICT
from ridership.analysis.impact.tables import SHOWN, Estimate, Stage
from ridership.models.synthetic_control.placebos import PlaceboTest
from ridership.runtime.arrays import Floats
from ridership.runtime.statistics import factor_of

_LAG = 4  # Blocks over which the gaps' moves are compared: a long window's error is mostly a slow drift.


def joined(stages: list[Stage], block: int) -> Stage:
    """The stages together, given in order of their starts; `block` is the periods in a block."""
    if len(stages) == 1:
        return stages[0]
    first, during = stages[0].change, np.array([stage.change.during for stage in stages])
    change = replace(
        first,
        during=during.sum(axis=0) > 0,
        end=max(stage.change.end for stage in stages),
        ongoing=any(stage.change.ongoing for stage in stages),
    )
    riders, expected = np.zeros((2, *during.shape))
    riders[during] = np.concatenate([stage.total.riders for stage in stages])
    expected[during] = np.concatenate([stage.total.expected for stage in stages])
    shares, sds = expected.sum(axis=1) / expected.sum(), np.array([stage.total.sd for stage in stages])
    alike, overlap = _correlations(stages, block)
    refused = [stage.total.row(stage.test)["verdict"] == NO_VERDICT for stage in stages]
    doubt = stages[(shares * refused).argmax()].total.doubt if shares @ refused >= 0.5 else ""
    sd = float(_sd_of_sum(shares, sds, alike * overlap))
    total = Estimate(riders.sum(axis=0)[change.during], expected.sum(axis=0)[change.during], sd, doubt)
    # A joint placebo takes a different placebo from each stage, as the stages have different stations.
    size = min(len(stage.test.errors) for stage in stages)
    errors = [np.roll(s.test.errors[:size], i * size // len(stages)) for i, s in enumerate(stages)]
    test = PlaceboTest(shares * sds @ errors / np.linalg.norm(shares * sds), stages[0].test.level)
    periods = np.arange(during.shape[1]) - first.first
    series = np.array([(stage.riders, stage.expected) for stage in stages])
    known = (during | (periods < 0))[:, None] & ~np.isnan(series).any(axis=1, keepdims=True)
    counted, due = np.where(known.any(axis=0), series.sum(axis=0, where=known), np.nan)
    # Each stage's band in force in each period; that of its running total stays after its end.
    bands = np.array([s.sds[:, (s.change.during.cumsum() - 1).clip(0) // block] for s in stages])
    lasts = pd.Series(np.flatnonzero(change.during)).groupby(periods[change.during] // block).max()
    gap = _sd_of_sum(expected.T, bands[:, 0].T, alike)
    running = _sd_of_sum(expected.cumsum(axis=1).T, bands[:, 1].T, alike * overlap)
    band, sampled = np.array([gap, running])[:, lasts], [""] * min(len(stage.sampled) for stage in stages)
    controls, displaced = _others(stages, shares)
    return Stage(change, {}, total, test, counted, due, periods // block, band, sampled, controls, displaced)


def since_start_table(stages: list[Stage], test: PlaceboTest, block: int) -> pd.DataFrame:
    """`Impact.since_start`."""
    periods = np.arange(-SHOWN, max(stage.sds.shape[1] for stage in stages))
    counted, due, sds, stations = np.zeros((4, len(periods), len(stages)))
    for i, stage in enumerate(stages):
        at = (np.arange(len(stage.riders)) - stage.change.first) // block + SHOWN
        used = (at >= 0) & ((at < SHOWN) | stage.change.during) & ~np.isnan(stage.riders + stage.expected)
        counted[:, i] = np.bincount(at[used], stage.riders[used], len(periods))
        due[:, i] = np.bincount(at[used], stage.expected[used], len(periods))
        sds[SHOWN : SHOWN + stage.sds.shape[1], i] = stage.sds[0]
        stations[:, i] = len(stage.each) * (due[:, i] > 0)
    sd = _sd_of_sum(due, sds, np.prod(_correlations(stages, block), axis=0))
    sums = {"stations": stations.sum(axis=1).astype(int), "counted": counted.sum(axis=1)}
    table = pd.DataFrame({"period": periods, **sums, "expected": due.sum(axis=1)})
    ratio = table["counted"] / table["expected"].where(table["expected"] > 0)
    factor = np.where(periods < 0, np.nan, factor_of(test.critical * sd))
    return table.assign(multiplier=ratio, lower=ratio / factor, upper=ratio * factor)


def _correlations(stages: list[Stage], block: int) -> tuple[Floats, Floats]:
    """Two factors of the correlation of the stages' errors, each of shape (stages, stages).

    The first is how alike their gaps moved beforehand, through shared controls or shared riders. The second
    is how far their periods overlap.
    """
    moves = []
    for stage in stages:
        past = pd.DataFrame({"riders": stage.riders, "due": stage.expected})[: stage.change.first].dropna()
        sums = past.groupby(past.index // block).sum() + 0.5
        moves.append((sums["riders"] / sums["due"]).apply(np.log).diff(_LAG))
    alike = pd.concat(moves, axis=1).corr("spearman").fillna(1).to_numpy()
    during = np.array([stage.change.during / np.sqrt(stage.change.during.sum()) for stage in stages])
    return alike, during @ during.T


def _sd_of_sum(riders: Floats, sds: Floats, correlation: Floats) -> Floats:
    """Of the log of a sum over the last axis. Errors that seem to cancel are taken as independent."""
    parts = riders * sds / np.maximum(riders.sum(axis=-1, keepdims=True), 1e-9)
    return np.asarray(np.maximum((parts @ correlation * parts).sum(axis=-1), (parts**2).sum(axis=-1)) ** 0.5)


def _others(stages: list[Stage], shares: Floats) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The controls and the displaced. There is no net, since one station may be near several stages."""
    pairs = zip(stages, shares, strict=True)
    used = [s.controls.assign(weight=s.controls["weight"] * w) for s, w in pairs if s.controls is not None]
    if not used:
        return None, None
    # The least reason is "" where any stage could use the station.
    controls = pd.concat(used).groupby(["station", "name"], as_index=False, sort=False)
    table = controls.agg({"weight": "sum", "left_out": "min"})
    displaced = pd.concat([stage.displaced for stage in stages]).drop_duplicates("station")
    return (
        table.sort_values("weight", ascending=False, kind="stable", ignore_index=True),
        displaced.assign(in_net=False).sort_values("riders", key=abs, ascending=False, ignore_index=True),
    )
