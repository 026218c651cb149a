"""Choosing the number of segments: the paper's indices, and a BIC that allows for autocorrelated noise."""

import math
from dataclasses import dataclass

import numpy as np

from ridership.models.switching.least_squares import fit_line
from ridership.models.switching.sample import LEAST_SCALE
from ridership.models.switching.screening import OutlierScreen
from ridership.models.switching.settings import SwitchingSettings
from ridership.runtime.arrays import Array, Bools, Floats

# The penalty of a switch, in units of ln n. Set by simulation to find none in over 90% of series without one.
_SWITCH_PENALTY = 3.6
# The cap on the AR(1) coefficient, which keeps the variance inflation (1 + rho) / (1 - rho) under 100.
_MOST_AUTOCORRELATION = 0.98
# A shorter series is penalised as if it had this many points, since its autocorrelation is hard to measure.
_LEAST_PENALISED_POINTS = 80
# The long-memory term needs a series this many times its length; a rule of thumb.
_LEAST_MEMORIES = 10
# The floor of the share of degrees of freedom left by earlier fits, so that they at most double the penalty.
_LEAST_FREE_SHARE = 0.5
# The sum of AR(2) coefficients above which noise wanders; under it, AR(1) allows for enough.
_NEAR_UNIT_ROOT = 0.9
# Points below which AR(2) would fit chance; ten for each coefficient.
_LEAST_SMOOTH_POINTS = 20


@dataclass(frozen=True)
class SegmentationScore:
    """The fit of one number of segments, over the points that are not screened out, in standard units.

    Attributes:
        parameters: How many coefficients and switch points it has.
        rss: The sum of squared residuals.
        absolute: The sum of absolute residuals.
        autocorrelation: Between successive residuals.
        smooth: Whether the residuals curve, so that AR(2) noise fits them better.
        criterion: The BIC of that noise, with a higher penalty for each switch; lower is better.
        naive: The same for independent noise, which chooses about as many segments or more.
    """

    parameters: int
    rss: float
    absolute: float
    autocorrelation: float
    smooth: bool
    criterion: float
    naive: float


def score(
    residuals: Floats, screened: OutlierScreen, segments: int, q: int, settings: SwitchingSettings
) -> SegmentationScore:
    """Score the `residuals` of lines of q coefficients; each was divided by its point's spread."""
    kept = screened.weights > 0
    second_order = np.inf if settings.long_memory else _smooth_variance(residuals, screened.spread, kept)
    residuals, spread = residuals[kept], screened.spread[kept]
    n = len(residuals)
    parameters = _parameters(segments, q, settings)
    squares = float(residuals @ residuals)
    lagged = float(residuals[1:] @ residuals[:-1])
    ends = float(residuals[0] ** 2 + residuals[-1] ** 2)
    floor = n * LEAST_SCALE**2
    # Correct the downward bias of residual autocorrelation, which grows with the parameters fitted.
    rho = lagged / (squares - ends / 2 + floor)
    rho = min(max(rho + (parameters + 1) * (1 + rho) * max(rho, 0) / n, 0.0), _MOST_AUTOCORRELATION)
    innovations = squares - 2 * rho * lagged + rho**2 * (squares - ends)
    if settings.long_memory and n >= _LEAST_MEMORIES * settings.long_memory:
        innovations -= _long_memory_gain(residuals, rho, settings.long_memory)
    second_order *= n ** (1 + 1 / n)  # As a sum of squares, with BIC's penalty for the second coefficient.
    unscaled = residuals * spread
    return SegmentationScore(
        parameters,
        float(unscaled @ unscaled),
        float(np.abs(unscaled).sum()),
        rho,
        bool(second_order < innovations),
        criterion(min(innovations, second_order), n, segments, q, settings),
        criterion(squares, n, segments, q, settings),
    )


def criterion(squares: float, n: int, segments: int, q: int, settings: SwitchingSettings) -> float:
    """The BIC of a sum of n independent squares, with a higher penalty for each switch."""
    parameters = _parameters(segments, q, settings)
    penalty = (
        (parameters - q + (segments - 1) * (_SWITCH_PENALTY - 3))
        * math.log(max(n, _LEAST_PENALISED_POINTS))
        / max(1 - settings.prefitted_parameters / n, _LEAST_FREE_SHARE)
    )
    # The small-sample term keeps a few points from being fitted exactly.
    correction = 2 * parameters * (parameters + 1) / max(n - parameters - 1, 1e-3)
    return n * math.log(max(squares / n, LEAST_SCALE**2)) + penalty + correction


def _parameters(segments: int, q: int, settings: SwitchingSettings) -> int:
    return q + (2 if settings.continuous else q + 1) * (segments - 1)


def _smooth_variance(residuals: Floats, spread: Floats, kept: Bools) -> float:
    """The innovation variance of AR(2) noise that wanders and keeps its direction; infinite for other noise.

    Lines leave such residuals on a smooth curve, and AR(1) would reward every further cut of it.
    """
    firsts = (kept[2:] & kept[1:-1] & kept[:-2]).nonzero()[0][:, None]
    if len(firsts) < _LEAST_SMOOTH_POINTS:
        return np.inf
    lags = (residuals * spread)[firsts + np.arange(3)] / spread[firsts + 2]
    (second, first), innovations = fit_line(lags, np.ones(len(lags)))
    return float(np.mean(innovations**2)) if second < 0 and first + second > _NEAR_UNIT_ROOT else np.inf


def _long_memory_gain(residuals: Floats, rho: float, long_memory: int) -> float:
    """The sum of squares that the mean of the last `long_memory` residuals explains beyond AR(1)."""
    sums = np.cumsum(residuals)
    sums[long_memory:] -= sums[:-long_memory].copy()
    previous, innovations = residuals[:-1], residuals[1:] - rho * residuals[:-1]
    means = sums[:-1] / np.minimum(np.arange(1, len(residuals)), long_memory)
    means -= previous * (means @ previous) / (previous @ previous + LEAST_SCALE**2)
    return max(float(means @ innovations), 0.0) ** 2 / float(means @ means + LEAST_SCALE**2)


def selection_table(scores: list[SegmentationScore], n: int, unit: float, chosen: int) -> dict[str, Array]:
    """The columns of the selection table, in the units of the response. Row c - 1 is for c segments."""
    segments = np.arange(1, len(scores) + 1)
    rss = np.array([score.rss for score in scores]) * unit**2
    mean_size = np.maximum([score.absolute / n for score in scores], LEAST_SCALE) * unit
    columns: dict[str, Array] = {"segments": segments}
    for name, values in {
        "rss": rss,
        "mse": rss / np.maximum([n - score.parameters for score in scores], 1),
        "minus_2_log_likelihood": 2 * n * (np.log(2 * mean_size) + 1),
    }.items():
        columns |= {name: values, f"{name}_change": np.append(np.nan, -np.diff(values))}
    return columns | {
        "generalised_bic": n * np.log(mean_size) + (segments - 1) * n ** (5 / 8),
        "autocorrelation": np.array([score.autocorrelation for score in scores]),
        "criterion": np.array([score.criterion for score in scores]) + 2 * n * np.log(unit),
        "chosen": segments == chosen,
    }
