"""The figures behind the opening sentences: counted riders over named periods."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.fit.saved import GREAT, RECENT_DAYS, SLIGHT, Fit, window_of
from ridership.network.comparison import as_counted, counted_or_comparable
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Ints
from ridership.runtime.statistics import known_median

_BRIEF_DAYS = 14  # A spell that is over sooner is a storm or a strike, and no change of the network.
_MOST_CHANGES = 2  # Besides the great falls, which are all said.
_OUTGROWN = 1.15  # The few weeks before a fall are no standard, once riders are this far above them.
_MOST = 2 / 3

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


def steps_in(network: PreparedNetwork, days: Days) -> Ints:
    """The positions of the days, or longer steps, that start within some days."""
    times = network.daily.panel.times
    return np.flatnonzero((times >= days[0]) & (times <= days[1]))


def quote(topic: str, network: PreparedNetwork, period: Days, reference: Days) -> Figures:
    """Two periods as counted, or at the stations counted in both if others would bend the comparison."""
    edges = grid.period_edges(network.daily.panel.times, network.daily.panel.freq)
    now, then = steps_in(network, period), steps_in(network, reference)
    found, compared = counted_or_comparable(network, now, then)
    (start, end), (first, last) = ((edges[side[0]], edges[side[-1] + 1] - grid.DAY) for side in (now, then))
    value, before = found.sums()
    return Figures(topic, "network", None, start, end, value, first, last, before, *_basis(compared))


def _basis(compared: float) -> tuple[str, int | None]:
    return ("counted", None) if np.isnan(compared) else ("comparable", int(compared))


def of_break(topic: str, freq: str, row: Any, series: str = "network") -> Figures:
    """The figures of a row of breaks at a step of `freq`."""

    def side(
        first: pd.Timestamp, last: pd.Timestamp, mean: float
    ) -> tuple[pd.Timestamp, pd.Timestamp, float]:
        days = (last + grid.offset(freq) - first).days
        return first, first + (days - 1) * grid.DAY, mean * round(days / grid.step_days(freq)) / days

    after, before = (
        side(row.after_start, row.after_end, row.after),
        side(row.before_start, row.before_end, row.before),
    )
    return Figures(topic, series, row.at, *after, *before, *_basis(row.compared))


def leading_changes(changes: pd.DataFrame, network: PreparedNetwork) -> pd.DataFrame:
    """The network's changes that are worth a sentence, the most riders first."""
    panel = network.daily.panel
    spell = changes["until"] - changes["at"] + grid.step_length(panel.freq)
    real = changes[
        (changes["kind"] != "trend")
        & ~(changes["percent"].abs() < 100 * SLIGHT)
        & ~(spell < _BRIEF_DAYS * grid.DAY)
    ]
    real = real.sort_values("riders", key=lambda riders: -riders.abs(), kind="stable")
    great = real["percent"] <= -GREAT
    # A sentence leads with the counted change, which would mislead if most of it is the season.
    real = real[great | ~(2 * real["percent_net"].abs() < real["percent"].abs())]
    great = great[real.index]
    # The way back from a great fall is told by where riders now stand.
    others = real[~great & ~((real["riders"] > 0) & (real["at"] > real["at"][great].min()))]
    # A recent change that still holds explains the latest month, whatever its size.
    recent = real["until"].isna() & (real["at"] >= panel.times[-1] - RECENT_DAYS * grid.DAY)
    return real[great | recent | real.index.isin(others.index[: max(_MOST_CHANGES - great.sum(), 0)])]


