"""Which columns of numbers are counts, and which are totals, percentages, averages, years or codes."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.layout.columns import Column, combinations
from ridership.data.reading.layout.when import holds_dates
from ridership.data.reading.log import Log, mixture_error, quoted
from ridership.data.reading.values.text import folded
from ridership.runtime.arrays import Array, Floats
from ridership.runtime.errors import InputError

_RIDERS = words.COUNT | words.ENTRIES | words.EXITS
_COUNTS = _RIDERS | words.TOTAL
_CALENDAR = words.TIME | words.YEAR | words.QUARTER | words.MONTH | words.WEEK | words.HOUR | words.DAY_TYPE
_DAYS = words.Words("days weekdays workdays working_days jours jours_ouvres dias tage giorni dagen 일수 日数")
_KEYS = words.STATION | words.ROUTE | words.CATEGORY | words.DEVICE | words.ID | words.PUBLICATION
_KINDS = words.Words("type tipo typ class category")
_PLACES = words.LATITUDE | words.LONGITUDE
_SURELY_DERIVED = words.Words("% pct percent* avg average* moyenne* promedio* 평균 平均")
_MONEY = words.Words("$ € £ revenue* amount price cost")
_VAGUE = words.Words("value valeur valor wert y qty quantity volume nb")
_MISFITS = "ratios or flags by their values (--count overrides)"
_WAYS_IN = {"out": "in", "off": "on", "aus": "ein", "uit": "in"}
_FEW = 5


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
        if name in vocabulary and (name in _SURELY_DERIVED or name in _RIDERS or odd or not among_stations):
            return kind
    calendar = column.within(0, 366) or holds_dates(column) or column.within(1900, 2100)
    if calendar and name not in _COUNTS and says(_CALENDAR | _DAYS, words.ID):
        return "the calendar"
    if says(_PLACES):
        return "coordinates"
    if says(words.OTHER_MEASURE, words.UNITS, words.AVERAGE, words.TOTAL) and (
        name not in _RIDERS or name in _MONEY or name in _VAGUE
    ):
        return "other measures"
    if _KEYS.make_up(name) and (not among_stations or name in words.ID or _is_small_or_constant(column)):
        return "codes"
    if not among_stations and name in _KINDS and name not in _COUNTS and column.within(0, 99):
        return "codes"
    if not among_stations and (name in words.CODE or (name in words.ID and name not in _COUNTS)):
        return "codes"
    return "codes" if holds_dates(column) and not among_stations else None


def riders_among(columns: Sequence[Column]) -> list[Column]:
    """The columns of numbers whose names say that they count riders."""
    paired = {column for pair in _twinned_exits(columns).items() for column in pair}
    return [c for c in columns if c.name in _RIDERS or c in paired]


def one_count(columns: Sequence[Column], log: Log) -> Column | None:
    """The column of counts of a long table, if it has any."""
    found = [column for column in columns if column.kind == "number" and not why_not_count(column)]
    # A column of counts that cannot be read must be refused, not passed over for another.
    spoiled = [
        c for c in columns if c.kind == "text" and _RIDERS.make_up(c.name, words.TOTAL) and _has_digits(c)
    ]
    spoiled += [c for c in columns if c.kind == "empty" and words.COUNT.make_up(c.name, words.TOTAL)]
    riders = set(riders_among(found))
    ranked = [c for c in found if c in riders or c.name in words.TOTAL] or spoiled or found
    ranked = [column for column in ranked if not _is_flag(column)] or ranked
    if len(ranked) <= 1:
        return ranked[0] if ranked else None
    choices = _preferred(ranked, found)
    if len(choices) > 1:
        raise InputError(
            f"Any of {quoted(column.name for column in choices)} may be the count. "
            "Name it with --count, or name several, joined by commas, to add them up."
        )
    others = quoted(column.name for column in ranked if column is not choices[0])
    log.note(f"{choices[0].name!r} was preferred to {others}; --count overrides that.")
    return choices[0]


def _preferred(ranked: list[Column], found: list[Column]) -> list[Column]:
    """The total of the ways in; else the entries, unless they are a small part such as bicycles'."""
    outward = _twinned_exits(found)
    inward = [column for column in found if column.name not in words.EXITS and column not in outward]
    choices = [column for column in ranked if column in inward] or ranked
    totals = [c for c in choices if c.name in words.TOTAL and _sums(c, [o for o in inward if o is not c])]
    busiest = max(column.numbers.sum() for column in choices)
    entries = [column for column in choices if column.name in words.ENTRIES]
    if entries and max(column.numbers.sum() for column in entries) < 0.25 * busiest:
        entries = []
    choices = totals or entries or choices
    totals = [c for c in choices if c.name in words.TOTAL and _sums(c, [o for o in choices if o is not c])]
    return totals or [column for column in choices if not _VAGUE.make_up(column.name)] or choices


def _twinned_exits(columns: Sequence[Column]) -> dict[Column, Column]:
    """Each `Bank Out` with its `Bank In`. Alone, such short words prove nothing."""
    named = {tuple(folded(column.name).split()): column for column in columns}
    twins = {c: named.get(tuple(_WAYS_IN.get(word, word) for word in name), c) for name, c in named.items()}
    return {column: twin for column, twin in twins.items() if twin is not column}


