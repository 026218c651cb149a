"""How the time of a row is put together: a date or stamp, or a year, month, day and hour kept apart."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.layout.columns import Column
from ridership.data.reading.log import Log
from ridership.data.reading.values.clocks import DAY
from ridership.data.reading.values.stamps import Times, local_seconds, to_times
from ridership.data.reading.values.time_parts import advanced, full_years, part_numbers


@dataclass(frozen=True)
class When:
    """How a row's time is put together.

    Attributes:
        date: The column of dates, stamps, months or years.
        grain: The finest period that it and the `parts` name: `Y`, `Q`, `M`, `W`, `D`, or `h` for a clock.
        parts: The columns that add a `month`, `week`, `quarter`, `day`, `clock` or `minute`.
        clock_unit: What a number in the clock column is: `hours`, their `ends`, `hh.mm`, `hhmm`,
            `hhmmss` or `days`.
        wrap: Times of day under this many seconds are past the midnight that ends their date.
        short_years: Whether `date` is a column of two-digit years.
    """

    date: Column
    grain: str
    parts: dict[str, Column] = field(default_factory=dict)
    clock_unit: str = "hours"
    wrap: int = 0
    short_years: bool = False

    @property
    def on_month_starts(self) -> bool:
        """Whether every date is the first of its month."""
        return "day" not in self.parts and all(day.first.day == 1 for day in self.date.days)

    @property
    def columns(self) -> list[Column]:
        """The columns used."""
        return [self.date, *self.parts.values()]

    def times(self, batch: pl.DataFrame, order: str, timezone: str | None, log: Log) -> Times:
        """The local time of each row."""
        dates = batch[self.date.name]
        if self.short_years:
            dates = full_years(dates)
            log.warn(f"The two-digit years in {self.date.name!r} were read as years from 1969 to 2068.")
        times = to_times(dates, order)
        seconds, late = local_seconds(times, timezone, log), times.late
        offsets = None if times.offsets is None else times.offsets + seconds - times.seconds
        for part, column in self.parts.items():
            numbers = part_numbers(batch[column.name], part, self.clock_unit)
            if part == "clock":
                seconds, numbers = seconds // DAY * DAY, numbers + DAY * (numbers < self.wrap)
                late = np.where(numbers >= DAY, numbers - DAY, np.nan)
            seconds = advanced(seconds, part, numbers)
        if self.clock_unit == "ends":
            log.note("Hours are numbered by their end, so hour 1 starts at midnight.")
        if self.date.name in words.FISCAL and self.date.grain == "Y" and self.parts:
            log.warn(
                f"{self.date.name!r} was read as the calendar year. "
                "Unless it starts in January, the periods are out of order: add a column of dates."
            )
        if self.date.name in words.WEEK and self.date.name in words.END:
            log.note(
                f"{self.date.name!r} gives the last day of each week; weeks are labelled by their first."
            )
            seconds = seconds - 6 * DAY
        return Times(seconds, offsets, late)
