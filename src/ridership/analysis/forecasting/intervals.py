"""Intervals from held-out errors.

An error is measured on the log scale, in units of how erratic its station had lately been at its origin. So
bounds learned in calm times widen at once in a crisis, and narrow again after it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from ridership.analysis.forecasting.baseline import grid_cells
from ridership.analysis.forecasting.effects import information, log_ratio
from ridership.analysis.forecasting.models import Outlook
from ridership.analysis.forecasting.regression import bands
from ridership.models.baselines.calibration import error_bounds
from ridership.models.baselines.running import running_mean
from ridership.runtime.arrays import Array, Floats, Ints

# The typical log error of a station with no past, and what a special day or an event adds.
_UNKNOWN, _SPECIAL = 0.3, 0.08
_NARROWEST, _WIDEST = 0.05, 5.0


@dataclass(frozen=True, eq=False)
class ErrorScale:
    """Squared typical log errors of stations alone, and with the network; (leads, stations, origins)."""

    own: Array
    shared: Array

    @classmethod
    def of(cls, outlook: Outlook) -> Self:
        baseline, origins = outlook.view.baseline, outlook.origins
        track, timeline, calendar = baseline.track, baseline.timeline, baseline.calendar
        pace = 0.5 if timeline.coarse else timeline.day
        usual = np.where(calendar.special, np.float32(0.1), np.float32(1))
        recent = running_mean(np.abs(track.log_error), information(track.expected) * usual, 7 * pace)[
            :, origins
        ]
        recent = np.where(np.isnan(recent), _UNKNOWN, recent)
        size = np.where(np.isnan(track.log_error), 0, track.expected)
        together = np.nansum(size * track.log_error, axis=0) / (size.sum(axis=0) + 1)
        network = np.nan_to_num(running_mean(np.abs(together), size.sum(axis=0) * usual, 2 * pace))[origins]
        slots = np.stack(
            [
                baseline.of_kind(track.mean_abs_error, grid_cells(len(size), origins, lead))
                for lead in outlook.leads
            ]
        )
        unusual = outlook.at_targets(
            np.minimum(np.abs(np.log(calendar.effect)), 1) / 4 + _SPECIAL * calendar.special
        )
        own = (np.where(np.isnan(slots), recent, slots) ** 2 + recent**2) / 2
        return cls(own, (network**2 + unusual**2).astype(np.float32))

    def stations(self, riders: Array) -> Array:
        """The unit of each cell's error."""
        return np.asarray(np.sqrt(self.own + self.shared + 0.3 / (riders + 1)))

    def summed(self, riders: Array, running: bool = False) -> tuple[Floats, Floats]:
        """The sum over stations, also over the leads so far if `running`, and the unit of its error."""
        # Stations' own errors mostly cancel.
        total, spread = (_sum(values, running) for values in (riders, riders * (self.own / 6 + self.shared)))
        return total, np.sqrt((spread + 0.3) / (total + 1))


@dataclass(frozen=True, eq=False)
class Bounds:
    """The lower and upper error in units of `ErrorScale`, shape (2, leads) each.

    Attributes:
        stations: Of one station.
        network: Of the sum over stations.
        total: Of the sum over stations and over the leads so far.
    """

    stations: Floats
    network: Floats
    total: Floats


def calibrate(
    outlook: Outlook, error_scale: ErrorScale, riders: Array, actual: Array, level: float
) -> Bounds:
    """Bounds from forecasts of held-out counts; both have shape (leads, stations, origins)."""
    timeline, leads = outlook.view.timeline, outlook.leads
    paired = ~np.isnan(riders + actual)
    riders, actual = np.where(paired, riders, np.nan), np.where(paired, actual, np.nan)
    # Forecasts from nearby origins share much of their error, and more so the further they reach.
    days, reach = (np.ptp(outlook.origins) + 1) / timeline.day, np.maximum(leads / timeline.day, 1)
    draws = np.minimum(days * min(timeline.day, 4), len(outlook.origins)) / np.sqrt(reach)

    def of_sums(running: bool) -> Floats:
        errors = _errors(*error_scale.summed(riders, running), _sum(actual, running))
        return _by_lead(np.where(paired.any(axis=1), errors, np.nan), leads, level, draws, running)

    errors = _errors(riders, error_scale.stations(riders), actual)
    stations = _by_lead(errors, leads, level, draws * min(len(timeline.stations), 5))
    return Bounds(stations, of_sums(running=False), of_sums(running=True))


def interval(riders: Array, unit: Array, bounds: Floats) -> tuple[Array, Array]:
    """The lower and upper riders. The first axis is the leads, and `bounds` may have more of them."""
    low, high = bounds[:, : len(riders)].reshape(2, -1, *[1] * (riders.ndim - 1)).astype(riders.dtype)
    lower, upper = ((riders + 1) * np.exp(np.minimum(bound * unit, _WIDEST)) - 1 for bound in (low, high))
    return np.clip(lower, 0, riders), np.maximum(upper, riders)


def _sum(values: Array, running: bool) -> Floats:
    total: Floats = np.nansum(values, axis=1, dtype=np.float64)
    return total.cumsum(axis=0) if running else total


def _errors(riders: Array, unit: Array, actual: Array) -> Array:
    """Standardised errors. Targets with no rider in prospect would narrow the others' bounds: they are NaN."""
    return np.where(riders >= 0.5, log_ratio(actual, riders) / unit, np.nan)


def _by_lead(errors: Array, leads: Ints, level: float, draws: Floats, running: bool = False) -> Floats:
    """Bounds for each lead (the first axis) from its band's errors, never narrower than an earlier lead's.

    Beyond the last lead with errors they grow as a random walk's would. Those of a `running` total may
    narrow, but no faster than a mean of independent errors.
    """
    bounds = np.empty((2, len(leads)))
    last, last_lead = ndtri(0.5 + level / 2) * np.array([-1.5, 1.5]), leads[0]
    for band in bands(leads):
        known = ~np.isnan(errors[band]).reshape(len(band), -1)
        if known.any():
            last = np.array(error_bounds(errors[band].ravel()[known.ravel()], level, draws[band[0]]))
            last_lead = leads[band[known.any(axis=1)][-1]]
        bounds[:, band] = np.outer(last, np.sqrt(np.maximum(leads[band] / last_lead, 1)))
    pooled = np.sqrt(np.arange(len(leads)) * running + 1)
    widths = np.maximum.accumulate(np.maximum(np.abs(bounds), _NARROWEST) * pooled, axis=1) / pooled
    return np.asarray(widths * [[-1], [1]])
