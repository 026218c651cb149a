"""Which stations may serve as controls for a change at others. `impact` and `decompose` share these rules."""

import re

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.data.reading.vocabulary import ID, LINE, NAME, Words
from ridership.models.synthetic_control.donors import REST
from ridership.models.synthetic_control.window import LEAST_COUNTED, CountGrid
from ridership.network.places import project
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Array, Bools, Floats

NEIGHBOUR, SAME_LINE, CLOSED, LISTED = "neighbour", "same line", "closed or not yet open", "listed event"
_WALK_KM = 1.0  # About as far as riders walk to another station.
_NEAREST, FAR_KM = 2, 5.0  # Where stations are sparse, riders go to the next one on either side.
FEW_CONTROLS = 3  # With fewer, an upset at a control cannot be told from the change.
_BESIDE_LINE = ID, NAME, Words("short long served")


def attribute_values(column: "pd.Series[str]") -> list[set[str]]:
    """Each station's values in a column, without case. `Red;Blue` or `Red|Blue` is both."""
    cells = column.dropna().convert_dtypes().astype(str).reindex(column.index).fillna("")
    return [{part.strip().casefold() for part in (cell, *re.split("[;|]", cell))} - {""} for cell in cells]


def distances(network: PreparedNetwork, treated: Bools) -> Floats:
    """From each treated station to each station, in km; NaN without coordinates."""
    stations = list(network.panel.stations)
    east, north = project(network.context.stations.reindex(stations)).reindex(stations).to_numpy(float).T
    return np.asarray(np.hypot(east[treated, None] - east, north[treated, None] - north))


def reasons_to_exclude(network: PreparedNetwork, treated: Bools, during: Bools, listed: Bools) -> Array:
    """Why each untreated station is no control, or ""; `listed` is `network.in_local_events`."""
    km = np.where(treated, np.nan, distances(network, treated))
    nearest = km.argsort(axis=1).argsort(axis=1) < _NEAREST
    neighbour = ((km <= _WALK_KM) | (nearest & (km <= FAR_KM))).any(axis=0)
    busy = (~listed[:, during]).mean(axis=1) < LEAST_COUNTED  # Shorter events are only made gaps.
    unfit = [neighbour, network.closed[:, during].any(axis=1), busy]
    stations, same_line = network.context.stations, np.zeros(len(treated), dtype=bool)
    for column in [name for name in stations if LINE.make_up(str(name), *_BESIDE_LINE)]:
        lines = attribute_values(stations[column].reindex(list(network.panel.stations)))
        own = set[str]().union(*(lines[row] for row in np.flatnonzero(treated)))
        same_line |= [bool(own & theirs) for theirs in lines]
    same_line &= (~np.any([treated, same_line, *unfit], axis=0)).sum() >= FEW_CONTROLS
    reasons = np.select([*unfit, same_line], [NEIGHBOUR, CLOSED, LISTED, SAME_LINE], "").astype(object)
    return np.where(treated, "", reasons)


def count_grid(network: PreparedNetwork, during: Bools, measured: Bools, listed: Bools) -> CountGrid:
    """The ordinary counts of a daily or coarser network; at the `measured` stations, all those `during`."""
    ordinary = np.where(listed, np.nan, network.riders)
    riders = np.where(measured[:, None] & during, network.with_closures, ordinary)
    days, step = network.days, grid.step_days(network.panel.freq)
    # Each working day of the week is a slot, then Saturdays, then Sundays with the holidays.
    slots = np.where(days.day_type == 0, days.weekday, REST - 1 + days.day_type) * (step == 1)
    return CountGrid(riders, slots, step)
