"""Forecast riders summed by month, fiscal year and horizon, for each series, with intervals for the sums."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.forecasting.annual import MonthlyFit
from ridership.analysis.forecasting.baseline import Targets
from ridership.analysis.forecasting.inputs import ModelInputs, fit_shared
from ridership.analysis.forecasting.intervals import WIDEST
from ridership.analysis.forecasting.options import HorizonOptions
from ridership.analysis.forecasting.plans import Plan, widened
from ridership.analysis.forecasting.pooling import Pooling, small_shares
from ridership.analysis.forecasting.recurring_events import warn_of_seasonal_events
from ridership.analysis.forecasting.scenarios import multipliers
from ridership.analysis.forecasting.scoring import BOUNDS
from ridership.analysis.forecasting.timeline import build_timeline
from ridership.analysis.forecasting.training import recent_history
from ridership.data import grid
from ridership.models.year_ahead.hierarchy import chained_logs
from ridership.models.year_ahead.trend import Trend
from ridership.network.cycles import Cycles
from ridership.network.periods import Periods, fiscal_years, months, year_start
from ridership.network.prepared import PreparedNetwork, prepare
from ridership.network.series import NETWORK, exact_roll_ups, roll_ups
from ridership.network.status import Status
from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.errors import NotEnoughData


def steps_to_cover(network: PreparedNetwork, last: pd.Timestamp) -> int:
    """The days, or longer steps, to the end of both this fiscal year and the month of `last`."""
    panel, daily = network.panel, network.daily.panel
    first = grid.period_edges(panel.times, panel.freq)[-1]
    year_end = year_start(first, network.context.fiscal_year_start) + pd.DateOffset(years=1)
    end = max(year_end, (last + grid.offset(panel.freq)).normalize() + pd.offsets.MonthBegin())
    return int((end - daily.times[-1]) / grid.step_length(daily.freq)) + 1


@dataclass(frozen=True, eq=False)
class _Ledger:
    """Riders by day, or longer step, from the first count on; arrays have shape (stations, times).

    Attributes:
        horizon: The forecast of the steps asked for.
        rest: That of all else that is not yet counted.
        fit: The months behind `rest`, with the panel's rows; None if there are too few days for it.
    """

    times: pd.DatetimeIndex
    horizon: Floats
    rest: Floats
    fit: MonthlyFit | None


def forecast_totals(
    network: PreparedNetwork,
    inputs: ModelInputs,
    pooling: Pooling,
    times: pd.DatetimeIndex,
    riders: Floats,
    unit: float,
    scenarios: pd.DataFrame,
    plan: Plan,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """`Forecast.totals` and `Forecast.year_accuracy`, given the `riders` forecast at some `times`."""
    ledger = _ledger(network, inputs, pooling, times, riders, unit)
    daily, freq, series = network.daily, network.daily.panel.freq, roll_ups(network)
    planned, fares = plan.on(ledger.times), plan.fares.by_step(ledger.times, freq) if plan.fares else None
    assumed = multipliers(scenarios, network.panel.stations, ledger.times, freq) * planned.factors
    exact, exact_series = exact_roll_ups(network)
    padding = (0, 0), (0, len(ledger.times) - len(daily.panel.times))
    counted, filled = (
        np.pad(exact_series.weights @ np.nan_to_num(values), padding)
        for values in (exact.daily.panel.counts, exact.daily.filled)
    )
    fit = ledger.fit or MonthlyFit(np.full((len(riders), 1), np.nan), 0, riders, np.zeros(1, np.int64))
    trend = Trend.fit(chained_logs(fit.rates, series.weights), network=0)
    quantile = fit.past.quantile(network.context.level)
    month = np.r_[np.zeros(fit.start, np.int64), fit.ahead][
        np.minimum(np.arange(len(ledger.times)), fit.start + len(fit.ahead) - 1)
    ]
    by_month = np.eye(month.max() + 1, dtype=np.float32)[month]
    days = grid.period_days(ledger.times, freq)

    def rows(period: str, start: Any, end: Any, shares: Floats, future: Floats) -> pd.DataFrame:
        at = np.flatnonzero(shares)
        known, estimated = (
            values[:, at] @ shares[at] * (period != "horizon") for values in (counted, filled)
        )
        coming = series.weights @ (future[:, at] * assumed[:, at] * shares[at] @ by_month[at])
        total = coming.sum(axis=1)
        parts = np.clip((future[:, at].any(axis=0) * days[at] * shares[at]) @ by_month[at] / 30, 1 / 30, 1)
        deviation = trend.deviation(coming / np.where(total > 0, total, 1)[:, None], parts)
        below, above = np.minimum(quantile * np.sqrt(deviation**2 + unit / (total + unit)), WIDEST)

        def add(values: Floats) -> Floats:
            return np.asarray(series.weights @ (values[:, at] @ shares[at]))

        bounds = widened(
            total * np.exp([0 * below, -below, above]),
            planned.margin(future * assumed, add) if plan.drivers else 0 * total,
        )
        sums = dict(zip(BOUNDS, bounds, strict=True))
        if changed := len(scenarios) or plan.drivers:
            sums["without_scenario"] = add(future)
        table = series.labels[["level", "series"]].assign(period=period, start=start, end=end, counted=known)
        table = table.assign(**{name: known + estimated + values for name, values in sums.items()})
        if fares is not None:
            past = np.pad(daily.completed, padding) * (period != "horizon")
            table["revenue"] = add(_paid(past + future * assumed, fares))
            if changed:
                table["revenue_without_scenario"] = add(
                    _paid(past, fares) + _paid(future, fares[:, [-padding[1][1] - 1]])
                )
        return table

    frames, future = [], ledger.horizon + ledger.rest
    for name, periods, chosen in _periods(network, ledger.times, times):
        for k in np.flatnonzero(chosen).tolist():
            shares = periods.shares[[k]].toarray()[0]
            frames.append(rows(name, periods.starts[k], periods.ends[k], shares, future))
    last_day = (times[-1] + grid.offset(network.panel.freq)).ceil("D") - grid.DAY
    frames.append(rows("horizon", times[0].normalize(), last_day, np.ones(len(ledger.times)), ledger.horizon))
    warn_of_seasonal_events(pooling.stations, times[0], max(f["end"].max() for f in frames))
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True), _year_accuracy(fit)


def _paid(riders: Floats, fares: Floats) -> Floats:
    return np.where(riders > 0, riders * fares, 0)


def with_bounds_of_steps(totals: pd.DataFrame, steps: pd.DataFrame, freq: str) -> pd.DataFrame:
    """The totals, in which a period that is one of the forecast's `steps` has that step's interval."""
    keys = ["level", "series", "start", "end"]
    steps = steps.assign(start=steps["time"], end=steps["time"] + grid.offset(freq) - grid.DAY)
    own = totals[keys].astype(steps[keys].dtypes).merge(steps, "left", keys)
    return totals.assign(**{name: own[name].fillna(totals[name]) for name in BOUNDS[1:]})


def in_agreement(totals: pd.DataFrame) -> pd.DataFrame:
    """The totals, in which a month or year whose remainder is the horizon has the horizon's interval."""
    keys = ["level", "series"]
    horizon = totals[keys].merge(totals[totals["period"] == "horizon"], "left", keys)
    same = (totals["end"] == horizon["end"]) & (totals["start"] <= horizon["start"])
    return totals.assign(
        **{
            name: totals[name].mask(same, totals["forecast"] + horizon[name] - horizon["forecast"])
            for name in BOUNDS[1:]
        }
    )


