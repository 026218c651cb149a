"""The review on public networks: faults planted in real counts, against a plain recipe, and `check`'s time.

Arguments choose among `planted`, `days`, `rows` and `speed`; by default all but `rows`, which prints the
first rows of each untouched network's review.
"""

import os
import subprocess
import sys
import warnings
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import psutil

import ridership as rs
from benchmarks.common import data_path, output_path, print_table
from ridership.data import grid
from ridership.data.reading import read_corrections
from ridership.network.context import Context
from ridership.network.corrections import apply_corrections
from ridership.network.prepared import prepare

# The file, the country, the span that faults are planted in, and the year of the single days.
NETWORKS = {
    "Chicago": ("chicago/entries.tsv.gz", "US", "2017-01-01", "2019-12-31", 2019),
    "Boston": ("boston/entries.csv.gz", "US", None, None, 2019),
    "Seoul": ("seoul/entries.parquet", "KR", "2017-01-01", "2019-12-31", 2019),
    "Taiwan": ("taiwan_rail/entries.zip", "TW", "2021-01-01", None, 2023),
    "Madrid": ("madrid/bus_lines.csv.gz", "ES", None, None, 2025),
}
ISSUES = {
    "all twice": "unusual", "renumbered": "new_id", "folded": "new_id", "twin": "twin", "zero": "zero",
    "missing": "missing", "late": "late", "halved": "unusual", "doubled": "unusual", "spike": "unusual",
}  # fmt: skip
FACTORS = {"zero": 0, "missing": np.nan, "halved": 0.5, "doubled": 2, "spike": 100}
ROUNDS, SEED = {"D": 8, "M": 12}, 0


@cache
def counts_of(name, freq="D"):
    path, _, start, end, _ = NETWORKS[name]
    if freq == "D":
        return rs.read(data_path(path), start=start, end=end)
    daily = counts_of(name)  # Summed as an agency would, whatever days are absent.
    months = pd.DataFrame(daily.counts.T, daily.times).resample("MS").sum(min_count=1)
    return replace(daily, counts=months.to_numpy().T, times=months.index, freq="M")


def plant(panel, random):
    """One fault of each kind, at stations that run throughout with 200 riders a day or more."""
    counts, ids, daily = panel.counts.copy(), list(panel.stations), panel.freq == "D"
    rates, length = counts / grid.step_days(panel.freq), len(panel.times)
    sizes = np.median(np.nan_to_num(rates), axis=1)
    free = list(random.permutation(np.flatnonzero(((rates > 0).mean(axis=1) > 0.98) & (sizes >= 200))))
    planted, margin = [], 35 if daily else 2
    for kind in ISSUES:
        row, first = free.pop(), int(random.integers(margin, length - margin))
        steps = int(random.integers(1, 21 if kind in ("zero", "missing") else 3)) if daily else 1
        spell = slice(first, first + steps)
        station = ids[row]
        if kind in FACTORS:
            counts[row, spell] *= FACTORS[kind]
        elif kind == "late":
            counts[row, spell.stop] += np.nansum(counts[row, spell])
            counts[row, spell] = np.nan
        elif kind == "all twice":
            counts[:, spell] *= 2
            station = ""
        elif kind == "folded":  # Into a station of up to three times its size.
            other = next(each for each in free if sizes[each] < 3 * sizes[row] or each == free[-1])
            free.remove(other)
            counts[other, first:] += np.nan_to_num(counts[row, first:])
            counts[row, first:] = np.nan
        else:
            spell = slice(first, None if kind == "renumbered" else first + (90 if daily else 6))
            counts = np.vstack([counts, np.full(length, np.nan)])
            counts[-1, spell] = counts[row, spell]
            ids.append(f"extra {len(ids)}")
            if kind == "renumbered":
                counts[row, spell] = np.nan
            else:
                station = ids[-1]
        planted.append((kind, station, panel.times[first], panel.times[first + steps - 1]))
    return replace(panel, counts=counts, stations=ids, names=ids), planted


def monthly_totals(panel, country, corrections):
    """Counted riders and the estimate for gaps, as `monthly.csv` adds them up."""
    rows = pd.DataFrame() if corrections is None else read_corrections(corrections, panel)
    network = prepare(apply_corrections(panel, rows), Context(country=country, corrections=rows))
    riders = np.nansum(network.panel.counts, axis=0) + (network.filled + network.faults.late).sum(axis=0)
    return pd.Series(riders, panel.times).resample("MS").sum()


