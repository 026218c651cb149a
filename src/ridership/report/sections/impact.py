"""A change against its counterfactual: the curves, the placebos, the controls and displaced riders."""

from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.impact.findings import FELL, ROSE, Impact
from ridership.data import grid, words
from ridership.report import palette, plots
from ridership.report.blocks import Block, Cell, Chart, Row, Section, Table, Text, largest, part_of, records
from ridership.report.display_grid import DisplayGrid
from ridership.report.plots import Spec
from ridership.report.subject import Subject, counted, riders_per
from ridership.runtime.arrays import Floats
from ridership.runtime.messages import listed

_MOST_POINTS = 200  # Beyond this many days, the weekly pattern hides the gap between two lines.
_MOST_ROWS = 15
_MOST_NAMED = 12
_PLACEBOS = {
    "other station": ("Other stations", palette.MUTED),
    "earlier date": ("Earlier dates", palette.FAINT),
}


def treated_name(subject: Subject, found: Impact) -> str:
    """The treated stations that were measured, in a sentence."""
    stations = found.effects.iloc[:-1].dropna(subset="multiplier")["series"].tolist()
    if len(stations) <= 3:
        return words.joined([subject.name(station) for station in stations])
    return f"{'all' if len(stations) == len(subject.panel.stations) else 'the'} {len(stations):,} stations"


def chart(subject: Subject, found: Impact) -> Chart:
    """Counted against expected riders."""
    shown = DisplayGrid.within(pd.DatetimeIndex(found.curve["time"]), found.freq, _MOST_POINTS)
    riders, expected = found.curve[["counted", "expected"]].to_numpy(float).T
    expected = expected if shown.step == found.freq else np.where(np.isnan(riders), np.nan, expected)
    traces = [
        plots.line(
            shown.times, shown.riders(expected), "Expected without the change", palette.MODEL, 2, "dash"
        ),
        plots.line(shown.times, shown.riders(riders), counted(shown), palette.INK, 1.8),
    ]
    figure = _figure(found, traces, plots.riders_axis(riders_per(shown.unit)))
    title = f"Counted and expected riders at {treated_name(subject, found)}"
    return Chart(title, figure, "The change is shaded. Before it, the two lines should lie together.", 330)


def sections(subject: Subject, found: Impact) -> list[Section]:
    """The effect, then where riders went and what the comparison rests on."""
    effect: list[Block] = [
        *[Text(f"{found.doubt} The figures below are no measure of the change.")] * bool(found.doubt),
        _effects(subject, found),
        Row([_gap(subject, found), _running_total(subject, found)]),
    ]
    if len(found.placebos):
        effect.append(_placebos(found))
    parts = [Section("impact", "Effect", "What the change did", effect)]
    if found.displaced is not None and len(found.displaced):
        blocks = _displaced(subject, found.displaced, found.net)
        parts.append(Section("displaced", "Other stations", "Where riders may have moved", blocks))
    return [*parts, Section("controls", "Controls", "What it is compared with", _controls(subject, found))]


def _figure(found: Impact, traces: list[Spec], axis: Spec) -> Spec:
    whole, last = found.effects.iloc[-1], found.curve["time"].iloc[-1]
    shade = plots.shade(whole["start"], min(whole["end"] + grid.DAY, last))
    return plots.figure(traces, plots.time_axis(), axis, shapes=[shade])


def _gap(subject: Subject, found: Impact) -> Chart:
    times, (gap, *ends) = (
        found.curve["time"],
        100 * found.curve[["gap", "gap_lower", "gap_upper"]].to_numpy().T,
    )
    traces = [
        *plots.band(times, ends[0], ends[1], f"{subject.level} interval", palette.MODEL),
        plots.line(times, gap, "Gap", palette.INK, 1.5, hover=plots.CHANGE, **_marked(gap)),
    ]
    title = f"The gap, by {'week' if found.freq == 'D' else words.step_name(found.freq)}"
    return Chart(title, _figure(found, traces, plots.change_axis("Against expected")), height=280)


def _running_total(subject: Subject, found: Impact) -> Chart:
    curve = found.curve.dropna(subset="total")
    times, total = curve["time"], curve["total"].to_numpy()
    traces = [
        *plots.band(
            times, curve["total_lower"], curve["total_upper"], f"{subject.level} interval", palette.MODEL
        ),
        plots.line(times, total, "Running total", palette.INK, 1.8, **_marked(total)),
    ]
    axis = plots.riders_axis("Riders gained or lost", zeroline=True, zerolinecolor=palette.FAINT)
    return Chart("Its running total", plots.figure(traces, plots.time_axis(), axis), height=280)


