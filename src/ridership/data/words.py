"""Numbers and dates as a reader says them, rounded to what an estimate can bear."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.runtime.messages import plural

UNKNOWN = "–"
MONTHS = grid.MONTHS
_LONGEST_NAME = 60
_FLOATS = float, np.floating


def known(*values: Any) -> bool:
    """Whether none is missing or infinite."""
    for value in values:  # noqa: SIM110 - a page asks this of every number, and a generator is slower.
        if not (math.isfinite(value) if isinstance(value, _FLOATS) else not pd.isna(value)):
            return False
    return True


@lru_cache(maxsize=1 << 14)  # A page of many stops says the same rounded numbers again and again.
def number(value: float, digits: int = 3) -> str:
    """`84,300`, `0.0125`, `1.5e-09`: a number to a few significant digits."""
    if not known(value):
        return UNKNOWN
    rounded = float(f"{value:.{digits}g}") + 0.0
    plain = rounded == 0 or 1e-4 <= abs(rounded) < 1e15
    text = f"{rounded:,.15g}" if plain else f"{rounded:.{digits}g}"
    return "−" + text[1:] if rounded < 0 else text


def riders(value: float) -> str:
    """`312`, `84,300`, `1.24 million`."""
    if not known(value):
        return UNKNOWN
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size * 0.9995:
            return f"{number(value / size)} {word}"
    return number(round(value, 1 if abs(value) < 10 else 0))


def signed(value: float) -> str:
    """`+84,300`, `−1.24 million`."""
    text = riders(value)
    return f"+{text}" if known(value) and value > 0 and text != "0" else text


def percent(share: float) -> str:
    """`84%`; with a decimal near 0 and just under 100, where a whole number would say none or all."""
    if not known(share):
        return UNKNOWN
    points = 100 * share
    if 0 < abs(points) < 0.05:
        return f"{number(points, 1)}%" if abs(points) >= 0.005 else "0%"
    fine = abs(points) < 9.95 or 99 < abs(points) < 100
    return f"{number(round(points, 1 if fine else 0), 6)}%"


def change(ratio: float) -> str:
    """`−84%`, `+12%`, `×8.3`: a ratio as a change."""
    if not known(ratio):
        return UNKNOWN
    if ratio >= 3:
        return f"×{number(ratio, 2)}"
    text = percent(ratio - 1) if abs(ratio - 1) >= 0.0005 else "0%"
    return f"+{text}" if ratio > 1 and text != "0%" else text


def between(lower: Any, upper: Any, spell: Callable[[Any], str]) -> str:
    """`1.1 to 1.4 million`; empty if an end is unknown or both read the same."""
    if not known(lower, upper) or (first := spell(lower)) == (last := spell(upper)):
        return ""
    for word in (" million", " billion"):
        if last.endswith(word):
            first = first.removesuffix(word)
    return f"{first} to {last}"


def bracket(text: str) -> str:
    """` (text)`, or nothing."""
    return f" ({text})" if text else ""


def is_clear(lower: float, upper: float, nothing: float = 1.0) -> bool:
    """Whether an interval is known and leaves out the value that means no change."""
    return known(lower, upper) and not lower <= nothing <= upper


def compared(ratio: float, lower: float, upper: float, reference: str) -> str:
    """`84% below REFERENCE (83% to 85%)`. It names no direction that the interval leaves open."""
    if known(lower, upper) and not is_clear(lower, upper):
        return f"not clearly different from {reference}{bracket(between(lower, upper, change))}"
    if ratio >= 3:
        times = between(lower, upper, lambda end: number(end, 2))
        return f"{number(ratio, 2)} times {reference}{bracket(times)}"
    side, ends = ("below", (upper, lower)) if ratio < 1 else ("above", (lower, upper))
    sizes = between(*ends, lambda end: percent(abs(end - 1)))
    return f"{percent(abs(ratio - 1))} {side} {reference}{bracket(sizes)}"


def against(ratio: float, reference: str) -> str:
    """`84% below REFERENCE`, `3.1 times REFERENCE`, `level with REFERENCE`."""
    if ratio >= 3:
        return f"{number(ratio, 2)} times {reference}"
    return (
        f"level with {reference}"
        if abs(ratio - 1) < 0.0005
        else f"{percent(abs(ratio - 1))} {'below' if ratio < 1 else 'above'} {reference}"
    )


def moved(ratio: float) -> str:
    """`fell by 84%`, `rose 8.3-fold`."""
    size = f"{number(ratio, 2)}-fold" if ratio >= 3 else f"by {percent(abs(ratio - 1))}"
    return f"{'fell' if ratio < 1 else 'rose'} {size}"


def days(start: Any, end: Any, short: bool = False) -> str:
    """`2019`, `March to May 2020`, `3 to 9 May 2020`: inclusive days, as months or years if whole."""
    start, end = pd.Timestamp(start), pd.Timestamp(end)
    if start.day > 1 or not end.is_month_end:
        return span(start, end, "D", short)
    return span(start, end, "Y" if (start.month, end.month) == (1, 12) else "M", short)


def during(start: Any, end: Any) -> str:
    """`in March 2020`, `on 3 May 2020`, `from 3 to 9 May 2020`."""
    text = days(start, end)
    return f"{'from' if ' to ' in text else 'on' if start == end else 'in'} {text}"


def date(time: Any, freq: str = "D", short: bool = False) -> str:
    """`14 March 2020`, as precise as the step. Month names do not follow the machine's language."""
    if not known(time):
        return UNKNOWN
    stamp = time if isinstance(time, pd.Timestamp) else pd.Timestamp(time)
    month = f"{MONTHS[stamp.month - 1][: 3 if short else None]} {stamp.year}"
    if freq in ("M", "Q", "Y"):
        return str(stamp.year) if freq == "Y" else month
    clock = "" if freq in ("D", "W") else f", {stamp:%H:%M}"
    return f"{stamp.day} {month}{clock}"


