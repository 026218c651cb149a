"""The counts and days that nothing explains, and a draft events file of them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.decomposition.station import StationFindings
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.runtime.statistics import runs

ANOMALY = 4.0
# A day is network-wide when over half of the stations are this far out on one side.
_UNUSUAL = 2.0
_MOST_DAYS = 1000
_MOST_DRAFTED = 20
_DAY_COLUMNS = [
    "time",
    "scope",
    "station",
    "name",
    "stations",
    "count",
    "expected",
    "riders",
    "multiplier",
    "score",
]


def list_anomalies(panel: Panel, found: Mapping[int, StationFindings]) -> pd.DataFrame:
    """`Decomposition.anomalies`."""
    rows = {place: np.flatnonzero(np.abs(station.scores) >= ANOMALY) for place, station in found.items()}
    places = np.repeat(list(rows), [len(own) for own in rows.values()])
    times = np.concatenate(list(rows.values()))
    table = pd.DataFrame(
        {
            "station": pd.Index(panel.stations).take(places),
            "time": panel.times[times],
            "count": panel.counts[places, times],
            "expected": np.concatenate([found[p].expected[own] for p, own in rows.items()], dtype=float),
            "score": np.concatenate([found[p].scores[own] for p, own in rows.items()], dtype=float),
        }
    )
    return table.sort_values("score", key=lambda score: -score.abs(), kind="stable", ignore_index=True)


def unusual_days(panel: Panel, found: Mapping[int, StationFindings]) -> pd.DataFrame:
    """Every network-wide day, and every unusual day of a station that is not part of one, in time order."""
    counts, expected, scores = np.stack([station.days for station in found.values()], axis=1)
    days, places = panel.times.normalize().unique(), np.array(list(found))
    judged = ~np.isnan(scores)
    low, high = (scores <= -_UNUSUAL).sum(axis=0), (scores >= _UNUSUAL).sum(axis=0)
    unusual = np.maximum(low, high)
    side = np.where((2 * unusual > judged.sum(axis=0)) & (unusual > 1), np.sign(high - low), 0)
    wide = np.flatnonzero(side)
    network = {
        "day": wide,
        "scope": "network",
        "station": "",
        "name": "",
        "stations": unusual[wide],
        "count": counts[:, wide].sum(axis=0, where=judged[:, wide], dtype=float),
        "expected": expected[:, wide].sum(axis=0, where=judged[:, wide], dtype=float),
        "score": [float(np.nanmedian(scores[:, day])) for day in wide],
    }
    rows, own = np.nonzero((np.abs(scores) >= ANOMALY) & (np.sign(scores) != side))
    local = {
        "day": own,
        "scope": "local",
        "station": pd.Index(panel.stations).take(places[rows]),
        "name": pd.Index(panel.names).take(places[rows]),
        "stations": 1,
        "count": counts[rows, own].astype(float),
        "expected": expected[rows, own].astype(float),
        "score": scores[rows, own].astype(float),
    }
    table = pd.concat([pd.DataFrame(network), pd.DataFrame(local)], ignore_index=True)
    return table.assign(
        time=days[table["day"]],
        riders=table["count"] - table["expected"],
        multiplier=table["count"] / table["expected"],
    )


def rank_days(days: pd.DataFrame) -> pd.DataFrame:
    """`Decomposition.unexplained_days`, from `unusual_days`."""
    table = _largest(days, _MOST_DAYS)[_DAY_COLUMNS]
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table


def draft_events(days: pd.DataFrame, panel: Panel, found: Mapping[int, StationFindings]) -> pd.DataFrame:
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
    top = _largest(spells, _MOST_DRAFTED).to_dict("records") + _closures(panel, found)
    top = sorted(top, key=lambda spell: -abs(spell["riders"]))[:_MOST_DRAFTED]
    step = grid.offset("D" if grid.step_days(panel.freq) < 1 else panel.freq)
    rows = [
        (
            f"{spell['what']} {spell['start']:%Y-%m-%d}"
            + (f" at {spell['name']}" if spell["station"] else ""),
            f"{spell['start']:%Y-%m-%d}",
            f"{spell['last'] + step - grid.DAY:%Y-%m-%d}",
            spell["station"],
        )
        for spell in top
    ]
    return pd.DataFrame(rows, columns=["name", "start", "end", "station"], dtype="str")


def _closures(panel: Panel, found: Mapping[int, StationFindings]) -> list[dict[Hashable, Any]]:
    closures: list[dict[Hashable, Any]] = []
    for place, station in found.items():
        seen = np.flatnonzero(~np.isnan(panel.counts[place]))
        for first, after in zip(*runs(station.closed[seen]), strict=True):
            start, stop = seen[first], seen[after - 1] + 1
            closures.append(
                {
                    "station": panel.stations[place],
                    "name": panel.names[place],
                    "start": panel.times[start].normalize(),
                    "last": panel.times[stop - 1].normalize(),
                    "riders": -float(station.expected[seen[first:after]].sum()),
                    "what": "closure",
                }
            )
    return closures


def _largest(table: pd.DataFrame, most: int) -> pd.DataFrame:
    ranked = table.sort_values("riders", key=lambda riders: -riders.abs(), kind="stable", ignore_index=True)
    return ranked.head(most)
