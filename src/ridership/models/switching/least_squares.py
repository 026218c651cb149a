"""Recursive weighted least squares.

Square-root-free Givens rotations (Gentleman's method) give the fit of every prefix of a run in one pass,
without the cancellation that running sums of squares suffer on long or badly scaled series.
"""

import numpy as np

from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.compiled import kernel

# A ridge penalty at rounding level, in standard units. It sets an unidentified coefficient to zero.
_RIDGE = 1e-13

# The columns of `sweep`'s trace.
RSS, WEIGHT, MEAN_X, SPREAD_X, MEAN_Y, SLOPE = range(6)


@kernel()
def sweep(rows: Floats, weights: Floats, start: int, stop: int, trace: Floats) -> Floats:
    """Fit the points between the edges `start` and `stop`, from `start` onwards in either direction.

    Args:
        rows: The regressors then the response, shape (points, q + 1).
        weights: Shape (points,).
        start: The edge to begin at.
        stop: The edge to end at.
        trace: Shape (points + 1, 1) or (points + 1, 6). Row j receives the fit between `start` and edge j:
            its `RSS` and, with six columns, the rest of the simple regression on the second regressor.

    Returns:
        The triangular factor, shape (q, q + 1), with its pivots on the diagonal.
    """
    q = rows.shape[1] - 1
    factor, row = np.empty((q, q + 1)), np.empty(q + 1)
    for a in range(q):
        for b in range(q + 1):
            factor[a, b] = _RIDGE if a == b else 0.0
    if q == 2:
        _sweep_line(rows, weights, start, stop, trace, factor)
        return factor
    step = 1 if stop > start else -1
    rss = 0.0
    for edge in range(start + step, stop + step, step):
        i = edge - 1 if step == 1 else edge
        weight = weights[i]
        for b in range(q + 1):
            row[b] = rows[i, b]
        for a in range(q):
            value, pivot = row[a], factor[a, a]
            if value == 0.0:  # As hinges are before their knots.
                continue
            factor[a, a] = pivot + weight * value * value
            weight /= factor[a, a]
            for b in range(a + 1, q + 1):
                row[b] -= value * factor[a, b]
                factor[a, b] += weight * value * row[b]
            weight *= pivot
        rss += weight * row[q] * row[q]
        trace[edge, RSS] = rss
        if trace.shape[1] > 1:
            trace[edge, WEIGHT], trace[edge, SPREAD_X] = factor[0, 0], factor[1, 1]
            trace[edge, MEAN_X], trace[edge, MEAN_Y] = factor[0, 1], factor[0, q]
            trace[edge, SLOPE] = factor[1, q]
    return factor


@kernel()
def _sweep_line(rows: Floats, weights: Floats, start: int, stop: int, trace: Floats, factor: Floats) -> None:
    """`sweep` for two regressors, the usual case. Unrolled, its factor stays in registers."""
    total = spread = _RIDGE
    mean_x = mean_y = slope = rss = 0.0
    step = 1 if stop > start else -1
    for edge in range(start + step, stop + step, step):
        i = edge - 1 if step == 1 else edge
        weight, one = weights[i], rows[i, 0]
        x, y = rows[i, 1] - one * mean_x, rows[i, 2] - one * mean_y
        pivot, total = total, total + weight * one * one
        weight /= total
        mean_x += weight * one * x
        mean_y += weight * one * y
        weight *= pivot
        pivot, spread = spread, spread + weight * x * x
        weight /= spread
        y -= x * slope
        slope += weight * x * y
        rss += weight * pivot * y * y
        trace[edge, RSS] = rss
        if trace.shape[1] > 1:
            trace[edge, WEIGHT], trace[edge, SPREAD_X] = total, spread
            trace[edge, MEAN_X], trace[edge, MEAN_Y], trace[edge, SLOPE] = mean_x, mean_y, slope
    factor[0, 0], factor[0, 1], factor[0, 2] = total, mean_x, mean_y
    factor[1, 1], factor[1, 2] = spread, slope


@kernel()
def fit_lines(rows: Floats, weights: Floats, edges: Ints) -> tuple[Floats, Floats]:
    """The line of each segment, shape (segments, q), and the residual of each point."""
    q = rows.shape[1] - 1
    lines, residuals = np.empty((len(edges) - 1, q)), np.empty(len(rows))
    trace = np.empty((len(rows) + 1, 1))
    for k in range(len(edges) - 1):
        factor = sweep(rows, weights, edges[k], edges[k + 1], trace)
        for a in range(q - 1, -1, -1):
            lines[k, a] = factor[a, q]
            for b in range(a + 1, q):
                lines[k, a] -= factor[a, b] * lines[k, b]
        for i in range(edges[k], edges[k + 1]):
            residuals[i] = rows[i, q]
            for a in range(q):
                residuals[i] -= rows[i, a] * lines[k, a]
    return lines, residuals


def fit_line(rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """One line through all the rows, and its residuals."""
    lines, residuals = fit_lines(rows, weights, np.array([0, len(rows)]))
    return lines[0], residuals
