"""How many segments: the paper's indices, and a criterion that allows for autocorrelated noise."""

from dataclasses import dataclass

import numpy as np

from ridership.models.switching.sample import LEAST_SCALE
from ridership.models.switching.settings import SwitchingSettings
from ridership.runtime.arrays import Array, Floats

# The price of a switch, in units of ln n. Set by simulation to find none in over 90% of series without one.
_PRICE = 3.6
_MOST_AUTOCORRELATION = 0.98


@dataclass(frozen=True)
class SegmentationScore:
    """The fit of one number of segments, over the points that are not screened out, in standard units.

    Attributes:
        parameters: How many coefficients and switch points it has.
        rss: The sum of squared residuals.
        absolute: The sum of absolute residuals.
        autocorrelation: Between successive residuals.
        criterion: The BIC of AR(1) noise, with a higher price a switch; lower is better.
        naive: The same for independent noise, which chooses about as many segments or more.
    """

    parameters: int
    rss: float
    absolute: float
    autocorrelation: float
    criterion: float
    naive: float


def score(
    residuals: Floats, spread: Floats, segments: int, q: int, settings: SwitchingSettings
) -> SegmentationScore:
    """Score the `residuals` of lines of q coefficients; each was divided by its `spread`."""
    n = len(residuals)
    each = 2 if settings.continuous else q + 1
    parameters = q + each * (segments - 1)
    squares = float(residuals @ residuals)
    lagged = float(residuals[1:] @ residuals[:-1])
    ends = float(residuals[0] ** 2 + residuals[-1] ** 2)
    floor = n * LEAST_SCALE**2
    # Fitted lines soak up some of the autocorrelation, the more so the more parameters they have.
    rho = lagged / (squares - ends / 2 + floor)
    rho = float(np.clip(rho + (parameters + 1) * (1 + rho) * max(rho, 0) / n, 0, _MOST_AUTOCORRELATION))
    innovations = squares - 2 * rho * lagged + rho**2 * (squares - ends)
    if settings.long_memory and n >= 10 * settings.long_memory:
        innovations -= _wandering(residuals, rho, settings.long_memory)
    price = (
        (segments - 1)
        * (_PRICE + each - 3)
        * np.log(max(n, 80))
        / max(1 - settings.prefitted_parameters / n, 0.5)
    )

    def criterion(total: float) -> float:
        # The small-sample term keeps a few points from being fitted exactly.
        free = max(n - parameters - 1, 1e-3)
        return float(n * np.log(max(total, floor) / n) + price + 2 * parameters * (parameters + 1) / free)

    plain = residuals * spread
    return SegmentationScore(
        parameters,
        float(plain @ plain),
        float(np.abs(plain).sum()),
        rho,
        criterion(innovations),
        criterion(squares),
    )


def _wandering(residuals: Floats, rho: float, long_memory: int) -> float:
    """The sum of squares that the mean of the last `long_memory` residuals explains beyond AR(1)."""
    sums = np.cumsum(residuals)
    sums[long_memory:] -= sums[:-long_memory].copy()
    previous, innovations = residuals[:-1], residuals[1:] - rho * residuals[:-1]
    means = sums[:-1] / np.minimum(np.arange(1, len(residuals)), long_memory)
    means -= previous * (means @ previous) / (previous @ previous + LEAST_SCALE**2)
    return max(float(means @ innovations), 0.0) ** 2 / float(means @ means + LEAST_SCALE**2)


def indices(scores: list[SegmentationScore], n: int, unit: float, chosen: int) -> dict[str, Array]:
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
