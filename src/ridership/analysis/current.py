"""The latest month and the year to date against a year before, and the series that made the difference."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.headlines import Days, Figures, steps_in
from ridership.analysis.summary.changes import ratio
from ridership.data import grid
from ridership.fit.saved import SLIGHT
from ridership.network.comparison import as_counted, comparable, usable_counts
from ridership.network.prepared import PreparedNetwork
from ridership.network.review.spells import LEAST_RIDERS
from ridership.network.series import STATION, exact_roll_ups
from ridership.network.status import CLOSED_SHARE, Status
from ridership.runtime.arrays import Ints

_SAME, _OTHER_READING = 0.01, 0.025  # Two changes this far apart read differently: across zero, or anywhere.
_NOISY = 0.05  # Chance is worth a word where it moves a period's riders by more than this share.
_LEADING = 0.2  # Of all gains and losses together, for one series to have made the change.
_WHOLE = 0.98  # Of a station's counts. With so many, its gaps explain less than the calendar does.
_MOST_MOVERS = 3
_TELLING = 0.005  # Of the network's riders. A closure or a transfer of fewer explains nothing.


@dataclass(frozen=True, eq=False)
class CurrentPeriod:
    """A period as counted and like for like. `coverage` is the riders that openings and gaps added."""

    network: PreparedNetwork
    counted: Figures
    alike: Figures
    coverage: float

    @property
    def days(self) -> Days:
        assert self.counted.start is not None and self.counted.end is not None
        return self.counted.start, self.counted.end

    @property
    def days_before(self) -> Days:
        """The same dates a year before; its own if the counts lack those."""
        return self.counted.reference_start or self.days[0], self.counted.reference_end or self.days[1]

    @property
    def riders(self) -> float:
        return self.counted.value * _length(self.days)

    @property
    def before(self) -> float:
        return self.counted.reference * _length(self.days_before)

    @property
    def change(self) -> float:
        """Of the total, as a share; NaN without riders a year before."""
        return self.riders / self.before - 1 if self.before > 0 else np.nan

    @property
    def by_chance(self) -> bool:
        """Whether there are so few riders that the change is within two Poisson deviations."""
        return bool(
            _NOISY * self.before < 2 * (self.riders + self.before) ** 0.5 > abs(self.riders - self.before)
        )

    @property
    def differs(self) -> bool:
        """Whether the like-for-like change alters the reading."""
        least = _SAME if self.change * (self.alike.ratio - 1) < 0 else _OTHER_READING
        return abs(self.alike.ratio - 1 - self.change) > least * (1 + self.change) and not self.by_chance

    @property
    def is_bent(self) -> bool:
        """Whether coverage moved the total so far that the like-for-like change must come first."""
        return self.differs and abs(self.coverage) > SLIGHT * self.before

    def bends_weekdays(self, ratio: float) -> bool:
        """Whether coverage makes the `ratio` of the two average weekdays unlike that at the same stations."""
        now, then = (_weekdays(self.network, days) for days in (self.days, self.days_before))
        return not abs(ratio / (comparable(self.network, now, then).ratio() or np.nan) - 1) <= _SAME

    @cached_property
    def series(self) -> pd.DataFrame:
        """`level, series, name, riders, before, change, ratio`, and the `coverage` within the change."""
        network, series = exact_roll_ups(self.network)
        daily, sides = network.daily, [steps_in(network, days) for days in (self.days, self.days_before)]
        riders, before = (np.nansum(daily.panel.counts[:, at], axis=1) for at in sides)
        before = before * (1 if self.before > 0 else np.nan)
        alike, whole = (
            comparable(daily, sides[0], sides[1]),
            usable_counts(daily, np.r_[sides[0], sides[1]]).mean(axis=1) > _WHOLE,
        )
        real = np.nan_to_num(alike.value - alike.reference) * _length(self.days)
        columns = {"riders": riders, "before": before, "coverage": (riders - before - real) * ~whole}
        table = series.labels.assign(**{name: series.sums(values) for name, values in columns.items()})
        now, then = table["riders"].to_numpy(), table["before"].to_numpy()
        return table.assign(change=now - then, ratio=ratio(now, then))

    @property
    def parts(self) -> pd.DataFrame:
        """The `series` with riders of the first level that divides the network; none for a lone station."""
        rows = self.series[(self.series["riders"] > 0) | (self.series["before"] > 0)]
        return next((own for _, own in rows.groupby("level", sort=False) if len(own) > 1), rows[:0])

    @property
    def movers(self) -> pd.DataFrame:
        """The `parts` that changed most, the largest first; none unless that one made much of the change."""
        rows = self.parts.dropna(subset="change").sort_values("change", key=abs, ascending=False)
        size = rows["change"].abs()
        # Three Poisson deviations, since the largest of many are chosen.
        least = np.maximum(3 * (rows["riders"] + rows["before"]) ** 0.5, _OTHER_READING * rows["before"])
        clear = ((size > least) & (size >= _LEADING / 2 * size.sum())).cummin()
        return pd.DataFrame(rows.loc[clear].head(_MOST_MOVERS if size.max() >= _LEADING * size.sum() else 0))

    @property
    def stations(self) -> pd.DataFrame:
        """The `series` that are stations with riders in either period."""
        rows = self.series[self.series["level"] == STATION]
        return pd.DataFrame(rows[(rows["riders"] > 0) | (rows["before"] > 0)])

    def absences(self) -> list[tuple[str, Days, int]]:
        """The stations whose closure or gap moved the total, the largest first; its period, and its days."""
        daily, rows, found = self.network.daily, self.stations, []
        told = [*self.only_in("riders")["series"], *self.only_in("before")["series"]]
        rows = rows[(rows["coverage"].abs() >= _TELLING * self.before) & ~rows["series"].isin(told)]
        for station, lost in rows.set_index("series")["coverage"].sort_values(key=abs)[::-1].items():
            days, row = self.days if lost < 0 else self.days_before, daily.panel.stations.index(station)
            at = steps_in(daily, days)
            absent = (daily.status[row, at] > Status.COUNTED) | daily.faults.dead[row, at]
            if absent.any():
                found.append((str(station), days, round(daily.lengths[at][absent].sum())))
        return found

    def transfers(self) -> list[tuple[str, str, pd.Timestamp]]:
        """The stations that lost many riders to another since the year before; that one, and when."""
        ids, change = self.network.panel.stations, self.stations.set_index("series")["change"]
        return [
            (ids[old], ids[new], time)
            for old, new, time in self.network.faults.transfers
            if self.days_before[0] < time <= self.days[1]
            and (change.get(ids[new], 0) >= min(_TELLING * self.before, change.nlargest(_MOST_MOVERS).min()))
        ]

    def only_in(self, side: str) -> pd.DataFrame:
        """The stations with `riders`, or with riders `before`, and next to none on the other side."""
        rows, doubts = self.series[self.series["level"] == STATION], self.network.doubts
        # A station whose riders went on under a fresh id neither opened nor closed.
        fresh = rows.loc[rows["before"] <= CLOSED_SHARE * rows["riders"], "series"]
        moves = doubts[(doubts["issue"] == "new_id") & doubts["other"].isin(fresh)]
        rows = rows[~rows["series"].isin([*moves["station"], *moves["other"]])]
        other = rows["before" if side == "riders" else "riders"]
        alone = rows[(rows[side] >= LEAST_RIDERS) & (other <= CLOSED_SHARE * rows[side])]
        return pd.DataFrame(alone.sort_values(side, ascending=False, kind="stable"))


def current_period(network: PreparedNetwork, row: Any) -> CurrentPeriod:
    """That of a network's row of `Summary.latest`. Weekly counts are quoted in whole weeks."""
    topic = "latest" if row.period == "month" else "year"
    if network.panel.freq == "W":
        return CurrentPeriod(network, *_whole_weeks(network, topic, (row.start, row.end)), row.coverage)
    counted = Figures(topic, "network", None, row.start, row.end, row.per_day)
    if not row.reference_per_day > 0:
        return CurrentPeriod(network, counted, counted, np.nan)
    before = {"reference_start": row.reference_start, "reference_end": row.reference_end}
    counted = replace(counted, **before, reference=row.reference_per_day)
    alike = replace(counted, value=row.comparable, reference=row.reference_comparable, basis="comparable")
    return CurrentPeriod(network, counted, alike, row.coverage)


