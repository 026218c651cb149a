"""What each event and holiday did to the whole network."""

import pandas as pd

from ridership.analysis.decomposition.findings import Decomposition
from ridership.data import words
from ridership.report.blocks import Block, Cell, Fold, Section, Table, Text, largest, part_of, records
from ridership.report.sections import event_stories, seasons
from ridership.report.subject import Subject

_MOST_EVENTS = 10
_NOT_MEASURED = "No listed event could be measured in these counts. The warnings under Data quality say why."
_HOW_TO_LIST = (
    "No listed event was measured in these counts. To measure a strike or a closure, name it in a file "
    "with the columns name, start and end, and give that file to --events."
)


def section(subject: Subject, found: Decomposition) -> Section:
    """The events by cost, the largest of them station by station, and the seasons behind them."""
    listed, holidays = (
        found.event_totals[found.event_totals["kind"] == kind] for kind in ("event", "holiday")
    )
    blocks: list[Block] = [Text(_NOT_MEASURED if len(subject.network.context.events) else _HOW_TO_LIST)]
    if len(listed):
        text = "Each event is measured against the riders expected at the same times without it."
        blocks = [Text(text), _totals("", listed, found.freq), *event_stories.stories(subject, found)]
    if len(holidays) and len(listed):
        blocks.append(Fold("What public holidays did", [_totals("", holidays, found.freq)]))
    elif len(holidays):
        blocks.append(_totals("What public holidays did", holidays, found.freq))
    background: list[Block] = [*seasons.typical(found)]
    if len(found.event_totals):
        background.insert(0, event_stories.whole_span(subject, found))
    if len(subject.run.findings) > 1 and background:
        background = [Fold("What is expected: the level and the seasons", background)]
    return Section("events", "Events", "What events did", [*blocks, *background])


def _totals(title: str, totals: pd.DataFrame, freq: str) -> Table:
    shown = largest(totals, "net", _MOST_EVENTS).sort_values("net", kind="stable")
    scale, rows = shown["net"].abs().max(), []
    for row in records(shown):
        dates = words.span(row.start, row.end, words.by_day(freq), short=True)
        dates += ", still going on" * getattr(row, "ongoing", False)  # Results of earlier releases lack it.
        name = words.shortened(row.event) + " †" * bool(row.caution)
        bar = row.net / scale if words.is_clear(row.net_lower, row.net_upper, 0) else None
        rows.append(
            [
                Cell(name, dates if row.occurrences == 1 else f"{row.occurrences:,} times"),
                Cell(
                    words.signed(row.net), words.between(row.net_lower, row.net_upper, words.signed), bar=bar
                ),
                Cell(words.change(row.multiplier), words.between(row.lower, row.upper, words.change)),
                Cell(f"{row.stations_lost:,} / {row.stations_gained:,}", f"of {row.stations:,}"),
            ]
        )
    doubts = shown[shown["caution"] != ""].groupby("note", sort=False)["event"]
    notes = [
        f"† {words.joined([words.quoted(name) for name in names])}: {note}"
        if len(doubts) > 1
        else f"† {note}"
        for note, names in doubts
    ]
    caption = " ".join([*notes, part_of(len(shown), len(totals), "event_totals.csv")]).strip()
    return Table(title, ["Event", "Riders, net", "Change", "Stations that lost / gained"], rows, caption)
