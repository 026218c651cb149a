"""Regular time grids on the local clock.

A step is named by a `freq`: a divisor of the day such as `10min`, `h` or `4h`, or `D`, `W`, `M`, `Q` or `Y`.
A period is labelled by its start. Weeks start on the weekday of the grid's first time.
"""

import re
from functools import cache

import numpy as np
import pandas as pd

from ridership.runtime.arrays import Floats
from ridership.runtime.errors import InputError

DAY = pd.Timedelta(days=1)
YEAR_DAYS = 365.25
YEAR_OF_WEEKS = 364 * DAY  # To the same weekday.
LEAST_DAYS = 14  # To tell the weekdays apart, each must be seen twice.
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# Spelled out, since strftime follows the machine's language.
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
_NOUNS = {"h": "hour", "D": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}


def parse_freq(text: str) -> str:
    """The canonical spelling of a step: `60min` is `h`, and `d` is `D`."""
    spelled = str(text).strip()
    if (letter := spelled.upper().removeprefix("1")) in ("D", "W", *_MONTHS_IN):
        return letter
    if match := re.fullmatch(r"(\d{0,4})\s*(min|h)", spelled.lower()):
        minutes = int(match[1] or 1) * (60 if match[2] == "h" else 1)
        if minutes and 1440 % minutes == 0:
            if minutes % 60:
                return f"{minutes}min"
            return {60: "h", 1440: "D"}.get(minutes, f"{minutes // 60}h")
    steps = "10min", "15min", "h", "D", "W", "M"
    raise InputError(
        f"{text!r} is not a step. Give --freq one of {', '.join(steps)}.", option="freq", choices=steps
    )


@cache
def step_length(freq: str) -> pd.Timedelta:
    """The length of a step; the average length for months, quarters and years."""
    if freq in _MONTHS_IN:
        return DAY * (YEAR_DAYS * _MONTHS_IN[freq] / 12)
    return pd.Timedelta({"h": "1h", "D": "1D", "W": "7D"}.get(freq, str(freq)))


@cache
def step_days(freq: str) -> float:
    """The length of a step in days."""
    return step_length(freq) / DAY


def steps_per_day(freq: str) -> int:
    """How many steps make a day: 1 for daily and coarser steps."""
    return steps_in(1, freq)


def steps_in(days: float, freq: str) -> int:
    """The nearest number of steps to some days, and at least one."""
    return max(round(days / step_days(freq)), 1)


def week(freq: str) -> int:
    """The steps in a week; one of any longer step."""
    return steps_in(7, freq)


def four_weeks(freq: str) -> int:
    """The same for four weeks."""
    return steps_in(28, freq)


def year(freq: str) -> int:
    """The same for a year."""
    return steps_in(YEAR_DAYS, freq)


def step_noun(freq: str) -> str:
    """`day`, `hour`, `15min step`: a step's name in a sentence."""
    return _NOUNS.get(freq, f"{freq} step")


def offset(freq: str) -> pd.DateOffset | pd.Timedelta:
    """What to add to the start of a period to get the start of the next."""
    return pd.DateOffset(months=_MONTHS_IN[freq]) if freq in _MONTHS_IN else step_length(freq)


def time_grid(start: pd.Timestamp, periods: int, freq: str) -> pd.DatetimeIndex:
    """The starts of `periods` consecutive periods."""
    return pd.date_range(start, periods=periods, freq=offset(freq), unit="us", name="time")


def period_edges(times: pd.DatetimeIndex, freq: str) -> pd.DatetimeIndex:
    """The starts of a grid's periods, then the end of the last."""
    return times.insert(len(times), times[-1] + offset(freq)).as_unit("us").rename("time")


def period_days(times: pd.DatetimeIndex, freq: str) -> Floats:
    """The length of each period in days."""
    return np.asarray(np.diff(period_edges(times, freq).to_numpy()) / np.timedelta64(1, "D"))


def dates_of(times: pd.DatetimeIndex, freq: str) -> pd.DatetimeIndex:
    """Every date that a grid touches."""
    last = times[-1] + offset(freq) - pd.Timedelta(seconds=1)
    return pd.date_range(times[0].normalize(), last.normalize(), unit="us")


def following(times: pd.DatetimeIndex, freq: str, periods: int) -> pd.DatetimeIndex:
    """The next `periods` times after a grid."""
    return time_grid(times[-1], periods + 1, freq)[1:]


def period_start(times: pd.DatetimeIndex, freq: str) -> pd.DatetimeIndex:
    """The start of the calendar period that holds each time; weeks start on Monday."""
    if freq in _MONTHS_IN:
        months = times.to_numpy().astype("datetime64[M]").astype(np.int64)
        first = (months - months % _MONTHS_IN[freq]).astype("datetime64[M]")
        return pd.DatetimeIndex(first.astype("datetime64[us]"))
    if freq == "W":
        return times.normalize() - pd.to_timedelta(times.day_of_week, unit="D")
    return times.floor(step_length(freq))


def format_time(time: pd.Timestamp, freq: str) -> str:
    """ISO date, with the clock for steps under a day."""
    return f"{time:%Y-%m-%d %H:%M}" if steps_per_day(freq) > 1 else f"{time:%Y-%m-%d}"
