"""When a change began, and when riders came back."""

import numpy as np

from ridership.analysis.changes.log_series import LogSeries
from ridership.analysis.changes.proposing import Levels, Move
from ridership.runtime.statistics import median

_BACK_SHARE, _BACK_MOST = 0.4, 0.16  # Riders are back within this share of a change, and these log riders.
_BACK_NOISY = 0.25  # In a noisy series, within twice its noise, up to this.
_STEP_BACK_SHARE = 0.15  # One step back ends a vast change, though some riders keep their new habit.
_FADE_DAYS = 365  # A gradual return after longer is the trend's doing,
_UNDO_DAYS = 3 * 365  # and so is a step after this long.
_SMALL = 0.3  # Log riders. A bad winter can undo a change under this for some weeks.
_NEARLY_DONE = 0.85  # The share of its riders at which a slide is over.


def date_change(
    series: LogSeries, levels: Levels, move: Move, old: float, size: float, level: float
) -> tuple[int, int, int]:
    """The time at which riders had gone half their way, and its bounds. Listed events' days count here."""
    at, edges, near = series.places, levels.edges, 2 * series.week
    first = max(move.stop - near, (edges[edges < move.stop][-1] + move.stop) // 2)
    last = min(move.start + near, (edges[edges > move.start][0] + move.start + 1) // 2) - 1
    times = np.arange(at[min(first, move.stop - 1)], at[max(last, move.start)] + 1)
    times = times[~np.isnan(series.raw[times])]
    done = np.expm1(series.adjusted[times] - old) / np.expm1(size)
    # Part of the way, in a week or a month, shows that the change began in it.
    cost = np.cumsum(done.clip(-0.5, 1.5) - (0.5 if series.freq == "D" else 1 / 3))[:-1]
    # The bound on the likelihood ratio of a change point, after Siegmund (1988).
    slack = -np.log(1 - np.sqrt(level)) * series.week * (levels.noise / size) ** 2
    plausible = np.flatnonzero(cost <= cost.min() + slack)
    lower, upper = times[plausible[0]] + 1, times[plausible[-1] + 1]
    if move.start > move.stop:
        lower = min(lower, at[move.stop])
        upper = max(upper, times[min((done < _NEARLY_DONE).sum(), len(times) - 1)])
    return int(times[cost.argmin() + 1]), int(lower), int(upper)


def find_return(series: LogSeries, levels: Levels, move: Move, old: float, size: float) -> int | None:
    """The used point from which riders are back at the `old` level, if they come back."""
    way, days = np.sign(size), series.days
    near = max(min(_BACK_SHARE * abs(size), _BACK_MOST), min(2 * levels.noise, abs(size) / 2, _BACK_NOISY))
    near_after_step = max(near, min(_STEP_BACK_SHARE * abs(size), _SMALL))
    within = way * (levels.means - old) <= near_after_step
    starts = levels.edges[:-1][(levels.edges[:-1] > move.start) & within]
    # A few last days cannot undo a long and small change.
    starts = starts[
        len(days) - starts >= np.minimum(starts - move.stop, series.window) * (abs(size) < _SMALL)
    ]
    for start in starts[days[starts] - days[move.stop] <= _UNDO_DAYS]:
        # They must stay back for as long as they were away, up to a limit; after a small change, a long one.
        spells = (
            min(max(start - move.stop, series.week), 2 * series.window),
            6 * series.window * (abs(size) < _SMALL),
        )
        stay = max(
            (median(levels.smooth[start : start + n]) for n in spells if n),
            key=lambda mean: way * mean,
        )
        step = median(levels.smooth[max(start - 2 * series.window, move.start) : start]) - stay
        left = way * (stay - old), way * (levels.means[levels.edges.searchsorted(start)] - old)
        if step / size > 2 / 3:
            if left[0] <= near_after_step:
                return int(start)
        elif max(left) <= near and days[start] - days[move.stop] <= _FADE_DAYS:
            return int(start)
    return None


def last_time(series: LogSeries, levels: Levels, back: int, old: float) -> int:
    """The last time of a spell that ends before the used point `back`, among the unsmoothed points."""
    if series.week == 1:
        return int(series.places[back - 1])
    near = np.arange(max(back - 2, 0), min(back + 1, len(series.values)))
    away = (series.values[near] - old) / (levels.smooth[back - 2] - old or np.inf)
    return int(series.places[near[np.cumsum(away - 0.5).argmax()]])
