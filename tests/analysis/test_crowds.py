"""Simulated games that add a known crowd to hourly counts."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import ridership as rs
from ridership.analysis.decomposition.event_hours import event_hours
from ridership.data.reading import read_events
from ridership.fit.crowds import next_riders
from tests.network.timetables import counted, panel_of, prepared, true_riders

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::ridership.RidershipWarning")
HOUR = pd.Timedelta(hours=1)
LAST = "2024-03-10 23:00"
COMING = pd.Timestamp("2024-03-11 13:00")


@cache
def season(length=3, attendance=20_000):
    """True riders, counts and games. Of a crowd, 5% ride an hour early and 20% at the end."""
    truth = true_riders("2024-01-01", "2024-03-11 23:00", (40, 900), freq="h")
    truth = truth.mul(np.where(truth.index.hour < 5, 0.05, 1 + 4 * (truth.index.hour < 19)), axis=0)
    starts = pd.date_range("2024-01-10 19:00", "2024-03-08", freq="4D")
    sizes = np.random.default_rng(0).uniform(15_000, 25_000, len(starts))
    games = pd.DataFrame({"start": [*starts, COMING], "attendance": [*sizes, attendance]})
    games = games.assign(
        name="game", station="a", end=games["start"] + HOUR * np.r_[[3] * len(starts), length]
    )
    for game in games.itertuples():
        truth.loc[[game.start - HOUR, game.end], "a"] += game.attendance * np.array([0.05, 0.2])
    return truth, counted(truth)[:LAST], games


def hours_of(counts, games, freq="h"):
    return event_hours(prepared(counts, freq, events=read_events(games, panel_of(counts, freq))))


@pytest.mark.parametrize("parts", [1, 4])
def test_the_curve_is_the_crowd_before_the_start_and_at_the_end(parts):
    _, counts, games = season()
    times = pd.date_range(counts.index[0], periods=parts * len(counts), freq=HOUR / parts, unit="us")
    counts = (counts.reindex(times, method="ffill") / parts).round()
    table = hours_of(counts, games[:-1], "15min" if parts > 1 else "h").set_index("hour")
    assert list(table.index) == list(range(-3, 7)) and set(table["occurrences"]) == {len(games) - 1}
    crowd = games["attendance"][:-1].median() * table.index.map({-1: 0.05, 3: 0.2}).fillna(0)
    np.testing.assert_allclose(table["extra"], crowd, rtol=0.06, atol=15)
    assert (table["lower"] <= crowd).all() and (crowd <= table["upper"]).all()
    assert table.loc[3, "peak_lower"] < 3300 and 4700 < table.loc[3, "peak_upper"] < 6000


def test_the_range_follows_the_next_attendance_and_is_on_the_page(tmp_path):
    _, counts, games = season(attendance=40_000)
    result = rs.decompose(panel_of(counts[["a"]], "h"), events=games, jobs=1)
    row = result.event_hours.set_index("hour").loc[3]
    assert row["attendance"] == 40_000 and 7000 < row["peak_lower"] < 8000 < row["peak_upper"] < 9000
    result.save(tmp_path)
    assert "the busiest hour typically has" in (tmp_path / "report.html").read_text("utf-8")
    assert len(pd.read_csv(tmp_path / "event_hours.csv")) == 10


def test_daily_counts_and_long_events_have_no_hours():
    _, counts, games = season()
    assert hours_of(counts.resample("D").sum(), games, "D") is None
    assert hours_of(counts, games.assign(end=games["start"] + 30 * HOUR)) is None


@pytest.mark.parametrize("past", [2, 5, 15, 60])
def test_the_range_covers_the_next_occurrence(past):
    riders = np.random.default_rng(past).lognormal(8, 0.3, (3000, past + 1, 1))
    _, lower, upper = next_riders(riders[:, 1:], np.ones((3000, past, 1)), 0.95)
    assert 0.9 < ((lower <= riders[:, 0]) & (riders[:, 0] <= upper)).mean() < 0.99


def test_a_longer_game_at_a_new_hour_adds_its_crowd_within_sane_bounds():
    truth, counts, games = season(length=5, attendance=30_000)
    result = rs.forecast(panel_of(counts, "h"), events=games, horizon=24, model="profile", jobs=1)
    forecast, lower, upper = (
        result.forecast.pivot(index="time", columns="station", values=name)
        for name in ("forecast", "lower", "upper")
    )
    np.testing.assert_allclose(forecast, truth.loc[forecast.index], rtol=0.15, atol=25)
    assert (upper.max() < 2 * truth.max()).all() and not result.warnings
    network = result.forecast_network.set_index("time")
    np.testing.assert_allclose(network["forecast"], forecast.sum(axis=1), atol=0.1)
    assert (network["upper"] <= upper.sum(axis=1) + 0.1).all()
    assert (network["lower"] >= lower.sum(axis=1) - 0.1).all()
    total = result.forecast_totals.query("level == 'network' and period == 'horizon'")
    assert total["forecast"].item() == pytest.approx(forecast.sum(axis=None), rel=1e-4)


def test_a_backtest_learns_a_crowd_from_no_later_count():
    _, counts, games = season()
    changed = counts.mul(np.where(counts.index >= "2024-03-02 20:00", 3, 1), axis=0)
    first, second = (
        rs.backtest(panel_of(each, "h"), "2024-02-26", horizon=3, models=["profile"], events=games, jobs=1)
        .predictions.query("origin < '2024-03-02 20:00'")[["forecast", "lower", "upper"]]
        for each in (counts, changed)
    )  # fmt: skip
    pd.testing.assert_frame_equal(first, second)


def test_last_nights_show_informs_tonights_though_its_window_is_still_open():
    truth, _, games = season()
    truth, nights = truth.copy(), pd.to_datetime(["2024-03-10 19:00", "2024-03-11 19:00"])
    games = pd.concat([games[:-1], games[:2].assign(start=nights, end=nights + 3 * HOUR)])
    truth.loc[nights + 3 * HOUR, "a"] += 9000  # Twice the usual crowd.
    past = panel_of(counted(truth)[:LAST], "h")
    result = rs.forecast(past, events=games.drop(columns="attendance"), horizon=24, model="profile", jobs=1)
    tonight = result.forecast.set_index(["station", "time"]).loc["a", nights[1] + 3 * HOUR]
    assert tonight["lower"] < truth.loc[nights[1] + 3 * HOUR, "a"] < tonight["upper"]
    assert tonight["forecast"] > 4400


def test_a_brief_closure_still_multiplies():
    truth, _, games = season()
    truth = truth[["b"]].copy()
    for game in games.itertuples():
        truth[game.start : game.end] *= 0.5
    games = games[:-1].assign(station="b")
    past = counted(truth)[: games["start"].iloc[-1] - HOUR]
    result = rs.forecast(panel_of(past, "h"), events=games, horizon=6, model="profile", jobs=1)
    np.testing.assert_allclose(result.forecast["forecast"], truth["b"][len(past) :][:6], rtol=0.1)


def test_listed_stations_may_have_commas_in_their_names():
    counts = season()[1].set_axis(["Penn (1,2)", "Penn (A,C)"], axis=1)
    listing = pd.DataFrame({"name": "game", "start": [COMING], "station": ";".join(counts), "attendance": 0})
    events = read_events(listing, panel_of(counts, "h"))
    assert list(events["station"]) == list(counts) and events["attendance"].isna().all()
