"""One event at a time: who lost, who gained, and so where riders may have gone."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.decomposition.findings import Decomposition
from ridership.data import grid
from ridership.report import maps, palette, plots, words
from ridership.report.blocks import Block, Cell, Chart, Fold, Row, Table, Text, largest, records
from ridership.report.catalogue import _, paragraph
from ridership.report.display_grid import DisplayGrid
from ridership.report.plots import Spec
from ridership.report.subject import Subject, counts_line

_MOST_STORIES, _FIRST_ROWS = 4, 5
_LEAST_SHIFT = 0.1  # Gains over losses, or the reverse, from which an event is told as a shift.
_LEAST_GAIN = 1.1
_NEGLIGIBLE = 0.001  # Of the other side's riders. Among thousands of stops, a few always differ by chance.
_LOOKS = {"lost": (palette.LOSS, "triangle-down"), "gained": (palette.GAIN, "triangle-up")}


def stories(subject: Subject, found: Decomposition) -> list[Block]:
    """The listed events that moved riders, then the largest others. Only the first is open."""
    moved = {event.event: event for event in shifts(found)}
    listed = found.event_totals[found.event_totals["kind"] == "event"].dropna(subset="net")
    ranked = sorted(
        records(largest(listed, "net", _MOST_STORIES)),
        key=lambda event: (not words.is_clear(event.net_lower, event.net_upper, 0), bool(event.caution)),
    )
    others = {event.event: event for event in ranked}
    blocks: list[Block] = []
    for name, event in list((moved | others).items())[:_MOST_STORIES]:
        told = _story(subject, found, event, name in moved)
        topic = _("Where riders went") if name in moved else _("Who lost, who gained")
        title = f"{topic} · {words.shortened(name)}"
        blocks += [Fold(title, told)] if blocks else [Text(title, "heading"), *told]
    return blocks


def shifts(found: Decomposition) -> list[Any]:
    """The listed events in which some stations gained a fair part of what others lost, largest first."""
    totals, stations = found.event_totals, found.event_stations
    winners = stations.loc[(stations["verdict"] == "gained") & (stations["lower"] > _LEAST_GAIN), "event"]
    sides = totals[["lost", "gained"]]
    both = (sides.min(axis=1) > _LEAST_SHIFT * sides.max(axis=1)) & totals["event"].isin(winners)
    chosen = totals.assign(moved=sides.min(axis=1))[both & (totals["kind"] == "event")]
    return records(largest(chosen, "moved", _MOST_STORIES))


def tell(subject: Subject, found: Decomposition, event: Any) -> tuple[str, str]:
    """Who lost and who gained, then the largest gain. It does not say that they are the same riders."""
    sides, claims = _sides(found, event), list[str]()
    if not sides:
        return _("During {event:name}, no {unit} clearly lost or gained riders.", event=event.event), ""
    for verdict, side in sides.items():
        riders, lower, upper = (getattr(event, f"{verdict}{end}") for end in ("", "_lower", "_upper"))
        who = subject.name(side["station"].iloc[0]) if len(side) == 1 else words.stations(len(side))
        ends = words.between(lower, upper, words.riders)
        said = {"event": event.event, "who": who, "riders": riders, "range": ends}
        if verdict == "lost":
            claim = _("During {event:name}, {riders:riders} riders{range:aside} were lost at {who}.", **said)
        elif claims:
            claim = _("Meanwhile, {riders:riders}{range:aside} were gained at {who}.", **said)
        else:
            claim = _(
                "During {event:name}, {riders:riders} riders{range:aside} were gained at {who}.", **said
            )
        claims.append(claim)
    gain = _largest_gain(subject, sides["gained"]) if "gained" in sides else ""
    return paragraph(*claims), paragraph(gain, event.note)


def _largest_gain(subject: Subject, side: pd.DataFrame) -> str:
    top = records(side)[0]
    return _(
        "The largest gain was at {name}: {ratio:change} on its expected riders{range:aside}.",
        name=subject.name(top.station),
        ratio=top.multiplier,
        range=words.between(top.lower, top.upper, words.change),
    )


def effect_cells(row: Any) -> list[Cell]:
    """A row of `event_stations`: the riders, and the change."""
    riders = Cell.ranged(words.signed, row.riders, row.riders_lower, row.riders_upper)
    if row.closed:
        return [riders, Cell(_("Closed or uncounted"))]
    return [riders, change_cell(row, row.riders, row.riders_lower, row.riders_upper)]


def change_cell(row: Any, *riders: float) -> Cell:
    """An effect's multiplier. That is of its fullest hours, so where a crowd comes at its edges and the
    `riders` have the other sign, it is theirs over those expected."""
    if riders[0] * (row.multiplier - 1) < 0 < row.expected:
        return Cell.ranged(words.change, *(max(1 + each / row.expected, 0) for each in riders))
    return Cell.ranged(words.change, row.multiplier, row.lower, row.upper)


def whole_span(subject: Subject, found: Decomposition) -> Chart:
    """The network as counted, and as it would have been without events and holidays."""
    timeline = DisplayGrid.within(pd.DatetimeIndex(found.network["time"]), found.freq, 400)
    figure = _against_baseline(subject, found.network, timeline)
    return Chart(_("Total riders, with and without events"), figure, height=300)


def _story(subject: Subject, found: Decomposition, event: Any, moved: bool) -> list[Block]:
    sides = _sides(found, event)
    caveat = _("Counts cannot show whether those gained are the same people as those lost.")
    text = paragraph(*tell(subject, found, event), caveat if moved else "")
    charts = [_event_map(subject, sides)] if len(subject.places) and sides else []
    if moved:
        charts.append(_extremes(subject, found, event, sides))
    elif event.occurrences == 1:
        charts.append(_network_around(subject, found, event))
    charts = [replace(chart, about=words.shortened(event.event)) for chart in charts]
    tables = [_side_table(subject, side, verdict) for verdict, side in sides.items()]
    return [Text(text), *(Row(pair, len(pair)) for pair in (charts, tables) if pair)]


def _sides(found: Decomposition, event: Any) -> dict[str, pd.DataFrame]:
    """The stations that clearly `lost` and `gained`, the most first; not a side with next to none."""
    table = found.event_stations
    own = table[(table["event"] == event.event) & (table["kind"] == event.kind)]
    rows = largest(own, "riders")
    least = _NEGLIGIBLE * max(event.lost, event.gained)
    return {
        verdict: side
        for verdict in _LOOKS
        if len(side := rows[rows["verdict"] == verdict]) and getattr(event, verdict) >= least
    }


def _side_table(subject: Subject, side: pd.DataFrame, verdict: str) -> Table:
    rows = [[subject.link(row.station), *effect_cells(row)] for row in records(side)]
    title = _("Largest losses") if verdict == "lost" else _("Largest gains")
    return Table(title, [_("{Unit}"), _("Riders"), _("Change")], rows, shown=_FIRST_ROWS)


def _window(start: pd.Timestamp, end: pd.Timestamp, freq: str) -> tuple[pd.Timestamp, pd.Timestamp, Spec]:
    """The times to draw around an occurrence, and its shading."""
    margin = max((end - start) / 2, 14 * grid.step_length(words.by_day(freq)))
    half = grid.step_length(freq) / 2
    return start - margin, end + margin, plots.shade(start - half, end + half)


def _extremes(subject: Subject, found: Decomposition, event: Any, sides: dict[str, pd.DataFrame]) -> Chart:
    """The counts of the largest loser and the largest winner, around the loser's costliest occurrence."""
    tops = {verdict: side["station"].iloc[0] for verdict, side in sides.items()}
    rows = found.effects[(found.effects["event"] == event.event) & (found.effects["station"] == tops["lost"])]
    worst = records(largest(rows, "riders", 1))[0]
    first, last = _window(worst.start, worst.end, found.freq)[:2]
    shown = records(rows[(rows["start"] >= first) & (rows["end"] <= last)])
    shading = [_window(row.start, row.end, found.freq)[2] for row in shown]
    near = subject.panel.times.slice_indexer(first, last)
    timeline = DisplayGrid.within(subject.panel.times[near], subject.panel.freq, 150)
    traces = []
    for verdict, station in tops.items():
        riders = subject.counts(station)[near], subject.filled(station)[near]
        traces.append(counts_line(timeline, *riders, _LOOKS[verdict][0], 1.6, name=subject.name(station)))
    figure = plots.riders_over_time(traces, timeline.unit, timeline.step, shapes=shading)
    averaged = _("The lines are averages by {freq:step}.", freq=timeline.step)
    caption = paragraph(averaged if timeline.step != timeline.unit else "", _("Shading is the event."))
    return Chart(_("The largest loss and the largest gain"), figure, caption, height=340)


