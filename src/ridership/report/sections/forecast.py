"""What comes next, and how far off the same method was on the latest counts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.forecasting.findings import Forecast
from ridership.data import grid, words
from ridership.report import palette, plots
from ridership.report.blocks import Block, Chart, Section, Text
from ridership.report.plots import Spec
from ridership.report.sections import forecast_year
from ridership.report.subject import Subject, riders_per
from ridership.runtime.messages import listed

NAIVE = "Repeating the latest comparable counts"
_MOST_POINTS, _MOST_CELLS = 1200, 500_000
_HEADROOM = 2.5
_STATUSES = {
    "closed": "Forecast as closed, since their latest counts are zeros",
    "new": "Too new for a pattern of their own, so less certain",
    "silent": "Not forecast, since they have no recent count",
}


def section(subject: Subject, found: Forecast) -> Section:
    """The network's forecast, its test, and the stations to be careful with."""
    text = "The forecast assumes that the recent pattern holds. It cannot foresee events that are not listed."
    blocks: list[Block] = [Text(text), chart(subject, found), *forecast_year.blocks(subject, found)]
    if accuracy := tell_accuracy(subject, found):
        accuracy += f" {NAIVE} gave {words.percent(found.accuracy['naive_wape'])} for a station."
        blocks += [Text("How far off it has been", "heading"), Text(accuracy)]
        if found.validation["step"].nunique() > 1:
            looks = {"naive": (NAIVE, palette.FAINT), found.model: ("This forecast", palette.MODEL)}
            blocks.append(errors_by_step(found.validation, looks, subject.panel.freq))
    for status, reason in _STATUSES.items():
        if names := [
            subject.name(s) for s in found.stations.loc[found.stations["status"] == status, "station"]
        ]:
            blocks.append(Text(f"{reason}: {listed(names)}.", "note"))
    return Section("forecast", "Forecast", "What comes next", blocks)


def period(start: Any, end: Any, freq: str) -> str:
    """The days that some steps cover, the last step included."""
    first, stop = pd.Timestamp(start), pd.Timestamp(end) + grid.offset(freq)
    if grid.steps_per_day(freq) > 1 and (first, stop) != (first.normalize(), stop.normalize()):
        return words.span(first, stop, freq)
    return words.span(first, stop - grid.DAY, words.by_day(freq))


def tell_accuracy(subject: Subject, found: Forecast) -> str:
    """The error on the held-out counts; empty if they had no riders."""
    station, network = found.accuracy["wape"], found.accuracy["network_wape"]
    if not words.known(station, network):
        return ""
    tested = period(found.accuracy["start"], found.accuracy["end"], words.by_day(subject.panel.freq))
    text = f"In a test on {tested}, the total per {words.step_name(subject.panel.freq)} "
    text += f"was off by {words.percent(network)} on average"
    if len(found.stations) > 1:
        text += f", and a station's count by {words.percent(station)}"
    return f"{text}."


def history(subject: Subject, horizon: int) -> slice:
    """The latest times, to draw before a forecast: over a week, unless the network is too large for that."""
    wanted = max(3 * horizon, 28, 8 * grid.steps_per_day(subject.panel.freq))
    return slice(-min(wanted, _MOST_POINTS, max(28, _MOST_CELLS // len(subject.panel.stations))), None)


def chart(subject: Subject, found: Forecast) -> Chart:
    """The latest totals, then the forecast in its range."""
    recent, ahead = history(subject, found.horizon), found.forecast_network
    past = subject.panel.times[recent], subject.network.total[recent]
    figure = outlook(subject, past, *(ahead[column] for column in ("time", "forecast", "lower", "upper")))
    top = _HEADROOM * float(np.nanmax([0.0, *past[1], *ahead["forecast"]]))
    if cut := 0 < top < ahead["upper"].max():
        figure["layout"]["yaxis"]["range"] = [0, top]
    return Chart(f"Forecast for {subject.whole}", figure, "The range runs off the top." if cut else "")


def outlook(
    subject: Subject, past: tuple[Any, Any], times: Any, forecast: Any, lower: Any, upper: Any
) -> Spec:
    """Counts, and a forecast with its band. A forecast of one step is a dot with a bar."""
    lone = subject.forecast is not None and subject.forecast.horizon == 1
    traces = plots.band(times, lower, upper, f"{subject.level} range", palette.MODEL)
    if lone:
        for edge in traces:
            edge |= {
                "mode": "markers",
                "marker": {"symbol": "line-ew-open", "size": 12, "color": palette.MODEL},
            }
    traces.append(plots.line(*past, "Counted", palette.INK, 1.5))
    traces.append((plots.dots if lone else plots.line)(times, forecast, "Forecast", palette.MODEL))
    return plots.figure(traces, plots.time_axis(), plots.riders_axis(riders_per(subject.panel.freq)))


def errors_by_step(scores: pd.DataFrame, looks: Mapping[str, tuple[str, str]], freq: str) -> Chart:
    """The error of each model, by its name and colour in `looks`, as it looks further ahead."""
    unit = "h" if grid.steps_per_day(freq) > 1 else freq
    ahead = scores["step"] * (grid.step_length(freq) / grid.step_length(unit))
    traces = []
    for model, (name, colour) in looks.items():
        own = scores["model"] == model
        traces.append(plots.line(ahead[own], 100 * scores["wape"][own], name, colour, hover="%{y:.1f}%"))
    whole_steps = 1 if unit == freq and ahead.max() < 10 else None
    x = plots.axis(f"{words.step_name(unit).capitalize()}s ahead", dtick=whole_steps)
    y = plots.riders_axis("Average miss at a station", ticksuffix="%")
    return Chart("The error, by how far ahead", plots.figure(traces, x, y), height=260)
