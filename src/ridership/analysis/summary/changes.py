"""Each month against the same part of another year, and the split of the difference.

Longer periods and larger series are sums of these station-months, so every part of the split adds up.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.network.comparison import comparable, usable_counts
from ridership.network.periods import Periods, months, own_steps
from ridership.network.prepared import PreparedNetwork
from ridership.network.series import RollUps
from ridership.runtime.arrays import Array, Bools, Floats, Ints

_LEAST_SPANNED = 0.9  # Of a period's days must be in the file on both sides, or the seasons would differ.


def counted_span(network: PreparedNetwork) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first day of the `whole_steps`, and the day after their last."""
    panel, whole = network.daily.panel, network.whole_steps
    return panel.times[whole[0]], panel.times[whole[-1]] + grid.offset(panel.freq)


def reporting_periods(network: PreparedNetwork) -> Periods:
    """Months, or the steps themselves if they are longer. The comments here call them all months."""
    panel = network.daily.panel
    return (own_steps if panel.freq in ("Q", "Y") else months)(panel.times, panel.freq)


@dataclass(frozen=True, eq=False)
class MonthlyChanges:
    """The counted part of each month against its reference. Riders have shape (stations, months).

    Attributes:
        starts, stops: The first day of that part, and the day after its last.
        reference_starts, reference_stops: The same for the reference.
        spanned: The days of the reference that are in the file.
        riders, before: The riders counted on each side.
        value, expected: The month's riders and the reference's, both with no gap and with the month's days;
            NaN where the station cannot be compared.
        calendar: What the month's number and mix of days add to the reference; not for a baseline.
    """

    starts: pd.DatetimeIndex
    stops: pd.DatetimeIndex
    reference_starts: pd.DatetimeIndex
    reference_stops: pd.DatetimeIndex
    spanned: Floats
    riders: Floats
    before: Floats
    value: Floats
    expected: Floats
    calendar: Floats

    @property
    def days(self) -> Floats:
        """The days of each month's counted part."""
        return np.asarray((self.stops - self.starts).days, dtype=np.float64)

    @property
    def sides(self) -> list[tuple[pd.DatetimeIndex, pd.DatetimeIndex]]:
        """The starts and stops of the months, then those of their references."""
        return [(self.starts, self.stops), (self.reference_starts, self.reference_stops)]

    def over(self, series: RollUps, groups: Bools) -> dict[str, Floats]:
        """The changes of some series over `groups` (periods, months); each has shape (series, periods).

        `before + calendar + coverage + real = riders`. Those four are NaN unless the file holds the whole
        reference. `value` and `expected` are riders a day, and NaN unless most of the days were compared.
        """

        def total(values: Floats) -> Floats:
            return np.asarray(np.nan_to_num(series.sums(values)) @ groups.T)

        due = groups @ np.asarray((self.reference_stops - self.reference_starts).days)
        spanned = groups @ self.spanned
        whole = np.where((spanned == due) & (due > 0), 1, np.nan)
        compared = (~np.isnan(series.sums(self.value)) * self.days) @ groups.T
        enough = (2 * compared >= groups @ self.days) & (compared > 0) & (spanned >= _LEAST_SPANNED * due)
        value, expected = (ratio(total(side), compared * enough) for side in (self.value, self.expected))
        riders, before = total(self.riders), total(self.before) * whole
        calendar, real = total(self.calendar) * whole, total(self.value - self.expected) * whole
        return {
            "riders": riders,
            "before": before,
            "calendar": calendar,
            "coverage": riders - before - calendar - real,
            "real": real,
            "value": value,
            "expected": expected,
            "counted": ratio(riders, before) - 1,
            "comparable": ratio(value, expected) - 1,
        }


def ratio(top: Array, bottom: Array) -> Floats:
    """NaN where the bottom is not positive."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def monthly_changes(network: PreparedNetwork, baseline: pd.Timestamp | None = None) -> MonthlyChanges:
    """Against a year before, or the year that starts on the day `baseline`. The network keeps them."""
    kept: dict[pd.Timestamp | None, MonthlyChanges] = vars(network).setdefault("monthly_changes", {})
    if baseline not in kept:
        kept[baseline] = _monthly_changes(network, baseline)
    return kept[baseline]


def _monthly_changes(network: PreparedNetwork, baseline: pd.Timestamp | None) -> MonthlyChanges:
    daily, periods, (first, stop) = network.daily, reporting_periods(network), counted_span(network)
    starts, stops = (_within(dates, first, stop) for dates in (periods.starts, periods.ends + grid.DAY))
    back = np.ones(len(starts), np.int64)
    if baseline is not None:
        back = np.asarray(periods.starts.year - baseline.year - (periods.starts.month < baseline.month))
    since, until = _years_before(starts, back), _years_before(stops, back)
    held = _within(since, first, stop), _within(until, first, stop)
    edges, usable = grid.period_edges(daily.panel.times, daily.panel.freq).to_numpy(), usable_counts(daily)
    riders, before, calendar = np.zeros((3, len(usable), len(starts)))
    value, expected = np.full((2, *riders.shape), np.nan)
    for month, days in enumerate((stops - starts).days):
        sides = steps_of(edges, starts[month], stops[month]), steps_of(edges, held[0][month], held[1][month])
        riders[:, month], before[:, month] = (
            np.nan_to_num(daily.panel.counts[:, at]) @ of for at, of in sides
        )
        now, then = (at[share > 0.5] for at, share in sides)
        if daily.panel.freq == "W":  # The same weeks of the year, as many on both sides.
            now, then = same_weeks(now, back[month], 1, network.whole_steps)
        if len(now) and len(then):
            found = comparable(daily, now, then)
            value[:, month], expected[:, month] = found.value * days, found.reference * days
            if baseline is None:  # The difference from a baseline is never split.
                own_days = comparable(daily, then, now).value * (held[1][month] - held[0][month]).days
                calendar[:, month] = expected[:, month] - own_days
        # A station that lacks no count has no change of coverage, so all that is not real is the calendar's.
        full = usable[:, sides[0][0]].all(axis=1) & usable[:, sides[1][0]].all(axis=1)
        rest = riders[:, month] - before[:, month] - np.nan_to_num(value[:, month] - expected[:, month])
        calendar[full, month] = rest[full]
    spanned = np.asarray((held[1] - held[0]).days, dtype=np.float64)
    return MonthlyChanges(starts, stops, since, until, spanned, riders, before, value, expected, calendar)


def same_weeks(steps: Ints, years: int, week: int, among: Ints) -> tuple[Ints, Ints]:
    """The steps with a match `among` others some years earlier, to the nearest `week`, and the matches."""
    earlier = steps - round(years * grid.YEAR_DAYS / 7) * week
    kept = np.isin(earlier, among)
    return steps[kept], earlier[kept]


def _years_before(days: pd.DatetimeIndex, years: Ints) -> pd.DatetimeIndex:
    """The same dates so many years before. 29 February becomes 1 March where there is none."""
    month = days.to_numpy().astype("datetime64[M]")
    return pd.DatetimeIndex(month - 12 * years.astype("timedelta64[M]") + (days.to_numpy() - month))


def _within(days: pd.DatetimeIndex, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.to_numpy().clip(first.to_datetime64(), last.to_datetime64()))


def steps_of(edges: Array, start: pd.Timestamp, stop: pd.Timestamp) -> tuple[Ints, Floats]:
    """The steps that some days touch, and the share of each that they take."""
    shares = np.diff(edges.clip(start.to_datetime64(), stop.to_datetime64())) / np.diff(edges)
    return np.flatnonzero(shares), shares[shares > 0]
