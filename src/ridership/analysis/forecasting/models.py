"""The models by name, and their forecasts once service, closures and silent stations are allowed for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ridership.analysis.forecasting.regression import SVRModel
from ridership.analysis.forecasting.simple import Naive, Profile
from ridership.analysis.forecasting.structural import Structural
from ridership.analysis.forecasting.view import Arrays, Model, View, under
from ridership.runtime.arrays import Array, Bools, Ints

MEMBERS: dict[str, tuple[Model, str]] = {
    "naive": (Naive(), "the last count at the same point of the season"),
    "profile": (Profile(), "each station's recent level and profile, with holidays and events"),
    "structural": (Structural(), "a structural time series for each station"),
    "svr": (SVRModel("single"), "a support vector regression for each station"),
    "svr-multi": (SVRModel("multi"), "a multi-task support vector regression"),
    "svr-dtw": (SVRModel("dtw"), "a multi-task support vector regression for each group of like stations"),
    "svr-cpm": (
        SVRModel("multi", aligned=True),
        "a multi-task support vector regression on aligned profiles",
    ),
    "svr-pooled": (SVRModel("pooled"), "one support vector regression for all stations"),
}
CANDIDATES = ("svr-pooled", "profile", "naive")
# An outage is expected to go on until it has cost nearly as many riders again.
_PERSISTENCE = 0.9


def describe(weights: Mapping[str, float]) -> str:
    """A sentence on a model, or on a combination."""
    if len(weights) == 1:
        phrase = MEMBERS[next(iter(weights))][1]
        return f"{phrase[0].upper()}{phrase[1:]}."
    parts = (
        f"{MEMBERS[name][1]} ({weights[name]:.0%})" for name in sorted(weights, key=lambda n: -weights[n])
    )
    return f"A combination, weighted by errors on held-out counts, of: {'; '.join(parts)}."


@dataclass(frozen=True, eq=False)
class Outlook:
    """Forecasts from some origins. Arrays have shape (leads, stations, origins).

    Attributes:
        members: Each model's riders if the station is open; NaN for a silent station.
        closed: Where a closure is expected to go on.
    """

    view: View
    origins: Ints
    leads: Ints
    members: dict[str, Array]
    closed: Bools

    def if_open(self, weights: Mapping[str, float]) -> Array:
        """The weighted mean of some members."""
        return np.asarray(sum(weight * self.members[name] for name, weight in weights.items()))

    def riders(self, weights: Mapping[str, float]) -> Array:
        """The same, with zero through closures. The naive model repeats its counts regardless."""
        riders = self.if_open(weights)
        return riders if list(weights) == ["naive"] else riders * ~self.closed

    def at_targets(self, values: Array) -> Array:
        """Values of shape (stations, times) at the times forecast."""
        return np.stack([values[:, self.origins + lead] for lead in self.leads])


def look_ahead(view: View, parameters: Arrays, names: Iterable[str], origins: Ints, leads: Ints) -> Outlook:
    """Forecast with each named member. Where one has nothing to go on, the profile stands in."""
    baseline = view.baseline
    # A station that has counted only zeros has no profile, and goes on so.
    expected = np.nan_to_num(Profile().predict({}, view, origins, np.arange(1, leads[-1] + 1)))
    running = np.stack([view.timeline.running[:, origins + lead] for lead in range(1, leads[-1] + 1)])
    outage = np.cumsum(expected * running, axis=0) < _PERSISTENCE * baseline.track.missed_riders[:, origins]
    closed, running = outage[leads - 1] | view.timeline.closed[:, origins], running[leads - 1]
    members = {}
    for name in names:
        riders = MEMBERS[name][0].predict(under(name, parameters), view, origins, leads)
        members[name] = (
            np.where(np.isfinite(riders), riders, expected[leads - 1]).astype(np.float32) * running
        )
        members[name][:, baseline.silent(origins)] = np.nan
    return Outlook(view, origins, leads, members, closed)
