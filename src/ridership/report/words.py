"""Numbers, dates and lists in the current language. We round, to what an estimate can bear; Babel writes."""

import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import pandas as pd
from babel import dates, lists, numbers, units

from ridership.data import grid
from ridership.report.language import cached_by_language, current
from ridership.report.sortable import bare, keeps_value

UNKNOWN = "–"
_LONGEST_NAME = 60
_FLOATS = float, np.floating
_UNITS = {"D": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}


def pgettext(context: str, pattern: str, **texts: str) -> str:
    """A way of writing a value that Babel has no pattern for."""
    return current().translations.pgettext(context, pattern).format(**texts)


def known(*values: Any) -> bool:
    """Whether none is missing or infinite."""
    for value in values:  # noqa: SIM110 - a page asks this of every number, and a generator is slower.
        if not (math.isfinite(value) if isinstance(value, _FLOATS) else not pd.isna(value)):
            return False
    return True


def is_clear(lower: float, upper: float, nothing: float = 1.0) -> bool:
    """Whether an interval is known and leaves out the value that means no change."""
    return known(lower, upper) and not lower <= nothing <= upper


@cached_by_language
def _written(write: Callable[..., str], rounded: float, **options: Any) -> str:
    return write(rounded + 0, locale=current().locale, **options).replace("-", "−")  # −0.0 + 0 has no sign.


@keeps_value
def exact(value: float, grouped: bool = True) -> str:
    """`6,211,483`, `0.25`: every digit."""
    return _written(numbers.format_decimal, value, decimal_quantization=False, group_separator=grouped)


@keeps_value
def whole(value: float) -> str:
    """`6,211,483`: counted riders are given in full, to be checked against the agency's own."""
    return exact(round(value)) if known(value) else UNKNOWN


@keeps_value
def number(value: float, digits: int = 3, grouped: bool = True) -> str:
    """`84,300`, `0.0125`, `1.5E−9`: a number to a few significant digits."""
    if not known(value):
        return UNKNOWN
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-4 <= abs(rounded) < 1e15:
        return exact(rounded, grouped)
    return _written(numbers.format_scientific, rounded, decimal_quantization=False)


@keeps_value
def riders(value: float) -> str:
    """`0.4`, `312`, `84,300`, `1.24 million`."""
    if not known(value):
        return UNKNOWN
    return _riders(float(f"{round(float(value), 1 if abs(value) < 10 else 0):.3g}"))


@cached_by_language
def _riders(rounded: float) -> str:
    if abs(rounded) < 1e6:
        return exact(rounded)
    return _written(numbers.format_compact_decimal, rounded, format_type="long", fraction_digits=2)


@keeps_value
def signed(value: float, write: Callable[[float], str] = riders) -> str:
    """`+84,300`, `−1.24 million`. What rounds to zero has no sign."""
    text = bare(write)(value)
    return f"+{text}" if text != UNKNOWN and value > 0 and text != _zero(write) else text


@cached_by_language
def _zero(write: Callable[[float], str]) -> str:
    return write(0.0)


@cached_by_language
def points(rounded: float, decimal: bool = False) -> str:
    """`97.5%` for 97.5. With `decimal`, `12.0%` for 12."""
    pattern = current().locale.percent_formats[None].pattern.replace("0", "0.0" if decimal else "0")
    share = Decimal(f"{rounded + 0:.12g}") / 100
    return numbers.format_percent(share, pattern, current().locale, False).replace("-", "−")


@keeps_value
def percent(share: float) -> str:
    """`84%`; with a decimal near 0 and just under 100, where a whole number would say none or all."""
    if not known(share):
        return UNKNOWN
    size = abs(100 * share)
    return points(round(100 * float(share), 2 if size < 0.05 else 1 if size < 9.95 or 99 < size < 100 else 0))


@keeps_value
def change(ratio: float) -> str:
    """`−84%`, `+12%`, `×8.3`: a ratio as a change."""
    if not known(ratio):
        return UNKNOWN
    if ratio >= 3:
        return f"×{number(ratio, 2)}"
    return bare(signed)(ratio - 1 if abs(ratio - 1) >= 0.0005 else 0.0, percent)


@keeps_value
def counted_change(share: float) -> str:
    """`+12.4%`: a counted change, to the decimal that agencies report."""
    return bare(signed)(share, counted_size) if known(share) else UNKNOWN


def counted_size(share: float) -> str:
    """`12.4%`."""
    return points(round(100 * share, 1), True)


