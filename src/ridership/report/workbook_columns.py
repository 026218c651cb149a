"""The workbook's further sheets, and what its columns are called and mean."""

from ridership.report.catalogue import _

_RIDERS, _SIGNED, _CHANGE, _SHARE = "#,##0", "+#,##0;-#,##0;0", "+0.0%;-0.0%;0.0%", "0.0%"
_TRUTH = '"TRUE";"TRUE";"FALSE"'  # LibreOffice would show 1 and 0.


TEXT, _DATE = "@", "yyyy-mm-dd"


def further_sheets() -> dict[str, tuple[str, str]]:
    """The run's tables that follow the sheets of months, by file: each sheet's name, and what it holds."""
    return {
        "yearly.csv": (_("Years"), _("Each series by year.")),
        "latest.csv": (_("Latest"), _("The latest month and the year to date, against a year before.")),
        "against_targets.csv": (_("Targets"), _("Riders against those planned, by month and year to date.")),
        "scorecard.csv": (_("Scorecard"), _("Riders, service and riders for each unit of service.")),
        "drivers.csv": (_("Drivers"), _("The change on a year before, shared among its causes, in riders.")),
        "forecast_network.csv": (_("Forecast by step"), _("The network's forecast, with its range.")),
        "forecast_totals.csv": (_("Forecast"), _("Where each series is heading, by month and fiscal year.")),
        "attention.csv": (_("Attention"), _("{Units} that stopped, fell to zero or left their usual range.")),
        "week_shape.csv": (_("Week"), _("Riders on each day of the week, lately and in a reference year.")),
        "peak_hours.csv": (_("Peak hours"), _("The busiest hour of each day type, with its share.")),
        "records.csv": (_("Records"), _("The busiest day, month and year of each series.")),
    }


def headings() -> dict[str, tuple[str, str]]:
    """Every column of the sheets, by its name in the tables: its heading and its number format."""
    return {
        "level": (_("Level"), TEXT),
        "series": (_("Series"), TEXT),
        "station": (_("{Unit}"), TEXT),
        "name": (_("Name"), TEXT),
        "period": (_("Period"), TEXT),
        "issue": (_("Issue"), TEXT),
        "weekday": (_("Day of the week"), TEXT),
        "day_type": (_("Day type"), TEXT),
        "driver": (_("Driver"), TEXT),
        "time": (_("Date"), "yyyy-mm-dd hh:mm"),
        "service": (_("Service"), _RIDERS),
        "productivity": (_("Riders per unit of service"), "#,##0.0"),
        "yoy_service": (_("Service on a year before"), _CHANGE),
        "yoy_productivity": (_("Productivity on a year before"), _CHANGE),
        "rank": (_("Rank"), _RIDERS),
        "revenue": (_("Fare revenue"), _RIDERS),
        "revenue_without_scenario": (_("Revenue without the scenario"), _RIDERS),
        "reference_hour": (_("Reference hour"), "General"),
        "hour": (_("Hour"), "General"),
        "month": (_("Month"), "mmm yyyy"),
        "start": (_("Start"), _DATE),
        "end": (_("End"), _DATE),
        "reference_start": (_("Reference start"), _DATE),
        "reference_end": (_("Reference end"), _DATE),
        "complete": (_("Complete"), _TRUTH),
        "days": (_("Days"), _RIDERS),
        "riders": (_("Riders"), _RIDERS),
        "filled": (_("Missed in gaps"), _RIDERS),
        "avg_weekday": (_("Average weekday"), _RIDERS),
        "avg_saturday": (_("Average Saturday"), _RIDERS),
        "avg_sunday": (_("Average Sunday"), _RIDERS),
        "per_day": (_("Per day"), _RIDERS),
        "comparable": (_("Comparable"), _RIDERS),
        "reference": (_("Reference"), _RIDERS),
        "reference_riders": (_("Reference riders"), _RIDERS),
        "reference_per_day": (_("Reference per day"), _RIDERS),
        "reference_comparable": (_("Reference comparable"), _RIDERS),
        "target": (_("Target"), _RIDERS),
        "riders_to_date": (_("Riders to date"), _RIDERS),
        "target_to_date": (_("Target to date"), _RIDERS),
        "counted": (_("Counted"), _RIDERS),
        "forecast": (_("Forecast"), _RIDERS),
        "without_scenario": (_("Without scenario"), _RIDERS),
        "usual": (_("Usual"), _RIDERS),
        "lower": (_("Lower"), _RIDERS),
        "upper": (_("Upper"), _RIDERS),
        "calendar": (_("From the calendar"), _SIGNED),
        "coverage": (_("From coverage"), _SIGNED),
        "real": (_("Real change"), _SIGNED),
        "change": (_("Change"), _SIGNED),
        "difference": (_("Difference"), _SIGNED),
        "yoy": (_("On a year before"), _CHANGE),
        "yoy_comparable": (_("Like for like"), _CHANGE),
        "vs_baseline": (_("On the baseline"), _CHANGE),
        "vs_target": (_("Against target"), _CHANGE),
        "vs_target_to_date": (_("Against target to date"), _CHANGE),
        "vs_reference": (_("On the reference"), _CHANGE),
        "share": (_("Share"), _SHARE),
        "reference_share": (_("Reference share"), _SHARE),
    }


def meanings() -> dict[str, str]:
    """Of the columns whose heading does not say enough."""
    return {
        "riders": _("As counted. On the sheets Attention and Week, riders a day."),
        "filled": _(
            "The estimate for short gaps, which Riders leaves out, less riders booked late from earlier."
        ),
        "complete": _("Whether the period is over, and no {unit} lacks a day of it."),
        "avg_weekday": _("Over the counted days of that type; so too the others."),
        "yoy": _("As counted. An unfinished period meets the same part of the last."),
        "yoy_comparable": _("The same, at the same {units} and with the same mix of day types."),
        "vs_baseline": _("Like for like, against the same months of the baseline year."),
        "calendar": _("The riders gained on a year before through the number and mix of days."),
        "coverage": _("Those gained through {units} that opened, closed or went uncounted."),
        "real": _("Those gained like for like. The three add up to the counted difference."),
        "vs_target": _("Given once the month is over."),
        "forecast": _("With the riders already counted; Lower to Upper is its range."),
        "without_scenario": _("The forecast without the assumed multipliers and the plans."),
    }
