from itertools import groupby, product

import numpy as np
import pytest
from scipy.stats import median_abs_deviation

from ridership.runtime.statistics import known_median, median, robust_scale, runs


@pytest.mark.parametrize("axis", [None, 0, 1, -1])
@pytest.mark.parametrize("missing", [0, 0.2])
def test_robust_scale_is_scipys_normal_consistent_mad(axis, missing):
    rng = np.random.default_rng(0)
    values = np.where(rng.random((12, 30)) < missing, np.nan, rng.normal(5, 2, (12, 30)))
    expected = median_abs_deviation(values, axis=axis, scale="normal", nan_policy="omit")
    np.testing.assert_allclose(robust_scale(values, axis), expected, rtol=1e-5)


def test_robust_scale_about_zero_counts_a_bias():
    assert robust_scale([2, 2, 2, 900]) == 0
    assert robust_scale([2, 2, 2, 900], about_zero=True) == pytest.approx(2 * 1.4826)


def test_the_scale_of_no_values_is_nan_without_a_warning():
    assert np.isnan(robust_scale([]))
    assert np.isnan(robust_scale(np.empty((2, 0)), axis=1)).tolist() == [True, True]
    np.testing.assert_allclose(robust_scale([[np.nan, np.nan], [0, 2]], axis=1), [np.nan, 1.4826])


def test_runs_of_every_short_mask():
    for mask in (mask for size in range(6) for mask in product([False, True], repeat=size)):
        groups = [list(places) for true, places in groupby(range(len(mask)), mask.__getitem__) if true]
        starts, stops = runs(np.array(mask, dtype=bool))
        assert [list(range(*ends)) for ends in zip(starts, stops, strict=True)] == groups


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("shape", [(1,), (8,), (9,), (5, 4), (3, 0), (2, 7, 3)])
def test_medians_are_those_of_numpy(shape):
    rng = np.random.default_rng(len(shape))
    whole = rng.normal(size=shape)
    if whole.ndim == 1:
        assert median(whole) == np.median(whole)
    for share in (0, 0.5, 1):
        values = np.where(rng.random(shape) < share, np.nan, whole)
        for axis in (None, *range(len(shape))):
            np.testing.assert_array_equal(known_median(values, axis), np.nanmedian(values, axis=axis))
