"""The stations that broke apart from their cluster."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from ridership.analysis.breaks.findings import Breaks
from ridership.analysis.regimes.change_points import DRIFT
from ridership.analysis.regimes.findings import Regimes
from ridership.network.comparison import comparable
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Floats
from ridership.runtime.statistics import median

_MOST_SHARING = 0.25  # Of the others. If more moved likewise, the cause is not local.
_MOST_CLOSING = 0.5  # The same for a closure, since a whole branch may close.
_LEAST_PEERS = 2
_CLOSED = np.log(1e-3)  # The change that stands for a closure, so that sizes stay finite.
_COLUMNS = [
    "station",
    "name",
    "cluster",
    "at",
    "kind",
    "percent",
    "riders",
    "cluster_percent",
    "shared_by",
    "until",
]


def with_stations_apart(found: Breaks, regimes: Regimes, network: PreparedNetwork) -> Breaks:
    """The findings with `apart` filled in.

    A break is listed when the station moved by more than `DRIFT`, both alone and against its cluster's
    median over the same periods, and under a quarter of the others moved half as far that way (or under half
    closed too). A cluster of one or two has all the stations for peers.
    """
    panel = network.daily.panel
    fitted = regimes.stations.dropna(subset="fit")  # The ratios of small stops are mostly chance.
    clusters = fitted.set_index("station")["cluster"].reindex(list(panel.stations))
    breaks = found.breaks[found.breaks["kind"] != "trend"].rename(columns={"series": "station"})
    breaks = breaks.assign(cluster=breaks["station"].map(clusters)).dropna(subset="cluster")
    jumps = _log_ratio(breaks["after"].to_numpy(), breaks["before"].to_numpy())
    own, peers = clusters.index.get_indexer(pd.Index(breaks["station"])), np.full((len(breaks), 2), np.nan)
    edges = [
        panel.times.searchsorted(breaks[f"{side}_{end}"])
        for side in ("after", "before")
        for end in ("start", "end")
    ]
    labels = clusters.to_numpy()

    @lru_cache(maxsize=1024)  # A shock breaks many stations over the same periods.
    def changes_between(start: int, end: int, first: int, last: int) -> Floats:
        sides = comparable(network, slice(start, end + 1), slice(first, last + 1), closed=True)
        return _log_ratio(sides.value, sides.reference)

    for row in np.flatnonzero(np.abs(jumps) >= DRIFT):
        changes, way = changes_between(*(edge[row] for edge in edges)), np.sign(jumps[row])
        others = (labels == labels[own[row]]) & ~np.isnan(changes)
        others = others if others.sum() > _LEAST_PEERS else ~np.isnan(changes)
        others[own[row]] = False
        changes = changes[others]
        if len(changes) >= _LEAST_PEERS and way * (jumps[row] - median(changes)) >= DRIFT:
            # Half as far in percent of the busier side: falls of 90% and of 60% are one shock.
            likewise = (way * changes > 0) & (np.expm1(-np.abs(changes)) <= np.expm1(-abs(jumps[row])) / 2)
            peers[row] = 100 * np.expm1(median(changes)), likewise.mean()
    breaks = breaks.assign(cluster_percent=peers[:, 0], shared_by=peers[:, 1])
    most = np.where(breaks["kind"] == "closure", _MOST_CLOSING, _MOST_SHARING)
    apart = breaks.loc[breaks["shared_by"] < most, _COLUMNS].astype({"cluster": "int64"})
    return replace(
        found, apart=apart.sort_values("riders", key=lambda r: -r.abs(), kind="stable", ignore_index=True)
    )


def _log_ratio(after: Floats, before: Floats) -> Floats:
    """Bounded for closures and openings; NaN when closed on both sides."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.clip(np.log(after / before), _CLOSED, -_CLOSED))
