"""The breaks of each station and of the network."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ridership.analysis.breaks.findings import Breaks
from ridership.analysis.breaks.options import BreakOptions
from ridership.analysis.breaks.series import SeriesFit, fit_series, monthly_trend
from ridership.analysis.changes.known_effects import KnownEffects, known_effects
from ridership.analysis.changes.series import LEAST_POINTS, CountSeries
from ridership.analysis.changes.shared_swings import shared_swings
from ridership.analysis.changes.tables import NUMBERS, TIMES, as_table, like_for_like
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.models.switching.settings import SwitchingSettings
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.errors import InputError, NotEnoughData
from ridership.runtime.messages import listed, plural, warn
from ridership.runtime.parallel import start_map

_LEAST_DAYS = 21  # A week on each side of a break, and one to tell the weekdays by.
_SEASONS_SHOW_DAYS = 120  # Over less, the season moves too little to pass for a break.
_TRENDS = ("trend_before", "trend_after")


def find_breaks(network: PreparedNetwork, options: BreakOptions) -> Breaks:
    """Date and size the breaks of the network and of each station, net of seasons and known events."""
    return start_finding_breaks(network, options)()


def start_finding_breaks(network: PreparedNetwork, options: BreakOptions) -> Callable[[], Breaks]:
    """Set other cores to work on `find_breaks`, and return what finishes it."""
    settings, network = options.settings(network.context), network.daily
    if options.trim:
        raise InputError("--trim drops points far out in x, and dates have none. Use it with --x and --y.")
    panel, everyone = network.panel, np.arange(len(network.panel.stations))
    _check_span(panel)
    known, covariates = known_effects(network)
    swings = shared_swings(network, known)
    series = [CountSeries.of(network, everyone[[row]], covariates, swings) for row in everyone]
    if len(series) > 1:
        series.insert(0, CountSeries.of(network, everyone, covariates))
    work = partial(_fit, known=known, settings=settings, main=series[0].station)
    fitted = start_map(work, series, label="Finding breaks", times=len(panel.times))
    return partial(_finish, fitted, network, series, known, options.method)


def _finish(
    fitted: Callable[[], list[SeriesFit | str]],
    network: PreparedNetwork,
    series: list[CountSeries],
    known: KnownEffects,
    method: str,
) -> Breaks:
    panel, everyone = network.panel, np.arange(len(network.panel.stations))
    labels, names = list(panel.stations), list(panel.names)
    if len(series) > 1:
        labels, names = ([network_label(panel), *others] for others in (labels, names))
    answers = fitted()
    if isinstance(main := answers[0], str):
        raise NotEnoughData(f"No breaks can be sought in {names[0]}. {main}")
    if not main.lines.fits:
        raise NotEnoughData(
            f"Too few counts of {names[0]} follow each other without a break. Give a longer span."
        )
    fits = {n: fit for n, fit in enumerate(answers) if not isinstance(fit, str)}
    _warn([name for n, name in enumerate(names) if n not in fits], list(fits.values()), known, panel)
    rows = [
        (row if n else like_for_like(row, network, everyone)) | {"series": labels[n], "name": names[n]}
        for n, fit in fits.items()
        for row in fit.rows
    ]
    breaks = as_table(rows, panel.times, ("series", "name", *_TRENDS))
    breaks = breaks.astype({"series": "str", "name": "str", **dict.fromkeys(_TRENDS, "float64")})
    return Breaks(
        breaks=breaks[
            [
                "series",
                *TIMES[:3],
                "name",
                "kind",
                *NUMBERS[:-1],
                *_TRENDS,
                *TIMES[3:],
                "percent_net",
                "other_years",
            ]
        ],
        segments=_segments({labels[n]: fit for n, fit in fits.items()}, panel),
        selection=pd.DataFrame({"series": labels[0], **main.lines.fits[0].selection}),
        outliers=_outliers([(labels[n], series[n], fit) for n, fit in fits.items()], panel),
        apart=None,
        curve=_curve(series[0], main, panel),
        main=labels[0],
        x=None,
        freq=panel.freq,
        method=method,
        removed=known.names,
    )


def network_label(panel: Panel) -> str:
    """`network`, unless a station has that id."""
    label = "network"
    while label in panel.stations:
        label = f"whole {label}"
    return label


def _check_span(panel: Panel) -> None:
    least, noun = _LEAST_DAYS if panel.freq == "D" else LEAST_POINTS, grid.step_noun(panel.freq)
    if len(panel.times) < least:
        raise NotEnoughData(
            f"Dating breaks takes {plural(least, noun)} or more, and the counts cover {len(panel.times)}. "
            "Give a longer span."
        )


def _fit(series: CountSeries, known: KnownEffects, settings: SwitchingSettings, main: str) -> SeriesFit | str:
    """The series' fit, or the reason why it has none."""
    try:
        return fit_series(series, known, settings, series.station == main)
    except NotEnoughData as reason:
        return str(reason)


def _warn(refused: list[str], fits: list[SeriesFit], known: KnownEffects, panel: Panel) -> None:
    if refused:
        warn(f"Sought no breaks at {plural(len(refused), 'station')} with too few counts: {listed(refused)}.")
    days = len(panel.times) * grid.step_days(panel.freq)
    if not known.season.size and panel.freq != "Y" and days > _SEASONS_SHOW_DAYS:
        warn("Under two years of counts cannot tell the yearly season from breaks: some may be seasonal.")
    for message in dict.fromkeys(said for fit in fits for one in fit.lines.fits for said in one.warnings):
        warn(message)


def _segments(fits: dict[str, SeriesFit], panel: Panel) -> pd.DataFrame:
    rows = [
        (
            label,
            number,
            one.first,
            one.last,
            one.points,
            np.exp(one.start),
            np.exp(one.end),
            monthly_trend(one, panel.freq),
        )
        for label, fit in fits.items()
        for number, one in enumerate(fit.lines.segments, start=1)
    ]
    table = pd.DataFrame(
        rows, columns=["series", "segment", "start", "end", "points", "fitted_start", "fitted_end", "trend"]
    )
    return table.assign(start=panel.times[table["start"]], end=panel.times[table["end"]])


def _outliers(fits: list[tuple[str, CountSeries, SeriesFit]], panel: Panel) -> pd.DataFrame:
    columns = {
        "series": pd.Index([label for label, *_ in fits]).repeat([fit.outliers.sum() for *_, fit in fits]),
        "at": panel.times[np.concatenate([np.flatnonzero(fit.outliers) for *_, fit in fits])],
        "value": np.concatenate([series.riders[fit.outliers] for _, series, fit in fits]),
        "expected": np.concatenate([(fit.fitted * fit.effects)[fit.outliers] for *_, fit in fits]),
    }
    return pd.DataFrame({**columns, "reason": "residual"})


def _curve(series: CountSeries, fit: SeriesFit, panel: Panel) -> pd.DataFrame:
    starts = [segment.first for segment in fit.lines.segments]
    return pd.DataFrame(
        {
            "at": panel.times,
            "value": fit.adjusted,
            "fitted": fit.fitted,
            "segment": np.maximum(np.searchsorted(starts, np.arange(len(panel.times)), side="right"), 1),
            "outlier": fit.outliers,
            "count": np.where(series.closed, series.counts, series.riders),
        }
    )
