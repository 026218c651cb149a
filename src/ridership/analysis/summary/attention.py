"""Stations that stopped reporting, fell to zero or left their usual range in the latest four weeks."""

import numpy as np
import pandas as pd

from ridership.analysis.summary.changes import ratio, whole_steps
from ridership.data import grid
from ridership.network.comparison import comparable
from ridership.network.prepared import PreparedNetwork
from ridership.network.status import Status
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.statistics import known_median, robust_scale

_WINDOW_DAYS = 28  # Whole weeks, and about a month.
_REFERENCE_WINDOWS = 3  # Before each window stand for its usual riders.
_PAST_WINDOWS = 26  # Two years of them give a station's usual scatter.
_LEAST_PEERS = 5  # Stations whose median can stand for what happened everywhere.
_DEVIATIONS = 4  # Robust standard deviations: rare by chance, even among hundreds of stations.
_LEAST_CHANGE = 1.15  # A factor under this is not worth a visit, however steady the station.
_LEFT_SHARE = 0.25  # A station whose last week shows less than this share of its move is back to normal.
_CHANCE = 1e-4  # Of a run of gaps or zeros at a station's own rate of them.
_CHANCE_OF_LONG_STEPS = 0.05  # A whole week or month is seldom lost by accident.
_LEAST_RIDERS = 100  # At stake over the days in question; small stops vary by fewer all the time.
_LEAST_DAYS = 2  # One day without counts may be a late upload.


def needing_attention(network: PreparedNetwork) -> pd.DataFrame:
    """`station, name, issue, start, end, riders, usual, lower, upper`, most riders at stake first.

    `issue` is `stopped`, `zero`, `low` or `high`, and holds from `start` to `end`, inclusive days. The rest
    are riders a day: over those days, as usual, and the ends of the usual range.
    """
    daily, whole = network.daily, whole_steps(network)
    panel, step = daily.panel, grid.step_days(daily.panel.freq)
    short = len(whole) * step < (_REFERENCE_WINDOWS + 1) * _WINDOW_DAYS
    width = min(max(round((7 if short else _WINDOW_DAYS) / step), 1), len(whole))
    usual, riders, lower, upper = _usual_range(daily, whole, width)
    over = _is_over(daily, whole, width, ratio(riders, usual))
    outside = [(riders == 0) & (lower > 0), (riders < lower) & ~over, (riders > upper) & ~over]
    issue = np.select(outside, ["zero", "low", "high"], "").astype(object)
    first, last = np.full(len(issue), whole[-width]), np.full(len(issue), whole[-1])
    # A spell that passes for an off-season is none if the station ran at this time last year.
    untimely, year = daily.out_of_season.copy(), round(grid.YEAR_DAYS / step)
    untimely[:, year:] &= ~daily.out_of_season[:, :-year]
    counts, running = panel.counts[:, whole], (daily.running | untimely)[:, whole]
    closed, absent = daily.status[:, whole] == Status.CLOSED, np.isnan(daily.observed[:, whole])
    absent |= untimely[:, whole] & np.isnan(counts)
    empty = ((counts == 0) | closed) & ~absent
    for name, flags in (("zero", empty), ("stopped", absent)):
        for row in np.flatnonzero((flags & running)[:, -width:].any(axis=1)):
            due = np.flatnonzero(running[row] & np.logical_or.accumulate(counts[row] > 0))
            spell = due[_latest_spell(flags[row, due], step)]
            # It began in this window or the last, and so is news; a gap that ended needs nothing more.
            recent = len(spell) and spell[0] >= len(whole) - 2 * width and spell[-1] >= len(whole) - width
            if recent and (name == "zero" or spell[-1] == due[-1]):
                before = whole[: spell[0]][~absent[row, : spell[0]]][-width:]
                issue[row], first[row], last[row] = name, whole[spell[0]], whole[spell[-1]]
                usual[row] = ratio(daily.observed[row, before].sum(), daily.lengths[before].sum())
                riders[row] = (
                    counts[row, spell].sum() / daily.lengths[whole[spell]].sum() if name == "zero" else np.nan
                )
                lower[row] = upper[row] = np.nan
    edges = grid.period_edges(panel.times, panel.freq)
    table = pd.DataFrame(
        {"station": panel.stations, "name": panel.names, "issue": issue}
        | {"start": edges[first], "end": edges[last + 1] - grid.DAY}
        | {
            "riders": riders.round(1),
            "usual": usual.round(1),
            "lower": lower.round(1),
            "upper": upper.round(1),
        }
    )
    stake = np.abs(np.nan_to_num(riders) - usual) * np.asarray((edges[last + 1] - edges[first]).days)
    order = np.argsort(-stake, kind="stable")
    return table.take(order[((issue != "") & (stake >= _LEAST_RIDERS))[order]]).reset_index(drop=True)


