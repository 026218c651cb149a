"""The decomposition of a whole panel."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import pandas as pd
from scipy.special import ndtri

from ridership.analysis.decomposition import messages, station_tables, unexplained
from ridership.analysis.decomposition.controlled import from_controls
from ridership.analysis.decomposition.event_hours import event_hours
from ridership.analysis.decomposition.event_tables import EventTables
from ridership.analysis.decomposition.findings import Decomposition
from ridership.analysis.decomposition.station import Fitted, StationFindings, decompose_station
from ridership.data import grid
from ridership.fit.network_fit import NetworkFit
from ridership.fit.series import SeriesFit
from ridership.models.structural.model_comparison import compare_models
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import warn
from ridership.runtime.parallel import in_background


def decompose(fit: NetworkFit, calibrate: bool = False) -> Callable[[], Decomposition]:
    """Ask for each station's components and effects, and return what then makes the tables."""
    messages.warn_about_inputs(fit)
    controlled = cache(partial(from_controls, fit.fitted, fit.model.schedule))

    def reader_of(row: int) -> Callable[[SeriesFit], StationFindings]:
        listed = fit.fitted.in_local_events[row].any()
        return partial(decompose_station, from_controls=controlled()[row] if listed else {})

    return partial(_finish, fit, fit.read_stations(reader_of), calibrate)


def _finish(fit: NetworkFit, readings: Callable[[], Fitted], calibrate: bool) -> Decomposition:
    network, found, schedule = fit.fitted, readings(), fit.model.schedule
    panel = replace(network.panel, counts=network.with_closures)
    if not found:
        reason = fit.refusals[int((panel.counts > 0).sum(axis=1).argmax())]
        raise NotEnoughData(Message("no_station_fitted", reason=reason))
    z = float(ndtri(0.5 + network.context.level / 2))
    # The largest table is mostly copying, which a second core can do meanwhile.
    components = in_background(station_tables.components_table, panel, found, schedule, fit.covariates, z)
    fits, events = station_tables.fits_table(panel, fit, found), EventTables(panel, schedule, found, z)
    event_stations, event_totals = events.stations_and_totals()
    event_totals["note"] = pd.Series(messages.event_notes(fit, event_totals))
    messages.warn_about_fits(fit, fits)
    messages.warn_about_events(fit, found, event_totals)
    return Decomposition(
        effects=events.effects(),
        event_stations=event_stations,
        event_totals=event_totals,
        event_hours=event_hours(fit.network),
        anomalies=unexplained.list_anomalies(panel, fit.stations),
        unexplained_days=unexplained.rank_days(fit.odd_days),
        draft_events=unexplained.draft_events(fit.odd_days, panel, fit.stations),
        covariate_effects=station_tables.covariates_table(panel, found, fit.covariates, z),
        calibration=_calibrate(fit) if calibrate else None,
        fits=fits,
        network=station_tables.network_table(fit, found),
        seasons=station_tables.seasons_table(found),
        components=components(),
        freq=panel.freq,
        notes=messages.describe_fits(fit, fits, found),
    )


def _calibrate(fit: NetworkFit) -> pd.DataFrame | None:
    """Compare models on the network's total, testing on its last year, or its last third if that is less."""
    model, total = fit.model, fit.fitted.comparable_total
    testing = min(max(grid.year(model.freq), 8), len(total) // 3)
    try:
        return compare_models(
            total,
            model.times,
            model.freq,
            model.regressors("")[0],
            fit.settings.structural,
            len(total) - testing,
        )
    except NotEnoughData as error:
        warn(Message("calibration_left_out", reason=error.reason))
        return None
