"""The year that stands for normal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridership.analysis.summary.changes import counted_span, ratio
from ridership.analysis.summary.totals import Ledger
from ridership.data import grid
from ridership.fit.saved import window_of
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.errors import InputError
from ridership.runtime.message import Message
from ridership.runtime.messages import warn

_FALLEN = 0.8  # Of a year before. Weather and moving holidays seldom cost a month a fifth of its riders.
_STILL_DOWN = 0.85  # The median of the next twelve months, for the fall to have lasted.
_SLUMP = 0.5  # Of the median month. A season takes less: Paris keeps two thirds of its riders in August.
_UNMOVED = 0.05  # An event did not disturb a month that is within this share of a year before.
_MOST_LACKING_DAYS = 7  # A year is whole without the part of a week that an export drops at its start.


@dataclass(frozen=True)
class BaselineYear:
    """Its first and last days, and the first day of the month in which a lasting fall began after it."""

    start: pd.Timestamp
    end: pd.Timestamp
    fall: pd.Timestamp | None = None


def year_before_fall(ledger: Ledger) -> BaselineYear | None:
    """The last whole undisturbed fiscal year before the deepest lasting fall; None without either."""
    network, changes, starts = ledger.network, ledger.on_year_before, ledger.months.starts
    ratios = ratio(*(ledger.series.sums(side)[0] for side in (changes.value, changes.expected)))
    year = {"Q": 4, "Y": 1}.get(network.panel.freq, 12)
    depths = {}
    for month in np.flatnonzero(ratios <= _FALLEN):
        after = ratios[month : month + year]
        after = after[~np.isnan(after)]
        # It must hold as long as any change, since a strike can take two months.
        if len(after) >= window_of("M") * year / 12 and np.median(after) <= _STILL_DOWN:
            depths[int(month)] = after.mean()
    if not depths:
        return None
    fall = min(depths, key=depths.__getitem__)
    while fall - 1 in depths:
        fall -= 1
    # The file's first year has no year before, so it is judged by the year after and by its other months.
    under_next_year = ratio(np.ones(1), np.r_[ratios[year:], np.full(year, np.nan)][: len(ratios)]) <= _FALLEN
    per_day = ratio(changes.riders.sum(axis=0), changes.days)
    slump = per_day < _SLUMP * pd.Series(per_day[:year]).median()
    unusual = (ratios <= _FALLEN) | (np.isnan(ratios) & (under_next_year | slump))
    disturbed = ledger.months_of(ledger.years) @ unusual
    daily, years = network.daily, ledger.years
    event_days = ledger.months.sums(daily.disturbed * daily.lengths) * ~(np.abs(ratios - 1) < _UNMOVED)
    disturbed |= ledger.months_of(years) @ event_days > window_of("D")  # As long as a change.
    counted = years.sums(~np.isnan(daily.total) * daily.lengths)
    whole = years.starts >= counted_span(network)[0] - _MOST_LACKING_DAYS * grid.DAY
    whole &= counted > 0.9 * grid.YEAR_DAYS
    if not len(usable := np.flatnonzero(whole & ~disturbed & (years.ends < starts[fall]))):
        return None
    return BaselineYear(years.starts[usable[-1]], years.ends[usable[-1]], starts[fall])


def given_baseline(network: PreparedNetwork, year: int) -> BaselineYear:
    """The fiscal year that ends in a calendar year."""
    month, (first, stop) = network.context.fiscal_year_start, counted_span(network)
    earliest, latest = (day.year + (1 < month <= day.month) for day in (first, stop - grid.DAY))
    if year not in range(earliest, latest + 1):
        named = " A fiscal year is named for the year in which it ends." * (month > 1)
        raise InputError(
            f"--baseline-year is {year!r}. Give a year of the counts, {earliest} to {latest}.{named}",
            option="baseline_year",
            choices=range(earliest, latest + 1),
        )
    start = pd.Timestamp(int(year) - (month > 1), month, 1)
    end = start + grid.offset("Y") - grid.DAY
    if max(first - start, end - stop).days > _MOST_LACKING_DAYS:
        warn(Message("partial_baseline_year", year=year))
    return BaselineYear(start, end)
