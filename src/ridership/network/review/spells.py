"""Runs of flagged counts, and the rows of the review that they make."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ridership.runtime.arrays import Array, Bools, Floats, Ints

NETWORK_ROW = -1
LEAST_RIDERS = 100  # At stake in a spell. Small stops vary by fewer all the time.
# The review's rows, before they are dated. A frame would cost a small network more than the search does.
_FIELDS = {"issue": "", "row": 0, "other": -1, "first": 0, "stop": 0, "plain": False, "fault": False}
_FIELDS |= dict.fromkeys(("counted", "expected", "value", "factor", "lower", "upper", "steps"), np.nan)
_BLANK = np.array(
    tuple(_FIELDS.values()), [(k, "U8" if k == "issue" else type(v)) for k, v in _FIELDS.items()]
)


@dataclass(frozen=True, eq=False)
class Spells:
    """The flagged `cells` in order, and the place among them at which each spell `begins`."""

    cells: tuple[Ints, Ints]
    begins: Ints

    @classmethod
    def of(cls, flags: Bools, ends: Bools) -> "Spells":
        """Flags of shape (rows, times) are one spell until a time that `ends` it."""
        rows, times = np.nonzero(flags)
        held = flags.any(axis=1)
        passed = ends[held].cumsum(axis=1, dtype=np.int32)[held.cumsum()[rows] - 1, times]
        begins = (np.diff(rows, prepend=-1) != 0) | (np.diff(passed, prepend=-1) != 0)
        return cls((rows, times), np.flatnonzero(begins))

    @property
    def lengths(self) -> Ints:
        """The flagged times of each."""
        return np.diff(self.begins, append=len(self.cells[0]))

    @property
    def row(self) -> Ints:
        return self.cells[0][self.begins]

    @property
    def first(self) -> Ints:
        return self.cells[1][self.begins]

    @property
    def stop(self) -> Ints:
        return self.cells[1][self.begins + self.lengths - 1] + 1

    def sums(self, values: Array) -> Floats:
        """Of values by row and time, or by time. NaN adds nothing."""
        return self.add(values[self.cells] if values.ndim == 2 else values[self.cells[1]])

    def add(self, by_cell: Array) -> Floats:
        """`sums`, of a value for each of the `cells`."""
        return np.add.reduceat(np.nan_to_num(by_cell.astype(np.float64)), self.begins)

    def doubts(self, issue: str, **columns: Any) -> Array:
        """A row of `doubts` for each."""
        return doubts(issue, **{"row": self.row, "first": self.first, "stop": self.stop} | columns)


def doubts(issue: str, row: Array, **columns: Any) -> Array:
    """Records of `_FIELDS`, one for each station's `row`."""
    found = np.full(len(row), _BLANK)
    for name, values in {"issue": issue, "row": row, **columns}.items():
        found[name] = values
    return found


def sharing(values: Array) -> Ints:
    """How many of some values are equal to each."""
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(counts[codes])


def a_line(stations: int) -> float:
    """So many of a network's stations that move together were closed or crowded; a counter fails alone."""
    return 3 + 0.01 * stations