def _network_around(subject: Subject, found: Decomposition, event: Any) -> Chart:
    first, last, shading = _window(event.start, event.end, found.freq)
    near = found.network[found.network["time"].between(first, last)]
    timeline = DisplayGrid.within(pd.DatetimeIndex(near["time"]), found.freq, 150)
    figure = _against_baseline(subject, near, timeline, shapes=[shading])
    return Chart(_("Total riders"), figure, _("Shading is the event."), height=340)


def _against_baseline(subject: Subject, network: pd.DataFrame, timeline: DisplayGrid, **layout: Any) -> Spec:
    drawn = pd.DataFrame({"total": subject.total, "filled": subject.filled_total}, subject.panel.times)
    if timeline.freq != subject.panel.freq:
        drawn = drawn.resample(grid.offset(timeline.freq)).sum(min_count=1)
    total, filled = drawn.reindex(timeline.source).to_numpy().T
    count, baseline = (network[column].to_numpy(float) for column in ("count", "baseline"))
    # An hour that no station counted takes its estimate in both lines, so that its day is no hole.
    hole = np.isnan(count) & np.isclose(filled, total) & (timeline.unit != timeline.freq)
    count, baseline = (np.where(hole, total, riders) for riders in (count, baseline))
    traces = [
        plots.line(
            timeline.times,
            timeline.riders(baseline),
            _("Expected without events or holidays"),
            palette.MODEL,
            1.3,
        ),
        counts_line(timeline, count, filled, palette.INK, 1.5),
    ]
    return plots.riders_over_time(traces, timeline.unit, timeline.step, **layout)


def _event_map(subject: Subject, sides: dict[str, pd.DataFrame]) -> Chart:
    most, size = max(side["riders"].abs().max() for side in sides.values()), 2.4 * maps.marker_size(subject)
    traces = [maps.station_dots(subject, maps.thinned(subject), "", palette.FAINT, "circle", 4)]
    for verdict, side in sides.items():
        if located := [station for station in side["station"].tolist() if station in subject.places.index]:
            ids = maps.thinned(subject, located)
            placed = side.set_index("station").loc[ids]
            sizes = plots.values(np.maximum(size * np.sqrt(placed["riders"].abs() / most), 3), 2)
            name = _("Riders lost") if verdict == "lost" else _("Riders gained")
            traces.append(maps.station_dots(subject, ids, name, *_LOOKS[verdict], sizes))
    caption = paragraph(_("A larger mark is more riders."), maps.map_caption(subject))
    return Chart(_("{Unit} by {unit}"), maps.station_map(subject, traces), caption, height=340)
