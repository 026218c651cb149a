"""Where the riders of the treated stations may have gone or come from, and the net of both."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridership.analysis import controls
from ridership.analysis.impact.findings import FELL, ROSE
from ridership.analysis.impact.options import Treatment
from ridership.analysis.impact.tables import EFFECT_COLUMNS, Estimate, total_of
from ridership.data import grid
from ridership.models.synthetic_control.placebos import ControlGroup, PlaceboTest
from ridership.models.synthetic_control.window import Counterfactual
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Array, Bools

OPENED, STOPPED = "opened at the same time", "stopped at the same time"


def starts_and_stops(network: PreparedNetwork, change: Treatment) -> tuple[Bools, Bools]:
    """The untreated stations that opened, and those that stopped, about when the change began."""
    # A route that replaces another may start some weeks off the date that was given.
    slack = grid.four_weeks(network.panel.freq)
    active, first = network.covered & ~network.closed, int((change.shares > 0).argmax())
    before, after = active[:, max(first - slack - 1, 0)], active[:, change.during][:, : slack + 1][:, -1]
    km = controls.distances(network, change.treated)
    near = ~change.treated & ~(km > controls.FAR_KM).all(axis=0)
    return near & ~before & after, near & before & ~after


@dataclass(frozen=True, eq=False)
class Displacement:
    """Measures other stations as the treated ones were; `estimate` turns a station's fit into riders."""

    network: PreparedNetwork
    change: Treatment
    group: ControlGroup
    test: PlaceboTest
    estimate: Callable[[int, Counterfactual], Estimate]

    def tables(
        self,
        treated: Mapping[int, Counterfactual],
        reasons: Array,
        opened: Bools,
        stopped: Bools,
        reached: Bools,
    ) -> tuple[pd.DataFrame, dict[str, float]]:
        """`Impact.displaced` and `Impact.net`.

        The net holds the stations that were picked before their effect was known: neighbours, openings and
        closures. Others are listed if they clearly moved the other way; adding those would bias it.
        """
        panel, window = self.network.panel, self.group.window
        fell = window.of_sum(list(treated.values())).error < 0
        replacing = self._namesakes(opened if fell else stopped)
        in_net = (reached & (reasons == controls.NEIGHBOUR)) | replacing
        looked_at = np.flatnonzero((reached | (window.donors & ~self.group.donors)) & ~opened)
        fits = {int(row): fit for row in looked_at if (fit := self.group.fit(int(row))[1]) is not None}
        rows = {row: self.estimate(row, fit).row(self.test) for row, fit in fits.items()}
        rows = {row: r for row, r in rows.items() if in_net[row] or r["verdict"] == (ROSE if fell else FELL)}
        new = np.nansum(panel.counts[:, self.change.during], axis=1) * opened
        for row in np.flatnonzero(opened & (fell | in_net)).tolist():
            riders = dict.fromkeys(("riders", "riders_lower", "riders_upper"), new[row])
            rows[row] = {**riders, "expected": 0.0, "verdict": ROSE}
        at = np.array(list(rows), dtype=int)
        labels = {
            "station": np.array(panel.stations)[at],
            "name": np.array(panel.names)[at],
            "reason": np.select([opened, stopped], [OPENED, STOPPED], reasons)[at],
        }
        values = pd.DataFrame(list(rows.values()), columns=EFFECT_COLUMNS)
        values = values.astype(dict.fromkeys(EFFECT_COLUMNS[:-1], float) | {"verdict": "str"})
        table = pd.concat([pd.DataFrame(labels, dtype="str"), values], axis=1).assign(in_net=in_net[at])
        table = table.sort_values("riders", ascending=not fell, kind="stable", ignore_index=True)
        if not table["in_net"].any():
            return table, {}
        both = {**treated, **{row: fit for row, fit in fits.items() if in_net[row]}}
        each = {row: self.estimate(row, fit) for row, fit in both.items()}
        net = total_of(each, window.of_sum(list(both.values())).sd).row(self.test)
        names = {"riders": "riders", "lower": "riders_lower", "upper": "riders_upper"}
        return table, {key: float(net[name]) + float(new[in_net].sum()) for key, name in names.items()}

    def _namesakes(self, chosen: Bools) -> Bools:
        """Those that share a number or a word with a treated station, as X9 does with 9; or else all."""
        panel = self.network.panel
        words = [
            set(re.findall(r"\d+|[^\W\d]{4,}", f"{station} {name}".casefold()))
            for station, name in zip(panel.stations, panel.names, strict=True)
        ]
        own = set[str]().union(*(words[row] for row in np.flatnonzero(self.change.treated)))
        alike = chosen & np.array([bool(own & theirs) for theirs in words])
        return alike if alike.any() else chosen
