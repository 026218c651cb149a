"""Where the fiscal year is heading: by month and series, with and without the scenario."""

from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.forecasting.findings import Forecast
from ridership.network.periods import months
from ridership.network.series import NETWORK, STATION
from ridership.report import palette, plots, words
from ridership.report.blocks import Block, Chart, Column, Table, Text, largest, records
from ridership.report.catalogue import _, paragraph
from ridership.report.sections.drivers import tell_elasticity
from ridership.report.subject import Subject

_LAST_DAYS = 14  # With fewer left, a year is as good as counted.
_PAST_MONTHS = 24  # Drawn before the forecast, so that its season can be compared with two others.


def blocks(subject: Subject, found: Forecast) -> list[Block]:
    """Nothing if the counts are too short for a year, unless there is a scenario to show."""
    if found.totals is None or not (found.year or found.scenarios or found.plan):
        return []
    totals = found.totals
    network = totals[totals["level"] == NETWORK]
    shown: list[Block] = [Text(_("Where the year is heading"), "heading")] if found.year else []
    shown += [Text(tell_scenarios(found))] if found.scenarios or found.plan else []
    sums = network[network["period"] != "month"].drop_duplicates(["start", "end"])
    labels = [words.days(row.start, row.end, short=True) for row in records(sums)]
    shown.append(_table(subject, _("Totals"), (_("Period"), labels), sums))
    if len(by_month := network[network["period"] == "month"]) > 1 and subject.panel.freq != "M":
        shown.append(_chart(subject, by_month))
    years = totals[(totals["period"] == "year") & ~totals["level"].isin([NETWORK, STATION])]
    for level, rows in years[years["start"] == years["start"].min()].groupby("level", sort=False):
        ranked, title = largest(rows, "forecast"), _("The year by {level}", level=level)
        shown.append(_table(subject, title, (words.capitalised(str(level)), ranked["series"]), ranked))
    return [*shown, Text(_accuracy(found.year_accuracy), "note")] if found.year else shown


def year_that_matters(subject: Subject, found: Forecast) -> dict[str, Any]:
    """`Forecast.year`; in its last days, the next year if the forecast reaches its end, or else nothing."""
    year = found.year
    if (
        not year
        or found.totals is None
        or (pd.Timestamp(year["end"]) - subject.panel.times[-1]).days >= _LAST_DAYS
    ):
        return year
    later = found.totals[(found.totals["level"] == NETWORK) & (found.totals["period"] == "year")].iloc[1:]
    return (
        {str(name): value for name, value in later.iloc[0].items()} | {"target": None} if len(later) else {}
    )


def tell_target(subject: Subject, year: dict[str, Any]) -> str:
    """How the year's expected riders stand against its target; empty without one."""
    if not (target := year["target"]):
        return ""
    gap = {"target": target, "size": abs(year["forecast"] / target - 1)}
    against = _("That is {size:percent} over the target of {target:riders}.", **gap)
    if year["forecast"] < target:
        against = _("That is {size:percent} under the target of {target:riders}.", **gap)
    if year["lower"] <= target <= year["upper"]:
        return paragraph(against, _("The target lies within the {level} range.", level=subject.level))
    return paragraph(against, _("The target lies outside the {level} range.", level=subject.level))


def tell_scenarios(found: Forecast) -> str:
    """The effects that the user has assumed, and the plans; empty without any."""
    assumed = [
        _("The forecasts assume that {name:name} multiplies riders by {multiplier:n} from {start:date}.", **s)
        for s in found.scenarios
    ]
    said = [*assumed, _("The ranges take that as certain.")] if assumed else []
    for each in found.plan:
        if each["driver"] == "service":
            said.append(
                _("The forecasts include the plan: {change:change} on the service's past trend.", **each)
            )
        else:
            said.append(_("The forecasts include the planned change of fares, of {change:change}.", **each))
        said.append(tell_elasticity(each["driver"], each["elasticity"], each["basis"]))
    if found.plan and found.totals is not None:
        sums = found.totals[(found.totals["level"] == NETWORK) & (found.totals["period"] != "month")]
        row = records(largest(sums.assign(effect=sums["forecast"] - sums["without_scenario"]), "effect"))[0]
        period = row.start, row.end
        said.append(
            _(
                "In all, that makes a difference of {riders:signed} riders {period:during}.",
                riders=row.effect,
                period=period,
            )
        )
    return paragraph(*said)


def _table(subject: Subject, title: str, labels: Column, rows: pd.DataFrame) -> Table:
    columns: list[Column] = [
        labels,
        (_("Counted so far"), [words.riders(riders) if riders else "" for riders in rows["counted"]]),
        (_("Forecast"), map(words.riders, rows["forecast"])),
        (subject.range_name, [words.between(row.lower, row.upper, words.riders) for row in records(rows)]),
    ]
    if "without_scenario" in rows:
        columns.append((_("Without the scenario"), map(words.riders, rows["without_scenario"])))
        columns.append((_("Its effect"), map(words.signed, rows["forecast"] - rows["without_scenario"])))
    revenues = {"revenue": _("Fare revenue"), "revenue_without_scenario": _("Revenue without the scenario")}
    columns += [
        (heading, map(words.riders, rows[name])) for name, heading in revenues.items() if name in rows
    ]
    return Table.of(title, columns)


def _chart(subject: Subject, ahead: pd.DataFrame) -> Chart:
    daily = subject.network.daily
    periods = months(daily.panel.times, daily.panel.freq)
    riders = np.where(periods.sums(np.isnan(daily.total)) == 0, periods.sums(daily.total), np.nan)
    past = np.flatnonzero(periods.whole)[-_PAST_MONTHS:]
    traces = plots.band(ahead["start"], ahead["lower"], ahead["upper"], subject.range_name, palette.MODEL)
    meta = {"estimated": plots.estimates(periods.sums(daily.filled.sum(axis=0))[past], riders[past])}
    traces.append(plots.line(periods.starts[past], riders[past], _("Counted"), palette.INK, 1.5, meta=meta))
    if "without_scenario" in ahead:
        name = _("Without the scenario")
        traces.append(plots.line(ahead["start"], ahead["without_scenario"], name, palette.MUTED))
    traces.append(plots.line(ahead["start"], ahead["forecast"], _("Forecast"), palette.MODEL))
    return Chart(_("By month"), plots.riders_over_time(traces, "M"), about=_("Forecast of the total"))


def _accuracy(errors: dict[str, Any]) -> str:
    if not errors:
        return _("With under two years of counts, no forecast of a whole year could be checked against them.")
    if errors["origins"] == 1:
        return _(
            "A forecast of the last 12 months was off by {wape:percent}, and repeating the year before by "
            "{last_year_wape:percent}.",
            **errors,
        )
    return _(
        "Forecasts of 12 months were made again from each of {origins:n} earlier months. Their monthly "
        "totals were typically off by {wape:percent}, and by {worst_wape:percent} in the worst year. "
        "Repeating the year before was off by {last_year_wape:percent}, and by "
        "{last_year_worst_wape:percent} at worst.",
        **errors,
    )
