"""The latest month and the year to date, against the same part of a year before."""

import numpy as np
import pandas as pd

from ridership.analysis.summary.changes import ratio
from ridership.analysis.summary.totals import SPLIT, Ledger, by_series, has_months
from ridership.data import grid
from ridership.network.prepared import PreparedNetwork
from ridership.network.series import NETWORK, roll_ups
from ridership.runtime.arrays import Bools


def latest_periods(network: PreparedNetwork) -> pd.DataFrame:
    """The network's rows of `latest_table`, indexed by `period`: `month`, if there are months, and `year`."""
    table = latest_table(Ledger(network, roll_ups(network)))
    return table[table["level"] == NETWORK].set_index("period")


def latest_groups(ledger: Ledger) -> dict[str, Bools]:
    """The months of the latest `month`, if there are months, and of the `year` to date."""
    changes, years = ledger.on_year_before, ledger.months_of(ledger.years)
    # A month just begun has too few days of each type, so the one before is reported.
    long_enough = np.flatnonzero(changes.days >= min(grid.LEAST_DAYS, changes.days.max()))
    month = np.arange(len(changes.days)) == long_enough[-1]
    periods = {"month": month} if has_months(ledger.network) else {}
    periods["year"] = years[years[:, month].argmax()] & (changes.days > 0)
    return periods


def latest_table(ledger: Ledger) -> pd.DataFrame:
    """`Summary.latest`. Ends are inclusive days, and what lacks a year before is NaN.

    `riders - reference_riders = change = calendar + coverage + real`, in riders. `per_day` and
    `reference_per_day` are as counted; `comparable` and `reference_comparable` are riders a day at the same
    stations and with the same mix of day types.
    """
    changes, periods = ledger.on_year_before, latest_groups(ledger)
    groups = np.array(list(periods.values()))
    first, last = groups.argmax(axis=1), -1 - groups[:, ::-1].argmax(axis=1)
    found = ledger.changes(groups)
    reference_days = np.asarray((changes.reference_stops[last] - changes.reference_starts[first]).days)
    columns = {
        "period": list(periods),
        "start": changes.starts[first],
        "end": changes.stops[last] - grid.DAY,
        "riders": found["riders"],
        "reference_start": changes.reference_starts[first],
        "reference_end": changes.reference_stops[last] - grid.DAY,
        "reference_riders": found["before"],
        "change": found["riders"] - found["before"],
        **{name: found[name].round(1) for name in SPLIT},
        "yoy": found["counted"],
        "yoy_comparable": found["comparable"],
        "vs_baseline": found["vs_baseline"],
        "per_day": found["riders"] / (groups @ changes.days),
        "reference_per_day": ratio(found["before"], reference_days),
        "comparable": found["value"],
        "reference_comparable": found["expected"],
    }
    keep = (found["riders"] > 0) | (found["before"] > 0)
    keep[0] = True
    return by_series(ledger.series, columns, keep)
