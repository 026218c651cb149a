"""The monthly model, on simulated series whose truth is known."""

import numpy as np
import pytest

from ridership.models.year_ahead.hierarchy import PastForecasts, chained_logs, forecast_stations
from ridership.models.year_ahead.season import seasonal_pattern
from ridership.models.year_ahead.trend import Trend

MONTHS = np.arange(72)
SEASON = 0.15 * np.cos(MONTHS * np.pi / 6)
PANDEMIC = np.interp(MONTHS, [13, 15, 40], [0, -1.5, 0])


def test_a_pandemic_is_no_season():
    logs = SEASON + PANDEMIC + np.random.default_rng(0).normal(0, 0.005, 72)
    np.testing.assert_allclose(seasonal_pattern(logs[None, :60])[0][0], SEASON[60:], atol=0.03)


def test_falls_in_two_springs_are_no_season_and_two_like_summers_are():
    noise = np.random.default_rng(0).normal(0, 0.01, 28)
    waves = np.interp(MONTHS[:28], [9, 11, 16, 21, 22, 26], [0, -1.5, -0.1, -0.1, -0.6, -0.1])
    summers = -0.7 * np.isin(MONTHS[:28] % 12, (10, 11))
    season, variance = seasonal_pattern(np.array([waves, summers]) + noise)
    assert np.ptp(season[0]) < 0.2 and np.ptp(season[1]) == pytest.approx(0.7, abs=0.05)
    assert variance[0].max() > 10 * variance[1].max()


def test_a_collapse_in_the_last_two_months_is_followed_and_one_bad_month_is_not():
    logs = np.tile(SEASON[:60] + np.random.default_rng(0).normal(0, 0.01, 60), (2, 1))
    logs[0, -2:] -= [0.6, 1.6]
    logs[1, -1] -= 0.6
    np.testing.assert_allclose(Trend.fit(logs).level, [-1.6, 0], atol=0.1)


def test_recoveries_that_stall_or_finish_are_covered_from_two_disturbed_years():
    random, months = np.random.default_rng(3), MONTHS[:38]
    fall, start, left = (random.uniform(*span, (200, 1)) for span in ((0.4, 1.5), (8, 22), (0.75, 0.98)))
    logs = SEASON[:38] - fall * (months > start) * left ** np.maximum(months - start, 0)
    logs += random.normal(0, 0.02, logs.shape)
    trend = Trend.fit(logs[:, :26])
    riders = np.exp(trend.forecast(12))
    below, above = 2.2 * trend.deviation(riders / riders.sum(axis=1, keepdims=True))
    errors = np.log(np.exp(logs[:, 26:]).sum(axis=1) / riders.sum(axis=1))
    assert ((-below < errors) & (errors < above)).mean() >= 0.88
    assert np.median(below + above) < 0.5 and (above >= below).all() and (above > below).mean() > 0.5


def test_a_fall_with_no_rebound_lasts():
    logs = SEASON - 0.3 * (MONTHS >= 53)
    np.testing.assert_allclose(Trend.fit(logs[None, :60]).forecast(12)[0], logs[60:], atol=0.03)


def test_an_opening_is_no_growth():
    rates = np.exp(SEASON[:60]) * [[100], [300]]
    rates[1, :52] = np.nan
    np.testing.assert_allclose(chained_logs(rates)[0], np.log(400) + SEASON[:60])
    np.testing.assert_allclose(forecast_stations(rates, 12), np.exp(SEASON[60:]) * [[100], [300]], rtol=0.03)


def test_sums_of_small_stops_are_unbiased():
    counts = np.random.default_rng(0).poisson(2, (300, 60)).astype(float)
    assert forecast_stations(counts, 12).mean() == pytest.approx(2, rel=0.06)


@pytest.mark.parametrize("past", [0, PANDEMIC], ids=["steady", "after a pandemic"])
def test_the_year_is_covered_by_a_narrow_interval(past):
    random, covered, widths = np.random.default_rng(1), [], []
    for _ in range(100):
        growth = random.normal(0, 0.002) + random.normal(0, 0.012, 72)
        logs = SEASON + past + growth.cumsum() + random.normal(0, 0.012, 72)
        trend = Trend.fit(logs[None, :60])
        riders = np.exp(trend.forecast(12))
        below, above = PastForecasts.of(logs[:60]).quantile(0.95) * trend.deviation(riders / riders.sum())
        widths.append(below + above)
        covered.append(-below < np.log(np.exp(logs[60:]).sum() / riders.sum()) < above)
    assert 0.88 <= np.mean(covered) <= 0.99
    assert np.median(widths) < 0.2


def test_a_station_that_drifts_from_its_network_is_covered_too():
    random = np.random.default_rng(2)
    network = SEASON + random.normal(0, 0.012, 72)
    own = random.normal(0, 0.004, (300, 1)) + random.normal(0, 0.018, (300, 72))
    logs = np.vstack([network + own.cumsum(axis=1), network + np.log(300) + 1])
    trend = Trend.fit(logs[:, :60], network=-1)
    riders = np.exp(trend.forecast(12))
    deviations = trend.deviation(riders / riders.sum(axis=1, keepdims=True))
    errors = np.log(np.exp(logs[:, 60:]).sum(axis=1) / riders.sum(axis=1))
    deviations = np.where(errors < 0, *deviations)
    covered = np.abs(errors) < PastForecasts.of(logs[-1, :60]).quantile(0.95) * deviations
    assert 0.9 <= covered[:-1].mean() <= 0.995 and deviations[-1] < deviations[:-1].min()
