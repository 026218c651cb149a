"""The points, sorted and standardised, and the positions where a segment may start and stop."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.statistics import median

# The floor of the noise's scale, in standard units. It keeps logarithms and weights finite on exact data.
LEAST_SCALE = 1e-6
# The quantile of absolute deviations that makes a standard unit: about one standard deviation if normal.
_SCALE_QUANTILE = 0.7
# A predictor is collinear if earlier ones leave under this share of its norm; a convention.
_COLLINEAR = 1e-6
# With this share of its values tied, a predictor's MCD spread is zero, since the MCD keeps half the points.
_MOST_TIED = 0.5
# Evenly spaced candidates for a knot, besides the observed x, so that wide gaps are covered; a rule of thumb.
_KNOT_GRID = 500


@dataclass(frozen=True, eq=False)
class SortedSample:
    """Points sorted by their first predictor. A segment is a run `start:stop` of them.

    The `edges` of a segmentation are 0, the start of each later segment, and the number of points.

    Attributes:
        rows: Shape (points, predictors + 2): a constant, the predictors, then the response. A whole row may
            be divided by the size of its noise.
        x: The first predictor, shape (points,).
        min_size: The fewest points in a segment.
    """

    rows: Floats
    x: Floats
    min_size: int

    def __len__(self) -> int:
        return len(self.x)

    @property
    def n_coefficients(self) -> int:
        """How many coefficients one line has."""
        return int(self.rows.shape[1]) - 1

    @cached_property
    def allowed(self) -> Bools:
        """Whether each position from 0 to n may be an edge: none between tied values of x."""
        return np.concatenate([[True], self.x[1:] > self.x[:-1], [True]])

    @cached_property
    def earliest_stop(self) -> Ints:
        """For each start from 0 to n, the first stop with enough points and two values of x, or n + 1."""
        n = len(self)
        second_value = np.append(np.searchsorted(self.x, self.x, side="right"), n)
        wanted = np.maximum(np.arange(n + 1) + self.min_size, second_value + 1)
        stops = np.append(np.flatnonzero(self.allowed), n + 1)
        return np.asarray(stops[np.searchsorted(stops, np.minimum(wanted, n + 1))])

    @cached_property
    def knot_places(self) -> tuple[Floats, Ints]:
        """The values of x at which joined lines may bend, and the first point from each."""
        places = np.union1d(self.x, np.linspace(self.x[0], self.x[-1], _KNOT_GRID))
        return places, self.x.searchsorted(places)

    def tightest_edges(self, most: int) -> Ints:
        """The edges of as many shortest segments as fit, up to `most`. The last takes what is left."""
        edges = [0]
        while len(edges) <= most and self.earliest_stop[edges[-1]] <= len(self):
            edges.append(int(self.earliest_stop[edges[-1]]))
        return np.array([*edges[: max(len(edges) - 1, 1)], len(self)])

    def cuts_between(self, start: int, stop: int) -> Ints:
        """The positions that split `start:stop` into two valid segments."""
        inside = slice(start, stop)
        cuts = start + np.flatnonzero(self.allowed[inside] & (self.earliest_stop[inside] <= stop))
        return np.asarray(cuts[cuts >= self.earliest_stop[start]])

    def whitened(self, spread: Floats) -> "SortedSample":
        """The sample with each row divided by the relative size of its noise."""
        return SortedSample(self.rows / spread[:, None], self.x, self.min_size)


def segment_labels(edges: Ints) -> Ints:
    """The segment of each point."""
    return np.repeat(np.arange(len(edges) - 1), np.diff(edges))


def canonical_order(table: Floats) -> Ints:
    """An order of the rows by their first column that does not depend on the order they came in.

    Ties are shuffled by a fixed rule: sorted by the response, they would pass for autocorrelation.
    """
    order = np.lexsort(table.T[::-1])
    if np.diff(table[order, 0]).all():
        return order
    return order[np.lexsort((np.random.default_rng(0).random(len(order)), table[order, 0]))]


def centre_and_unit(table: Floats) -> tuple[Floats, Floats]:
    """The median of each column, and a robust unit of its variation; infinite if it is constant."""
    centre = np.array([median(column) for column in table.T])
    distances = np.sort(np.abs(table - centre), axis=0)
    typical, largest = distances[int(_SCALE_QUANTILE * (len(table) - 1))], distances[-1]
    rounding = 1e-13 * np.abs(centre)
    return centre, np.where(typical > rounding, typical, np.where(largest > rounding, largest, np.inf))


def independent_columns(predictors: Floats) -> Bools:
    """Which columns are neither constant nor a combination of earlier ones."""
    kept = np.zeros(predictors.shape[1], dtype=bool)
    basis = np.full((len(predictors), 1), len(predictors) ** -0.5)
    for j, column in enumerate(predictors.T):
        rest = column - basis @ (basis.T @ column)
        if (size := np.linalg.norm(rest)) > _COLLINEAR * np.linalg.norm(column):
            kept[j], basis = True, np.column_stack([basis, rest / size])
    return kept


def high_leverage(predictors: Floats, share: float, seed: int) -> Bools:
    """The `share` of points farthest from the minimum covariance determinant (MCD) centre of the predictors.

    Later predictors that mostly take one value, such as dummies, have no MCD spread and are left out.
    """
    trimmed = np.zeros(len(predictors), dtype=bool)
    if count := int(np.ceil(share * len(predictors) - 1e-9)):
        varied = (predictors == np.median(predictors, axis=0)).mean(axis=0) < _MOST_TIED
        columns = predictors[:, varied]
        distances = _mcd_distances(columns, seed) if varied[0] else np.abs(predictors[:, 0])
        # Rounding keeps the choice between equally distant points from depending on their units.
        trimmed[np.argsort(distances.round(8), kind="stable")[-count:]] = True
    return trimmed


def _mcd_distances(columns: Floats, seed: int) -> Floats:
    # These take a second to load, and only trimming needs them.
    from scipy.spatial.distance import cdist
    from sklearn.covariance import MinCovDet

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About singular subsets, which its search passes over.
        mcd = MinCovDet(random_state=seed).fit(columns)
    return np.asarray(cdist(columns, mcd.location_[None], "mahalanobis", VI=mcd.get_precision())[:, 0])
