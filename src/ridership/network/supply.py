"""The service that was run and the fare, at each station on each day, past and planned."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.network.prepared import PreparedNetwork
from ridership.network.series import NETWORK, roll_ups
from ridership.runtime.arrays import Floats
from ridership.runtime.errors import InputError
from ridership.runtime.message import Message
from ridership.runtime.messages import warn

_MOST_UNLISTED = 0.15  # Of a period's days. So few without a row are holidays, with no service.


@dataclass(frozen=True, eq=False)
class ByDay:
    """Values from the day `first` on, shape (stations, days); NaN where none was given.

    If they were given only `of_network`, each station has those.
    """

    first: pd.Timestamp
    values: Floats
    of_network: bool = False

    def means(self, starts: pd.DatetimeIndex, stops: pd.DatetimeIndex) -> Floats:
        """Over the days of each period, shape (stations, periods); NaN unless nearly all are known."""
        ends = [
            np.asarray((days - self.first).days).clip(0, self.values.shape[1]) for days in (starts, stops)
        ]
        running = (
            np.pad(v.cumsum(axis=1), ((0, 0), (1, 0))) for v in (np.nan_to_num(self.values), self.values >= 0)
        )
        sums, known = (each[:, ends[1]] - each[:, ends[0]] for each in running)
        days = np.asarray((stops - starts).days).clip(1)
        return np.where(known >= (1 - _MOST_UNLISTED) * days, sums.round(9) / days, np.nan)

    def by_step(self, times: pd.DatetimeIndex, freq: str) -> Floats:
        """The mean of each step, or of its day if it is shorter."""
        edges = grid.period_edges(times, freq)
        return self.means(edges[:-1].normalize(), edges[1:].ceil("D"))


def as_table(service: Panel) -> pd.DataFrame:
    """`Context.service`."""
    rows = service.to_frame().drop(columns="name").rename(columns={"time": "start", "count": "service"})
    return rows.assign(stop=rows["start"] + grid.offset(service.freq)).astype({"service": float})


def service_of(network: PreparedNetwork) -> ByDay | None:
    """Each period's service, spread evenly over its days."""
    if (rows := network.context.service).empty:
        return None
    periods = rows[["start", "stop"]].drop_duplicates().sort_values("start")
    days = pd.date_range(rows["start"].min(), rows["stop"].max(), inclusive="left")
    rates = rows.assign(rate=rows["service"] / (rows["stop"] - rows["start"]).dt.days)
    ids, of_network = list(network.panel.stations), bool((rows["station"] == "").all())
    table = rates.pivot(index="station", columns="start", values="rate")
    table = table.reindex([""] * len(ids) if of_network else ids)
    period = table.columns.searchsorted(days, side="right") - 1
    values = np.where(days < periods["stop"].to_numpy()[period], table.to_numpy()[:, period], np.nan)
    listed = ~np.isnan(values)
    for weekday in (days.day_of_week == day for day in range(7 if len(days) > 14 else 0)):
        never = listed.any(axis=1) & ~listed[:, weekday].any(axis=1)
        values[np.ix_(never, weekday)] = 0
    return ByDay(days[0], values, of_network)


def fares_of(network: PreparedNetwork, last: pd.Timestamp) -> ByDay | None:
    """Up to the day `last`. A series' own fares override the network's from their first on."""
    if (rows := network.context.fares).empty:
        return None
    days, series = pd.date_range(network.panel.times[0].normalize(), last), roll_ups(network)
    values, labels = np.full((len(network.panel.stations), len(days)), np.nan), series.labels
    names = [name or NETWORK for name in rows["series"]]
    places = {
        n: np.flatnonzero((labels["series"] == n) | (labels["name"] == n)) for n in dict.fromkeys(names)
    }
    if unknown := [name for name, found in places.items() if not len(found)]:
        raise InputError(
            f"--fares has the series {unknown[0]!r}, which is no station and no value of --by. Correct it, "
            "or leave it blank for the whole network.",
            option="fares",
        )
    for row in (
        rows.assign(place=[places[n][0] for n in names]).sort_values(["place", "start"]).to_dict("records")
    ):
        values[series.members(row["place"]), days.searchsorted(row["start"]) :] = row["fare"]
    return ByDay(days[0], values)


def warn_of_gaps_in_service(network: PreparedNetwork) -> None:
    if (service := service_of(network)) is None:
        return
    panel = network.daily.panel
    supplied, ridden = service.by_step(panel.times, panel.freq), panel.counts > 0
    if np.isnan(supplied[ridden]).all():
        cause = "--service has no value for any period that has riders."
        raise InputError(f"{cause} Give the past service as well as the plan.", option="service")
    for code, cells in (
        ("service_missing", np.isnan(supplied) & ridden),
        ("service_zero", (supplied == 0) & ridden),
    ):
        if cells.any():
            share, names = panel.counts[cells].sum() / np.nansum(panel.counts), np.array(panel.names)
            warn(
                Message(
                    code,
                    names=names[cells.any(axis=1)],
                    share=share,
                    start=panel.times[int(cells.any(axis=0).argmax())],
                )
            )
