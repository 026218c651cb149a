import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import ridership as rs
from ridership.data.grid import time_grid
from ridership.network.calendar import Calendar
from ridership.network.public_holidays import check_region
from tests.network.timetables import counted, panel_of, prepared, true_riders


def days(country, *dates, **calendar):
    return Calendar(country, **calendar).days(pd.DatetimeIndex(dates))


def test_holidays_follow_the_local_day_whatever_the_locale(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "fr")
    hours = time_grid(pd.Timestamp("2021-07-13 23:00"), 26, "h")
    assert Calendar("FR").days(hours).name.tolist() == ["", *["National Day"] * 24, ""]


@pytest.mark.parametrize("country", ["AE", "CN", "EG", "HU", "SA", "TW", "US"])
def test_working_days_are_those_of_the_holidays_package(country):
    dates = pd.date_range("2012-01-01", "2024-12-31")
    oracle = holidays.country_holidays(country, years=range(2011, 2026))
    found = Calendar.as_of(dates[-1], country, None).days(dates)
    assert found.working.tolist() == [oracle.is_working_day(day) for day in dates.date]
    assert ((found.day_type == 0) == found.working).all()


def test_a_substituted_sunday_runs_as_a_weekday():
    found = days("CN", "2024-09-29", "2024-09-22")
    assert (found.weekday.tolist(), found.day_type.tolist(), found.kind.tolist()) == (
        [2, 6],
        [0, 2],
        ["moved", ""],
    )


def test_days_under_an_earlier_weekend_run_as_todays():
    calendar = Calendar.as_of(pd.Timestamp("2023-06-01"), "AE", None)
    before, after = (
        calendar.days(pd.date_range(friday, periods=3)) for friday in ("2021-03-05", "2023-03-03")
    )
    assert (before.weekday.tolist(), before.day_type.tolist()) == ([6, 5, 2], [2, 1, 0])
    assert (after.weekday.tolist(), after.day_type.tolist()) == ([4, 5, 6], [0, 1, 2])


@pytest.mark.parametrize(
    ("country", "dates"),
    [
        ("US", ["2019-07-04", "2020-07-03", "2021-07-05"]),
        ("EG", ["2022-05-02", "2035-12-01"]),
        ("KR", ["2020-01-25", "2020-01-27"]),
        ("KR", ["2016-09-14", "2017-10-03"]),  # The eve of Chuseok, once on National Foundation Day.
        ("CN", ["2024-02-10", "2024-02-13", "2024-02-16"]),
    ],
)
def test_a_holiday_has_one_name(country, dates):
    names = set(days(country, *dates).name)
    assert len(names) == 1 and "" not in names


def test_carnival_is_a_holiday_in_brazil_and_a_civil_servants_day_is_not():
    assert days("BR", "2024-02-13", "2024-10-28").name.tolist() == ["Carnival", ""]


@pytest.mark.parametrize(
    ("country", "subdivision", "said"),
    [("GB", None, 1), ("CA", None, 1), ("CH", None, 1), ("CH", "ZH", 0), ("FR", None, 0)],
)
def test_a_subdivision_is_asked_for_where_it_adds_major_days(country, subdivision, said):
    panel = panel_of(counted(true_riders("2023-01-02", "2023-02-26")))
    result = rs.forecast(panel, model="naive", horizon=1, country=country, subdivision=subdivision)
    assert sum("Give --subdivision" in warning for warning in result.warnings) == said


@pytest.mark.parametrize(
    ("region", "flag"), [(("XX", None), "--country"), (("US", "ZZ"), "IL"), ((None, "IL"), "--country")]
)
def test_an_unknown_region_gets_a_remedy(region, flag):
    with pytest.raises(rs.InputError, match=flag):
        check_region(*region)


def test_a_month_holds_its_share_of_each_kind_of_day():
    shares = Calendar("FR").shares(time_grid(pd.Timestamp("2021-07-01"), 1, "M"), "M").iloc[0] * 31
    assert shares.to_dict() == pytest.approx(
        {"holiday": 1, "working day": 21, "weekday": 21, "saturday": 5, "sunday": 5}
    )


def test_a_week_knows_its_holidays_and_a_month_those_that_move():
    week = Calendar("US").holiday_shares(time_grid(pd.Timestamp("2023-11-20"), 2, "W"), "W")
    assert week.to_dict("list") == {"Thanksgiving Day": [1 / 7, 0]}
    months = Calendar("CN").holiday_shares(time_grid(pd.Timestamp("2015-01-01"), 108, "M"), "M")
    assert "Chinese New Year (Spring Festival)" in months and "National Day" not in months


def with_customs(first, last):
    """Riders that are low on Good Friday, the day after Thanksgiving and between Christmas and New Year."""
    truth = true_riders(first, last)
    dates = truth.index
    quiet = (dates.month == 11) & (dates.day_of_week == 4) & (dates.day > 22) & (dates.day < 30)
    quiet |= np.array([(easter(day.year) - day).days == 2 for day in dates.date])
    quiet |= (dates.month == 12) & (dates.day > 23)
    truth[quiet] *= 0.65
    return truth, quiet


@pytest.mark.parametrize(
    ("country", "first"), [("US", "2016-02-01"), ("US", "2021-02-01"), (None, "2016-02-01")]
)
def test_recurring_days_are_learned_and_never_unexplained(country, first):
    truth, quiet = with_customs(first, "2023-02-01")
    truth.loc["2022-08-17"] *= 0.65
    result = rs.decompose(panel_of(counted(truth)), country=country)
    assert result._run.network.special[quiet].all()
    unexplained = result.unexplained_days["time"]
    assert not unexplained.isin(truth.index[quiet]).any() and unexplained[0] == pd.Timestamp("2022-08-17")


def test_a_learned_day_moves_with_easter():
    network = prepared(counted(with_customs("2016-02-01", "2023-02-01")[0]))
    assert network.calendar.days(pd.DatetimeIndex(["2024-03-29", "2024-04-05"])).name.tolist() == [
        "Good Friday",
        "",
    ]


def test_the_saturday_beside_a_long_festival_is_learned_whichever_side_it_is_on():
    truth = true_riders("2015-01-01", "2019-12-31", sizes=[5000])
    saturdays = pd.DatetimeIndex(["2015-02-21", "2016-02-06", "2016-09-17", "2017-09-30", "2017-10-07"])
    saturdays = saturdays.append(pd.DatetimeIndex(["2018-09-22", "2019-02-02"]))
    truth.loc[saturdays] *= 0.7
    calendar = prepared(counted(truth), country="KR").calendar
    assert calendar.days(saturdays.append(pd.DatetimeIndex(["2021-09-18"]))).special.all()
    assert not calendar.days(saturdays + pd.Timedelta(days=14)).special.any()


def test_chance_seldom_makes_a_recurring_day():
    found = 0
    for seed in range(30):
        truth = true_riders("2021-01-01", f"{2022 + seed % 3}-12-31", sizes=[5000])
        truth *= np.exp(0.04 * np.random.default_rng(seed).standard_t(5, truth.shape))
        found += len(prepared(truth, country="US").calendar.recurring)
    assert found <= 10


@pytest.mark.parametrize(("multipliers", "learned"), [((0.45, 0.87), False), ((0.7, 0.75), True)])
def test_a_storm_and_a_slow_day_a_year_later_make_no_recurring_day(multipliers, learned):
    truth = true_riders("2021-01-01", "2022-12-31", sizes=[5000])
    truth.loc[["2021-06-02", "2022-06-01"]] *= np.array(multipliers)[:, None]
    assert bool(prepared(counted(truth), country="US").calendar.recurring) == learned
