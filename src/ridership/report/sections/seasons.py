"""The usual rhythm of a day, a week and a year."""

from ridership.analysis.decomposition.findings import Decomposition
from ridership.data import words
from ridership.data.grid import WEEKDAYS
from ridership.report import palette, plots
from ridership.report.blocks import Chart, Row
from ridership.report.plots import Spec

TITLES = {"daily": "Hour by hour", "weekly": "Day by day", "yearly": "Month by month"}


def axes(season: str) -> tuple[Spec, Spec]:
    """The positions in a season, and percent above or below its typical one."""
    if season == "daily":
        return plots.axis("Hour of the day", dtick=3), plots.change_axis("Against a typical hour")
    names, noun = (WEEKDAYS, "day") if season == "weekly" else (words.MONTHS, "month")
    x = plots.named_axis([name[:3] for name in names], tickfont={"size": 11})
    return x, plots.change_axis(f"Against a typical {noun}")


def typical(found: Decomposition) -> list[Row]:
    """The typical station's seasons, with the spread of the others; empty if none was fitted."""
    charts = []
    for season, title in TITLES.items():
        if len(rows := found.seasons[found.seasons["season"] == season]):
            x = rows["position"] - (season == "yearly")
            middle, lower, upper = (100 * rows[column] - 100 for column in ("multiplier", "lower", "upper"))
            traces = plots.band(x, lower, upper, "Eight stations in ten", palette.MODEL)
            traces.append(plots.line(x, middle, "Typical station", palette.MODEL, hover=plots.CHANGE))
            charts.append(Chart(title, plots.figure(traces, *axes(season)), height=220, legend=False))
    caption = "The line is the typical station, and the band holds eight stations in ten."
    return [Row(charts, len(charts), "The usual rhythm", caption)] if charts else []
