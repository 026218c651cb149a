"""The number of segments under smooth and seasonal noise."""

import numpy as np
import pytest
from scipy.signal import lfilter

from ridership import SwitchingRegression
from ridership.models.switching.season import seasonal_component

X = np.arange(200.0)
SEASON = 4 * np.sin(2 * np.pi * X / 12)
NOISE = np.random.default_rng(0).standard_normal((10, len(X)))


def test_a_smooth_curve_is_not_cut():
    curves = lfilter([1], [1, -0.9], NOISE).cumsum(axis=1)
    assert sum(SwitchingRegression().fit(X, y).n_segments_ == 1 for y in curves) >= 8


def test_a_step_is_found_under_a_season():
    found = [SwitchingRegression().fit(X, SEASON + 4 * (X >= 110) + e).switch_points_ for e in NOISE]
    assert sum(len(points) == 1 and abs(points[0] - 110) <= 2 for points in found) >= 8


def test_the_season_is_measured_despite_a_trend_and_a_step():
    found = seasonal_component(X, SEASON + 0.3 * X + 50 * (X >= 110) + 0.3 * NOISE[0])
    assert found == pytest.approx(SEASON, abs=0.5)


def test_no_season_is_found_in_noise_or_uneven_points():
    assert not any(seasonal_component(X, y).any() for y in (*NOISE, *NOISE.cumsum(axis=1), 0 * X))
    assert not seasonal_component(X**2, SEASON).any()
