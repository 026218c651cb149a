"""Covariates as inputs: only up to the origin, unless they are known in advance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ridership.analysis.forecasting.baseline import Targets
from ridership.analysis.forecasting.timeline import Timeline
from ridership.models.baselines.running import running_mean
from ridership.runtime.arrays import Array, Bools, Floats

# A covariate's standard deviation becomes this, the size of a usual gap in log riders.
_SIZE = 0.1


@dataclass(frozen=True, eq=False)
class Scaling:
    """The covariates in use: their `names`, whether each is known `ahead`, its `mean` and its `spread`."""

    names: Array
    ahead: Bools
    mean: Floats
    spread: Floats

    def __iter__(self) -> Iterator[tuple[str, bool, float, float]]:
        columns = self.names, self.ahead, self.mean, self.spread
        return zip(*(column.tolist() for column in columns), strict=True)


def fit_scaling(timeline: Timeline, stop: int, known_ahead: Sequence[str]) -> Scaling:
    """Describe the covariates that vary before `stop`."""
    past = {
        name: values[:, :stop][~np.isnan(values[:, :stop])] for name, values in timeline.covariates.items()
    }
    past = {name: values for name, values in past.items() if len(values) and np.ptp(values) > 0}
    return Scaling(
        np.array(list(past), dtype=str),
        np.array([name in known_ahead for name in past], dtype=bool),
        np.array([values.mean() for values in past.values()]),
        np.array([values.std() for values in past.values()]),
    )


class Regressors:
    """Scaled covariates and, for steps over a day, the share of working days."""

    def __init__(self, timeline: Timeline, scaling: Scaling) -> None:
        scaled = [
            # The cap keeps one wild value from becoming a wild forecast.
            (np.clip((timeline.covariates[name] - mean) / spread, -8, 8) * _SIZE, ahead)
            for name, ahead, mean, spread in scaling
        ]
        if timeline.coarse:
            shares = timeline.calendar.shares(timeline.times, timeline.freq)
            scaled.append((shares["working day"].to_numpy()[None] - 5 / 7, True))
        half_life = 2 if timeline.coarse else 3 * timeline.day
        shape = timeline.counts.shape
        self._series = [
            (
                np.broadcast_to(values.astype(np.float32), shape),
                np.broadcast_to(running_mean(values, np.ones(1), half_life), shape),
                ahead,
            )
            for values, ahead in scaled
        ]

    def values(self, cells: Targets) -> Iterator[Array]:
        """Each regressor at the time forecast if it is known in advance, else at the origin."""
        for values, _, ahead in self._series:
            yield values[cells.station, cells.time if ahead else cells.origin]

    def changes(self, cells: Targets) -> Iterator[Array]:
        """Gaps to each regressor's recent mean, whose effect the tracked level already holds."""
        for values, recent, ahead in self._series:
            usual = recent[cells.station, cells.origin]
            yield values[cells.station, cells.origin] - usual
            if ahead:
                yield values[cells.station, cells.time] - usual
