"""Plant nothing at real stations, and count the verdicts of `impact` that claim a change.

Arguments: the windows of each case in each city, and the seed.
"""

import sys
import warnings

import numpy as np

import ridership as rs
from benchmarks.common import print_table
from benchmarks.impact_planted import CITIES, KINDS, draw, measure, read
from ridership.data.panel import take

CASES = ("as counted", "network falls by 30%", "network recovers", "no controls")
MOST_STATIONS = 150  # Drawn from a larger network, to keep the run short.


def claims(panel, country, case, kind, random):
    """Whether a change is claimed at each of ten stations (two without controls), and at their sum."""
    size = min(MOST_STATIONS, len(panel.stations))
    panel = take(panel, np.sort(random.choice(len(panel.stations), size, replace=False)))
    panel, stations, first, stop = draw(panel, kind, 2 if case == "no controls" else 10, random)
    counts, days = panel.counts, np.arange(len(panel.times))
    if case == "network falls by 30%":
        counts[:, random.integers(first, (first + stop) // 2) :] *= 0.7
    elif (
        case == "network recovers"
    ):  # From a fall to 30% half a year before, at a pace of each station's own.
        age, pace = days - first + 180, 300 * np.exp(random.normal(0, 0.15, (len(counts), 1)))
        counts *= np.where(age < 0, 1, 1 - 0.7 * np.exp(-np.maximum(age, 0) / pace))
    elif case == "no controls":
        panel, stations = take(panel, stations), [0, 1]
    counts[:] = counts.round()
    return measure(panel, country, stations, first, stop)["verdict"].isin(["rose", "fell"]).to_numpy()


def main(draws=20, seed=2025):
    warnings.simplefilter("ignore", rs.RidershipWarning)
    networks, rows = [read(city) for city in CITIES], []
    for number, case in enumerate(CASES):
        random, kinds = np.random.default_rng([seed, number]), list(KINDS)
        found = np.array(
            [[claims(*each, case, kinds[n % 2], random) for n in range(draws)] for each in networks]
        )
        cells = [*found[:, :, :-1], found[:, :, :-1], found[:, :, -1]]
        rows.append((case, *(f"{own.sum()} of {own.size} ({own.mean():.0%})" for own in cells)))
        print(*rows[-1], file=sys.stderr, flush=True)
    print_table(["Case", *CITIES, "All stations", "Their sums"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
