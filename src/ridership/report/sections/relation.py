"""The page of `breaks --x --y`: where the relation in a plain table switches."""

import math
from typing import Any

import pandas as pd

from ridership.analysis.breaks.findings import Breaks
from ridership.data import words
from ridership.report import palette, plots
from ridership.report.blocks import Block, Cell, Chart, Headline, Section, Table, Text, part_of, records
from ridership.runtime.messages import plural

_MOST_POINTS, _MOST_ROWS, _MOST_TOLD = 5000, 10, 3
_HOVER = "%{x}, %{y}"


def title(found: Breaks) -> str:
    """`y against x`."""
    return (
        f"{words.shortened(found.main)} against {words.joined([words.shortened(x) for x in found.x or []])}"
    )


def opening(found: Breaks, chosen: bool) -> list[Headline]:
    """How many switches there are, if that number was `chosen` and not given; the first few; the outliers."""
    count, x = len(found.breaks), _x(found)
    claim = f"The relation of {words.quoted(found.main)} to {words.quoted(x)} "
    if not chosen:
        claim += f"was fitted with {plural(count + 1, 'segment')}, as asked."
    elif count:
        claim += f"switches {('once', 'twice')[count - 1] if count < 3 else f'{count} times'}."
    else:
        claim += "shows no switch."
    headlines = [Headline("The relation", "relation", claim)]
    for order, row in enumerate(records(found.breaks.head(_MOST_TOLD)), 1):
        claim = f"A new segment starts at {_place(row.at, found)}{words.bracket(_range(row, found))}."
        detail = f"The slope goes from {words.number(row.slope_before)} to {words.number(row.slope_after)}"
        detail += f"{' a day' if _is_time(found) else ''}, and the line steps by {words.number(row.jump)}."
        headlines.append(
            Headline(f"Switch {order}" if count > 1 else "The switch", "relation", claim, detail)
        )
    if len(found.outliers):
        claim = (
            f"The lines treat {len(found.outliers):,} of the {plural(len(found.curve), 'point')} as outliers."
        )
        headlines.append(Headline("Outliers", "relation", claim))
    return headlines


def section(found: Breaks) -> Section:
    """The switches, the lines and the points that they do not follow."""
    blocks: list[Block] = [_segments(found)]
    if len(found.breaks):
        rows: list[list[Cell | str]] = [
            [
                Cell(_place(row.at, found), _range(row, found)),
                *map(words.number, (row.jump, row.slope_before, row.slope_after)),
            ]
            for row in records(found.breaks)
        ]
        blocks.insert(0, Table("Switches", ["New segment at", "Step", "Slope before", "Slope after"], rows))
    blocks.append(_outliers(found) if len(found.outliers) else Text("No point was treated as an outlier."))
    return Section("relation", "Segments", "The segments", blocks)


def chart(found: Breaks) -> Chart:
    """The points, a line a segment, and the switches with their ranges."""
    curve, every = found.curve, math.ceil(len(found.curve) / _MOST_POINTS)
    shown = curve.iloc[::every]
    usual, odd = shown[~shown["outlier"]], shown[shown["outlier"]]
    size = 7 if len(shown) < 300 else 3
    traces = [plots.dots(usual["at"], usual["value"], "Points", palette.MUTED, size, hover=_HOVER)]
    if len(odd):
        traces.append(plots.dots(odd["at"], odd["value"], "Outliers", palette.LOSS, size + 1, "x", _HOVER))
    for order, row in enumerate(records(found.segments)):
        ends = (
            [plots.place(row.start), plots.place(row.end)],
            [float(row.fitted_start), float(row.fitted_end)],
        )
        traces.append(
            plots.line(*ends, "Fitted line", palette.MODEL, 2.4, hover="") | {"showlegend": order == 0}
        )
    if len(found.breaks):
        traces.append(plots.rules(*plots.uprights(found.breaks["at"]), "Switch"))
    shapes = [
        plots.shade(row.lower, row.upper) for row in records(found.breaks.dropna(subset=["lower", "upper"]))
    ]
    axes = plots.axis(words.shortened(_x(found))), plots.axis(words.shortened(found.main), automargin=True)
    notes = [
        "Shading is the range of a switch." * bool(shapes),
        f"One point in {every} is drawn." * (every > 1),
        "The lines hold the other predictors at their median." * (len(found.x or []) > 1),
    ]
    figure = plots.figure(traces, *axes, shapes=shapes, hovermode="closest")
    return Chart("The points and their lines", figure, " ".join(filter(None, notes)), height=400)


def _segments(found: Breaks) -> Table:
    slopes = [f"slope_{name}" for name in found.x or []]
    figures = found.segments[["intercept", *slopes, "scale"]].to_numpy(float)
    rows = [
        [
            f"{_place(row.start, found)} to {_place(row.end, found)}",
            f"{row.points:,}",
            *(words.number(v, 4) for v in line),
        ]
        for row, line in zip(records(found.segments), figures, strict=True)
    ]
    columns = [
        "Segment",
        "Points",
        "Intercept",
        *(f"Slope of {words.shortened(x, 24)}" for x in found.x or []),
    ]
    return Table(
        "Lines", [*columns, "Typical scatter"], rows, "Slopes in time are per day." * _is_time(found)
    )


def _outliers(found: Breaks) -> Table:
    why = {"residual": "Far from its line", "trimmed": "Far from the other x"}
    rows = [
        [_place(row.at, found), why[row.reason], words.number(row.value, 6), words.number(row.expected, 4)]
        for row in records(found.outliers.head(_MOST_ROWS))
    ]
    caption = part_of(len(rows), len(found.outliers), "break_outliers.csv")
    return Table(
        "Outliers", [words.shortened(_x(found)), "Why", "Value", "On the line"], rows, caption, labels=2
    )


def _x(found: Breaks) -> str:
    return (found.x or ["x"])[0]


def _is_time(found: Breaks) -> bool:
    return bool(pd.api.types.is_datetime64_any_dtype(found.curve["at"]))


def _place(value: Any, found: Breaks) -> str:
    """An x as it is in the table: a year keeps its digits together."""
    if _is_time(found):
        return words.date(value, "D" if value == value.normalize() else "h")
    whole = len(f"{abs(value):.0f}")
    text = words.number(float(value), max(6, whole + 1))
    return text.replace(",", "") if whole <= 4 else text


def _range(row: Any, found: Breaks) -> str:
    return words.between(row.lower, row.upper, lambda end: _place(end, found))
