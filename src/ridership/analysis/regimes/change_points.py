"""The mixture's change points, from the changes that the counts confirm."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.fit.network_fit import NetworkFit
from ridership.fit.saved import CRISIS
from ridership.fit.settings import SearchSettings
from ridership.models.mixture.fitting import TRANSITION_STEPS
from ridership.models.mixture.parameters import Gates
from ridership.models.mixture.selection import LEAST_SEGMENT_TIMES, USUAL_SEGMENTS
from ridership.network.comparison import comparable
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Bools, Ints
from ridership.runtime.message import Message
from ridership.runtime.statistics import known_median

DATES = ["at", "lower", "upper"]
DRIFT = -math.log(0.85)  # A trend can follow less, and stations drift apart by as much all the time.


def brief_changes(changes: pd.DataFrame, times: pd.DatetimeIndex) -> tuple[Bools, list[Message]]:
    """The times inside changes that soon passed, and a note. A run of them would bend the regressions."""
    brief, inside = changes[_is_brief(changes)], np.zeros(len(times), dtype=bool)
    for first, last in zip(brief["lower"], brief["until"], strict=True):
        inside[times.slice_indexer(first, last)] = True
    return inside, [Message("brief_changes_ignored", starts=brief["at"])] if len(brief) else []


def cluster_changes(fit: NetworkFit, stations: Ints, shared: pd.DataFrame) -> pd.DataFrame:
    """The changes in a cluster's own counts. One that is among the network's `shared` takes its dates."""
    network = fit.network.daily
    own = fit.changes_of(stations) if len(stations) < len(network.panel.stations) else shared.copy()
    size = np.fmin(_log_size(own["percent"]), _log_size(own["percent_net"]))
    kept = size >= np.where(own["other_years"], DRIFT, fit.settings.search.deepest_season)
    kept.loc[kept] = np.array([_is_common(network, stations, c) for c in own[kept].itertuples()], dtype=bool)
    # Changes of one sign whose intervals come within a week, or a longer step, are one event.
    slack = grid.week(network.panel.freq) * grid.step_length(network.panel.freq)
    for _, change in _largest_first(shared).iloc[::-1].iterrows():
        same = (own["lower"] <= change["upper"] + slack) & (own["upper"] >= change["lower"] - slack)
        same &= (own["riders"] * change["riders"] > 0) & (own["kind"] == change["kind"])
        own.loc[same, DATES] = change[DATES].to_numpy()
        own.loc[same & own["until"].notna() & pd.notna(change["until"]), "until"] = change["until"]
        kept |= same
    return pd.DataFrame(own[kept])


def _is_common(network: PreparedNetwork, stations: Ints, change: Any) -> bool:
    """Whether a change is the cluster's, and not that of a few of its stations, such as a closed branch."""
    after, before = (
        network.panel.times.slice_indexer(*ends)
        for ends in ((change.after_start, change.after_end), (change.before_start, change.before_end))
    )
    sides = comparable(network, after, before, closed=True)
    now, then = sides.value[stations], sides.reference[stations]
    moved = (now - then)[then > 0] / then[then > 0] * 100
    shown = np.sign(change.percent) * known_median(moved)
    return not shown < SearchSettings.share * min(abs(change.percent), 100)


def change_points(changes: pd.DataFrame, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The `DATES` at which segments start, as positions, and the change's `percent`, the largest first.

    The end of a long change that passed starts a segment too.
    """
    chosen: list[tuple[int, int, int, float]] = []
    # A rebound within the time that a gate may take is part of the same change.
    gap = max(LEAST_SEGMENT_TIMES, TRANSITION_STEPS / (times[-1] - times[0]).days * len(times))
    for _, change in _largest_first(changes[(changes["kind"] == "level") & ~_is_brief(changes)]).iterrows():
        at, lower, upper = times.searchsorted(change[DATES].tolist())
        small = _log_size(change["percent"]) < DRIFT
        near = any(abs(at - other[0]) < gap for other in chosen)
        if near or (small and (chosen or pd.notna(change["until"]))):
            continue
        chosen.append((int(at), int(lower), int(upper), change["percent"]))
        back = int(times.searchsorted(change["until"])) + 1 if pd.notna(change["until"]) else len(times)
        if back < len(times) and all(abs(back - other[0]) >= gap for other in chosen[:-1]):
            chosen.append((back, back, back, np.nan))
    return pd.DataFrame(chosen[: USUAL_SEGMENTS - 1], columns=[*DATES, "percent"])


def gates_at(points: list[pd.DataFrame], n_times: int) -> Gates:
    """A row of gates for each table of `change_points`, each going from 1% to 99% within its bounds.

    A row with fewer gates than the others is filled with some that open after the span.
    """
    steps, most = n_times - 1, max(map(len, points))
    slopes = np.full((len(points), most), np.inf)
    crossings = np.tile(2.0 + np.arange(most), (len(points), 1))
    for k, own in enumerate(points):
        at, lower, upper = own.sort_values("at")[DATES].to_numpy(np.float64).T
        slopes[k, : len(own)] = 2 * math.log(99) * steps / np.maximum(upper - lower, 0.5)
        crossings[k, : len(own)] = (at - 0.5) / steps
    return Gates(slopes, crossings)


def _log_size(percent: Any) -> Any:
    return np.abs(np.log1p(np.maximum(percent, -99) / 100))


def _is_brief(changes: pd.DataFrame) -> "pd.Series[bool]":
    """Too short for a regression of its own."""
    return changes["until"] - changes["at"] < CRISIS


def _largest_first(changes: pd.DataFrame) -> pd.DataFrame:
    return changes.sort_values("riders", key=lambda riders: -riders.abs(), kind="stable")