def up_or_down(share: float) -> str:
    """`up 12.4%`, `down 3.0%`, `unchanged`: a counted change of ridership, within a sentence."""
    if (size := counted_size(abs(share))) == counted_size(0):
        return pgettext("ridership was", "unchanged")
    if share > 0:
        return pgettext("ridership was", "up {size}", size=size)
    return pgettext("ridership was", "down {size}", size=size)


@keeps_value
def between(lower: Any, upper: Any, write: Callable[[Any], str]) -> str:
    """`1.1 to 1.4 million`; empty if an end is unknown or both read the same."""
    if not known(lower, upper) or (first := bare(write)(lower)) == (last := bare(write)(upper)):
        return ""
    if (word := last.rpartition(" ")[2]).isalpha():
        first = first.removesuffix(f" {word}")
    return pgettext("range", "{first} to {last}", first=first, last=last)


def _skeleton(freq: str, short: bool) -> str:
    """CLDR's name for a layout of dates. A range of days has short months in most languages."""
    month = "yMMM" if short else "yMMMM"
    return {"Y": "y", "Q": month, "M": month}.get(freq, "yMMMd")


@cached_by_language
@keeps_value
def date(time: Any, freq: str = "D", short: bool = False, weekday: bool = False) -> str:
    """`14 March 2020`, as precise as the step. A day may have its `weekday`."""
    if not known(time):
        return UNKNOWN
    stamp, locale = pd.Timestamp(time).to_pydatetime(warn=False), current().locale
    if freq in ("M", "Q", "Y"):
        return dates.format_skeleton(_skeleton(freq, short), stamp, locale=locale)
    if short:
        day = dates.format_skeleton("yMMMEd" if weekday else "yMMMd", stamp, locale=locale)
    else:
        day = dates.format_date(stamp, "full" if weekday else "long", locale)
    return day if freq in _UNITS else f"{day}, {stamp:%H:%M}"


@cached_by_language
@keeps_value
def span(start: Any, end: Any, freq: str = "D", short: bool = False) -> str:
    """`13–16 Mar 2020`, `March – May 2020`: two dates, without what the second repeats."""
    if date(start, freq) == date(end, freq):
        return date(start, freq, short)
    if freq not in _UNITS:
        return between(start, end, lambda time: date(time, freq, True))
    ends = pd.Timestamp(start).date(), pd.Timestamp(end).date()
    return dates.format_interval(*ends, _skeleton(freq, short), locale=current().locale)


def date_range(lower: Any, upper: Any, freq: str = "D") -> str:
    """The interval of a date, in short; empty if it is unknown or one step."""
    wide = known(lower, upper) and date(lower, freq) != date(upper, freq)
    return span(lower, upper, freq, short=True) if wide else ""


@keeps_value
def covered(start: Any, end: Any, freq: str) -> str:
    """The days from one step to another, the last included; with the clock if they are no whole days."""
    first, stop = pd.Timestamp(start), pd.Timestamp(end) + grid.offset(freq)
    if (first, stop) != (first.normalize(), stop.normalize()):
        return span(first, stop, freq)
    return days(first, stop - grid.DAY)


def _whole_step(start: Any, end: Any) -> str:
    """The longest of days, months and years of which some inclusive days are a whole number."""
    first, last = pd.Timestamp(start), pd.Timestamp(end)
    if not (first.is_month_start and last.is_month_end):
        return "D"
    return "Y" if first.is_year_start and last.is_year_end else "M"


@keeps_value
def days(start: Any, end: Any, short: bool = False) -> str:
    """`2019`, `March – May 2020`, `3–9 May 2020`: inclusive days, as months or years if whole."""
    return span(start, end, _whole_step(start, end), short)


def during(start: Any, end: Any) -> str:
    """`on 3 May 2020`, `in March 2020`, `during 3–9 May 2020`: inclusive days, with their preposition."""
    if date(start) == date(end):
        return when(start)
    if _whole_step(start, end) == "D":
        return pgettext("date", "during {days}", days=days(start, end))
    return pgettext("date", "in {month_or_year}", month_or_year=days(start, end))


def when(time: Any, freq: str = "D") -> str:
    """`on 14 March 2020`, `in the week of 9 March 2020`, `in March 2020`: a step, with its preposition."""
    if freq == "W":
        return pgettext("date", "in the week of {day}", day=date(time))
    if freq in ("M", "Q", "Y"):
        return during(time, pd.Timestamp(time) + grid.offset(freq) - grid.DAY)
    return pgettext("date", "on {day}", day=date(time, freq))


