"""The correlation between stations of the errors of their counterfactuals."""

import numpy as np

from ridership.fit.scores import ANOMALY
from ridership.models.structural.counterfactual import LEAST_WINDOWS
from ridership.models.synthetic_control.window import LEAST_COUNTED
from ridership.runtime.arrays import Array, Floats
from ridership.runtime.statistics import robust_scale

_LEAST_FLANK = 4  # Steps on either side of a window, so that one stray count does not set its reference.


class ErrorCorrelation:
    """The correlation between stations of the error of an effect, estimated from placebo windows.

    Each placebo compares a window of the deseasonalised series with the times on either side. Weather or
    a quiet week moves many stations at once, so their errors do not average out.

    Args:
        adjusted: Trend plus residual at ordinary times, else NaN; shape (stations, times).
    """

    def __init__(self, adjusted: Array) -> None:
        seen = ~np.isnan(adjusted)
        self._sums = np.pad(np.where(seen, adjusted, 0).cumsum(axis=1, dtype=np.float64), ((0, 0), (1, 0)))
        self._sizes = np.pad(seen.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))
        self._placebos: dict[int, tuple[Array, Array]] = {}

    def total_sd(self, stations: Array, sds: Floats, length: float) -> float:
        """The standard deviation of a sum over some stations, for an event that lasts `length` steps."""
        independent = float(np.linalg.norm(sds))
        if len(stations) < 2 or independent == 0:
            return independent
        placebos, known = self._of_length(length)
        weights = np.bincount(stations, sds, len(placebos)).astype(np.float32)
        usable = weights @ known >= LEAST_COUNTED * sds.sum()
        diagonal = float((weights**2 @ placebos**2) @ usable)
        if usable.sum() < LEAST_WINDOWS or diagonal == 0:  # Assume the worst: all stations err together.
            return float(sds.sum())
        inflation = np.sqrt(float((weights @ placebos) ** 2 @ usable) / diagonal)
        return float(np.clip(independent * inflation, independent, sds.sum()))

    def _of_length(self, length: float) -> tuple[Array, Array]:
        """Standardised placebo effects (stations, windows), with 0 for those unknown, and which are known.

        The windows' length is the nearest power of two that fits.
        """
        times = self._sums.shape[1] - 1
        width = int(2 ** round(np.log2(max(min(length, times / 12), 1))))
        if width not in self._placebos:
            flank = max(width, _LEAST_FLANK)
            starts = range(flank, times - width - flank + 1, max(width // 2, 1))
            sides = self._mean(starts, -flank, flank) + self._mean(starts, width, flank)
            effects = self._mean(starts, 0, width) - sides / 2
            sd = robust_scale(effects, axis=1, about_zero=True)[:, None]
            # An unlisted closure must not set the correlation.
            scores = np.clip(effects / np.maximum(sd, 1e-6), -ANOMALY, ANOMALY).astype(np.float32)
            self._placebos[width] = np.nan_to_num(scores), ~np.isnan(scores)
        return self._placebos[width]

    def _mean(self, starts: range, lag: int, width: int) -> Array:
        first, stop = (
            slice(edge, edge + len(starts) * starts.step, starts.step)
            for edge in (starts.start + lag, starts.start + lag + width)
        )
        sums, sizes = (running[:, stop] - running[:, first] for running in (self._sums, self._sizes))
        return np.asarray(sums / np.where(sizes > 0, sizes, np.nan), dtype=np.float32)