def current_year(network: PreparedNetwork, totals: pd.DataFrame) -> dict[str, Any]:
    """`Forecast.year`."""
    years = totals[(totals["level"] == NETWORK) & (totals["period"] == "year")]
    if years.empty:
        return {}
    year, targets = years.iloc[0], network.context.targets
    found: dict[str, Any] = {name: f"{year[name]:%Y-%m-%d}" for name in ("start", "end")}
    for name in ("counted", "forecast", "lower", "upper", "without_scenario"):
        found[name] = float(year[name]) if name in year else None
    found["target"], found["year_before"] = None, _year_before(network.daily, year["start"])
    if len(targets):
        own = targets["series"].str.lower().isin(["", NETWORK])
        planned = targets.loc[own & targets["month"].between(year["start"], year["end"]), "target"]
        found["target"] = float(planned.sum()) if planned.count() == 12 else None
    return found


def _year_before(daily: PreparedNetwork, start: pd.Timestamp) -> float | None:
    """The riders counted in the fiscal year that ends before `start`, if the counts span it."""
    years = fiscal_years(daily.panel.times, daily.panel.freq, daily.context.fiscal_year_start)
    last = years.whole & (years.ends + grid.DAY == start)
    return float(years.sums(np.nansum(daily.panel.counts, axis=0))[last][0]) if last.any() else None


def _periods(
    network: PreparedNetwork, grid_times: pd.DatetimeIndex, times: pd.DatetimeIndex
) -> list[tuple[str, Periods, Bools]]:
    """The months and years to report: this fiscal year's, and those that the horizon's `times` reach."""
    panel, freq, first_month = network.panel, network.daily.panel.freq, network.context.fiscal_year_start
    first, stop = grid.period_edges(panel.times, panel.freq)[-1], times[-1] + grid.offset(panel.freq)
    years, by_month = fiscal_years(grid_times, freq, first_month), months(grid_times, freq)
    # Totals beyond the horizon need every season to have been counted.
    seasons_known = first - panel.times[0] >= grid.YEAR_OF_WEEKS
    if seasons_known:
        stop = max(stop, year_start(first, first_month) + pd.DateOffset(years=1))

    reached = (by_month.starts if seasons_known else by_month.ends) < stop
    spans = [("month", by_month, reached & (freq not in ("Q", "Y"))), ("year", years, years.ends < stop)]
    # A period is reported only while some of it is still to come.
    return [
        (name, each, chosen & each.whole & (each.ends + grid.DAY > first)) for name, each, chosen in spans
    ]


