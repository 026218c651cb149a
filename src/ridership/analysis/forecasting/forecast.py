"""How many riders come next."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.forecasting.findings import Forecast
from ridership.analysis.forecasting.forecaster import Forecaster, Forecasts
from ridership.analysis.forecasting.models import describe
from ridership.analysis.forecasting.options import ForecastOptions, default_horizon
from ridership.analysis.forecasting.scoring import BY_STATION, BY_STEP, network_wape, wape
from ridership.analysis.forecasting.training import HeldOut, train
from ridership.data import grid
from ridership.data.panel import Panel
from ridership.network.prepared import PreparedNetwork
from ridership.network.zones import into_zones
from ridership.runtime.arrays import Array, Bools
from ridership.runtime.errors import InputError, NotEnoughData
from ridership.runtime.messages import listed, plural, warn

_BOUNDS = ("forecast", "lower", "upper")
_REVISION = 2  # Raise it when the saved arrays change their meaning.
_NEW_DAYS, _NEW_STEPS = 21, 3


def forecast(network: PreparedNetwork, options: ForecastOptions) -> Forecast:
    """Fit the model, and forecast from the panel's last time."""
    network = into_zones(network, options.zones)
    model, horizon = options.model, options.horizon or default_horizon(network.panel.freq)
    forecaster, held_out = train(network, options, list(dict.fromkeys([model, "naive"])), horizon)
    forecaster = replace(forecaster, weights={model: forecaster.weights[model]})
    errors = pd.Series(wape(held_out.riders[model], held_out.actual, BY_STATION), index=forecaster.stations)
    return Forecast(
        **_from_the_end(forecaster, network, model, errors),
        validation=_validation(held_out),
        accuracy=_accuracy(held_out, model, network.panel.freq),
        model=model,
        method=describe(forecaster.weights[model]),
        horizon=horizon,
        parameters=forecaster.parameters,
        settings={
            "revision": _REVISION,
            "forecaster": forecaster.settings(),
            "options": asdict(replace(options, horizon=horizon)),
        },
    )


def forecast_again(
    network: PreparedNetwork, earlier: Forecast, saved: PreparedNetwork, horizon: int
) -> Forecast:
    """Forecast with an earlier model, unchanged, from its `saved` counts and newer ones."""
    if earlier.settings.get("revision") != _REVISION:
        warn("The saved model is from an earlier release, so it is refitted to its saved counts.")
        earlier = forecast(saved, ForecastOptions(**earlier.settings["options"]))
    network = into_zones(network, earlier.settings["options"]["zones"])
    forecaster = Forecaster(parameters=earlier.parameters, **earlier.settings["forecaster"])
    if horizon > len(forecaster.leads):
        raise InputError(
            f"--horizon is {horizon}, but the saved model reaches {plural(len(forecaster.leads), 'step')}. "
            "Give a shorter one, or leave --fitted out to refit."
        )
    forecaster = replace(forecaster, leads=forecaster.leads[:horizon])
    errors = earlier.stations.set_index("station")["wape"]
    return replace(earlier, horizon=horizon, **_from_the_end(forecaster, network, earlier.model, errors))


def _from_the_end(
    forecaster: Forecaster, network: PreparedNetwork, model: str, errors: "pd.Series[float]"
) -> dict[str, Any]:
    """The fields of `Forecast` that depend on the origin."""
    panel = network.panel
    times = grid.following(panel.times, panel.freq, forecaster.leads[-1])[forecaster.leads[0] - 1 :]
    applied = forecaster.apply(network, panel.times[-1:], times[-1])
    status = _status(applied, panel)
    active = status != "silent"

    def columns(riders: Array) -> dict[str, Array]:
        decimals = 2 - round(math.log10(forecaster.unit))
        return dict(zip(_BOUNDS, riders.astype(np.float64).reshape(3, -1).round(decimals), strict=True))

    cells = pd.MultiIndex.from_product([np.array(panel.stations)[active], times], names=["station", "time"])
    by_station = columns(applied.stations(model)[:, :, active, 0].transpose(0, 2, 1))
    total = {name: value.item() for name, value in columns(applied.total(model)).items()}
    span = {"start": grid.format_time(times[0], panel.freq), "end": grid.format_time(times[-1], panel.freq)}
    return {
        "forecast": cells.to_frame(index=False).assign(**by_station, model=model),
        "forecast_network": pd.DataFrame({"time": times, **columns(applied.network(model))}),
        "total": span | total | _recent(network, active, forecaster.leads),
        "stations": pd.DataFrame(
            {"station": panel.stations, "status": status, "wape": errors.reindex(panel.stations).to_numpy()}
        ),
    }


