import numpy as np
import pandas as pd
import pytest

from ridership.data.panel import take
from ridership.network.comparison import as_counted, comparable
from ridership.network.context import Context
from ridership.network.prepared import prepare
from ridership.network.station_status import station_status
from tests.network.timetables import counted, having, holidays_of, prepared, true_riders
from tests.panels import make_panel

TRUTH = true_riders("2022-01-03", "2023-10-15", sizes=(600, 2500, 9000, 1200, 3000, 800))


def test_each_station_has_its_status_and_its_dates():
    counts = counted(TRUTH)
    counts.loc["2023-10-02":, "a"] = 3
    counts.loc["2023-09-01":, "b"] = counts.loc["2023-10-13":, "d"] = np.nan
    counts.loc[:"2022-02-28", "e"] = np.tile([0, 0, 4], 19)
    counts.loc["2023-10-12":, "f"] = 0
    table = station_status(prepared(counts)).set_index("station")
    assert table["status"].tolist() == ["closed", "ended", "counted", "missing", "counted", "counted"]
    assert table["since"].dt.strftime("%y-%m-%d").tolist() == [
        "23-10-02",
        "23-09-01",
        "22-01-03",
        "23-10-13",
        "22-03-01",
        "22-01-03",
    ]
    assert (table.loc["a", "closed"], table.loc["e", "not_yet_open"]) == (14, 57)
    assert (table.loc[:, "no_service":].sum(axis=1) == len(counts)).all()


def test_a_deep_slump_and_the_end_of_a_festival_are_no_closures():
    counts = counted(TRUTH)
    counts.loc["2023-03":, "a"] *= 0.06
    counts.loc["2022-09-01":"2022-09-28", "b"] *= 200
    assert having(prepared(counts.round()), "COUNTED").all(axis=None)


@pytest.mark.parametrize("freq", ["D", "6h", "W"])
def test_what_was_known_at_a_time_is_what_counts_that_stop_there_show(freq):
    random = np.random.default_rng(0)
    steps = {"6h": 4}.get(freq, 1)
    counts = random.poisson(900, (4, 130)).astype(float)
    counts[0, 60:90], counts[1, 50:100], counts[2, 70:73] = random.integers(0, 4, 30), np.nan, 0
    panel = make_panel(counts.repeat(steps, axis=1), freq=freq)
    whole = prepare(panel, Context()).statuses
    for stop in range(55 * steps, 110 * steps, 3 * steps):
        status = station_status(prepare(take(panel, columns=slice(stop)), Context()))["status"]
        assert whole.closed_so_far[:, stop - 1].tolist() == (status == "closed").tolist()
        assert whole.ended_so_far[:, stop - 1].tolist() == (status == "ended").tolist()


def test_a_short_gap_is_filled_at_the_pace_of_the_day_and_a_long_one_is_not():
    counts = TRUTH.copy()
    counts.loc["2022-06-08"] *= 0.5
    gappy = counts.copy()
    gappy.loc["2022-06-06":"2022-06-16", "b"] = gappy.loc["2023-02":"2023-04", "e"] = np.nan
    network = prepared(gappy)
    expected = counts.sum(axis=1) - counts["e"].where(gappy["e"].isna(), 0)
    np.testing.assert_allclose(network.total, expected, rtol=0.005)
    np.testing.assert_allclose(network.comparable_total, counts.sum(axis=1), rtol=0.005)


def test_a_last_day_cut_short_does_not_set_the_share_that_fills_a_gap():
    counts = TRUTH.copy()
    counts.iloc[-1] *= [0.1, 0.6, 0.2, 0.2, 0.2, 0.2]
    counts.loc["2023-10-08", "b"] = np.nan
    network = prepared(counts)
    assert network.cut_short
    assert network.filled.sum() == pytest.approx(TRUTH.loc["2023-10-08", "b"], rel=0.03)


def test_no_total_is_invented_before_an_opening_or_in_a_blackout():
    counts = np.full((3, 10), 100.0)
    counts[0, :3] = counts[1:, 6] = np.nan
    network = prepare(make_panel(counts), Context())
    np.testing.assert_array_equal(network.total[[0, 6, 9]], [200, np.nan, 300])
    assert network.comparable_total[0] == pytest.approx(300)


@pytest.mark.parametrize("last", ["2022-06-20", "2023-05-31"])
def test_riders_under_another_id_are_not_counted_twice(last):
    counts, moved = counted(TRUTH), (TRUTH.index >= "2022-06-01") & (TRUTH.index <= last)
    network = prepared(counts.assign(c=counts["c"].mask(moved), z=counts["c"].where(moved)))
    np.testing.assert_array_equal(network.total, counts.sum(axis=1))
    np.testing.assert_allclose(network.comparable_total, network.total, rtol=0.02)