def around(time: Any, freq: str = "D") -> str:
    """`around 14 March 2020`; for a step over a week, `in March 2020`."""
    return pgettext("date", "around {day}", day=date(time)) if freq in ("D", "W") else when(time, freq)


def months(width: Literal["abbreviated", "wide"] = "abbreviated") -> list[str]:
    """Their names, January first."""
    return [dates.get_month_names(width, "stand-alone", current().locale)[month] for month in range(1, 13)]


def weekdays(width: Literal["short", "abbreviated", "wide"] = "abbreviated") -> list[str]:
    """Their names, Monday first."""
    return [dates.get_day_names(width, "stand-alone", current().locale)[day] for day in range(7)]


def by_day(freq: str) -> str:
    """The step, but no finer than a day."""
    return freq if freq in _UNITS else "D"


def step_name(freq: str) -> str:
    """`day`, `15 minutes`. It follows `per` or `by`, so that no word has to agree with it."""
    names = {
        "h": pgettext("step", "hour"),
        "D": pgettext("step", "day"),
        "W": pgettext("step", "week"),
        "M": pgettext("step", "month"),
        "Q": pgettext("step", "quarter"),
        "Y": pgettext("step", "year"),
    }
    return names.get(freq) or duration(1, freq)


def duration(steps: int, freq: str) -> str:
    """`28 days`, `24 hours`, `90 minutes`: how long some steps last."""
    count, unit = int(steps), _UNITS.get(freq)
    if unit is None:
        count, unit = round(steps * grid.step_days(freq) * 1440), "minute"
        if count % 1440 == 0 and count > 1440:
            count, unit = count // 1440, "day"
        elif count % 60 == 0:
            count, unit = count // 60, "hour"
    return units.format_unit(count, f"duration-{unit}", locale=current().locale)


@cached_by_language
def unit_forms() -> dict[str, str]:
    """The forms of the noun for a station, by the field under which any template may use each."""
    pgettext = current().translations.pgettext
    # Translators: add any field that the language needs, as in "; {the_unit}=la gare; {e}=e". Every
    # template may then use it, and with a capital too: {The_unit}. Give all seven nouns the same fields.
    nouns = {
        "station": pgettext("unit", "{unit}=station; {units}=stations; {a_unit}=a station"),
        "stop": pgettext("unit", "{unit}=stop; {units}=stops; {a_unit}=a stop"),
        "route": pgettext("unit", "{unit}=route; {units}=routes; {a_unit}=a route"),
        "line": pgettext("unit", "{unit}=line; {units}=lines; {a_unit}=a line"),
        "mode": pgettext("unit", "{unit}=mode; {units}=modes; {a_unit}=a mode"),
        "agency": pgettext("unit", "{unit}=agency; {units}=agencies; {a_unit}=an agency"),
        "counter": pgettext("unit", "{unit}=counter; {units}=counters; {a_unit}=a counter"),
    }
    forms = dict(re.findall(r"\{(\w+)\}=([^;]*)", nouns[current().unit]))
    return forms | {capitalised(name): capitalised(form) for name, form in forms.items()}


@keeps_value
def stations(count: int) -> str:
    """`12 stations`."""
    pattern = current().translations.ngettext("{count} {unit}", "{count} {units}", int(count))
    return pattern.format(count=exact(count), **unit_forms())


def group(cluster: int) -> str:
    """`Group 2`."""
    return pgettext("name", "Group {number}", number=exact(cluster))


def listed(items: Iterable[str], most: int | None = None) -> str:
    """`a, b and c`; past the `most`, `a, b and 4 more`."""
    texts = list(items)
    if most and len(texts) > most:
        texts[most:] = [pgettext("end of a list", "{count} more", count=exact(len(texts) - most))]
    return lists.format_list(texts, locale=current().locale)


def shortened(name: str, most: int = _LONGEST_NAME) -> str:
    """A user's text on one line, cut to a length."""
    line = " ".join(str(name).split())
    return line if len(line) <= most else f"{line[: most - 1]}…"


def event(name: str) -> str:
    """A holiday's name in the current language, or a user's own name for an event, on one line."""
    return shortened(current().holidays.get(name, name))


def quoted(name: str) -> str:
    """A user's name for something, set apart from our sentence."""
    return pgettext("quotation", "“{name}”", name=event(name))


def capitalised(text: str) -> str:
    """Text with a capital, and the rest as it is."""
    return text[:1].upper() + text[1:]