def _ledger(
    network: PreparedNetwork,
    inputs: ModelInputs,
    pooling: Pooling,
    times: pd.DatetimeIndex,
    riders: Floats,
    unit: float,
) -> _Ledger:
    panel, daily = network.panel, network.daily
    past, ahead = len(daily.panel.times), steps_to_cover(network, times[-1])
    days = grid.time_grid(daily.panel.times[0], past + ahead, daily.panel.freq)
    day_of = days.searchsorted(times, side="right") - 1
    horizon = np.zeros((len(riders), len(days)))
    np.add.at(horizon.T, day_of, riders.T)
    # The share of each day that is neither counted nor in the horizon, by the network's usual hours.
    slots = Cycles.of(panel.times, panel.freq, "D")
    usual = slots.fold(network.completed.sum(axis=0)[None], 0)[0].sum(axis=0) + 1e-100
    usual /= usual.sum()
    slot = Cycles.of(times, panel.freq, "D").slot
    uncovered = np.r_[np.zeros(past - 1), usual[slots.slot[-1] + 1 :].sum(), np.ones(ahead)]
    uncovered = (uncovered - np.bincount(day_of, usual[slot], len(days))).round(9)
    try:
        by_day, pooling = (inputs, pooling) if daily is network else _daily_inputs(daily, ahead, unit)
    except NotEnoughData:
        return _Ledger(days, horizon, np.zeros(horizon.shape), None)
    timeline, source = pooling.stations, pooling.source
    first = int(days.searchsorted(timeline.times[0]))
    rows = pd.Index(panel.stations).get_indexer(pd.Index(timeline.stations))
    origin = past - 1 - first
    fit, span = by_day.annual.at(origin), np.arange(origin, origin + ahead + 1)
    open_now = ~(by_day.baseline.silent(span[:1])[source] | (timeline.closed | timeline.ended)[:, [origin]])
    cells = by_day.baseline.expected(Targets(np.arange(len(fit.rates))[:, None], span[:1], span))
    annual = fit.riders[:, span - fit.start]
    cells = np.where(np.isnan(annual), np.nan_to_num(cells), annual)
    cells = pooling.spread(cells.T[:, :, None], span[:1], span - origin)[:, :, 0].T
    shares = np.array([pooling.shares.get(station, 1.0) for station in timeline.stations])[:, None]
    rest, rates = np.zeros(horizon.shape), np.full((len(riders), fit.rates.shape[1]), np.nan)
    rest[rows, past - 1 :] = cells * timeline.running[:, span] * open_now * unit
    rates[rows] = fit.rates[source] * shares
    # A last period that the export cut short lacks the remainder of its riders.
    cut = (daily.status[:, -1] == Status.CUT_SHORT) & (uncovered[past - 1] == 0) & (day_of[0] >= past)
    lacking = np.maximum(rest[:, past - 1] - daily.completed[:, -1], 0) * cut
    rest *= uncovered
    rest[:, past - 1] += lacking
    return _Ledger(days, horizon, rest, replace(fit, rates=rates, start=fit.start + first))


def _daily_inputs(daily: PreparedNetwork, ahead: int, unit: float) -> tuple[ModelInputs, Pooling]:
    """The whole days of counts by the hour or minute, which reach back further than their own model does."""
    counts = np.where(daily.status == Status.CUT_SHORT, np.nan, daily.observed)
    network = prepare(replace(daily.panel, counts=counts), replace(daily.context, covariates=()))
    rows, first = recent_history(network)
    timeline = build_timeline(network, rows, first, ahead, unit, network.calendar)
    pooling = Pooling(timeline, small_shares(timeline))
    shared = fit_shared(pooling.series, len(counts.T) - first, HorizonOptions())
    return ModelInputs(pooling.series, shared, "full"), pooling


def _year_accuracy(fit: MonthlyFit) -> dict[str, Any]:
    ours, last_year = fit.past.wapes()
    if not len(ours):
        return {}
    errors = {"wape": np.median(ours), "worst_wape": ours.max()}
    errors |= {"last_year_wape": np.median(last_year), "last_year_worst_wape": last_year.max()}
    return {"origins": len(ours)} | {name: float(error) for name, error in errors.items()}