def test_a_gap_is_filled_though_a_station_opens_for_good_as_it_starts():
    counts, gap = counted(TRUTH), (TRUTH.index >= "2022-06-01") & (TRUTH.index <= "2022-06-14")
    opened = counted(TRUTH * 1.1)["c"]["2022-06-01":]
    network = prepared(counts.assign(c=counts["c"].mask(gap), z=opened))
    assert network.filled.sum() == pytest.approx(counts["c"][gap].sum(), rel=0.03)


@pytest.mark.parametrize(
    ("counts", "freq", "cut"),
    [
        ([700, 690, 710, 700, 100], "W", [4]),
        ([100, 690, 710, 700, 700], "W", [0]),
        (np.tile([100, 100, 100, 100, 100, 50, 20], 4), "D", []),
        ([700, 690, 710, 700, 400, 100], "M", []),  # A collapse that was under way.
        (np.tile([9, 9, 9, 9, 9, 9, 9, 3, 9, 9, 9, 9], 2)[:20] * 100, "M", []),  # August, as last year.
    ],
)
def test_a_period_cut_short_is_told_from_a_quiet_one(counts, freq, cut):
    network = prepare(make_panel(counts, "2020-01-06" if freq != "M" else "2020-01-01", freq), Context())
    assert np.flatnonzero(having(network, "CUT_SHORT")).tolist() == cut


def test_days_survive_a_missing_hour_but_not_a_missing_morning():
    counts = np.tile(np.where(np.arange(24) < 4, np.nan, 10), 9)
    counts[30:36] = counts[60] = np.nan
    daily = prepare(make_panel(counts[:-12], freq="h"), Context()).daily
    np.testing.assert_allclose(daily.riders[0], [200, np.nan, *[200] * 6, np.nan])
    assert daily.cut_short and daily.panel.counts[0, 2] == 190


@pytest.mark.parametrize("seed", range(5))
def test_constant_riders_by_day_type_are_comparable_through_gaps_and_openings(seed):
    random = np.random.default_rng(seed)
    counts = true_riders(
        "2023-01-01", "2024-12-31", sizes=random.integers(100, 9000, 5), week=(1, 1, 1, 1, 1, 0.5, 0.3)
    )
    counts[holidays_of(counts, "FR")] = counts.iloc[0].to_numpy()
    counts = counts.mask(random.random(counts.shape) < 0.1)
    counts.loc[:"2023-09", "a"], counts.loc["2024-03":"2024-08", "b"] = np.nan, 0
    network, month = prepared(counts, country="FR"), random.integers(2, 9)
    now, before = (
        np.flatnonzero((counts.index.month == month) & (counts.index.year == y)) for y in (2024, 2023)
    )
    assert comparable(network, now, before).ratio() == pytest.approx(1)
    assert np.isnan(comparable(network, now, before).value[0])
    sums = [counts.iloc[days].sum().sum() / len(days) for days in (now, before)]
    assert as_counted(network, now, before).sums() == pytest.approx(sums)


def test_a_closure_is_left_out_of_a_comparison_unless_asked_for():
    counts = pd.DataFrame({"a": 100.0, "b": 300.0}, pd.date_range("2023-01-02", periods=84))
    counts.iloc[56:, 0] = 0
    periods = prepared(counts), slice(56, 84), slice(28)
    assert (comparable(*periods).ratio(), comparable(*periods, closed=True).ratio()) == (1, 0.75)


@pytest.mark.parametrize(("others", "ratio"), [(0.5, 0.375), (1.0, 1.0)])
def test_a_closure_counts_in_a_comparison_if_it_began_with_a_fall_everywhere(others, ratio):
    counts = pd.DataFrame({"a": 100.0, "b": 300.0}, pd.date_range("2023-01-02", periods=112))
    counts.iloc[56:84] *= [0, others]
    assert comparable(prepared(counts), slice(56, 84), slice(28)).ratio() == pytest.approx(ratio)


def test_a_gap_leaves_out_the_same_week_of_the_other_year():
    counts = pd.DataFrame({"a": 7000.0, "b": 21000.0}, pd.date_range("2022-01-03", periods=108, freq="7D"))
    counts.iloc[[51, 103]] *= 0.6  # Christmas.
    counts.iloc[51, 1] = np.nan
    assert comparable(prepared(counts, "W"), slice(100, 104), slice(48, 52)).ratio() == pytest.approx(1)


def test_a_holiday_in_a_quiet_week_costs_a_quiet_day():
    network = prepared(
        true_riders("2015-01-05", "2017-12-25", [1000], np.ones(7), "W-MON"), "W", country="FR"
    )
    quiet = np.where(network.panel.times.isocalendar().week == 52, 0.4, 1)
    counts = pd.DataFrame({"a": 1e4 * network.trading_days[0] * quiet}, network.panel.times)
    weeks = slice(152, 156), slice(100, 104)  # Christmas Day is a Monday in one, and a Sunday in the other.
    assert comparable(prepared(counts, "W", country="FR"), *weeks).ratio() == pytest.approx(1, abs=0.003)
