"""A network's fit. Each part is computed when it is first needed, and once."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.fit.model import Series, SharedModel
from ridership.fit.odd_days import odd_days
from ridership.fit.quoting import like_for_like
from ridership.fit.saved import Fit, as_table
from ridership.fit.series import Expected, SeriesFit
from ridership.fit.settings import FitSettings
from ridership.models.structural.small_counts import Pool, fit_pool
from ridership.network.prepared import PreparedNetwork
from ridership.network.small_stops import BUSY_COUNT
from ridership.runtime.arrays import Array, Floats
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.order_statistics import running_median
from ridership.runtime.parallel import start_map
from ridership.runtime.statistics import known_mean, known_median

Reading = TypeVar("Reading")
Reader = Callable[[SeriesFit], Any]
_FEWEST_STATIONS = 10  # With fewer, a station's own noise is much of the median's.


class NetworkFit:
    """The fits of a network's total and of its stations.

    Attributes:
        network: The counts as they were given.
        fitted: The same at the stations' step. Under an hour, counts only add noise and coefficients.
    """

    def __init__(self, network: PreparedNetwork, settings: FitSettings | None = None) -> None:
        minutes = round(grid.step_days(network.panel.freq) * 1440)
        self.network, self.settings = network, settings or FitSettings()
        self.fitted = network if minutes >= 60 else network.by(grid.parse_freq(f"{np.lcm(minutes, 60)}min"))
        self._readers: list[Callable[[int], Reader]] = []

    @cached_property
    def total(self) -> SeriesFit | Message:
        """The fit of the network's total by day, or the reason why it has none."""
        return self._fit_total(np.arange(len(self.network.panel.stations)))

    @cached_property
    def record(self) -> Fit:
        """The network's changes and reference period."""
        return Fit(self._changes(self.total, np.arange(len(self.network.panel.stations))))

    def changes_of(self, stations: Array) -> pd.DataFrame:
        """`Fit.changes` for the total of the stations at some positions."""
        if len(stations) == len(self.network.panel.stations):
            return self.record.changes.copy()
        return self._changes(self._fit_total(stations), stations)

    @cached_property
    def model(self) -> SharedModel:
        """What the stations' models share."""
        model = self._at_step[0]
        return replace(model, pool=self._pool(model), swings=self._swings())

    @property
    def covariates(self) -> list[str]:
        """The names of those that the models have, in their order."""
        return [*self._at_step[0].covariates, *self._at_step[1]]

    def read_stations(
        self, reader_of: Callable[[int], Callable[[SeriesFit], Reading]]
    ) -> Callable[[], dict[int, Reading]]:
        """Have each row's reader called with its fit, which is too large to keep, wherever that is made.

        It returns what waits for the readings, by the rows of the stations that could be fitted.
        """
        assert "_waiting" not in vars(self), "The stations are being fitted already."
        self._readers.append(reader_of)
        place = len(self._readers)
        return lambda: {
            row: found[place] for row, found in enumerate(self._results) if isinstance(found, tuple)
        }

    def start(self) -> None:
        """Set other cores to fit the stations, if anything reads them."""
        if self._readers:
            self._waiting  # noqa: B018

    @cached_property
    def stations(self) -> dict[int, Expected]:
        """By the rows of those that could be fitted."""
        return {row: found[0] for row, found in enumerate(self._results) if isinstance(found, tuple)}

    @cached_property
    def refusals(self) -> dict[int, Message]:
        """Why each of the others could not."""
        return {row: found for row, found in enumerate(self._results) if isinstance(found, Message)}

    @cached_property
    def odd_days(self) -> pd.DataFrame:
        """Every odd day of the network, and every one of a station that is not part of one."""
        return odd_days(self.network.daily.panel, self.stations)

    def saved(self) -> Fit:
        """The `record`, with the stations' expected riders if they were fitted."""
        if "_results" not in vars(self):
            return self.record
        expected = np.full(self.network.daily.panel.counts.shape, np.nan, np.float32)
        for row, station in self.stations.items():
            expected[row] = self.model.days.sums(station.riders)
        return replace(self.record, expected=expected)

    @cached_property
    def _waiting(self) -> Callable[[], list[tuple[Any, ...] | Message]]:
        own, model = list(self._at_step[1].values()), self.model
        # Those with events of their own go last, since their readers wait for control stations.
        order = np.argsort(self.fitted.in_local_events.any(axis=1), kind="stable")

        def task_of(row: int) -> tuple[Series, list[Reader]]:
            return Series.of_station(self.fitted, row, own), [reader_of(row) for reader_of in self._readers]

        work, times = partial(_fit_station, model), len(model.times)
        wait = start_map(work, order.tolist(), label="Fitting stations", times=times, task_of=task_of)
        return lambda: list(map(wait().__getitem__, order.argsort()))

    @cached_property
    def _results(self) -> list[tuple[Any, ...] | Message]:
        return self._waiting()

    @cached_property
    def _at_step(self) -> tuple[SharedModel, dict[str, Floats]]:
        return (
            self._by_day if self.fitted is self.network.daily else SharedModel.of(self.fitted, self.settings)
        )

    @cached_property
    def _by_day(self) -> tuple[SharedModel, dict[str, Floats]]:
        return SharedModel.of(self.network.daily, self.settings)

    def _fit_total(self, stations: Array) -> SeriesFit | Message:
        model, own = self._by_day
        try:
            return SeriesFit.of(model, Series.of_total(self.network.daily, stations, list(own.values())))
        except NotEnoughData as error:
            return error.reason

    def _changes(self, total: SeriesFit | Message, stations: Array) -> pd.DataFrame:
        daily, rows = self.network.daily, [] if isinstance(total, Message) else total.rows
        return as_table([like_for_like(row, daily, stations) for row in rows], daily.panel.times)

    def _pool(self, model: SharedModel) -> Pool | None:
        """The fit of the small stops together, without the events that only some of them had."""
        network = self.fitted
        if network.small.sum() > 1:
            riders = np.where(network.in_local_events, np.nan, network.riders)[network.small]
            with suppress(NotEnoughData):
                return fit_pool(
                    riders, model.times, model.freq, model.regressors("")[0], self.settings.structural
                )
        return None

    def _swings(self) -> Floats | float:
        """The median busy station's log riders about their running level, between its changes."""
        daily, model = self.network.daily, self._by_day[0]
        means = known_mean(daily.riders.T)
        if (busy := means >= BUSY_COUNT * daily.units).sum() < _FEWEST_STATIONS:
            return 0.0
        ratios = daily.riders[busy] / means[busy, None]
        typical = np.where((ratios >= 0).sum(axis=0) >= _FEWEST_STATIONS, known_median(ratios, 0), np.nan)
        try:
            fit = SeriesFit.of(model, Series.of_riders(typical * means[busy].sum(), model.freq))
        except NotEnoughData:
            return 0.0
        if (series := fit.adjusted) is None:
            return 0.0
        edges = [
            edge
            for each in fit.changes
            for edge in (each.before.stop, each.after.start, (each.until or -1) + 1)
        ]
        swings = np.zeros(len(typical))
        for at in np.split(series.places, series.places.searchsorted(np.unique(edges))):
            # Two windows on either side, so that the level does not follow a bad month.
            swings[at] = (
                series.adjusted[at] - running_median(series.adjusted[at], 2 * series.window_points)
                if len(at)
                else 0
            )
        return swings


def _fit_station(model: SharedModel, task: tuple[Series, list[Reader]]) -> tuple[Any, ...] | Message:
    try:
        fit = SeriesFit.of(model, task[0])
    except NotEnoughData as error:
        return error.reason
    return fit.expected, *(read(fit) for read in task[1])
