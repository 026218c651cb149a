"""Forecasts, event multipliers and breaks on Chicago's counts, thinned to those of small bus stops.

Each rider is kept at random, with the chance that leaves a station 0.2, 1 or 5 a day. The full counts times
that chance are the truth. Arguments choose among `forecast`, `events` and `breaks`.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import ridership as rs
from benchmarks.common import data_path, print_table
from ridership.data.panel import take

SIZES = (0.2, 1, 5)
HORIZON, ORIGINS = 28, ("2018-09-30", "2019-02-10", "2019-04-21", "2019-06-30", "2019-09-08", "2019-10-20")
MODELS = ("auto", "profile", "structural", "annual", "naive")
MULTIPLIER, EVENT_DAYS, DRAWS = 0.7, 28, 10
SHARED = {"country": "US", "jobs": 1}


def chicago():
    """The stations that were open throughout 2017 to 2019."""
    panel = rs.read(data_path("chicago", "entries.tsv.gz"))
    panel = take(panel, columns=panel.times.slice_indexer("2017", "2019"))
    return take(panel, (panel.counts > 0).mean(axis=1) > 0.98)


def thinned(panel, size, seed, factor=1.0):
    """The thinned panel, and the mean of each of its counts."""
    chance = factor * size / np.nanmean(panel.counts, axis=1, keepdims=True)
    counts = np.random.default_rng(seed).binomial(np.nan_to_num(panel.counts).astype(int), chance)
    return replace(panel, counts=np.where(np.isnan(panel.counts), np.nan, counts)), chance * panel.counts


def forecasts(panel):
    rows = []
    for size in SIZES:
        for model in MODELS:
            totals, covered = [], []
            for seed, origin in enumerate(ORIGINS):
                small, truth = thinned(panel, size, seed)
                stop = panel.times.get_loc(origin) + 1
                past, ahead = take(small, columns=slice(stop)), slice(stop, stop + HORIZON)
                found = rs.forecast(past, model=model, horizon=HORIZON, **SHARED).forecast
                counts = small.counts[:, ahead].ravel()
                totals.append((found["forecast"].sum(), np.nansum(truth[:, ahead])))
                covered.append(((found["lower"] <= counts) & (counts <= found["upper"])).mean())
            forecast, true = np.transpose(totals)
            errors = np.abs(forecast / true - 1)
            figures = f"{forecast.sum() / true.sum() - 1:+.1%}", f"{errors.mean():.1%}", f"{errors.max():.1%}"
            rows.append([size, f"`{model}`", *figures, f"{np.mean(covered):.1%}"])
    print_table(["Riders a day", "Model", "Bias", "Mean error", "Worst", "Counts covered"], rows)


def events(panel):
    """An event at every stop, three times over. Its truth is the multiplier that was planted."""
    rows = []
    for size in SIZES:
        totals, stops = [], []
        for seed in range(DRAWS):
            firsts = 365 * np.arange(3) + np.random.default_rng(seed).integers(30, 300, 3)
            factor = np.ones(len(panel.times))
            factor[firsts[:, None] + np.arange(EVENT_DAYS)] = MULTIPLIER
            dates = {"start": panel.times[firsts], "end": panel.times[firsts + EVENT_DAYS - 1]}
            listed = pd.DataFrame({"name": "planted", **dates})
            found = rs.decompose(thinned(panel, size, seed, factor)[0], events=listed, **SHARED)
            totals.append(found.event_totals.query("event == 'planted'"))
            stops.append(found.event_stations.query("event == 'planted'"))
        totals, stops = pd.concat(totals), pd.concat(stops)
        covered = [(t["lower"] <= MULTIPLIER) & (t["upper"] >= MULTIPLIER) for t in (totals, stops)]
        rows.append(
            [
                size,
                f"{totals['multiplier'].min():.3f} to {totals['multiplier'].max():.3f}",
                f"{covered[0].sum()} of {DRAWS}",
                f"{(totals['upper'] - totals['lower']).median():.2f}",
                f"{stops['multiplier'].mean():.3f}",
                f"{covered[1].mean():.1%}",
            ]
        )
    print_table(["Riders a day", "Network", "Covered", "Width", "Mean at a stop", "Stops covered"], rows)


def breaks(panel):
    """A break is new unless the full counts have one at that station within four weeks."""
    full, rows = rs.find_breaks(panel, **SHARED).breaks, []
    for size in SIZES:
        found = rs.find_breaks(thinned(panel, size, 0)[0], **SHARED)
        own = found.breaks[found.breaks["series"].isin(panel.stations)]
        new = {
            station
            for station, at in zip(own["series"], own["at"], strict=True)
            if not ((full["series"] == station) & ((full["at"] - at).abs() <= pd.Timedelta(days=28))).any()
        }
        searched = len(set(found.break_segments["series"]) & set(panel.stations))
        rows.append([size, searched, len(own), f"{len(new) / len(panel.stations):.1%}"])
    print_table(["Riders a day", "Stops searched", "Breaks", "Stops with a new break"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    counts, parts = chicago(), {"forecast": forecasts, "events": events, "breaks": breaks}
    print(f"{len(counts.stations)} stations\n")
    for part in sys.argv[1:] or parts:
        parts[part](counts)
