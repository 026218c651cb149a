"""A fixed cycle in evenly spaced data, which would otherwise pass for noise and hide the switches."""

import numpy as np
import pandas as pd

from ridership.runtime.arrays import Floats

# Cycles that the sample must hold. With fewer, a season cannot be told from a few switches.
_LEAST_CYCLES = 5
# The shortest period, in points. Differences of white noise alternate, which looks like a period of 2.
_SHORTEST_PERIOD = 3
# The autocorrelation of differences at the period, in standard errors; chance seldom gives it at any lag.
_CLEAR_PEAK = 4.0
# The share of the differences' variance that the cycle must explain, adjusted for its parameters.
_LEAST_EXPLAINED = 0.2
# The share of differences clipped in each tail, since a switch or an outlier makes huge ones.
_CLIPPED = 0.02


def seasonal_component(x: Floats, y: Floats) -> Floats:
    """The cycle in y, with mean zero; zeros if none is clear, or if the sorted x is not evenly spaced.

    It is measured on first differences, which trends and switches hardly affect.
    """
    n, gaps = len(y), np.diff(x)
    # Months differ in length by a tenth.
    if n < _LEAST_CYCLES * (_SHORTEST_PERIOD + 1) or np.ptp(gaps) > 0.15 * gaps.mean():
        return np.zeros(n)
    steps = np.diff(y)
    clipped = np.clip(steps, *np.quantile(steps, [_CLIPPED, 1 - _CLIPPED]))
    clipped -= clipped.mean()
    covariance = np.fft.irfft(np.abs(np.fft.rfft(clipped, 2 * n)) ** 2)[: n // _LEAST_CYCLES + 1]
    peaks = covariance - np.minimum.accumulate(covariance).clip(0)
    period = _SHORTEST_PERIOD + int(peaks[_SHORTEST_PERIOD:].argmax())
    if peaks[period] <= _CLEAR_PEAK * covariance[0] / np.sqrt(n):
        return np.zeros(n)
    phase = np.arange(n) % period
    by_phase = pd.Series(clipped).groupby(phase[1:])
    if by_phase.var().mean() > (1 - _LEAST_EXPLAINED) * clipped.var():
        return np.zeros(n)
    typical = by_phase.mean().to_numpy()
    cycle = np.cumsum(typical - typical.mean())
    return np.asarray((cycle - cycle.mean())[phase])
