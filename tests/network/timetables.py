"""Simulated networks as frames of days or hours by stations, with their true means."""

import numpy as np
import pandas as pd

from ridership.data.panel import Panel
from ridership.network.calendar import Calendar
from ridership.network.context import Context
from ridership.network.prepared import prepare
from ridership.network.status import Status

WEEK = np.array([1.05, 1.1, 1.1, 1.1, 1.0, 0.6, 0.45])


def true_riders(first, last, sizes=(600, 2500, 9000), week=WEEK, freq="D"):
    times = pd.date_range(first, last, freq=freq, unit="us")
    columns = [chr(ord("a") + i) for i in range(len(sizes))]
    return pd.DataFrame(np.outer(np.array(week, float)[times.day_of_week], sizes), times, columns)


def holidays_of(frame, country):
    return Calendar(country).days(frame.index).holiday


def counted(truth, seed=0, noise=0.02):
    random = np.random.default_rng(seed)
    counts = random.poisson(truth.fillna(0) * random.lognormal(0, noise, truth.shape))
    return pd.DataFrame(counts, truth.index, truth.columns, dtype=float).where(truth.notna())


def panel_of(frame, freq="D"):
    return Panel(frame.to_numpy().T, tuple(frame), tuple(frame), frame.index, freq)


def prepared(frame, freq="D", **context):
    return prepare(panel_of(frame, freq), Context(**context))


def having(network, status):
    """Where the network has a status, as a frame like the counts."""
    return pd.DataFrame((network.status == Status[status]).T, network.panel.times, network.panel.stations)
