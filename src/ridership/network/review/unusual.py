"""Counts far from the usual, at a station or across the network."""

from dataclasses import astuple

import numpy as np

from ridership.network.review.spells import LEAST_RIDERS, NETWORK_ROW, Spells, a_line, doubts
from ridership.network.review.usual import LEAST_PEERS, Rhythm, Usual, at_lags
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.statistics import known_mean, known_median, robust_scale

_DEVIATIONS = {7: 3.5, 1: 4.5}  # Robust standard deviations, by the steps in a week.
_LEAST_FACTOR = {7: 1.42, 1: 1.2}  # Under this a station's move is not worth asking about,
_NETWORK_FACTOR = {7: 1.33, 1: 1.25}  # nor under this the network's.
_MOST_FACTOR = 1.65  # Over this it is, even on a turbulent day, unless the station is always that noisy.
_HABIT_SHARE, _HABIT_DAYS = 0.06, 150  # What a station does this often, as on game days, is its habit.
_BUSLOADS = 1000  # A few coaches can bring fewer riders to any stop.
_NO_CROWD = 70  # Times the usual: a spike, however small, and even where there have been others.
_SPIKE, _SPIKE_OVER_PEAK = 8, 3  # Times the usual and times the station's peak: no crowd is so large.
_TWICE = 1.75  # A network at least this far over its usual, with every station alike, was loaded again.
_OVER_PEAK = 1.2  # The latest count must also be this far over the like ones of the last year.
_ALIKE = 3  # The most that stations then scatter, over their usual scatter.
_LEAST_EVEN, _EVEN_AMONG = 30, 500  # Of so many counts, 95% are even by chance once in 30 million times.
_ROUND_FACTORS = np.array([0.5, 2, 10, 100, 1000])  # What faults multiply by; crowds multiply by anything.
_NEAR_ROUND = 0.2
_EXACT = 3  # Robust deviations from a half or a double, for a count to be one.
_STRAY = 0.75  # Nor may another within half a year go this share of the way to being unusual.
_MOST_OF_IT = 0.75  # Of a move must be seen in another year, for it to be the season.
_STEP = 0.3  # A move that shows less than this against one side is the edge of a lasting step.
_BRIEF_WEEKS = 2  # Or as many longer steps. A longer spell is more often a real change than a fault.


def network_spells(usual: Usual, riders: Floats, expected: Array, excused: Bools, quiet: Bools) -> Array:
    """The spells of the median station. `excused` times, such as holidays, are listed only if doubled."""
    gap, rhythm = usual.gap, usual.rhythm
    margin = np.log(_NETWORK_FACTOR[rhythm.week])
    margin = np.fmax(
        margin, np.minimum(_DEVIATIONS[1] * robust_scale(gap, about_zero=True), np.log(_MOST_FACTOR))
    )
    scatter = robust_scale((usual.logs - usual.centre)[usual.peers], 0, about_zero=True)
    alike = ~(scatter > _ALIKE * known_median(scatter) + 0.01) | (rhythm.year <= 12)
    even = _all_even(riders) & ~quiet
    times, far = np.flatnonzero(np.abs(gap) > margin), np.zeros(len(gap), dtype=bool)
    rows = np.arange(len(usual.pooled))
    sides = _against_sides(usual.pooled, usual, rows.repeat(len(times)), np.tile(times, len(rows)))
    far[times] = ~(known_median(sides.reshape(len(rows), len(times), 2), 0) / gap[times, None] < _STEP).any(
        axis=1
    )
    far[times] &= ~_recurs(gap[None], 0 * times, times, rhythm)
    far &= ~quiet & (~excused | (alike & (gap > np.log(_TWICE))))
    riders = np.where(riders > _SPIKE * (expected + 1), expected, riders)  # A spike has a row of its own.
    both, found = ~np.isnan(riders) & ~np.isnan(expected), []
    due, counted = expected.sum(axis=0, where=both) / np.exp(gap), riders.sum(axis=0, where=both)
    # The median station says how far the network moved, whatever one large station did.
    due = np.where(even, counted / 2, np.where(gap > np.log(_TWICE), counted / np.exp(gap), due))
    year = np.arange(rhythm.week, rhythm.year + 1, rhythm.week)
    for sign in (1, -1):
        flags = np.where(even, sign > 0, far & (sign * gap > 0))[None]
        spells = Spells.of(flags, ~flags & (sign * gap < margin / 2) & ~excused)
        value = spells.sums(counted) / np.maximum(spells.sums(due), 1)
        plain = (
            (spells.sums(alike | even) > spells.lengths / 2) & (value > _TWICE) & _is_brief(spells, rhythm)
        )
        # At either end of the counts, it may be the level before a fall, or a return to an earlier one.
        peak = np.nan_to_num(at_lags(counted[None], 0 * spells.first, spells.first, -year)).max(
            axis=1, initial=0
        )
        bounded = (spells.stop + rhythm.week <= len(gap)) | (counted[spells.first] > _OVER_PEAK * peak)
        # A second load comes at once, unlike the top of a recovery between two lockdowns.
        bounded &= counted[spells.first] > _OVER_PEAK * counted.take(spells.first - rhythm.week, mode="clip")
        plain &= ((spells.first >= rhythm.week) & bounded) | (spells.sums(even) > 0)
        plain &= sign > 0 and len(usual.peers) >= LEAST_PEERS
        columns = {"counted": spells.sums(counted), "expected": spells.sums(due), "value": value}
        columns |= {"plain": plain, "factor": np.where(plain, _unloading(value), np.nan)}
        found.append(spells.doubts("unusual", row=np.full(len(value), NETWORK_ROW), **columns))
    return np.concatenate(found)


