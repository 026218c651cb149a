"""The series that are reported: the network, each value of each `--by` column, and each station."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.data.reading.vocabulary import AREA, CODE, NAME, ROUTE
from ridership.network.context import Context
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Array, Floats, Ints
from ridership.runtime.errors import InputError
from ridership.runtime.messages import listed

NETWORK, STATION = "network", "station"
_RECENT_DAYS = 91  # Long enough to hold every day of the week many times.
MANY_STATIONS = 1000  # More than any metro has, and than a reader knows by name.
_LEAST_MEMBERS = 2  # Stations a series, on average. With fewer, a level only repeats the stations.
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
        return np.sort(self.weights.indices[first:stop]).astype(np.int64)

    def sums(self, values: Array) -> Floats:
        """Shape (stations, ...) to (series, ...). NaN adds nothing; a series with nothing else is NaN."""
        flat = np.asarray(values, dtype=np.float64).reshape(len(values), -1)
        known = self.weights @ (~np.isnan(flat)).astype(np.float64) > 0
        return np.where(known, self.weights @ np.nan_to_num(flat), np.nan).reshape(-1, *values.shape[1:])


def roll_ups(network: PreparedNetwork) -> RollUps:
    """The network, then the values of each column of `Context.by` in order, then the stations.

    A station that the counts divide between several values is shared out as its riders lately were.
    """
    series, stations, shares = _by_parts(network)
    count, riders = len(network.panel.stations), np.nan_to_num(network.panel.counts[stations])
    recent = np.arange(riders.shape[1]) >= riders.shape[1] - _RECENT_DAYS / grid.step_days(network.panel.freq)
    riders = (riders + 1e-9) * np.where(recent, 1, 1e-9)  # The rest decides for a station that has closed.
    weights = np.r_[np.ones(count), (shares * riders).sum(axis=1) / riders.sum(axis=1)]
    cells = np.arange(len(weights)), np.r_[np.arange(count), stations]
    return RollUps(series.labels, csr_array(series.weights @ csr_array((weights, cells))))


def exact_roll_ups(network: PreparedNetwork) -> tuple[PreparedNetwork, RollUps]:
    """The network with a further row for each part of a divided station, and the series of those rows.

    Its rows count such a station twice, so it is only for summing by these series.
    """
    series, stations, shares = _by_parts(network)
    if not len(stations):
        return network, series
    panel = network.panel
    rows = np.r_[np.arange(len(panel.stations)), stations]
    shares = np.vstack([np.ones(panel.counts.shape), shares])
    ids, faults = tuple(map(str, range(len(rows)))), network.faults
    handovers = tuple(
        (old, int(part), time) for old, new, time in faults.handovers for part in np.flatnonzero(rows == new)
    )
    parts = faults.each(lambda each: each[rows] if each.dtype == bool else each[rows] * shares)
    return replace(
        network,
        panel=replace(panel, counts=(panel.counts[rows] * shares).round(6), stations=ids, names=ids),
        running=network.running[rows],
        status=network.status[rows],
        covered=network.covered[rows],
        filled=network.filled[rows] * shares,
        faults=replace(parts, handovers=handovers, transfers=()),
    ), series


def default_levels(stations: pd.DataFrame) -> tuple[str, ...]:
    """For a network too large to read stop by stop, the first column of routes and the first of areas."""
    if len(stations) < MANY_STATIONS:
        return ()
    usable = [name for name in stations if 1 < stations[name].nunique() <= len(stations) / _LEAST_MEMBERS]
    found = (
        next((name for name in usable if kind.make_up(str(name), CODE, NAME)), None) for kind in (ROUTE, AREA)
    )
    return tuple(dict.fromkeys(str(name) for name in found if name is not None))


def with_shares(context: Context, panel: Panel, shares: pd.DataFrame) -> Context:
    """The context with the `by` columns of the counts, which override those of the stations file."""
    if shares.empty:
        return context
    shares = shares[shares["station"].isin(panel.stations)]
    stations = context.stations.reindex(pd.Index(panel.stations, name="station"))
    for level, rows in shares.drop_duplicates(["level", "station", "series"]).groupby("level"):
        stations[str(level)] = rows.groupby("station")["series"].agg(";".join)
    return replace(
        context, stations=stations, shares=shares[shares["time"].isin(panel.times)].reset_index(drop=True)
    )


def _by_parts(network: PreparedNetwork) -> tuple[RollUps, Ints, Floats]:
    """The series over the stations and then their parts; each part's station; and its share at each time."""
    panel, context, count = network.panel, network.context, len(network.panel.stations)
    parts, shares = _parts(panel, context.shares)
    labels = [(NETWORK, NETWORK, NETWORK)]
    rows, columns = [np.zeros(count, np.int64)], [np.arange(count)]
    for level in context.by:
        own, values = parts[parts["level"] == level], _values(network, level)
        whole = np.setdiff1d(np.arange(count), own["row"].to_numpy(np.int64))
        members = [*values.iloc[whole], *(text or UNASSIGNED for text in own["series"])]
        codes, ids = pd.factorize(np.array(members, dtype=object), sort=True)
        given = context.stations.reindex(values.index).get(f"{level}_name")
        names = {} if given is None else given.dropna().groupby(values).first().to_dict()
        rows.append(codes + len(labels))
        columns.append(np.r_[whole, count + own.index.to_numpy(np.int64)])
        labels += [(level, each, str(names.get(each) or each)) for each in ids]
    rows.append(np.arange(count) + len(labels))
    labels += [(STATION, *label) for label in zip(panel.stations, panel.names, strict=True)]
    cells = np.concatenate(rows), np.concatenate([*columns, np.arange(count)])
    weights = csr_array((np.ones(len(cells[0])), cells), shape=(len(labels), count + len(parts)))
    series = RollUps(pd.DataFrame(labels, columns=["level", "series", "name"]), weights)
    return series, parts["row"].to_numpy(np.int64), shares


def _parts(panel: Panel, shares: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """`level, row, series` of each part, and its shares; a time without riders takes the nearest before."""
    keys = ["level", "row", "series"]
    if shares.empty:
        return pd.DataFrame(columns=keys), np.zeros((0, len(panel.times)))
    shares = shares.assign(row=pd.Index(panel.stations).get_indexer(pd.Index(shares["station"])))
    wide = shares[shares["row"] >= 0].pivot_table("share", keys, "time").reindex(columns=panel.times)
    known = wide.notna().groupby(level=keys[:2]).transform("any")
    return wide.index.to_frame(index=False), wide.fillna(0).where(known).ffill(axis=1).bfill(
        axis=1
    ).to_numpy()


def _values(network: PreparedNetwork, column: str) -> "pd.Series[str]":
    """Each station's value as text. Several lines, as in `Red;Blue`, are one value whatever their order."""
    stations = network.context.stations
    if column not in stations:
        has = (
            f"The stations file has {listed(list(stations), 20)}"
            if list(stations)
            else "Give one with --stations"
        )
        raise InputError(
            f"--by is {column!r}, which is no column of the counts or of a stations file. {has}.",
            option="by",
            choices=stations.columns,
        )
    values = stations[column].reindex(list(network.panel.stations))
    texts = values.dropna().convert_dtypes().astype(str)
    spelled: dict[frozenset[str], str] = {}
    texts = texts.map(lambda text: spelled.setdefault(frozenset(map(str.strip, text.split(";"))), text))
    return texts[texts != ""].reindex(values.index, fill_value=UNASSIGNED)
