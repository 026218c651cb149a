import numpy as np
import pandas as pd

from ridership.models.baselines.running import LatestOfKey, mean_across_stations, running_mean


def test_running_mean_matches_pandas():
    values = np.random.default_rng(0).normal(size=(3, 60))
    values[0, :5] = values[1, 20:30] = np.nan
    expected = pd.DataFrame(values.T).ewm(halflife=4).mean().T
    np.testing.assert_allclose(running_mean(values, np.ones(60), 4), expected, rtol=1e-5)


def test_latest_of_key_matches_a_search():
    keys = np.random.default_rng(1).integers(0, 6, 40)
    key, until = (each.ravel() for each in np.meshgrid(np.arange(7), np.arange(-1, 40)))
    expected = [
        max((t for t in range(u + 1) if keys[t] == k), default=-1) for k, u in zip(key, until, strict=True)
    ]
    assert LatestOfKey(keys)(key, until).tolist() == expected


def test_mean_across_skips_gaps():
    values, weights = np.array([[0.1, np.nan, np.nan], [0.4, 0.3, np.nan]]), np.array([[2.0], [1.0]])
    np.testing.assert_allclose(mean_across_stations(values, weights), [[0.2, 0.3, 0]])
