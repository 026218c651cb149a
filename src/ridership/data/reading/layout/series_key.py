"""Series that take several id columns to tell apart, such as an agency, a mode and a type of service."""

from collections.abc import Sequence

from ridership.data.reading import vocabulary as words
from ridership.data.reading.layout.columns import Column, combinations, joint_codes, nested, one_to_one
from ridership.data.reading.layout.station import NOT_STATIONS, is_mostly_blank, is_part_of_id, may_label
from ridership.data.reading.values.days import is_weekday
from ridership.runtime.arrays import Array


def full_key(key: Column, columns: Sequence[Column], times: Array) -> list[Column]:
    """`key` and the other id columns that its series need, in the order of the table."""
    if key.name in words.STATION | words.PLACE:  # A station's lines and entrances are summed.
        return [key]
    routes = [column for column in columns if column.name in words.ROUTE]

    def is_route(column: Column) -> bool:
        return any(one_to_one(route, column) for route in routes if len(route.levels) > 1)

    labels = [
        column
        for column in columns
        if may_label(column, repeats=True) and len(column.levels) > 1 and not is_mostly_blank(column)
        if column.name not in NOT_STATIONS | words.DEVICE | words.ARRIVAL | words.HOUR
        if is_route(key) or not nested(key.codes, column.codes)  # Stops lie within lines, but for a few.
        if not any(len(level) > 2 and is_weekday(level) for level in column.levels[:8])
    ]
    chosen = [key]
    while True:
        series = joint_codes(chosen, len(times))
        cells = combinations(times, series)
        gains = {c: combinations(times, series, c.codes) - cells for c in labels if c not in chosen}
        ids = [c for c, gain in gains.items() if gain > 0 and is_part_of_id(c, series, times, is_route(c))]
        if not ids:
            return [column for column in columns if column in chosen]
        chosen.append(max(ids, key=lambda c: (_is_called_id(c), gains[c], c.name in words.ID)))


def name_within(key: Sequence[Column], columns: Sequence[Column]) -> tuple[Column | None, int]:
    """The column that spells out one of several id columns, and the position of that one."""
    for position, part in enumerate(key):
        if part.kind == "number" or part.name in words.ID:
            texts = (c for c in columns if c.kind == "text" and c not in key and c.name not in words.ID)
            named = (c for c in texts if c.name not in NOT_STATIONS and len(c.levels) > 1)
            if name := next((column for column in named if one_to_one(column, part)), None):
                return name, position
    return None, 0


def _is_called_id(column: Column) -> bool:
    return column.name in words.ROUTE | words.ID
