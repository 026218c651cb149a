"""What each event did at one station: its counts against the counterfactual."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ridership.analysis.decomposition.schedule import Timing
from ridership.data import grid
from ridership.models.structural.counterfactual import CounterfactualErrors, series_without
from ridership.models.structural.fitting import StructuralFit
from ridership.models.structural.robust_start import lasting_steps
from ridership.models.structural.seasons import TERMS, TREND
from ridership.network.status import CLOSED_SHARE
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.statistics import runs

SPANS = ("first", "stop", "start", "end")
CAUTIONS = ("partial", "shift", "edge", "gaps")
# Sums over an occurrence: its riders and those expected without it, both again over the counted periods that
# it covers most fully, the riders expected at closed times, the standard deviation of the riders filled in,
# and for each caution all the expected riders or none.
SUMS = ("count", "expected", "core count", "core expected", "shut", "filled sd", *CAUTIONS)
# A change of the level this large, on the log scale, from before an event to after it is a shift.
SHIFT = 0.25
# Part of a period is taken to hold at most this many times its share of the riders.
_BUSIEST = 4.0
_GAPS = 0.2
_PARTIAL = 0.25
_SLACK_DAYS = 3


@dataclass(frozen=True, eq=False)
class StationEvent:
    """An event at a station: its place in the schedule, its timing, and its terms in the fit."""

    event: int
    timing: Timing
    terms: list[int]


@dataclass(frozen=True, eq=False)
class Measured:
    """The occurrences of an event that have counts at a station.

    Attributes:
        event: Its place in the schedule.
        spans: Their `first`, `stop`, `start` and `end`, as in `Timing`; shape (n,) each.
        sums: `SUMS` for each, shape (n, sums).
        sds: The standard deviation of each counterfactual, in riders; shape (n,).
        sd: That of their total.
    """

    event: int
    spans: dict[str, Array]
    sums: Floats
    sds: Floats
    sd: float


def is_identified(fit: StructuralFit, applied: StationEvent) -> bool:
    """Whether the counts tell an event from the rest. One with no riders at all needs no estimate."""
    columns = np.array(applied.terms) - len(TERMS)
    return bool(fit.design.identified[columns].any() or not applied.timing.parts[:, fit.counts > 0].any())


def zero_owners(fit: StructuralFit, events: Sequence[StationEvent]) -> Ints:
    """The event that each zero count is put down to, or -1; shape (T,).

    A run of zeros is an event's doing only if it began with it. Of several such events, the longest that is
    mostly zeros takes it, or else the shortest.
    """
    counts, times = fit.counts, len(fit.counts)
    owners, best, zero = np.full(times, -1), np.full(times, -np.inf), counts == 0
    if not zero.any():
        return owners
    starts, stops = runs(~(counts > 0))
    run = np.maximum(starts.searchsorted(np.arange(times), side="right") - 1, 0)
    least_slack = max(_SLACK_DAYS / grid.step_days(fit.design.seasons.freq), 1)
    for applied in events:
        rows, occurrence = _rows(applied.timing, zero)
        if not len(rows):
            continue
        first, stop = applied.timing.first[occurrence], applied.timing.stop[occurrence]
        slack = np.maximum((stop - first) / 4, least_slack)
        began = starts[run[rows]] >= first - slack
        # Zeros from the very start are those of a station not yet open, unless they end with the event.
        began &= (starts[run[rows]] > 0) | (stops[run[rows]] <= stop + slack)
        mostly = 2 * np.bincount(occurrence)[occurrence] >= stop - first
        claim = np.where(mostly, 1, -1) * (stop - first)
        wins = began & (claim > best[rows])
        owners[rows[wins]], best[rows[wins]] = applied.event, claim[wins]
    return owners


def measure_events(
    fit: StructuralFit,
    riders: Floats,
    served: Bools,
    events: Sequence[StationEvent],
    owners: Ints,
    trend: Floats,
) -> list[Measured]:
    """Compare counts and counterfactual over each occurrence of the events that have a count to compare."""
    errors, holes, measured = CounterfactualErrors(fit), _holes(fit, owners, served), []
    for applied in events:
        counted = served & ((fit.counts > 0) | (owners == applied.event))
        rows, occurrence = _rows(applied.timing, counted | _fillable(applied.timing, counted, holes))
        if not len(rows):
            continue
        occurrences, firsts, sizes = np.unique(occurrence, return_index=True, return_counts=True)
        counts, shares = riders[rows], applied.timing.parts[:, rows].sum(axis=0)
        without = _plausible(fit.riders(series_without(fit, applied.terms, rows), rows), counts, shares)
        core = shares >= np.maximum.reduceat(shares * counted[rows], firsts).repeat(sizes) - 1e-9
        counts, doubt = _fill(counts, without, firsts, sizes)
        shut = without * (counts <= CLOSED_SHARE * without)
        columns = [counts, without, counts * core, without * core, shut, doubt]
        sums = np.add.reduceat(np.column_stack(columns), firsts)
        cautions = _cautions(fit, applied.timing, served, trend)[occurrences] * sums[:, [1]]
        sds = errors.sds(applied.terms, rows, without, np.append(firsts, len(rows)))
        spans = {name: getattr(applied.timing, name)[occurrences] for name in SPANS}
        measured.append(Measured(applied.event, spans, np.hstack([sums, cautions]), *sds))
    return measured


def around(first: Ints, stop: Ints, freq: str, times: int) -> tuple[Ints, Ints]:
    """The times shortly before and after occurrences, between which a shift of the level is looked for."""
    margin = lasting_steps(freq) // 2
    return np.maximum(first - margin, 0), np.minimum(stop - 1 + margin, times - 1)


def station_trend(fit: StructuralFit) -> Floats:
    """The trend, held level outside the station's own span."""
    seen = np.flatnonzero(fit.counts > 0)
    return fit.mean(TREND, rows=np.arange(len(fit.counts)).clip(seen[0], seen[-1]))


