"""Events that come at the same time of every year, such as summer works, cannot be told from the season."""

import numpy as np

from ridership.analysis.forecasting.effects import EffectFactors
from ridership.models.year_ahead.season import YEAR
from ridership.network.cycles import run_lengths
from ridership.network.periods import Periods
from ridership.runtime.arrays import Array, Bools, Floats

_LONGEST_MONTHS = 6  # An event that fills more in a row, such as a pandemic, belongs to no season.
_LISTED = 0.25  # A month to come whose own events have this share of the usual effect has been listed.


def recurring_effects(calendar: EffectFactors, months: Periods, weights: Array, counted: Bools) -> Floats:
    """The multiplier of each station in the months after those `counted` (stations, past months).

    A month that had events in each of two or more years was never seen without them. Unless its events to
    come are listed, it gets the effect of its mildest year. `weights` (stations, times) hold all effects.
    """
    events, past = calendar.effect / calendar.day_effect, counted.shape[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.nan_to_num(np.log(months.sums(weights) / months.sums(weights / events)), posinf=0, neginf=0)
    filled = months.sums(events == 1) == 0
    logs[filled & (run_lengths(filled, ~filled) > _LONGEST_MONTHS)] = 0
    usual = np.zeros((len(logs), logs.shape[1] - past))
    for ahead in range(usual.shape[1]):
        years = slice((past + ahead) % YEAR, past, YEAR)
        known, seen = counted[:, years], logs[:, years]
        least, most = (
            seen.min(axis=1, where=known, initial=np.inf),
            seen.max(axis=1, where=known, initial=-np.inf),
        )
        usual[:, ahead] = np.where(known.sum(axis=1) >= 2, np.maximum(least, 0) + np.minimum(most, 0), 0)
    return np.exp(np.where(np.abs(logs[:, past:]) < _LISTED * np.abs(usual), usual, 0))