def _unloading(value: Floats) -> Floats:
    """The factor that undoes a whole number of loads, or else a change of unit."""
    return np.where(value < 5, 1 / np.maximum(value.round(), 2), _undoing(value)).round(6)


def _all_even(riders: Floats) -> Bools:
    """The times at which nearly every count is even, and not merely rounded. It shows a doubled holiday."""
    some = riders[:_EVEN_AMONG]
    counted, odd = (some > 0).sum(axis=0), (some % 2 > 0).sum(axis=0)
    even = (counted >= _LEAST_EVEN) & (odd <= 0.05 * counted) & (2 * (some % 5 > 0).sum(axis=0) > counted)
    return np.asarray(even & (even.mean() < 0.2))


def _is_brief(spells: Spells, rhythm: Rhythm) -> Bools:
    unbroken = spells.lengths == spells.stop - spells.first
    return np.asarray(unbroken & (spells.lengths <= _BRIEF_WEEKS * rhythm.week))


def station_spells(usual: Usual, riders: Floats, kinds: Array, quiet: Bools, upset: Bools) -> Array:
    """The spells of single stations. In an `upset` of the network, only a spike is listed."""
    residuals, margin, far = _outliers(usual, kinds)
    far &= ~quiet & (riders > 0) & (~upset | (residuals > np.log(_SPIKE)))
    expected, found = np.expm1(usual.logs - residuals), []
    peak = np.fmax.reduce(np.where(far, np.nan, riders), axis=1)
    strays = np.pad((np.abs(residuals) > _STRAY * margin).cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))
    scatter, reach = robust_scale(residuals, 1, about_zero=True) + 0.01, usual.rhythm.year // 2
    for sign in (1, -1):
        flags = far & (sign * residuals > 0)
        spells = Spells.of(flags, ~flags & (sign * residuals < margin / 2))
        counted, due = spells.sums(riders), spells.sums(expected)
        value, width = counted / np.maximum(due, 1), np.exp(spells.sums(margin) / spells.lengths)
        brief = _is_brief(spells, usual.rhythm)
        height = counted / spells.lengths
        rivals = np.bincount(spells.row, height * (value > _SPIKE))[spells.row] - height
        spike = (value > _SPIKE) & (height > _SPIKE_OVER_PEAK * peak[spells.row])
        spike &= (height > np.maximum(_SPIKE_OVER_PEAK * rivals, _BUSLOADS)) | (value > _NO_CROWD)
        alone = spells.sums(flags.sum(axis=0)) / spells.lengths < a_line(len(riders))
        # Nor does a counter's fault come where riders often stray, or miss its factor by much.
        near = np.clip([spells.first - reach, spells.stop + reach], 0, far.shape[1])
        alone &= strays[spells.row, near[1]] - strays[spells.row, near[0]] <= spells.lengths
        alone &= np.abs(np.abs(np.log(value)) - np.log(2)) < _EXACT * scatter[spells.row]
        alone &= (sign < 0) | (spells.add(riders[spells.cells] % 2 == 1) == 0)  # Twice a count is even.
        alone &= len(riders) >= LEAST_PEERS and usual.rhythm.year >= 12
        factor = _undoing(value)
        factor[~(brief & (spike | (alone & np.isin(factor, (0.5, 2)))))] = np.nan
        columns = {"value": value, "plain": spike & brief, "factor": factor}
        columns |= {"lower": due / width, "upper": due * width, "steps": spells.lengths}
        found.append(spells.doubts("unusual", counted=counted, expected=due, **columns))
    return np.concatenate(found)


