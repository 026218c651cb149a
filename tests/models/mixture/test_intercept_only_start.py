import numpy as np
import pytest

import ridership as rs
from ridership.models.mixture.intercept_only_start import try_intercept_only_start
from ridership.models.mixture.observations import as_observations
from ridership.models.mixture.parameters import EMSettings
from ridership.models.mixture.search import search


@pytest.mark.parametrize(("effect", "tries"), [(0, [(1, "tied")]), (0.5, [])])
def test_levels_alone_are_tried_only_where_the_covariates_are_idle(effect, tries):
    sample = rs.simulate.regime_mixture(40, 60, n_clusters=2, n_segments=3, effect=effect)
    data, settings, tried = (
        as_observations(sample.y, *sample.covariates.values()),
        EMSettings(min_slope=18),
        [],
    )
    fit = search(data, (2, 3), settings, 1, np.random.default_rng(0))

    def improve(bare, start, plain):
        tried.append((bare.n_coef, plain.covariance_type))
        return start

    found = try_intercept_only_start(data, fit, settings, improve)
    assert tried == tries
    assert found.parameters.coef.shape == fit.parameters.coef.shape
    assert found.log_likelihood > fit.log_likelihood - 12
