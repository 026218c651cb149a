"""The monthly and yearly tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.summary.changes import MonthlyChanges, monthly_changes, ratio, reporting_periods
from ridership.data import grid
from ridership.network.calendar import DAY_TYPES
from ridership.network.periods import Periods, fiscal_years
from ridership.network.prepared import PreparedNetwork
from ridership.network.series import RollUps
from ridership.network.status import Status
from ridership.runtime.arrays import Array, Bools, Floats

SPLIT = ("calendar", "coverage", "real")
_DECIMALS = 6  # Rounding keeps the last bits of a sum from showing as a change of 1e-16.


@dataclass(eq=False)
class Ledger:
    """A network's series by month and year. `baseline` is the first day of the baseline year."""

    network: PreparedNetwork
    series: RollUps
    baseline: pd.Timestamp | None = None

    @cached_property
    def months(self) -> Periods:
        return reporting_periods(self.network)

    @cached_property
    def years(self) -> Periods:
        panel = self.network.daily.panel
        return fiscal_years(panel.times, panel.freq, self.network.context.fiscal_year_start)

    @cached_property
    def on_year_before(self) -> MonthlyChanges:
        return monthly_changes(self.network)

    @cached_property
    def on_baseline(self) -> MonthlyChanges | None:
        return None if self.baseline is None else monthly_changes(self.network, self.baseline)

    def months_of(self, periods: Periods) -> Bools:
        """The months that each period holds; shape (periods, months)."""
        holder = periods.starts.searchsorted(self.months.starts, side="right") - 1
        return np.asarray(np.arange(len(periods.starts))[:, None] == holder)

    def changes(self, groups: Bools) -> dict[str, Floats]:
        """`MonthlyChanges.over` against a year before, with `vs_baseline`."""
        found = self.on_year_before.over(self.series, groups)
        if self.on_baseline is None:
            return found | {"vs_baseline": np.full(found["riders"].shape, np.nan)}
        return found | {"vs_baseline": self.on_baseline.over(self.series, groups)["comparable"]}

    def monthly(self) -> pd.DataFrame:
        """`Summary.monthly`."""
        return self._table(self.months, {"month": self.months.starts}, self._averages(self.months), {})

    def yearly(self) -> pd.DataFrame:
        """`Summary.yearly`."""
        dates = {"start": self.years.starts, "end": self.years.ends}
        return self._table(self.years, dates, {}, self._averages(self.years))

    def _table(
        self, periods: Periods, dates: dict[str, Any], middle: dict[str, Floats], last: dict[str, Floats]
    ) -> pd.DataFrame:
        daily, groups = self.network.daily, self.months_of(periods)

        def total(values: Array) -> Floats:
            return self.series.sums(periods.sums(values))

        idle = (daily.status == Status.NO_SERVICE) & daily.covered
        counted = total(~np.isnan(daily.panel.counts) | idle) > 0
        lacking = total(np.isin(daily.status, (Status.MISSING, Status.CUT_SHORT))) > 0
        found = self.changes(groups)
        columns = {
            **dates,
            "riders": np.where(counted, total(daily.panel.counts), np.nan),
            "filled": total(daily.filled + daily.faults.late).round(1),
            "complete": periods.whole & counted & ~lacking,
            **middle,
            "yoy": np.where(counted, found["counted"], np.nan),
            "yoy_comparable": found["comparable"],
            "vs_baseline": found["vs_baseline"],
            "name": self.series.labels["name"].to_numpy()[:, None],
            "days": (groups @ self.on_year_before.days).astype(np.int64),
            **{name: found[name].round(1) for name in SPLIT},
            **last,
        }
        # A series that lost all its riders keeps a row for a year, so that the changes add up too.
        return by_series(self.series, columns, counted | lacking | (found["before"] > 0))

    def _averages(self, periods: Periods) -> dict[str, Floats]:
        """Riders a day over each station's counted days of a type, summed over the stations."""
        daily = self.network.daily
        counted = ~np.isnan(daily.observed) | (daily.faults.wrong & ~np.isnan(daily.panel.counts))
        counted &= (daily.status != Status.CUT_SHORT) & (daily.panel.freq == "D")
        averages = {}
        for code, name in enumerate(DAY_TYPES):
            days = counted & (daily.days.day_type == code)
            means = ratio(periods.sums(np.where(days, daily.panel.counts, 0)), periods.sums(days))
            averages[f"avg_{name}"] = self.series.sums(means)
        return averages


def by_series(series: RollUps, columns: Mapping[str, Any], keep: Bools) -> pd.DataFrame:
    """A long table of the cells to `keep`, from columns that broadcast to its shape (series, anything)."""
    table = series.labels[["level", "series"]].take(np.nonzero(keep)[0]).reset_index(drop=True)
    if "name" not in columns:
        columns = {"name": series.labels["name"].to_numpy()[:, None], **columns}
    for name, values in columns.items():
        cells = np.broadcast_to(np.asarray(values), keep.shape)[keep]
        table[name] = cells.round(_DECIMALS) + 0.0 if cells.dtype.kind == "f" else cells
    return table


def has_months(network: PreparedNetwork) -> bool:
    """Whether the steps are no longer than a month."""
    return grid.step_days(network.panel.freq) <= grid.step_days("M")
