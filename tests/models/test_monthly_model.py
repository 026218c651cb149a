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
    np.testing.assert_allclose(seasonal_pattern(logs[None, :60])[0], SEASON[60:], atol=0.03)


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
        widths.append(PastForecasts.of(logs[:60]).quantile(0.95) * trend.deviation(riders / riders.sum())[0])
        covered.append(abs(np.log(np.exp(logs[60:]).sum() / riders.sum())) < widths[-1])
    assert 0.88 <= np.mean(covered) <= 0.99
    assert 2 * np.median(widths) < 0.2


def test_a_station_that_drifts_from_its_network_is_covered_too():
    random = np.random.default_rng(2)
    network = SEASON + random.normal(0, 0.012, 72)
    own = random.normal(0, 0.004, (300, 1)) + random.normal(0, 0.018, (300, 72))
    logs = np.vstack([network + own.cumsum(axis=1), network + np.log(300) + 1])
    trend = Trend.fit(logs[:, :60], network=-1)
    riders = np.exp(trend.forecast(12))
    deviations = trend.deviation(riders / riders.sum(axis=1, keepdims=True))
    errors = np.log(np.exp(logs[:, 60:]).sum(axis=1) / riders.sum(axis=1))
    covered = np.abs(errors) < PastForecasts.of(logs[-1, :60]).quantile(0.95) * deviations
    assert 0.9 <= covered[:-1].mean() <= 0.995 and deviations[-1] < deviations[:-1].min()
