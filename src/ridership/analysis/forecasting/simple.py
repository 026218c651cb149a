"""The models with nothing of their own to fit."""

import numpy as np

from ridership.analysis.forecasting.baseline import grid_cells
from ridership.analysis.forecasting.view import Arrays, View
from ridership.runtime.arrays import Array, Ints

_LOOKS = 4


class Profile:
    """The baseline itself."""

    def fit(self, view: View, stop: int, leads: Ints, tuned: Arrays | None) -> Arrays:
        return {}

    def predict(self, fitted: Arrays, view: View, origins: Ints, leads: Ints) -> Array:
        stations = len(view.timeline.stations)
        return np.stack([view.baseline.expected(grid_cells(stations, origins, lead)) for lead in leads])


class Naive:
    """The last count at the same point of the week, or of the year for steps over a day.

    Special days are passed over, and forecast by their usual ratio to an ordinary day. Where the counts do
    not reach back far enough, the season is a day, or one step.
    """

    def fit(self, view: View, stop: int, leads: Ints, tuned: Arrays | None) -> Arrays:
        return {}

    def predict(self, fitted: Arrays, view: View, origins: Ints, leads: Ints) -> Array:
        timeline, counts = view.timeline, view.baseline.ordinary_counts
        cycle = round(timeline.year) if timeline.coarse else 7 * timeline.day
        riders = np.full((len(leads), len(timeline.stations), len(origins)), np.nan, dtype=np.float32)
        for found, lead in zip(riders, leads, strict=True):
            season = np.where(origins + lead - cycle * -(-lead // cycle) >= 0, cycle, timeline.day)
            for look in range(_LOOKS):
                at = origins + lead - season * (-(-lead // season) + look)
                np.copyto(found, counts[:, np.maximum(at, 0)], where=np.isnan(found) & (at >= 0))
        return np.asarray(riders * view.baseline.special_day_ratio(origins, leads))
