"""Plant a rise of 10% at real stations, and compare each one's estimate by `impact` with two peers.

Arguments: the windows of each row, then any cities. Each window has five stations; the slow peer gets one.
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import ridership as rs
from benchmarks.common import data_path, print_table
from benchmarks.impact_peers import recipe, synthetic_did
from ridership.data.panel import take

MULTIPLIER, STATIONS, SEED = 1.1, 5, 2024
CITIES = {
    "Chicago": ("chicago/entries.tsv.gz", "US", "2015-01-01", "2019-12-31"),
    "Seoul": ("seoul/entries.parquet", "KR", "2015-01-01", "2019-12-31"),
    "Taiwan": ("taiwan_rail/entries.zip", "TW", None, None),
}
# The shortest and longest change, and the days counted after it.
KINDS = {"lasting": (120, 300, 0), "short": (5, 30, 56)}
LEAST_PAST, MOST_PAST = 770, 1120  # Days: the peers need two years and six weeks, and no method reads more.


def read(city):
    path, country, start, end = CITIES[city]
    return rs.read(data_path(path), start=start, end=end), country


def draw(panel, kind, size, random):
    """A copy of the counts that stops when `kind` says, some busy stations, and a window of days."""
    shortest, longest, after = KINDS[kind]
    length = random.integers(shortest, longest + 1)
    first = random.integers(LEAST_PAST, len(panel.times) - length - after + 1)
    busy = np.flatnonzero((panel.counts > 100).mean(axis=1) > 0.99)
    stations = np.sort(random.choice(busy, size, replace=False))
    start = max(first - MOST_PAST, 0)
    part = take(panel, slice(None), slice(start, first + length + after))
    return replace(part, counts=part.counts.copy()), stations, first - start, first - start + length


def measure(panel, country, stations, first, stop):
    """The table `impact`."""
    at, (since, until) = [panel.stations[i] for i in stations], panel.times[[first, stop - 1]]
    return rs.impact(panel, at=at, since=since, until=until, country=country, jobs=1).impact


def one_window(panel, country, kind, random):
    """A row a station. The peers, like `impact`, have none of the other changed stations as controls."""
    part, stations, first, stop = draw(panel, kind, STATIONS, random)
    part.counts[stations, first:stop] = (part.counts[stations, first:stop] * MULTIPLIER).round()
    start = time.process_time()
    table = measure(part, country, stations, first, stop).iloc[:-1].assign(sdid=np.nan)
    seconds, others = time.process_time() - start, np.delete(part.counts, stations, axis=0)
    alone = [np.vstack([part.counts[station], others]) for station in stations]
    chosen, start = random.integers(STATIONS), time.process_time()
    table.loc[chosen, "sdid"] = synthetic_did(alone[chosen], 0, first, stop)
    table = table.assign(seconds=seconds, sdid_seconds=time.process_time() - start)
    return table.assign(recipe=[recipe(counts, 0, first, stop) for counts in alone])


def summary(table):
    errors = (table[["multiplier", "recipe", "sdid"]] - MULTIPLIER).abs()
    return (
        "{:.4f} / {:.4f}".format(*errors[["multiplier", "recipe"]].mean(skipna=False)),
        "{:.4f} / {:.4f}".format(*errors[["multiplier", "sdid"]].dropna().mean()),
        f"{((table['lower'] <= MULTIPLIER) & (table['upper'] >= MULTIPLIER)).mean():.1%}",
        f"{(table['upper'] - table['lower']).median():.3f}",
        *(f"{(table['verdict'] == word).mean():.0%}" for word in ("rose", "no verdict")),
        "{:.2f} / {:.2f}".format(*table[["seconds", "sdid_seconds"]].median()),
    )


def main(windows=48, *cities):
    warnings.simplefilter("ignore", rs.RidershipWarning)
    header = ["City", "Change", "Error, ours / recipe", "Error, ours / SDID", "Covered", "Median width"]
    rows = []
    for city in cities or CITIES:
        panel, country = read(city)
        for number, kind in enumerate(KINDS):
            random = np.random.default_rng([SEED, number])
            tables = [one_window(panel, country, kind, random) for _ in range(int(windows))]
            rows.append((city, kind, *summary(pd.concat(tables))))
            print(*rows[-1], file=sys.stderr, flush=True)
    print_table([*header, "Rose", "No verdict", "CPU seconds, ours / SDID"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
