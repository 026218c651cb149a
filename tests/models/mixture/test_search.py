import numpy as np
from sklearn.metrics import adjusted_rand_score

from ridership.models.mixture import search
from ridership.models.mixture.fitting import MixtureSettings, fit_mixture
from ridership.models.mixture.observations import as_observations
from ridership.models.mixture.parameters import Gates


def test_a_search_on_a_sample_of_the_times_finds_what_one_on_all_does(monkeypatch):
    rng = np.random.default_rng(0)
    labels, after = np.arange(45) % 3, np.arange(1900) >= 1140
    y = np.array([-0.2, -0.35, -0.5])[labels, None] * after + rng.normal(0, 0.3, (45, 1900))
    y[rng.random(y.shape) < 0.1] = np.nan
    data, gates = as_observations(y, None, None, None), Gates(np.array([[2000.0]]), np.array([[0.6]]))
    settings = MixtureSettings(n_clusters=3, n_segments=2, n_init=2)
    sampled = fit_mixture(data, settings, gates=gates).mixture
    monkeypatch.setattr(search, "_LONGEST_STRIDE", 1)
    whole = fit_mixture(data, settings, gates=gates).mixture
    assert adjusted_rand_score(labels, sampled.assign(data)[0].argmax(axis=1)) == 1
    np.testing.assert_allclose(
        np.sort(sampled.parameters.coef, axis=0), np.sort(whole.parameters.coef, axis=0), atol=1e-3
    )
