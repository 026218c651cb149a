"""The tables of events: by station and occurrence, by station, and over the network."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtr

from ridership.analysis.decomposition.correlation import ErrorCorrelation
from ridership.analysis.decomposition.effects import CAUTIONS, SPANS, EventEffects
from ridership.analysis.decomposition.station import Fitted
from ridership.data.panel import Panel
from ridership.fit.schedule import ScheduledEvent
from ridership.runtime.arrays import Array, Floats
from ridership.runtime.statistics import factor_of

_MULTIPLIER = ["multiplier", "lower", "upper"]
_DETAIL = [*_MULTIPLIER, "riders", "riders_lower", "riders_upper", "expected", "closed", "kind", "caution"]
_TOTALS = [
    *("event", "kind", "start", "end", "occurrences", "stations", "expected", *_MULTIPLIER),
    *("net", "net_lower", "net_upper", "lost", "lost_lower", "lost_upper", "stations_lost"),
    *(
        "gained",
        "gained_lower",
        "gained_upper",
        "stations_gained",
        "stations_closed",
        "caution",
        "note",
        "ongoing",
    ),
]


@dataclass(frozen=True, eq=False)
class EventTables:
    """Builds the tables of events. `z` is the half-width of intervals, in standard deviations."""

    panel: Panel
    schedule: Sequence[ScheduledEvent]
    fitted: Fitted
    z: float

    def effects(self) -> pd.DataFrame:
        """A row for each station and occurrence."""
        found = self._effects
        table = self._labels.take(np.arange(len(found.sizes)).repeat(found.sizes))
        table = table.assign(start=found.start, end=found.end, **self._compare(found.sums, found.sds))
        table["method"] = np.where(found.controlled, "controls", "own past")
        return table[["station", "event", "start", "end", *_DETAIL, "method"]].reset_index(drop=True)

    def stations_and_totals(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A row for each event and station, and one for each event."""
        found = self._effects
        sums = np.add.reduceat(found.sums, np.cumsum(found.sizes) - found.sizes)
        table = self._labels.assign(**self._compare(sums, found.sd), sd=found.sd)
        lost = (table["upper"] < 1) & (table["riders_upper"] < 0)
        gained = (table["lower"] > 1) & (table["riders_lower"] > 0)
        table["verdict"] = np.select([lost, gained], ["lost", "gained"], "unclear")
        errors = ErrorCorrelation(np.array([station.adjusted for station in self.fitted.values()]))
        rows = [self._total(own, sums[own.index], errors) for _, own in table.groupby("event", sort=False)]
        totals = pd.DataFrame(rows, columns=_TOTALS).sort_values("net", kind="stable", ignore_index=True)
        table["order"] = pd.Index(totals["event"]).get_indexer(pd.Index(table["event"]))
        table = table.sort_values(["order", "riders"], ignore_index=True)
        return table[["event", "station", "name", *_DETAIL, "verdict"]], totals

    @cached_property
    def _effects(self) -> EventEffects:
        return EventEffects.joined([station.measured for station in self.fitted.values()])

    @cached_property
    def _labels(self) -> pd.DataFrame:
        """The station and event of each of `_effects.events`."""
        indices = np.repeat(list(self.fitted), [len(own.measured.events) for own in self.fitted.values()])
        events = [self.schedule[event] for event in self._effects.events.tolist()]
        text = {
            "station": [self.panel.stations[index] for index in indices],
            "name": [self.panel.names[index] for index in indices],
            "event": [event.name for event in events],
            "kind": [event.kind for event in events],
        }
        return pd.DataFrame(text, dtype="str").assign(row=np.searchsorted(list(self.fitted), indices))

    def _compare(self, sums: Floats, sds: Floats) -> dict[str, Array]:
        """Effects from `SUMS` (n, sums). `sds` (n,) are those of the counterfactual."""
        count, without, core_count, core_without, closed, filled_sd, *small = sums.T[: -len(CAUTIONS)]
        spread = factor_of(self.z * sds / without)
        factors = np.array([np.ones(len(sds)), spread, 1 / spread])
        sides = np.array([[0], [-1], [1]])
        chance, core_chance = (self._poisson_margins(riders, small[2] > 0) for riders in small[:2])
        margins = np.hypot(np.hypot(without * (factors - 1), self.z * filled_sd), chance)
        riders = count - without + sides * margins
        margins = np.hypot(core_count * (1 / factors - 1), core_chance)
        multipliers = np.maximum(core_count + sides * margins, 0) / core_without
        return {
            **dict(zip(_MULTIPLIER, multipliers, strict=True)),
            **dict(zip(("riders", "riders_lower", "riders_upper"), riders, strict=True)),
            "expected": without,
            "closed": 2 * closed > without,
            "caution": np.select(list(2 * sums.T[-len(CAUTIONS) :] > without), CAUTIONS, ""),
        }

    def _poisson_margins(self, counts: Floats, small: Array) -> Floats:
        """Zero, then how far each count is from either end of its mean's exact interval (Garwood); (3, n)."""
        margins, counts, tail = np.zeros((3, len(counts))), counts[small], ndtr(-self.z)
        margins[1, small] = counts - np.nan_to_num(gammaincinv(counts, tail))
        margins[2, small] = gammaincinv(counts + 1, 1 - tail) - counts
        return margins

    def _total(self, table: pd.DataFrame, sums: Floats, errors: ErrorCorrelation) -> dict[str, object]:
        """The network's row for one event, from its stations' rows."""
        found = self._effects
        event, pool_sds = found.events[table.index[0]], found.pool_sd[table.index]
        own = (found.events == event).repeat(found.sizes)
        spans = pd.DataFrame({name: getattr(found, name)[own] for name in SPANS}).drop_duplicates()
        length = float((spans["stop"] - spans["first"]).median())

        def summed(chosen: Array) -> dict[str, Array]:
            indices, sds, pooled = (
                table["row"].to_numpy()[chosen],
                table["sd"].to_numpy()[chosen],
                pool_sds[chosen],
            )
            # Placebos hold no level shift, whose error is shared by all its stations.
            shifted = (table["caution"] == "shift").to_numpy()[chosen]
            large = np.isnan(pooled)
            # Small stops share their pool's error, with each other and at worst with the large stations.
            together = errors.total_sd(indices[large], sds[large], length) + np.nansum(pooled)
            sd = max(np.sqrt(together**2 + np.nansum(sds**2 - pooled**2)), sds[shifted].sum())
            return self._compare(sums[chosen].sum(axis=0, keepdims=True), np.array([sd]))

        net = {name: values.item() for name, values in summed(np.ones(len(table), dtype=bool)).items()}
        row = net | {"net": net["riders"], "net_lower": net["riders_lower"], "net_upper": net["riders_upper"]}
        for verdict, sign in (("lost", -1), ("gained", 1)):
            chosen = (table["verdict"] == verdict).to_numpy()
            ends = [0.0] * 3
            if chosen.any():
                part = summed(chosen)
                ends = sorted(sign * part[name].item() for name in ("riders_lower", "riders", "riders_upper"))
            row |= dict(zip((f"{verdict}_lower", verdict, f"{verdict}_upper"), ends, strict=True))
            row[f"stations_{verdict}"] = int(chosen.sum())
        return row | {
            "event": table["event"].iloc[0],
            "kind": table["kind"].iloc[0],
            "start": spans["start"].min(),
            "end": spans["end"].max(),
            "occurrences": len(spans),
            "stations": len(table),
            "stations_closed": int(table["closed"].sum()),
            "ongoing": self.schedule[event].ongoing,
        }
