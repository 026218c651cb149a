"""Where some stations' raw counts stand against the time before a change. No model enters these numbers."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ridership.analysis.regimes.spans import Estimates
from ridership.data import grid
from ridership.models.mixture.spectrum import fit_spectrum
from ridership.models.mixture.standard_errors import VarianceEstimate
from ridership.runtime.arrays import Bools, Floats, Ints

_WINDOW_DAYS, _GUARD_DAYS, _SCATTER_WEEKS, _SHORTEST_RECOVERY = 28, 14, 9, 0.45
COLUMNS = (
    *("after", "after_lower", "after_upper", "now", "now_lower", "now_upper", "riders_before", "riders_now"),
    *("recovery", "recovery_lower", "recovery_upper"),
)


@dataclass(frozen=True, eq=False)
class Calendar:
    """The step in days, and the times that are a `holiday` or `disturbed` by a network-wide event."""

    step: float
    holiday: Bools
    disturbed: Bools

    @property
    def week(self) -> int:
        """The steps of a week, or one."""
        return 7 if self.step == 1 else 1

    @property
    def window(self) -> int:
        return max(1, round(_WINDOW_DAYS / self.step))


def jump(riders: Floats, change: int, calendar: Calendar, windows: int = 1) -> tuple[float, float]:
    """The riders a day over `windows` of four weeks on each side of a change, at stations counted in both."""
    width = min(windows * calendar.window, change, riders.shape[1] - change)
    width = width // calendar.week * calendar.week or width
    return _paired(riders[:, change - width : change], riders[:, change : change + width])


def standing(riders: Floats, change: int, calendar: Calendar, level: float) -> dict[str, float]:
    """The `COLUMNS` for `riders` a day (stations, times), as `Regimes.clusters` describes them."""
    before = _reference(riders, change, calendar)
    since = np.where(calendar.holiday[change:], np.nan, riders[:, change:])
    counted = np.flatnonzero((~np.isnan(before + since)).any(axis=0))
    if not counted.size:
        return dict.fromkeys(COLUMNS, np.nan)
    before, since = (side[:, counted[0] : counted[-1] + 1] for side in (before, since))
    starts = np.arange(0, max(since.shape[1] - calendar.week, 0) + 1, calendar.week)
    pairs = np.array(
        [_paired(before[:, t : t + calendar.week], since[:, t : t + calendar.week]) for t in starts]
    )
    known = (pairs > 0).all(axis=1)
    weekly, years = (
        np.log10(pairs[known, 1] / pairs[known, 0]),
        starts[known] * calendar.step / grid.YEAR_DAYS,
    )
    window, weeks = calendar.window, max(1, min(calendar.window, since.shape[1]) // calendar.week)
    first, last = (
        _paired(before[:, :window], since[:, :window]),
        _paired(before[:, -window:], since[:, -window:]),
    )
    after = _ratio(first, weekly[:_SCATTER_WEEKS], weeks, level)
    now = _ratio(last, weekly[-_SCATTER_WEEKS:], weeks, level)
    return dict(
        zip(COLUMNS, map(float, (*after, *now, *last, *_recovery(weekly, years, level))), strict=True)
    )


def _reference(riders: Floats, change: int, calendar: Calendar) -> Floats:
    """For each time from the change, the riders of a like time before it: shape (stations, times since)."""
    times = np.arange(change, riders.shape[1])
    # A change is under way for some days before its date.
    stop = change - min(round(_GUARD_DAYS / calendar.step), change // 4)
    year = grid.YEAR_DAYS / calendar.step
    unusual = calendar.disturbed[max(0, stop - round(year)) : stop].mean() < 0.25
    usual = np.where(calendar.holiday | (calendar.disturbed & unusual), np.nan, riders)
    same_weeks = _years_earlier(times, stop, year, calendar.week)
    first_count = (~np.isnan(riders)).any(axis=0).argmax()
    if change - year >= first_count - calendar.week:
        return np.where(same_weeks >= 0, usual[:, np.maximum(same_weeks, 0)], np.nan)
    recent = np.arange(max(0, stop - max(calendar.window, 3)), stop)
    days = [_mean(usual[:, recent[recent % calendar.week == day]]) for day in range(calendar.week)]
    return np.column_stack(days)[:, times % calendar.week]


def _years_earlier(times: Ints, stop: int, year: float, week: int) -> Ints:
    """The latest time before `stop` that is whole years earlier, to the nearest week."""
    lags = np.round(np.arange(1, times[-1] / year + 3) * year / week).astype(np.int64) * week
    return np.asarray(times - lags[np.searchsorted(lags, times - stop, side="right")])


def _mean(riders: Floats) -> Floats:
    counts = (~np.isnan(riders)).sum(axis=1)
    return np.where(counts > 0, np.nansum(riders, axis=1) / np.maximum(counts, 1), np.nan)


def _paired(before: Floats, after: Floats) -> tuple[float, float]:
    """The riders a day on each side, from the cells known on both."""
    unknown = np.isnan(before + after)
    if unknown.all():
        return np.nan, np.nan
    sums = [float(np.nansum(_mean(np.where(unknown, np.nan, side)))) for side in (before, after)]
    return sums[0], sums[1]


def _ratio(pair: tuple[float, float], nearby: Floats, weeks: int, level: float) -> tuple[float, float, float]:
    """A ratio over so many `weeks`, with bounds from the week-to-week scatter of the `nearby` log ratios."""
    ratio = pair[1] / pair[0] if pair[0] > 0 else np.nan
    if len(nearby) < 3:
        return ratio, np.nan, np.nan
    steps = np.diff(nearby)
    margin = stats.t.ppf((1 + level) / 2, 0.75 * len(steps)) * np.sqrt(np.var(steps, ddof=1) / 2 / weeks)
    return ratio, ratio / 10**margin, ratio * 10**margin


def _recovery(weekly: Floats, years: Floats, level: float) -> Floats:
    """The yearly factor of a line through the log ratios, and its bounds."""
    if len(weekly) < 5 or np.ptp(years) < _SHORTEST_RECOVERY:
        return np.full(3, np.nan)
    design = np.c_[np.ones(len(years)), years]
    weights = np.linalg.pinv(design)
    noise = fit_spectrum((weekly - design @ weights @ weekly)[:, None], design)
    return Estimates(weights[1:] @ weekly, VarianceEstimate(*noise.variance(weights[1:].T))).multipliers(
        level
    )[:, 0]
