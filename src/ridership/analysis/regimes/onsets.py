"""Changes that begin with a named event, such as a pandemic with its lockdown."""

from dataclasses import replace

import numpy as np

from ridership.analysis.regimes.design import MixtureDesign
from ridership.analysis.regimes.steps import abrupt_slope
from ridership.models.mixture.fitting import FittedMixture, MixtureSettings, refit_with_zeros
from ridership.models.mixture.observations import Observations

_ONSET_DAYS = 45  # About a first lockdown; a later change is another one.


def date_from_onsets(
    mixture: FittedMixture, data: Observations, design: MixtureDesign, settings: MixtureSettings, step: float
) -> FittedMixture:
    """Refit where a change falls in the first weeks of an event's first occurrence in the old segment.

    The old segment can mimic the new one there through the event's coefficient, which lets the date drift
    late. That coefficient is held at zero, so the event belongs to the new segment.
    """
    model, steps = mixture.parameters, data.n_times - 1
    pinned, crossings, slopes = (
        np.zeros(model.coef.shape[:3], dtype=bool),
        model.crossings.copy(),
        model.slopes.copy(),
    )
    firsts = np.pad(np.ceil(mixture.change_points * steps).astype(int), ((0, 0), (1, 0)))
    for n, (term, column) in enumerate(zip(design.terms, design.columns, strict=True), start=1):
        for k, s in np.ndindex(crossings.shape) if (term.kind, term.scope) == ("event", "time") else ():
            first, change = firsts[k, s : s + 2]
            onset = first + int((column[first : change + 1] > 0).argmax())
            if (
                first < onset < change
                and (change - onset) * step <= _ONSET_DAYS
                and column[onset : change + 1].all()
            ):
                pinned[k, s, n] = True
                crossings[k, s] = (onset - 0.5) / steps
                slopes[k, s] = abrupt_slope(settings, steps, step)
    if not pinned.any():
        return mixture
    return refit_with_zeros(data, replace(model, crossings=crossings, slopes=slopes), settings, pinned)
