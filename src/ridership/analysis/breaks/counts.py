"""The breaks of each station and of the network."""

from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.breaks import sizes
from ridership.analysis.breaks.findings import Breaks
from ridership.analysis.breaks.known import Known, gather
from ridership.analysis.breaks.options import BreakOptions
from ridership.analysis.breaks.series import LEAST_POINTS, SeriesFit, fit_series
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.models.switching.settings import SwitchingSettings
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.errors import InputError, NotEnoughData
from ridership.runtime.messages import listed, plural, warn
from ridership.runtime.parallel import parallel_map

_LEAST_DAYS = 21
_SEASONS_SHOW_DAYS = 120
_BATCH = 8
_TIME_COLUMNS = ("at", "lower", "upper", "start", "end")


@dataclass(frozen=True, eq=False)
class _Series:
    """`station` is "" for the network, and `covariates` are its own."""

    label: str
    name: str
    station: str
    counts: Floats
    closed: Bools
    covariates: list[Floats]


@dataclass(frozen=True, eq=False)
class _Rows:
    """One series' part of each table, or the reason it has none. `fit` is kept for the main series alone."""

    breaks: list[dict[str, Any]] = field(default_factory=list)
    segments: list[dict[str, Any]] = field(default_factory=list)
    outliers: Floats = field(default_factory=lambda: np.empty((0, 3)))
    warnings: list[str] = field(default_factory=list)
    fit: SeriesFit | None = None
    refusal: str | None = None


def find_breaks(network: PreparedNetwork, options: BreakOptions) -> Breaks:
    """Date and size the breaks of the network and of each station, net of seasons and known events."""
    settings = options.settings(network.context)
    if options.trim:
        raise InputError("--trim drops points far out in x, and dates have none. Use it with --x and --y.")
    panel = network.daily.panel
    _check_span(panel)
    known, cell_covariates, removed = gather(network.daily)
    series = _all_series(network.daily, cell_covariates)
    main = series[0]
    batches = [series[first : first + _BATCH] for first in range(0, len(series), _BATCH)]
    work = partial(_fit_batch, known=known, settings=settings, main=main.label)
    found = [rows for batch in parallel_map(work, batches, label="Finding breaks") for rows in batch]
    if found[0].fit is None:
        raise NotEnoughData(f"No breaks can be sought in {main.name}. {found[0].refusal}")
    _warn(series, found, panel, seasonal=known.season.size > 0)
    breaks = ["series", "at", "lower", "upper", "name", "kind", *sizes.BREAK_NUMBERS]
    return Breaks(
        breaks=_dated(pd.DataFrame([row for rows in found for row in rows.breaks], columns=breaks), panel),
        segments=_dated(pd.DataFrame([row for rows in found for row in rows.segments]), panel),
        selection=pd.DataFrame({"series": main.label, **found[0].fit.selection}),
        outliers=_outliers(series, found, panel),
        apart=None,
        curve=_curve(main, found[0].fit, panel),
        main=main.label,
        x=None,
        freq=panel.freq,
        method=options.method,
        removed=removed,
    )


def _check_span(panel: Panel) -> None:
    least, noun = _LEAST_DAYS if panel.freq == "D" else LEAST_POINTS, grid.step_noun(panel.freq)
    if len(panel.times) < least:
        raise NotEnoughData(
            f"Dating breaks takes {plural(least, noun)} or more, and the counts cover {len(panel.times)}. "
            "Give a longer span."
        )


def _all_series(network: PreparedNetwork, covariates: list[Floats]) -> list[_Series]:
    """The network, unless it is one station, then the stations."""
    panel, closed = network.panel, network.closed
    counts = np.where(closed, panel.counts, network.riders)
    stations = [
        _Series(station, name, station, counts[i], closed[i], [values[i] for values in covariates])
        for i, (station, name) in enumerate(zip(panel.stations, panel.names, strict=True))
    ]
    if len(stations) == 1:
        return stations
    label = "network"
    while label in panel.stations:
        label = f"whole {label}"
    averages = [pd.DataFrame(values).mean().to_numpy() for values in covariates]
    all_closed = np.asarray(closed.any(axis=0) & np.isnan(network.riders).all(axis=0))
    return [_Series(label, label, "", network.comparable_total, all_closed, averages), *stations]


def _fit_batch(batch: list[_Series], known: Known, settings: SwitchingSettings, main: str) -> list[_Rows]:
    return [_fit_one(series, known, settings, keep=series.label == main) for series in batch]


def _fit_one(series: _Series, known: Known, settings: SwitchingSettings, keep: bool) -> _Rows:
    try:
        fit = fit_series(series.counts, series.closed, series.station, series.covariates, known, settings)
    except NotEnoughData as reason:
        return _Rows(refusal=str(reason))
    places = np.flatnonzero(fit.outliers)
    return _Rows(
        breaks=[
            {
                "series": series.label,
                "name": series.name,
                **sizes.break_row(*pair, jump, known.freq, settings),
            }
            for pair, jump in zip(pairwise(fit.pieces), fit.jumps, strict=True)
        ],
        segments=[
            {"series": series.label, "segment": number, **sizes.segment_row(piece, known.freq)}
            for number, piece in enumerate(fit.pieces, start=1)
        ],
        outliers=np.column_stack([places, series.counts[places], (fit.fitted * fit.effects)[places]]),
        warnings=fit.warnings,
        fit=fit if keep else None,
    )


def _warn(series: list[_Series], found: list[_Rows], panel: Panel, seasonal: bool) -> None:
    if refused := [one.name for one, rows in zip(series, found, strict=True) if rows.refusal]:
        warn(f"Sought no breaks at {plural(len(refused), 'station')} with too few counts: {listed(refused)}.")
    if (
        not seasonal
        and panel.freq != "Y"
        and len(panel.times) * grid.step_days(panel.freq) > _SEASONS_SHOW_DAYS
    ):
        warn("Under two years of counts cannot tell the yearly season from breaks: some may be seasonal.")
    for message in dict.fromkeys(message for rows in found for message in rows.warnings):
        warn(message)


def _dated(frame: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    """The frame with times for positions, and the right types even when it is empty."""
    kinds = dict.fromkeys(sizes.BREAK_NUMBERS, "float64") | dict.fromkeys(("series", "name", "kind"), "str")
    times = {name: panel.times[frame[name].to_numpy(np.int64)] for name in _TIME_COLUMNS if name in frame}
    return frame.astype({name: kind for name, kind in kinds.items() if name in frame}).assign(**times)


def _outliers(series: list[_Series], found: list[_Rows], panel: Panel) -> pd.DataFrame:
    frame = pd.DataFrame(np.vstack([rows.outliers for rows in found]), columns=["at", "value", "expected"])
    frame.insert(
        0, "series", np.repeat([one.label for one in series], [len(rows.outliers) for rows in found])
    )
    return _dated(frame.assign(reason="residual"), panel)


def _curve(series: _Series, fit: SeriesFit, panel: Panel) -> pd.DataFrame:
    starts = [piece.first for piece in fit.pieces]
    return pd.DataFrame(
        {
            "at": panel.times,
            "value": fit.adjusted,
            "fitted": fit.fitted,
            "segment": np.maximum(np.searchsorted(starts, np.arange(len(panel.times)), side="right"), 1),
            "outlier": fit.outliers,
            "count": series.counts,
        }
    )
