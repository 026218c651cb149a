"""A grid of times folded into whole hours, days or weeks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ridership.data import grid
from ridership.runtime.arrays import Array, Bools, Floats, Ints

_MONDAY = pd.Timestamp("1970-01-05")
_CELLS_A_BLOCK = 30_000  # Three arrays of as many numbers fit a cache of 1 MB.


@dataclass(frozen=True)
class Cycles:
    """`length` steps in cycles of `width` slots, starting at the slot `lead`."""

    lead: int
    length: int
    width: int

    @classmethod
    def of(cls, times: pd.DatetimeIndex, freq: str, cycle: str) -> "Cycles":
        """Cycles of a step such as `D` or `W`. Steps over a day have one slot."""
        width = max(grid.step_length(cycle) // grid.step_length(freq), 1) if grid.step_days(freq) <= 1 else 1
        return cls((times[0] - _MONDAY) // grid.step_length(freq) % width, len(times), width)

    @property
    def cycle(self) -> Ints:
        """The cycle of each step."""
        return (np.arange(self.length) + self.lead) // self.width

    @property
    def slot(self) -> Ints:
        """The place of each step in its cycle."""
        return (np.arange(self.length) + self.lead) % self.width

    def fold(self, values: Array, outside: Any) -> Array:
        """Values (stations, times) as (stations, cycles, slots), with `outside` beyond the grid."""
        if self.width == 1:
            return values[:, :, None]
        padding = (0, 0), (self.lead, -(self.lead + self.length) % self.width)
        return np.pad(values, padding, constant_values=outside).reshape(len(values), -1, self.width)

    def unfold(self, folded: Array) -> Array:
        """The inverse of `fold`."""
        return folded.reshape(len(folded), -1)[:, self.lead : self.lead + self.length]

    def spread(self, by_cycle: Array) -> Array:
        """Values (stations, cycles) at each of their steps."""
        return by_cycle.take(self.cycle, axis=1) if self.width > 1 else by_cycle

    def any(self, flags: Array) -> Bools:
        """Whether each cycle has a flagged step."""
        return np.asarray(self.fold(flags, False).any(axis=2) if self.width > 1 else flags.astype(bool))

    def sums(self, counts: Floats) -> Floats:
        """What was counted in each cycle; NaN if nothing was."""
        if self.width == 1:
            return counts.copy()
        folded = self.fold(counts, np.nan)
        return np.where(np.isnan(folded).all(axis=2), np.nan, np.nansum(folded, axis=2))


def run_lengths(member: Array, ender: Array) -> Array:
    """How many `member` cells lie between the `ender` cells before and after each cell, along axis 1."""
    return _in_blocks(_run_lengths, member, ender)


def carried_forward(values: Array, known: Array, otherwise: Any) -> Array:
    """The latest `known` value up to each cell, along axis 1; `otherwise` before the first."""
    return _in_blocks(partial(_carried_forward, otherwise=otherwise), values, known)


def _in_blocks(function: Callable[[Array, Array], Array], values: Array, flags: Array) -> Array:
    """A function of each row, on a few rows at a time so that its intermediate arrays stay in the cache."""
    size = max(_CELLS_A_BLOCK // max(math.prod(values.shape[1:]), 1), 1)
    flags, firsts = np.broadcast_to(flags, values.shape), range(0, max(len(values), 1), size)
    return np.concatenate([function(values[at : at + size], flags[at : at + size]) for at in firsts])


def _run_lengths(member: Array, ender: Array) -> Array:
    count = member.cumsum(axis=1, dtype=np.int32)
    before = np.maximum.accumulate(count * ender, axis=1)
    after = np.minimum.accumulate(np.where(ender, count, count[:, -1:])[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(after - before)


def _carried_forward(values: Array, known: Array, otherwise: Any) -> Array:
    places = np.arange(1, values.size + 1).reshape(values.shape) * known
    latest = np.maximum.accumulate(places, axis=1, out=places)
    return np.append(np.array(otherwise, np.result_type(values, otherwise)), values).take(latest)
