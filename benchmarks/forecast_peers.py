"""The peers of `benchmarks.forecast`. Both return `station, step, time, forecast`."""

import subprocess
import tempfile
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd

from ridership.data.grid import steps_per_day
from ridership.network.calendar import Calendar


def lags(freq, step):
    """Nine lags that are known `step` steps ahead: the latest three, and six seasonal ones."""
    day = steps_per_day(freq)
    if freq == "W":
        seasonal = [step + 3, step + 7, step + 12, 51, 52, 53]
    elif freq == "D":
        seasonal = [step + 3, 7, 14, 21, 28, 364]
    else:
        seasonal = [day, day + 1, 2 * day, 7 * day, 7 * day + 1, 14 * day]
    chosen = [step, step + 1, step + 2]
    for lag in seasonal:
        while lag in chosen or lag < step:
            lag += 1 if freq == "W" else day
        chosen.append(lag)
    return chosen


def calendar(panel, country):
    times, day = panel.times, steps_per_day(panel.freq)
    holiday = Calendar(country).shares(times, panel.freq)["holiday"]
    columns = [
        times.day_of_week,
        times.hour * 60 + times.minute,
        holiday,
        holiday.shift(day),
        holiday.shift(-day),
    ]
    if day == 1:
        columns.append(times.day_of_year)
    return [np.broadcast_to(np.asarray(column, dtype=float), panel.counts.shape) for column in columns]


def global_lightgbm(panel, country, first, steps):
    """A model for each step: 600 trees of 63 leaves, absolute loss, on log counts centred by station."""
    logs = pd.DataFrame(np.log1p(panel.counts))
    centre = (
        logs.iloc[:, :first].mean(axis=1).fillna(logs.iloc[:, :first].mean(axis=None)).to_numpy()[:, None]
    )
    centred = logs - centre
    station = np.broadcast_to(np.arange(len(logs))[:, None], logs.shape)
    frames = []
    for step in steps:
        lagged = [centred.shift(lag, axis=1).to_numpy() for lag in lags(panel.freq, step)]
        X = np.stack([station, *lagged, *calendar(panel, country)], axis=-1)
        y = centred.to_numpy()[:, :first]
        model = lightgbm.LGBMRegressor(
            objective="l1", n_estimators=600, num_leaves=63, learning_rate=0.05, n_jobs=1, verbose=-1
        )
        model.fit(X[:, :first][~np.isnan(y)], y[~np.isnan(y)], categorical_feature=[0])
        predicted = model.booster_.predict(X[:, first:].reshape(-1, X.shape[-1]), num_threads=1)
        riders = np.maximum(np.expm1(predicted.reshape(len(logs), -1) + centre), 0)
        frames.append(_long(riders, panel.stations, step, panel.times[first:]))
    return pd.concat(frames)


def mstl(panel, python, first, steps, n_stations, n_origins):
    """MSTL refitted at each origin, which is slow: evenly spread stations and origins only."""
    day = steps_per_day(panel.freq)
    seasons, window = {"W": ([52], 260), "D": ([7, 365], 1500)}.get(panel.freq, ([day, 7 * day], 56 * day))
    rows = np.unique(np.linspace(0, len(panel.stations) - 1, n_stations).astype(int))
    # Golden-ratio spacing keeps the origins from falling on one weekday or hour.
    spread = np.arange(n_origins) * (np.sqrt(5) - 1) / 2 % 1
    origins = np.unique(first - 1 + (spread * (len(panel.times) - max(steps) - first)).astype(int))
    with tempfile.TemporaryDirectory() as folder:
        task, out = Path(folder, "task.npz"), Path(folder, "out.npy")
        np.savez(
            task,
            counts=panel.counts[rows],
            origins=origins,
            seasons=seasons,
            window=window,
            horizon=max(steps),
        )
        subprocess.run([python, Path(__file__).with_name("forecast_mstl.py"), task, out], check=True)
        riders = np.load(out)
    stations = [panel.stations[row] for row in rows]
    return pd.concat(
        [_long(riders[..., step - 1], stations, step, panel.times[origins + step]) for step in steps]
    )


def _long(riders, stations, step, times):
    index = pd.MultiIndex.from_product([stations, [step], times], names=["station", "step", "time"])
    return pd.DataFrame({"forecast": riders.ravel()}, index=index).reset_index()
