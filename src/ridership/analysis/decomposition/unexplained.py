"""The counts and days that nothing explains, and a draft events file of them."""

import numpy as np
import pandas as pd

from ridership.analysis.decomposition.anomaly_scores import ANOMALY, score_counts
from ridership.analysis.decomposition.station import Fitted
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.models.structural.robust_start import slot_medians
from ridership.runtime.arrays import Array, Floats
from ridership.runtime.statistics import runs

_UNUSUAL = 2.0  # Standard deviations. Chance does not put over half of the stations this far out on one side.
_NOISY_RIDERS = 100.0  # Under this many, Poisson noise is over 10% and outweighs a station's other noise.
_NOISE_DAYS = 56  # On either side of a day, or as many longer steps, to measure the total's noise over.
_MOST_DAYS = 1000  # Rows of the table; nobody reads further.
_MOST_DRAFTED = 20  # Rows of the draft, which the user must name one by one.


def list_anomalies(panel: Panel, found: Fitted) -> pd.DataFrame:
    """`Decomposition.anomalies`."""
    rows = {index: np.flatnonzero(np.abs(station.scores) >= ANOMALY) for index, station in found.items()}
    indices = np.repeat(list(rows), [len(own) for own in rows.values()])
    times = np.concatenate(list(rows.values()))
    table = pd.DataFrame(
        {
            "station": pd.Index(panel.stations).take(indices),
            "time": panel.times[times],
            "count": panel.counts[indices, times],
            "expected": np.concatenate([found[p].expected[own] for p, own in rows.items()], dtype=float),
            "score": np.concatenate([found[p].scores[own] for p, own in rows.items()], dtype=float),
        }
    )
    return table.sort_values("score", key=lambda score: -score.abs(), kind="stable", ignore_index=True)


def unusual_days(panel: Panel, found: Fitted) -> pd.DataFrame:
    """Every network-wide day, and every unusual day of a station that is not part of one, in time order."""
    counts, expected, scores = np.stack([station.days for station in found.values()], axis=1)
    days, indices = panel.times.normalize().unique(), np.array(list(found))
    judged = ~np.isnan(scores)
    low, high = (scores <= -_UNUSUAL).sum(axis=0), (scores >= _UNUSUAL).sum(axis=0)
    unusual = np.maximum(low, high)
    side = np.where((2 * unusual > judged.sum(axis=0)) & (unusual > 1), np.sign(high - low), 0)
    pooled, usual = _pooled_scores(counts, expected, scores, pd.DatetimeIndex(days))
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
        "expected": expected[:, wide].sum(axis=0, where=judged[:, wide], dtype=float)
        * np.where(only_pooled, usual, 1)[wide],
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


def _pooled_scores(
    counts: Array, expected: Array, scores: Array, days: pd.DatetimeIndex
) -> tuple[Floats, Floats]:
    """The score of the stations' total on each day, where Poisson noise hides from most what all share.

    It leaves out the stations that are anomalous alone, and caps each one's weight, so that no few of them
    make a day of the network's. The arrays have shape (stations, days). The second result is the usual
    ratio of that total to the fits, which the day is scored against.
    """
    pooled = np.abs(scores) < ANOMALY
    if not pooled.any() or np.median(expected[pooled]) >= _NOISY_RIDERS:
        return np.full(len(days), np.nan), np.ones(len(days))
    weights = 1 / (1 + expected / _NOISY_RIDERS)
    riders, due = ((values * weights).sum(axis=0, where=pooled, dtype=float) for values in (counts, expected))
    slots = days.day_of_week.to_numpy() * (days[1] - days[0] == grid.DAY)
    if not (judged := (pooled.sum(axis=0) > 1) & (due > 0)).any():
        return np.full(len(days), np.nan), np.ones(len(days))
    # A day that no station sees as an outlier has pulled each one's fit of its weekday, so centre again.
    usual = slot_medians(riders[judged] / due[judged], slots[judged], 7)[slots]
    freedom = 1 - len(np.unique(slots[judged])) / judged.sum()
    return score_counts(riders, due * usual, judged, slots, _NOISE_DAYS) * np.sqrt(freedom), usual


def rank_days(days: pd.DataFrame) -> pd.DataFrame:
    """`Decomposition.unexplained_days`, from `unusual_days`."""
    table = _largest(days, _MOST_DAYS).drop(columns="day")
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table


def draft_events(days: pd.DataFrame, panel: Panel, found: Fitted) -> pd.DataFrame:
    """`Decomposition.draft_events`: runs of `unusual_days` on one side, and closures."""
    side = np.sign(days["riders"])
    follows = (
        (days["day"].diff() == 1) & (side == side.shift()) & (days["station"] == days["station"].shift())
    )
    spells = days.groupby((~follows).cumsum()).agg(
        station=("station", "first"),
        name=("name", "first"),
        start=("time", "first"),
        last=("time", "last"),
        riders=("riders", "sum"),
    )
    spells["what"] = np.where(spells["riders"] < 0, "drop", "surge")
    closures = pd.DataFrame(_closures(panel, found), columns=spells.columns)
    top = _largest(pd.concat([spells, closures]) if len(closures) else spells, _MOST_DRAFTED)
    step = grid.offset("D" if grid.step_days(panel.freq) < 1 else panel.freq)
    rows = []
    for station, name, start, last, _, what in top.itertuples(index=False):
        label = f"{what} {start:%Y-%m-%d}" + (f" at {name}" if station else "")
        rows.append((label, f"{start:%Y-%m-%d}", f"{last + step - grid.DAY:%Y-%m-%d}", station))
    return pd.DataFrame(rows, columns=["name", "start", "end", "station"], dtype="str")


def _closures(panel: Panel, found: Fitted) -> list[tuple[object, ...]]:
    """The closures that no event explains, as rows of the spells in `draft_events`."""
    closures: list[tuple[object, ...]] = []
    for index, station in found.items():
        seen = np.flatnonzero(~np.isnan(panel.counts[index]))
        for first, stop in zip(*runs(station.closed[seen]), strict=True):
            start, last = panel.times[seen[[first, stop - 1]]].normalize()
            lost = float(station.expected[seen[first:stop]].sum())
            closures.append((panel.stations[index], panel.names[index], start, last, -lost, "closure"))
    return closures


def _largest(table: pd.DataFrame, most: int) -> pd.DataFrame:
    ranked = table.sort_values("riders", key=lambda riders: -riders.abs(), kind="stable", ignore_index=True)
    return ranked.head(most)
