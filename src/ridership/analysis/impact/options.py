"""The change to measure: where and when, as the user gave it and on a network's stations and periods."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from typing import Any, cast

import numpy as np
import pandas as pd

from ridership.analysis.controls import attribute_values
from ridership.data import grid
from ridership.data.reading.side.common import panel_matcher
from ridership.models.synthetic_control.window import LEAST_BLOCKS
from ridership.network.events import covered_shares
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.errors import InputError, NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import listed, warn

_EVERY_STATION = ("all", "network")


@dataclass(frozen=True, kw_only=True)
class ImpactOptions:
    """The arguments of `ridership.impact`, with `since` and `until` as inclusive ISO days."""

    at: list[str]
    since: str | None
    until: str | None
    controls: list[str]

    @classmethod
    def checked(
        cls, at: object, since: object, until: object, controls: object, staged: bool
    ) -> "ImpactOptions":
        """The options, or the reason why no counts could suit them. `staged` is for a file of changes."""
        if staged and all(value is None for value in (since, until, *_texts(at))):
            return cls(at=[], since=None, until=None, controls=_texts(controls))
        if staged:
            raise InputError(
                "--changes takes the place of --at, --since and --until. Give it or them.", option="changes"
            )
        if at is None or since is None:
            raise InputError(
                "Say what changed and when: give --at and --since, or --changes for a change in stages.",
                option="at" if at is None else "since",
            )
        first = f"{_period(since, 'since').start_time:%Y-%m-%d}"
        last = None if until is None else f"{_period(until, 'until').end_time:%Y-%m-%d}"
        if last is not None and last < first:
            raise InputError(
                f"--until is {last}, before --since, {first}. Give the change's last day.", option="until"
            )
        if not (stations := _texts(at)):
            raise InputError('--at names no station. Give an id, a name, COL=VALUE or "all".', option="at")
        return cls(at=stations, since=first, until=last, controls=_texts(controls))


@dataclass(frozen=True, eq=False)
class Treatment:
    """A change, or one stage of it, on a network of N stations and T periods.

    Attributes:
        treated: Shape (N,).
        shares: The share of each period that it covers, shape (T,).
        during: The periods that are measured, shape (T,).
        start: The first day of those.
        end: Their last day.
        ongoing: Whether it lasts to the end of the counts.
    """

    treated: Bools
    shares: Floats
    during: Bools
    start: pd.Timestamp
    end: pd.Timestamp
    ongoing: bool

    @property
    def first(self) -> int:
        """The first period that is measured."""
        return int(self.during.argmax())


def locate(network: PreparedNetwork, options: ImpactOptions, changes: pd.DataFrame | None) -> list[Treatment]:
    """The stages of the change on a daily or coarser network, in order: the stations that share dates."""
    if changes is not None:
        return [
            _stage(network, np.isin(network.panel.stations, rows.index), start, stop, "short_past_of_stage")
            for (start, stop), rows in cast(Any, changes.groupby(["start", "stop"]))
        ]
    treated, since = select(network, options.at, "at"), pd.Timestamp(str(options.since))
    edges = grid.period_edges(network.panel.times, network.panel.freq)
    span = f"{edges[0]:%Y-%m-%d} to {edges[-1] - grid.DAY:%Y-%m-%d}"
    if not edges[0] <= since < edges[-1]:
        raise InputError(
            f"--since is {options.since}, outside the counts. Give a date from {span}.", option="since"
        )
    if options.until and options.until >= f"{edges[-1]:%Y-%m-%d}":
        warn(Message("until_after_counts", until=options.until, last=edges[-1] - grid.DAY))
    stop = pd.Timestamp(min(options.until or "9", f"{edges[-1] - grid.DAY:%Y-%m-%d}")) + grid.DAY
    return [_stage(network, treated, since, stop, "short_past")]


def _stage(
    network: PreparedNetwork, treated: Bools, since: pd.Timestamp, stop: pd.Timestamp, if_short: str
) -> Treatment:
    times, freq = network.panel.times, network.panel.freq
    edges = grid.period_edges(times, freq)
    shares = covered_shares(pd.DataFrame({"start": [since], "stop": [stop]}), times, freq)
    if (past := int((shares > 0).argmax())) < (needed := LEAST_BLOCKS * grid.week(freq)):
        raise NotEnoughData(Message(if_short, past=(past, freq), needed=(needed, freq), start=since))
    during = shares == 1
    if not during.any():
        during = shares > 0
        warn(Message("change_within_a_step", freq=freq))
    elif (partial := times[(shares > 0) & ~during]).size:
        warn(Message("partly_changed", count=len(partial), starts=partial))
    if since - edges[0] < pd.Timedelta(weeks=52):
        warn(Message("past_under_a_year"))
    first, last = np.flatnonzero(during)[[0, -1]]
    return Treatment(treated, shares, during, edges[first], edges[last + 1] - grid.DAY, stop == edges[-1])


def select(network: PreparedNetwork, texts: Sequence[str], option: str) -> Bools:
    """The stations that some ids, names or `COL=VALUE` stand for; shape (stations,)."""
    panel, matcher = network.panel, panel_matcher(network.panel)
    chosen = np.zeros(len(panel.stations), dtype=bool)
    for text in texts:
        if rows := matcher.find(text):
            chosen[rows] = True
            if len(rows) > 1:
                ids = [panel.stations[row] for row in rows]
                warn(Message("namesakes", count=len(rows), name=text, option=option, ids=ids))
        elif text.casefold() in _EVERY_STATION:
            chosen[:] = True
        elif "=" in text:
            chosen |= _with_value(network, text, option)
        else:
            near = [name for name in panel.names if text.casefold() in name.casefold()]
            near = near or get_close_matches(text, panel.names) or list(panel.names)
            raise InputError(
                f"--{option} is {text!r}, which is no station's id or name. Try: {listed(near)}.",
                option=option,
                choices=near,
            )
    return chosen


def _with_value(network: PreparedNetwork, text: str, option: str) -> Bools:
    name, _, value = (part.strip() for part in text.partition("="))
    stations = network.context.stations.reindex(list(network.panel.stations))
    columns = {str(column).casefold(): column for column in stations}
    if name.casefold() not in columns:
        remedy = f"Choose from {listed(list(stations), 20)}" if columns else "Give one with --stations"
        raise InputError(
            f"--{option} is {text!r}, but {name!r} is not a column of the stations file. {remedy}.",
            option=option,
        )
    values = attribute_values(stations[columns[name.casefold()]])
    if not (chosen := np.array([value.casefold() in own for own in values])).any():
        known = sorted(value for value in set[str]().union(*values) if not re.search("[;|]", value))
        raise InputError(
            f"--{option} is {text!r}, but no station has that value. Try: {listed(known, 20)}.",
            option=option,
            choices=[f"{name}={each}" for each in known],
        )
    return chosen


def _texts(given: object) -> list[str]:
    if given is None:
        return []
    return [str(item).strip() for item in np.atleast_1d(np.array(given, dtype=object))]


def _period(value: object, option: str) -> pd.Period:
    """A day, or a whole month or year. Only ISO dates are taken, since 01/02 is ambiguous."""
    text = str(value).strip()[: 10 if isinstance(value, date | np.datetime64) else None]
    try:
        if re.fullmatch(r"\d{4}(-\d\d?){0,2}", text) and "1700" < text < "2262":  # What pandas 2 can hold.
            year, month, day = (int(part) for part in f"{text}-1-1".split("-")[:3])
            return pd.Timestamp(year, month, day).to_period("YMD"[text.count("-")])
    except ValueError:
        pass
    raise InputError(f"--{option} is {value!r}, which is not a date. Write it as YYYY-MM-DD.", option=option)
