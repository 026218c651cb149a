"""What is known to move the counts without being a change of level: the calendar, events and covariates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.network.covariates import covariates_on_grid
from ridership.network.cycles import Cycles
from ridership.network.events import Event, events_on_grid
from ridership.network.prepared import PreparedNetwork
from ridership.network.seasons import yearly_splines
from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.statistics import runs

# An occurrence up to this long is left out of the fit. A longer one could hide a break, and is a regressor.
_BRIEF = pd.Timedelta(days=183)
_DEEPEST_HOLIDAY = 1.0  # Log riders. An office district loses about 0.8 in the Christmas week,
_BESIDE_HOLIDAY = 0.47  # and up to this on the ordinary days of another holiday's week.
_TWO_YEARS = 720  # Days, with some slack for whole weeks. One year cannot tell a season from changes.


@dataclass(frozen=True, kw_only=True, eq=False)
class KnownEffects:
    """The known effects on a grid of times.

    Attributes:
        freq: The grid's step, a day or more.
        lengths: The log of each period's length over the average, shape (times,).
        special: The days to leave out, shape (times,).
        holiday_depth: The log riders by which holidays alone may move each time; shape (times,).
        season: A basis of the yearly season, shape (times, count); no columns if the span is too short.
        shared: The regressors of every series, each of shape (times,).
        events: All events.
        brief: Their short occurrences.
        names: Of all these, as phrases such as `the yearly season`.
    """

    freq: str
    lengths: Floats
    special: Bools
    holiday_depth: Floats
    season: Floats
    shared: list[Floats]
    events: list[Event]
    brief: list[Event]
    names: list[str]

    def hidden(self, station: str, seen: Bools) -> Bools:
        """The periods of brief events at a station ("" for the network), unless they are most of them."""
        covered = sum((event.at(station) for event in self.brief), np.zeros(len(seen)))
        hidden = covered > 0
        # A week or month that an event only touches stays, unless the event fills one beside it.
        for start, stop in zip(*runs(hidden), strict=True) if self.freq != "D" else ():
            hidden[start:stop] = covered[start:stop].max() > 0.5
        return hidden if 2 * (hidden & seen).sum() <= seen.sum() else np.zeros_like(hidden)

    def regressors(self, station: str, own: list[Floats], used: Bools) -> Floats:
        """The columns that vary over the `used` periods, scaled to a range of 1; shape (times, count).

        All but events are centred, so that taking them out leaves an average period with no event.
        """
        centred = [_centred(column, used) for column in (*self.shared, *own)]
        columns = [*centred, *(event.at(station) for event in self.events)]
        scaled = [
            column / size for column in columns if (size := np.ptp(column[used])) > 1e-9 * abs(column).max()
        ]
        return np.reshape(scaled, (len(scaled), len(used))).T

    def season_over(self, used: Bools) -> Floats:
        """The season's columns; none unless the `used` periods span two years."""
        span = int(np.ptp(np.flatnonzero(used))) + 1
        return self.season if _two_years(span, self.freq) else self.season[:, :0]


def known_effects(network: PreparedNetwork) -> tuple[KnownEffects, list[Floats]]:
    """The known effects, and the covariates by station and time, (stations, times) each."""
    times, freq, context = network.panel.times, network.panel.freq, network.context
    covariates, calendar = covariates_on_grid(context.covariates, network.panel.stations, times, freq), []
    if freq in ("W", "M", "Q"):
        # The season holds the holidays of one date, so only long ones need an effect of their own.
        holidays = network.calendar.holiday_shares(times, freq).to_numpy().T
        long = holidays.max(axis=1) * grid.step_days(freq) > 1.5
        calendar = [network.calendar.shares(times, freq)["working day"].to_numpy(), *holidays[long]]
    durations = context.events["stop"] - context.events["start"]
    season = _season(times, freq)
    present = {
        "the days of the week": freq == "D",
        "the yearly season": season.size > 0,
        "public holidays": context.country is not None and freq != "Y",
        "other days that recur": bool(network.calendar.recurring),
        "known events": any(event.network.any() or event.local for event in network.events),
        "covariates": bool(covariates.time or covariates.cell),
    }
    known = KnownEffects(
        freq=freq,
        lengths=np.log(network.lengths / grid.step_days(freq)) if freq != "Y" else np.zeros(len(times)),
        special=network.special,
        holiday_depth=_holiday_depth(network),
        season=season,
        shared=[*calendar, *covariates.time.values()],
        events=network.events,
        names=[name for name, there in present.items() if there],
        brief=events_on_grid(context.events[durations <= _BRIEF], times, freq),
    )
    return known, list(covariates.cell.values())


def _holiday_depth(network: PreparedNetwork) -> Floats:
    times, freq = network.panel.times, network.panel.freq
    # 20 December to 6 January is quiet nearly everywhere, even if a short file cannot show it.
    festive = np.asarray((times + 12 * grid.DAY).day_of_year <= 18) & (freq in ("D", "W"))
    if freq == "W":
        festive |= network.calendar.holiday_shares(times, freq).to_numpy().sum(axis=1) > 0.1
        festive |= np.asarray((times + 16 * grid.DAY).day_of_year <= 16)
    weeks = Cycles.of(times, freq, "W")
    beside = weeks.any(network.days.kind[None] == "holiday")[0][weeks.cycle] & (freq == "D")
    return np.where(festive, _DEEPEST_HOLIDAY, _BESIDE_HOLIDAY * beside)


def _two_years(periods: int, freq: str) -> bool:
    return periods * grid.step_days(freq) >= _TWO_YEARS


def _season(times: pd.DatetimeIndex, freq: str) -> Floats:
    """Columns that sum to zero over a year."""
    if freq == "Y" or not _two_years(len(times), freq):
        return np.empty((len(times), 0))
    if freq in ("M", "Q"):
        count = 12 if freq == "M" else 4
        basis = np.eye(count)[(times.month - 1) * count // 12]
    else:
        basis = yearly_splines(times, 26 if freq == "W" or len(times) < 1.5 * _TWO_YEARS else 39)
    return np.asarray(basis - 1 / basis.shape[1])


def _centred(column: Floats, used: Bools) -> Floats:
    """A covariate about its mean, at which it is also held where it is missing."""
    given = column[used & ~np.isnan(column)]
    return np.nan_to_num(column - given.mean()) if len(given) else np.zeros(len(column))
