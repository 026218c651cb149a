"""Recovery since a change, as ratios of raw counts."""

import numpy as np
import scipy

from ridership.analysis.regimes.segments import Estimates
from ridership.data import grid
from ridership.fit.saved import GREAT, window_of
from ridership.models.mixture.spectrum import fit_spectrum
from ridership.models.mixture.standard_errors import VarianceEstimate
from ridership.network.comparison import comparable
from ridership.network.prepared import PreparedNetwork
from ridership.network.status import Status
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.statistics import known_median

_SCATTER_WEEKS = 9  # Enough for a standard deviation, and few enough to be of one regime.
SHORTEST_TREND_YEARS = 0.45  # A shorter trend, raised to a year, is mostly noise.
_LEAST_SHARE = 0.1  # Of the median reference week. One with fewer riders has lost most of its stations.
COLUMNS = (
    *("after", "after_lower", "after_upper", "now", "now_lower", "now_upper", "riders_before", "riders_now"),
    *("recovery", "recovery_lower", "recovery_upper"),
)


def riders_around(
    network: PreparedNetwork, stations: Ints, earliest: int, latest: int, windows: int = 1
) -> tuple[float, float]:
    """Comparable riders a day in `windows` of four weeks from `latest` on, and before `earliest`."""
    width = min(windows * grid.four_weeks(network.panel.freq), earliest, len(network.panel.times) - latest)
    sides = slice(latest, latest + width), slice(earliest - width, earliest)
    return comparable(network, *sides, closed=True).sums(stations)


def recovery(
    network: PreparedNetwork, stations: Ints, change: int, latest: int, normal: Bools
) -> dict[str, float]:
    """The `COLUMNS` for some stations, as docs/regimes.md describes them.

    The `change` is complete by the time `latest`. Only `normal` times are a reference.
    """
    freq = network.panel.freq
    step, week, window = grid.step_days(freq), grid.week(freq), grid.four_weeks(freq)
    known = (~np.isnan(network.riders[stations]) | network.closed[stations]).any(axis=0)
    counted = np.flatnonzero(known & ~(network.status == Status.CUT_SHORT).any(axis=0))
    if not counted.size or not counted[0] < change <= counted[-1]:
        return dict.fromkeys(COLUMNS, np.nan)
    normal = normal | ~normal[counted].any()  # Stations first counted in a crisis have no other reference.
    settled = min(latest, change + window, counted[-1])  # The step of the change may lie half before it.
    since, year = np.arange(counted[counted >= settled][0], counted[-1] + 1), grid.YEAR_DAYS / step
    edge = change - min(window // 2, change // 4)  # A change is under way for some days before its date.
    stop, side = min(edge, np.flatnonzero(normal).max(initial=0) + 1), window_of(freq)
    just_before = np.arange(edge)[-side:]
    disturbed = network.disturbed | ~normal  # Unless they fill much of the year, and so are its normal.
    usual = ~network.special & ~(disturbed & (disturbed[:stop][-round(year) :].mean() < 0.25))
    has_year = _years_earlier(since[-window:], stop, year, week).min() >= counted[0] - week * (window > 1)

    def against_before(times: Ints, same_weeks: bool) -> tuple[float, float]:
        """Against the same weeks of the last normal year, or else the last normal weeks."""
        times, before = times[~network.special[times]], np.arange(stop)[-side:]
        if len(times) and same_weeks:
            before = _years_earlier(times, stop, year, week)
            times, before = (each[(before >= 0) & usual[before.clip(0)]] for each in (times, before))
        return comparable(network, times, before[usual[before]], closed=True).sums(stations)

    # If riders were already far from the reference year, that gap would be counted as part of the change.
    near, far = sorted(against_before(just_before, has_year))
    drifted = far > (1 + GREAT / 100) * near
    has_year &= not (drifted and stop == edge)
    starts = np.arange(0, max(len(since) - week, 0) + 1, week)
    starts = np.union1d(starts[:_SCATTER_WEEKS], starts[starts >= len(since) - year - window])
    pairs = np.array([against_before(since[start : start + week], has_year) for start in starts])
    known = (pairs > 0).all(axis=1) & (pairs[:, 1] >= _LEAST_SHARE * known_median(pairs[:, 1]))
    weeks = max(1, min(window, len(since)) // week)
    weekly, level = np.log10(pairs[known, 0] / pairs[known, 1]), network.context.level
    first, last = (against_before(times, has_year) for times in (since[:window], since[-window:]))
    if drifted or not first[1] > 0:
        first = comparable(network, since[:window], just_before, closed=True).sums(stations)
    after = _ratio(first, weekly[:_SCATTER_WEEKS], weeks, level)
    now = _ratio(last, weekly[-_SCATTER_WEEKS:], weeks, level)
    recent = starts[known] >= len(since) - year - window
    growth = _yearly_factor(weekly[recent], starts[known][recent] / year, weeks, level)
    return dict(zip(COLUMNS, map(float, (*after, *now, *last[::-1], *growth)), strict=True))


def _years_earlier(times: Ints, stop: int, year: float, week: int) -> Ints:
    """The latest time before `stop` that is whole years earlier, to the nearest week."""
    lags = np.round(np.arange(1, times[-1] / year + 3) * year / week).astype(np.int64) * week
    return np.asarray(times - lags[np.searchsorted(lags, times - stop, side="right")])


def _ratio(pair: tuple[float, float], nearby: Floats, weeks: int, level: float) -> tuple[float, float, float]:
    """A ratio over so many `weeks`, with bounds from the week-to-week scatter of the `nearby` log ratios."""
    ratio = pair[0] / pair[1] if pair[1] > 0 else np.nan
    if len(nearby) < 3:
        return ratio, np.nan, np.nan
    steps = np.diff(nearby)
    std_error = np.sqrt(np.var(steps, ddof=1) / 2 / weeks)
    margin = scipy.stats.t.ppf((1 + level) / 2, 0.75 * len(steps)) * std_error
    return ratio, ratio / 10**margin, ratio * 10**margin


def _yearly_factor(weekly: Floats, years: Floats, weeks: int, level: float) -> Floats:
    """The yearly factor from the first `weeks` of the log ratios to the last, and its bounds.

    A fitted slope would overstate a recovery that came in one spurt.
    """
    if len(weekly) < max(5, 2 * weeks) or np.ptp(years) < SHORTEST_TREND_YEARS:
        return np.full(3, np.nan)
    design, contrast = np.c_[np.ones(len(years)), years], np.zeros((1, len(years)))
    contrast[0, :weeks], contrast[0, -weeks:] = -1, 1
    contrast /= contrast @ years
    noise = fit_spectrum((weekly - design @ np.linalg.pinv(design) @ weekly)[:, None], design)
    pace = Estimates(contrast @ weekly, VarianceEstimate(*noise.variance(contrast.T)))
    return pace.multipliers(level)[:, 0]
