import numpy as np
import pandas as pd
import pytest
from sklearn.preprocessing import SplineTransformer

from ridership import InputError
from ridership.data.grid import time_grid
from ridership.network.covariates import covariates_on_grid
from ridership.network.events import covered_shares, events_on_grid
from ridership.network.seasons import year_phase, yearly_splines

START = pd.Timestamp("2021-07-01")


def test_splines_sum_to_one_and_join_at_new_year():
    basis = yearly_splines(time_grid(START, 400, "D"))
    assert basis.shape == (400, 20)
    np.testing.assert_allclose(basis.sum(axis=1), 1)
    assert np.abs(np.diff(basis, axis=0)).max() < 0.06


@pytest.mark.parametrize(("count", "degree"), [(39, 2), (26, 3), (12, 1), (3, 2)])
def test_splines_are_those_of_scikit_learn(count, degree):
    times = time_grid(START, 3000, "6h")
    peer = SplineTransformer(
        degree=degree, knots=np.linspace(0, 1, count + 1)[:, None], extrapolation="periodic"
    )
    expected = peer.fit_transform(year_phase(times)[:, None])
    np.testing.assert_allclose(yearly_splines(times, count, degree), expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("freq", ["h", "D", "W", "M"])
def test_event_shares_equal_a_count_of_hours(seed, freq):
    rng = np.random.default_rng(seed)
    edges = time_grid(START, 7, freq)
    hours = pd.date_range(edges[0], edges[-1], freq="h", inclusive="left")
    starts = START + pd.to_timedelta(rng.integers(-len(hours) // 3, len(hours), 4), unit="h")
    rows = pd.DataFrame(
        {"start": starts, "stop": starts + pd.to_timedelta(rng.integers(1, len(hours) // 2, 4), unit="h")}
    )
    inside = np.any([(hours >= row.start) & (hours < row.stop) for row in rows.itertuples()], axis=0)
    expected = pd.Series(inside).groupby(edges.searchsorted(hours, side="right")).mean()
    np.testing.assert_allclose(covered_shares(rows, edges[:-1], freq), expected)


def test_a_station_s_rows_add_to_the_network_s():
    days = time_grid(START, 4, "D")
    rows = pd.DataFrame({"name": "works", "start": days[[0, 2]], "stop": days[[1, 3]], "station": ["", "b"]})
    (event,) = events_on_grid(rows, days, "D")
    assert event.cells(["a", "b"]).tolist() == [[1, 0, 0, 0], [1, 0, 1, 0]]


def on_days(times, values, periods):
    frame = pd.DataFrame({"time": pd.to_datetime(times), "x": values})
    return covariates_on_grid([frame], ["a"], time_grid(START, periods, "D"), "D").time["x"]


def test_finer_covariates_are_averaged():
    np.testing.assert_array_equal(on_days(time_grid(START, 48, "h"), np.arange(48), 3), [11.5, 35.5, np.nan])


def test_a_monthly_covariate_holds_through_its_month_only():
    np.testing.assert_array_equal(on_days(["2021-06-01", "2021-07-01"], [1, 2], 32), [2] * 31 + [np.nan])


def test_scattered_dates_do_not_spread():
    found = on_days(["2021-07-02", "2021-07-05"], [1, 2], 5)
    np.testing.assert_array_equal(found, [np.nan, 1, np.nan, np.nan, 2])


def test_covariates_by_station_and_by_cell_follow_the_panel_s_order():
    days = time_grid(START, 2, "D")
    by_station = pd.DataFrame({"station": ["b", "a"], "jobs": [2, 1]})
    by_cell = pd.DataFrame({"station": ["b", "a"], "time": days, "trains": [5, 6]})
    found = covariates_on_grid([by_station, by_cell], ["a", "b", "c"], days, "D")
    np.testing.assert_array_equal(found.station["jobs"], [1, 2, np.nan])
    np.testing.assert_array_equal(found.cell["trains"], [[np.nan, 6], [5, np.nan], [np.nan, np.nan]])
    with pytest.raises(InputError, match="jobs"):
        covariates_on_grid([by_station, by_station], ["a"], days, "D")
