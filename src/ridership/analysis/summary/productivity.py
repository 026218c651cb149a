"""Riders for each unit of service: a ratio of sums, over the periods that have both."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ridership.analysis.summary.changes import MonthlyChanges, ratio, steps_of
from ridership.analysis.summary.findings import Summary
from ridership.analysis.summary.totals import Ledger, by_series
from ridership.data import grid
from ridership.network.prepared import PreparedNetwork
from ridership.network.series import RollUps, roll_ups
from ridership.network.supply import ByDay, service_of
from ridership.runtime.arrays import Floats


def with_productivity(found: Summary, network: PreparedNetwork, ledger: Ledger) -> Summary:
    """The summary with `service` and `productivity` by month and year, and the scorecard."""
    if (service := service_of(network)) is None:
        return found
    panel, series = network.daily.panel, roll_ups(network)
    both = _riders_and_service(network.daily, service, series)
    tables = {}
    for name, key, periods in (("monthly", "month", ledger.months), ("yearly", "start", ledger.years)):
        if (table := getattr(found, name)) is not None:
            riders, hours = map(periods.sums, both)
            columns = {key: periods.starts, "service": hours, "productivity": ratio(riders, hours)}
            more = by_series(series, columns, hours > 0).drop(columns="name")
            tables[name] = table.merge(more, "left", ["level", "series", key])

    changes, edges = ledger.on_year_before, grid.period_edges(panel.times, panel.freq).to_numpy()
    first, last = _last_year(changes)

    def sums(start: pd.Timestamp, stop: pd.Timestamp) -> list[Floats]:
        at, shares = steps_of(edges, start, stop)
        counted = ledger.series.weights @ np.nan_to_num(ledger.network.daily.panel.counts[:, at])
        return [(values @ shares)[:, None] for values in (counted, both[0][:, at], both[1][:, at])]

    counted, riders, hours = sums(changes.starts[first], changes.stops[last])
    before = sums(changes.reference_starts[first], changes.reference_stops[last])
    columns = {
        "start": [changes.starts[first]],
        "end": [changes.stops[last] - grid.DAY],
        "riders": counted,
        "service": np.where(hours > 0, hours, np.nan),
        "productivity": ratio(riders, hours),
        "yoy": ratio(counted, before[0]) - 1,
        "yoy_service": ratio(np.where(hours > 0, hours, np.nan), before[2]) - 1,
        "yoy_productivity": ratio(ratio(riders, hours), ratio(*before[1:])) - 1,
    }
    card = by_series(series, columns, ((counted > 0) & (not service.of_network)) | (hours > 0))
    card["rank"] = card.groupby("level")["productivity"].rank("min", ascending=False)
    return replace(found, scorecard=card[[*card.columns.drop("name"), "name"]], **tables)


def _riders_and_service(daily: PreparedNetwork, service: ByDay, series: RollUps) -> list[Floats]:
    """Each series' sums over the cells that have both; shape (series, times). Riders need some service."""
    riders, weights = daily.panel.counts, series.weights
    supplied = service.by_step(daily.panel.times, daily.panel.freq) * daily.lengths
    if service.of_network:  # No other series has any.
        riders, supplied, weights = series.sums(riders)[:1], supplied[:1], np.eye(len(series.labels), 1)
    both = ((supplied > 0) | (riders == 0)) & ~np.isnan(supplied + riders)
    return [weights @ np.where(both, values, 0) for values in (riders, supplied)]


def _last_year(changes: MonthlyChanges) -> tuple[int, int]:
    """The first and last of the latest twelve months; of those with a year before, if any has."""
    last = int(np.flatnonzero(changes.days > 0)[-1])
    recent = (changes.starts >= changes.stops[last] - grid.offset("Y")) & (changes.days > 0)
    compared = recent & (changes.spanned == (changes.reference_stops - changes.reference_starts).days)
    return int((compared if compared.any() else recent).argmax()), last
