"""The days on which the counts were far from the fit, at one station or across the network."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.fit.scores import ANOMALY, score_counts
from ridership.fit.series import Expected
from ridership.models.structural.robust_start import lasting_steps, slot_medians
from ridership.network.small_stops import BUSY_COUNT
from ridership.runtime.arrays import Array, Floats

_UNUSUAL = 2.0  # Standard deviations. Chance does not put over half of the stations this far out on one side.


def stacked_days(panel: Panel, found: Mapping[int, Expected]) -> Array:
    """The stations' `Expected.days`, shape (3, stations, days)."""
    return np.reshape([each.days for each in found.values()], (-1, 3, len(panel.times))).swapaxes(0, 1)


def odd_days(panel: Panel, found: Mapping[int, Expected]) -> pd.DataFrame:
    """Every network-wide day, and every unusual day of a station that is not part of one, in time order."""
    counts, expected, scores = stacked_days(panel, found)
    days, indices = panel.times, np.array(list(found), np.int64)
    judged = ~np.isnan(scores)
    low, high = (scores <= -_UNUSUAL).sum(axis=0), (scores >= _UNUSUAL).sum(axis=0)
    unusual = np.maximum(low, high)
    side = np.where((2 * unusual > judged.sum(axis=0)) & (unusual > 1), np.sign(high - low), 0)
    pooled = _pooled_scores(counts, expected, scores, days)
    only_pooled = (side == 0) & (np.abs(pooled) >= ANOMALY)
    side = np.where(only_pooled, np.sign(pooled), side)
    unusual = np.where(only_pooled, np.where(pooled > 0, high, low), unusual)
    wide = np.flatnonzero(side)
    network = {
        "day": wide,
        "scope": "network",
        "station": "",
        "name": "",
        "stations": unusual[wide],
        "count": counts[:, wide].sum(axis=0, where=judged[:, wide], dtype=float),
        "expected": expected[:, wide].sum(axis=0, where=judged[:, wide], dtype=float),
        "score": [float(pooled[day] if only_pooled[day] else np.nanmedian(scores[:, day])) for day in wide],
    }
    rows, own = np.nonzero((np.abs(scores) >= ANOMALY) & (np.sign(scores) != side))
    local = {
        "day": own,
        "scope": "local",
        "station": pd.Index(panel.stations).take(indices[rows]),
        "name": pd.Index(panel.names).take(indices[rows]),
        "stations": 1,
        "count": counts[rows, own].astype(float),
        "expected": expected[rows, own].astype(float),
        "score": scores[rows, own].astype(float),
    }
    table = pd.concat([pd.DataFrame(network), pd.DataFrame(local)], ignore_index=True)
    table.insert(0, "time", days[table["day"]])
    riders, multiplier = table["count"] - table["expected"], table["count"] / table["expected"]
    return table.assign(riders=riders, multiplier=multiplier, score=table.pop("score"))


def _pooled_scores(counts: Array, expected: Array, scores: Array, days: pd.DatetimeIndex) -> Floats:
    """The score of the stations' total on each day, where Poisson noise hides from most what all share.

    It leaves out the stations that are anomalous alone, and caps each one's weight, so that no few of them
    make a day of the network's. The arrays have shape (stations, days).
    """
    pooled = np.abs(scores) < ANOMALY
    if not pooled.any() or np.median(expected[pooled]) >= BUSY_COUNT:
        return np.full(len(days), np.nan)
    weights = 1 / (1 + expected / BUSY_COUNT)
    riders, due = ((values * weights).sum(axis=0, where=pooled, dtype=float) for values in (counts, expected))
    slots = days.day_of_week.to_numpy() * (days[1] - days[0] == grid.DAY)
    if not (judged := (pooled.sum(axis=0) > 1) & (due > 0)).any():
        return np.full(len(days), np.nan)
    # A day that no station sees as an outlier has pulled each one's fit of its weekday, so centre again.
    usual = slot_medians(riders[judged] / due[judged], slots[judged], 7)[slots]
    freedom = 1 - len(np.unique(slots[judged])) / judged.sum()
    return np.asarray(
        score_counts(riders, due * usual, judged, slots, 2 * lasting_steps("D")) * np.sqrt(freedom)
    )
