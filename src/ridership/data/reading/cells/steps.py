"""The step that a file's times keep to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.data.reading.log import Log
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.values.clocks import DAY, HOUR
from ridership.data.reading.values.stamps import time_text
from ridership.runtime.arrays import Bools, Ints
from ridership.runtime.errors import InputError

MAX_CELLS = 200_000_000
_PLAUSIBLE = np.array(["1800-01-01", "2200-01-01"], "datetime64[s]").astype(np.int64)
# Zones whose clock changes cover those of most networks, for files that give neither zone nor offsets.
_ZONES = (
    "America/New_York America/Mexico_City America/Santiago America/Sao_Paulo Europe/London Europe/Paris "
    "Europe/Athens Asia/Jerusalem Australia/Sydney Pacific/Auckland"
)


@dataclass(frozen=True)
class Step:
    """A `freq`, and whether enough times follow each other by it to be sure."""

    freq: str
    sure: bool = True

    def starts(self, times: Ints) -> Ints:
        """The start of each time's period: months may be dated by their last day, and days by any hour."""
        if self.freq in ("M", "Q", "Y"):
            dates = times.astype("datetime64[s]")
            months = dates.astype("datetime64[M]")
            if ((dates.astype("datetime64[D]") + 1) == months + 1).all():
                months = months - {"M": 0, "Q": 2, "Y": 11}[self.freq]
            return months.astype("datetime64[s]").astype(np.int64)
        length = min(seconds_in(self.freq), DAY)
        return times // length * length if length == DAY or (times % 60).any() else times


def seconds_in(freq: str) -> int:
    """The length of a step."""
    return int(grid.step_length(freq).total_seconds())


def freq_of(seconds: int) -> str:
    """The step of a length of a day or less."""
    return grid.parse_freq(f"{seconds // 60}min")


def as_index(times: Ints) -> pd.DatetimeIndex:
    """Seconds as times."""
    return pd.DatetimeIndex(times.astype("datetime64[s]").astype("datetime64[us]"), name="time")


def as_seconds(times: pd.DatetimeIndex) -> Ints:
    """Times as seconds."""
    return times.to_numpy().astype("datetime64[s]").astype(np.int64)


def infer_step(times: Ints, grain: str) -> Step | None:
    """The step of distinct, sorted times; None if they keep to none. `grain` is what their text names."""
    gaps = np.diff(times)
    if not len(gaps):
        return Step(
            grain.replace("h", "D") if not times[0] % DAY else "h" if not times[0] % HOUR else "1min",
            sure=False,
        )
    # Days may all be stamped with one time of day, give or take a clock change.
    if gaps.min() >= DAY - HOUR and np.ptp(times % DAY) <= HOUR:
        freq = _calendar_step(times // DAY, grain)
    else:
        length = int(np.gcd.reduce(np.r_[gaps, DAY]))
        if length % 60:
            return None
        freq = freq_of(length)
    return Step(freq, len(times) >= 4 and bool(np.median(gaps) < 1.2 * seconds_in(freq)))


def _calendar_step(days: Ints, grain: str) -> str:
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    same_day = np.ptp((dates - months).astype(int)) == 0 and (len(days) > 2 or dates[0] == months[0])
    if same_day or (dates + 1 == months + 1).all():
        apart = np.gcd.reduce(np.diff(months).astype(int))
        return "M" if apart % 3 or (grain == "M" and len(days) < 4) else "Q" if apart % 12 else "Y"
    return "D" if (np.diff(days) % 7).any() else "W"


def refuse_strays(times: Ints, step: Step | None) -> None:
    """One time off an otherwise regular grid would make the step far finer than it is."""
    gaps, counts = np.unique(np.diff(times), return_counts=True)
    usual = int(gaps[counts.argmax()]) if len(times) >= 10 else 0
    if usual < max(2 * seconds_in(step.freq) if step else 0, 300):
        return
    dates = times.astype("datetime64[s]")
    phases = (
        (dates - dates.astype("datetime64[M]")).astype(int)
        if 28 * DAY <= usual <= 31 * DAY
        else times % usual
    )
    values, counts = np.unique(phases, return_counts=True)
    if 0.9 * len(times) <= counts.max() < len(times):
        stray = times[phases != values[counts.argmax()]][0]
        raise InputError(
            f"The time {time_text(stray)} is off the regular step of the others. "
            "Correct it, or leave it out with --where, --from or --to."
        )


def warn_of_coarser_run(times: Ints, freq: str, log: Log) -> None:
    """Weekly sums in the early years of a daily file would pass for very busy days."""
    gaps = np.diff(times)
    sparse = (gaps >= 2 * seconds_in(freq)) & (np.abs(gaps - np.r_[gaps[1:], 0]) <= 0.11 * gaps)
    run = np.flatnonzero(np.convolve(sparse, np.ones(6), "valid") == 6) if len(gaps) > 6 else gaps[:0]
    if len(run):
        log.warn(
            f"From {time_text(times[run[0]])} the counts come less often than every {grid.step_noun(freq)}. "
            "If they are sums over longer periods, leave them out with --from or --to."
        )


def refuse_outliers(times: Ints, options: ReadOptions) -> None:
    """A mistyped year. Where the user has bounded the span, only impossible years are refused."""
    wild = (times < _PLAUSIBLE[0]) | (times >= _PLAUSIBLE[1])
    if not wild.any() and len(times) >= 5:
        cut = int(np.diff(times).argmax()) + 1
        late = cut > len(times) / 2
        few, rest = (times[cut:], times[:cut]) if late else (times[:cut], times[cut:])
        lonely = len(np.unique(few // DAY)) <= 2 and len(few) <= len(times) / 5
        if (
            lonely
            and (options.stop if late else options.start) is None
            and times[cut] - times[cut - 1] > max(np.ptp(rest), 3 * 366 * DAY)
        ):
            wild = np.isin(times, few)
    if wild.any():
        odd, rest = times[wild][0], times[~wild]
        span = f", which run from {time_text(rest[0])} to {time_text(rest[-1])}" if len(rest) else ""
        flag = "--to" if odd > (rest[-1] if len(rest) else 0) else "--from"
        raise InputError(
            f"The date {time_text(odd)} is far from the others{span}. "
            f"Correct it, or leave it out with {flag}."
        )


def periods_between(first: int, last: int, freq: str, stations: int) -> pd.DatetimeIndex:
    """The grid from one period to another, unless its cells would be past the limit."""
    periods = round((last - first) / seconds_in(freq)) + 1
    if periods * max(stations, 10) > MAX_CELLS:
        raise InputError(
            f"{stations:,} stations by {periods:,} {grid.step_noun(freq)}s, from {time_text(first)} to "
            f"{time_text(last)}, is past the limit of {MAX_CELLS:,} cells (and {MAX_CELLS // 10:,} times). "
            "Narrow it with --from, --to, --select or a coarser --freq."
        )
    return grid.time_grid(as_index(np.array([first]))[0], periods, freq)


def at_clock_change(times: Ints, timezone: str | None, skipped: bool) -> Bools:
    """Which local times the clocks skip in spring or, if not `skipped`, pass twice in autumn."""
    found = np.zeros(len(times), bool)
    night = np.flatnonzero((times + HOUR) % DAY < 5 * HOUR)
    index = as_index(times[night])
    for zone in [timezone] if timezone else _ZONES.split() if len(night) else []:
        if skipped:
            local = index.tz_localize(zone, ambiguous=np.ones(len(index), bool), nonexistent="NaT")
        else:
            local = index.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward")
        found[night] |= local.isna()
    return found