def span(start: Any, end: Any, freq: str = "D", short: bool = False) -> str:
    """`13 to 16 March 2020`: two dates, without what the second repeats."""
    first, last = date(start, freq, short), date(end, freq, short)
    if first == last:
        return first
    if "," in last:
        day = first.partition(",")[0]
        return f"{first} to {last.removeprefix(f'{day}, ')}"
    words = first.split()
    for word in reversed(last.split()):
        if len(words) == 1 or words[-1] != word:
            break
        words.pop()
    return f"{' '.join(words)} to {last}"


def date_range(lower: Any, upper: Any, freq: str = "D", short: bool = False) -> str:
    """The interval of a date; empty if it is unknown or one step."""
    if not known(lower, upper) or date(lower, freq) == date(upper, freq):
        return ""
    return span(lower, upper, freq, short)


def when(time: Any, freq: str) -> str:
    """`on 14 March 2020`, `in the week of 9 March 2020`, `in March 2020`."""
    lead = {"W": "in the week of", "M": "in", "Q": "in the quarter from", "Y": "in"}.get(freq, "on")
    return f"{lead} {date(time, freq)}"


def by_day(freq: str) -> str:
    """The step, but no finer than a day."""
    return "D" if grid.steps_per_day(freq) > 1 else freq


def step_name(freq: str) -> str:
    """`day`, `15 minutes`, `4 hours`."""
    if freq[0].isdigit():
        return freq.replace("min", " minutes").replace("h", " hours")
    return grid.step_noun(freq)


def duration(steps: int, freq: str) -> str:
    """`28 days`, `90 minutes`: how long some steps last."""
    if grid.steps_per_day(freq) == 1:
        return plural(steps, grid.step_noun(freq))
    minutes = round(steps * grid.step_days(freq) * 1440)
    for size, noun in ((1440, "day"), (60, "hour")):
        if minutes % size == 0 and minutes != 1440 * (noun == "day"):
            return plural(minutes // size, noun)
    return plural(minutes, "minute")


def joined(items: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def shortened(name: str, most: int = _LONGEST_NAME) -> str:
    """A user's text on one line, cut to a length."""
    line = " ".join(str(name).split())
    return line if len(line) <= most else f"{line[: most - 1]}…"


def quoted(name: str) -> str:
    """A user's name for something, set apart from our sentence."""
    return f"“{shortened(name)}”"


def sentence(text: str) -> str:
    """Text with a capital and a full stop."""
    return text[:1].upper() + text[1:] + ("" if text.endswith(".") or not text else ".")
