import numpy as np
import pandas as pd
import pytest

from tests.network.timetables import counted, having, holidays_of, prepared, true_riders

WEEKDAYS_ONLY = (1, 1, 1, 1, 0.9, 0, 0)


@pytest.mark.parametrize("blank", [np.nan, 0])
@pytest.mark.parametrize("last", ["2023-01-22", "2024-06-30"])
def test_weekends_and_holidays_without_service_are_no_gaps(blank, last):
    truth = true_riders("2023-01-03", last, week=WEEKDAYS_ONLY)
    truth[holidays_of(truth, "US")] = 0
    truth["c"] = true_riders("2023-01-03", last)["c"] if last > "2024" else truth["c"]
    network = prepared(counted(truth).where(truth > 0, blank), country="US")
    pd.testing.assert_frame_equal(
        having(network, "NO_SERVICE"), truth == 0, check_names=False, check_freq=False
    )
    assert not network.filled.any()


def test_sunday_service_that_ends_or_begins_is_followed():
    truth = true_riders("2020-01-06", "2023-12-31")
    sunday, late = truth.index.day_of_week == 6, truth.index >= "2023-10-01"
    truth.loc[sunday & late, "a"] = truth.loc[sunday & ~late, "b"] = np.nan
    network = prepared(counted(truth))
    assert (having(network, "NO_SERVICE") == truth.isna()).all(axis=None)
    assert network.service.weekly[:3, 6].tolist() == [False, True, True]


def test_one_missing_sunday_or_holiday_is_a_gap():
    truth = true_riders("2023-01-03", "2023-12-20")
    truth.loc[["2023-03-05", "2023-07-04"], "a"] = np.nan
    network = prepared(counted(truth), country="US")
    assert (having(network, "MISSING") == truth.isna()).all(axis=None)


def test_a_day_off_in_lieu_of_christmas_keeps_its_service():
    truth = true_riders("2019-01-07", "2023-03-01")
    truth[(truth.index.month == 12) & (truth.index.day == 25)] = np.nan
    network = prepared(counted(truth), country="GB")
    times = pd.date_range(truth.index[0], "2027-12-31")
    running = pd.Series(network.service.running(("a",), times, "D", network.calendar)[0], times)
    assert running["2023-03":][lambda runs: ~runs].index.strftime("%m-%d").tolist() == ["12-25"] * 5


def test_zeros_at_small_stops_are_counts():
    truth = true_riders("2022-01-03", "2023-12-31", sizes=np.geomspace(0.2, 3, 26))
    assert having(prepared(counted(truth), country="US"), "COUNTED").all(axis=None)


def test_small_stops_share_the_networks_day_of_rest():
    truth = true_riders("2023-01-02", "2023-03-26", sizes=np.full(26, 0.3), week=(1, 1, 1, 1, 1, 1, 0))
    assert (having(prepared(counted(truth)), "NO_SERVICE") == (truth == 0)).all(axis=None)


def test_listed_weekend_works_are_losses_and_no_timetable():
    truth = true_riders("2023-01-02", "2023-12-31")
    works = truth.index[(truth.index.day_of_week == 6) & (truth.index.month > 8)]
    truth.loc[works, "a"] = 0
    events = pd.DataFrame(
        {"name": "works", "start": works, "stop": works + pd.Timedelta(days=1), "station": "a"}
    )
    assert having(prepared(counted(truth), events=events), "COUNTED").all(axis=None)


@pytest.mark.parametrize("blank", [np.nan, 0])
@pytest.mark.parametrize("freq", ["D", "M"])
def test_a_summer_station_is_out_of_season_and_one_closure_is_not(blank, freq):
    truth = true_riders("2021-01-01", "2023-12-31")
    winter = ~truth.index.month.isin([5, 6, 7, 8, 9])
    truth.loc[winter, "a"] = blank
    truth.loc["2021-10":"2022-04", "b"] = 0
    counts = counted(truth).resample({"M": "MS"}.get(freq, freq)).sum(min_count=1)
    network = prepared(counts, freq)
    assert (having(network, "NO_SERVICE")["a"] == ~(counts["a"] > 0)).all()
    assert (having(network, "CLOSED")["b"] == (counts["b"] == 0)).all()


def test_special_nights_are_counted_and_fill_no_other_night():
    truth = true_riders("2022-11-01", "2023-02-28 23:00", freq="h")
    night = truth.index.hour.isin([1, 2, 3, 4])
    truth[night & (truth.index.day_of_year != 1) & (truth.index.day_of_week != 5)] = np.nan
    counts = counted(truth)
    network = prepared(counts, "h")
    assert (having(network, "NO_SERVICE") == truth.isna()).all(axis=None)
    np.testing.assert_array_equal(network.daily.total, counts.sum(axis=1).resample("D").sum())
