"""Crowds are taken out of the counts that the models see, and added to their forecasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ridership.analysis.forecasting.timeline import Timeline
from ridership.fit.crowds import Crowd, brief_events, find_crowds, next_riders
from ridership.runtime.arrays import Array, Floats, Ints
from ridership.runtime.statistics import known_median

_LARGE = 0.25  # A crowd of this share of the usual riders hides them.


@dataclass(frozen=True, eq=False)
class Crowds:
    """A timeline as counted, and its crowds. Like the profile, they keep up with the counts."""

    timeline: Timeline
    crowds: list[Crowd]
    level: float

    @classmethod
    def of(
        cls, timeline: Timeline, events: pd.DataFrame, level: float, names: Sequence[str] | None = None
    ) -> "Crowds":
        """Those of some `names`; by default, of the brief events that are to come or have added riders."""
        rows = events[events["name"].isin(brief_events(events) if timeline.day > 1 else [])]
        if (rows := rows if names is None else rows[rows["name"].isin(names)]).empty:
            return cls(timeline, [], level)
        counts = np.where(timeline.running, timeline.counts, 0)
        found = find_crowds(counts, timeline.stations, timeline.times, timeline.freq, timeline.calendar, rows)
        past = timeline.closed.shape[1]
        found = [
            crowd
            for crowd in found
            if names or crowd.stops[0] > past or crowd.extra[crowd.measured()].sum() > 0
        ]
        return cls(timeline, found, level)

    @property
    def names(self) -> list[str]:
        return [crowd.name for crowd in self.crowds]

    def learned(self, origin: int) -> list[str]:
        """The names of those that had been measured by an origin."""
        return [c.name for c in self.crowds if c.measured(origin + 1).any()]

    def without(self) -> Timeline:
        """The usual riders: the counts less the crowd expected, or a gap where that is large or unknown."""
        if not self.crowds:
            return self.timeline
        counts, past = self.timeline.counts.copy(), self.timeline.closed.shape[1]
        for crowd in self.crowds:
            for k in np.flatnonzero(crowd.steps[:, 0] < past).tolist():
                steps, listed = crowd.steps[k], crowd.listed[:, k]
                extra = self._expected(crowd, k, steps[0])[0]
                extra = np.where(np.abs(extra) <= _LARGE * crowd.usual[:, k], extra, np.nan)
                inside = (steps >= 0) & (steps < min(crowd.stops[k], past))
                counts[np.ix_(crowd.rows[listed], steps[inside])] -= extra[listed][:, inside]
        events = [event for event in self.timeline.events if event.name not in self.names]
        return replace(self.timeline, counts=counts.clip(0), events=events)

    def forecast(self, origins: Ints, leads: Ints) -> Array:
        """The extra riders, and their squared margins below and above; (3, leads, stations, origins)."""
        shape = (len(leads), len(self.timeline.stations), len(origins))
        found = np.zeros((3, *(shape if self.crowds else (1, 1, 1))), np.float32)
        for crowd, k, group in self._in_reach(origins, leads):
            riders = np.nan_to_num(self._expected(crowd, k, origins[group[0]] + 1)) * crowd.listed[:, [k]]
            riders[1:], times = np.square(riders[1:] - riders[0]), origins[group] + leads[:, None]
            lead, origin = np.nonzero((times >= crowd.steps[k, 0]) & (times < crowd.stops[k]))
            rows, time = crowd.rows[:, None], times[lead, origin]
            running = self.timeline.running[rows, time]
            found[:, lead, rows, group[origin]] += riders[:, :, time - crowd.steps[k, 0]] * running
        return np.broadcast_to(found, (3, *shape))

    def _in_reach(self, origins: Ints, leads: Ints) -> Iterator[tuple[Crowd, int, Ints]]:
        """Each occurrence with the origins that reach it, in groups that know the same of earlier ones."""
        for crowd in self.crowds:
            starts = np.floor(crowd.occurrences["start"])
            known = (origins[:, None] + 1 - starts).clip(0, crowd.stops - starts).sum(axis=1)
            for k, (first, stop) in enumerate(zip(crowd.steps[:, 0], crowd.stops, strict=True)):
                reach = (origins + leads[-1] >= first) & (origins + leads[0] < stop)
                yield from ((crowd, k, np.flatnonzero(reach & (known == n))) for n in np.unique(known[reach]))

    def _expected(self, crowd: Crowd, k: int, stop: int) -> Floats:
        """`next_riders` in an occurrence's steps, from the counts before `stop`."""
        edges = np.r_[crowd.steps[k], crowd.steps[k, -1] + 1]
        found = next_riders(*crowd.analogues(crowd.occurrence(k), edges, stop), self.level, crowd.hour)
        # A station that has not had the event takes the crowd of those that have.
        return np.where(np.isnan(found), known_median(found, 1)[:, None], found)


def with_crowd(usual: Array, crowd: Array) -> Array:
    """A forecast and its bounds plus `Crowds.forecast`, whose margins include the usual riders' error."""
    riders = usual[0] + crowd[0]
    below, above = np.maximum(np.abs(usual[1:] - usual[0]), np.sqrt(crowd[1:]))
    return np.where(crowd.any(axis=0), np.stack([riders, riders - below, riders + above]).clip(0), usual)
