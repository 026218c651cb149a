"""What each event did at one station: its counts against the counterfactual."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ridership.analysis.decomposition.schedule import Occurrences
from ridership.data import grid
from ridership.models.structural.counterfactual import series_without
from ridership.models.structural.fitting import StructuralFit
from ridership.models.structural.robust_start import lasting_steps
from ridership.models.structural.seasons import TERMS, TREND
from ridership.models.structural.small_counts import CountErrors, counterfactual_errors
from ridership.network.status import CLOSED_SHARE
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.statistics import runs

SPANS = ("first", "stop", "start", "end")
CAUTIONS = ("partial", "shift", "edge", "gaps")
_SMALL = ("small count", "small core count", "small expected")
# Sums over an occurrence: its riders and those expected without it, both again over the counted periods that
# it covers most fully, the riders expected at closed times, the standard deviation of the riders filled in,
# at a small stop the counts again and the expected riders, and for each caution all the expected or none.
SUMS = ("count", "expected", "core count", "core expected", "closed", "filled sd", *_SMALL, *CAUTIONS)
SHIFT = 0.25  # Log riders. A change of level across an event that is beyond a season's usual drift.
_MOST_PEAKING = (
    4.0  # Part of a period holds at most this many times its share of riders, as a peak hour does.
)
_MOST_MISSING = 0.2  # Share of an occurrence's counts; beyond it the filled ones weigh on the result.
_LEAST_COVERED = 0.25  # Share of a period; under it an effect is mostly the rest of the period's noise.
# Controls replace the station's own model unless their interval is this many times as wide. Choosing the
# narrower of two like intervals would pick the one that is too narrow by chance.
_MOST_WIDENING = 1.5
_SLACK_DAYS = 3  # Zeros may start a long weekend before the date that was listed.


@dataclass(frozen=True, eq=False)
class StationEvent:
    """An event at a station: its index in the schedule, its timing, and its terms in the fit."""

    event: int
    timing: Occurrences
    terms: list[int]


@dataclass(frozen=True, eq=False)
class Controlled:
    """The riders that control stations expect in the periods `rows`, and the sd of the log of their sum."""

    rows: Ints
    expected: Floats
    sd: float


@dataclass(frozen=True, eq=False)
class EventEffect:
    """The occurrences of an event that have counts at a station.

    Attributes:
        event: Its index in the schedule.
        spans: Their `first`, `stop`, `start` and `end`, as in `Occurrences`; shape (n,) each.
        sums: `SUMS` for each, shape (n, sums).
        sds: The standard deviation of each counterfactual, in riders; shape (n,).
        sd: That of their total.
        controlled: Whether each counterfactual is that of control stations, shape (n,).
        pool_sd: At a small stop, the part of `sd` that all such stops share; else None. Its errors leave out
            Poisson noise, which the tables take from the count.
    """

    event: int
    spans: dict[str, Array]
    sums: Floats
    sds: Floats
    sd: float
    controlled: Bools
    pool_sd: float | None


def is_identified(fit: StructuralFit, event: StationEvent) -> bool:
    """Whether the counts tell an event from the rest. One with no riders at all needs no estimate."""
    columns = np.array(event.terms) - len(TERMS)
    return bool(fit.design.identified[columns].any() or not event.timing.parts[:, fit.seen].any())


def attribute_zeros(fit: StructuralFit, events: Sequence[StationEvent]) -> Ints:
    """The event that caused each zero count, or -1; shape (T,).

    A run of zeros is attributed to an event only if they began together. Among several such events, it goes
    to the longest that is mostly zeros, or else to the shortest.
    """
    counts, times = fit.counts, len(fit.counts)
    zero_causes, best, zero = np.full(times, -1), np.full(times, -np.inf), (counts == 0) & ~fit.seen
    if not zero.any():
        return zero_causes
    starts, stops = runs(~fit.seen)
    run = np.maximum(starts.searchsorted(np.arange(times), side="right") - 1, 0)
    least_slack = max(_SLACK_DAYS / grid.step_days(fit.design.seasons.freq), 1)
    for event in events:
        rows, occurrence = _rows(event.timing, zero)
        if not len(rows):
            continue
        first, stop = event.timing.first[occurrence], event.timing.stop[occurrence]
        slack = np.maximum((stop - first) / 4, least_slack)
        began = starts[run[rows]] >= first - slack
        # Zeros from the very start are those of a station not yet open, unless they end with the event.
        began &= (starts[run[rows]] > 0) | (stops[run[rows]] <= stop + slack)
        mostly = 2 * np.bincount(occurrence)[occurrence] >= stop - first
        priority = np.where(mostly, 1, -1) * (stop - first)
        wins = began & (priority > best[rows])
        zero_causes[rows[wins]], best[rows[wins]] = event.event, priority[wins]
    return zero_causes


def measure_events(
    fit: StructuralFit,
    riders: Floats,
    served: Bools,
    gaps: Bools,
    events: Sequence[StationEvent],
    zero_causes: Ints,
    trend: Floats,
    from_controls: Mapping[tuple[int, int], Controlled],
) -> list[EventEffect]:
    """Compare counts and counterfactual over each occurrence of the events that have a count to compare."""
    errors, measured = counterfactual_errors(fit), []
    small = isinstance(errors, CountErrors)
    for event in events:
        counted = served & (fit.seen | (zero_causes == event.event))
        rows, occurrence = _rows(event.timing, counted | _fillable(event.timing, counted, served & gaps))
        if not len(rows):
            continue
        occurrences, firsts, sizes = np.unique(occurrence, return_index=True, return_counts=True)
        counts, shares = riders[rows], event.timing.parts[:, rows].sum(axis=0)
        without = fit.riders(series_without(fit, event.terms, rows), rows)
        without = without if small else _cap_counterfactual(without, counts, shares)
        sums_of = event.terms, rows, without, np.append(firsts, len(rows))
        sds, sd = errors.sds(*sums_of)
        pool_sd = errors.shared_sds(*sums_of)[1] if isinstance(errors, CountErrors) else None
        controlled, own_norm = np.zeros(len(firsts), dtype=bool), np.linalg.norm(sds)
        for i, (first, size) in enumerate(zip(firsts, sizes, strict=True)):
            at, other = slice(first, first + size), from_controls.get((event.event, occurrences[i]))
            if other is None or other.sd * without[at].sum() > _MOST_WIDENING * sds[i]:
                continue
            if ((expected := other.expected[other.rows.searchsorted(rows[at])]) > 0).all():
                without[at] = _cap_counterfactual(expected, counts[at], shares[at])
                sds[i], controlled[i] = other.sd * without[at].sum(), True
        sd *= float(np.linalg.norm(sds) / own_norm) if controlled.any() else 1
        core = shares >= np.maximum.reduceat(shares * counted[rows], firsts).repeat(sizes) - 1e-9
        counts, filled_sd = _fill(counts, without, firsts, sizes)
        closed = without * (counts <= CLOSED_SHARE * without) * ~(small & (fit.seen[rows] | gaps[rows]))
        columns = [counts, without, counts * core, without * core, closed, filled_sd]
        columns += [small * values for values in (counts, counts * core, without)]
        sums = np.add.reduceat(np.column_stack(columns), firsts)
        cautions = _cautions(fit, event.timing, served, trend)[occurrences] * sums[:, [1]]
        cautions[controlled, CAUTIONS.index("edge")] = 0  # The controls were counted throughout.
        spans = {name: getattr(event.timing, name)[occurrences] for name in SPANS}
        measured.append(
            EventEffect(event.event, spans, np.hstack([sums, cautions]), sds, sd, controlled, pool_sd)
        )
    return measured


def flanking_times(first: Ints, stop: Ints, freq: str, times: int) -> tuple[Ints, Ints]:
    """The times shortly before and after occurrences, between which a shift of the level is looked for."""
    margin = lasting_steps(freq) // 2
    return np.maximum(first - margin, 0), np.minimum(stop - 1 + margin, times - 1)


def station_trend(fit: StructuralFit) -> Floats:
    """The trend, held level outside the station's own span."""
    seen = np.flatnonzero(fit.seen)
    return fit.mean(TREND, rows=np.arange(len(fit.counts)).clip(seen[0], seen[-1]))


