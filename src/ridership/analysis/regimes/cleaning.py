"""Counts as log ratios to each station's baseline, after Moreau et al. (2023), section IV-C."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from ridership.data import grid
from ridership.data.panel import Panel, take
from ridership.network.prepared import PreparedNetwork
from ridership.network.small_stops import SMALL_COUNT
from ridership.network.status import Status
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.message import Message

_FEWEST_COUNTS = 6  # Fewer say nothing of a station's cluster.
_AVERAGE_DAYS = 14  # The paper's window for judging a count too low.
_LEAST_BASELINE_SHARE = 0.25  # Of the baseline period. A mean over less would be one season's.


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """What cleaning drops.

    Attributes:
        max_missing: A station goes if more than this share is unusable between its first and last riders.
        min_riders: A station that averages fewer riders a day is not fitted, only placed in a cluster.
        min_share: A count goes if it is under this share of the two-week average around it.
    """

    max_missing: float = 0.6
    min_riders: float = SMALL_COUNT
    min_share: float = 0.1


@dataclass(frozen=True, eq=False)
class CleanedCounts:
    """The stations that cleaning kept.

    Attributes:
        panel: Their raw counts.
        kept: Their positions in the network.
        small: Those of the stops with too few riders to be kept, but with enough counts to be placed.
        values: log10 of their riders a day over their baseline, shape (kept, times); NaN where dropped.
        baseline: Their riders a day in the baseline period, shape (kept,).
        late: Which of them have too few counts in that period, so that their baseline is inferred.
        index: The median station's riders over its baseline, shape (times,).
        dropped: `station, name, reason, counts, whole_station`.
    """

    panel: Panel
    kept: Ints
    small: Ints
    values: Floats
    baseline: Floats
    late: Bools
    index: Floats
    dropped: pd.DataFrame

    def with_gaps(self, cells: Bools) -> "CleanedCounts":
        """With gaps at `cells`, except at a station that would have nothing left."""
        cells = cells & (~cells & ~np.isnan(self.values)).any(axis=1, keepdims=True)
        return replace(self, values=np.where(cells, np.nan, self.values))


def clean(
    network: PreparedNetwork, baseline: Bools, thresholds: Thresholds, index: Floats | None = None
) -> CleanedCounts:
    """Drop poor stations and counts, divide by the mean over the `baseline` times, and take log10.

    A station that opened later gets the baseline that puts its first year level with the network's `index`,
    which is measured on the others unless given.
    """
    panel, riders = network.panel, network.riders / network.lengths
    width = max(3, 2 * round(_AVERAGE_DAYS / 2 / grid.step_days(panel.freq)) + 1)
    positive = riders > 0
    since_first = np.logical_or.accumulate(positive, axis=1)
    in_service = since_first & np.logical_or.accumulate(positive[:, ::-1], axis=1)[:, ::-1] & network.running
    low = positive & (riders < thresholds.min_share * _moving_average(riders, width))
    usable = positive & ~low
    reasons = _station_reasons(riders, usable, in_service, thresholds)
    kept = reasons == ""
    if not kept.any():
        raise NotEnoughData(Message("cleaning_left_nothing", reason=Counter(reasons).most_common(1)[0][0]))
    causes = {
        Message("dropped_closed"): (network.status == Status.CLOSED).sum(axis=1) * kept,
        Message("dropped_zero"): (riders == 0).sum(axis=1) * kept,
        Message("dropped_low", share=thresholds.min_share): low.sum(axis=1) * kept,
    }
    small = (reasons == _few_riders(thresholds)) & ((~np.isnan(riders)).sum(axis=1) >= _FEWEST_COUNTS)
    dropped = _dropped(panel, np.where(small, "", reasons), causes)
    riders = np.where(usable, riders, np.nan)[kept]
    year = grid.year(panel.freq)
    level, late, index = _baselines(riders, baseline, year, index)
    values, rows = np.log10(riders / level[:, None]), np.flatnonzero(kept)
    return CleanedCounts(take(panel, kept), rows, np.flatnonzero(small), values, level, late, index, dropped)


def _moving_average(riders: Floats, width: int) -> Floats:
    total = uniform_filter1d(np.nan_to_num(riders), width, mode="constant")
    share = uniform_filter1d((~np.isnan(riders)).astype(np.float64), width, mode="constant")
    return np.asarray(total / np.maximum(share, 0.5 / width))


def _few_riders(thresholds: Thresholds) -> Message:
    return Message("dropped_few_riders", riders=thresholds.min_riders)


def _station_reasons(riders: Floats, usable: Bools, in_service: Bools, thresholds: Thresholds) -> Array:
    """Why each station goes, or ""."""
    counts, due = usable.sum(axis=1), in_service.sum(axis=1)
    mean = np.nansum(riders, axis=1) / np.maximum((in_service & ~np.isnan(riders)).sum(axis=1), 1)
    tests = {
        Message("dropped_no_riders"): ~in_service.any(axis=1),
        _few_riders(thresholds): mean < thresholds.min_riders,
        Message("dropped_gaps", share=thresholds.max_missing): due - counts > thresholds.max_missing * due,
        Message("dropped_few_counts", least=_FEWEST_COUNTS): counts < _FEWEST_COUNTS,
    }
    return np.select(list(tests.values()), [np.array(reason) for reason in tests], np.array("", object))


def _dropped(panel: Panel, reasons: Array, causes: dict[Message, Array]) -> pd.DataFrame:
    counted = (~np.isnan(panel.counts)).sum(axis=1)
    rows = [(i, reasons[i], counted[i], True) for i in np.flatnonzero(reasons != "")]
    rows += [(i, cause, counts[i], False) for cause, counts in causes.items() for i in np.flatnonzero(counts)]
    kinds = {"station": "str", "name": "str", "reason": "object", "counts": "int64", "whole_station": "bool"}
    records = [(panel.stations[i], panel.names[i], *rest) for i, *rest in rows]
    return pd.DataFrame(records, columns=list(kinds)).astype(kinds)


def _baselines(
    riders: Floats, period: Bools, year: int, index: Floats | None
) -> tuple[Floats, Bools, Floats]:
    seen = ~np.isnan(riders)
    inside = (seen & period).sum(axis=1)
    level = np.nansum(riders[:, period], axis=1) / np.maximum(inside, 1)
    late = inside < max(_LEAST_BASELINE_SHARE * period.sum(), 1)
    if index is None:
        index = np.ones(riders.shape[1])
        known = seen[~late].any(axis=0)
        if known.any():
            index[known] = np.nanmedian(riders[~late][:, known] / level[~late, None], axis=0)
    first_year = seen[late] & (seen[late].cumsum(axis=1) <= year)
    level[late] = np.where(first_year, riders[late], 0).sum(axis=1) / (first_year @ index)
    return level, late, index
