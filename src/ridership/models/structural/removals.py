"""Several counterfactuals of one series, laid end to end so that one pass serves them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ridership.runtime.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Removals:
    """Sets of terms, each taken out at its own times, whose riders are summed over runs of those times.

    Attributes:
        terms: Those of each removal.
        rows: The times of each in turn, rising within one; shape (n,).
        runs: The bounds among `rows` of the runs, none empty, from 0 to n.
        bounds: Those of the removals, each of which is some whole runs.
    """

    terms: tuple[tuple[int, ...], ...]
    rows: Ints
    runs: Ints
    bounds: Ints

    @classmethod
    def one(cls, terms: Sequence[int], rows: Ints, firsts: Sequence[int] | Ints = (0,)) -> "Removals":
        """A single removal, whose runs start at these places among its rows."""
        return cls((tuple(terms),), rows, np.append(firsts, len(rows)), np.array([0, len(rows)]))

    def removed(self, n_terms: int) -> Bools:
        """Whether each of so many terms is taken out at each row, shape (n, terms)."""
        chosen = np.zeros((len(self.terms), n_terms), dtype=bool)
        for own, terms in zip(chosen, self.terms, strict=True):
            for term in terms:
                own[term] = True
        return chosen.repeat(np.diff(self.bounds), axis=0)

    def totals(self, values: Floats) -> Floats:
        """The sum over each removal of a value for each run."""
        return np.add.reduceat(values, self.runs.searchsorted(self.bounds[:-1]))
