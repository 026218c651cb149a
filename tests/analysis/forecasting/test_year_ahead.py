"""Long horizons, totals and scenarios, on simulated counts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ridership as rs
from ridership.analysis.forecasting.findings import Forecast
from ridership.data.panel import take
from tests.analysis.forecasting.cities import assert_sound, city, expected_riders, wide
from tests.panels import make_panel

TRUTH, DAYS = expected_riders(3, 1461)
FACTOR = (1 + 0.1 * np.cos(DAYS.day_of_year.to_numpy() / 58.1)) * np.where(DAYS.day_of_year > 357, 0.6, 1)
PAST = city(3, 1096, factor=FACTOR[:1096])  # To 31 December 2020.
LINES = pd.DataFrame({"station": ["s0", "s1", "s2"], "line": ["red", "red", "blue"]})


def by_month(riders):
    return pd.DataFrame(riders.T, DAYS[: riders.shape[1]]).resample("MS").sum().to_numpy().T


def rows(result, period, level="network"):
    return result.forecast_totals.query("period == @period and level == @level")


@pytest.fixture(scope="module")
def year():
    return rs.forecast(PAST, horizon="1Y", stations=LINES, by="line", jobs=1)


def test_christmas_week_is_not_carried_into_the_year(year):
    truth = by_month(TRUTH * FACTOR).sum(axis=0)[36:]
    np.testing.assert_allclose(rows(year, "month").forecast[1:], truth[1:], rtol=0.04)
    assert rows(year, "year").forecast.item() == pytest.approx(truth.sum(), rel=0.03)
    assert_sound(year.forecast)
    assert year._run.get(Forecast).year_accuracy["origins"] == 13


def test_there_is_one_answer_at_every_level(year):
    months = rows(year, "month").forecast
    np.testing.assert_allclose(year.forecast.resample("MS", on="time").forecast.sum(), months, rtol=1e-5)
    for level in ("line", "station"):
        np.testing.assert_allclose(rows(year, "month", level).groupby("start").forecast.sum(), months, 1e-5)
    for period in ("year", "horizon"):
        assert rows(year, period).forecast.item() == pytest.approx(months.sum())


def test_the_same_counts_by_month_give_the_same_year(year):
    monthly = rs.forecast(make_panel(by_month(PAST.counts), "2018-01-01", "M"))
    np.testing.assert_allclose(rows(monthly, "month").forecast[1:], rows(year, "month").forecast[1:], 0.03)


@pytest.mark.parametrize(("freq", "steps"), [("D", 600), ("6h", 2402), ("W", 86)])
def test_a_short_horizon_still_gives_the_fiscal_year(freq, steps):
    panel, (truth, times) = city(2, steps, freq), expected_riders(2, 2 * steps, freq)
    result = rs.forecast(panel, horizon=2, fiscal_year_start=7, model="profile")
    found, in_year = rows(result, "year").iloc[0], (times >= "2019-07-01") & (times < "2020-06-29")
    assert (found.start, found.end) == (pd.Timestamp("2019-07-01"), pd.Timestamp("2020-06-30"))
    assert found.counted == pytest.approx(panel.counts[:, in_year[:steps]].sum())
    assert found.forecast == pytest.approx(truth[:, in_year].sum(), rel=0.06)


def test_a_scenario_multiplies_the_forecast_and_the_page_shows_both(tmp_path):
    panel = city(2, 42, "M")
    events = pd.DataFrame(
        {"name": ["fare rise"], "start": "2021-10-01", "end": "2030-01-01", "multiplier": 0.9}
    )
    plain, assumed = rs.forecast(panel, horizon="6M"), rs.forecast(panel, horizon="6M", events=events)
    np.testing.assert_allclose(wide(assumed), wide(plain) * np.repeat([1, 0.9], 3), rtol=1e-4)
    np.testing.assert_allclose(assumed.forecast_totals.without_scenario, plain.forecast_totals.forecast, 1e-5)
    assert not assumed.warnings
    assert "Without the scenario" in assumed.save(tmp_path / "out").read_text(encoding="utf-8")
    assert rs.forecast(panel, fitted=tmp_path / "out").forecast.equals(assumed.forecast)
    with pytest.raises(rs.InputError, match=r"multiplier '4%'.*0\.96"):
        rs.forecast(panel, events=events.assign(multiplier="4%"))


@pytest.mark.parametrize(
    ("during", "after"), [(0.6 - 0.4 * 0.6 ** np.arange(12), 0.6), (np.full(12, 0.5), 1)]
)
def test_riders_jump_back_after_a_long_event_only_if_it_was_steady(during, after):
    events = pd.DataFrame({"name": ["crisis"], "start": "2021-01-01", "end": "2021-12-31"})
    result = rs.forecast(city(2, 48, "M", factor=np.r_[np.ones(36), during]), events=events)
    assert wide(result).sum() / expected_riders(2, 60, "M")[0][:, 48:].sum() == pytest.approx(after, abs=0.15)


def test_a_covariate_that_never_changed_is_named():
    fares = pd.DataFrame({"time": DAYS[:80], "fare": np.where(np.arange(80) < 70, 2.0, 2.6)})
    with pytest.warns(rs.RidershipWarning, match="no allowance for fare"):
        rs.forecast(take(PAST, columns=slice(70)), horizon=3, covariates=fares, known_ahead="fare")


def test_months_read_nothing_after_an_origin():
    panel = take(PAST, slice(2), slice(500))
    changed = replace(panel, counts=np.where(np.arange(500) > 475, 9 * panel.counts, panel.counts))
    found = [
        rs.backtest(p, DAYS[470], horizon=20, models="auto,annual").predictions for p in (panel, changed)
    ]
    early = [each[each.origin <= DAYS[475]].drop(columns="actual") for each in found]
    pd.testing.assert_frame_equal(*early, check_exact=True)
    assert found[0].forecast.sum() != found[1].forecast.sum()


@pytest.mark.parametrize(("horizon", "message"), [("soon", "such as 28D"), ("40Y", "over 10,000 steps")])
def test_a_bad_horizon_is_refused(horizon, message):
    with pytest.raises(rs.InputError, match=message):
        rs.forecast(PAST, horizon=horizon)


def with_works(months, freq="D"):
    """The forecast of 2021 by month over the truth, where works cost 30% of some `months`."""
    events = pd.DataFrame({"name": "Works", "start": pd.to_datetime(months)})
    factor = np.where(DAYS.strftime("%Y-%m").isin(months), 0.7, 1)
    panel = city(3, 1096, factor=factor[:1096]).resample(freq)
    events["end"] = events["start"] + pd.offsets.MonthEnd()
    found = rows(rs.forecast(panel, horizon="1Y", events=events, jobs=1), "month").forecast
    return found.to_numpy() / by_month(TRUTH * factor).sum(axis=0)[36:]


AUGUSTS = ["2018-08", "2019-08", "2020-08"]


@pytest.mark.parametrize("freq", ["D", "M"])
def test_works_in_every_august_are_expected_again(freq):
    with pytest.warns(rs.RidershipWarning, match="came in August of every year. It is assumed"):
        np.testing.assert_allclose(with_works(AUGUSTS, freq), np.where(np.arange(12) == 7, 0.7, 1), rtol=0.05)


@pytest.mark.parametrize("months", [[*AUGUSTS, "2021-08"], ["2018-08", "2020-08"]])
def test_works_that_are_listed_again_or_skipped_a_year_are_not_assumed(months, recwarn):
    np.testing.assert_allclose(with_works(months), 1, rtol=0.04)
    assert not any("from the season" in str(each.message) for each in recwarn)


def test_works_that_move_to_another_month_are_counted_once():
    with pytest.warns(rs.RidershipWarning, match="are rough"):
        np.testing.assert_allclose(with_works([*AUGUSTS, "2021-10"]), 1, rtol=0.04)


def test_the_outlook_is_set_beside_the_year_before(year):
    assert year._run.get(Forecast).year["year_before"] == pytest.approx(
        PAST.counts[:, DAYS[:1096].year == 2020].sum()
    )
    assert "The year before counted" in year.headlines["sentence"].iloc[-1]


def test_weekly_counts_are_not_drawn_back_to_last_year_after_a_fall():
    days = expected_riders(6, 200, "W")[1].day_of_year
    summer = np.interp(days, [180, 200, 235, 250], [1, 0.7, 0.6, 1])  # Which makes last year a good guide.
    panel = city(6, 200, "W", factor=summer * np.where(np.arange(200) < 165, 1, 0.2))
    found = rs.backtest(panel, panel.times[160], horizon=4, models="auto", jobs=1).predictions
    settled = found[found.origin >= panel.times[175]]
    assert settled.forecast.sum() == pytest.approx(settled.actual.sum(), rel=0.1)


def test_weekly_counts_take_half_their_season_from_the_months_by_the_fourth_week():
    panel = city(4, 160, "W")
    auto, near, months = (
        rs.forecast(panel, horizon=4, model=model, jobs=1) for model in ("auto", "svr-pooled", "annual")
    )
    np.testing.assert_allclose(wide(auto)[:, 3], (wide(near) + wide(months))[:, 3] / 2, rtol=1e-4)
