"""One period against another, in riders a day, by kind of day and time of day."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ridership.analysis.findings import Findings, table
from ridership.analysis.summary.changes import counted_span, ratio
from ridership.analysis.summary.totals import by_series
from ridership.data import grid
from ridership.data.bands import Band
from ridership.network.calendar import DAY_TYPES
from ridership.network.cycles import Cycles
from ridership.network.prepared import PreparedNetwork
from ridership.network.series import exact_roll_ups
from ridership.runtime.arrays import Array, Bools, Floats
from ridership.runtime.errors import InputError
from ridership.runtime.message import Message
from ridership.runtime.messages import warn

Span = tuple[pd.Timestamp, pd.Timestamp]  # The first day, and the day after the last.
ALL, OTHER = "all", "other"
_USUAL_BANDS = {"morning": "06-10", "midday": "10-16", "evening": "16-20", "night": "20-06"}


@dataclass(frozen=True, kw_only=True, eq=False)
class PeriodComparison(Findings):
    """docs/compare.md describes the tables.

    Attributes:
        period, against: The first and last day compared, as ISO text.
        bands: The hours of each, by name.
        stations: How many were counted in both periods.
    """

    part: ClassVar[str] = "comparison"

    compare: pd.DataFrame = table("compare.csv")
    profiles: pd.DataFrame | None = table("compare_profiles.csv")
    peaks: pd.DataFrame | None = table("compare_peaks.csv")
    period: list[str]
    against: list[str]
    bands: dict[str, str]
    stations: int


def compare(
    network: PreparedNetwork, period: Span, against: Span | None, bands: Mapping[str, Band]
) -> PeriodComparison:
    """Each time of day is averaged over the days that have its count, so that bands add up to days."""
    freq, count = network.panel.freq, len(network.panel.stations)
    now, period = _days_of(network, period, "period")
    then, against = _days_of(
        network, against or (period[0] - grid.offset("Y"), period[1] - grid.offset("Y")), "against"
    )
    slots = np.arange(grid.steps_per_day(freq)) * 1440 // grid.steps_per_day(freq)
    bands = bands or {
        n: band for n, text in _USUAL_BANDS.items() if (band := Band.parse(text, "band")).fits(freq)
    }
    within = _slots_of(bands, slots, freq)
    network, series = exact_roll_ups(network)
    kinds, days = _kinds_of_day(network), Cycles.of(network.panel.times, freq, "D")
    riders, running = days.fold(network.observed, np.nan), days.fold(network.running, False)
    sides, counted = [], np.ones(len(riders), dtype=bool)
    for at in (now, then):
        known, of_kind = ~np.isnan(riders[:, at]), np.array(list(kinds.values()))[:, at].astype(float)
        due = running[:, at].sum(axis=(1, 2))
        counted &= (2 * (known & running[:, at]).sum(axis=(1, 2)) >= due) & (due > 0)
        sides.append(
            ratio(of_kind @ np.nan_to_num(riders[:, at]), of_kind * network.daily.lengths[at] @ known)
        )
    if not counted.any():
        raise InputError(
            "No station was counted on most days of both periods. Give other periods.", option="period"
        )
    lacking = np.where(counted[:, None, None], 0 * (sides[0] + sides[1]), np.nan)
    now_, before = (series.sums(side + lacking) for side in sides)  # Shape (series, kinds, slots).
    value, reference = (np.nan_to_num(side) @ np.array(list(within.values())).T for side in (now_, before))
    keep = (~np.isnan(now_)).any(axis=2).repeat(len(within), axis=1)
    value, reference = value.reshape(keep.shape), reference.reshape(keep.shape)
    columns = {"days": np.repeat(list(kinds), len(within)), "band": np.tile(list(within), len(kinds))}
    columns |= {"riders": value, "reference": reference, "change": value - reference}
    columns |= {
        "vs_reference": ratio(value, reference) - 1,
        "name": series.labels["name"].to_numpy()[:, None],
    }
    profiles = _profiles(now_[0], before[0], list(kinds), slots) if len(slots) > 1 else None
    return PeriodComparison(
        compare=by_series(series, columns, keep),
        profiles=profiles,
        peaks=None if profiles is None else _peaks(profiles),
        period=_as_text(period),
        against=_as_text(against),
        bands={name: str(band) for name, band in bands.items()},
        stations=int(counted[:count].sum()),
    )


def _days_of(network: PreparedNetwork, span: Span, option: str) -> tuple[Bools, Span]:
    """The whole steps that start within a span, or the weeks that are mostly in it, and their own span."""
    panel, (first, stop) = network.daily.panel, counted_span(network)
    edges = grid.period_edges(panel.times, panel.freq)
    # A week goes where its fourth day does.
    days = edges[:-1] + (3 if panel.freq == "W" else 0) * grid.DAY
    inside = (days >= max(span[0], first)) & (days < min(span[1], stop))
    if not inside.any():
        raise InputError(
            "--{} is {} to {}, and holds no whole {} of the counts, which run from {} to {}. Give days among "
            "those.".format(option, *_as_text(span), grid.step_noun(panel.freq), *_as_text((first, stop))),
            option=option,
        )
    found = edges[:-1][inside][0], edges[1:][inside][-1]
    if found != span:
        warn(Message("period_cut", option=option, period=(found[0], found[1] - grid.DAY)))
    return np.asarray(inside), found


def _as_text(span: Span) -> list[str]:
    return [f"{day:%Y-%m-%d}" for day in (span[0], span[1] - grid.DAY)]


def _slots_of(bands: Mapping[str, Band], slots: Array, freq: str) -> dict[str, Bools]:
    """The steps of the day in each band, with those that are left over as one more."""
    for band in bands.values():
        if not band.fits(freq):
            raise band.too_fine()
    within = {name: band.holds(slots) for name, band in bands.items()}
    for first, second in combinations(within, 2):
        if (within[first] & within[second]).any():
            cause = f"The bands {first!r} ({bands[first]}) and {second!r} ({bands[second]}) overlap."
            raise InputError(f"{cause} End one where the other starts.", option="band")
    rest = ~np.any([slots < 0, *within.values()], axis=0)
    return {ALL: slots >= 0, **within, **({OTHER: rest} if bands and rest.any() else {})}


def _kinds_of_day(network: PreparedNetwork) -> dict[str, Bools]:
    """A holiday is of the type of a Sunday, and under no other day's name."""
    daily = network.daily
    times, types = daily.panel.times, daily.days.day_type
    kinds = {ALL: np.ones(len(times), dtype=bool)}
    if daily.panel.freq == "D":
        kinds |= {name: types == code for code, name in enumerate(DAY_TYPES)}
        kinds["midweek"] = (types == 0) & times.day_of_week.isin([1, 2, 3])
        ordinary = (types == 0) | daily.days.weekend
        kinds |= {
            name.lower(): ordinary & (times.day_of_week == day) for day, name in enumerate(grid.WEEKDAYS[:5])
        }
    return kinds


def _profiles(now: Floats, before: Floats, kinds: list[str], slots: Array) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product([kinds, slots / 60], names=["days", "hour"]).to_frame(index=False)
    profiles = cells.assign(riders=now.ravel(), reference=before.ravel())
    return profiles[(~np.isnan(now)).any(axis=1).repeat(len(slots))].fillna(0).round(4).reset_index(drop=True)


def _peaks(profiles: pd.DataFrame) -> pd.DataFrame:
    """The busiest hour, starting at any step of the counts; or the busiest step, if those are longer."""
    rows: list[dict[str, Any]] = []
    for days, own in profiles.groupby("days", sort=False):
        steps = max(len(own) // 24, 1)
        rows.append({"days": days, "hours": steps * 24 / len(own)})
        for column, prefix in (("riders", ""), ("reference", "reference_")):
            sums = np.convolve(own[column], np.ones(steps), "valid")
            peak = {"hour": own["hour"].iloc[sums.argmax()], "riders": sums.max()}
            peak["share"] = sums.max() / max(own[column].sum(), 1e-300)
            rows[-1] |= {prefix + name: value for name, value in peak.items()}
    return pd.DataFrame(rows).round(4)
