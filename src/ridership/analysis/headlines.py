"""The figures behind the opening sentences: counted riders over named periods."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.network.comparison import as_counted, comparable
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Array

_COVERAGE = (
    0.015  # Stations that joined, left or went uncounted must move a ratio this much to set the basis.
)
_BRIEF_DAYS = 14  # A spell that is over sooner is a storm or a strike, and no change of the network.
_GREAT_FALL = -30.0  # Percent. Every such fall is said, however many there are.
_MOST_CHANGES = 2  # Besides those.
_CRISIS_FALL, _CRISIS_DAYS = -25.0, 56  # A fall so deep and so long makes "before it" the standard.
_RECOVERING = 25.0  # Percent. The year before a fall is no standard if it holds such a rise.
_OUTGROWN = 1.15  # Nor are the few weeks before one, once riders are this far above them.

Days = tuple[pd.Timestamp, pd.Timestamp]


@dataclass(frozen=True)
class Figures:
    """A row of `headlines.csv` without its sentence. Values are riders a day, and ends are inclusive days."""

    topic: str
    series: str = "network"
    at: pd.Timestamp | None = None
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    value: float = np.nan
    reference_start: pd.Timestamp | None = None
    reference_end: pd.Timestamp | None = None
    reference: float = np.nan
    basis: str = "counted"

    @property
    def ratio(self) -> float:
        return self.value / self.reference if self.reference > 0 else np.nan


def quote(
    topic: str, network: PreparedNetwork, period: Days, reference: Days, rows: Array | slice = slice(None)
) -> Figures:
    """Two periods as counted, or at the stations counted in both if that tells another story."""
    daily = network.daily
    times, edges = daily.panel.times, grid.period_edges(daily.panel.times, daily.panel.freq)
    sides = [
        slice(int(times.searchsorted(a)), int(times.searchsorted(b, side="right")))
        for a, b in (period, reference)
    ]
    (start, end), (first, last) = ((edges[side.start], edges[side.stop] - grid.DAY) for side in sides)
    counted, alike = as_counted(daily, *sides), comparable(daily, *sides, closed=True)
    complete = all(
        (daily.covered[rows, side] == daily.covered[rows, sides[0].start, None]).all()
        and not daily.filled[rows, side].any()
        for side in sides
    )
    differs = (
        not complete and abs(np.log((counted.ratio(rows) + 1e-9) / (alike.ratio(rows) + 1e-9))) > _COVERAGE
    )
    value, before = (alike if differs else counted).sums(rows)
    return Figures(
        topic, "network", None, start, end, value, first, last, before, "comparable" if differs else "counted"
    )


def of_break(topic: str, network: PreparedNetwork, row: Any, rows: Array | slice = slice(None)) -> Figures:
    """The figures of a row of breaks."""
    sides = (row.after_start, row.after_end), (row.before_start, row.before_end)
    return replace(quote(topic, network, *sides, rows), at=row.at)


def leading_changes(changes: pd.DataFrame, freq: str) -> pd.DataFrame:
    """The network's changes that are worth a sentence, the most riders first."""
    spell = changes["until"] - changes["at"] + grid.step_length(freq)
    real = changes[(changes["kind"] != "trend") & ~(spell < _BRIEF_DAYS * grid.DAY)]
    real = real.sort_values("riders", key=lambda riders: -riders.abs(), kind="stable")
    great = real["percent"] <= _GREAT_FALL
    # The way back from a great fall is told by where riders now stand.
    others = real[~great & ~((real["riders"] > 0) & (real["at"] > real["at"][great].min()))]
    return real[great | real.index.isin(others.index[: max(_MOST_CHANGES - great.sum(), 0)])]


def before_the_fall(network: PreparedNetwork, changes: pd.DataFrame, latest: Days) -> Figures | None:
    """The `latest` month against the same dates before the first deep fall, or else the weeks before it."""
    spell = changes["until"] - changes["at"]
    falls = changes[(changes["percent"] <= _CRISIS_FALL) & ~(spell < _CRISIS_DAYS * grid.DAY)]
    if falls.empty or falls["after_end"].iloc[0] >= latest[0]:
        return None
    fall, panel = falls.iloc[0], network.daily.panel
    earlier = changes[
        changes["at"].between(fall["at"] - 365 * grid.DAY, fall["at"]) & changes["until"].isna()
    ]
    if (earlier["percent"] >= _RECOVERING).any():
        return None
    years = 1
    while latest[1] - pd.DateOffset(years=years) >= fall["lower"] - 7 * grid.DAY:
        years += 1
    shift = (
        pd.DateOffset(weeks=round(years * grid.YEAR_DAYS / 7))
        if panel.freq == "W"
        else pd.DateOffset(years=years)
    )
    same_dates = latest[0] - shift, latest[1] + grid.DAY - shift - grid.DAY
    if same_dates[0] >= panel.times[0]:
        return replace(quote("standing", network, latest, same_dates), at=fall["at"])
    # The last days before a fall are already part of it.
    weeks = max((fall["before_end"] - panel.times[0]).days // 7 - 1, 1) if panel.freq == "D" else 0
    last = panel.times[0] + (7 * weeks - 1) * grid.DAY if weeks else fall["before_end"]
    first = max(last - 27 * grid.DAY, panel.times[0]) if weeks else fall["before_start"]
    found = quote("standing", network, latest, (first, min(last, fall["before_end"])))
    return replace(found, at=fall["at"]) if found.ratio < _OUTGROWN else None
