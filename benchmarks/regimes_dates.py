"""The groups' dates and false changes on spans cut from the public networks, checked against the raw counts.

python -m benchmarks.regimes_dates [--segments 2] [--without RULE]...
"""

import argparse
import warnings
from collections import Counter
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
import pandas as pd

import ridership as rs
from benchmarks import raw_counts as raw
from benchmarks.common import data_path, print_table
from benchmarks.openings import INPUTS

STATIONS, CLUSTERS = 24, 3  # A sample, to keep it cheap.
NETWORKS = ("chicago", "seoul", "taiwan", "malaysia", "chicago-monthly", "chicago-bus", "paris")
# A third of the spans by day, week and month in turn, and every span of the networks with one step.
CUTS = [
    each
    for n, each in enumerate(each for each in INPUTS if each[0] in NETWORKS)
    if n % 3 == n // 3 % 3 or raw.NETWORKS[each[0]][1] != "D"
]
RULES = {
    "brief_changes": lambda changes, times: (np.zeros(len(times), dtype=bool), []),
}


def shown(wide, freq, at):
    """Whether riders moved by 7% or more, in the eight weeks or two months on either side."""
    width, first = {"D": 56, "W": 8, "M": 2}[freq], wide.index.get_loc(at)
    daily = wide.div(raw.days_in(wide.index, freq), axis=0)
    before, after = daily.iloc[max(first - width, 0) : first].mean(), daily.iloc[first : first + width].mean()
    return abs(np.log(after[before.notna()].sum() / before[after.notna()].sum())) >= 0.07


def check(network, first, last, freq, events, segments):
    """Counts of groups and of changes, by what the raw counts say of them."""
    wide, tally = raw.cut(network, first, last, freq), Counter()
    wide = wide.sample(min(STATIONS, wide.shape[1]), axis=1, random_state=0)
    if len(wide) < 14:
        return tally
    panel = rs.Panel(wide.to_numpy().T, list(wide), list(wide), wide.index, freq)
    falls = raw.great_falls(wide, freq, raw.cut(network, None, None, freq)[list(wide)])
    if segments != "auto" and not falls:
        return tally
    clusters = min(CLUSTERS, wide.shape[1])
    options = {"country": raw.NETWORKS[network][2], "events": events, "jobs": 1}
    found = rs.find_regimes(panel, clusters=clusters, segments=segments, **options)
    tally["Inputs"] += 1
    for group in found.clusters.itertuples():
        own = wide[found.stations.loc[found.stations["cluster"] == group.cluster, "station"]]
        dates = found.regime_changes.loc[found.regime_changes["cluster"] == group.cluster, "at"]
        tally["Changes"] += len(dates)
        for at in (at for at in dates if not shown(own, freq, at)):
            tally["not in the counts"] += 1
            print("Not in the counts:", network, first, last, freq, group.stations, at, flush=True)
        if network in ("chicago", "seoul") and last <= "2019" and group.stations > 2:
            tally["of groups before 2020"] += len(dates)
        if falls:
            near = [
                abs(group.change - fall).days <= (31 if freq == "M" else 14) for fall in falls if dates.size
            ]
            tally["Groups in a fall of 40%"] += 1
            tally["dated at it"] += any(near)
            if not any(near):
                print(
                    "Missed:",
                    network,
                    first,
                    last,
                    freq,
                    events is not None,
                    group.stations,
                    group.change,
                    flush=True,
                )
    return tally


def run(segments):
    events = pd.read_csv(data_path("chicago", "events.csv"), dtype=str)
    events = events[events["station"].isna()]
    cases = [(*each, None) for each in CUTS]
    cases += [(*each, events) for each in CUTS if each[0] == "chicago" and each[2] > "2019"]
    return sum((check(*case, segments) for case in cases), Counter())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--segments", type=int, default=None)
    parser.add_argument("--without", action="append", default=[], choices=RULES)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rs.RidershipWarning)
    tallies = {}
    for rule in (None, *arguments.without):
        with patch(f"ridership.analysis.regimes.pipeline.{rule}", RULES[rule]) if rule else nullcontext():
            tallies[f"Without {rule}" if rule else "As it is"] = run(arguments.segments or "auto")
    rows = (
        "Inputs",
        "Groups in a fall of 40%",
        "dated at it",
        "Changes",
        "not in the counts",
        "of groups before 2020",
    )
    print_table(["", *tallies], [[row, *(tally[row] for tally in tallies.values())] for row in rows])


if __name__ == "__main__":
    main()
