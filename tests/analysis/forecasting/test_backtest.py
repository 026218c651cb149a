import numpy as np
import pandas as pd
import pytest

import ridership as rs
from ridership.analysis.forecasting.findings import Backtest
from tests.analysis.forecasting.cities import assert_sound, city


@pytest.fixture(scope="module")
def tested():
    panel = city(8, 700)
    panel.counts[2, 600:604] = np.nan
    return panel, rs.backtest(panel, panel.times[500], horizon=4)


def test_every_later_time_is_predicted_at_every_step(tested):
    panel, result = tested
    table = result.predictions
    assert list(table) == [
        "model",
        "station",
        "origin",
        "step",
        "time",
        "forecast",
        "lower",
        "upper",
        "actual",
    ]
    assert len(table) == 3 * 8 * 200 * 4 and not table.duplicated(["model", "station", "time", "step"]).any()
    assert (table.time == table.origin + pd.to_timedelta(table.step, "D")).all()
    np.testing.assert_array_equal(
        table.actual, panel.counts[table.station.cat.codes, panel.times.get_indexer(table.time)]
    )
    assert_sound(table)


@pytest.mark.parametrize(("name", "key"), [("scores", "step"), ("station_scores", "station")])
def test_scores_follow_from_the_predictions(tested, name, key):
    scores = tested[1].tables[name].set_index(["model", key])
    for label, cells in tested[1].predictions.dropna().groupby(["model", key]):
        error = cells.forecast - cells.actual
        expected = {
            "wape": error.abs().sum() / cells.actual.sum(),
            "rmse": np.sqrt((error**2).mean()),
            "mse_log": (np.log((cells.forecast + 1) / (cells.actual + 1)) ** 2).mean(),
            "coverage": cells.actual.between(cells.lower, cells.upper).mean(),
        }
        assert scores.loc[label, list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)


def test_auto_is_best_and_every_interval_is_calibrated(tested):
    found = tested[1]._run.get(Backtest)
    assert found.overall.model.tolist() == ["auto", "profile", "naive"]
    assert found.scores.coverage.between(0.92, 0.975).all()
    network = found.network
    assert (
        network.actual.between(network.lower, network.upper)
        .groupby(network.model)
        .mean()
        .between(0.9, 0.99)
        .all()
    )
    sums = (
        found.predictions.dropna()
        .query("model == 'auto' and step == 4")
        .groupby("time")[["forecast", "actual"]]
    )
    np.testing.assert_allclose(
        network.query("model == 'auto' and step == 4")[["forecast", "actual"]], sums.sum()
    )


def test_the_level_sets_the_coverage(tested):
    panel, _ = tested
    scores = rs.backtest(panel, panel.times[500], horizon=2, models="auto", level=0.6).scores
    assert scores.coverage.between(0.54, 0.66).all()


def test_a_delay_makes_the_next_step_harder(tested):
    panel, prompt = tested
    late = rs.backtest(panel, panel.times[500], horizon=1, models="auto", delay=1)
    assert (late.predictions.time - late.predictions.origin == pd.Timedelta(days=2)).all()
    assert late.scores.wape[0] > prompt.scores.wape[0]


def test_the_papers_two_lags_are_weaker_than_the_full_inputs():
    panel = city(3, 600, "h")
    paper, full = (
        rs.backtest(panel, panel.times[500], horizon=1, models="auto,svr-multi", preset=preset)
        for preset in ("paper", "full")
    )
    assert 2 * full.scores.wape[1] < paper.scores.wape[1] < 0.6
    assert paper.scores.wape[0] < 0.1  # Validation sees it, and prefers the profile.


def test_intervals_recover_after_a_change_of_regime():
    network = rs.simulate.network(n_stations=8, n_days=700, seed=1)
    start = network.change - pd.Timedelta(days=20)
    table = rs.backtest(
        network.panel, start, horizon=7, models="auto,naive", country=network.country
    ).predictions
    later = table[table.time > network.change + pd.Timedelta(days=35)].dropna()
    errors = (later.forecast - later.actual).abs().groupby(later.model).sum()
    assert errors["auto"] < 0.9 * errors["naive"]
    assert 0.9 < later.actual.between(later.lower, later.upper)[later.model == "auto"].mean() < 0.99


def test_bogota(real_data):
    panel = rs.read(real_data / "bogota" / "entries.parquet", freq="h")
    scores = rs.backtest(panel, "2016-05-04", horizon=2, models="auto,naive", country="CO").scores
    auto, naive = (scores[scores.model == name].set_index("step") for name in ("auto", "naive"))
    assert (auto.wape < 0.06).all() and (auto.wape < 0.8 * naive.wape).all()
    assert auto.coverage.between(0.9, 0.98).all()
