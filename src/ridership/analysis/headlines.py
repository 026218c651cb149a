"""The figures behind the opening sentences: counted riders over named periods."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.summary.changes import whole_steps
from ridership.data import grid
from ridership.network.comparison import Times, as_counted, comparable, coverage_matters
from ridership.network.prepared import PreparedNetwork

_BRIEF_DAYS = 14  # A spell that is over sooner is a storm or a strike, and no change of the network.
_GREAT_FALL = -25.0  # Percent. Every such fall is said, however many there are.
_MOST_CHANGES = 2  # Besides those.
_RECENT_DAYS = 92  # A change this recent that still holds explains the latest month, whatever its size.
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
    stations: int | None = None  # How many were compared, where that is known and is not all.

    @property
    def ratio(self) -> float:
        return self.value / self.reference if self.reference > 0 else np.nan


def quote(
    topic: str, network: PreparedNetwork, period: Days, reference: Days, rows: Times = slice(None)
) -> Figures:
    """Two periods as counted, or at the stations counted in both if others would bend the comparison."""
    daily = network.daily
    times, edges = daily.panel.times, grid.period_edges(daily.panel.times, daily.panel.freq)
    now, then = (np.flatnonzero((times >= first) & (times <= last)) for first, last in (period, reference))
    found, basis, count = as_counted(daily, now, then), "counted", None
    if (
        coverage_matters(daily, np.r_[now, then], rows)
        and (alike := comparable(daily, now, then, closed=True)).ratio(rows) >= 0
    ):
        found, basis, count = alike, "comparable", int((~np.isnan(alike.value[rows])).sum())
    (start, end), (first, last) = ((edges[side[0]], edges[side[-1] + 1] - grid.DAY) for side in (now, then))
    value, before = found.sums(rows)
    return Figures(topic, "network", None, start, end, value, first, last, before, basis, count)


def latest_figures(network: PreparedNetwork, row: Any) -> tuple[Figures, Figures]:
    """A row of `Summary.latest` as counted, and like for like. Weekly counts are quoted in whole weeks."""
    topic = "latest" if row.period == "month" else "year"
    counted = Figures(topic, "network", None, row.start, row.end, row.per_day)
    if network.panel.freq != "W":
        if not row.reference_per_day > 0:
            return counted, counted
        counted = replace(
            counted,
            reference_start=row.reference_start,
            reference_end=row.reference_end,
            reference=row.reference_per_day,
        )
        return counted, replace(
            counted, value=row.comparable, reference=row.reference_comparable, basis="comparable"
        )
    times, whole = network.panel.times, whole_steps(network)
    weeks = whole[-4:] if topic == "latest" else whole[times[whole] + 3 * grid.DAY >= row.start]
    weeks = weeks[1:] if len(weeks) > 4 and weeks[0] - 52 == whole[0] - 1 else weeks
    start, end, earlier = times[weeks[0]], times[weeks[-1]] + 6 * grid.DAY, weeks[0] - 52 >= whole[0]
    sides = weeks, weeks - 52 * earlier
    counted = replace(counted, start=start, end=end, value=as_counted(network, *sides).sums()[0])
    if not earlier:
        return counted, counted
    year = pd.Timedelta(weeks=52)
    counted = replace(
        counted,
        reference_start=start - year,
        reference_end=end - year,
        reference=as_counted(network, *sides).sums()[1],
    )
    value, reference = comparable(network, *sides).sums()
    return counted, replace(counted, value=value, reference=reference, basis="comparable")


def of_break(topic: str, network: PreparedNetwork, row: Any, rows: Times = slice(None)) -> Figures:
    """The figures of a row of breaks."""
    sides = (row.after_start, row.after_end), (row.before_start, row.before_end)
    return replace(quote(topic, network, *sides, rows), at=row.at)


def leading_changes(changes: pd.DataFrame, network: PreparedNetwork) -> pd.DataFrame:
    """The network's changes that are worth a sentence, the most riders first."""
    panel = network.daily.panel
    spell = changes["until"] - changes["at"] + grid.step_length(panel.freq)
    real = changes[(changes["kind"] != "trend") & ~(spell < _BRIEF_DAYS * grid.DAY)]
    real = real.sort_values("riders", key=lambda riders: -riders.abs(), kind="stable")
    great = real["percent"] <= _GREAT_FALL
    # A sentence leads with the counted change, which would mislead if most of it is the season.
    real = real[great | ~(2 * real["percent_net"].abs() < real["percent"].abs())]
    great = great[real.index]
    # The way back from a great fall is told by where riders now stand.
    others = real[~great & ~((real["riders"] > 0) & (real["at"] > real["at"][great].min()))]
    recent = real["until"].isna() & (real["at"] >= panel.times[-1] - _RECENT_DAYS * grid.DAY)
    return real[great | recent | real.index.isin(others.index[: max(_MOST_CHANGES - great.sum(), 0)])]


