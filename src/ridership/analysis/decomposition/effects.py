"""What each event did at one station: its counts against the counterfactual."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from ridership.fit.series import SeriesFit
from ridership.fit.settings import SearchSettings
from ridership.models.structural.counterfactual import series_without
from ridership.models.structural.fitting import StructuralFit
from ridership.models.structural.removals import Removals
from ridership.models.structural.robust_start import lasting_steps
from ridership.models.structural.seasons import TREND
from ridership.models.structural.small_counts import CountErrors, counterfactual_errors
from ridership.models.synthetic_control.window import LEAST_COUNTED
from ridership.network.status import CLOSED_SHARE
from ridership.runtime.arrays import Array, Bools, Floats, Ints

SPANS = ("first", "stop", "start", "end")
CAUTIONS = ("partial", "shift", "edge", "gaps")
_SMALL = ("small count", "small core count", "small expected")
# Sums over an occurrence: its riders and those expected without it, both again over the counted periods that
# it covers most fully, the riders expected at closed times, the standard deviation of the riders filled in,
# at a small stop the counts again and the expected riders, and for each caution all the expected or none.
SUMS = ("count", "expected", "core count", "core expected", "closed", "filled sd", *_SMALL, *CAUTIONS)
_MOST_PEAKING = 4.0  # Part of a period, such as a peak hour, has at most so many times its share of riders.
_LEAST_COVERED = 0.25  # Share of a period; under it an effect is mostly the rest of the period's noise.
# Controls replace the station's own model unless their interval is this many times as wide. Choosing the
# narrower of two like intervals would pick the one that is too narrow by chance.
_MOST_WIDENING = 1.5


@dataclass(frozen=True, eq=False)
class Controlled:
    """The riders that control stations expect in the periods `rows`, and the sd of the log of their sum."""

    rows: Ints
    expected: Floats
    sd: float


@dataclass(frozen=True, eq=False)
class EventEffects:
    """The m events that have counts at a station, and their n occurrences that do, event by event.

    Attributes:
        events: The index of each in the schedule, shape (m,).
        sizes: How many occurrences each has.
        sd: The standard deviation of the total of its counterfactuals, in riders.
        pool_sd: At a small stop, the part of `sd` that all such stops share; else NaN. Its errors leave out
            Poisson noise, which the tables take from the count.
        first: As in `Occurrences`, like `stop`, `start` and `end`; shape (n,).
        sums: `SUMS` for each occurrence, shape (n, sums).
        sds: The standard deviation of its counterfactual.
        controlled: Whether that is of control stations.
    """

    events: Ints
    sizes: Ints
    sd: Floats
    pool_sd: Floats
    first: Ints
    stop: Ints
    start: Array
    end: Array
    sums: Floats
    sds: Floats
    controlled: Bools

    @classmethod
    def joined(cls, parts: Sequence["EventEffects"]) -> "EventEffects":
        """Those of any number of stations, one after another."""
        whole, real, times = np.empty(0, np.int64), np.empty(0), np.empty(0, "datetime64[us]")
        none = cls(
            whole, whole, real, real, whole, whole, times, times, np.empty((0, len(SUMS))), real, real > 0
        )
        return cls(*(np.concatenate([getattr(part, f.name) for part in (none, *parts)]) for f in fields(cls)))


def measure_events(
    found: SeriesFit, trend: Floats, from_controls: Mapping[tuple[int, int], Controlled]
) -> EventEffects:
    """Compare counts and counterfactual over each occurrence of the events that have a count to compare.

    The events' periods are laid end to end, and their occurrences numbered through.
    """
    fit, events, served, zero_causes = found.structural, found.identified, found.served, found.zero_causes
    riders, gaps = found.series.counts, found.series.gaps
    if not events:
        return EventEffects.joined([])
    timings, indices = [event.timing for event in events], np.array([event.event for event in events])
    spans = {name: np.concatenate([getattr(timing, name) for timing in timings]) for name in SPANS}
    offsets = np.cumsum([0, *(len(timing.first) for timing in timings)])
    owner = np.arange(len(events)).repeat(np.diff(offsets))
    rows, shares = np.concatenate([t.rows for t in timings]), np.concatenate([t.shares for t in timings])
    occurrence = np.concatenate([t.occurrence + first for t, first in zip(timings, offsets, strict=False)])
    cautions = _cautions(fit, spans, occurrence, rows, shares, served, trend)

    counted = served[rows] & (fit.seen[rows] | (zero_causes[rows] == indices[owner[occurrence]]))
    missing = (served & gaps)[rows]
    # Left out, gaps would shrink the effect, so they are filled where at least half is counted.
    fillable = np.bincount(occurrence, counted) >= np.bincount(occurrence, missing)
    if not (kept := counted | (missing & fillable[occurrence])).any():
        return EventEffects.joined([])
    rows, shares, counted = rows[kept], shares[kept], counted[kept]
    occurrences, edges = _runs_of(occurrence[kept])
    measured, bounds = _runs_of(owner[occurrences])
    removals = Removals(tuple(tuple(events[i].terms) for i in measured), rows, edges, edges[bounds])

    errors, counts, firsts, sizes = counterfactual_errors(fit), riders[rows], edges[:-1], np.diff(edges)
    without, small = fit.riders(series_without(fit, removals), rows), isinstance(errors, CountErrors)
    without = without if small else _cap_counterfactual(without, counts, shares)
    own_sds, sd = errors.sds(removals, without)
    pool_sd = errors.shared_sds(removals, without)[1] if isinstance(errors, CountErrors) else sd * np.nan
    sds, controlled = own_sds.copy(), np.zeros(len(firsts), dtype=bool)
    for i, event in enumerate(owner[occurrences] if from_controls else ()):
        at, other = (
            slice(*edges[i : i + 2]),
            from_controls.get((indices[event], occurrences[i] - offsets[event])),
        )
        if other is None or other.sd * without[at].sum() > _MOST_WIDENING * sds[i]:
            continue
        if ((expected := other.expected[other.rows.searchsorted(rows[at])]) > 0).all():
            without[at] = _cap_counterfactual(expected, counts[at], shares[at])
            sds[i], controlled[i] = other.sd * without[at].sum(), True
    if controlled.any():
        sd *= np.sqrt(removals.totals(sds**2) / removals.totals(own_sds**2))

    core = shares >= np.maximum.reduceat(shares * counted, firsts).repeat(sizes) - 1e-9
    counts, filled_sd = _fill(counts, without, shares, firsts, sizes)
    closed = without * (counts <= CLOSED_SHARE * without) * ~(small & (fit.seen[rows] | gaps[rows]))
    columns = [counts, without, counts * core, without * core, closed, filled_sd]
    columns += [small * values for values in (counts, counts * core, without)]
    sums = np.add.reduceat(np.column_stack(columns), firsts)
    weighted = cautions[occurrences] * sums[:, [1]]
    weighted[controlled, CAUTIONS.index("edge")] = 0  # The controls were counted throughout.
    return EventEffects(
        events=indices[measured],
        sizes=np.diff(bounds),
        sd=sd,
        pool_sd=pool_sd,
        **{name: values[occurrences] for name, values in spans.items()},
        sums=np.hstack([sums, weighted]),
        sds=sds,
        controlled=controlled,
    )


def flanking_times(first: Ints, stop: Ints, freq: str, times: int) -> tuple[Ints, Ints]:
    """The times shortly before and after occurrences, between which a shift of the level is looked for."""
    margin = lasting_steps(freq) // 2
    return np.maximum(first - margin, 0), np.minimum(stop - 1 + margin, times - 1)


def station_trend(fit: StructuralFit) -> Floats:
    """The trend, held level outside the station's own span."""
    seen = np.flatnonzero(fit.seen)
    return fit.mean(TREND, rows=np.arange(len(fit.counts)).clip(seen[0], seen[-1]))


