"""Kriging of the gap: the log of a station's riders over its synthetic control's, by block of time.

The gap is a Gaussian process: a level that walks, a yearly season that slowly changes, a short-lived
disturbance and white noise. Its conditional mean in the window weighs the weeks beside it against the same
weeks of earlier years, as the time weights of synthetic difference-in-differences do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from ridership.runtime.arrays import Bools, Floats
from ridership.runtime.statistics import robust_scale

# Variances, relative to the white noise of one week. They were chosen on planted changes in three networks,
# where a third or three times any of them changes the error by under 3%.
_LEVEL = 100.0  # Of the unknown mean.
_WALK = 4.0  # Gained in a year.
_DISTURBANCE, _DISTURBANCE_YEARS = 0.5, 0.08
_SEASON, _SEASON_WIDTH_YEARS, _SEASON_MEMORY_YEARS = 1.5, 0.08, 6.0
_SAME_WEEK = 0.5  # Of what recurs in one week of the year only, such as a festival.
_NOISES = (1.0, 6.0, 36.0)  # Multiples of the white noise, chosen by likelihood: a small stop has far more.
_CLIP = 3.0  # Robust standard deviations, beyond which a block is winsorised.
_RECENT = 4  # Blocks before the window in which an early start of the change is looked for.
_LINGERING = 3.0  # Standard deviations. A larger move after the window is the change's own aftermath.
_LEAST_SCALE = 1e-4  # Log riders; keeps counts without noise from dividing by zero.


@dataclass(frozen=True, eq=False)
class GapForecast:
    """The gap in the H blocks of a window, had nothing changed.

    Attributes:
        mean: Shape (H,).
        covariance: Of its errors, in units of `scale` squared; shape (H, H).
        scale: The size of this series' errors at earlier dates.
        level: The median gap shortly before the window.
        early_move: How far the last blocks before the window lie from that level.
        early_z: The error of their forecast, in robust standard deviations.
    """

    mean: Floats
    covariance: Floats
    scale: float
    level: float
    early_move: float
    early_z: float


class GapProcess:
    """The gap over B blocks, at `years` from the start of the `window`; both of shape (B,)."""

    def __init__(self, years: Floats, window: Bools) -> None:
        self.years, self.window = years, window
        lag = np.abs(years[:, None] - years)
        phase = np.abs(lag - np.round(lag))
        season = _SEASON * np.exp(-phase / _SEASON_WIDTH_YEARS) + _SAME_WEEK * np.maximum(1 - 52 * phase, 0)
        self.covariance = (
            _LEVEL
            + _WALK * (np.abs(years[:, None]) + np.abs(years) - lag) / 2
            + _DISTURBANCE * np.exp(-lag / _DISTURBANCE_YEARS)
            + season * np.exp(-lag / _SEASON_MEMORY_YEARS)
        )
        self._factors: dict[bytes, list[_Conditional]] = {}

    def forecast(self, gaps: Floats, weeks: Floats) -> GapForecast:
        """From the `gaps` outside the window. `weeks` is the time counted in each block, and may be 0."""
        known = ~self.window & (weeks > 0)
        values = gaps[known] - np.median(gaps[known])
        options = self._conditionals(known, weeks)
        cleaned = options[0].winsorised(values)
        best = min(options, key=lambda option: option.deviance(cleaned))
        earlier, recent = best.rolling_errors
        # Long windows are few, so their variance is pooled with that of single blocks.
        variances = np.mean((earlier @ cleaned) ** 2), np.mean((best.whitener @ cleaned)[1:] ** 2)
        scale = max(float(np.prod(variances) ** 0.25), _LEAST_SCALE)
        if abs(best.aftermath @ values) > _LINGERING * scale:
            return self.forecast(gaps, weeks * (self.window | (self.years < 0)))
        leads = recent @ values
        lead = leads[-1] / max(robust_scale(leads, about_zero=True), scale)
        mean = best.gain @ cleaned + np.median(gaps[known])
        past = gaps[known][: best.before]
        level = float(np.median(past[-4 * _RECENT :]))
        move = float(np.median(past[-_RECENT:])) - level
        return GapForecast(mean, best.covariance, scale, level, move, float(lead))

    def _conditionals(self, known: Bools, weeks: Floats) -> list["_Conditional"]:
        """Most stations have the same blocks counted, and so share these factorisations."""
        if (key := weeks.tobytes()) not in self._factors:
            if len(self._factors) > 8:  # Bounds the memory where each station has gaps of its own.
                self._factors.popitem()
            noise = 1 / np.maximum(weeks, 1 / 7)
            self._factors[key] = [_Conditional(self, known, factor * noise) for factor in _NOISES]
        return self._factors[key]


class _Conditional:
    """The process given its `known` blocks, under one variance of the white noise in each block."""

    def __init__(self, process: GapProcess, known: Bools, noise: Floats) -> None:
        self._process, self._known, self._noise = process, known, noise
        self.before = int((process.years[known] < 0).sum())
        self._lower = np.linalg.cholesky(process.covariance[known][:, known] + np.diag(noise[known]))

    @cached_property
    def whitener(self) -> Floats:
        """Takes the known gaps to their standardised one-step errors."""
        identity = np.eye(len(self._lower))
        return np.asarray(solve_triangular(self._lower, identity, lower=True, check_finite=False))

    @cached_property
    def _cross(self) -> Floats:
        return np.asarray(self._process.covariance[self._process.window][:, self._known] @ self.whitener.T)

    @cached_property
    def gain(self) -> Floats:
        """Takes the known gaps to the mean in the window."""
        return self._cross @ self.whitener

    @cached_property
    def covariance(self) -> Floats:
        window = self._process.window
        prior = self._process.covariance[window][:, window] + np.diag(self._noise[window])
        return np.asarray(prior - self._cross @ self._cross.T)

    @cached_property
    def rolling_errors(self) -> list[Floats]:
        """Takes the known gaps to the standardised errors of sums forecast from each earlier origin.

        The first is for sums as long as the window, or a third of the past; the second for the last blocks.
        """
        sums = np.pad(self._lower[: self.before, : self.before].cumsum(axis=0), ((1, 0), (0, 0)))
        found = []
        for wanted in (int(self._process.window.sum()), _RECENT):
            length = min(wanted, max(self.before // 3, 1))
            origins = np.arange(max(self.before // 6, 1), self.before - length + 1)
            loadings = (sums[origins + length] - sums[origins]) * (np.arange(self.before) >= origins[:, None])
            loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
            found.append(loadings @ self.whitener[: self.before])
        return found

    @cached_property
    def aftermath(self) -> Floats:
        """Takes the known gaps to the standardised error of their sum after the window, given the past."""
        loadings = self._lower[self.before :, self.before :].sum(axis=0)
        return np.asarray(loadings @ self.whitener[self.before :] / (np.linalg.norm(loadings) or 1))

    def deviance(self, values: Floats) -> float:
        """Minus twice the log-likelihood, with the scale profiled out."""
        errors = solve_triangular(self._lower, values, lower=True, check_finite=False)
        return float(len(values) * np.log(errors @ errors + 1e-12) + 2 * np.log(self._lower.diagonal()).sum())

    def winsorised(self, values: Floats) -> Floats:
        """The values, each drawn to within `_CLIP` of what the others predict."""
        precision, cleaned = (self.whitener**2).sum(axis=0), values
        for _ in range(3):  # Damped steps, since an outlier also disturbs its neighbours' predictions.
            predicted = cleaned - self.whitener.T @ (self.whitener @ cleaned) / precision
            limit = _CLIP * robust_scale(values - predicted, about_zero=True)
            cleaned = (cleaned + 2 * values.clip(predicted - limit, predicted + limit)) / 3
        return cleaned
