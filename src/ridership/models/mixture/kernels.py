"""The compiled E-step of one cluster, a station at a time, so that no (I,T,S) array is built.

Times are unsigned, so that Numba does not check them for negative indices and the loops vectorise.
"""

import numpy as np

from ridership.models.mixture.fast_math import exp_of_negative, log_of_positive
from ridership.runtime.arrays import Array, Bools, Floats, Ints
from ridership.runtime.compiled import VECTORISE, kernel


@kernel(fastmath=VECTORISE, forceinline=True)
def _residuals(
    y: Floats,
    cell: Floats,
    station: Floats,
    coef: Floats,
    time_effect: Floats,
    first: int,
    stop: int,
    out: Floats,
) -> None:
    """One station's `y` (D,T) less one segment's mean, whose time part is `time_effect` (D,T)."""
    n_station = len(station)
    for d in range(len(y)):
        level = coef[0, d]
        for p in range(n_station):
            level += station[p] * coef[1 + p, d]
        for t in range(first, stop):
            out[d, t] = y[d, t] - level - time_effect[d, t]
        for r in range(len(cell)):
            effect = coef[1 + n_station + r, d]
            for t in range(first, stop):
                out[d, t] -= effect * cell[r, t]


@kernel(fastmath=VECTORISE, forceinline=True)
def _distances(residual: Floats, whitener: Floats, first: int, stop: int, white: Floats, out: Floats) -> None:
    """Squared Mahalanobis length of `residual` (D,T), by a lower triangular `whitener` (D,D)."""
    scale = whitener[0, 0] ** 2
    for t in range(first, stop):
        out[t] = scale * residual[0, t] * residual[0, t]
    for d in range(1, len(residual)):
        scale = whitener[d, d]
        for t in range(first, stop):
            white[t] = scale * residual[d, t]
        for e in range(d):
            scale = whitener[d, e]
            if scale != 0:
                for t in range(first, stop):
                    white[t] += scale * residual[e, t]
        for t in range(first, stop):
            out[t] += white[t] * white[t]


@kernel(fastmath=VECTORISE, forceinline=True)
def _posterior(
    distance: Floats,
    log_prior: Floats,
    window: Array,
    seen: Bools,
    dof: float,
    dimensions: int,
    hard: bool,
    odds: Floats,
    top: Floats,
    norm: Floats,
) -> float:
    """One station's log-likelihood. The posterior of segment s is left as `odds[s] * norm`, zero at gaps."""
    power, spread = (dof + dimensions) / 2, 1 / dof
    for s in range(len(odds)):
        if spread > 0:
            for t in range(window[s, 0], window[s, 1]):
                odds[s, t] = log_prior[s, t] - power * log_of_positive(1 + distance[s, t] * spread)
        else:
            for t in range(window[s, 0], window[s, 1]):
                odds[s, t] = log_prior[s, t] - 0.5 * distance[s, t]
    total, first = 0.0, np.uint64(0)
    while first < len(seen):  # Over the runs of times with the same active segments.
        stop, active, last = np.uint64(len(seen)), 0, 0
        for s in range(len(odds)):
            if first < window[s, 0]:
                stop = min(stop, window[s, 0])
            elif first < window[s, 1]:
                stop, active, last = min(stop, window[s, 1]), active + 1, s
        if active == 1:
            for t in range(first, stop):
                norm[t] = seen[t]
                total += norm[t] * odds[last, t]
                odds[last, t] = 1.0
        else:
            total += _normalise(window, seen, hard, first, stop, odds, top, norm)
        first = stop
    return total


@kernel(fastmath=VECTORISE, forceinline=True)
def _normalise(
    window: Array,
    seen: Bools,
    hard: bool,
    first: np.uint64,
    stop: np.uint64,
    odds: Floats,
    top: Floats,
    norm: Floats,
) -> float:
    """Turn log `odds` into odds over a run of times that several segments share, and sum the log totals."""
    for t in range(first, stop):
        top[t], norm[t] = -np.inf, 0.0
    for s in range(len(odds)):
        for t in range(first, stop if window[s, 0] <= first < window[s, 1] else first):
            top[t] = max(top[t], odds[s, t]) + norm[t]  # Adding zero avoids a masked store, slow on AMD.
    for s in range(len(odds)):
        end = stop if window[s, 0] <= first < window[s, 1] else first
        if hard:
            for t in range(first, end):
                odds[s, t] = 1.0 if odds[s, t] == top[t] and norm[t] == 0 else 0.0
                norm[t] += odds[s, t]
        else:
            for t in range(first, end):
                odds[s, t] = exp_of_negative(odds[s, t] - top[t])
                norm[t] += odds[s, t]
    total = 0.0
    for t in range(first, stop):
        counted = np.float64(seen[t])
        total += counted * (top[t] + log_of_positive(norm[t]))
        norm[t] = counted / norm[t]
    return total


