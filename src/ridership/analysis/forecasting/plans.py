"""What planned service and fares do to a forecast."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.explain.elasticities import as_table, find_elasticities
from ridership.analysis.summary.changes import monthly_changes, ratio
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.network.context import Context
from ridership.network.cycles import carried_forward
from ridership.network.prepared import PreparedNetwork, prepare
from ridership.network.supply import ByDay, fares_of, service_of
from ridership.runtime.arrays import Floats
from ridership.runtime.errors import InputError, NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import silently, warn

_SCALE = 10_000  # Service is forecast as counts of this mean, too many to be taken for a small stop's.


@dataclass(frozen=True, eq=False)
class Plan:
    """Arrays have shape (stations, times), on the days or longer steps after the counts.

    Attributes:
        factors: What the plan multiplies riders by.
        margins: For each driver, the half-width of that factor's log, from its elasticity's interval.
        drivers: `Forecast.plan`.
        fares: The fares, if there are any.
    """

    times: pd.DatetimeIndex
    factors: Floats
    margins: list[Floats]
    drivers: list[dict[str, Any]]
    elasticities: pd.DataFrame | None = None
    fares: ByDay | None = None

    def on(self, times: pd.DatetimeIndex) -> "Plan":
        """The same on other times. Those before the plan are left alone."""
        at = self.times.searchsorted(times, side="right")
        factors, *margins = (
            np.pad(values, ((0, 0), (1, 0)), constant_values=values is self.factors)[:, at]
            for values in (self.factors, *self.margins)
        )
        return replace(self, times=times, factors=factors, margins=margins)

    def margin(self, riders: Floats, add: Callable[[Floats], Any]) -> Floats:
        """That of the log of some sums of riders. An elasticity's error is the same in every cell."""
        errors = (add(riders * each) / np.maximum(add(riders), 1e-300) for each in self.margins)
        return np.asarray(np.sqrt(sum(error**2 for error in errors)))


def plan_of(
    network: PreparedNetwork,
    ahead: int,
    given: Mapping[str, float],
    forecast: Callable[[PreparedNetwork, int], pd.DataFrame],
) -> Plan:
    """The plan for so many days or longer steps `ahead`, with elasticities that are `given` or found.

    A forecast of riders takes for granted the service that the same model would `forecast`, with its seasons
    and its drift. So the plan is measured against that, and fares against the latest.
    """
    daily = network.daily
    times, freq = grid.following(daily.panel.times, daily.panel.freq, ahead), daily.panel.freq
    fares, service, ratios = fares_of(network, times[-1] + grid.offset(freq)), service_of(network), {}
    if service and not np.isnan(planned := service.by_step(times, freq)).all():
        ratios["service"] = _against_expected(daily, service, planned, forecast)
    if fares:
        if np.isnan(latest := fares.by_step(daily.panel.times[-1:], freq)).all():
            cause = "--fares has no fare for the latest counts, so a new one has nothing to be set against."
            raise InputError(f"{cause} Add a row for the present fare.", option="fares")
        if (np.abs(np.nan_to_num(change := fares.by_step(times, freq) / latest, nan=1) - 1) > 1e-6).any():
            ratios["fares"] = np.nan_to_num(change, nan=1)
    plan = Plan(times, np.ones((len(daily.completed), ahead)), [], [], fares=fares)
    if not ratios:
        return plan
    found = find_elasticities(network, monthly_changes(network), given)
    sizes = daily.completed[:, -grid.year(freq) :].sum(axis=1) + 1e-9
    factors, margins, drivers = plan.factors, [], []
    for name, change in ratios.items():
        logs, each = np.log(np.where(change > 0, change, 1)), found[name]
        factors = factors * np.exp(each.by_station * logs) * (change > 0)
        margins.append(each.margin * logs)
        mean = float(np.average(change.mean(axis=1) if name == "service" else change[:, -1], weights=sizes))
        drivers.append({"driver": name, "change": mean, "elasticity": each.value, "basis": each.basis})
    return Plan(times, factors, margins, drivers, as_table(found), fares)


def widened(riders: Floats, margin: Floats) -> Floats:
    """Forecasts with their lower and upper bounds, shape (3, ...), after a further `margin` on their log."""
    with np.errstate(divide="ignore", invalid="ignore"):
        spreads = np.hypot(np.log(riders[1:] / riders[0]), margin)
        bounds = riders[0] * np.exp(spreads * np.array([-1, 1]).reshape(2, *[1] * (riders.ndim - 1)))
    return np.concatenate([riders[:1], np.where((margin > 0) & np.isfinite(bounds), bounds, riders[1:])])


def _against_expected(
    daily: PreparedNetwork,
    service: ByDay,
    planned: Floats,
    forecast: Callable[[PreparedNetwork, int], pd.DataFrame],
) -> Floats:
    panel, context, ahead = daily.panel, daily.context, planned.shape[1]
    times, past = grid.following(panel.times, panel.freq, ahead), service.by_step(panel.times, panel.freq)
    ids = panel.stations[: 1 if service.of_network else None]
    past = past[: len(ids)]
    scale = ratio(_SCALE * (past >= 0).sum(axis=1), np.nansum(past, axis=1))[:, None]
    history = Panel(past * scale * daily.lengths, ids, ids, panel.times, panel.freq)
    try:
        with silently():
            calendar = Context(country=context.country, subdivision=context.subdivision)
            table = forecast(prepare(history, calendar), ahead).pivot(
                index="station", columns="time", values="forecast"
            )
    except NotEnoughData:
        warn(Message("plan_without_past"))
        return np.ones(planned.shape)
    expected = table.reindex(list(ids)).to_numpy() / scale / grid.period_days(times, panel.freq)
    expected = np.broadcast_to(expected, planned.shape)
    if (unknown := (np.nansum(planned, axis=1) > 0) & ~(np.nansum(expected, axis=1) > 0)).any():
        warn(Message("plan_of_idle_routes", names=np.array(panel.names)[unknown]))
    # After a plan ends, service stays as it was over its last weeks.
    known, window = np.isfinite(planned) & (expected > 0), grid.four_weeks(panel.freq)
    sums = (
        pd.DataFrame(np.where(known, v, 0).T).rolling(window, 1).sum().to_numpy().T
        for v in (planned, expected)
    )
    change = np.where(known, ratio(planned, expected), carried_forward(ratio(*sums), known, 1.0))
    if (ending := (change[:, -window:] == 0).all(axis=1)).any():
        warn(Message("plan_ends_routes", names=np.array(panel.names)[ending]))
    return change
