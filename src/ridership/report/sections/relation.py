"""The page of `breaks --x --y`: where the relation in a plain table switches."""

import math
from functools import partial
from typing import Any

import pandas as pd

from ridership.analysis.breaks.findings import Breaks
from ridership.report import palette, plots, words
from ridership.report.blocks import Block, Cell, Chart, Column, Headline, Section, Table, Text, records
from ridership.report.catalogue import _, ngettext, paragraph

_MOST_POINTS, _MOST_TOLD = 5000, 3
_HOVER = "%{x}, %{y}"


def title(found: Breaks) -> str:
    """`y against x`."""
    predictors = list(map(words.shortened, found.x or []))
    return _("{y} against {x:list}", y=words.shortened(found.main), x=predictors)


def opening(found: Breaks, chosen: bool) -> list[Headline]:
    """How many switches there are, if that number was `chosen` and not given; the first few; the outliers."""
    count, names = len(found.breaks), {"y": found.main, "x": _x(found)}
    claim = ngettext(
        "The relation of {y:name} to {x:name} has {count:n} switch.",
        "The relation of {y:name} to {x:name} has {count:n} switches.",
        count,
        **names,
    )
    given = "" if chosen else _("The number of segments was given, not found.")
    headlines = [Headline(_("The relation"), "relation", claim, given)]
    for order, row in enumerate(records(found.breaks.head(_MOST_TOLD)), 1):
        where = {"x": _place(row.at, found), "range": _range(row, found)}
        claim = _("A new segment starts at {x}{range:aside}.", **where)
        detail = _(
            "The slope goes from {before:number} to {after:number}, and the line steps by {jump:number}.",
            before=row.slope_before,
            after=row.slope_after,
            jump=row.jump,
        )
        topic = _("Switch {number:n}", number=order)
        headlines.append(Headline(topic, "relation", claim, paragraph(detail, _unit_of_slopes(found))))
    if odd := len(found.outliers):
        total = len(found.curve)
        claim = _("The lines treat {count:n} of the {total:n} points as outliers.", count=odd, total=total)
        headlines.append(Headline(_("Outliers"), "relation", claim))
    return headlines


def _unit_of_slopes(found: Breaks) -> str:
    return _("Slopes in time are per day.") if _is_time(found) else ""


def section(found: Breaks) -> Section:
    """The switches, the lines and the points that they do not follow."""
    columns: list[Column] = [
        (_("New segment at"), [Cell(_place(r.at, found), _range(r, found)) for r in records(found.breaks)]),
        (_("Step"), map(words.number, found.breaks["jump"])),
        (_("Slope before"), map(words.number, found.breaks["slope_before"])),
        (_("Slope after"), map(words.number, found.breaks["slope_after"])),
    ]
    blocks: list[Block] = [Table.of(_("Switches"), columns)] if len(found.breaks) else []
    blocks.append(_segments(found))
    blocks.append(_outliers(found) if len(found.outliers) else Text(_("No point was treated as an outlier.")))
    return Section("relation", _("Segments"), _("The segments"), blocks)


def chart(found: Breaks) -> Chart:
    """The points, a line a segment, and the switches with their ranges."""
    curve, every = found.curve, math.ceil(len(found.curve) / _MOST_POINTS)
    shown = curve.iloc[::every]
    usual, odd = shown[~shown["outlier"]], shown[shown["outlier"]]
    size = 7 if len(shown) < 300 else 3
    traces = [plots.dots(usual["at"], usual["value"], _("Points"), palette.MUTED, size, hover=_HOVER)]
    if len(odd):
        traces.append(plots.dots(odd["at"], odd["value"], _("Outliers"), palette.LOSS, size + 1, "x", _HOVER))
    for order, row in enumerate(records(found.segments)):
        x, y = [plots.place(row.start), plots.place(row.end)], [row.fitted_start, row.fitted_end]
        traces.append(plots.line(x, y, _("Fitted line"), palette.MODEL, 2.4, hover="", showlegend=order == 0))
    traces += plots.marks(found.breaks["at"], _("Switch"))
    shapes = plots.ranges(found.breaks)
    axes = plots.axis(words.shortened(_x(found))), plots.axis(words.shortened(found.main), automargin=True)
    caption = paragraph(
        _("Shading is the range of a switch.") if shapes else "",
        _("One point in {count:n} is drawn.", count=every) if every > 1 else "",
        _("The lines hold the other predictors at their median.") if len(found.x or []) > 1 else "",
    )
    figure = plots.figure(traces, *axes, shapes=shapes, hovermode="closest")
    return Chart(_("The points and their lines"), figure, caption, height=400)


def _segments(found: Breaks) -> Table:
    lines, write = found.segments, partial(words.number, digits=4)
    spans = [words.between(row.start, row.end, partial(_place, found=found)) for row in records(lines)]
    slopes = {f"slope_{x}": _("Slope of {x}", x=words.shortened(x, 24)) for x in found.x or []}
    figures = {"intercept": _("Intercept"), **slopes, "scale": _("Typical scatter")}
    columns: list[Column] = [(_("Segment"), spans), (_("Points"), map(words.exact, lines["points"]))]
    columns += [(heading, map(write, lines[name])) for name, heading in figures.items()]
    return Table.of(_("Lines"), columns, _unit_of_slopes(found))


def _outliers(found: Breaks) -> Table:
    why = {"residual": _("Far from its line"), "trimmed": _("Far from the other x")}
    rows = [
        [_place(row.at, found), why[row.reason], words.number(row.value, 6), words.number(row.expected, 4)]
        for row in records(found.outliers)
    ]
    columns = [words.shortened(_x(found)), _("Why"), _("Value"), _("On the line")]
    return Table(_("Outliers"), columns, rows, labels=2)


def _x(found: Breaks) -> str:
    return (found.x or ["x"])[0]


def _is_time(found: Breaks) -> bool:
    return bool(pd.api.types.is_datetime64_any_dtype(found.curve["at"]))


def _place(value: Any, found: Breaks) -> str:
    """An x as it is in the table: a year keeps its digits together."""
    if _is_time(found):
        return words.date(value, "D" if value == value.normalize() else "h")
    whole = len(f"{abs(value):.0f}")
    return words.number(float(value), max(6, whole + 1), grouped=whole > 4)


def _range(row: Any, found: Breaks) -> str:
    return words.between(row.lower, row.upper, lambda end: _place(end, found))
