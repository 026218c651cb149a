"""When a change began, and when riders came back."""

import numpy as np

from ridership.analysis.changes.log_series import LogSeries
from ridership.analysis.changes.proposing import Levels, Move
from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.compiled import kernel
from ridership.runtime.order_statistics import short_median

_BACK_SHARE, _BACK_MOST = 0.4, 0.16  # Riders are back within this share of a change, and these log riders.
_BACK_NOISY = 0.25  # In a noisy series, within twice its noise, up to this.
_STEP_BACK_SHARE = 0.15  # One step back ends a vast change, though some riders keep their new habit.
_UNSEASONED_SHARE = 0.33  # The same in too few months to know the season, which has moved on meanwhile.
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
    points = levels.smooth, series.days, levels.edges, levels.means
    spans = series.week, series.window, _FADE_DAYS
    share = _UNSEASONED_SHARE if series.freq == "M" and len(series.raw) < 24 else _STEP_BACK_SHARE
    return _return(*points, move.stop, move.start, *spans, share, levels.noise, old, size) or None


@kernel()
def _return(
    smooth: Floats,
    days: Floats,
    edges: Ints,
    means: Floats,
    stop: int,
    start: int,
    week: int,
    window: int,
    fade_days: int,
    step_back_share: float,
    noise: float,
    old: float,
    size: float,
) -> int:
    """The first edge after a move from `stop` to `start` at which riders are back; 0 if there is none."""
    way, small = 1 if size > 0 else -1, abs(size) < _SMALL
    near = max(min(_BACK_SHARE * abs(size), _BACK_MOST), min(2 * noise, abs(size) / 2, _BACK_NOISY))
    near_after_step = max(near, min(step_back_share * abs(size), _SMALL))
    for k in range(len(means)):
        back, left, away = edges[k], way * (means[k] - old), days[edges[k]] - days[stop]
        if back <= start or left > near_after_step or away > _UNDO_DAYS:
            continue
        if small and len(days) - back < min(back - stop, window):
            continue  # A few last days cannot undo a long and small change.
        # They must stay back for as long as they were away, up to a limit; after a small change, a long one.
        stay = way * short_median(smooth[back : back + min(max(back - stop, week), 2 * window)])
        if small:
            stay = max(stay, way * short_median(smooth[back : back + 6 * window]))
        if stay - way * old > near_after_step:
            continue
        step = way * short_median(smooth[max(back - 2 * window, start) : back]) - stay
        if step > 2 / 3 * abs(size) or (max(left, stay - way * old) <= near and away <= fade_days):
            return int(back)
    return 0


def last_time(series: LogSeries, levels: Levels, back: int, old: float) -> int:
    """The last time of a spell that ends before the used point `back`, among the unsmoothed points."""
    if series.week == 1:
        return int(series.places[back - 1])
    near = np.arange(max(back - 2, 0), min(back + 1, len(series.values)))
    away = (series.values[near] - old) / (levels.smooth[back - 2] - old or np.inf)
    return int(series.places[near[np.cumsum(away - 0.5).argmax()]])