def crisis_falls(changes: pd.DataFrame) -> pd.DataFrame:
    """The falls so deep and so long that the time after them is no standard."""
    brief = changes["until"] - changes["at"] < _CRISIS_DAYS * grid.DAY
    return changes[(changes["percent"] <= _CRISIS_FALL) & ~brief]


def fall_around(changes: pd.DataFrame, month: pd.Timestamp) -> pd.Timestamp:
    """The date of the largest fall that may first have shown in a `month`'s total; else that month."""
    falls = changes[(changes["riders"] < 0) & ((changes["at"] - month).abs() <= 62 * grid.DAY)]
    return falls.sort_values("riders")["at"].iloc[0] if len(falls) else month


def against_baseline(network: PreparedNetwork, latest: Days, baseline: pd.Timestamp) -> Figures | None:
    """The `latest` period against the same dates of the year that starts on the day `baseline`."""
    years = latest[0].year - baseline.year - (latest[0].month < baseline.month)
    reference = _years_before(latest, years, network.panel.freq)
    if years < 1 or reference[0] < network.daily.panel.times[0]:
        return None
    return quote("standing", network, latest, reference)


def before_the_fall(network: PreparedNetwork, latest: Days, changes: pd.DataFrame) -> Figures | None:
    """The `latest` period against the same dates before the first deep fall, or else the weeks before it.

    None if there was no such fall, or if the counts show no undisturbed time before it.
    """
    falls, panel = crisis_falls(changes), network.daily.panel
    if falls.empty or falls["after_end"].iloc[0] >= latest[0]:
        return None
    fall, earlier = falls.iloc[0], changes[changes["at"] < falls["at"].iloc[0]]
    # The fall may have begun within a lone week or month before it.
    if panel.freq != "D" and fall["before_end"] == panel.times[0]:
        return None
    recent = earlier["until"].isna() & (earlier["at"] > fall["at"] - 365 * grid.DAY)
    if (earlier["percent"][recent] >= _RECOVERING).any():
        return None
    spells = earlier[earlier["until"] - earlier["at"] >= _BRIEF_DAYS * grid.DAY]
    years = range(1, latest[0].year - panel.times[0].year + 1)
    references = [
        days for days in (_years_before(latest, n, panel.freq) for n in years) if days[0] >= panel.times[0]
    ]
    # The last week before a fall is already part of it.
    references = [days for days in references if days[1] < fall["lower"] - 7 * grid.DAY]
    last = fall["before_end"]
    if panel.freq == "D":
        last = min(panel.times[0] + (7 * max((last - panel.times[0]).days // 7 - 1, 1) - 1) * grid.DAY, last)
    just_before = (
        max(last - 27 * grid.DAY, panel.times[0]) if panel.freq == "D" else fall["before_start"],
        last,
    )
    for days in (*references, just_before):
        if not ((spells["lower"] <= days[1]) & (spells["until"] >= days[0])).any():
            found = replace(quote("standing", network, latest, days), at=fall["at"])
            return found if days in references or found.ratio < _OUTGROWN else None
    return None


def _years_before(days: Days, years: int, freq: str) -> Days:
    shift = (
        pd.DateOffset(weeks=round(years * grid.YEAR_DAYS / 7)) if freq == "W" else pd.DateOffset(years=years)
    )
    return days[0] - shift, days[1] + grid.DAY - shift - grid.DAY
