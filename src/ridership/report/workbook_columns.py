"""The workbook's further sheets, and what its columns are called and mean."""

from typing import Any, NamedTuple

import pandas as pd

# The run's tables that follow the sheets of months, by file: each sheet's name, and what it holds.
FURTHER_SHEETS = {
    "yearly.csv": ("Years", "Each series by year."),
    "latest.csv": ("Latest", "The latest month and the year to date of each series, against a year before."),
    "against_targets.csv": ("Targets", "Riders against those planned, by month and for the year to date."),
    "forecast_totals.csv": ("Forecast", "Where each series is heading, by month and fiscal year."),
    "attention.csv": ("Attention", "Stations that lately stopped, fell to zero or left their usual range."),
    "week_shape.csv": ("Week", "Riders on each day of the week, lately and in a reference year."),
    "peak_hours.csv": ("Peak hours", "The busiest hour of each day type, and its share of the day."),
    "records.csv": ("Records", "The busiest day, month and year of each series."),
}
_RIDERS, _SIGNED, _CHANGE, _SHARE = "#,##0", "+#,##0;-#,##0;0", "+0.0%;-0.0%;0.0%", "0.0%"
_TRUTH = '"TRUE";"TRUE";"FALSE"'  # LibreOffice would show 1 and 0.


class Heading(NamedTuple):
    heading: str
    number_format: str
    meaning: str = ""


# A column that is not listed takes its heading from its name, and its format from its type.
COLUMNS = {
    "month": Heading("Month", "mmm yyyy"),
    "riders": Heading("Riders", _RIDERS, "As counted. On the sheets Attention and Week, riders a day."),
    "filled": Heading("Missed in gaps", _RIDERS, "The estimate for short gaps, which Riders leaves out."),
    "complete": Heading("Complete", _TRUTH, "Whether the period is over, and no station lacks a day of it."),
    "avg_weekday": Heading(
        "Average weekday", _RIDERS, "Over the counted days of that type; so too the others."
    ),
    "avg_saturday": Heading("Average Saturday", _RIDERS),
    "avg_sunday": Heading("Average Sunday", _RIDERS),
    "yoy": Heading(
        "On a year before", _CHANGE, "As counted. An unfinished period meets the same part of the last."
    ),
    "yoy_comparable": Heading(
        "Like for like", _CHANGE, "The same, at the same stations and with the same mix of day types."
    ),
    "vs_baseline": Heading(
        "On the baseline", _CHANGE, "Like for like, against the same months of the baseline year."
    ),
    "calendar": Heading(
        "From the calendar", _SIGNED, "The riders gained on a year before through the number and mix of days."
    ),
    "coverage": Heading(
        "From coverage", _SIGNED, "Those gained through stations that opened, closed or went uncounted."
    ),
    "real": Heading(
        "Real change", _SIGNED, "Those gained like for like. The three add up to the counted difference."
    ),
    "vs_target": Heading("Against target", _CHANGE, "Given once the month is over."),
    "vs_target_to_date": Heading("Against target to date", _CHANGE),
    "forecast": Heading("Forecast", _RIDERS, "With the riders already counted; Lower to Upper is its range."),
    "without_scenario": Heading("Without scenario", _RIDERS, "The forecast without the assumed multipliers."),
    "share": Heading("Share", _SHARE),
    "reference_share": Heading("Reference share", _SHARE),
    "change": Heading("Change", _SIGNED),
    "difference": Heading("Difference", _SIGNED),
    "vs_reference": Heading("On the reference", _CHANGE),
    "hour": Heading("Hour", "General"),
}


def heading_and_format(name: str, cells: "pd.Series[Any]") -> tuple[str, str]:
    """A column's heading, and its number format."""
    if name in COLUMNS:
        return COLUMNS[name][:2]
    kind = {"M": "yyyy-mm-dd", "f": _RIDERS, "i": _RIDERS, "b": _TRUTH}.get(cells.dtype.kind, "@")
    return name.replace("_", " ").capitalize(), kind
