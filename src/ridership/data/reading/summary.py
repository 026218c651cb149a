"""What every run says about the counts that it read, and what `inspect` says at length."""

from collections.abc import Sequence

import numpy as np

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.data.reading.layout.roles import Layout
from ridership.data.reading.log import quoted
from ridership.runtime.arrays import Bools
from ridership.runtime.messages import listed, plural

_REPEATS = ("Kept once", "Added", "Merged")
_LEFT_OUT = ("Left", "Passed over", "Not counted", "Ignored")


def one_line(panel: Panel, layouts: Sequence[Layout]) -> str:
    """The total, and the columns that the counts, the stations and the times were taken from."""
    roles = zip(*(layout.roles() for layout in layouts), strict=True)
    stations, times, counts = (listed(list(dict.fromkeys(role)), 3) for role in roles)
    if summed := dict.fromkeys(column.name for layout in layouts for column in layout.summed_over):
        counts += f", summed over {quoted(summed, 3)}"
    first, last = (grid.format_time(time, panel.freq) for time in panel.times[[0, -1]])
    return (
        f"Read {plural(round(np.nansum(panel.counts)), 'rider')} ({counts}) "
        f"at {plural(len(panel.stations), 'station')} ({stations}) "
        f"over {plural(len(panel.times), grid.step_noun(panel.freq))} ({times}), {first} to {last}."
    )


def summarize(panel: Panel) -> dict[str, list[str]]:
    """Lines of text under each heading."""
    record, counts = panel.provenance, panel.counts
    said = [*record.notes, *record.warnings]
    columns, repeats, left_out = (
        [s for s in said if s.startswith(opening)] for opening in ("Time: ", _REPEATS, _LEFT_OUT)
    )
    first, last = (grid.format_time(time, panel.freq) for time in panel.times[[0, -1]])
    step = grid.step_noun(panel.freq) + (f", from {panel.times[0]:%A}" if panel.freq == "W" else "")
    return {
        "Files": [listed([f"{file['path']} ({file['bytes']:,} bytes)" for file in record.inputs])],
        "Columns": columns,
        "Stations": [f"{len(panel.stations):,}: {listed(panel.names)}"],
        "Span": [f"{first} to {last}, {plural(len(panel.times), grid.step_noun(panel.freq))}"],
        "Step": [f"{panel.freq} ({step})"],
        "Riders": [f"{np.nansum(counts):,.0f}"],
        "Gaps": _cells(panel, np.isnan(counts)),
        "Zeros": _cells(panel, counts == 0),
        "Repeats": repeats or ["none"],
        "Left out": left_out or ["nothing"],
        "Notes": [sentence for sentence in said if sentence not in {*columns, *repeats, *left_out}],
    }


def _cells(panel: Panel, marked: Bools) -> list[str]:
    """How many cells are marked, at which stations most, and at which times everywhere."""
    if not marked.any():
        return ["none"]
    each = marked.sum(axis=1)
    worst = [f"{panel.names[i]} ({each[i]:,})" for i in np.argsort(-each, kind="stable") if each[i]]
    lines = [f"{marked.sum():,} of {marked.size:,} cells ({marked.mean():.1%}), most at {listed(worst, 3)}"]
    everywhere = panel.times[np.flatnonzero(marked.all(axis=0))]
    if len(everywhere) and len(panel.stations) > 1:
        start = grid.format_time(everywhere[0], panel.freq)
        lines.append(
            f"{plural(len(everywhere), grid.step_noun(panel.freq))} at every station, the first on {start}"
        )
    return lines
