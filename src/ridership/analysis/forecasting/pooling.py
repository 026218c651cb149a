"""Small stops are forecast from the top down: the models forecast their pool, and each takes its share.

The models work with logarithms and medians, which are biased for small counts. Sums and shares are not.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ridership.analysis.forecasting.timeline import Timeline
from ridership.data import grid
from ridership.fit.scores import ANOMALY
from ridership.network.cycles import Cycles
from ridership.network.small_stops import SMALL_COUNT, PooledCounts, are_small, rider_units
from ridership.runtime.arrays import Array, Bools, Floats, Ints

_POOL = "\0pool"  # Its id among the stations; no file holds one like it.
_WEEKLY_DRIFT = 0.03  # Of a pool's true riders. Against its Poisson noise, this sets how far back to average.
_HALF_LIFE_DAYS = 42  # Of a count in its stop's share: long enough to gather riders, and under a season.


def small_shares(timeline: Timeline) -> dict[str, float]:
    """Each small stop's share of their pool. A closure does not make a station small."""
    counts = timeline.counts[:, : timeline.closed.shape[1]]
    counts = np.where(timeline.closed, np.nan, counts)
    small = are_small(counts, rider_units(counts, timeline.freq))
    names = [station for station, chosen in zip(timeline.stations, small, strict=True) if chosen]
    return dict(zip(names, PooledCounts.of(counts[small]).shares.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Pooling:
    """The timeline of all `stations`, and the `shares` of the small ones, by id, in the training span."""

    stations: Timeline
    shares: Mapping[str, float]

    @cached_property
    def small(self) -> Bools:
        """Shape (stations,)."""
        return np.array([station in self.shares for station in self.stations.stations])

    @cached_property
    def source(self) -> Ints:
        """Each station's row among the `series`. The pool is first, so that new stations come last."""
        return np.where(self.small, 0, np.cumsum(~self.small) - 1 + self.small.any())

    @cached_property
    def series(self) -> Timeline:
        """What the models see: the pool, then the other stations."""
        timeline, small = self.stations, self.small
        if not small.any():
            return timeline

        def stacked(pool: ArrayLike, values: Array) -> Array:
            return np.vstack([pool, values[~small]])

        def pooled_covariate(values: Floats) -> Floats:
            known = self._sizes @ ~np.isnan(values[small])
            return stacked(
                self._sizes @ np.nan_to_num(values[small]) / np.where(known > 0, known, np.nan), values
            )

        return replace(
            timeline,
            counts=stacked(self._steadied_total(), timeline.counts),
            running=stacked(timeline.running[small].any(axis=0), timeline.running),
            closed=stacked(timeline.closed[small].all(axis=0), timeline.closed),
            ended=stacked(timeline.ended[small].all(axis=0), timeline.ended),
            stations=(_POOL, *(station for station in timeline.stations if station not in self.shares)),
            covariates={
                name: pooled_covariate(values) if len(values) == len(small) else values
                for name, values in timeline.covariates.items()
            },
        )

    def spread(self, riders: Array, origins: Ints, leads: Ints) -> Array:
        """Forecasts of the `series` (leads, series, origins) as those of the stations."""
        if not self.small.any():
            return riders
        keys, shares = self._keys[origins + leads[:, None]], self._shares_at(origins)
        found = riders[:, self.source]
        found[:, self.small] *= shares[keys, :, np.arange(len(origins))].transpose(0, 2, 1)
        for cells in self._local_events.values():
            effect = self._event_effect(cells, origins)
            found[:, self.small] *= np.where(
                np.stack([cells[:, origins + lead] for lead in leads]), effect, 1
            )
        return found

    def learned_events(self, origin: int) -> list[str]:
        """The events of some small stops alone that have had a count by then."""
        counted = ~np.isnan(self._counts + self._total)[:, : origin + 1]
        return [
            name for name, cells in self._local_events.items() if (cells[:, : origin + 1] & counted).any()
        ]

    @cached_property
    def _sizes(self) -> Floats:
        return np.array(
            [self.shares[station] for station in self.stations.stations if station in self.shares]
        )

    @cached_property
    def _local_events(self) -> dict[str, Bools]:
        """The cells of the small stops that are mostly in each event that names them."""
        stops = [station for station in self.stations.stations if station in self.shares]
        return {
            event.name: event.cells(stops) - event.network >= 0.5
            for event in self.stations.events
            if event.local.keys() & self.shares.keys()
        }

    @cached_property
    def _counts(self) -> Floats:
        """The small stops' counts while open."""
        counts, closed = self.stations.counts[self.small], self.stations.closed[self.small]
        counts[:, : closed.shape[1]][closed] = np.nan
        return counts

    @cached_property
    def _ordinary(self) -> Floats:
        """The same outside their own events."""
        return np.where(np.any(list(self._local_events.values()), axis=0), np.nan, self._counts)

    @cached_property
    def _total(self) -> Floats:
        return PooledCounts.of(self._ordinary, self._sizes).total

    def _steadied_total(self) -> Floats:
        """The pool's riders, smoothed exponentially over the same time of past weeks where they are few."""
        timeline = self.stations
        unusual = np.any([event.network > 0 for event in timeline.events], axis=0)
        unusual = unusual | (timeline.days.special & (not timeline.coarse))
        weeks = Cycles.of(timeline.times, timeline.freq, "W")
        folded = weeks.fold(np.where(unusual, np.nan, self._total)[None], np.nan)
        mean, size = np.zeros((2, weeks.width))
        for week in folded[0]:
            seen = ~np.isnan(week)
            # A count that Poisson noise cannot explain marks a level shift, and restarts the mean.
            size = np.where(np.abs(week - mean) > ANOMALY * np.sqrt(mean + 1), 0, size) + seen
            # About the steady Kalman gain of a random walk under Poisson noise.
            gain = np.maximum(_WEEKLY_DRIFT * np.sqrt(mean), 1 / np.maximum(size, 1))
            mean[seen] += (np.minimum(gain, 1) * (week - mean))[seen]
            week[seen] = mean[seen]
        return np.where(unusual, self._total, weeks.unfold(folded)[0])

    @cached_property
    def _keys(self) -> Ints:
        """The day type and hour of each time, by which a stop's share differs."""
        timeline = self.stations
        hours = np.asarray(timeline.times.hour) + 24 * timeline.days.day_type.astype(np.int64)
        return np.unique(hours * (not timeline.coarse), return_inverse=True)[1]

    def _shares_at(self, origins: Ints) -> Array:
        """Each stop's riders over the pool's, from the counts up to each origin; (keys, stops, origins).

        It is the stop's overall share, times its pattern, times its recent level. The last two are the means
        of gamma posteriors, whose priors are worth a small count and keep them near 1 where riders are few.
        """
        seen = ~np.isnan(self._ordinary + self._total)
        both = np.where(seen, [self._ordinary, np.broadcast_to(self._total, seen.shape)], 0).astype(
            np.float32
        )
        half_life = max(_HALF_LIFE_DAYS / grid.step_days(self.stations.freq), 2)
        sums = np.empty((2, 2, self._keys.max() + 1, len(seen), len(origins)), dtype=np.float32)
        for key in range(sums.shape[2]):
            age = origins - (at := np.flatnonzero(self._keys == key))[:, None]
            for found, weight in zip(sums, (1, 0.5 ** np.minimum(np.abs(age) / half_life, 60)), strict=True):
                found[:, key] = both[:, :, at] @ ((age >= 0) * weight).astype(np.float32)
        (riders, pool), (recent, recent_pool) = sums
        overall = riders.sum(axis=0) / np.maximum(pool.sum(axis=0), 1)
        shares = overall * (riders + SMALL_COUNT) / (overall * pool + SMALL_COUNT)
        shares *= riders.sum(axis=0) / np.maximum((shares * pool).sum(axis=0), 1e-9)
        level = (recent.sum(axis=0) + SMALL_COUNT) / ((shares * recent_pool).sum(axis=0) + SMALL_COUNT)
        return np.asarray(shares * level)

    def _event_effect(self, cells: Bools, origins: Ints) -> Floats:
        """The riders in an event's cells over their usual share of the pool, up to each origin."""
        usual = np.outer(self._sizes, self._total)
        known = cells & ~np.isnan(self._counts + usual)
        riders, due = (values.sum(axis=0, where=known).cumsum()[origins] for values in (self._counts, usual))
        return np.asarray((riders + 1) / (due + 1))
