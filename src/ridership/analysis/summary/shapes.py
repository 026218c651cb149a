"""How riders spread over the week and over the day, in the latest quarter."""

import numpy as np
import pandas as pd

from ridership.analysis.summary.changes import ratio, same_weeks
from ridership.analysis.summary.totals import Ledger, by_series
from ridership.data import grid
from ridership.fit.saved import RECENT_DAYS
from ridership.network.calendar import DAY_TYPES
from ridership.network.comparison import comparable
from ridership.network.cycles import Cycles
from ridership.network.status import Status
from ridership.runtime.arrays import Floats, Ints


def week_shape(ledger: Ledger) -> pd.DataFrame | None:
    """`Summary.week_shape`: ordinary days, against the same weeks of the baseline or else the year before."""
    if (daily := ledger.network.daily).panel.freq != "D":
        return None
    times, (now, then) = daily.panel.times, _same_weeks_before(ledger)
    if not (compared := len(then) > 0):
        then = now
    ordinary = ~daily.special & ~daily.disturbed
    ordinary &= (daily.days.day_type != DAY_TYPES.index("sunday")) | daily.days.weekend
    weekdays = (ordinary & (times.day_of_week == day) for day in range(7))
    pairs = [comparable(daily, now[on[now]], then[on[then]]) for on in weekdays]
    both = np.array([[pair.value, pair.reference] for pair in pairs]).transpose(1, 2, 0)
    riders, reference = (ledger.series.sums(side + 0 * side.sum(axis=1, keepdims=True)) for side in both)
    if np.isnan(riders[0]).all():
        return None
    reference = reference if compared else reference * np.nan
    spans = times[[now[0], now[-1]]], times[[then[0], then[-1]]].where(np.full(2, compared))
    columns = {
        "weekday": grid.WEEKDAYS,
        "riders": riders.round(1),
        "share": ratio(riders, riders.sum(axis=1, keepdims=True)),
        "reference": reference.round(1),
        "reference_share": ratio(reference, reference.sum(axis=1, keepdims=True)),
        "vs_reference": ratio(riders, reference) - 1,
        "start": spans[0][:1],
        "end": spans[0][1:],
        "reference_start": spans[1][:1],
        "reference_end": spans[1][1:],
    }
    return by_series(ledger.series, columns, ~np.isnan(riders))


def day_profiles(ledger: Ledger) -> pd.DataFrame | None:
    """`Summary.day_profiles`: mean riders by hour, or by the counts' step if hours are not made of it."""
    network, daily = ledger.network, ledger.network.daily
    if (steps := grid.steps_per_day(network.panel.freq)) == 1:
        return None
    slots, then = 24 if steps % 24 == 0 else steps, _same_weeks_before(ledger)[1]
    recent, days = (
        network.whole_steps[-RECENT_DAYS:],
        Cycles.of(network.panel.times, network.panel.freq, "D"),
    )
    hours = days.fold(network.completed, 0).reshape(*daily.status.shape, slots, -1).sum(axis=3)

    def means(at: Ints) -> Floats:
        counted = (daily.status[:, at] <= Status.COUNTED) & daily.covered[:, at]
        weights = counted[:, :, None] * np.eye(len(DAY_TYPES))[daily.days.day_type[at]]
        return ratio(np.einsum("sdh,sdk->skh", hours[:, at], weights), weights.sum(axis=1)[:, :, None])

    # The reference is scaled from the stations that both periods have.
    own, before = means(recent), means(then)
    riders, (alike, earlier) = (
        ledger.series.sums(own),
        (ledger.series.sums(v + 0 * (own + before)) for v in (own, before)),
    )
    reference = np.where(alike > 0, ratio(riders, alike), 1) * earlier
    shares = [
        ratio(each, each.sum(axis=2, keepdims=True)).reshape(len(each), -1) for each in (riders, reference)
    ]
    times = daily.panel.times
    columns = {
        "day_type": np.repeat(DAY_TYPES, slots),
        "hour": np.tile(np.arange(slots) * 24 / slots, len(DAY_TYPES)),
        "riders": riders.reshape(shares[0].shape).round(2),
        "share": shares[0],
        "start": times[recent[:1]],
        "end": times[recent[-1:]],
        "reference": reference.reshape(shares[0].shape).round(2),
        "reference_share": shares[1],
        "reference_start": [times[then].min().to_datetime64().astype("datetime64[us]")],
        "reference_end": [times[then].max().to_datetime64().astype("datetime64[us]")],
    }
    table = by_series(ledger.series, columns, ~np.isnan(shares[0]))
    return table if len(table) else None


def peak_hours(profiles: pd.DataFrame) -> pd.DataFrame:
    """`Summary.peak_hours`: the busiest row of each profile, and the reference's busiest hour."""
    groups = profiles.fillna({"reference_share": 0}).groupby(["level", "series", "day_type"], sort=False)
    now, then = (
        profiles.loc[groups[name].idxmax().to_numpy()].reset_index(drop=True)
        for name in ("share", "reference_share")
    )
    return now.assign(reference_hour=then["hour"].where(then["reference_share"] > 0))


def _same_weeks_before(ledger: Ledger) -> tuple[Ints, Ints]:
    """The latest days, and the same weeks of the baseline or else the year before, if most were counted."""
    times, whole, back = ledger.network.daily.panel.times, ledger.network.whole_steps, 1
    recent = whole[-RECENT_DAYS:]
    if (baseline := ledger.baseline) is not None:
        middle = times[recent[len(recent) // 2]]
        back = middle.year - baseline.year - (middle.month < baseline.month) or 1
    now, then = same_weeks(recent, back, 7, whole)
    return (now, then) if 2 * len(now) > len(recent) else (recent, then[:0])