@kernel(fastmath=VECTORISE, forceinline=True)
def _add_products(
    values: Floats,
    n_cell: int,
    weight: Floats,
    station: Floats,
    first: int,
    stop: int,
    cross: bool,
    margins: Floats,
    products: Floats,
) -> None:
    """Add one station's weighted sums over a run of times.

    `values` (1+R+D,T) holds ones, cell covariates and targets. The sums are of those rows with the `station`
    covariates put after the ones: by time in `margins`, and as cross-products in `products` (lower half).
    Products of two different targets are skipped unless `cross`.
    """
    n_station = len(station)
    total = 0.0
    for t in range(first, stop):
        margins[0, t] += weight[t]
        total += weight[t]
    products[0, 0] += total
    for p in range(n_station):
        attribute = station[p]
        for t in range(first, stop):
            margins[1 + p, t] += attribute * weight[t]
        products[1 + p, 0] += attribute * total
        for q in range(p + 1):
            products[1 + p, 1 + q] += attribute * station[q] * total
    for j in range(1, len(values)):
        row, total, square = n_station + j, 0.0, 0.0
        for t in range(first, stop):
            weighted = weight[t] * values[j, t]
            margins[row, t] += weighted
            total += weighted
            square += weighted * values[j, t]
        products[row, 0] += total
        products[row, row] += square
        for p in range(n_station):
            products[row, 1 + p] += station[p] * total
        for other in range(1, j if cross else min(j, 1 + n_cell)):
            total = 0.0
            for t in range(first, stop):
                total += weight[t] * values[j, t] * values[other, t]
            products[row, n_station + other] += total


@kernel(fastmath=VECTORISE)
def visit_stations(
    data: tuple[Floats, Bools, Floats, Floats],
    cluster: tuple[Floats, Floats, Floats, Floats, Array],
    rows: Ints,
    membership: Floats,
    dof: float,
    hard: bool,
    raw: bool,
    cross: bool,
    edges: Array,
    scratch: tuple[Floats, Floats, Floats, Floats],
    sums: tuple[Floats, Floats, Floats],
    scores: Floats,
) -> None:
    """Write the log-likelihood of each of `rows` in one cluster, and add its statistics to `sums`.

    A station with no `membership` is only scored. Targets are residuals, or the observations if `raw`.
    Products are kept apart for each block of time between `edges`. See `expectation` for the tuples.
    """
    y, seen, station, cell = data
    coef, time_effect, whitener, log_prior, window = cluster
    values, distance, odds, lines = scratch
    counts, margins, products = sums
    top, norm, weight = lines[0], lines[1], lines[2]
    dimensions, n_cell = y.shape[1], cell.shape[1]
    for n in range(len(rows)):
        i = rows[n]
        for s in range(len(window)):
            first, stop, residual = window[s, 0], window[s, 1], values[s, 1 + n_cell :]
            _residuals(y[i], cell[i], station[i], coef[s], time_effect[s], first, stop, residual)
            _distances(residual, whitener[s], first, stop, weight, distance[s])
        scores[n] = _posterior(distance, log_prior, window, seen[i], dof, dimensions, hard, odds, top, norm)
        share = membership[n]
        for s in range(len(window) if share > 0 else 0):
            first, stop = window[s, 0], window[s, 1]
            for t in range(first, stop):
                weight[t] = share * odds[s, t] * norm[t]
                counts[s, t] += weight[t]
            if dof < np.inf:
                for t in range(first, stop):
                    weight[t] *= (dof + dimensions) / (dof + distance[s, t])
            for j in range(n_cell + dimensions if raw else n_cell):
                source = cell[i, j] if j < n_cell else y[i, j - n_cell]
                for t in range(first, stop):
                    values[s, 1 + j, t] = source[t]
            for b in range(len(edges) - 1):
                start, end = max(first, edges[b]), min(stop, edges[b + 1])
                if start < end:
                    _add_products(
                        values[s], n_cell, weight, station[i], start, end, cross, margins[s], products[s, b]
                    )


@kernel(fastmath=VECTORISE)
def add_time_moments(
    margins: Floats, edges: Array, starts: Array, columns: Array, values: Floats, n_local: int, out: Floats
) -> None:
    """Add the products that involve time covariates to the lower triangles of `out` (N,blocks,L+D,L+D).

    `margins` (N,n_local+D,T) are weighted sums over stations. The covariates come as compressed sparse rows,
    since dummies and splines are mostly zero.
    """
    n_time = out.shape[2] - margins.shape[1]
    for n in range(len(margins)):
        for b in range(len(edges) - 1):
            for t in range(edges[b], edges[b + 1]):
                if margins[n, 0, t] == 0:
                    continue
                for a in range(starts[t], starts[t + 1]):
                    row, value = columns[a], values[a]
                    for j in range(n_local):
                        out[n, b, row, j] += value * margins[n, j, t]
                    for j in range(n_local, margins.shape[1]):
                        out[n, b, n_time + j, row] += value * margins[n, j, t]
                    value *= margins[n, 0, t]
                    for other in range(starts[t], a + np.uint64(1)):
                        out[n, b, row, columns[other]] += value * values[other]
