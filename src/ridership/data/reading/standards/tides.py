"""The Transit ITS Data Exchange Specification (TIDES)."""

import numpy as np
import polars as pl

from ridership.data.reading.files.table import SourceTable
from ridership.data.reading.layout.roles import LEFT_OUT
from ridership.data.reading.log import Log
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.standards.common import (
    StandardRoles,
    coalesced,
    leaving_out,
    sums_service_days,
    utc_seconds,
    with_values,
)
from ridership.data.reading.values.clocks import DAY, HOUR
from ridership.data.reading.values.text import as_text
from ridership.runtime.errors import InputError

_ENTRY_ACTIONS = ("enter", "transfer entrance")
_VISIT_TIMES = (
    "actual_arrival_time",
    "actual_departure_time",
    "schedule_arrival_time",
    "schedule_departure_time",
)


def station_activities(table: SourceTable, options: ReadOptions, log: Log) -> StandardRoles:
    """Periods may be of any length, and `All day` may be listed beside `Peak`."""
    daily, day = sums_service_days(options), with_values(table, ["service_date", "date"])[:1]

    def nested_marked(batch: pl.DataFrame) -> pl.DataFrame:
        start, end = (utc_seconds(batch[f"time_period_{edge}"]) for edge in ("start", "end"))
        spans = pl.DataFrame({"stop": batch["stop_id"], "start": start, "end": end}).with_row_index()
        spans = spans.filter(table.passing(batch, options.where)).unique(
            ["stop", "start", "end"], keep="last"
        )
        spans = spans.sort("stop", "start", "end", descending=[False, False, True])
        inner = pl.col("end") <= pl.col("end").cum_max().shift().over("stop")
        outer = pl.col("end") >= pl.col("end").cum_min(reverse=True).shift(-1).over("stop")
        overlapped = np.isin(np.arange(batch.height), spans.filter(inner if daily else outer)["index"])
        return leaving_out(batch, pl.Series(overlapped), "whose period overlaps another's")

    table = table.mapped(nested_marked)
    kept = table.first.filter(
        pl.Series(table.passing(table.first, options.where)) & pl.col(LEFT_OUT).is_null()
    )
    lengths = utc_seconds(kept["time_period_end"]) - utc_seconds(kept["time_period_start"])
    lengths = lengths[~np.isnan(lengths)]
    counts = with_values(table, ["total_entries"])
    if daily and day and (lengths <= DAY + HOUR).all():
        return StandardRoles(table, day, counts, events=False, categories=["time_period_start"])
    # A clock change lengthens one period in a few hundred.
    if len(lengths) and lengths.min() < DAY - HOUR and np.mean(abs(lengths - np.median(lengths)) > 60) > 0.05:
        raise InputError("Its periods differ in length. Give --freq D to add up each service day.")
    return StandardRoles(table, ["time_period_start"], counts, events=False)


def stop_visits(table: SourceTable, options: ReadOptions, log: Log) -> StandardRoles:
    """The two groups of doors add up. A visit that lacks its actual time has the scheduled one."""
    stamps = with_values(table, _VISIT_TIMES)
    time = ["service_date"] if sums_service_days(options) or not stamps else stamps[:1]
    if time == stamps[:1]:
        table = coalesced(table, stamps)
    return StandardRoles(table, time, with_values(table, ["boarding_1", "boarding_2"]))


def fare_transactions(table: SourceTable, options: ReadOptions, log: Log) -> StandardRoles:
    """Only entrances are riders; a transaction with no `num_riders` is of one."""
    filtered = table.named([condition.column for condition in options.where], "--where")
    table = table.with_constants({"num_riders": "1"})

    def entrances(batch: pl.DataFrame) -> pl.DataFrame:
        action = as_text(batch["fare_action"]).str.strip_chars().str.to_lowercase().fill_null("")
        log.tally(
            "Found", (action == "void").sum(), "Void transaction", "whose entrances, if any, still count"
        )
        riders = as_text(batch["num_riders"]).replace(["NA", "NaN", ""], "1").fill_null("1")
        other = ~action.is_in(_ENTRY_ACTIONS) & ("fare_action" not in filtered)
        return leaving_out(batch.with_columns(riders), other, "whose fare_action is no entrance")

    time = with_values(table, ["service_date"]) if sums_service_days(options) else []
    return StandardRoles(table.mapped(entrances), time or ["event_timestamp"], ["num_riders"])
