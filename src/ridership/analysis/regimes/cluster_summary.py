"""A row of counted figures for each cluster, and the same for the whole network."""

from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.regimes.recovery import COLUMNS, recovery
from ridership.data.grid import WEEKDAYS
from ridership.network.places import project
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Bools, Floats, Ints

_DATES = {"at": "change", "lower": "change_lower", "upper": "change_upper"}


def measure_clusters(
    stations: pd.DataFrame,
    changes: pd.DataFrame,
    members: list[Ints],
    network: PreparedNetwork,
    normal: Bools,
) -> pd.DataFrame:
    """The columns of `Regimes.clusters` up to `recovery_upper`."""
    table = stations.groupby("cluster")["baseline"].agg(stations="size", riders="sum")
    table = table.join(changes[changes["main"]].set_index("cluster")[list(_DATES)].rename(columns=_DATES))
    changed = table.dropna(subset="change")
    dates = (network.panel.times.searchsorted(changed[name]) for name in ("change", "change_upper"))
    measured = {
        k: recovery(network, members[k - 1], change, latest, normal)
        for k, change, latest in zip(changed.index, *dates, strict=True)
    }
    numbers = pd.DataFrame.from_dict(measured, orient="index").reindex(table.index, columns=COLUMNS)
    return pd.DataFrame(table.join(numbers.astype(float)).reset_index())


def measure_network(
    stations: pd.DataFrame,
    changes: pd.DataFrame,
    points: pd.DataFrame,
    members: list[Ints],
    network: PreparedNetwork,
    normal: Bools,
) -> dict[str, Any] | None:
    """`Regimes.network`, at the first of the network's change `points`."""
    if points.empty:
        return None
    first = {column: int(points[name].iloc[0]) for name, column in _DATES.items()}
    numbers = recovery(network, np.concatenate(members), first["change"], first["change_upper"], normal)
    sharing = changes.loc[changes["at"] == network.panel.times[first["change"]], "cluster"]
    return {
        **{name: f"{network.panel.times[time]:%Y-%m-%d}" for name, time in first.items()},
        **{name: None if np.isnan(value) else value for name, value in numbers.items()},
        "stations": int(stations["cluster"].isin(sharing).sum()),
    }


def weekend_ratios(
    weekdays: pd.DataFrame | None, changes: pd.DataFrame, rest: tuple[int, ...]
) -> pd.DataFrame:
    """`weekend_before` and `weekend_now` by cluster."""
    if weekdays is None:
        return pd.DataFrame(columns=["weekend_before", "weekend_now"], dtype=float)
    resting = weekdays["weekday"].isin([WEEKDAYS[day] for day in rest])
    means = [  # A day without service has no multiplier, and no riders.
        rows.groupby(["cluster", "segment"])["multiplier"].sum(min_count=1) / days
        for rows, days in ((weekdays[resting], len(rest)), (weekdays[~resting], 7 - len(rest)))
    ]
    ratios, main = means[0] / means[1], changes[changes["main"]].set_index("cluster")["segment"]
    last = weekdays.groupby("cluster")["segment"].max()
    before = [ratios.get((cluster, main.get(cluster, 2) - 1), np.nan) for cluster in last.index]
    now = [ratios.get(pair, np.nan) for pair in last.items()]
    return pd.DataFrame({"weekend_before": before, "weekend_now": now}, index=last.index)


def mean_distances(places: pd.DataFrame, labels: Ints) -> Floats:
    """Each cluster's mean distance in km to the median station, from the `lat` and `lon` of `places`."""
    distance = project(places).reindex(places.index).pow(2).sum(axis=1, min_count=1) ** 0.5
    return distance.groupby(labels).mean().to_numpy(np.float64)
