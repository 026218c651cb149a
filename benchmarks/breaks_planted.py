"""Plant lasting steps and passing dips in real stations, and see whether `find_breaks` reports them.

Arguments are seeds, over which the shares are averaged.
"""

import sys
import warnings
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

import ridership as rs
from benchmarks.common import print_table
from benchmarks.structural_planted import CITIES, steady_stations

# Each kind's multipliers, and the fewest and most days that it lasts.
KINDS = {"lasting step of 20%": ((0.8, 1.2), None), "dip of 50%, 4 to 60 days": ((0.5,), (4, 60))}
WITHIN_DAYS = {"D": 14, "W": 14, "M": 31}


def trial(panel, country, freq, kind, random, jobs=None):
    """The shares found near their date and, of those, with the right end; other lasting breaks a station."""
    (multipliers, lengths), counts = KINDS[kind], panel.counts.copy()
    firsts = random.integers(90, len(panel.times) - 180, len(counts))
    stops = firsts + (random.integers(*lengths, len(counts)) if lengths else len(panel.times))
    planted = random.choice(multipliers, len(counts))
    for row, first, stop, multiplier in zip(counts, firsts, stops, planted, strict=True):
        row[first:stop] *= multiplier
    planted_panel = replace(panel, counts=counts.round()).resample(freq)
    breaks = rs.find_breaks(planted_panel, country=country, jobs=jobs).breaks
    found, ended, others = [], [], 0
    for station, first, stop, multiplier in zip(panel.stations, firsts, stops, planted, strict=True):
        own = breaks[(breaks["series"] == station) & (breaks["kind"] != "trend")]
        near = (own["at"] - panel.times[first]).abs().dt.days <= WITHIN_DAYS[freq]
        near &= own["percent"] * (multiplier - 1) > 0
        found.append(near.any())
        others += own["until"][~near].isna().sum()
        if near.any():
            until = own["until"][near]
            ended.append(
                (abs((until - panel.times[stop]).dt.days) <= WITHIN_DAYS[freq]).any()
                if lengths
                else until.isna().any()
            )
    return np.mean(found), np.mean(ended), others / len(counts)


def trials(stations=60, seed=0, jobs=None):
    """A row for each city, step and kind: those three, and the figures of its `trial`."""
    for city, (path, country) in CITIES.items():
        random = np.random.default_rng(seed)
        panel = steady_stations(path, stations, random)
        for freq, kind in product("DWM", KINDS):
            if freq == "D" or not KINDS[kind][1]:
                yield city, freq, kind, *trial(panel, country, freq, kind, random, jobs)


def main(*seeds):
    warnings.simplefilter("ignore", rs.RidershipWarning)
    table = pd.DataFrame(row for seed in seeds or range(10, 15) for row in trials(seed=seed))
    rows = [
        (*case, f"{found:.0%}", f"{ended:.0%}", f"{others:.2f}")
        for case, found, ended, others in table.groupby([0, 1, 2], sort=False).mean().itertuples()
    ]
    print_table(
        ["City", "Step", "Planted", "Found", "With the right end", "Other lasting breaks a station"], rows
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
