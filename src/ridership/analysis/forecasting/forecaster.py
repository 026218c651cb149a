"""Fitted models as plain data, and their forecasts with intervals from any origin of any later counts."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.forecasting.checks import check_known_ahead, warn_of_new_events
from ridership.analysis.forecasting.intervals import Bounds, ErrorScale, interval
from ridership.analysis.forecasting.models import Outlook, look_ahead
from ridership.analysis.forecasting.regressors import Scaling
from ridership.analysis.forecasting.timeline import lay_out
from ridership.analysis.forecasting.view import Arrays, View, under
from ridership.models.baselines.profile_filter import CLOSED_SHARE
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Array, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class Forecaster:
    """Everything that training learned. All but `parameters` is plain JSON.

    Attributes:
        parameters: The arrays of the calendar, of each member and of each model's bounds.
        weights: For each model, the weight of each of its members.
        stations: The ids that the arrays' rows belong to.
        start: The first time of the training span, as ISO text. Filters always run from there.
        end: Its last time.
        unit: The value that the models take for one rider.
        leads: How far each step lies after its origin.
        preset: The inputs of the regressions.
        level: The coverage of the bounds.
        recurring: The learned days whose effects the arrays hold, as in `Calendar`.
    """

    parameters: Arrays
    weights: dict[str, dict[str, float]]
    stations: list[str]
    start: str
    end: str
    unit: float
    leads: list[int]
    preset: str
    level: float
    recurring: dict[str, float]

    def settings(self) -> dict[str, Any]:
        """The fields other than `parameters`."""
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "parameters"}

    def apply(self, network: PreparedNetwork, origins: pd.DatetimeIndex, needed: pd.Timestamp) -> "Forecasts":
        """Forecast from each origin, for times up to `needed`. The network must hold the training span."""
        row = {station: i for i, station in enumerate(network.panel.stations)}
        trained = [row.pop(station) for station in self.stations]
        order, first = np.array([*trained, *row.values()]), network.panel.times.searchsorted(self.start)
        calendar = replace(network.calendar, recurring=tuple(self.recurring.items()))
        timeline = lay_out(network, order, int(first), self.leads[-1], self.unit, calendar)
        positions = np.asarray(timeline.times.get_indexer(origins), dtype=np.int64)
        view = View(timeline, self.parameters, self.preset)
        future = slice(int(positions[-1]) + 1, int(timeline.times.searchsorted(needed, side="right")))
        check_known_ahead(view.baseline, Scaling(**under("scaling", self.parameters)), future)
        targets = slice(int(positions[0]) + 1, future.stop)
        warn_of_new_events(timeline, self.parameters["effects.events"].tolist(), targets)
        members = dict.fromkeys(member for weights in self.weights.values() for member in weights)
        outlook = look_ahead(view, self.parameters, members, positions, np.array(self.leads))
        return Forecasts(self, outlook, ErrorScale.of(outlook), np.argsort(order))


@dataclass(frozen=True, eq=False)
class Forecasts:
    """A forecaster on a panel. Its methods return the forecast, lower and upper riders along a first axis.

    Attributes:
        rows: The outlook's row of each station of the panel.
    """

    forecaster: Forecaster
    outlook: Outlook
    error_scale: ErrorScale
    rows: Ints

    def stations(self, model: str) -> Array:
        """Shape (3, leads, stations, origins); NaN for a silent station."""
        outlook, weights = self.outlook, self.forecaster.weights[model]
        riders, if_open = outlook.riders(weights), outlook.if_open(weights)
        lower, upper = interval(if_open, self.error_scale.stations(if_open), self._bounds(model).stations)
        track = outlook.view.baseline.track
        missed = track.missed_riders[:, outlook.origins]
        # A closure that has cost m riders ends within the next n with chance n / (m + n).
        coming = outlook.leads[:, None, None] * np.exp(track.level[:, outlook.origins])
        stays_closed = outlook.closed & (coming < (1 - self.forecaster.level) * (missed + coming))
        upper = np.where(stays_closed, np.maximum(riders, upper * CLOSED_SHARE), upper)
        found = np.stack(
            [riders, lower * (missed == 0), upper * outlook.at_targets(outlook.view.timeline.running)]
        )
        return np.asarray(found[:, :, self.rows] * self.forecaster.unit)

    def network(self, model: str, counted_only: bool = False) -> Array:
        """Sums over stations, or over those counted at the time forecast; shape (3, leads, origins)."""
        riders = self.outlook.riders(self.forecaster.weights[model])
        if counted_only:
            riders = np.where(
                np.isnan(self.outlook.at_targets(self.outlook.view.timeline.counts)), np.nan, riders
            )
        running = self.outlook.at_targets(self.outlook.view.timeline.running).any(axis=1)
        return np.asarray(
            self._within(*self.error_scale.summed(riders), self._bounds(model).network) * running
        )

    def total(self, model: str) -> Array:
        """Sums over stations and leads, shape (3, origins)."""
        riders = self.outlook.riders(self.forecaster.weights[model])
        return self._within(*self.error_scale.summed(riders, running=True), self._bounds(model).total)[:, -1]

    def _within(self, riders: Array, unit: Array, bounds: Array) -> Array:
        return np.asarray(np.stack([riders, *interval(riders, unit, bounds)]) * self.forecaster.unit)

    def _bounds(self, model: str) -> Bounds:
        return Bounds(**under(f"bounds.{model}", self.forecaster.parameters))
