import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from ridership import ContinuousProfile, InputError
from tests.models.multitask.oracle import shifted_peaks

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def model():
    return ContinuousProfile().fit(shifted_peaks(20)[0])


def test_sizes_and_noise_are_recovered(model):
    series, _, sizes = shifted_peaks(20)
    assert model.trace_.shape == (75,)
    assert np.corrcoef(model.align(series).scales.mean(axis=1), sizes)[0, 1] > 0.97
    assert 0.03 < model.noise_ < 0.15


def test_new_series_are_brought_together(model):
    series, shifts, sizes = shifted_peaks(seed=1)
    alignment = model.align(series)
    middle = alignment.aligned[:, 15:60]
    assert middle.std(axis=0).mean() < 0.3 * (series / sizes[:, None])[:, 6:24].std(axis=0).mean()
    assert np.corrcoef(alignment.time_states[:, 8], shifts)[0, 1] < -0.95
    assert np.abs(alignment.fitted - series).mean() < 0.1
    assert_array_equal(model.align(series[3]).time_states, alignment.time_states[3])


def test_alignment_forecasts_better_than_the_mean_day(model):
    series, _, sizes = shifted_peaks(30, seed=2)
    sizes_seen = shifted_peaks(20)[2]
    gain = sizes / np.sqrt(np.mean(sizes_seen**2))
    mean_day = sizes[:, None] * (shifted_peaks(20)[0] / sizes_seen[:, None]).mean(axis=0)
    assert np.std(model.forecast(series, 1, gain) - series) < 0.7 * np.std(mean_day - series)


@pytest.mark.parametrize("horizon", [1, 4])
def test_no_forecast_reads_past_its_origin(model, horizon):
    series = shifted_peaks(3, seed=3)[0]
    before = model.forecast(series, horizon)
    for origin in range(0, 24, 5):
        changed = series.copy()
        changed[:, origin + 1 :] *= [[3], [0], [np.nan]]
        after = model.forecast(changed, horizon)
        assert_array_equal(after[:, : origin + horizon + 1], before[:, : origin + horizon + 1])
        assert (after[:, origin + horizon + 1] != before[:, origin + horizon + 1]).all()


def test_the_unit_of_the_series_does_not_matter(model):
    assert_allclose(ContinuousProfile().fit(1e6 * shifted_peaks(20)[0]).trace_, 1e6 * model.trace_, rtol=1e-6)


PEAKS = shifted_peaks(4, 12)[0]
ODD = {
    "one series": PEAKS[0],
    "two steps": PEAKS[:, :2],
    "zeros": 0 * PEAKS,
    "constant": 0 * PEAKS + 5,
    "opposites": np.array([PEAKS[0], -PEAKS[0]]),
    "an empty series": PEAKS * [[1], [np.nan], [1], [1]],
    "a closed day": PEAKS * [[1], [0], [1], [1]],
    "half missing": np.where(np.arange(12) < 6, np.nan, PEAKS),
    "one value": np.array([[np.nan, 3.0, np.nan]]),
    "a wild value": PEAKS + 1e9 * np.eye(4, 12),
}


@pytest.mark.parametrize("case", ODD)
@pytest.mark.parametrize("settings", [{}, {"upsampling": 1, "max_jump": 1, "n_scales": 1}, {"max_shift": 1}])
def test_odd_series_give_finite_answers(case, settings):
    series = ODD[case]
    model = ContinuousProfile(**settings).fit(series)
    assert np.isfinite([*model.trace_, model.noise_, model.log_likelihood_]).all()
    for new in (series, 1e3 * series[..., ::-1] + 1):
        assert np.isfinite(model.align(new).fitted).all()
        assert np.isfinite(model.forecast(new, 2)).all()


def test_scikit_learn_conventions():
    series = PEAKS.copy()
    series.flags.writeable = False
    model = ContinuousProfile(max_iter=3, max_scale=1.2)
    with pytest.raises(NotFittedError):
        model.align(series)
    assert model.fit(series) is model
    assert (model.n_iter_, model.converged_) == (3, False)
    assert_allclose(model.scales_, 1.2 ** np.linspace(-1, 1, 5))
    for given in (series.tolist(), pd.DataFrame(series), series.astype(np.float32)):
        assert_allclose(clone(model).fit(given).trace_, model.trace_, rtol=1e-4)


@pytest.mark.parametrize(
    ("settings", "series", "message"),
    [
        ({"n_scales": 0}, PEAKS, "n_scales is 0"),
        ({"upsampling": 0.5}, PEAKS, "upsampling is 0.5"),
        ({"max_jump": 2}, PEAKS, "Raise max_jump"),
        ({"smoothing": 0}, PEAKS, "smoothing is 0"),
        ({}, np.zeros((2, 3, 4)), "has shape"),
        ({}, np.ones((2, 10_000)), "Lower max_shift"),
        ({}, np.zeros((9, 1)), "two steps"),
        ({}, [[1, 2, 3], [1, 2]], "array of numbers"),
        ({}, np.nan * PEAKS, "no value"),
        ({}, np.inf * PEAKS, "infinite"),
    ],
)
def test_bad_input_names_its_cause(settings, series, message):
    with pytest.raises(InputError, match=message):
        ContinuousProfile(**settings).fit(series)


def test_series_of_another_length_are_refused(model):
    with pytest.raises(InputError, match="12 steps"):
        model.align(PEAKS)
