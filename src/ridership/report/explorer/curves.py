"""The values that go in the slots of the explorer's charts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.report import plots
from ridership.report.blocks import records
from ridership.report.display_grid import DisplayGrid
from ridership.report.explorer.components import StationComponents
from ridership.report.sections import backtest, forecast
from ridership.report.subject import Subject
from ridership.runtime.arrays import Array, Floats

_MOST_CELLS, _MOST_POINTS, _LEAST_POINTS = 2_000_000, 10_000, 60
_NEARLY_NONE = 0.05


@dataclass(frozen=True, eq=False)
class Curves:
    """The curves of any station, on a step that keeps all of them within the page's budget."""

    subject: Subject
    timeline: DisplayGrid

    @classmethod
    def within_budget(cls, subject: Subject, stations: int) -> "Curves":
        """Curves for a page that holds so many stations."""
        most = min(_MOST_POINTS, max(_LEAST_POINTS, _MOST_CELLS // stations))
        steps = [part.freq for part in (subject.decomposition, subject.breaks) if part and part.freq]
        return cls(subject, subject.timeline(most, finest=steps[0] if steps else None))

    def shared(self) -> dict[str, Any]:
        """The axes that all stations have in common."""
        axes = {"time": self.timeline.times}
        if found := self.subject.forecast:
            axes["recent_time"] = self.subject.panel.times[forecast.history(self.subject, found.horizon)]
        axes |= {
            f"{name}_time": pd.DatetimeIndex(table.columns.levels[1]) for name, table in self._bands.items()
        }
        return {name: plots.values(times) for name, times in axes.items()}

    def of(self, station: str) -> dict[str, Any]:
        """One station's values, by slot. What it has nothing for is absent."""
        subject = self.subject
        counts = subject.counts(station)
        riders = {"count": self.timeline.riders(counts)}
        ratios = self._components.of(station) if self._components else {}
        if ratios:
            riders["level"] = _three_digits(ratios.pop("trend"))
            # At night, a handful of riders is a large percentage of nearly nothing.
            ratios["residual"][riders["count"] < _NEARLY_NONE * riders["level"] * ratios["residual"]] = np.nan
        elif station in self._levels:
            riders["level"] = _three_digits(np.multiply(*self._levels[station]))
        for name, table in self._bands.items():
            if station in table.index:
                row = table.to_numpy()[table.index.get_loc(station)].reshape(table.columns.levshape)
                riders |= {
                    f"{name}{end}": curve for end, curve in zip(table.columns.levels[0], row, strict=True)
                }
        if subject.forecast and "forecast" in riders:
            riders["recent"] = counts[forecast.history(subject, subject.forecast.horizon)]
        slots = {name: _riders(curve) for name, curve in riders.items()}
        slots |= {name: plots.values(np.rint(100 * curve - 100)) for name, curve in ratios.items()}
        if station in self._break_dates:
            slots["breaks_time"], slots["breaks"] = plots.uprights(self._break_dates[station])
        if station in subject.places.index:
            east, north = subject.places.to_numpy()[subject.places.index.get_loc(station)].round(3)
            slots |= {"east": [east], "north": [north]}
        return slots

    @cached_property
    def _components(self) -> StationComponents | None:
        found = self.subject.decomposition
        return StationComponents(found, self.timeline) if found else None

    @cached_property
    def _levels(self) -> dict[str, tuple[float, Floats]]:
        """Failing a decomposition, each station's scale and curve: its broken line, or its group's."""
        subject, unit = self.subject, grid.step_days(self.timeline.unit)
        if subject.decomposition:
            return {}
        if found := subject.breaks:
            scale = unit / grid.step_days(found.freq or "D")
            series = found.segments.groupby("series", observed=True)
            return {str(station): (scale, self._lines(rows)) for station, rows in series}
        if groups := subject.regimes:
            curves = {
                cluster: self._interpolated(rows["time"].to_numpy(), rows["ratio"].to_numpy(float))
                for cluster, rows in groups.observed.groupby("cluster")
            }
            return {
                row.station: (unit * row.baseline, curves[row.cluster]) for row in records(groups.stations)
            }
        return {}

    def _lines(self, segments: pd.DataFrame) -> Floats:
        """Lines that are straight on a log scale; a closure's, at zero, is held just above it."""
        ends = np.maximum(segments[["fitted_start", "fitted_end"]].to_numpy(float).ravel(), 1e-9)
        return np.exp(self._interpolated(segments[["start", "end"]].to_numpy().ravel(), np.log(ends)))

    def _interpolated(self, known: Array, values: Floats) -> Floats:
        wanted, given = (
            np.asarray(axis, "datetime64[s]").astype(float) for axis in (self.timeline.times, known)
        )
        return np.asarray(np.interp(wanted, given, values, left=np.nan, right=np.nan))

    @cached_property
    def _break_dates(self) -> dict[str, list[pd.Timestamp]]:
        dates: dict[str, list[pd.Timestamp]] = {}
        if found := self.subject.breaks:
            for series, at in zip(found.breaks["series"], found.breaks["at"], strict=True):
                dates.setdefault(series, []).append(at)
        return dates

    @cached_property
    def _bands(self) -> dict[str, Any]:
        """Forecasts as a row a station, with a column for each slot's ending and time."""
        subject, tables = self.subject, {}
        if subject.forecast:
            tables["forecast"] = subject.forecast.forecast
        if found := subject.backtest:
            rows = found.predictions
            rows = rows[(rows["model"] == backtest.best(found)) & (rows["step"] == 1)]
            latest = np.unique(rows["time"])[
                -max(_LEAST_POINTS, _MOST_CELLS // (8 * len(subject.panel.stations))) :
            ]
            tables["tested"] = rows[rows["time"].isin(latest[-_MOST_POINTS:])]
        return {name: _wide(rows) for name, rows in tables.items() if len(rows)}


def _wide(rows: pd.DataFrame) -> pd.DataFrame:
    endings = {"forecast": "", "lower": "_lower", "upper": "_upper", "actual": "_actual"}
    curves = (
        rows.astype({"station": str})
        .set_index(["station", "time"])
        .filter(list(endings))
        .rename(columns=endings)
    )
    return pd.DataFrame(curves.astype(float).unstack().sort_index(axis=1)).copy()


def _riders(curve: Floats) -> Any:
    """Whole riders, which pack tightly, unless the station is so quiet that rounding would show."""
    return plots.values(np.rint(curve) if (curve > 50).any() else curve, 3)


def _three_digits(curve: Floats) -> Floats:
    """A smooth curve in steps too small to see, so that it packs into runs."""
    step = 10 ** np.floor(np.log10(np.maximum(curve, 1e-3)) - 2)
    return np.asarray(np.rint(curve / step) * step)