def _runs_of(labels: Ints) -> tuple[Ints, Ints]:
    """The label of each run of equal ones, and the bounds of the runs."""
    bounds = np.concatenate([[True], labels[1:] != labels[:-1], [True]]).nonzero()[0]
    return labels[bounds[:-1]], bounds


def _fill(
    counts: Floats, without: Floats, shares: Floats, firsts: Ints, sizes: Ints
) -> tuple[Floats, Floats]:
    """Give missing counts their `shares` of their occurrence's effect, and a deviation from its spread."""
    missing = np.isnan(counts)
    weights, known = without * ~missing, np.where(missing, 0, counts)

    def total(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, firsts).repeat(sizes))

    multiplier = np.maximum(1 + shares * total(known - weights) / total(shares * weights), 0)
    spread = np.sqrt(total((known - multiplier * weights) ** 2) / total(weights**2))
    return np.where(missing, multiplier * without, counts), missing * spread * without


def _cap_counterfactual(without: Floats, counts: Floats, shares: Floats) -> Floats:
    """Bound the counterfactual: an event in a small part of a period cannot cost most of its riders."""
    spared = 1 - _MOST_PEAKING * shares
    most = np.divide(counts, spared, out=np.full(len(counts), np.inf), where=(spared > 0) & (counts > 0))
    return np.asarray(np.minimum(without, most))


def _cautions(
    fit: StructuralFit,
    spans: Mapping[str, Array],
    occurrence: Ints,
    rows: Ints,
    shares: Floats,
    served: Bools,
    trend: Floats,
) -> Bools:
    """`CAUTIONS` for each occurrence, shape (n, cautions). `occurrence` is that of each of `rows`."""
    first, stop, ordinary = spans["first"], spans["stop"], np.flatnonzero(fit.ordinary)
    before, after = flanking_times(first, stop, fit.design.seasons.freq, len(trend))
    due, missing, covered = (
        np.bincount(occurrence, chosen, len(first))
        for chosen in (served[rows], served[rows] & np.isnan(fit.counts[rows]), shares >= _LEAST_COVERED)
    )
    edge = (first <= ordinary[0]) | (stop > ordinary[-1])
    shifted = np.abs(trend[after] - trend[before]) > SearchSettings.large
    return np.column_stack([covered == 0, shifted, edge, due - missing < LEAST_COUNTED * due])
