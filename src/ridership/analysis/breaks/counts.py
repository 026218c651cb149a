"""The breaks of each station and of the network."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ridership.analysis.breaks.findings import Breaks
from ridership.analysis.breaks.options import BreakOptions
from ridership.analysis.breaks.series import SeriesBreaks, breaks_of, monthly_trend
from ridership.data.panel import Panel
from ridership.fit.network_fit import NetworkFit
from ridership.fit.odd_days import stacked_days
from ridership.fit.quoting import like_for_like
from ridership.fit.saved import NUMBERS, TIMES, as_table
from ridership.fit.scores import ANOMALY
from ridership.fit.series import LEAST_POINTS, SeriesFit
from ridership.models.switching.settings import SwitchingSettings
from ridership.runtime.errors import InputError, NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import warn

_LEAST_DAYS = 21  # A week on each side of a break, and one to tell the weekdays by.
_TRENDS = ("trend_before", "trend_after")
_COLUMNS = [
    "series",
    *TIMES[:3],
    "name",
    "kind",
    *NUMBERS[:6],
    *_TRENDS,
    *TIMES[3:],
    "percent_net",
    "other_years",
    "compared",
]


def find_breaks(fit: NetworkFit, options: BreakOptions) -> Callable[[], Breaks]:
    """Ask for each station's lines, and return what makes the tables once the stations are fitted."""
    settings, panel = options.settings(fit.network.context), fit.network.daily.panel
    if options.trim:
        raise InputError(
            "--trim drops points far out in x, and dates have none. Use it with --x and --y.", option="trim"
        )
    if len(panel.times) < (least := _LEAST_DAYS if panel.freq == "D" else LEAST_POINTS):
        raise NotEnoughData(
            Message("breaks_span", least=(least, panel.freq), span=(len(panel.times), panel.freq))
        )
    # A lone station is the network, and its own fit would only repeat the total's.
    reader = partial(breaks_of, settings=settings, main=False) if len(panel.stations) > 1 else _nothing
    return partial(_finish, fit, fit.read_stations(lambda row: reader), settings, options.method)


def _nothing(fit: SeriesFit) -> None:
    return None


def _finish(
    fit: NetworkFit,
    readings: Callable[[], dict[int, SeriesBreaks | None]],
    settings: SwitchingSettings,
    method: str,
) -> Breaks:
    network, total = fit.network.daily, fit.total
    panel, alone = network.panel, len(network.panel.stations) == 1
    label, name = (panel.stations[0], panel.names[0]) if alone else [network_label(panel)] * 2
    if (
        isinstance(total, Message)
        or (main := breaks_of(total, settings, main=True)) is None
        or not main.lines.fits
    ):
        raise NotEnoughData(Message("breaks_too_few_counts", name=name))
    stations = {row: found for row, found in readings().items() if found}
    if refused := [
        panel.names[row] for row in range(len(panel.stations)) if row not in stations and not alone
    ]:
        warn(Message("breaks_not_sought", count=len(refused), names=refused))
    _warn(total, [main, *stations.values()])
    everyone = np.arange(len(panel.stations))
    rows = [like_for_like(row, network, everyone) | {"series": label, "name": name} for row in main.rows]
    for at, found in stations.items():
        rows += [row | {"series": panel.stations[at], "name": panel.names[at]} for row in found.rows]
    kinds = {"series": "str", "name": "str", **dict.fromkeys(_TRENDS, "float64")}
    outliers = _outliers(fit, label)
    return Breaks(
        breaks=as_table(rows, panel.times, tuple(kinds)).astype(kinds)[_COLUMNS],
        segments=_segments(
            {label: main} | {panel.stations[row]: found for row, found in stations.items()}, panel
        ),
        selection=pd.DataFrame({"series": label, **main.lines.fits[0].selection}),
        outliers=outliers,
        apart=None,
        curve=_curve(total, main, outliers.loc[outliers["series"] == label, "at"]),
        main=label,
        x=None,
        freq=panel.freq,
        method=method,
        removed=_removed(fit, total),
    )


def network_label(panel: Panel) -> str:
    """`network`, unless a station has that id."""
    label = "network"
    while label in panel.stations:
        label = f"whole {label}"
    return label


def _warn(total: SeriesFit, found: list[SeriesBreaks]) -> None:
    days = total.model.days
    if days.freq != "Y" and 4 * 30 < days.lengths.sum() < 2 * 360:
        warn(Message("breaks_may_be_seasonal"))
    for message in dict.fromkeys(said for each in found for one in each.lines.fits for said in one.warnings):
        warn(message)


def _removed(fit: NetworkFit, total: SeriesFit) -> list[Message | str]:
    network, freq = fit.network, total.model.freq
    present = {
        Message("effect_weekdays"): freq == "D",
        Message("effect_season"): total.structural.design.seasons.harmonics,
        Message("effect_holidays"): network.context.country and freq != "Y",
        Message("effect_recurring_days"): network.calendar.recurring,
        Message("effect_events"): any(event.kind == "event" for event in total.model.schedule),
        Message("effect_covariates"): fit.covariates,
    }
    return [effect for effect, there in present.items() if there]


def _segments(found: dict[str, SeriesBreaks], panel: Panel) -> pd.DataFrame:
    rows = [
        (
            label,
            number,
            one.first,
            one.last,
            one.points,
            *np.exp([one.start, one.end]),
            monthly_trend(one, panel.freq),
        )
        for label, each in found.items()
        for number, one in enumerate(each.lines.segments, start=1)
    ]
    table = pd.DataFrame(
        rows, columns=["series", "segment", "start", "end", "points", "fitted_start", "fitted_end", "trend"]
    )
    return table.assign(start=panel.times[table["start"]], end=panel.times[table["end"]])


def _outliers(fit: NetworkFit, label: str) -> pd.DataFrame:
    """The fit's odd days: the network's, then each station's."""
    panel, odd = fit.network.daily.panel, fit.odd_days
    wide = odd[odd["scope"] == "network"]
    counts, expected, scores = stacked_days(panel, fit.stations)
    rows, days = cells = np.nonzero(np.abs(scores) >= ANOMALY)
    columns = {
        "series": [label] * len(wide) + [panel.stations[row] for row in np.array(list(fit.stations))[rows]],
        "at": panel.times[np.append(wide["day"], days)],
        "value": np.append(wide["count"], counts[cells]),
        "expected": np.append(wide["expected"], expected[cells]),
    }
    return pd.DataFrame({**columns, "reason": "residual"}).astype({"series": "str"})


def _curve(total: SeriesFit, found: SeriesBreaks, outliers: "pd.Series[pd.Timestamp]") -> pd.DataFrame:
    series, adjusted, days = total.series, total.adjusted, total.model.days
    assert adjusted is not None
    starts = [segment.first for segment in found.lines.segments]
    shown = series.closed | ~(np.isnan(adjusted.raw) | days.in_events(series.id, ~np.isnan(adjusted.raw)))
    effects = np.exp(adjusted.calendar + adjusted.season + adjusted.known)
    return pd.DataFrame(
        {
            "at": days.times,
            "value": np.where(shown, series.counts / effects, np.nan),
            "fitted": found.lines.fitted(len(days.times)),
            "segment": np.maximum(np.searchsorted(starts, np.arange(len(days.times)), side="right"), 1),
            "outlier": days.times.isin(outliers),
            "count": series.counts,
        }
    )
