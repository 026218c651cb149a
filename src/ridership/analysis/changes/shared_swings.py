"""The swings that all stations share, such as the weather's, which would hide a change at one of them."""

from itertools import pairwise

import numpy as np

from ridership.analysis.changes.known_effects import KnownEffects
from ridership.analysis.changes.series import CountSeries, change_edges, season_and_changes
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Floats
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.order_statistics import running_median
from ridership.runtime.statistics import known_mean, known_median

_FEWEST_STATIONS, _MOST_STATIONS = 10, 200  # With fewer, a station's own noise is much of the median's.
_LEAST_RIDERS = 100  # A step. The median of quieter stations is mostly chance.
_WINDOWS = 6  # On either side of the level, about half a year: longer than a hard winter.


def shared_swings(network: PreparedNetwork, known: KnownEffects) -> Floats:
    """The median busy station's adjusted log riders about their running level, between its changes."""
    means, swings = np.nan_to_num(known_mean(network.riders.T)), np.zeros(len(network.panel.times))
    busy = np.argsort(-means, kind="stable")[: min(np.count_nonzero(means >= _LEAST_RIDERS), _MOST_STATIONS)]
    if len(busy) < _FEWEST_STATIONS:
        return swings
    ratios = network.riders[busy] / means[busy, None]
    typical = np.where((ratios >= 0).sum(axis=0) >= _FEWEST_STATIONS, known_median(ratios, 0), np.nan)
    try:
        series = CountSeries("", typical, typical, np.zeros(len(typical), dtype=bool), [])
        logs, changes = season_and_changes(series, known, network.context.level)
    except NotEnoughData:
        return swings
    edges = logs.places.searchsorted([edge for change in changes for edge in change_edges(change)])
    for start, stop in pairwise(sorted({0, *edges.tolist(), len(logs.places)})):
        values = logs.values[start:stop]
        swings[logs.places[start:stop]] = values - running_median(values, _WINDOWS * logs.window)
    return swings