def _latest_spell(flags: Bools, step: float) -> slice:
    """The last run of flags, if it is too long for chance at the rate of those before it."""
    if not flags.any():
        return slice(0)
    stop = len(flags) - int(flags[::-1].argmax())
    start = stop - int(np.r_[flags[:stop][::-1], False].argmin())
    past = flags[:start][-round(grid.YEAR_DAYS / step) :]
    rate = (past.sum() + 1 / step) / (len(past) + 1)
    rare = rate ** (stop - start) < (_CHANCE if step == 1 else _CHANCE_OF_LONG_STEPS)
    return slice(start, stop) if rare and (stop - start) * step >= _LEAST_DAYS else slice(0)


def _own_moves(riders: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """Log ratios (windows, stations) less the median station's, and that median; 0 without enough peers."""
    ratios = ratio(riders, reference)
    moves = np.log(np.where(ratios > 0, ratios, np.nan))
    shared = np.where(np.isfinite(moves).sum(axis=1) >= _LEAST_PEERS, known_median(moves, 1), 0)
    return moves - shared[:, None], shared


def _is_over(daily: PreparedNetwork, whole: Ints, width: int, moved: Floats) -> Bools:
    """Whether the last week is most of the way back from the ratio by which the last window `moved`."""
    week = round(7 / grid.step_days(daily.panel.freq))
    if not 0 < week < width < len(whole):
        return np.zeros(len(moved), dtype=bool)
    last = comparable(daily, whole[-week:], whole[:-width][-_REFERENCE_WINDOWS * width :])
    left = np.expm1(_own_moves(last.value[None], last.reference[None])[0][0])
    return np.asarray(left * np.sign(moved - 1) < _LEFT_SHARE * np.abs(moved - 1))


def _usual_range(daily: PreparedNetwork, whole: Ints, width: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The last window's usual riders a day, its own, and the bounds of the usual; NaN if unknown.

    Usual riders are those of the windows before, moved as the median station's were. The range takes in the
    station's scatter, the moves that it made at this time in the last two years, and its level of the last
    year, to which it may have returned from a spike or a closure.
    """
    starts = range(len(whole) - width, width - 1, -width)[: _PAST_WINDOWS + 1]
    pairs = [
        comparable(daily, whole[at : at + width], whole[max(at - _REFERENCE_WINDOWS * width, 0) : at])
        for at in starts
    ]
    if not pairs:
        usual, riders, lower, upper = np.full((4, len(daily.panel.stations)), np.nan)
        return usual, riders, lower, upper
    levels = np.array([pair.value for pair in pairs])
    own, shared = _own_moves(levels, np.array([pair.reference for pair in pairs]))
    usual, days = pairs[0].reference * np.exp(shared[0]), daily.lengths[whole[-width:]].sum()
    scatter = np.fmax(robust_scale(own[1:], 0, about_zero=True), np.sqrt(ratio(np.array(2.0), usual * days)))
    if np.isfinite(own[0]).sum() >= _LEAST_PEERS:  # In a turbulent month all stations scatter more.
        scatter = np.fmax(scatter, robust_scale(own[0]))
    elif len(own) <= _REFERENCE_WINDOWS:
        scatter = scatter * np.nan
    margin, year = np.maximum(_DEVIATIONS * scatter, np.log(_LEAST_CHANGE)), round(grid.YEAR_DAYS / days)
    returned = own[0] - known_median(
        _own_moves(levels[0], levels[1 : 1 + round(grid.YEAR_DAYS / _WINDOW_DAYS)])[0], 0
    )
    # Two years of seasons, since last year's may have been disturbed.
    normal = np.nan_to_num(np.vstack([own[year::year], returned]))
    bounds = normal.min(axis=0, initial=0) - margin, normal.max(axis=0, initial=0) + margin
    return usual, pairs[0].value.copy(), usual * np.exp(bounds[0]), usual * np.exp(bounds[1])