def series_columns(columns: Sequence[Column], log: Log) -> list[Column]:
    """The columns of a table with no station column that each hold a station's or a mode's counts."""
    reasons = {c: why_not_count(c, among_stations=True) for c in columns if c.kind in ("number", "empty")}
    filled = [column for column, reason in reasons.items() if reason is None and column.kind == "number"]
    margins = [column for column in filled if len(filled) > 2 and _is_margin(column, filled)]
    parts = [column for column in filled if column not in margins]
    plain = [
        column for column in parts if _COUNTS.make_up(column.name, words.WHOLE, words.REGISTER, words.TIME)
    ]
    lettered = sum(len(column.name) == 1 for column in filled) > 1  # Y is a count, but not among X and Z.
    sure = any(column.name in words.COUNT and column.name not in _VAGUE for column in plain)
    if (
        plain
        and not lettered
        and len(filled) <= (4 * _FEW if sure else _FEW)
        and (not margins or plain == parts)
    ):
        return _beside_plain_count(plain, filled, log)
    exits = [column for column in parts if column.name in words.EXITS and column.name not in words.ENTRIES]
    if 3 * len(exits) >= len(parts) and any(column.name in words.ENTRIES for column in parts):
        reasons |= dict.fromkeys(exits, "exits")
    reasons |= dict.fromkeys(_twinned_exits(parts), "exits")
    reasons |= dict.fromkeys(margins, "totals") | dict.fromkeys(_misfits(parts), _MISFITS)
    for reason in dict.fromkeys(filter(None, reasons.values())):
        names = quoted(column.name for column, why in reasons.items() if why == reason)
        (log.warn if reason == _MISFITS else log.note)(f"Not counted, being {reason}: {names}.")
    kept = [column for column, reason in reasons.items() if reason is None]
    busiest = max(kept, key=lambda column: column.numbers.sum(), default=None)
    if busiest and len(kept) > 2 and _sums_neighbours(busiest, kept):
        log.warn(f"{busiest.name!r} equals the sum of the others. If it is a total, list them in --count.")
    return kept if any(column.kind == "number" for column in kept) else []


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
    if scaled := [c.name for c in counts if c.name in words.MULTIPLE and c.name in _COUNTS]:
        log.warn(f"{quoted(scaled)} was read as written, so results are in its unit and not in riders.")


def _misfits(columns: list[Column]) -> list[Column]:
    """Small fractions among whole counts, and zeros and ones beside a few real series."""
    found = []
    if 2 * sum(not (column.numbers % 1).any() for column in columns) >= len(columns):
        found += [
            c for c in columns if (c.numbers % 1 > 0).sum() > len(c.numbers) / 2 and c.numbers.max() < 200
        ]
    if len(columns) <= 2 * _FEW and any(column.numbers.max(initial=0) > 20 for column in columns):
        found += filter(_is_flag, columns)
    return [column for column in found if column.name not in _RIDERS]


def _beside_plain_count(plain: list[Column], filled: list[Column], log: Log) -> list[Column]:
    """A column called just `rides` is the one series, and its neighbours are something else."""
    chosen = one_count(filled, log) or plain[0]
    if others := [column.name for column in filled if column.name not in _COUNTS and column is not chosen]:
        log.warn(f"Read {chosen.name!r} and not {quoted(others)}. To read several, list them in --count.")
    return [chosen]


def _is_margin(column: Column, columns: list[Column]) -> bool:
    """A column called Total, or one with such a word in its name that sums a run of its neighbours."""
    if column.name not in words.TOTAL | words.EVERY | words.WHOLE and column.name not in ("계", "計"):
        return False
    if words.is_sure_total(column.name) and column.name not in words.ROUTE:
        return True
    largest = words.is_total(column.name) and max(columns, key=lambda c: c.numbers.sum()) is column
    return (largest and len(columns) > _FEW) or _sums_neighbours(column, columns)


def _sums_neighbours(column: Column, columns: list[Column]) -> bool:
    at = columns.index(column)
    unworded = [other for other in columns if other.name not in words.TOTAL and other is not column]
    for run in (columns[:at][::-1], columns[at + 1 :], unworded):
        if len(run) > 1:
            running = np.nancumsum([other.values for other in run], axis=0)[1:]
            if any(_agree(column, total) for total in running):
                return True
    return False


def _sums(column: Column, parts: Sequence[Column]) -> bool:
    worded = [part for part in parts if part.name in _RIDERS]
    return any(
        len(some) > 1 and _agree(column, np.nansum([c.values for c in some], axis=0))
        for some in (parts, worded)
    )


def _agree(column: Column, total: Floats) -> bool:
    known = column.values > 0
    return bool(known.any() and np.isclose(column.values[known], total[known], rtol=0.002).mean() >= 0.9)


def _is_small_or_constant(column: Column) -> bool:
    return column.within(0, 99) or len(column.levels) == 1


def _is_flag(column: Column) -> bool:
    return set(column.numbers) == {0, 1}


def _has_digits(column: Column) -> bool:
    return sum(any(map(str.isdigit, text)) for text in column.texts) > len(column.texts) / 4
