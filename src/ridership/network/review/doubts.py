"""The review's result, its tables, and the doubts that bear on a figure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.message import Message

if TYPE_CHECKING:
    from ridership.network.prepared import PreparedNetwork

REVIEW_COLUMNS = [
    "issue",
    "station",
    "other",
    "start",
    "end",
    "riders",
    "value",
    "action",
    "name",
    "other_name",
]
_POINT = 0.01
_Period = tuple[pd.Timestamp, pd.Timestamp]


@dataclass(frozen=True, eq=False)
class Faults:
    """What the analyses must not learn from. Arrays have shape (stations, times).

    Attributes:
        wrong: The counts that are plainly not riders of their own period.
        mending: What to add to them for an estimate of those riders.
        late: The part of it that moves riders who were booked late back to their own periods.
        dead: The zeros that no event or upset of the network explains.
        endings: The row of each id whose riders went on at another, and when, even if that was accepted.
        handovers: The rows of an old id and of the one that took its riders, and when; in order of time.
        transfers: The same for a station that goes on, and lost much of its riders to another for good.
    """

    wrong: Bools
    mending: Floats
    late: Floats
    dead: Bools
    endings: tuple[tuple[int, pd.Timestamp], ...] = ()
    handovers: tuple[tuple[int, int, pd.Timestamp], ...] = ()
    transfers: tuple[tuple[int, int, pd.Timestamp], ...] = ()

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Faults":
        return cls(np.zeros(shape, dtype=bool), np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=bool))

    def each(self, change: Callable[[Array], Array]) -> "Faults":
        """The same faults with every array changed alike, as for another grid."""
        wrong, mending, late, dead = map(change, (self.wrong, self.mending, self.late, self.dead))
        return replace(self, wrong=wrong, mending=mending, late=late, dead=dead)


def review_table(doubts: pd.DataFrame) -> pd.DataFrame:
    """`review.csv`, from rows of `PreparedNetwork.doubts`. Riders that `moved` are under a new id too."""
    return doubts[REVIEW_COLUMNS].replace({"issue": {"moved": "new_id"}}).reset_index(drop=True)


def draft_corrections(doubts: pd.DataFrame) -> pd.DataFrame:
    """`draft_corrections.csv`: each doubt's proposed action, as `--corrections` reads it."""
    merge = doubts["action"] == "merge"
    columns: dict[str, Any] = {
        "action": doubts["action"],
        "station": doubts["station"],
        "into": doubts["other"].where(merge, ""),
        "start": doubts["start"].mask(merge),
        "end": doubts["end"].mask(merge),
        "value": doubts["factor"].where(doubts["action"] == "scale"),
        "note": doubts["issue"],
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def open_doubts(network: "PreparedNetwork", *periods: _Period) -> pd.DataFrame:
    """The doubts that could move the network's riders in any of some periods by a point, the largest first.

    A period is its first and last day; give both sides of a comparison. Each row gains its `share` of that
    period's riders, and the `message` that names it.
    """
    doubts, panel = network.doubts, network.daily.panel
    if doubts.empty or not periods:
        return doubts.iloc[:0].assign(share=0.0, message=None)
    edges, share = grid.period_edges(panel.times, panel.freq), np.zeros(len(doubts))
    issue, starts, riders = (doubts[name].to_numpy() for name in ("issue", "start", "riders"))
    stops = doubts["end"].to_numpy().astype("datetime64[D]") + 1
    firsts, lasts = np.array(periods, "datetime64[us]").T
    # A new id moves no riders, so it matters only to a comparison across its start.
    bears = (issue != "moved") & ((issue != "new_id") | ((starts > firsts.min()) & (starts <= lasts.max())))
    for first, last in zip(firsts, lasts, strict=True):
        inside = np.minimum(stops, last + np.timedelta64(1, "D")) - np.maximum(starts, first)
        part, steps = (inside / (stops - starts)).clip(0), (edges[1:] > first) & (edges[:-1] <= last)
        # Riders booked late leave or enter only a period that holds part of their spell.
        at_stake = riders * np.where(issue == "late", np.ceil(part % 1), part) * bears
        share = np.maximum(share, at_stake / max(np.nansum(panel.counts[:, steps]), at_stake.max(), 1))
    order = np.argsort(-share, kind="stable")[: (share >= _POINT).sum()]
    found = doubts.take(order).reset_index(drop=True)
    messages = np.array(list(map(naming, found.itertuples())) if len(order) else [], dtype=object)
    return found.assign(share=share[order], message=messages)


def naming(row: Any) -> Message:
    """The message that names one row of the doubts."""
    values = {"period": (row.start.normalize(), row.end.normalize()), "riders": row.riders}
    values |= {"name": row.name, "other": row.other_name, "start": row.start, "share": row.value}
    return Message(f"doubt_{row.issue}_{'here' if row.station else 'everywhere'}", **values)
