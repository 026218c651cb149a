"""What the name of a column of numbers says: riders, percentages, averages, years or codes."""

from collections.abc import Sequence

import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.layout.columns import Column, combinations
from ridership.data.reading.layout.time_columns import holds_dates
from ridership.data.reading.log import Log, mixture_error, quoted
from ridership.data.reading.values.text import folded
from ridership.runtime.arrays import Array

COUNTS = words.RIDERS | words.TOTAL
_CALENDAR = words.TIME | words.YEAR | words.QUARTER | words.MONTH | words.WEEK | words.HOUR | words.DAY_TYPE
_DAYS = words.Words("days weekdays workdays working_days jours jours_ouvres dias tage giorni dagen 일수 日数")
_KEYS = words.STATION | words.ROUTE | words.CATEGORY | words.DEVICE | words.ID | words.PUBLICATION
_KINDS = words.Words("type tipo typ class category")
_PLACES = words.LATITUDE | words.LONGITUDE
_SURELY_DERIVED = words.Words("% pct percent* avg average* moyenne* promedio* 평균 平均")
_MONEY = words.Words("$ € £ revenue* amount price cost")
VAGUE = words.Words("value valeur valor wert y qty quantity volume nb")
_WAYS_IN = {"out": "in", "off": "on", "aus": "ein", "uit": "in"}


def why_not_count(column: Column, among_stations: bool = False) -> str | None:
    """What a column of numbers is, if it is no count.

    Where columns may be stations, a word in the name is not enough: Media and Snow Hill are stations.
    """
    name, numbers = column.name, column.numbers
    odd = bool((numbers % 1).any() or (numbers < 0).any())

    def says(vocabulary: words.Words, *others: words.Words) -> bool:
        return vocabulary.make_up(name, *others) or (name in vocabulary and (odd or not among_stations))

    if column.is_row_number():
        return "row numbers"
    if column.cells.dtype == pl.String and column.cells.str.contains("%", literal=True).any():
        return "percentages"
    for kind, vocabulary in (("percentages", words.SHARE), ("averages", words.AVERAGE)):
        if name in vocabulary and (
            name in _SURELY_DERIVED or name in words.RIDERS or odd or not among_stations
        ):
            return kind
    calendar = column.within(0, 366) or holds_dates(column) or column.within(1900, 2100)
    if calendar and name not in COUNTS and says(_CALENDAR | _DAYS, words.ID):
        return "the calendar"
    if calendar and (_DAYS | words.MONTH_DAY).make_up(name, words.Words("count counts cnt n anzahl")):
        return "the calendar"
    if says(_PLACES):
        return "coordinates"
    if says(words.OTHER_MEASURE, words.UNITS, words.AVERAGE, words.TOTAL) and (
        name not in words.RIDERS or name in _MONEY or name in VAGUE
    ):
        return "other measures"
    if _KEYS.make_up(name) and (not among_stations or name in words.ID or _is_small_or_constant(column)):
        return "codes"
    if not among_stations and name in _KINDS and name not in COUNTS and column.within(0, 99):
        return "codes"
    if not among_stations and (name in words.CODE or (name in words.ID and name not in COUNTS)):
        return "codes"
    return "codes" if holds_dates(column) and not among_stations else None


def may_be_miscalled(column: Column) -> bool:
    """Whether a column is set aside only for a word such as `trip` or `card`, which also names counts."""
    return why_not_count(column) == "codes" and words.CATEGORY.make_up(column.name) and len(column.levels) > 5


def riders_among(columns: Sequence[Column]) -> list[Column]:
    """The columns of numbers whose names say that they count riders."""
    paired = {column for pair in paired_exits(columns).items() for column in pair}
    return [c for c in columns if c.name in words.RIDERS or c in paired]


def paired_exits(columns: Sequence[Column]) -> dict[Column, Column]:
    """Each `Bank Out` with its `Bank In`. Alone, such short words prove nothing."""
    named = {tuple(folded(column.name).split()): column for column in columns}
    twins = {c: named.get(tuple(_WAYS_IN.get(word, word) for word in name), c) for name, c in named.items()}
    return {column: twin for column, twin in twins.items() if twin is not column}


def refuse_rivals(categories: Sequence[Column], keys: Array) -> None:
    """Forecasts, averages or revenue beside the riders of a station and time (`keys`) are not riders."""
    for column in categories:
        levels = column.levels if column.kind == "text" and len(column.levels) <= 12 else []
        rivals = [level for level in levels if level in words.RIVAL]
        if any(words.COUNT.make_up(level) for level in levels):
            rivals += [level for level in levels if words.OTHER_MEASURE.make_up(level)]
        if rivals and combinations(keys, column.codes) > 1.2 * combinations(keys):
            example = next((level for level in levels if level not in rivals), levels[0])
            raise mixture_error(column.name, levels, example)


def warn_of_multiples(counts: Sequence[Column], log: Log) -> None:
    """Statistical offices publish thousands of riders."""
    if scaled := [c.name for c in counts if c.name in words.MULTIPLE and c.name in COUNTS]:
        log.warn(f"{quoted(scaled)} was read as written, so results are in its unit and not in riders.")


def _is_small_or_constant(column: Column) -> bool:
    return column.within(0, 99) or len(column.levels) == 1


def is_flag(column: Column) -> bool:
    """Whether a column holds only zeros and ones."""
    return set(column.numbers) == {0, 1}
