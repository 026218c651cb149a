"""Twelve monthly totals from many origins, beside last year's, damped growth, AutoETS and Prophet."""

import argparse
import json
import subprocess
import time
import warnings
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import ridership as rs
from benchmarks.common import data_path, output_path, print_table
from ridership.data.panel import take
from ridership.network.context import Context
from ridership.network.prepared import prepare

# The file, the country, and the last month counted at each origin. No test year holds a pandemic's fall.
NETWORKS = {
    "chicago": (
        "chicago/entries.tsv.gz",
        "US",
        "2009-01 2010-04 2011-07 2012-10 2014-12 2016-02 2017-05 2018-08 2020-11",
    ),
    "chicago-modes": (
        "chicago/modes_daily.csv",
        "US",
        "2012-12 2015-03 2017-06 2018-09 2021-03 2021-06 2021-09 2021-12 2022-04 2022-08 2022-12 2023-04",
    ),
    "chicago-monthly": (
        "chicago/published_monthly.csv.gz",
        "US",
        "2008-06 2013-10 2016-12 2021-05 2021-08 2021-11 2022-02 2022-06 2022-10 2023-01",
    ),
    "seoul": (
        "seoul/entries.parquet",
        "KR",
        "2016-12 2017-03 2017-07 2017-10 2018-02 2018-05 2018-08 2018-12",
    ),
    "taiwan": ("taiwan_rail/entries.zip", "TW", "2022-07 2022-08 2022-09 2022-10 2022-11 2022-12"),
    "malaysia": (
        "malaysia/ridership.csv",
        "MY",
        "2021-12 2022-03 2022-06 2022-09 2023-01 2023-04 2023-08 2023-11 2024-02 2024-05 2024-09",
    ),
}
HALVES = {"design": list(NETWORKS)[:3], "held-out": list(NETWORKS)[3:]}
PEERS = ("Last year", "Damped growth", "AutoETS", "Prophet")
HISTORY_YEARS = 8
EVERY = {"seoul": 8}  # Every so many stations, to save time.


@dataclass(frozen=True)
class Origin:
    """The stations that had riders in the last month counted, and are still in the file a year later."""

    key: str
    country: str
    past: rs.Panel
    actual: np.ndarray


def by_month(panel):
    frame = pd.DataFrame(panel.counts.T, panel.times).resample("MS")
    sums = frame.sum(min_count=1)
    if panel.freq == "D":
        sums = sums.where(frame.count().ge(sums.index.days_in_month - 3, axis=0))
    return replace(panel, counts=sums.to_numpy().T, times=sums.index, freq="M")


@cache
def origins(name):
    file, country, months = NETWORKS[name]
    panel, found = rs.read(data_path(file)), []
    panel = take(panel, slice(None, None, EVERY.get(name, 1)))
    sums = pd.DataFrame(panel.counts.T, panel.times).resample("MS").sum(min_count=1)
    for month in months.split():
        start = pd.Timestamp(month) + pd.offsets.MonthBegin()
        year = sums[start:].iloc[:12]
        rows = np.flatnonzero((sums.loc[month].iloc[0] > 0) & year.notna().all())
        span = slice(*panel.times.searchsorted([start - pd.DateOffset(years=HISTORY_YEARS), start]))
        found.append(
            Origin(f"{name} {month}", country, take(panel, rows, span), year[rows].sum(axis=1).values)
        )
    return found


def simple_peers(origin):
    """Each station's month a year before; and that times the root of its last three months' growth."""
    months = pd.DataFrame(by_month(origin.past).counts.T)
    months = months.where(months > 0)
    last = months.iloc[-12:].fillna(months.iloc[-3:].mean()).fillna(0).to_numpy()
    growth = months.iloc[-3:].sum(skipna=False) / months.iloc[-15:-12].sum(skipna=False)
    return {"Last year": last.sum(axis=1), "Damped growth": last @ np.sqrt(growth.fillna(1)).clip(0.7, 1.4)}


def fitted_peers(name, python):
    """AutoETS and Prophet on the network's total, linked over openings. They are kept between runs."""
    tasks, out = output_path(f"year-{name}-tasks.json"), output_path(f"year-{name}-peers.json")
    if not out.exists():
        series = {}
        for origin in origins(name):
            network = prepare(origin.past, Context(country=origin.country))
            series[origin.key] = {
                "times": origin.past.times.strftime("%Y-%m-%d").tolist(),
                "riders": (network.comparable_total / network.lengths).tolist(),
                "daily": origin.past.freq == "D",
                "country": origin.country,
            }
        tasks.write_text(json.dumps(series))
        subprocess.run([python, Path(__file__).with_name("year_ahead_peers.py"), tasks, out], check=True)
    return json.loads(out.read_text())


def score(origin, panel, peers):
    start = time.process_time()
    totals = rs.forecast(panel, horizon="1Y", country=origin.country, jobs=1).forecast_totals
    seconds, network = time.process_time() - start, totals[totals["level"] == "network"]
    months, year = network[network["period"] == "month"].iloc[:12], network[network["period"] == "horizon"]
    forecasts, (lower, upper) = {"auto": months["forecast"], **peers}, year[["lower", "upper"]].iloc[0]
    actual, total = origin.actual, year["forecast"].iloc[0]
    return {
        name: np.abs(np.asarray(each) - actual).sum() / actual.sum() for name, each in forecasts.items()
    } | {
        "covered": lower <= actual.sum() <= upper,
        "width": (upper - lower) / actual.sum(),
        "bias": total / actual.sum() - 1,
        "seconds": seconds,
    }


def scores(name, python):
    fitted = fitted_peers(name, python)
    for origin in origins(name):
        peers = simple_peers(origin) | fitted[origin.key]
        for step, panel in {origin.past.freq: origin.past, "M": by_month(origin.past)}.items():
            yield {"network": name, "origin": origin.key, "step": step, **score(origin, panel, peers)}


def summary(label, step, rows):
    best = rows[list(PEERS)].mean().idxmin()
    errors = [f"{rows[name].mean():.3f} ({rows[name].max():.2f})" for name in ("auto", *PEERS)]
    interval = f"{rows['covered'].mean():.0%}", f"{rows['width'].median():.2f}", f"{rows['bias'].mean():+.1%}"
    return [label, step, len(rows), *errors, f"{rows['auto'].mean() / rows[best].mean():.2f}", *interval]


def report(table):
    groups = {name: [name] for name in NETWORKS} | HALVES | {"all": list(NETWORKS)}
    rows = [
        summary(label, {"D": "days", "M": "months"}[step], part)
        for label, names in groups.items()
        if set(names) <= set(table["network"])
        for step, part in table[table["network"].isin(names)].groupby("step")
    ]
    print_table(
        ["Network", "From", "Origins", "auto", *PEERS, "auto / best", "Covered", "Width", "Bias"], rows
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", help=f"any of {', '.join(NETWORKS)}; all by default")
    parser.add_argument("--peers-python", help="the interpreter that has statsforecast and prophet")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rs.RidershipWarning)
    names = arguments.networks or NETWORKS
    table = pd.DataFrame([row for name in names for row in scores(name, arguments.peers_python)])
    table.to_csv(output_path(f"year-{'-'.join(arguments.networks) or 'all'}.csv"), index=False)
    report(table)


if __name__ == "__main__":
    main()
