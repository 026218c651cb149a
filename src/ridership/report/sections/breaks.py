"""Where the network's riders break, and the stations that broke apart from their group."""

from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.breaks.findings import Breaks
from ridership.analysis.regimes.findings import Regimes
from ridership.data import grid
from ridership.report import palette, plots, words
from ridership.report.blocks import Block, Cell, Chart, Key, Row, Section, Table, Text, largest, records
from ridership.report.catalogue import _, paragraph
from ridership.report.display_grid import DisplayGrid
from ridership.report.maps import group_name
from ridership.report.sections.group_figures import step_of
from ridership.report.sortable import written
from ridership.report.subject import Subject, counts_line

_FIRST_ROWS, _MOST_CHARTS, _MOST_POINTS = 6, 4, 4000
_SAME_WEEK = pd.Timedelta(days=7)
_UNDONE = 0.25  # Two breaks cancel if their sum is under this share of one.
_WALK_KM = 1.5  # Riders seldom change to a station further away.


def section(subject: Subject, found: Breaks) -> Section:
    """The main series with its breaks, then the stations that stand out."""
    own, stations = split(found)
    text = _("A break is a change in the level or the trend of riders that the counts bear out.")
    if found.removed:
        text = paragraph(text, _("The search first took out {effects:long_list}.", effects=found.removed))
    blocks: list[Block] = [Text(text), chart(subject, found)]
    if len(own):
        ordered = largest(own, "riders") if len(own) > _FIRST_ROWS else own.sort_values("at")
        rows = [cells(row, found) for row in records(ordered)]
        blocks.append(Table(_("Breaks of the total"), columns(found), rows, labels=2, shown=_FIRST_ROWS))
    if found.apart is not None and subject.regimes:
        blocks += _apart(
            subject, found, found.apart[found.apart["station"].isin(subject.clusters)], subject.regimes
        )
    elif len(stations):
        rows = [
            [subject.link(row.series), *cells(row, found)] for row in records(largest(stations, "riders"))
        ]
        title = _("The largest breaks at {units}")
        blocks.append(Table(title, [_("{Unit}"), *columns(found)], rows, labels=3, shown=_FIRST_ROWS))
    return Section("breaks", _("Breaks"), _("Where ridership broke"), blocks)


