"""Why ridership changed: the waterfall, each series' drivers, and the elasticities."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.explain.findings import Explanation
from ridership.analysis.headlines import Figures
from ridership.network.series import STATION
from ridership.report import palette, plots, words
from ridership.report.blocks import (
    Block,
    Cell,
    Chart,
    Column,
    Fold,
    Headline,
    Section,
    Table,
    Text,
    largest,
    records,
)
from ridership.report.catalogue import _, paragraph
from ridership.report.subject import Subject
from ridership.report.summary_notes import of_network

_MOST_BARS, _MOST_SAID = 7, 3
_SLIGHT = 0.001  # Of the riders: too few to show in a change that is given to a decimal.


def periods_of(found: Explanation) -> list[pd.DataFrame]:
    """The network's rows for the month, and for the year to date unless that is the same."""
    rows = of_network(found.drivers).drop_duplicates(["start", "driver"])
    return [own for _, own in rows.groupby("period", sort=False)]


def driver_name(driver: str) -> str:
    """What our own drivers are called, or the user's name for theirs."""
    names = {"calendar": _("Calendar"), "coverage": _("Openings, closures and gaps"), "service": _("Service")}
    return (names | {"fares": _("Fares"), "unexplained": _("Unexplained")}).get(driver) or words.event(driver)


def headline(found: Explanation, asked: bool) -> Headline:
    """The latest period's change, and its largest drivers that are clear.

    Unless it was `asked` for, it is news only if one of those is neither the calendar nor the coverage.
    """
    rows = periods_of(found)[0]
    first, left = records(rows.iloc[[0, -1]])
    before, change = found.before[first.period], rows["riders"].sum()
    clear = rows[(rows["lower"] * rows["upper"] > 0) & (rows["riders"].abs() > _SLIGHT * before)].drop(
        rows.index[-1], errors="ignore"
    )
    parts = [
        f"{driver_name(row.driver)} {words.signed(row.riders)}"
        for row in records(largest(clear, "riders", _MOST_SAID))
    ]
    told = set(clear["driver"]) - {"calendar", "coverage"}
    values: dict[str, Any] = {"period": (first.start, first.end), "change": change, "parts": parts}
    claim = _("No known driver clearly moved the change of {change:signed} riders {period:during}.", **values)
    if parts:
        claim = _(
            "Of the change of {change:signed} riders {period:during}, the main known parts are: "
            "{parts:list}.",
            **values,
        )
    detail = _("After all known drivers, {riders:signed} is unexplained.", riders=left.riders)
    assumed = set(found.elasticities.query("basis == 'assumed'")["driver"]) & set(
        largest(clear, "riders", _MOST_SAID)["driver"]
    )
    if names := [driver_name(name) for name in sorted(assumed)]:
        detail = paragraph(_("Assumed, and not measured here: {names:list}.", names=names), detail)
    days = (first.end - first.start).days + 1
    figures = Figures(
        "drivers", start=first.start, end=first.end, value=(before + change) / days, basis="model"
    )
    return Headline(_("Why"), "drivers", claim, detail, figures, bool(told) or asked)


def tell_elasticity(driver: str, value: float, basis: str) -> str:
    """What a tenth more of a driver goes with."""
    if driver == "service":
        said = _("10% more service goes with a change of {change:change} in riders.", change=1.1**value)
    else:
        said = _("A fare 10% higher goes with a change of {change:change} in riders.", change=1.1**value)
    return paragraph(said, _("That is assumed, and not measured here.") if basis == "assumed" else "")