def planted_faults():
    rows = []
    for name, freq in ((name, freq) for freq in "DM" for name in NETWORKS):
        panel, country, random = counts_of(name, freq), NETWORKS[name][1], np.random.default_rng(SEED)
        clean, found, errors = monthly_totals(panel, country, None), Counter(), []
        for _ in range(ROUNDS[freq]):
            faulty, planted = plant(panel, random)
            result = rs.check(faulty, country=country)
            review, chosen = result.review, np.zeros(len(result.review), dtype=bool)
            for kind, station, start, end in planted:
                hit = (review.issue == ISSUES[kind]) & (review.station == station)
                hit &= (review.start <= end) & (review.end >= start)
                found[kind] += bool(hit.any())
                chosen |= hit.to_numpy()
            drafts = result.draft_corrections
            errors.append(
                [monthly_totals(faulty, country, each) / clean - 1 for each in (drafts[chosen], drafts)]
            )
        errors = np.abs(errors).transpose(1, 0, 2).reshape(2, -1)
        within = [f"{(each <= 0.005).mean():.1%}, {each.max():.1%}" for each in errors]
        rows.append([f"{name}, {grid.step_noun(freq)}s", *(found[kind] for kind in ISSUES), *within])
    total = len(NETWORKS) * sum(ROUNDS.values())
    rows.append(
        ["All", *(f"{sum(row[k + 1] for row in rows) / total:.0%}" for k in range(len(ISSUES))), "", ""]
    )
    print_table(["Found", *ISSUES, "Months within 0.5%, and worst: their rows", "Every row"], rows)


def recipe(panel):
    """Log counts less the weekday's median of six weeks and the median station's gap, past two bounds."""
    logs = pd.DataFrame(np.log(np.where(panel.counts > 0, panel.counts, np.nan)).T)
    gaps = logs - np.nanmedian([logs.shift(7 * week) for week in range(1, 7)], axis=0)
    own = gaps.sub(gaps.median(axis=1), axis=0)
    return (own.abs() > np.maximum(0.5, 4 * 1.4826 * (own - own.median()).abs().median())).to_numpy().T


def reviewed(panel, country):
    """The station-days inside the review's unusual spells of single stations."""
    flags, doubts = np.zeros(panel.counts.shape, dtype=bool), prepare(panel, Context(country=country)).doubts
    for row in doubts[(doubts.issue == "unusual") & (doubts.station != "")].itertuples():
        flags[panel.stations.index(row.station), (panel.times >= row.start) & (panel.times <= row.end)] = True
    return flags


def single_days():
    """Three halved or doubled counts a station in one year, among those of 200 riders or more."""
    rows = []
    for name, (_, country, _, _, year) in NETWORKS.items():
        panel, random = counts_of(name), np.random.default_rng(SEED)
        judged = (panel.counts >= 200) & (panel.times.year == year) & (np.arange(len(panel.times)) >= 42)
        chosen = judged & (random.random(judged.shape) < 3 / 365)
        faulty = replace(
            panel, counts=panel.counts * np.where(chosen, random.choice([0.5, 2], chosen.shape), 1)
        )
        methods = (lambda each, country=country: reviewed(each, country)), recipe
        found = [f"{method(faulty)[chosen].mean():.1%}" for method in methods]
        rows.append(
            [name, chosen.sum(), *found, *(f"{method(panel)[judged].mean():.2%}" for method in methods)]
        )
    print_table(
        ["Network", "Planted", "Found", "By the recipe", "Untouched days flagged", "By the recipe"], rows
    )


def first_rows():
    for name, (_, country, *_) in NETWORKS.items():
        review = rs.check(counts_of(name), country=country).review
        print(
            f"{name}: {len(review)} rows\n{review.drop(columns=['station', 'other']).head(20).to_string()}\n"
        )


def speed():
    """With Python's bytecode cached, as after an ordinary install."""
    environment = os.environ | {
        "PYTHONPYCACHEPREFIX": str(output_path("bytecode")),
        "PYTHONDONTWRITEBYTECODE": "",
    }
    rows, random = [], np.random.default_rng(SEED)
    for stations, days, sizes in ((150, 1826, (6, 9)), (20_000, 365, (0, 6)), (20_000, 1826, (0, 6))):
        times = pd.date_range(end="2024-10-15", periods=days)
        rates = np.outer(np.exp(random.uniform(*sizes, stations)), np.where(times.day_of_week < 5, 1, 0.5))
        ids = pd.Categorical.from_codes(np.arange(stations).repeat(days), [f"S{n}" for n in range(stations)])
        table = pd.DataFrame(
            {"station": ids, "date": np.tile(times, stations), "riders": random.poisson(rates).ravel()}
        )
        path = output_path("check.csv" if stations < 1000 else "check.parquet")
        table.to_csv(path, index=False) if stations < 1000 else table.to_parquet(path)
        del table, rates
        command = [
            "-X",
            "importtime",
            "-m",
            "ridership",
            "check",
            path,
            "--days",
            "1",
            "--out",
            output_path("check"),
        ]
        for _ in range(1 if rows else 2):
            before = sum(psutil.Process().cpu_times()[2:4])
            done = subprocess.run([sys.executable, *command], capture_output=True, text=True, env=environment)
            assert done.returncode in (0, 3), done.stderr[-2000:]
            seconds = sum(psutil.Process().cpu_times()[2:4]) - before
        rows.append([f"{stations:,}", days, f"{seconds:.1f}", "yes" if " numba" in done.stderr else "no"])
    print_table(["Simulated stations", "Days", "CPU seconds", "Imports Numba"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"planted": planted_faults, "days": single_days, "rows": first_rows, "speed": speed}
    for part in sys.argv[1:] or ("planted", "days", "speed"):
        parts[part]()