def split(found: Breaks) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The breaks of the main series, and those of the stations."""
    own = found.breaks["series"] == found.main
    return found.breaks[own], found.breaks[~own]


def in_service(rows: pd.DataFrame) -> pd.DataFrame:
    """The breaks that are no opening or closure, which an agency knows of; all of them if none is."""
    running = rows[~rows["kind"].isin(["opening", "closure"])]
    return running if len(running) else rows


def moved_with(subject: Subject, found: Breaks, row: Any) -> str:
    """A sentence on another station nearby whose break undid this one, or nothing."""
    station = row.series if hasattr(row, "series") else row.station
    rows, places = split(found)[1], subject.places
    rows = rows[(rows["series"] != station) & (rows["kind"] != "trend")]
    rows = rows[(rows["at"] - row.at).abs() <= _SAME_WEEK]
    rows = rows[(-rows["riders"] * np.sign(row.riders)).between(abs(row.riders) / 2, abs(row.riders) * 2)]
    if station in places.index:
        km = (places - places.loc[station]).pow(2).sum(axis=1) ** 0.5
        rows = rows[rows["series"].map(km) <= _WALK_KM]
    # With a second of like size, either could be the one.
    if rows["series"].nunique() != 1 or abs(rows["riders"].iloc[0] + row.riders) >= _UNDONE * abs(row.riders):
        return ""
    loser, gainer = station, rows["series"].iloc[0]
    if row.riders > 0:
        loser, gainer = gainer, loser
    return _(
        "At the same time, {loser} lost about as many riders as {gainer} gained. Riders or gates may have "
        "moved between them.",
        loser=subject.name(loser),
        gainer=subject.name(gainer),
    )


def columns(found: Breaks) -> list[str]:
    """The heads of a table of breaks."""
    unit = "D" if "until" in found.breaks else found.freq or "D"
    return [_("When"), _("What"), _("Change"), plots.riders_per(unit)]


def cells(row: Any, found: Breaks) -> list[Cell]:
    """A row of `breaks` under `columns`. One saved by the first release names no periods."""
    freq, riders, periods = found.freq or "D", [row.before, row.after], ""
    if hasattr(row, "until"):
        steps = (row.before_start, row.before_end), (row.after_start, row.after_end)
        sides = [(first, last + grid.offset(freq) - grid.DAY) for first, last in steps]
        lengths = np.array([(last - first).days + 1 for first, last in sides])
        riders = list(riders * np.round(lengths / grid.step_days(freq)) / lengths)
        periods = " → ".join(words.days(*side, short=True) for side in sides)
    size = Cell(words.change(riders[1] / riders[0]) if riders[0] and row.kind != "opening" else words.UNKNOWN)
    if row.kind == "trend":
        size = Cell(f"{_change(row.trend_before)} → {_change(row.trend_after)}", _("per month"))
    return [
        Cell(words.date(row.at, freq, short=True), words.date_range(row.lower, row.upper, freq)),
        Cell(_kind(row), _until(row, found)),
        size,
        Cell(written(" → ".join(map(words.riders, riders)), riders[1] - riders[0]), periods),
    ]


def _until(row: Any, found: Breaks) -> str:
    until = getattr(row, "until", None)
    return _("until {last:date}", last=(until, found.freq or "D", True)) if words.known(until) else ""


def _change(points: float) -> str:
    return words.change(1 + points / 100)


def _kind(row: Any) -> str:
    names = {"closure": _("Closure"), "opening": _("Opening"), "trend": _("New trend")}
    if words.known(getattr(row, "until", None)):
        return names.get(row.kind, _("Dip") if row.percent < 0 else _("Surge"))
    return names.get(row.kind, _("Fall") if row.percent < 0 else _("Rise"))


def chart(subject: Subject, found: Breaks) -> Chart:
    """The main series without its seasons, and the lines through it."""
    curve, own = found.curve, split(found)[0]
    points = curve.dropna(subset="value")
    points = points.iloc[:: max(1, int(np.ceil(len(points) / _MOST_POINTS)))]
    size = 3 if len(points) > 300 else 6
    traces = [plots.dots(points["at"], points["value"], _("Riders, adjusted"), palette.FAINT, size)]
    for order, (_segment, rows) in enumerate(curve.groupby("segment")):
        line = plots.line(rows["at"], rows["fitted"], _("Level and trend"), palette.MODEL, 2.2)
        traces.append(line | {"showlegend": order == 0})
    traces += plots.marks(own["at"], _("Break"))
    figure = plots.riders_over_time(traces, found.freq or "D", shapes=plots.ranges(own))
    caption = _("Shading is the range of a break's date.") if len(own) else _("No break was found.")
    if subject.coverage_moved and "until" in found.breaks:  # The first release fitted the plain total.
        caption = paragraph(caption, _("Riders are estimated as if today's {units} had always been counted."))
    return Chart(_("The level of the total"), figure, caption)


def _apart(subject: Subject, found: Breaks, apart: pd.DataFrame, regimes: Regimes) -> list[Block]:
    heading = Text(_("{Units} that broke away from their group"), "heading")
    if apart.empty:
        return [heading, Text(_("No {unit} had a sizeable break that the rest of its group did not share."))]
    shown = records(apart.drop_duplicates("station"))
    text = _("The rest of the group moved far less, or the other way, so their causes may be local.")
    text = paragraph(
        text, *(moved_with(subject, found, row) for row in shown[:_FIRST_ROWS] if row.riders > 0)
    )
    freq, rows = found.freq or "D", list[list[Cell | str]]()
    for row in shown:
        what = " · ".join(filter(None, (_kind(row), _until(row, found))))
        when = Cell(words.date(row.at, freq, short=True), what)
        own = Cell(_change(row.percent), _("{riders:signed} per {freq:step}", riders=row.riders, freq=freq))
        rows.append([subject.link(row.station), when, own, _change(row.cluster_percent)])
    headings = [_("{Unit}"), _("When"), _("The {unit}"), _("The rest of its group")]
    table = Table("", headings, rows, _("Each {unit}'s largest break."), labels=2, shown=_FIRST_ROWS)
    timeline = subject.timeline(400, finest="D")
    charts = [
        _against_group(subject, regimes, apart[apart["station"] == station], timeline)
        for station in in_service(apart)["station"].unique()[:_MOST_CHARTS]
    ]
    keys = [Key(_("The {unit}"), palette.INK, "key solid"), Key(_("Break"), palette.INK, "key dot")]
    caption = _("The coloured line is the group, scaled to the {unit}'s baseline.")
    return [heading, Text(text), Row(charts, min(2, len(charts)), "", caption, keys), table]


def _against_group(subject: Subject, regimes: Regimes, rows: pd.DataFrame, timeline: DisplayGrid) -> Chart:
    station, cluster = rows["station"].iloc[0], int(rows["cluster"].iloc[0])
    group = regimes.observed[regimes.observed["cluster"] == cluster]
    baseline = regimes.stations.set_index("station")["baseline"][station] * grid.step_days(timeline.unit)
    counts = subject.counts(station), subject.filled(station)
    look = group_name(subject, cluster), palette.group_colour(cluster), 1.3
    traces = [
        plots.line(group["time"], baseline * group["ratio"], *look, meta={"step": step_of(regimes)}),
        counts_line(timeline, *counts, palette.INK, 1.3, name=_("The {unit}")),
        *plots.marks(rows["at"], _("Break")),
    ]
    figure = plots.riders_over_time(traces, timeline.unit, timeline.step)
    return Chart(subject.name(station), figure, height=190, legend=False, cluster=cluster)
