"""Simulated networks whose riders depend on the day type alone."""

import holidays
import numpy as np
import pandas as pd

from ridership.data.panel import Panel


def day_types(dates, country="FR"):
    """Straight from the holidays package."""
    days_off = holidays.country_holidays(country, years=range(dates[0].year, dates[-1].year + 1))
    sunday = (dates.day_of_week == 6) | np.array([day in days_off for day in dates.date])
    return np.select([sunday, dates.day_of_week == 5], [2, 1], 0)


def steady(first, last, stations=6, seed=0):
    """Riders by date and station, each station with its own Saturdays and Sundays."""
    random, dates = np.random.default_rng(seed), pd.date_range(first, last)
    weights = np.c_[np.ones(stations), random.uniform(0.4, 1.1, stations), random.uniform(0.3, 0.8, stations)]
    riders = (random.integers(1000, 9000, stations)[:, None] * weights).round()
    return pd.DataFrame(riders[:, day_types(dates)].T, dates, [f"s{i}" for i in range(stations)])


def noisy(frame, seed=0):
    random = np.random.default_rng(seed)
    return (frame * np.exp(random.normal(0, 0.05, frame.shape))).round()


def as_panel(frame, freq="D"):
    return Panel(frame.to_numpy().T, frame.columns, frame.columns, frame.index, freq)


def network_rows(table):
    return table[table["level"] == "network"]
