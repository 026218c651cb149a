"""Tables with one column an hour, a day, a month or a date."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ridership.data.reading import vocabulary as words
from ridership.data.reading.files.header import cell_kind
from ridership.data.reading.layout.columns import Column
from ridership.data.reading.layout.keys import RowKeys
from ridership.data.reading.layout.time_columns import holds_dates
from ridership.data.reading.log import ask, quoted
from ridership.data.reading.values.clocks import DAY, HOUR, clock_seconds, uneven_bands, wrap_point
from ridership.data.reading.values.days import MONTHS, is_weekday, month_number, refuse_yearless
from ridership.data.reading.values.stamps import any_day
from ridership.data.reading.values.text import folded, unmarked
from ridership.runtime.errors import InputError

_RIDERS = words.COUNT | words.ENTRIES | words.IN | words.WAY_OUT
_PLAIN = words.PEOPLE | words.ENTRIES | words.TOTAL
_OTHER = words.SHARE | words.AVERAGE | words.OTHER_MEASURE | words.EXITS | words.RIVAL | words.CANCELLED
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(\d\d){0,2}(?!\d)")
_BARE = re.compile(r"(?:[xX_]|(?i:day|d|dia|jour) ?_?)?(\d\d?)[일日]?")


@dataclass(frozen=True)
class Across:
    """Columns of counts whose names are times.

    Attributes:
        part: `date` where each name is a whole date; else `clock`, `day` or `month`, within the row's period.
        columns: The columns.
        labels: For `date`, the text of each column's date; else its seconds or its number.
        months: Where the names are years, a column with each row's month.
    """

    part: str
    columns: list[Column]
    labels: Sequence[str | float]
    months: Column | None = None


def dates_across(columns: Sequence[Column], given: bool) -> Across | None:
    """One column a date, a month of some year, or a year. Columns that the user has `given` are all kept."""
    numeric = [column for column in columns if column.kind in ("number", "empty")]
    dates = [column for column in columns if column.name not in words.LOADED and column.kind == "date"]
    split = {column: parts for column in numeric if (parts := _measure_and_date(column.name))}
    if len(split) < max(2, sum(column.kind == "number" for column in numeric) / 2 - 3):
        return None
    if any(len(c.levels) > 1 and (c is columns[0] or words.TIME.make_up(c.name)) for c in dates):
        return None  # Then 9 de Julio and 25 de Mayo are stations.
    timed = any(holds_dates(c) for c in columns if c not in split and c.name not in words.LOADED)
    measures: dict[str, dict[Column, str]] = {}
    for column, (measure, label) in split.items():
        if not measure or ((given or measure not in _OTHER) and (measure in _RIDERS or not timed)):
            measures.setdefault(folded(measure), {})[column] = label
    found = {column: label for each in measures.values() for column, label in each.items()}
    if len(set(found.values())) < 2:
        return None
    if all(label.isdecimal() and len(label) <= 6 for label in found.values()):
        # Station ids look like years and serial numbers too, but do not follow on.
        steps = np.abs(np.diff([int(label) for label in dict.fromkeys(found.values())]))
        if dates or (np.median(steps) not in (1, 7) and not all(m in _RIDERS for m in measures)):
            return None
    if not given and len(set(found.values())) < len(found):
        found = _riders_of(measures)
    refuse_yearless(found.values())
    grains = {column: day.grain for column, label in found.items() if (day := any_day(label))}
    usual = Counter(grains.values()).most_common(1)[0][0]  # Yearly totals may stand among the months.
    kept = [column for column in numeric if grains.get(column) == usual]
    months = (column for column in columns if usual == "Y" and column not in found and _holds_months(column))
    return Across("date", kept, [found[column] for column in kept], next(months, None))


def _holds_months(column: Column) -> bool:
    """Whether its cells are mostly months. Numbers could be routes, so they need the column's name."""
    texts = [
        text for text in dict.fromkeys(column.texts) if not (words.is_total(text) or text in words.TOTAL)
    ]
    months = [month for text in texts if (month := month_number(text))]
    if len(months) <= max(0.6 * len(texts), 1) or (texts[0].isdecimal() and column.name not in words.MONTH):
        return False
    _refuse_fiscal(months)
    return True


def _refuse_fiscal(months: Sequence[int]) -> None:
    """Under one year's name, months that run past December may start in that year or end in it."""
    if (steps := np.diff(months)).min() < 0 and (steps % 12 == 1).all():
        raise InputError(
            "Its months run past December, as in a fiscal year, so their calendar years are not known. Save "
            "it with the year in each month, as in Jul 2023."
        )


def _riders_of(measures: dict[str, dict[Column, str]]) -> dict[Column, str]:
    """Of several measures over the same dates, the one that is called just riders."""
    plain = [m for m in measures if not m or _PLAIN.make_up(m, words.COUNT, words.WHOLE)]
    if len(plain or measures) == 1:
        return measures[next(iter(plain or measures))]
    cause = f"It has columns of {quoted(measures)} for the same dates, and any may be the riders."
    raise ask(cause, "count", ([column.name for column in each] for each in measures.values()))


