"""Where the fiscal year is heading: by month and series, with and without the scenario."""

from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.forecasting.findings import Forecast
from ridership.data import words
from ridership.network.periods import months
from ridership.network.series import NETWORK, STATION
from ridership.report import palette, plots
from ridership.report.blocks import Block, Chart, Table, Text, records
from ridership.report.subject import Subject

_PAST_MONTHS = 24  # Drawn before the forecast, so that its season can be compared with two others.
_MOST_SERIES = 12  # Rows of a table that is still read at a glance.


def blocks(subject: Subject, found: Forecast) -> list[Block]:
    """Nothing if the counts are too short for a year, unless there is a scenario to show."""
    if found.totals is None or not (found.year or found.scenarios):
        return []
    totals = found.totals
    network = totals[totals["level"] == NETWORK]
    shown: list[Block] = [Text("Where the year is heading", "heading")] if found.year else []
    sentences = [*(tell_year(subject, found.year) if found.year else ()), tell_scenarios(found)]
    shown.append(Text(" ".join(filter(None, sentences))))
    sums = network[network["period"] != "month"].drop_duplicates(["start", "end"])
    labels = [words.days(row.start, row.end, short=True) for row in records(sums)]
    shown.append(_table(subject, "Totals", "Period", labels, sums))
    if len(by_month := network[network["period"] == "month"]) > 1 and subject.panel.freq != "M":
        shown.append(_chart(subject, by_month))
    years = totals[(totals["period"] == "year") & ~totals["level"].isin([NETWORK, STATION])]
    for level, rows in years[years["start"] == years["start"].min()].groupby("level", sort=False):
        largest = rows.nlargest(_MOST_SERIES, "forecast")
        title = f"The year by {level}" + (f": the largest {_MOST_SERIES}" if len(rows) > _MOST_SERIES else "")
        shown.append(_table(subject, title, str(level).capitalize(), list(largest["series"]), largest))
    return [*shown, Text(_accuracy(found.year_accuracy), "note")] if found.year else shown


def tell_year(subject: Subject, year: dict[str, Any]) -> tuple[str, str]:
    """The year's expected riders, and how they stand against its target if it has one."""
    ends = words.bracket(words.between(year["lower"], year["upper"], words.riders))
    riders = f"about {words.riders(year['forecast'])} riders{ends}"
    claim = f"Expect {riders} in the year to {words.date(year['end'])}."
    if not (target := year["target"]):
        return claim, ""
    side = "below" if target < year["lower"] else "above" if target > year["upper"] else "within"
    against = f"{words.against(year['forecast'] / target, 'the target')} of {words.riders(target)}"
    return claim, f"That is {against}, which lies {side} the {subject.level} range."


def tell_scenarios(found: Forecast) -> str:
    """The effects that the user has assumed; empty without any."""
    assumed = [
        f"{words.quoted(each['name'])} multiplies riders by {each['multiplier']:g} "
        f"from {words.date(each['start'])}"
        for each in found.scenarios
    ]
    if not assumed:
        return ""
    return f"Every forecast here assumes that {words.joined(assumed)}. The ranges take that as certain."


def _table(subject: Subject, title: str, heading: str, labels: list[str], rows: pd.DataFrame) -> Table:
    columns = {
        heading: labels,
        "Counted so far": [words.riders(riders) if riders else "" for riders in rows["counted"]],
        "Forecast": list(map(words.riders, rows["forecast"])),
        f"{subject.level} range": [
            words.between(row.lower, row.upper, words.riders) for row in records(rows)
        ],
    }
    if "without_scenario" in rows:
        columns["Without the scenario"] = list(map(words.riders, rows["without_scenario"]))
        columns["Its effect"] = list(map(words.signed, rows["forecast"] - rows["without_scenario"]))
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)))


def _chart(subject: Subject, ahead: pd.DataFrame) -> Chart:
    daily = subject.network.daily
    periods = months(daily.panel.times, daily.panel.freq)
    riders = np.where(periods.sums(np.isnan(daily.total)) == 0, periods.sums(daily.total), np.nan)
    past = np.flatnonzero(periods.whole)[-_PAST_MONTHS:]
    traces = plots.band(
        ahead["start"], ahead["lower"], ahead["upper"], f"{subject.level} range", palette.MODEL
    )
    traces.append(plots.line(periods.starts[past], riders[past], "Counted", palette.INK, 1.5))
    if "without_scenario" in ahead:
        traces.append(
            plots.line(ahead["start"], ahead["without_scenario"], "Without the scenario", palette.MUTED)
        )
    traces.append(plots.line(ahead["start"], ahead["forecast"], "Forecast", palette.MODEL))
    return Chart("By month", plots.figure(traces, plots.time_axis(), plots.riders_axis("Riders a month")))


def _accuracy(errors: dict[str, Any]) -> str:
    if not errors:
        return "With under two years of counts, no forecast of a whole year could be checked against them."
    ours, worst, theirs, their_worst = (
        words.percent(errors[prefix + name])
        for prefix in ("", "last_year_")
        for name in ("wape", "worst_wape")
    )
    if errors["origins"] == 1:
        return (
            f"A forecast of the last 12 months was off by {ours}, and repeating the year before by {theirs}."
        )
    return (
        f"Forecasts of 12 months were made again from each of {errors['origins']} earlier months. Their "
        f"monthly totals were typically off by {ours}, and by {worst} in the worst year. Repeating the year "
        f"before was off by {theirs}, and by {their_worst} at worst."
    )
