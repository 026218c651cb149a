"""The days that nothing explains, and how to name them."""

import pandas as pd

from ridership.analysis.decomposition.findings import Decomposition
from ridership.data import grid, words
from ridership.report import palette, plots
from ridership.report.blocks import Block, Cell, Chart, Items, Section, Table, Text, part_of, records
from ridership.report.subject import Subject
from ridership.runtime.messages import plural

_MOST_ROWS, _MOST_MARKS = 6, 100
_LAG = pd.Timedelta(days=14)  # Or two steps: how long the model's level takes to follow a change.
_SHORT_SPELL = pd.Timedelta(days=56)  # It never catches up with a dip that is over sooner.


def section(subject: Subject, found: Decomposition) -> Section:
    """The largest surprises, on a time line and in a table."""
    period = words.step_name(words.by_day(found.freq))
    causes = "the trend, the seasons and the listed events"
    blocks: list[Block] = [Text(f"No {period} was far from what {causes} lead one to expect.")]
    if len(found.unexplained_days):
        text = f"These {period}s were far from what {causes} lead one to expect. "
        text += "The counts do not say why: it may be weather, a festival, a disruption or a faulty counter."
        blocks = [Text(text), _chart(subject, found), _table(subject, found)]
    if len(found.draft_events):
        steps = [
            "Copy draft_events.csv out of this report's folder. It is an events file "
            f"with the {plural(len(found.draft_events), 'largest spell')}.",
            "Give each row that you recognise its real name, delete the others, and add your own events.",
            "Run the same command again, with --events and the name of your copy.",
        ]
        blocks += [Text("Name them, and measure them as events", "heading"), Items(steps, numbered=True)]
    return Section("unexplained", "Unexplained", f"Unexplained {period}s", blocks)


def day(time: pd.Timestamp, freq: str, short: bool = False) -> str:
    """`Wednesday 30 January 2019`, `that of 27 January 2019` for a week, or the month."""
    freq = words.by_day(freq)
    lead = {"D": f"{time.day_name()[: 3 if short else None]} ", "W": "Week of " if short else "that of "}
    return lead.get(freq, "") + words.date(time, freq, short)


def _chart(subject: Subject, found: Decomposition) -> Chart:
    days = found.unexplained_days.head(_MOST_MARKS)
    times = plots.values(days["time"])
    stems = plots.strokes(times, times), plots.strokes([0] * len(days), plots.values(days["riders"]))
    traces = [plots.line(*stems, "", palette.FAINT, 1, hover="")]
    for scope, name, symbol in (
        ("network", "Across the network", "circle"),
        ("local", "At one station", "circle-open"),
    ):
        if len(rows := days[days["scope"] == scope]):
            text = [plots.inert(subject.name(station)) for station in rows["station"]]
            hover = "%{x}<br>%{y:+,.0f} riders %{text}"
            traces.append(
                plots.dots(rows["time"], rows["riders"], name, palette.INK, 7, symbol, hover, text=text)
            )
    first, last = subject.panel.times[[0, -1]]
    x = plots.time_axis(
        range=[plots.place(first - (last - first) / 50), plots.place(last + (last - first) / 50)]
    )
    y = plots.axis("Riders against expected", zeroline=True, zerolinecolor=palette.FAINT)
    caption = f"The {len(days)} largest." if len(days) < len(found.unexplained_days) else ""
    return Chart("When they were", plots.figure(traces, x, y, hovermode="closest"), caption, 260)


def amid(subject: Subject, times: "pd.Series[pd.Timestamp]") -> "pd.Series[str]":
    """For each time, the network's change that it falls in, if the page lists those; else nothing."""
    found, freq = pd.Series("", times.index), words.by_day(subject.panel.freq)
    lag = max(_LAG, 2 * grid.step_length(freq))
    for change in records(subject.changes) if subject.run.command == "analyze" else ():
        last = min(change.upper, change.at + lag) + lag
        last = max(last, change.until) if change.until - change.at < _SHORT_SPELL else last
        within = times.between(max(change.lower, change.at - lag) - _LAG / 2, last)
        found[within] = f"amid the change of {words.date(change.at, freq, short=True)}"
    return found


def _table(subject: Subject, found: Decomposition) -> Table:
    rows: list[list[Cell | str]] = []
    days = found.unexplained_days.assign(amid=amid(subject, found.unexplained_days["time"]))
    # The first days of a collapse would fill the table, and they have their explanation.
    for row in records(days[(days["amid"] == "") | ~days["amid"].duplicated()].head(_MOST_ROWS)):
        everywhere = Cell(
            "Network", f"{plural(row.stations, 'station')} unusual" if row.stations else "in total only"
        )
        rows.append(
            [
                Cell(day(row.time, found.freq, short=True), row.amid),
                everywhere if row.scope == "network" else subject.link(row.station),
                Cell(words.riders(row.count), f"{words.riders(row.expected)} expected"),
                Cell(words.signed(row.riders), words.change(row.multiplier)),
            ]
        )
    caption = part_of(len(rows), len(found.unexplained_days), "unexplained_days.csv")
    return Table(
        "The largest, in riders", ["When", "Where", "Counted", "Difference"], rows, caption, labels=2
    )
