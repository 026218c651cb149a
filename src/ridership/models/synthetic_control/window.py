"""The counterfactual of any station over one window of time."""

from dataclasses import dataclass

import numpy as np

from ridership.data.grid import YEAR_DAYS
from ridership.models.synthetic_control.donors import DonorPool
from ridership.models.synthetic_control.gap_process import GapForecast, GapProcess
from ridership.runtime.arrays import Bools, Floats, Ints

LEAST_BLOCKS = 8  # Weeks, or longer periods, before a window: fewer show nothing of the errors.
_HISTORY_DAYS, _HISTORY_BLOCKS = 1120, 60  # The longer of the two: three seasons, and enough past errors.
_TRAINING_DAYS, _TRAINING_BLOCKS = 364, 24  # The longer of the two. Older counts made the weights no better.
_AFTER_DAYS = 56  # Later counts say little more of the level in the window.
LEAST_COUNTED = 0.8  # Share of a window that must have counts, or its gaps weigh on the result.


@dataclass(frozen=True, eq=False)
class CountGrid:
    """Riders of N stations over T periods of a day or more.

    Attributes:
        riders: Shape (N, T), with NaN where a count is unknown or must not be used.
        slots: The kind of each period, as in `DonorPool`; shape (T,).
        step_days: The mean length of a period.
    """

    riders: Floats
    slots: Ints
    step_days: float

    @property
    def block(self) -> int:
        """The periods in a block, which is a week for daily counts."""
        return max(round(7 / self.step_days), 1)

    def periods(self, days: float, blocks: int = 0) -> int:
        """The periods in some days or in some blocks, whichever are more."""
        return max(round(days / self.step_days), blocks * self.block)


@dataclass(frozen=True, eq=False)
class Counterfactual:
    """One series over the periods of `Window.span`.

    Attributes:
        riders: As counted.
        synthetic: By the donors alone.
        expected: The same, corrected by the forecast of the gap in the window, and by its level beside it.
        gap: The forecast of the gap.
        sd: The standard deviation of the log of the expected total in the window.
        error: The log of the counted over the expected total there.
    """

    riders: Floats
    synthetic: Floats
    expected: Floats
    gap: GapForecast
    sd: float
    error: float

    @property
    def z(self) -> float:
        return self.error / self.sd


class Window:
    """The periods marked `during` (T,), with the counts before and after them.

    Attributes:
        span: The periods that are used. Other arrays over periods cover only these.
        blocks: The block of each period; none straddles an end of the window.
        donors: The `candidates` (N,) that have enough counts.
    """

    def __init__(self, counts: CountGrid, during: Bools, candidates: Bools, use_after: bool) -> None:
        first, last = np.flatnonzero(during)[[0, -1]].tolist()
        start = max(first - counts.periods(_HISTORY_DAYS, _HISTORY_BLOCKS), 0)
        self.span = slice(start, min(last + 1 + use_after * counts.periods(_AFTER_DAYS), len(during)))
        self.counts, self.during, riders = counts, during[self.span], counts.riders[:, self.span]
        since, length = np.arange(start, self.span.stop) - first, last + 1 - first
        inside = (since >= 0) & (since < length)
        codes = np.where(since < length, since // counts.block, length + (since - length) // counts.block)
        self.blocks = np.unique(codes, return_inverse=True)[1]
        self._usable = self.during | ~inside
        training = (since < 0) & (since >= -counts.periods(_TRAINING_DAYS, _TRAINING_BLOCKS))
        self.donors = candidates.copy()
        for periods in (training, self.during):
            counted = ~np.isnan(riders[:, periods])
            due = counted[candidates].sum(axis=1).max(initial=1)
            self.donors &= (counted.sum(axis=1) >= LEAST_COUNTED * due) & (riders[:, periods] > 0).any(axis=1)
        everyone = self.donors if self.donors.any() else ~self.donors
        self.pool = DonorPool(riders, counts.slots[self.span], training, everyone)
        years = np.bincount(self.blocks, since) / np.bincount(self.blocks) * counts.step_days / YEAR_DAYS
        self.process = GapProcess(years, np.bincount(self.blocks, inside) > 0)

    def of_station(self, station: int, donors: Bools) -> tuple[Floats, Counterfactual | None]:
        """The weights of the other `donors`, and the counterfactual if the counts allow one."""
        if donors.sum() <= donors[station]:
            return np.zeros(len(donors)), None
        weights, synthetic = self.pool.control(station, donors)
        return weights, self.of_series(self.pool.riders[station], synthetic)

    def of_series(self, riders: Floats, synthetic: Floats) -> Counterfactual | None:
        """Correct a synthetic control by its gap. None without counts in the window, or enough before it."""
        known = self._usable & ~np.isnan(riders + synthetic)
        counted, due, sizes = (
            np.bincount(self.blocks, np.where(known, values, 0)) for values in (riders, synthetic, 1)
        )
        inside = self.process.window
        if (due[self.process.years < 0] > 0).sum() < LEAST_BLOCKS or not due[inside].any():
            return None
        # Half a rider keeps the log of an empty week finite.
        gap = self.process.forecast(np.log((counted + 0.5) / (due + 0.5)), sizes * self.counts.step_days / 7)
        levels = np.full(len(inside), gap.level)
        levels[inside] = gap.mean
        totals = due[inside] * np.exp(gap.mean)
        sd = gap.scale * np.sqrt(totals @ gap.covariance @ totals) / totals.sum()
        error = np.log(max(counted[inside].sum(), 1e-9) / totals.sum())
        expected = synthetic * np.exp(levels[self.blocks])
        return Counterfactual(riders, synthetic, expected, gap, float(sd), float(error))

    def of_sum(self, parts: list[Counterfactual]) -> Counterfactual:
        """Several stations together. Their expected riders add up; the errors are those of their total."""
        known = np.array([~np.isnan(part.riders + part.synthetic) for part in parts])
        riders, synthetic, expected = (
            np.where(
                known.any(axis=0), np.sum([getattr(p, name) for p in parts], axis=0, where=known), np.nan
            )
            for name in ("riders", "synthetic", "expected")
        )
        whole = self.of_series(riders, synthetic)
        assert whole is not None  # Each part has enough counts.
        error = np.log(max(np.nansum(riders[self.during]), 1e-9) / np.nansum(expected[self.during]))
        return Counterfactual(riders, synthetic, expected, whole.gap, whole.sd, float(error))

    def band(self, fit: Counterfactual) -> Floats:
        """The standard deviations of each block of the window, and of the running total at its end."""
        due = np.where(self.during & ~np.isnan(fit.riders), np.nan_to_num(fit.expected), 0)
        totals = np.bincount(self.blocks, due)[self.process.window] + 1e-9
        running = (fit.gap.covariance * np.outer(totals, totals)).cumsum(axis=0).cumsum(axis=1).diagonal()
        return fit.gap.scale * np.sqrt([fit.gap.covariance.diagonal(), running / totals.cumsum() ** 2])