def after_the_spell(network: PreparedNetwork, row: Any, fit: Fit) -> Figures | None:
    """The weeks after a change ended, against the last such dates before it, or else its `before` period."""
    panel = network.daily.panel
    if not len(later := panel.times[panel.times > row.until][: window_of(panel.freq)]):
        return None
    period = later[0], later[-1] + grid.offset(panel.freq) - grid.DAY
    reference = _years_before(period, (period[1] - row.lower) // grid.YEAR_OF_WEEKS + 1, panel.freq)
    # Since an earlier great fall, the same dates of another year are no standard.
    if reference[0] < panel.times[0] or (fit.fall is not None and fit.fall["lower"] < row.lower):
        reference = row.before_start, row.before_end
    return quote("change", network, period, reference)


def on_the_year(network: PreparedNetwork, row: Any) -> Figures | None:
    """The first weeks after a change whose dates were counted a year earlier, before it; against those."""
    panel = network.daily.panel
    times = panel.times[(panel.times >= row.after_start) & ~(panel.times > row.until)]
    shift = pd.DateOffset(years=1) if panel.freq in ("M", "Q", "Y") else grid.YEAR_OF_WEEKS
    times = times[(times - shift >= panel.times[0]) & (times - shift < row.lower)][: window_of(panel.freq)]
    if times.empty:
        return None
    return quote("change", network, (times[0], times[-1]), (times[0] - shift, times[-1] - shift))


def is_sudden(network: PreparedNetwork, row: Any, ratio: float) -> bool:
    """Whether the steps on either side of a change's dates show most of its `ratio`."""
    daily = network.daily
    times, freq, riders = daily.panel.times, daily.panel.freq, daily.comparable_total / daily.lengths
    week = np.arange(grid.week(freq))
    first, last = times.searchsorted(row.lower) - 1, times.searchsorted(row.upper) + (freq == "W")
    # Each day is set against the same weekday. The week of a change may be partly of the old level.
    old, new = first - (first - last - week) % len(week), last + week
    before, after = (riders.take(at, mode="clip") for at in (old, new))
    step = known_median(after / np.where(before > 0, before, np.nan))
    return not (step - 1) * (ratio - 1) < _MOST * (ratio - 1) ** 2


def against_the_rest(network: PreparedNetwork, row: int, days: Days) -> float:
    """A station's riders over those of 52 weeks before, over the same for the network; NaN without them."""
    shift = pd.DateOffset(years=1) if network.panel.freq in ("M", "Q", "Y") else grid.YEAR_OF_WEEKS
    now, then = steps_in(network, days), steps_in(network, (days[0] - shift, days[1] - shift))
    if not 0 < len(then) == len(now):
        return np.nan
    found = as_counted(network, now, then)
    return found.ratio(np.array([row])) / (found.ratio() or np.nan)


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


def before_the_fall(network: PreparedNetwork, latest: Days, fit: Fit) -> Figures | None:
    """The `latest` period against the same dates of the fit's reference period, or else its last weeks.

    None if there was no great fall, or if the counts show no undisturbed time before it.
    """
    fall, panel = fit.fall, network.daily.panel
    if fall is None or fall["after_end"] >= latest[0]:
        return None
    earlier = fit.changes[fit.changes["at"].between(fall["at"] - 365 * grid.DAY, fall["at"], "neither")]
    # The last week before a fall is already part of it, and so may a lone week or month be.
    normal = fit.reference(panel.times, _BRIEF_DAYS) & (
        panel.times < fall["lower"] - (7 if panel.freq == "D" else 0) * grid.DAY
    )
    if normal.sum() < 2 or (earlier["percent"][earlier["until"].isna()] >= GREAT).any():
        return None  # Riders were still recovering from a fall before the counts began.
    for years in range(1, latest[0].year - panel.times[0].year + 1):
        first, last = _years_before(latest, years, panel.freq)
        if (
            first >= panel.times[0]
            and last < fall["lower"]
            and normal[panel.times.slice_indexer(first, last)].all()
        ):
            return replace(quote("standing", network, latest, (first, last)), at=fall["at"])
    week = grid.week(panel.freq)
    stop = int(np.flatnonzero(normal)[-1]) + 1
    start = stop - min(window_of(panel.freq), stop // week * week or stop)
    found = replace(
        quote("standing", network, latest, (panel.times[start], panel.times[stop - 1])), at=fall["at"]
    )
    return found if normal[start:stop].all() and found.ratio < _OUTGROWN else None


def _years_before(days: Days, years: int, freq: str) -> Days:
    shift = (
        pd.DateOffset(weeks=round(years * grid.YEAR_DAYS / 7)) if freq == "W" else pd.DateOffset(years=years)
    )
    return days[0] - shift, days[1] + grid.DAY - shift - grid.DAY
