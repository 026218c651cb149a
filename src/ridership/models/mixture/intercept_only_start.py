"""A second start for panels whose covariates explain nothing.

Idle coefficients and variances let a segment fit chance, which outweighs the evidence for a faint border.
Borders are better placed without them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ridership.models.mixture.em import EMResult, run_em
from ridership.models.mixture.observations import Observations
from ridership.models.mixture.parameters import EMSettings, MixtureParameters, count_parameters

_TRIAL_ITERATIONS = 3


def prefer_plainer(
    data: Observations,
    fit: EMResult,
    settings: EMSettings,
    improve: Callable[[Observations, EMResult, EMSettings], EMResult],
) -> EMResult:
    """`fit`, or the optimum beside the best model of levels alone, if BIC prefers that model."""
    model = fit.parameters
    if data.n_coef == 1 or model.n_segments == 1:
        return fit
    bare, levels = data.without_covariates(), replace(model, coef=model.coef[:, :, :1])
    size = count_parameters(model, data.rank, settings.covariance_type)
    price = np.log(data.n_cells * data.dimensions) / 2
    for kind in ("tied",) * (data.dimensions == 1) + (settings.covariance_type,):
        plain, saved = replace(settings, covariance_type=kind), size - count_parameters(levels, 1, kind)
        trial = run_em(bare, levels, replace(plain, max_iter=_TRIAL_ITERATIONS), fit.members)
        if fit.log_likelihood - trial.log_likelihood < price * saved:
            start = improve(bare, run_em(bare, trial.parameters, plain), plain).parameters
            rival = run_em(data, _with_covariates(start, data.n_coef), settings)
            # Each idle parameter gains half a unit by chance.
            return rival if rival.log_likelihood > fit.log_likelihood - saved / 2 else fit
    return fit


def _with_covariates(levels: MixtureParameters, n_coef: int) -> MixtureParameters:
    return replace(levels, coef=np.pad(levels.coef, ((0, 0), (0, 0), (0, n_coef - 1), (0, 0))))
