"""Series that take several id columns to tell apart, such as an agency, a mode and a type of service."""

from collections.abc import Sequence

import numpy as np

from ridership.data.reading import vocabulary as words
from ridership.data.reading.layout.columns import Column, combinations, joint_codes, nested, one_to_one
from ridership.data.reading.layout.station import NOT_STATIONS, is_mostly_blank, may_label
from ridership.data.reading.values.days import is_weekday
from ridership.runtime.arrays import Array

# Nearly every series has every ticket type, but an agency runs only some of the modes. Under this share of
# the possible combinations, a column is an id and not a category.
_SPARSE = 0.7


def full_key(key: Column, columns: Sequence[Column], times: Array) -> list[Column]:
    """`key` and the other id columns that its series need, in the order of the table."""
    if key.name in words.STATION | words.PLACE:  # A station's lines and entrances are summed.
        return [key]
    labels = [
        column
        for column in columns
        if may_label(column, repeats=True) and len(column.levels) > 1 and not is_mostly_blank(column)
        if column.name not in NOT_STATIONS | words.DEVICE | words.ARRIVAL | words.HOUR
        if not any(len(level) > 2 and is_weekday(level) for level in column.levels[:8])
    ]
    chosen = [key]
    while True:
        series = joint_codes(chosen, len(times))
        cells = combinations(times, series)
        gains = {c: combinations(times, series, c.codes) - cells for c in labels if c not in chosen}
        ids = [c for c, gain in gains.items() if gain > 0 and _is_id(c, series, labels, times)]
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


def _is_id(column: Column, series: Array, labels: Sequence[Column], times: Array) -> bool:
    rows, one_row_each = len(times), combinations(times) == 1
    if (
        not one_row_each and combinations(series, column.codes) > rows / 2
    ):  # A series comes back; a trip does not.
        return False
    if column.name in words.ROUTE or any(c.name in words.ROUTE and one_to_one(c, column) for c in labels):
        return True
    if nested(column.codes, series):  # Trips, vehicles or entrances within each series.
        return False
    # In a sample of a large table, only series with many rows show which values they lack.
    seen = np.bincount(series)[series] >= (1 if one_row_each else 3 * len(column.levels))
    possible = combinations(series[seen]) * len(column.levels)
    return combinations(series[seen], column.codes[seen]) < _SPARSE * possible
