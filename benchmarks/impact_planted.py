"""Plant a rise of 10% at one real station, and compare `impact` with two peers.

Arguments: the draws of each row, how many of them the slow peer also gets, and the seed.
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import ridership as rs
from benchmarks.common import data_path, print_table
from benchmarks.impact_peers import recipe, synthetic_did
from ridership.data.panel import take

MULTIPLIER = 1.1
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


def draw(panel, kind, random):
    """A copy of the counts that stops when `kind` says, a busy station, and a window of days."""
    shortest, longest, after = KINDS[kind]
    length = random.integers(shortest, longest + 1)
    first = random.integers(LEAST_PAST, len(panel.times) - length - after + 1)
    station = random.choice(np.flatnonzero((panel.counts > 100).mean(axis=1) > 0.99))
    start = max(first - MOST_PAST, 0)
    part = take(panel, slice(None), slice(start, first + length + after))
    return replace(part, counts=part.counts.copy()), station, first - start, first - start + length


def measure(panel, country, stations, first, stop, **more):
    """The row `all` of `impact`."""
    at, (since, until) = [panel.stations[i] for i in np.atleast_1d(stations)], panel.times[[first, stop - 1]]
    return rs.impact(panel, at=at, since=since, until=until, country=country, jobs=1, **more).impact.iloc[-1]


def planted(panel, country, kind, draws, slow_draws, random):
    rows, errors, seconds = [], np.full((draws, 3), np.nan), np.full((draws, 3), np.nan)
    for number in range(draws):
        part, station, first, stop = draw(panel, kind, random)
        part.counts[station, first:stop] = (part.counts[station, first:stop] * MULTIPLIER).round()
        for column, peer in enumerate((None, recipe, synthetic_did)[: 2 + (number < slow_draws)]):
            start = time.process_time()
            if peer is None:
                rows.append(measure(part, country, station, first, stop))
            estimate = peer(part.counts, station, first, stop) if peer else rows[-1].multiplier
            errors[number, column], seconds[number, column] = (
                abs(estimate - MULTIPLIER),
                time.process_time() - start,
            )
    ours, simple, _ = errors.mean(axis=0)
    return (
        f"{ours:.4f} / {simple:.4f}",
        "{:.4f} / {:.4f}".format(*errors[:slow_draws, [0, 2]].mean(axis=0)),
        f"{np.mean([row.lower <= MULTIPLIER <= row.upper for row in rows]):.0%}",
        f"{np.median([row.upper - row.lower for row in rows]):.3f}",
        *(f"{np.mean([row.verdict == word for row in rows]):.0%}" for word in ("rose", "no verdict")),
        "{:.2f} / {:.2f}".format(*np.nanmedian(seconds, axis=0)[[0, 2]]),
    )


def main(draws=100, slow_draws=30, seed=2024):
    warnings.simplefilter("ignore", rs.RidershipWarning)
    header = ["City", "Change", "Error, ours / recipe", "Error, ours / SDID", "Covered", "Median width"]
    rows = []
    for city in CITIES:
        panel, country = read(city)
        for number, kind in enumerate(KINDS):
            random = np.random.default_rng([seed, number])
            rows.append((city, kind, *planted(panel, country, kind, draws, slow_draws, random)))
            print(*rows[-1], file=sys.stderr, flush=True)
    print_table([*header, "Rose", "No verdict", "CPU seconds, ours / SDID"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
