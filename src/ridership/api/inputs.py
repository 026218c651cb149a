"""The counts and the side files of a public function, as a panel and its context."""

from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ridership.analysis.findings import Run
from ridership.api.public import Counts
from ridership.api.settings import Settings, as_list, side_paths
from ridership.data.append_counts import append_counts
from ridership.data.panel import Panel
from ridership.data.reading import (
    Source,
    describe_input,
    read,
    read_corrections,
    read_covariates,
    read_events,
    read_stations,
    read_targets,
)
from ridership.data.reading.counts import read_carrying
from ridership.data.reading.side.gtfs import Feed, read_feed
from ridership.data.reading.side.supply import read_fares, service_in_counts, service_in_file
from ridership.network import supply
from ridership.network.context import Context, inherit
from ridership.network.corrections import apply_corrections, with_merged_stations
from ridership.network.day_types import names_column, with_day_types
from ridership.network.public_holidays import holidays_named
from ridership.network.series import with_shares
from ridership.runtime.errors import InputError
from ridership.runtime.message import Message
from ridership.runtime.messages import silently, warn

SIDE_FILES = (
    *("events", "covariates", "stations", "targets", "corrections"),
    *("changes", "service", "fares", "logo", "note"),
)


def read_inputs(
    data: Counts, settings: Settings, earlier: Run | None = None, append: bool = False
) -> tuple[Panel, Context]:
    """The counts, and the context with the side files and with what the counts' own columns add to it.

    An `earlier` run completes the context, and if asked, the counts are appended to its own.
    """
    context, column = settings.context(), day_type_of(settings, earlier)
    older, service = earlier.panel if earlier else None, settings.choices().get("service")
    in_counts = service if isinstance(service, str) and not side_paths("service", service) else None

    def carrying(source: Source, options: dict[str, Any], by: tuple[str, ...]) -> tuple[Panel, pd.DataFrame]:
        try:
            return read_carrying(source, options, by=by, day_type=column, service=in_counts)
        except InputError:
            if not (earlier and names_column(column)):
                raise
        # Any other fault is raised again here.
        found = read_carrying(source, options, by=by, day_type="none", service=in_counts)
        warn(Message("no_newer_day_types", column=column))
        return found

    if isinstance(data, Panel):
        given, shares = _cut(data, settings.reading()), pd.DataFrame()
    else:
        given, shares = carrying(data, settings.reading(), context.by)
    panel, corrected, corrections = _corrected(given, settings, earlier, append)
    context = replace(_with_side_files(context, panel, settings), corrections=corrections)
    if service is not None:
        supplied = _in_counts(data, in_counts, given) if in_counts else service_in_file(service, panel)
        merges = corrections.query("action == 'merge'") if len(corrections) else corrections
        context = replace(context, service=supply.as_table(apply_corrections(supplied, merges)))
    panel, context, codes = corrected, with_merged_stations(context, corrected), given.provenance.day_codes
    lacking = tuple(name for name in context.by if name not in context.stations)
    if isinstance(data, Panel) and (lacking or names_column(column)):
        # A panel keeps no other columns, but it knows where it came from.
        if paths := _unchanged_files(data):
            with silently():
                source, shares = carrying(paths, given.provenance.options | {"freq": given.freq}, lacking)
            codes = source.provenance.day_codes
        elif names_column(column) and not earlier:
            raise InputError(
                "A panel has no column of day types. Give day_type with the file or the frame itself.",
                option="day_type",
            )
    if given.freq != panel.freq and len(shares):  # Shares of finer steps are not those of the saved run's.
        shares = shares.assign(time=None)
    if older:  # A few newer days cannot show what each code means.
        codes = _joined(older.provenance.day_codes or {}, codes or {}) or None
    context = with_day_types(with_shares(context, panel, shares), codes, column)
    if earlier and older:
        context = inherit(earlier.context, context, older.times[-1])
    panel = replace(panel, provenance=replace(panel.provenance, day_codes=codes))
    return _named(panel, context.stations), context