def _fillable(timing: Occurrences, counted: Bools, gaps: Bools) -> Bools:
    """The gaps in occurrences that are at least half counted. Left out, they would shrink the effect."""
    rows, occurrence = _rows(timing, gaps)
    fillable = np.zeros(len(gaps), dtype=bool)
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


def _cap_counterfactual(without: Floats, counts: Floats, shares: Floats) -> Floats:
    """Bound the counterfactual: an event in a small part of a period cannot cost most of its riders."""
    spared = 1 - _MOST_PEAKING * shares
    most = np.divide(counts, spared, out=np.full(len(counts), np.inf), where=(spared > 0) & (counts > 0))
    return np.asarray(np.minimum(without, most))


def _rows(timing: Occurrences, chosen: Bools) -> tuple[Ints, Ints]:
    """The chosen times of an event, and the occurrence of each."""
    rows = np.flatnonzero(timing.parts.any(axis=0) & chosen)
    return rows, timing.first.searchsorted(rows, side="right") - 1


def _cautions(fit: StructuralFit, timing: Occurrences, served: Bools, trend: Floats) -> Bools:
    """`CAUTIONS` for each occurrence, shape (n, cautions)."""
    before, after = flanking_times(timing.first, timing.stop, fit.design.seasons.freq, len(trend))
    ordinary = np.flatnonzero(fit.ordinary)
    due, missing = (
        np.bincount(_rows(timing, chosen)[1], minlength=len(timing.first))
        for chosen in (served, served & np.isnan(fit.counts))
    )
    edge = (timing.first <= ordinary[0]) | (timing.stop > ordinary[-1])
    partial = np.maximum.reduceat(timing.parts.sum(axis=0), timing.first) < _LEAST_COVERED
    return np.column_stack(
        [partial, np.abs(trend[after] - trend[before]) > SHIFT, edge, missing > _MOST_MISSING * due]
    )