def average_weekday(network: PreparedNetwork, days: Days) -> tuple[float, "pd.Series[float]"]:
    """That of some days, as `monthly.csv` has it for a month; and the riders counted on each weekday."""
    daily, at = network.daily, _weekdays(network, days)
    counts = pd.DataFrame(daily.panel.counts[:, at].T, daily.panel.times[at])
    known = ~np.isnan(daily.observed[:, at]) | (daily.faults.wrong[:, at] & counts.notna().to_numpy().T)
    return float(counts.fillna(0).where(known.T).mean().sum(min_count=1)), counts.sum(axis=1)


def _weekdays(network: PreparedNetwork, days: Days) -> Ints:
    daily, at = network.daily, steps_in(network, days)
    return np.asarray(at[(daily.days.day_type[at] == 0) & (daily.panel.freq == "D")])


def _whole_weeks(network: PreparedNetwork, topic: str, days: Days) -> tuple[Figures, Figures]:
    """The last four weeks, or those mostly within a year's `days`: as counted, and like for like."""
    times, whole = network.panel.times, network.whole_steps
    middles = times[whole] + 3 * grid.DAY
    weeks = whole[(middles >= days[0]) & (middles <= days[1])]
    weeks = whole[-4:] if topic == "latest" or not len(weeks) else weeks
    weeks = weeks[1:] if len(weeks) > 4 and weeks[0] - 52 == whole[0] - 1 else weeks
    start, end, year = times[weeks[0]], times[weeks[-1]] + 6 * grid.DAY, grid.YEAR_OF_WEEKS
    counted = Figures(topic, "network", None, start, end, as_counted(network, weeks, weeks).sums()[0])
    if weeks[0] - 52 < whole[0]:
        return counted, counted
    reference = as_counted(network, weeks, weeks - 52).sums()[1]
    counted = replace(counted, reference_start=start - year, reference_end=end - year, reference=reference)
    value, reference = comparable(network, weeks, weeks - 52).sums()
    return counted, replace(counted, value=value, reference=reference, basis="comparable")


def _length(days: Days) -> int:
    return (days[1] - days[0]).days + 1
