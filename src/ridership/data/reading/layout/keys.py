"""The time and the station of each row of a sample, against which the other columns are judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import polars as pl

from ridership.data.reading.layout.columns import combinations
from ridership.data.reading.layout.when import When
from ridership.data.reading.log import Log
from ridership.data.reading.values.clocks import DAY
from ridership.data.reading.values.days import possible_orders, regular_order
from ridership.data.reading.values.stamps import open_dates
from ridership.runtime.arrays import Array, Floats
from ridership.runtime.errors import InputError


@dataclass(frozen=True, eq=False)
class RowKeys:
    """A code for each row's time and station. The dates are parsed only if some column needs them."""

    when: When | None
    times: Array
    stations: Array
    date_order: str | None = None

    @cached_property
    def distinct_times(self) -> int:
        """How many times there are."""
        return combinations(self.times)

    @cached_property
    def distinct_cells(self) -> int:
        """How many pairs of a time and a station there are."""
        return combinations(self.times, self.stations)

    @cached_property
    def date_parts(self) -> Array:
        """The weekday under every numbering, and the other parts of each time; shape (parts, rows)."""
        times = pd.DatetimeIndex(np.nan_to_num(self.seconds).astype("datetime64[s]"))
        weekdays = [(times.day_of_week - first) % 7 + base for first in range(7) for base in (0, 1)]
        others = times.year, times.quarter, times.month, times.day, times.day_of_year, times.hour
        return np.array([*weekdays, *others, times.isocalendar()["week"]], dtype=int)

    @cached_property
    def seconds(self) -> Floats:
        """Each row's time, or NaN. An open order of day and month is guessed here, and settled later."""
        unknown = np.full(len(self.times), np.nan)
        if self.when is None:
            return unknown
        dates = open_dates(self.when.date.cells)
        orders = [self.date_order] if self.date_order else possible_orders(dates)
        order = (len(orders) > 1 and regular_order(dates, orders, self.when.grain == "h")) or orders[0]
        try:
            frame = pl.DataFrame([column.cells for column in self.when.columns])
            return self.when.times(frame, order, None, Log()).seconds
        except InputError:
            return unknown

    @cached_property
    def periods(self) -> tuple[Array, Array]:
        """The first day of each row's day, week, month, quarter or year, and the first day after it."""
        known = ~np.isnan(self.seconds)
        days = (
            np.where(known, self.seconds, self.seconds[known.argmax()] if known.any() else 0) // DAY
        ).astype("datetime64[D]")
        dates, months = np.unique(days), days.astype("datetime64[M]")
        grain = self.when.grain if self.when else "D"
        at_ends = (days + 1 == months + 1).all()
        if grain in "MQY" or (len(dates) > 1 and (at_ends or (days == months).all())):
            apart = int(np.gcd.reduce(np.diff(np.unique(months)).astype(int)))
            length = {"M": 1, "Q": 3, "Y": 12}.get(grain) or (apart if apart in (3, 12) else 1)
            first = months - (length - 1) * int(at_ends)
            return first.astype("datetime64[D]"), (first + length).astype("datetime64[D]")
        weekly = grain == "W" or (len(dates) > 1 and not (np.diff(dates).astype(int) % 7).any())
        return days, days + (7 if weekly else 1)

    @cached_property
    def period_days(self) -> Floats:
        """The number of days in each row's period."""
        first, stop = self.periods
        return np.asarray((stop - first).astype(float))

    @cached_property
    def day_divisors(self) -> list[Floats]:
        """The numbers of days that a rate may be taken over: those of each row's period, and of its month."""
        months = self.periods[0].astype("datetime64[M]")
        return [self.period_days, ((months + 1).astype("datetime64[D]") - months).astype(float)]
