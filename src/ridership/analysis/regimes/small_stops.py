"""Stops too small to fit the mixture to, placed in its clusters by the likelihood of their counts."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from ridership.analysis.regimes.cleaning import CleanedCounts
from ridership.analysis.regimes.labels import is_apart
from ridership.models.mixture.poisson import profile_scores
from ridership.network.prepared import PreparedNetwork
from ridership.network.small_stops import PooledCounts
from ridership.network.status import CLOSED_SHARE
from ridership.runtime.arrays import Bools, Floats, Ints

_EM_STEPS = 30  # For the clusters' shares of the small stops, which need no precision.


def cluster_curves(network: PreparedNetwork, counts: CleanedCounts, labels: Ints, period: Bools) -> Floats:
    """Each cluster's riders a day over those of the baseline `period`; shape (clusters, times).

    Where a cluster has no count, all stations stand in. The row of stations apart is NaN: none may join them.
    """
    riders = network.riders[counts.kept] / network.lengths

    def curve(members: Bools) -> Floats:
        total = PooledCounts.of(riders[members]).total
        known = ~np.isnan(total)
        return total / max(total[known & period if (known & period).any() else known].mean(), 1e-9)

    sizes, everyone = pd.Series(np.bincount(labels)), curve(labels >= 0)
    curves = np.full((len(sizes), len(everyone)), np.nan)
    for cluster in np.flatnonzero(~is_apart(sizes) & (sizes > 0)):
        curves[cluster] = np.where(np.isnan(own := curve(labels == cluster)), everyone, own)
    return curves


def with_small_stops(
    stations: pd.DataFrame, network: PreparedNetwork, small: Ints, curves: Floats
) -> pd.DataFrame:
    """`Regimes.stations` with a row for each of the `small` stops, in the network's order."""
    if not len(small):
        return stations
    panel, clusters = network.panel, np.flatnonzero(~np.isnan(curves).all(axis=1))
    # A small stop may have a rider on a day when a whole cluster has none.
    curves = np.maximum(curves[clusters], CLOSED_SHARE) * network.lengths
    seen = ~np.isnan(network.riders[small] + curves.sum(axis=0))
    counts, curves = np.where(seen, network.riders[small], 0), np.nan_to_num(curves, nan=1)
    sizes = counts.sum(axis=1, keepdims=True) / np.maximum(seen @ curves.T, 1e-9)
    # Poisson, with each stop's size profiled out, and tempered by Pearson's dispersion in its best cluster.
    scores = profile_scores(counts, seen.astype(float), curves)
    best = scores.argmax(axis=1)
    means = np.maximum(sizes[np.arange(len(small)), best, None], 1e-9) * curves[best]
    pearson = ((counts - means) ** 2 / means).sum(axis=1, where=seen) / np.maximum(seen.sum(axis=1), 1)
    scores /= np.maximum(pearson, 1)[:, None]
    membership = softmax(scores, axis=1)
    for _ in range(_EM_STEPS):
        membership = softmax(scores + np.log(membership.sum(axis=0) + 1), axis=1)
    best = membership.argmax(axis=1)
    placed = {
        "station": [panel.stations[row] for row in small],
        "name": [panel.names[row] for row in small],
        "cluster": clusters[best] + 1,
        "probability": membership.max(axis=1),
        "baseline": sizes[np.arange(len(small)), best],
        "fit": np.nan,
    }
    table = pd.concat([stations, pd.DataFrame(placed)], ignore_index=True)
    order = pd.Index(panel.stations).get_indexer(pd.Index(table["station"])).argsort()
    return table.iloc[order].reset_index(drop=True)
