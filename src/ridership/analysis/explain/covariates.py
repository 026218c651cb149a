"""How the network's riders respond to the weather and the like, which is seldom in a straight line."""

from dataclasses import dataclass

import numpy as np

from ridership.analysis.summary.changes import ratio
from ridership.data import grid
from ridership.models.clustered import robust_slopes
from ridership.network.covariates import covariates_on_grid
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.message import Message
from ridership.runtime.messages import warn
from ridership.runtime.statistics import known_mean

_BLOCK_DAYS = 56  # Errors may be correlated within so many days, or within a year of longer steps.
_LEAST_BLOCKS = 4
_HARMONICS = 2


@dataclass(frozen=True, eq=False)
class Response:
    """A covariate's `terms` (stations or 1, times, k), their `slopes` on log riders, and the covariance of
    those times the square of the interval's quantile."""

    terms: Floats
    slopes: Floats
    spread: Floats

    def between(self, now: Ints, before: Ints) -> Floats:
        """The change of its terms between some steps and others; NaN unless most of both are known."""
        sides = [np.moveaxis(self.terms[:, at], 1, 0) for at in (now, before)]
        means = [np.where(np.isnan(side).mean(axis=0) < 0.5, known_mean(side), np.nan) for side in sides]
        return np.asarray(means[0] - means[1])


def find_responses(network: PreparedNetwork) -> dict[str, Response]:
    """One joint regression of ordinary days on the same weekday before, which takes out level and season.

    Longer steps are taken against the step before, and that against the year before.
    """
    daily = network.daily
    panel, freq = daily.panel, daily.panel.freq
    given = covariates_on_grid(network.context.covariates, panel.stations, panel.times, freq)
    values = {name: each[None] for name, each in given.time.items()} | given.cell
    if not values:
        return {}
    total = daily.comparable_total / daily.lengths
    riders = np.log(np.where((total > 0) & ~daily.special & ~daily.disturbed, total, np.nan))
    sizes, terms = np.nanmean(daily.completed, axis=1), {name: _terms(each) for name, each in values.items()}
    pooled = [
        t[0]
        if len(t) == 1
        else ratio(np.tensordot(sizes, np.nan_to_num(t), 1), np.tensordot(sizes, np.isfinite(t), 1))
        for t in terms.values()
    ]
    both, year = np.column_stack([riders, *pooled]), grid.year(freq)
    # Only a departure from the season's normal is news. Longer steps lose the season by their lag.
    angles = np.outer(
        np.arange(len(both)) * 2 * np.pi / grid.YEAR_DAYS, range(1, _HARMONICS + 1) if freq == "D" else []
    )
    count, both = both.shape[1] - 1, np.hstack([both, np.cos(angles), np.sin(angles)])
    for lag in (7,) if freq == "D" else {1, year}:
        both = both[lag:] - both[:-lag]
    # A covariate's gaps must not cost the others their days.
    both = both[np.isfinite(both[:, 0]) & np.isfinite(both[:, 1 : count + 1]).any(axis=1)]
    blocks = np.arange(len(both)) // (_BLOCK_DAYS if freq == "D" else min(year, 8))
    if not len(both) or blocks[-1] + 1 < _LEAST_BLOCKS:
        warn(Message("covariates_unexplained", names=list(values)))
        return {}
    fit = robust_slopes(
        both[None, :, 0], np.nan_to_num(both[None, :, 1:]), blocks[None], period_effects=False
    )
    widths = fit.margins(network.context.level) / np.sqrt(np.diag(fit.covariance)).clip(1e-300)
    owner, found = np.repeat(list(terms), [each.shape[2] for each in terms.values()]), {}
    for name, each in terms.items():
        if np.isfinite(width := widths[own := np.flatnonzero(owner == name)].min()):
            found[name] = Response(each, fit.slopes[own], width**2 * fit.covariance[np.ix_(own, own)])
    if lost := [name for name in values if name not in found]:
        warn(Message("covariates_unexplained", names=lost))
    return found


def _terms(values: Floats) -> Floats:
    """An amount that is mostly nothing, as rain is, by its logarithm; others by a line with two bends."""
    known = values[np.isfinite(values)]
    if len(known) and known.min() == 0 and (known == 0).mean() > 0.3:
        return np.log1p(values)[..., None]
    enough = values.shape[1] > (_LEAST_BLOCKS - 1) * _BLOCK_DAYS and len(known)
    bends = np.quantile(known, [0.25, 0.75]) if enough else ()
    return np.dstack(
        [
            values,
            *(np.maximum(values - bend, 0) for bend in np.unique(bends) if known.min() < bend < known.max()),
        ]
    )
