"""How riders go with service and fares: changes on a year before, pooled across routes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ridership.analysis.summary.changes import MonthlyChanges, ratio
from ridership.fit.saved import GREAT
from ridership.models.clustered import robust_slopes
from ridership.network.prepared import PreparedNetwork
from ridership.network.supply import fares_of, service_of
from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.message import Message
from ridership.runtime.messages import warn
from ridership.runtime.statistics import known_median

# The middle and the half-width of a 95% range. docs/explain.md gives the sources.
ASSUMED = {"service": (0.47, 0.2), "fares": (-0.34, 0.15)}
_LEAST_ROUTES = 4  # To tell a period's effect from that of their service.
_CLUSTERS_OF_ROUTES = 8  # With fewer, each route's periods are clustered by two years.
_WIDEST = 0.4  # A 95% margin beyond which the counts say less than the literature.


@dataclass(frozen=True, eq=False)
class Elasticity:
    """The pooled `value` and the `margin` of its interval; each station's own, shape (stations, 1); and the
    log `changes` of its driver on a year before, shape (stations, months)."""

    value: float
    margin: float
    basis: str
    by_station: Floats
    changes: Floats


def find_elasticities(
    network: PreparedNetwork, months: MonthlyChanges, given: Mapping[str, float]
) -> dict[str, Elasticity]:
    """One for each driver that the network has: `given`, or estimated, or else assumed with a warning."""
    level, count = network.context.level, len(network.panel.stations)
    growth, changes = _log(months.value, months.expected), _log_changes(network, months)
    crisis = np.abs(known_median(growth, 0)) > -np.log1p(-GREAT / 100)  # Service then follows demand.
    growth[:, crisis] = np.nan
    growth[_in_events(network, months)] = np.nan
    found = {
        name: Elasticity(value, 0, "assumed", np.full((count, 1), value), changes[name])
        for name, value in given.items()
        if name in changes
    }
    spells = np.asarray(months.starts.year // 2) * (count < _CLUSTERS_OF_ROUTES)
    clusters = np.arange(count)[:, None] + count * spells
    while names := [name for name in changes if name not in found]:
        rest = growth - sum(each.value * np.nan_to_num(each.changes) for each in found.values())
        x = np.dstack([changes[name] for name in names])
        fit = robust_slopes(rest, x, clusters, period_effects=count >= _LEAST_ROUTES)
        # One network's few changes of fare cannot be told from all else that moved it.
        margins = np.where((np.array(names) == "fares") & (count < _LEAST_ROUTES), np.inf, fit.margins(0.95))
        if margins.max() > _WIDEST:
            value, margin = ASSUMED[name := names[margins.argmax()]]
            margin *= float(ndtri(0.5 + level / 2) / ndtri(0.975))
            found[name] = Elasticity(value, margin, "assumed", np.full((count, 1), value), changes[name])
            warn(Message(f"assumed_{name}", value=value))
            continue
        for k, name in enumerate(names):
            own = fit.by_unit[:, [k]]
            found[name] = Elasticity(fit.slopes[k], fit.margins(level)[k], "estimated", own, changes[name])
    return {name: found[name] for name in changes}


def as_table(found: Mapping[str, Elasticity]) -> pd.DataFrame:
    """`elasticities.csv`."""
    rows = [(name, e.value, e.value - e.margin, e.value + e.margin, e.basis) for name, e in found.items()]
    kinds: Any = {"driver": "str", "elasticity": "float", "lower": "float", "upper": "float", "basis": "str"}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds).round(4)


def _log_changes(network: PreparedNetwork, months: MonthlyChanges) -> dict[str, Floats]:
    sources = {"service": service_of(network), "fares": fares_of(network, months.stops[-1])}
    changes = {
        name: _log(*(each.means(*days) for days in months.sides)) for name, each in sources.items() if each
    }
    if "service" in changes:
        # A month with more weekdays has more service too, and those riders are the calendar's.
        own_days = (months.expected - months.calendar) * ratio(months.days, months.spanned)
        mix = np.nan_to_num(known_median(_log(months.expected, own_days), 0))
        moves = np.diff(mix), np.diff(known_median(changes["service"], 0))
        plain = np.abs(moves[1]) < 0.1
        follows = moves[0][plain] @ moves[1][plain] / (moves[0][plain] @ moves[0][plain] + 1e-6)
        changes["service"] -= np.clip(follows, 0, 1) * mix
    return changes


def _in_events(network: PreparedNetwork, months: MonthlyChanges) -> Bools:
    """The stations' months of which a listed event that has an end covers a tenth, in either year."""
    daily = network.daily
    cells = np.pad((daily.in_local_events | daily.disturbed).cumsum(axis=1), ((0, 0), (1, 0)))
    ends = [[daily.panel.times.searchsorted(days) for days in side] for side in months.sides]
    return np.asarray(np.logical_or(*(10 * (cells[:, b] - cells[:, a]) > b - a for a, b in ends)))


def _log(now: Floats, before: Floats) -> Floats:
    return np.log(ratio(np.where(now > 0, now, np.nan), before))
