"""One station's components, in the shapes that a reader takes in."""

import numpy as np
import pandas as pd

from ridership.analysis.decomposition.findings import Decomposition
from ridership.data import grid
from ridership.report.display_grid import DisplayGrid, mean_by
from ridership.runtime.arrays import Array, Floats

SEASON_LENGTHS = {"daily": 24, "weekly": 7, "yearly": 12}
_OWN = ["trend", "residual", *SEASON_LENGTHS]
_YEAR = np.timedelta64(365, "D")


class StationComponents:
    """What the decomposition has for each station, on a timeline."""

    def __init__(self, found: Decomposition, timeline: DisplayGrid) -> None:
        self._found, self._timeline = found, timeline
        # Pandas would take longer to slice a station's rows than all the rest takes.
        kinds = pd.Categorical(found.components["component"])
        self._kinds, self._own = kinds.codes, pd.Index(_OWN).get_indexer(kinds.categories)
        self._times, self._logs = (found.components[name].to_numpy() for name in ("time", "estimate"))

    def of(self, station: str) -> dict[str, Floats]:
        """Its curves; empty if it was not fitted.

        On the timeline: `trend`, in riders per `timeline.unit`, and the multipliers `residual` and `events`
        (all events, holidays and covariates together). Then the multipliers of the latest year by hour
        (`daily`), weekday (`weekly`) and month (`yearly`).
        """
        rows = self._found.rows_of(station)
        codes, logs = self._own[self._kinds[rows]], self._logs[rows].astype(np.float64)
        return _curves(codes, self._times[rows], logs, self._found.freq, self._timeline)


def _curves(codes: Array, times: Array, logs: Floats, freq: str, timeline: DisplayGrid) -> dict[str, Floats]:
    parts = {name: (times[codes == code], logs[codes == code]) for code, name in enumerate(_OWN)}
    fitted, trend = parts["trend"]
    if not len(fitted):
        return {}
    curves = {
        "trend": _trend(parts, freq, timeline),
        "residual": np.exp(timeline.mean(*parts["residual"])),
    }
    if (named := codes < 0).any():
        steps = np.minimum(np.searchsorted(fitted, times[named]), len(trend) - 1)
        effect = np.bincount(steps, weights=logs[named], minlength=len(trend))
        curves["events"] = timeline.mean(fitted, np.exp(effect))
    for season, length in SEASON_LENGTHS.items():
        when, values = parts[season]
        if len(when):
            latest = when > when[-1] - _YEAR
            curves[season] = np.exp(mean_by(_position(season, when[latest]), values[latest], length))
    return curves


def _trend(parts: dict[str, tuple[Array, Array]], freq: str, timeline: DisplayGrid) -> Floats:
    """The trend of the logs is a geometric mean, so it is raised to pass through the middle of the counts."""
    times, logs = parts["trend"]
    short = [values for _, values in (parts["daily"], parts["weekly"]) if len(values) == len(logs)]
    lift = float(np.exp(np.sum(short, axis=0)).mean()) if short else 1.0
    steps = grid.step_days(timeline.unit) / grid.step_days(freq)
    return timeline.mean(times, np.exp(logs)) * lift * steps


def _position(season: str, times: Array) -> Array:
    unit, shift = {"daily": ("h", 0), "weekly": ("D", 3), "yearly": ("M", 0)}[
        season
    ]  # 1970 began on a Thursday.
    elapsed = times.astype(f"datetime64[{unit}]").astype(np.int64)
    return np.asarray((elapsed + shift) % SEASON_LENGTHS[season])
