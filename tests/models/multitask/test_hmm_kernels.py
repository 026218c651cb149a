import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ridership.models.multitask import profile_model as trace_module
from ridership.models.multitask.profile_em import ProfileSettings, train
from ridership.models.multitask.profile_model import ProfileModel, time_band
from tests.models.multitask.oracle import all_paths, shifted_peaks

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=range(12))
def small(request):
    """A random model whose paths can be listed, and a series that sometimes has a gap."""
    rng = np.random.default_rng(request.param)
    n_steps, upsampling = 4, rng.choice([1.5, 2.0, 2.5])
    trace = ProfileModel(
        values=rng.uniform(0.5, 3, round(n_steps * upsampling)),
        scales=np.sort(rng.uniform(0.6, 1.5, 1 + request.param % 4)),
        noise=rng.uniform(0.2, 1),
        stay=rng.uniform(0.2, 0.9),
        band=time_band(n_steps, upsampling, rng.choice([0.3, 0.8, 9])),
        gains=rng.uniform(0.5, 2, 1),
        jumps=rng.dirichlet(np.ones(rng.integers(3, 5)), 1),
    )
    series = rng.uniform(0.5, 3, n_steps)
    if request.param % 3 == 0:
        series[request.param % n_steps] = np.nan
    return trace, series


def test_forward_backward_matches_enumeration(small):
    trace, series = small
    times, levels, moves, weights = all_paths(trace, series)
    found = trace.expect(series[None, None])
    posterior = weights[:, None] / weights.sum()

    def by_point(values):
        return np.bincount(times.ravel(), np.nan_to_num(posterior * values).ravel(), len(trace.values))

    jumps = np.bincount(np.diff(times).ravel() - 1, np.repeat(posterior, 3), trace.jumps.size)
    assert found.log_likelihood == pytest.approx(np.log(weights.sum()), rel=1e-10)
    assert_allclose(found.moments[0, 0], by_point(trace.scales[levels] * series), atol=1e-12)
    assert_allclose(found.moments[0, 1], by_point(trace.scales[levels] ** 2 + 0 * series), atol=1e-12)
    assert_allclose(found.jump_counts[0], jumps, atol=1e-12)
    assert found.stays == pytest.approx((posterior * (moves == 0)).sum())


def test_viterbi_matches_enumeration(small):
    trace, series = small
    times, levels, _, weights = all_paths(trace, series)
    # Staying put and bumping into the last scale state are one path.
    by_path = pd.Series(weights).groupby([*levels.T, *times.T]).sum()
    assert by_path[tuple(trace.likeliest_path(series, 0).ravel())] == pytest.approx(by_path.max())


def test_forecasts_match_enumeration_of_what_the_origin_knows(small):
    trace, series = small
    steps = [2, 0, 1, 7]
    forecasts = trace.forecast(series[None], 0, steps)[:, 0]
    for (row, step), target in itertools.product(enumerate(steps), range(len(series))):
        known = np.where(np.arange(target + 1) <= target - step, series[: target + 1], np.nan)
        times, levels, _, weights = all_paths(trace, known)
        means = trace.gains[0] * trace.scales[levels[:, -1]] * trace.values[times[:, -1]]
        assert forecasts[row, target] == pytest.approx(np.average(means, weights=weights))


def test_every_state_of_a_band_has_a_next_one():
    for n_steps, upsampling, shift in itertools.product(range(1, 30), (1, 1.1, 2.5, 3), (0, 0.1, 2, 99)):
        low, high = time_band(n_steps, upsampling, shift).T
        assert ((low >= 0) & (low < high) & (high <= round(n_steps * upsampling))).all()
        assert (np.diff(low) <= np.ceil(upsampling)).all()
        assert (np.diff(high) >= 1).all()


def test_batches_do_not_change_the_answers(monkeypatch):
    series = shifted_peaks(5)[0]
    trace = train(series[None], ProfileSettings(2, max_iter=2)).trace
    whole = trace.expect(series[None]).moments, trace.forecast(series, 0, [1, 3])
    monkeypatch.setattr(trace_module, "MAX_STATES", 1)
    assert_allclose(trace.expect(series[None]).moments, whole[0])
    assert_allclose(trace.forecast(series, 0, [1, 3]), whole[1])


@pytest.mark.parametrize("seed", range(6))
def test_em_never_lowers_its_objective(seed):
    rng = np.random.default_rng(seed)
    series = shifted_peaks(8, 16, seed, noise=0.2)[0] - 2 * (seed % 2)
    series[rng.random(series.shape) < 0.15] = np.nan
    settings = ProfileSettings(1 + seed, n_scales=1 + seed % 5, smoothing=10.0 ** (seed - 3), tol=-np.inf)
    objectives = train(series.reshape(4, 2, 16), settings).objectives
    assert len(objectives) == 21
    assert np.diff(objectives).min() > -1e-8
    assert objectives[-1] > objectives[0] + 5


def test_em_ends_where_no_small_change_raises_its_objective():
    sources = shifted_peaks(4, 8, noise=0.2)[0][:, None]
    fitted = train(sources, ProfileSettings(1, n_scales=3, max_iter=3_000, tol=1e-11)).trace

    def objective(trace):
        roughness = np.mean(trace.gains**2) * np.square(np.diff(trace.values)).sum() / (2 * trace.noise**2)
        pseudo_counts = np.log(trace.jumps).sum() + np.log(trace.stay * (1 - trace.stay))
        return trace.expect(sources).log_likelihood - roughness + pseudo_counts

    rng = np.random.default_rng(0)
    for name, _ in itertools.product(("values", "gains", "noise", "stay", "jumps"), range(10)):
        moved = getattr(fitted, name) * (1 + 1e-3 * rng.normal(size=np.shape(getattr(fitted, name))))
        if name == "jumps":
            moved /= moved.sum(axis=1, keepdims=True)
        assert objective(replace(fitted, **{name: moved})) < objective(fitted) + 1e-7