def _marked(values: Floats) -> Spec:
    """A line of one point would not show."""
    return {"mode": "lines+markers"} if len(values) == 1 else {}


def _placebos(found: Impact) -> Chart:
    whole, traces = found.effects.iloc[-1], []
    kinds = list(dict.fromkeys(found.placebos["kind"]))
    for row, kind in enumerate(kinds):
        changes = 100 * (found.placebos["multiplier"][found.placebos["kind"] == kind].to_numpy() - 1)
        heights = row + (np.arange(len(changes)) % 7 - 3) / 12  # Spread out, so that dots do not hide others.
        traces.append(plots.dots(changes, heights, *_PLACEBOS[kind], hover="%{x:+.1f}%"))
    change = 100 * (float(whole["multiplier"]) - 1)
    traces.append(plots.dots([change], [0], "This change", palette.LOSS, 14, "diamond", "%{x:+.1f}%"))
    axes = plots.change_axis("Counted against expected"), plots.axis(visible=False)
    p_value = "p ≤ 0.01" if whole["p_value"] <= 0.01 else f"p = {whole['p_value']:.2f}"
    caption = (
        "Each dot is the same estimate where nothing was changed, scaled to these stations' usual error. "
        f"The further the change lies outside the dots, the less likely it is chance: {p_value}."
    )
    return Chart("Placebos", plots.figure(traces, *axes, hovermode="closest"), caption, 200)


def _effect_cells(row: Any, scale: float) -> list[Cell | str]:
    bar = row.riders / scale if row.verdict in (ROSE, FELL) and scale else None
    return [
        Cell(words.change(row.multiplier), words.between(row.lower, row.upper, words.change)),
        Cell(
            words.signed(row.riders), words.between(row.riders_lower, row.riders_upper, words.signed), bar=bar
        ),
    ]


def _effects(subject: Subject, found: Impact) -> Table:
    stations, scale = found.effects.iloc[:-1], found.effects["riders"].abs().max()
    labelled = [(subject.link(row.series), row) for row in records(largest(stations, "riders", _MOST_ROWS))]
    if len(stations) > 1:
        labelled.insert(0, (Cell("Together"), records(found.effects)[-1]))
    rows = [
        [label, row.verdict.capitalize(), *_effect_cells(row, scale), words.percent(row.detectable)]
        for label, row in labelled
    ]
    columns = ["Station", "Verdict", "Change", "Riders", "Smallest change that would show"]
    return Table("", columns, rows, part_of(min(len(stations), _MOST_ROWS), len(stations), "impact.csv"), 2)


def _displaced(subject: Subject, table: pd.DataFrame, net: dict[str, float]) -> list[Block]:
    shown, scale = largest(table, "riders", _MOST_ROWS), table["riders"].abs().max()
    rows = [
        [
            subject.link(row.station, row.station * (row.station != row.name)),
            row.reason.capitalize(),
            *_effect_cells(row, scale),
            "yes" * row.in_net,
        ]
        for row in records(shown)
    ]
    text = "Neighbours, stations that opened or stopped with the change, and any that moved the other way."
    if net:
        interval = words.bracket(words.between(net["lower"], net["upper"], words.signed))
        text += f" With those marked, the change's net is {words.signed(net['riders'])} riders{interval}."
    columns = ["Station", "Why it is listed", "Change", "Riders", "In the net"]
    return [Text(text), Table("", columns, rows, part_of(len(shown), len(table), "impact_displaced.csv"), 2)]


def _controls(subject: Subject, found: Impact) -> list[Block]:
    if found.controls is None:
        text = (
            "No station could serve as a control. The expected riders continue each station's own level, "
            "seasons and holidays, so they do not allow for the weather, the economy or another change."
        )
        return [Text(text)]
    used = found.controls[found.controls["weight"] > 0]
    rows = [
        [subject.link(row.station), Cell(words.percent(row.weight), bar=row.weight / used["weight"].max())]
        for row in records(used.head(_MOST_ROWS))
    ]
    caption = part_of(len(rows), len(used), "impact_controls.csv")
    blocks: list[Block] = [Table("Controls and their weights", ["Station", "Weight"], rows, caption)]
    left_out = found.controls[found.controls["left_out"] != ""].groupby("left_out")["station"]
    reasons = [
        [f"{str(reason).capitalize()} ({len(own):,})", listed([subject.name(s) for s in own], _MOST_NAMED)]
        for reason, own in left_out
    ]
    if reasons:
        blocks.append(Table("Left out of the controls", ["Reason", "Stations"], reasons, labels=2))
    if subject.places.empty:
        note = "Neighbours are not known. Give coordinates with --stations to keep them out of the controls."
        blocks.append(Text(note, "note"))
    return blocks
