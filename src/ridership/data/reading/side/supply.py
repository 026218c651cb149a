"""The service that was run, and the fares."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.data.panel import Panel, take
from ridership.data.reading import vocabulary as words
from ridership.data.reading.counts import read
from ridership.data.reading.files.sources import Source
from ridership.data.reading.layout.time_columns import find_when
from ridership.data.reading.log import NegativeValue, NotCounts, quoted
from ridership.data.reading.side.common import CARRIED_OVER, Side, opened, panel_matcher
from ridership.runtime.errors import InputError
from ridership.runtime.message import Message
from ridership.runtime.messages import silently, warn

_FARE = words.Words("fare fares price tarif tarifa prix precio preis")


def service_in_file(source: Source, panel: Panel) -> Panel:
    """The service of a file or frame that is laid out as counts may be. The id "" is the network."""
    with silently(), opened(source, panel) as side:
        numbers = [column.name for column in side.columns if column.kind == "number"]
        named = [name for name in numbers if name in words.SERVICE]
        named = named if len(named) < 2 else [name for name in named if name in words.SURE_SERVICE]
        if len(named) > 1:
            raise InputError(f"Any of {quoted(named)} may be the service. Keep one.", option="service")
        options = {name: getattr(side.options, name) for name in CARRIED_OVER}
    hours = panel.provenance.options.get("hours")
    service = _read(source, options | {"count": named or None, "hours": hours})
    # A lone series that is named for its column has no station.
    if (
        len(panel.stations) > 1
        and len(service.stations) == 1
        and service.stations[0] in (*numbers, "network")
    ):
        return service if service.stations[0] in panel.stations else replace(service, stations=("",))
    return _matched(service, panel)


def service_in_counts(source: Source, name: str, options: Mapping[str, Any], panel: Panel) -> Panel:
    """The service in a column or a sheet of the counts. Its rows after their end are the plan."""
    kinds = {PurePath(file["path"]).suffix.lower()[:4] for file in panel.provenance.inputs}
    for role in ("count", "sheet") if kinds and kinds <= {".xls", ".ods"} else ("count",):
        try:
            return _matched(_read(source, {**options, "end": None, role: name}), panel)
        except InputError as error:
            # The reader offers other columns or sheets where it has none of that name.
            if getattr(error.__cause__, "option", None) != role:
                raise
    raise InputError(
        f"--service is {name!r}, which is no file, and no column or sheet of the counts. Check its spelling.",
        option="service",
    )


def _read(source: Source, options: Mapping[str, Any]) -> Panel:
    try:
        with silently():
            service = read(source, **options)
    except NegativeValue as error:  # To leave its row out would drop riders too.
        raise InputError(f"In --service: {error.cause} Correct it.", option="service") from None
    except NotCounts as error:  # Its own remedy is an option of the counts.
        remedy = "Give a table of dates, routes and plain numbers."
        raise InputError(f"In --service: {error.cause} {remedy}", option="service") from error
    except InputError as error:
        raise InputError(f"In --service: {error}", option="service") from error
    if grid.step_days(service.freq) >= 1:
        return service
    days = pd.DataFrame(service.counts.T, service.times).resample("D").sum(min_count=1)
    return replace(service, counts=days.to_numpy().T, times=pd.DatetimeIndex(days.index), freq="D")


def _matched(service: Panel, panel: Panel) -> Panel:
    """The service of the panel's stations, under their ids."""
    matcher, single = panel_matcher(panel), len(service.stations) == len(panel.stations) == 1
    found = [[0] if single else matcher.find(station) for station in service.stations]
    rows = {places[0]: row for row, places in enumerate(found) if len(places) == 1}
    if not rows:
        raise InputError(
            f"--service has {quoted(service.stations, 3)}, and the counts have {quoted(panel.stations, 3)}. "
            "Give the service of each under the same ids, or the network's with no id.",
            option="service",
        )
    if not any(panel.provenance.options.get(name) for name in ("select", "where", "start", "end")):
        strays = [station for row, station in enumerate(service.stations) if row not in rows.values()]
        if strays:
            warn(Message("service_elsewhere", names=strays))
    ids = tuple(panel.stations[place] for place in rows)
    return replace(take(service, np.array(list(rows.values()))), stations=ids)


def read_fares(source: Source, panel: Panel) -> pd.DataFrame:
    """`Context.fares`: `series, start, fare`. The series is as written, or "" for the network."""
    with opened(source, panel) as side:
        side.refuse_empty()
        when = find_when(side.columns, [], side.options.date_order)
        fares = [column for column in side.columns if column.name in _FARE and column.kind == "number"]
        if when is None or len(fares) != 1:
            lacks = "dates" if when is None else "fares"
            remedy = "Give the columns start, as YYYY-MM-DD, fare and optionally series."
            raise InputError(f"No one column of {quoted(side.columns)} holds its {lacks}. {remedy}")
        series = [c for c in side.columns if c.name in words.SERIES | words.SERIES_KEY and c not in fares]
        starts = side.dated(when, None)
        names = side.texts(series[0]) if series else [""] * side.frame.height
        table = pd.DataFrame(
            {"series": pd.Series(names, dtype="str"), "start": starts, "fare": side.numbers(fares[0])}
        )
        _check_fares(table, side)
        return table.drop_duplicates().sort_values("start", kind="stable", ignore_index=True)


def _check_fares(table: pd.DataFrame, side: Side) -> None:
    if (wrong := ~(table["fare"] > 0)).any():
        raise InputError(
            f"Row {side.rows[wrong][0]} has no fare above 0. Correct it, and list free travel as an event."
        )
    if (twice := table.duplicated(["series", "start"]) & ~table.duplicated()).any():
        raise InputError(
            f"Row {side.rows[twice][0]} gives a second fare from the same day. Keep their average."
        )