def _holes(fit: StructuralFit, owners: Ints, served: Bools) -> Bools:
    """The missing times that have riders, or an event's zeros, on both sides."""
    missing = np.isnan(fit.counts)
    known = served & ~missing
    in_service, place = np.pad(((fit.counts > 0) | (owners >= 0))[known], 1), known.cumsum()
    return np.asarray(served & missing & in_service[place] & in_service[place + 1])


def _fillable(timing: Timing, counted: Bools, holes: Bools) -> Bools:
    """The holes in occurrences that are at least half counted. Left out, they would shrink the effect."""
    rows, occurrence = _rows(timing, holes)
    fillable = np.zeros(len(holes), dtype=bool)
    if len(rows):
        known = np.bincount(_rows(timing, counted)[1], minlength=len(timing.first))
        fillable[rows] = known[occurrence] >= np.bincount(occurrence)[occurrence]
    return fillable


def _fill(counts: Floats, without: Floats, firsts: Ints, sizes: Ints) -> tuple[Floats, Floats]:
    """Give missing counts their occurrence's multiplier, and a standard deviation from its spread."""
    missing = np.isnan(counts)
    weights, known = without * ~missing, np.where(missing, 0, counts)

    def total(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, firsts).repeat(sizes))

    multiplier = total(known) / total(weights)
    spread = np.sqrt(total((known - multiplier * weights) ** 2) / total(weights**2))
    return np.where(missing, multiplier * without, counts), missing * spread * without


def _plausible(without: Floats, counts: Floats, shares: Floats) -> Floats:
    """An event that covers a small part of a period cannot have cost most of its riders."""
    spared = 1 - _BUSIEST * shares
    most = np.divide(counts, spared, out=np.full(len(counts), np.inf), where=(spared > 0) & (counts > 0))
    return np.asarray(np.minimum(without, most))


def _rows(timing: Timing, chosen: Bools) -> tuple[Ints, Ints]:
    """The chosen times of an event, and the occurrence of each."""
    rows = np.flatnonzero(timing.parts.any(axis=0) & chosen)
    return rows, timing.first.searchsorted(rows, side="right") - 1


def _cautions(fit: StructuralFit, timing: Timing, served: Bools, trend: Floats) -> Bools:
    """`CAUTIONS` for each occurrence, shape (n, cautions)."""
    before, after = around(timing.first, timing.stop, fit.design.seasons.freq, len(trend))
    ordinary = np.flatnonzero(fit.ordinary)
    due, missing = (
        np.bincount(_rows(timing, chosen)[1], minlength=len(timing.first))
        for chosen in (served, served & np.isnan(fit.counts))
    )
    edge = (timing.first <= ordinary[0]) | (timing.stop > ordinary[-1])
    partial = np.maximum.reduceat(timing.parts.sum(axis=0), timing.first) < _PARTIAL
    return np.column_stack(
        [partial, np.abs(trend[after] - trend[before]) > SHIFT, edge, missing > _GAPS * due]
    )