def latest_shifts(riders: Floats, ordinary: Bools, quiet: Bools) -> Array:
    """The stations whose last four weeks are unusual as a whole, and whose last week still is."""
    count, days = min(riders.shape[1] // 28, 40), riders.shape[1]
    weeks = np.where(ordinary, riders, np.nan)[:, days - 28 * count :].reshape(len(riders), count, 4, 7)
    by_weekday = known_median(weeks, 2)
    sums = 28 * known_mean(by_weekday.transpose(2, 0, 1))
    sums[np.isnan(by_weekday).sum(axis=2) > 2] = np.nan
    usual = Usual.of(sums, np.ones(count, dtype=bool), Rhythm(1, 13, 2))
    residuals, margin, far = (each[:, -1] for each in _outliers(usual, np.zeros(count)))
    ratios = np.log1p(weeks[:, -1, -1]) - np.log1p(by_weekday[:, -1])
    since = known_median(ratios, 1)
    since -= known_median(since) if len(riders) >= LEAST_PEERS else 0
    rows = np.flatnonzero(far & (since / np.where(far, residuals, 1) > -0.5) & ~quiet[:, -28:].any(axis=1))
    rows = rows[sums[rows, -1] > 0]
    counted, width = sums[rows, -1], np.exp(margin[rows])
    due = counted / np.exp(residuals[rows])
    columns = {"counted": counted, "expected": due, "value": counted / due, "steps": 28}
    return doubts(
        "unusual", rows, first=days - 28, stop=days, lower=due / width, upper=due * width, **columns
    )


def _outliers(usual: Usual, kinds: Array) -> tuple[Array, Array, Bools]:
    """Log residuals, how far they may go, and those that go further with no season to explain them."""
    rhythm = usual.rhythm
    residuals = usual.logs - usual.centre
    season = _season(residuals, rhythm.year) if rhythm.week == 1 else np.float32(0)
    noise = _DEVIATIONS[rhythm.week] * usual.noise(residuals - season, kinds)
    # A season may excuse a move, and never makes one.
    residuals = residuals - np.clip(season, np.minimum(residuals, 0), np.maximum(residuals, 0))
    always = np.fmax(3 * robust_scale(residuals, 1, about_zero=True)[:, None], 4 * np.exp(-usual.centre / 2))
    margin = np.fmax(
        np.minimum(noise, np.fmax(always, np.log(_MOST_FACTOR))), np.log(_LEAST_FACTOR[rhythm.week])
    )
    if rhythm.week > 1 and residuals.shape[1] >= _HABIT_DAYS:
        ordered, known = np.sort(residuals, axis=1), (~np.isnan(residuals)).sum(axis=1, keepdims=True)
        rank = (_HABIT_SHARE * known).astype(np.int64)
        low, high = (np.take_along_axis(ordered, at, 1) for at in (rank, known - 1 - rank))
        margin = np.fmax(margin, 1.25 * np.where(residuals > 0, high, -low) * (known >= _HABIT_DAYS))
    far = np.abs(residuals) > margin
    rows, times = np.nonzero(far)
    small = np.abs(np.exp(usual.logs[far]) - np.exp(usual.centre[far])) < LEAST_RIDERS / rhythm.week
    sides = _against_sides(usual.logs - usual.gap.astype(np.float32), usual, rows, times)
    step = (sides / residuals[far][:, None] < _STEP).any(axis=1)
    far[rows, times] = ~small & ~step & ~_recurs(usual.logs - usual.centre, rows, times, rhythm)
    for time in range(max(far.shape[1] - rhythm.side * rhythm.week, 0), far.shape[1]):
        far[far[:, time], time] = ~_foreseen(usual, np.flatnonzero(far[:, time]), time)
        # A spell that goes on has come into its own median.
        if (before := time - 1) >= 0 and rhythm.week == 1:
            moved = usual.logs[:, time] - usual.logs[:, before] - usual.gap[time] + usual.gap[before]
            goes_on = far[:, before] & ~far[:, time] & (np.abs(moved) < margin[:, before] / 2)
            far[goes_on, time], residuals[goes_on, time] = True, (residuals[:, before] + moved)[goes_on]
    return residuals, margin, far


def _season(residuals: Array, year: int) -> Array:
    """The median residual at the same time of nearby years; 0 with fewer than two of them."""
    padded = np.pad(residuals, ((0, 0), (2 * year, 2 * year)), constant_values=np.nan)
    others = [padded[:, at * year : at * year + residuals.shape[1]] for at in (0, 1, 3, 4)]
    years = np.stack([*others, np.zeros_like(residuals)], axis=2)  # With a zero, one odd year is no season.
    return np.asarray(known_median(years, 2) * ((~np.isnan(years)).sum(axis=2) > 2))


def _against_sides(logs: Array, usual: Usual, rows: Array, times: Array) -> Array:
    """Some cells over the median of the like times before, and after; NaN where the counts stop too soon."""
    lags = usual.rhythm.week * np.arange(1, usual.rhythm.side + 1)
    ordinary = np.where(usual.ordinary, logs, np.nan)
    before, after = (known_median(at_lags(ordinary, rows, times, each), 1) for each in (-lags, lags))
    after[times + lags[-1] >= logs.shape[1]] = np.nan
    return np.asarray(logs[rows, times][:, None] - np.column_stack([before, after]))


def _recurs(residuals: Array, rows: Array, times: Array, rhythm: Rhythm) -> Bools:
    """Whether the year before or after has most of the same move at that time, as a festival does."""
    lags = np.array([364, 365, 371] if rhythm.week > 1 else [rhythm.year])
    shares = at_lags(residuals, rows, times, np.r_[lags, -lags]) / residuals[rows, times][:, None]
    return np.asarray(((shares > _MOST_OF_IT) & (shares < 2)).any(axis=1))


def _foreseen(usual: Usual, rows: Array, time: int) -> Bools:
    """Whether stations are only back at their level of the last year, or make the move of a year before.

    Near the end of the counts, no later median can show that.
    """
    both, (week, year, side) = np.r_[rows, usual.peers], astuple(usual.rhythm)
    if not len(rows) or time < 3 * side * week:
        return np.zeros(len(rows), dtype=bool)

    def share(at: int, span: int) -> Array:
        """Their move from the `span` before a time, less the median station's, over their residual now."""
        past = usual.logs[both, max(at - span, at % week) : at : week]
        moves = usual.logs[both, at] - known_median(past, 1)
        shared = known_median(moves[len(rows) :]) if len(usual.peers) >= LEAST_PEERS else 0
        return np.asarray((moves[: len(rows)] - shared) / (usual.logs[rows, time] - usual.centre[rows, time]))

    seasonal = time > year + week and share(time - year, 2 * side * week) > _MOST_OF_IT
    return np.asarray((share(time, year) < 1 - _MOST_OF_IT) | seasonal)


def _undoing(value: Floats) -> Floats:
    """The factor that takes counts back to the usual: a round one, if that is near."""
    logs = np.log(np.maximum(value, 1e-6))
    misses = np.abs(logs[:, None] - np.log(_ROUND_FACTORS))
    factor = 1 / np.where(
        misses.min(axis=1) < _NEAR_ROUND, _ROUND_FACTORS[misses.argmin(axis=1)], np.exp(logs)
    )
    return np.array([float(f"{each:.3g}") for each in factor])