def section(subject: Subject, found: Explanation) -> Section:
    periods, leads = periods_of(found), subject.run.command == "explain"
    blocks: list[Block] = [waterfall(subject, found, order) for order in range(leads, len(periods))]
    columns: list[Column] = [(_("Driver"), map(driver_name, periods[0]["driver"]))]
    columns += [(words.days(*rows[["start", "end"]].iloc[0]), _cells(rows)) for rows in periods]
    caption = _("Riders gained or lost on a year before. They add up to the counted difference.")
    blocks.append(replace(Table.of(_("The drivers"), columns, caption), fixed=True))
    for row in records(found.elasticities):
        ends = words.between(row.lower, row.upper, lambda value: words.number(value, 2))
        size = _("The elasticity is {value}{range:aside}.", value=words.number(row.elasticity, 2), range=ends)
        blocks.append(Text(paragraph(tell_elasticity(row.driver, row.elasticity, row.basis), size)))
    if "service" in found.elasticities["driver"].tolist():
        blocks.append(
            Text(_("Service also follows demand, so this is an association, and no proof of cause."), "note")
        )
    for level in (*subject.run.context.by, STATION):
        table = _level(
            subject, found.drivers[found.drivers["period"] == periods[-1]["period"].iloc[0]], level
        )
        blocks.append(Fold(table.title, [table]) if level == STATION else table)
    return Section("drivers", _("Why"), _("Why ridership changed"), blocks)


def waterfall(subject: Subject, found: Explanation, order: int) -> Chart:
    """Each driver's bar starts where the last ended, and the last bar is their sum."""
    rows = periods_of(found)[order]
    slight = largest(rows[:-1], "riders").index[_MOST_BARS:]
    shown = rows.drop(slight).query("riders != 0")
    bars = [(driver_name(row.driver), row.riders, row.upper - row.riders) for row in records(shown)]
    if len(slight):
        bars.insert(-1, (_("Other drivers"), rows["riders"][slight].sum(), 0))
    names, sizes, margins = map(np.array, zip(*bars, (_("Change"), rows["riders"].sum(), 0), strict=True))
    bases, places = np.r_[0, sizes[:-2].cumsum(), 0][: len(sizes)], np.arange(len(sizes))
    colours = np.where(places == places[-1], palette.INK, np.where(sizes < 0, palette.LOSS, palette.GAIN))
    colours[names == _("Unexplained")] = palette.FAINT
    traces = [
        plots.bars(
            *(places[own], sizes[own], colour, "%{y:+,.2~f}"),
            base=plots.values(bases[own]),
            error_y={"array": plots.values(margins[own]), "color": palette.INK, "thickness": 1, "width": 0},
        )
        for colour in dict.fromkeys(colours.tolist())
        if (own := colours == colour).any()
    ]
    tops = np.maximum(bases, bases + sizes + margins)
    labels = [
        plots.label(x, y, words.signed(v), yanchor="bottom")
        for x, y, v in zip(places, tops, sizes, strict=True)
    ]
    x = plots.named_axis(names.tolist(), tickangle=0)
    x["ticktext"] = ["<br>".join(map(plots.inert, textwrap.wrap(name, 14)[:3])) for name in names]
    y = plots.axis(_("Riders"), zeroline=True, zerolinecolor=palette.FAINT)
    figure = plots.figure(traces, x, y, annotations=labels, barmode="overlay")
    figure["layout"]["margin"] |= {"b": 60, "t": 18}
    title = _("The change on a year before, {period:days}", period=tuple(rows[["start", "end"]].iloc[0]))
    return Chart(title, figure, _("A line across a bar's end is its {level} range.", level=subject.level))


def _cells(rows: pd.DataFrame) -> list[Cell]:
    return [Cell.ranged(words.signed, row.riders, row.lower, row.upper) for row in records(rows)]


def _level(subject: Subject, drivers: pd.DataFrame, level: str) -> Table:
    rows = drivers[drivers["level"] == level]
    rows = largest(rows.assign(change=rows.groupby("series")["riders"].transform("sum")), "change")
    series = records(rows.drop_duplicates("series"))
    columns: list[Column] = [(subject.level_name(level), map(subject.series_cell, series))]
    columns.append((_("Change"), [words.signed(row.change) for row in series]))
    for driver, own in rows.groupby("driver", sort=False):
        if own["riders"].any():
            columns.append((driver_name(str(driver)), map(words.signed, own["riders"])))
    period = rows["start"].iloc[0], rows["end"].iloc[0]
    return Table.of(
        _("By {level}, {period}", level=subject.level_name(level).lower(), period=words.days(*period)),
        columns,
    )
