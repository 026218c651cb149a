"""GTFS-ride."""

from dataclasses import replace

import numpy as np
import polars as pl

from ridership.data.reading.files.table import SourceTable
from ridership.data.reading.log import Log, argument
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.standards.common import (
    DAYS_IN,
    StandardRoles,
    coalesced,
    leaving_out,
    sums_service_days,
    utc_seconds,
    with_values,
)
from ridership.data.reading.values.clocks import DAY
from ridership.data.reading.values.text import as_text
from ridership.runtime.arrays import Bools
from ridership.runtime.errors import InputError

_RIDE_IDS = ("stop_id", "trip_id", "direction_id", "route_id", "agency_id")
_RIDE_PERIOD = ("ridership_start_date", "ridership_end_date")
_RIDE_SLICES = (
    "ridership_start_time", "ridership_end_time", "service_id",
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday",
)  # fmt: skip


def board_alight(table: SourceTable, options: ReadOptions, log: Log) -> StandardRoles:
    """A `record_use` of 1 marks a cancellation, with no counts."""

    def counted(batch: pl.DataFrame) -> pl.DataFrame:
        return leaving_out(batch, as_text(batch["record_use"]).str.strip_chars() == "1", "of cancellations")

    table, time = table.mapped(counted), with_values(table, ["service_date"])
    clocks = with_values(table, ["service_arrival_time", "service_departure_time"])
    if time and clocks and not sums_service_days(options):
        table, time = coalesced(table, clocks), [*time, clocks[0]]
    return StandardRoles(table, time, with_values(table, ["boardings"]))


def ridership(table: SourceTable, options: ReadOptions, log: Log) -> StandardRoles:
    """A row sums any period for a stop, trip, route or agency, so rows may hold the same riders twice."""
    frame = pl.concat(table.batches())
    ids, slices = with_values(table, _RIDE_IDS), with_values(table, _RIDE_SLICES)
    wanted = table.passing(frame, options.where)
    totals = _confirmed_totals(frame, wanted, ids, slices)
    table = replace(table, first=leaving_out(frame, totals, "of totals over other rows"), rest=tuple)
    kept = frame.filter(pl.Series(wanted) & ~totals)
    start, end = (utc_seconds(kept[name]) for name in _RIDE_PERIOD)
    days = ((end - start) // DAY + 1)[~np.isnan(end - start)]
    grain = next((g for g, (low, high) in DAYS_IN.items() if ((days >= low) & (days <= high)).all()), None)
    if grain is None:
        raise InputError(
            f"Its rows cover from {days.min():.0f} to {days.max():.0f} days each. "
            "Keep only rows that are all days, weeks, months, quarters or years."
        )
    used = [name for name in ("stop_id", "route_id") if name in ids and kept[name].is_not_null().any()]
    station = [name for name in (*used, "agency_id") if name in ids and not kept[name].has_nulls()][:1]
    if used and not station and not options.station:
        raise _mixed_levels(used[0])
    if used[:1] != station and used and not options.station:
        log.warn(f"{used[0]!r} is blank on some rows, so the series are by {station[0]!r}.")
    if "agency_id" in ids and station and station != ["agency_id"]:
        reused = kept.select("agency_id", *station).n_unique() > kept[station[0]].n_unique()
        station = ["agency_id"] * reused + station
    time = ["ridership_start_date"]
    if grain == "D" and options.freq and options.freq not in DAYS_IN and "ridership_start_time" in slices:
        time, grain = [*time, "ridership_start_time"], "h"
    return StandardRoles(table, time, ["total_boardings"], station, False, [*ids, *slices], grain)


def _confirmed_totals(frame: pl.DataFrame, wanted: Bools, ids: list[str], slices: list[str]) -> pl.Series:
    """Which rows equal the sum of more detailed ones. Refuses rows that overlap others and do not."""
    details = [*ids, *slices]
    rows = frame.with_columns(riders=as_text(frame["total_boardings"]).cast(pl.Float64, strict=False))
    levels = _by_level(rows.with_row_index("row").filter(wanted), details)
    totals = np.zeros(frame.height, bool)
    for coarse, sums in levels.items():
        overlaps: dict[int, str] = {}
        for fine, parts in levels.items():
            # A blank weekday is one that is left out, so only a row with no slices covers other slices.
            if coarse < fine and (coarse.isdisjoint(slices) or (fine - coarse).isdisjoint(slices)):
                on = [*_RIDE_PERIOD, *coarse]
                both = sums.join(parts.group_by(on).agg(parts=pl.col("riders").sum()), on)
                totals[both.filter(pl.col("riders") == pl.col("parts"))["row"].to_numpy()] = True
                overlaps |= dict.fromkeys(both["row"], min(fine - coarse, key=details.index))
        if unexplained := [name for row, name in overlaps.items() if not totals[row]]:
            raise _mixed_levels(unexplained[0])
    return pl.Series(totals)


def _by_level(rows: pl.DataFrame, details: list[str]) -> dict[frozenset[str], pl.DataFrame]:
    """The rows, grouped by which of the `details` they fill."""
    if not details:
        return {}
    groups = rows.group_by(
        [pl.col(name).is_not_null().alias(f"has {name}") for name in details], maintain_order=True
    )
    return {
        frozenset(name for name, has in zip(details, key, strict=True) if has): part for key, part in groups
    }


def _mixed_levels(column: str) -> InputError:
    return InputError(
        f"Rows with and without {column!r} may count the same riders. Give --where {argument(f'{column}!=')} "
        f"for those with it, or --where {argument(f'{column}=')} for those without."
    )
