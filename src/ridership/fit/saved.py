"""The fit as a result keeps it, so that a loaded result fits nothing."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ridership.runtime.arrays import Array, Bools

TIMES = ("at", "lower", "upper", "until", "before_start", "before_end", "after_start", "after_end")
NUMBERS = (
    "before",
    "after",
    "riders",
    "percent",
    "percent_lower",
    "percent_upper",
    "percent_net",
    "compared",
)
Row = dict[str, Any]  # Of `Fit.changes`, with positions on the grid for times.
SLIGHT = 0.03  # A smaller share of riders comes and goes with the weather.
RECENT_DAYS = 91  # Thirteen of each weekday, and recent enough to be called now.
GREAT = 25.0  # Percent. A fall so deep is a crisis, if it holds as long as `CRISIS`.
CRISIS = pd.Timedelta(weeks=8)


def as_table(rows: list[Row], times: pd.DatetimeIndex, more: tuple[str, ...] = ()) -> pd.DataFrame:
    """Rows with times for positions, and the right types even when there is none."""
    table = pd.DataFrame(rows, columns=["kind", *TIMES, *NUMBERS, "other_years", *more])
    for name in TIMES:
        places = table[name].to_numpy(np.float64, na_value=np.nan)
        table[name] = times[np.nan_to_num(places).astype(np.int64)].where(~np.isnan(places))
    return table.astype({"kind": "str", "other_years": "bool", **dict.fromkeys(NUMBERS, "float64")})


def window_of(freq: str) -> int:
    """The steps on each side of a change: four weeks, or three longer periods."""
    return {"D": 28, "W": 4}.get(freq, 3)


@dataclass(frozen=True, eq=False)
class Fit:
    """What was expected of a network.

    Attributes:
        changes: The network's, in order of time: `kind`, `TIMES`, `NUMBERS` and `other_years`, as
            `Breaks.breaks` describes them.
        expected: Each station's riders by day or longer step, shape (stations, days); None unless the
            stations were fitted. The decomposition's `components` have them in parts, with the residuals.
    """

    changes: pd.DataFrame
    expected: Array | None = None

    @cached_property
    def fall(self) -> "pd.Series[pd.Timestamp] | None":
        """The row of the first fall so deep and so long that the time after it is no standard."""
        changes = self.changes
        falls = changes[(changes["percent"] <= -GREAT) & ~(changes["until"] - changes["at"] < CRISIS)]
        return falls.iloc[0] if len(falls) else None

    def reference(self, times: pd.DatetimeIndex, least_days: int = 0) -> Bools:
        """The times that stand for normal: before the `fall`, and outside spells of `least_days`."""
        normal = (
            np.ones(len(times), dtype=bool) if self.fall is None else np.asarray(times < self.fall["lower"])
        )
        for first, last in self.changes[["lower", "until"]].dropna().itertuples(index=False):
            normal[times.slice_indexer(first, last)] &= (last - first).days < least_days
        return normal


NO_FIT = Fit(as_table([], pd.DatetimeIndex([], dtype="datetime64[us]")))