def parts_across(columns: Sequence[Column], keys: RowKeys, labelled: bool) -> Across | None:
    """One column an hour of the row's day, a day of its month, or a month of its year.

    Bare numbers could be stations' ids, so they count only where another column has `labelled` the stations.
    """
    numeric = [column for column in columns if column.kind in ("number", "empty")]
    bare = {column: int(match[1]) for column in numeric if (match := _BARE.fullmatch(column.name))}
    grain = keys.when and keys.when.grain
    if grain == "Y":
        months = {c: m for c in numeric if (m := month_number(c.name)) and (labelled or c not in bare)}
        if len(months) < 3:
            return None
        _refuse_fiscal(list(months.values()))
        return Across("month", list(months), list(months.values()))
    days = 28 <= len(bare) <= 31 and list(bare.values()) == list(range(1, len(bare) + 1))
    if days and (grain == "M" or (labelled and keys.is_monthly(least=1))):
        return Across("day", list(bare), list(bare.values()))
    clocks = {c: seconds for c in numeric if (seconds := _clock_label(c.name)) is not None}
    if len(clocks) < 2 and labelled:
        clocks = _numbered_clocks(numeric, bare)
    if len(clocks) < min(max(len(numeric) / 2, 2), 12) or grain == "h":
        return None
    clocks = _entries_only(clocks)
    if uneven_bands([column.name for column in clocks]):
        return Across("clock", list(clocks), [0] * len(clocks))
    wrap = wrap_point(list(clocks.values()))
    return Across("clock", list(clocks), [seconds + DAY * (seconds < wrap) for seconds in clocks.values()])


def _numbered_clocks(columns: Sequence[Column], bare: dict[Column, int]) -> dict[Column, int]:
    """Names such as 5, 6, 7 or 0500, 0515, 0530, if there are enough of them."""
    hours = list(bare.values())
    if len(hours) >= 12 and max(hours) <= 30 and all(step in (1, -23) for step in np.diff(hours)):
        by_end = hours == list(range(1, 25))
        return {column: (hour - by_end) * HOUR for column, hour in bare.items()}
    hhmm = [column for column in columns if re.fullmatch(r"[0-2]\d[0-5][05]", column.name)]
    return {c: int(c.name[:2]) * HOUR + int(c.name[2:]) * 60 for c in hhmm} if len(hhmm) >= 12 else {}


def refuse_weekdays(columns: Sequence[Column]) -> None:
    """Columns called Monday to Sunday would otherwise pass for stations."""
    if len(columns) <= 10 and sum(is_weekday(column.name) for column in columns) >= 5:
        raise InputError("The table has one column a day of the week. Save it with one row a date.")


def refuse_subtotals(across: Across, label: Column | None) -> None:
    """A pivot lists zones, their stations and their hours in one column, so its rows overlap."""
    if label is None:
        return
    clocks = sum(cell_kind(level) == "clock" for level in label.levels)
    rows = np.nan_to_num(np.transpose([column.values for column in across.columns]))
    rows = rows[[not words.is_total(str(text)) and str(text) not in words.TOTAL for text in label.cells]]
    running = np.r_[0, np.cumsum(rows.sum(axis=1))]
    parents = 0
    for i in np.flatnonzero(np.ptp(rows, axis=1) > 0)[:500]:
        end = int(np.searchsorted(running, 2 * running[i + 1] - running[i]))
        parents += end > i + 2 and np.array_equal(rows[i + 1 : end].sum(axis=0), rows[i])
    if parents >= 2 or 0 < clocks < len(label.levels) - 1:
        raise InputError(
            f"It is a pivot table with nested subtotal rows in {label.name!r}, which would be counted twice. "
            "Export the rows under the pivot, or keep the rows of one level only."
        )


def _measure_and_date(name: str) -> tuple[str, str] | None:
    """A column's name cut into its words and its date: `Total riders 2019`, or `X2019.01` as R writes it."""
    name = unmarked(re.sub(r"^[xX](?=\d)", "", name))
    if not re.search(r"\d", name) or clock_seconds(name) is not None:
        return None
    if any_day(name):
        return "", name
    if not (_YEAR.search(name) or name in words.RIDERS or MONTHS.keys() & folded(name).split()):
        return None
    tokens = list(re.finditer(r"\d+[年月日년월일]?|[^\W\d_]+", name))[:20]
    spans = [(first.start(), last.end()) for i, first in enumerate(tokens) for last in tokens[i:]]
    for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
        rest, label = f"{name[:start]} {name[end:]}".strip(" _-:"), name[start:end]
        # `Line 1 2019` is not of January, nor `Stop 40010` of a spreadsheet's day 40010.
        numbered = re.fullmatch(r"\d[ _]\d{4}|\d{4}[ _]\d|\d+ \d+|\d{5}", label)
        if not numbered and not re.search(r"\d", re.sub(r"\(.*", "", rest)) and any_day(label):
            return rest, label
    return None


def _clock_label(name: str) -> int | None:
    """The time of day in a column's name, beside words such as `boardings`."""
    if (seconds := clock_seconds(name)) is not None or not re.search(r"\d", name):
        return seconds
    rest = re.sub(r"[^\W\d_]{2,}", lambda word: "" if word[0] in _RIDERS else word[0], name)
    return clock_seconds(rest.strip(" _-:()"))


def _entries_only(clocks: dict[Column, int]) -> dict[Column, int]:
    if len(set(clocks.values())) == len(clocks):
        return clocks
    return {column: seconds for column, seconds in clocks.items() if column.name not in words.WAY_OUT}