def _status(applied: Forecasts, panel: Panel) -> Array:
    """Each station's status at the origin, with a warning for those that need care."""
    baseline, origin = applied.outlook.view.baseline, applied.outlook.origins
    timeline = baseline.timeline
    age = (~np.isnan(baseline.track.expected[:, : origin[0] + 1])).sum(axis=1)
    young = age < min(_NEW_STEPS if timeline.coarse else _NEW_DAYS * timeline.day, age.max() / 2)
    closed = timeline.closed[:, origin[0]]
    status = np.select([baseline.silent(origin)[:, 0], closed, young], ["silent", "closed", "new"], "open")
    status = status[applied.rows]
    if (status == "silent").all():
        raise NotEnoughData(
            "No station has a recent count to forecast from. End the span earlier, with --to."
        )
    for kind, sentence in {
        "silent": "No forecast for {} with no recent count: {}.",
        "closed": "Forecast to stay closed, as the latest counts are near zero: {} ({}).",
        "new": "The forecast is rough for {} that opened lately: {}.",
    }.items():
        if names := np.array(panel.names)[status == kind].tolist():
            warn(sentence.format(plural(len(names), "station"), listed(names)))
    return status


def _recent(network: PreparedNetwork, stations: Bools, leads: list[int]) -> dict[str, Any]:
    """The riders of the latest span like the forecast's: the same weekdays and hours, or months."""
    panel = network.panel
    cycle = {"W": 1, "M": 12, "Q": 4, "Y": 1}.get(panel.freq, 7 * grid.steps_per_day(panel.freq))
    stop = len(panel.times) + leads[-1] - cycle * math.ceil(leads[-1] / cycle)
    start = stop - len(leads)
    if (
        start < 0
        or np.isnan(network.total[start:stop]).any()
        or (network.cut_short and stop == len(panel.times))
    ):
        return dict.fromkeys(("recent", "recent_start", "recent_end"))
    first_time, last_time = (grid.format_time(panel.times[at], panel.freq) for at in (start, stop - 1))
    return {
        "recent": float(network.completed[stations, start:stop].sum()),
        "recent_start": first_time,
        "recent_end": last_time,
    }


def _validation(held_out: HeldOut) -> pd.DataFrame:
    frames = [
        pd.DataFrame(
            {
                "model": model,
                "step": np.arange(1, len(riders) + 1),
                "wape": wape(riders, held_out.actual, BY_STEP),
                "network_wape": network_wape(riders, held_out.actual, BY_STEP),
            }
        )
        for model, riders in held_out.riders.items()
    ]
    return pd.concat(frames).dropna().reset_index(drop=True)


def _accuracy(held_out: HeldOut, model: str, freq: str) -> dict[str, Any]:
    errors = {
        prefix + measure.__name__: float(measure(held_out.riders[name], held_out.actual))
        for measure in (wape, network_wape)
        for prefix, name in (("", model), ("naive_", "naive"))
    }
    span = {
        "start": grid.format_time(held_out.span[0], freq),
        "end": grid.format_time(held_out.span[-1], freq),
    }
    return {name: None if math.isnan(error) else error for name, error in errors.items()} | span
