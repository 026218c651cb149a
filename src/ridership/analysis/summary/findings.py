"""What `summarize` finds."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from ridership.analysis.findings import Findings, table


@dataclass(frozen=True, kw_only=True, eq=False)
class Summary(Findings):
    """The figures of a monthly report. docs/summarize.md gives the columns. Ends are inclusive days.

    Attributes:
        monthly: A row for each series and month; None for counts by quarter or year.
        yearly: A row for each series and fiscal year.
        latest: The latest month and the year to date of each series, against a year before.
        records: The busiest day, month and year of each series.
        attention: The stations that stopped, fell to zero or left their usual range.
        week_shape: Riders by day of the week, lately and in a reference year; None for steps over a day.
        day_profiles: Riders by day type and hour; None for steps of a day or more.
        peak_hours: The busiest hour of each of those profiles.
        against_targets: Riders against those planned; None without targets.
        baseline: The first day of the baseline year, as ISO text, if there is one.
        fall: The first day of the month of the lasting fall that chose it; None if it was given.
    """

    part: ClassVar[str] = "summary"

    monthly: pd.DataFrame | None = table("monthly.csv")
    yearly: pd.DataFrame = table("yearly.csv")
    latest: pd.DataFrame = table("latest.csv")
    records: pd.DataFrame = table("records.csv")
    attention: pd.DataFrame = table("attention.csv")
    week_shape: pd.DataFrame | None = table("week_shape.csv")
    day_profiles: pd.DataFrame | None = table("day_profiles.csv")
    peak_hours: pd.DataFrame | None = table("peak_hours.csv")
    against_targets: pd.DataFrame | None = table("against_targets.csv")
    baseline: str | None = None
    fall: str | None = None