def _in_counts(data: Counts, name: str, panel: Panel) -> Panel:
    """The service in a column or sheet of the counts. A panel keeps neither, but knows its files."""
    source = _unchanged_files(data) if isinstance(data, Panel) else data
    if isinstance(source, list) and not source:
        raise InputError(f"A panel has no column {name!r}. Give service its file or frame.", option="service")
    # Reading leaves its revisions in a project's exports.
    return service_in_counts(copy(source), name, panel.provenance.options, panel)


def _corrected(
    given: Panel, settings: Settings, earlier: Run | None, append: bool
) -> tuple[Panel, Panel, pd.DataFrame]:
    """The counts before and after the corrections, and those. An earlier run's hold for newer counts too."""
    older = earlier.panel if earlier and append else None
    panel = append_counts(older, given) if older else given
    rows = saved = earlier.context.corrections if earlier else pd.DataFrame()
    added = saved.iloc[:0]
    if settings.corrections is not None:
        added = rows = read_corrections(settings.corrections, panel, set(saved.get("station", ())))
        if len(saved):
            rows = pd.concat([saved, added], ignore_index=True).drop_duplicates(list(saved.columns[:-1]))
            added = rows[rows.index >= len(saved)]
    if rows.empty:
        return panel, panel, pd.DataFrame()
    corrected = apply_corrections(given, rows)
    if older:  # The saved counts have had the saved corrections.
        with silently():
            corrected = append_counts(apply_corrections(older, added), corrected)
    return panel, corrected, rows.reset_index(drop=True)


def day_type_of(settings: Settings, earlier: Run | None) -> str | None:
    """`--day-type`. A saved model goes on as it began, with the counts' day types or the calendar's."""
    if earlier is None:
        return settings.choices().get("day_type")
    return earlier.options.get("day_type") if len(earlier.context.day_types) else "none"


def _cut(panel: Panel, options: dict[str, Any]) -> Panel:
    """Reading options apply to a panel as they would to its tidy table."""
    if not options:
        return panel
    cut = read(panel.to_frame(), **{"freq": panel.freq, **options})
    record = replace(panel.provenance, options=panel.provenance.options | cut.provenance.options)
    return replace(cut, provenance=record.with_warnings(cut.provenance.warning_messages))


def _unchanged_files(panel: Panel) -> list[str]:
    paths = [file["path"] for file in panel.provenance.inputs]
    there = bool(paths) and all(Path(path).is_file() for path in paths)
    return paths if there and describe_input(paths) == panel.provenance.inputs else []


def _joined(older: dict[str, list[str]], newer: dict[str, list[str]]) -> dict[str, list[str]]:
    """The dates of each day code. The newer code of a date wins."""
    code_of = {day: code for codes in (older, newer) for code, days in codes.items() for day in days}
    return {
        code: sorted(day for day in code_of if code_of[day] == code) for code in sorted({*code_of.values()})
    }


def _with_side_files(context: Context, panel: Panel, settings: Settings) -> Context:
    if listings := [read_events(each, panel) for each in as_list(settings.events)]:
        context = replace(context, events=pd.concat(listings).drop_duplicates(ignore_index=True))
    if settings.stations is not None:
        if feed := Feed.of(settings.stations):
            table, lines = read_feed(feed, panel)
            context = replace(context, stations=table, lines=lines)
        else:
            context = replace(context, stations=read_stations(settings.stations, panel))
    if context.sunday_holidays is not None:
        years = range(panel.times[0].year - 1, panel.times[-1].year + 2)
        names = holidays_named(context.sunday_holidays, context.country, context.subdivision, years)
        context = replace(context, sunday_holidays=names)
    if (targets := settings.choices().get("targets")) is not None:
        context = replace(context, targets=read_targets(targets, panel))
    if (fares := settings.choices().get("fares")) is not None:
        context = replace(context, fares=read_fares(fares, panel))
    return replace(
        context, covariates=tuple(read_covariates(each, panel) for each in as_list(settings.covariates))
    )


def _named(panel: Panel, stations: pd.DataFrame) -> Panel:
    """The panel with the names that the stations file gives."""
    if "name" not in stations:
        return panel
    given = stations["name"].dropna().to_dict()
    names = (given.get(station) or name for station, name in zip(panel.stations, panel.names, strict=True))
    return replace(panel, names=tuple(names))
