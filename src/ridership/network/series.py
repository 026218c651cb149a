"""The series that are reported: the network, each value of each `--by` column, and each station."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Array, Floats, Ints
from ridership.runtime.errors import InputError
from ridership.runtime.messages import listed

NETWORK, STATION = "network", "station"
UNASSIGNED = "(none)"  # The series of stations without a value, so that a level adds up to the network.


@dataclass(frozen=True, eq=False)
class RollUps:
    """Sums of stations. The series of each level add up to the network, which comes first.

    Attributes:
        labels: `level, series, name`, a row a series.
        weights: The share of each station's riders that belongs to each series; shape (series, stations).
    """

    labels: pd.DataFrame
    weights: csr_array

    def members(self, row: int) -> Ints:
        """The positions of one series' stations."""
        first, stop = self.weights.indptr[row : row + 2]
        return np.asarray(self.weights.indices[first:stop], dtype=np.int64)

    def sums(self, values: Array) -> Floats:
        """Shape (stations, ...) to (series, ...). NaN adds nothing; a series with nothing else is NaN."""
        flat = np.asarray(values, dtype=np.float64).reshape(len(values), -1)
        known = self.weights @ (~np.isnan(flat)).astype(np.float64) > 0
        return np.where(known, self.weights @ np.nan_to_num(flat), np.nan).reshape(-1, *values.shape[1:])


def roll_ups(network: PreparedNetwork) -> RollUps:
    """The network, then the values of each column of `Context.by` in order, then the stations."""
    panel, count = network.panel, len(network.panel.stations)
    levels = [(NETWORK, [NETWORK], [NETWORK], np.zeros(count, np.int64))]
    for column in network.context.by:
        codes, values = pd.factorize(_values(network, column), sort=True)
        levels.append((column, list(values), list(values), codes))
    levels.append((STATION, list(panel.stations), list(panel.names), np.arange(count)))
    labels, rows = [], []
    for level, ids, names, codes in levels:
        rows.append(codes + len(labels))
        labels += [(level, *label) for label in zip(ids, names, strict=True)]
    cells = np.concatenate(rows), np.tile(np.arange(count), len(levels))
    weights = csr_array((np.ones(len(cells[0])), cells), shape=(len(labels), count))
    return RollUps(pd.DataFrame(labels, columns=["level", "series", "name"]), weights)


def _values(network: PreparedNetwork, column: str) -> "pd.Series[str]":
    """Each station's value as text. Several lines, as in `Red;Blue`, are one value whatever their order."""
    stations = network.context.stations
    if column not in stations:
        remedy = f"Choose from {listed(list(stations), 20)}" if list(stations) else "Give one with --stations"
        raise InputError(f"--by is {column!r}, which is not a column of the stations file. {remedy}.")
    values = stations[column].reindex(list(network.panel.stations))
    texts = values.dropna().convert_dtypes().astype(str)
    spelled: dict[frozenset[str], str] = {}
    texts = texts.map(lambda text: spelled.setdefault(frozenset(map(str.strip, text.split(";"))), text))
    return texts[texts != ""].reindex(values.index, fill_value=UNASSIGNED)
