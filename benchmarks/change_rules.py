"""Take out each rule that confirms a change in turn, and rerun the opening's and the planted checks."""

import warnings
from collections import Counter
from contextlib import nullcontext, suppress
from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd

import ridership as rs
from benchmarks import raw_counts as raw
from benchmarks.breaks_planted import trials
from benchmarks.common import print_table
from benchmarks.openings import INPUTS, is_shown, judge_changes, opening, random_inputs
from ridership.analysis.changes import (
    confirming,
    dating,
    known_effects,
    network_changes,
    proposing,
    series,
    shared_swings,
)
from ridership.analysis.changes.tables import as_table, change_row
from ridership.analysis.headlines import leading_changes
from ridership.runtime.errors import NotEnoughData

# The module, the name, and a value that switches the rule off.
RULES = {
    "A change that passes has an end": (confirming, "find_return", lambda *_: None),
    "A gradual return ends it too": (dating, "_FADE_DAYS", 0),
    "Steps in a row are one slide": (proposing, "_SLIDE_DAYS", 0),
    "A way back that overshoots is a change": (confirming, "_overshoots", lambda *_: False),
    "A rise from an unsettled level is a recovery": (confirming, "_UNSETTLED_RISE", np.inf),
    "A recovery's own pace is no change": (confirming, "_growth_before", lambda *_: 0),
    "A return to the level of six months is none": (confirming, "_SETTLED_DAYS", 0),
    "A second, longer look": (confirming, "_LOOKS", confirming._LOOKS[:1]),
    "Holiday weeks need a larger change": (known_effects, "_holiday_depth", lambda n: 0 * n.lengths),
    "Frequent brief spells are none": (confirming, "_MOST_SPELLS", np.inf),
    "Other years must not show it": (confirming, "_net_of_other_years", lambda *_: np.full(2, np.nan)),
    "With no other year, a season's shape is none": (confirming, "_may_be_season", lambda *_: False),
    "A swing that recurs is left to the season": (series, "_recurs", lambda *_: False),
    "The season spares a suspected step": (series, "_suspected_step", lambda *_: []),
    "A change that is mostly season is none": (confirming, "_MOST_SEASON", np.inf),
    "A change that is mostly undone has an end": (confirming, "_is_undone", lambda *_: False),
    "A year on vouches for a step against the season": (confirming, "_YEAR_SHARE", np.inf),
    "A station moves with the others": (shared_swings, "_FEWEST_STATIONS", np.inf),
}
# Years without a pandemic, for the stations' own changes.
CALM = (
    ("chicago", "2015", "2019", "D"),
    ("chicago", "2018", "2019", "D"),
    ("melbourne", "2013", "2014", "D"),
    ("paris", "2018", "2019", "W"),
    ("seoul", "2015", "2019", "M"),
)


def stations_changes():
    """How many changes the stations have, the most at one, and those that the year-on-year counts lack."""
    counts, unsupported = [], 0
    for name, first, last, freq in CALM:
        wide, whole = raw.cut(name, first, last, freq), raw.cut(name, None, None, freq)
        known, covariates = known_effects.known_effects(network := prepared(name, first, last, freq))
        swings = shared_swings.shared_swings(network, known)
        for row, station in enumerate(wide):
            with suppress(NotEnoughData):
                own = series.CountSeries.of(network, np.array([row]), covariates, swings)
                changes = series.season_and_changes(own, known, 0.95)[1]
                table = as_table([change_row(change, own.counts, known) for change in changes], wide.index)
                counts.append(len(table))
                unsupported += sum(not is_shown(whole[[station]], freq, c) for c in table.itertuples())
    return sum(counts), max(counts), unsupported


@cache
def prepared(*each):
    return opening(each[0], raw.cut(*each), each[3], False)._run.network


def scores():
    faults, rows = Counter(), 0
    for each in (*INPUTS, *random_inputs(150, 1)):
        changes = network_changes(network := prepared(*each))
        leading = leading_changes(changes, network)
        rows += len(changes)
        for kind, found in judge_changes(*each, leading.loc[leading["percent"] < 0, "at"], changes):
            faults[kind] += len(found)
    planted = pd.DataFrame(trials(jobs=1), columns=["city", "step", "kind", "found", "ended", "others"])
    steps = planted["kind"].str.startswith("lasting")
    right = planted["found"] * planted["ended"]
    shares = (f"{right[kind].mean():.1%}" for kind in (steps, ~steps))
    return faults["falls"], faults["calm spans"], rows, *shares, *stations_changes()


def main():
    warnings.simplefilter("ignore", rs.RidershipWarning)
    rows = []
    for name, rule in {"None": None, **RULES}.items():
        with patch.object(*rule) if rule else nullcontext():
            rows.append((name, *scores()))
    columns = ["Falls missed", "False changes", "Network changes", "Steps", "Dips"]
    print_table(["Rule taken out", *columns, "Stations' changes", "Most at one", "Not year on year"], rows)


if __name__ == "__main__":
    main()
