"""Productivity, elasticities, drivers and plans, on simulated routes whose truth is known."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ridership as rs

ROUTES = [f"R{number}" for number in range(10)]
MONTHS = pd.date_range("2019-01-01", "2024-12-01", freq="MS")


def routes(elasticity=0.5):
    """Each route's service steps about once a year. Riders stop in 2023, and the later rows are a plan."""
    random = np.random.default_rng(0)
    steps = random.normal(0, 0.15, (72, 10)) * (random.random((72, 10)) < 0.1) * (MONTHS.year < 2023)[:, None]
    level, days = np.exp(steps.cumsum(axis=0)), MONTHS.days_in_month.to_numpy()[:, None]
    riders = random.poisson(
        days * np.arange(1, 11) * 300 * level**elasticity * random.lognormal(0, 0.01, level.shape)
    )
    cells = pd.MultiIndex.from_product([MONTHS, ROUTES], names=["month", "route"]).to_frame(index=False)
    table = cells.assign(riders=riders.ravel(), revenue_hours=(40 * days * level).ravel().round(1))
    return table.assign(riders=table["riders"].where(table["month"] < "2024"), line=table["route"] < "R4")


def as_file(table):
    return table[["month", "route", "revenue_hours"]]


def network(table):
    return table[table["level"] == "network"]


def test_the_scorecard_is_a_ratio_of_sums_over_the_months_that_have_both():
    table = routes()
    table.loc[(table["route"] == "R1") & (table["month"] == "2023-03-01"), "revenue_hours"] = np.nan
    result = rs.summarize(table, service="revenue_hours")
    both = table.dropna()
    now, before = (
        both[both["month"].dt.year == y].groupby("route")[["riders", "revenue_hours"]].sum()
        for y in (2023, 2022)
    )
    productivity = now["riders"] / now["revenue_hours"]
    card = result.scorecard.query("level == 'station'").set_index("series")
    assert card["productivity"].tolist() == pytest.approx(productivity.tolist())
    assert card["rank"].tolist() == productivity.rank(ascending=False).tolist()
    assert card["yoy_service"].tolist() == pytest.approx(
        (now["revenue_hours"] / before["revenue_hours"] - 1).tolist(), abs=1e-6
    )
    assert network(result.yearly)["productivity"].iloc[-1] == pytest.approx(
        now["riders"].sum() / now["revenue_hours"].sum()
    )
    assert [text for text in result.warnings if "no service given" in text and "R1" in text]


def test_a_column_a_sheet_and_a_file_are_the_same_service(tmp_path):
    table = routes()
    with pd.ExcelWriter(book := tmp_path / "counts.xlsx") as writer:
        for sheet, column in (("UPT", "riders"), ("VRH", "revenue_hours")):
            table.pivot(index="month", columns="route", values=column).to_excel(writer, sheet_name=sheet)
    as_file(table).to_csv(file := tmp_path / "service.csv", index=False)
    cards = [
        rs.summarize(data, service=name).scorecard
        for data, name in ((table, "revenue_hours"), (book, "VRH"), (table, file))
    ]
    for card in cards[1:]:
        pd.testing.assert_frame_equal(card, cards[0])
    for data, name in ((table, "revenue_hours"), (book, "VRH")):
        assert [text for text in rs.summarize(data).warnings if f"{name!r} may be the service" in text]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (
            lambda rows: rows.assign(revenue_hours=rows["revenue_hours"].mask(rows.index == 5, -3)),
            "negative value -3 in 'revenue_hours'. Correct it.$",
        ),
        (lambda rows: rows.assign(route="Bus " + rows["route"]), "under the same ids"),
        (lambda rows: rows[rows["month"] >= "2024"], "past service as well"),
        (lambda rows: "hours_run", "no column or sheet"),
    ],
)
def test_unusable_service_is_refused(change, said):
    with pytest.raises(rs.InputError, match=said):
        rs.summarize(routes(), service=change(as_file(routes())))


def test_the_networks_own_service_gives_its_productivity_and_moves_every_station():
    table = routes()
    hours = table.groupby("month", as_index=False)["revenue_hours"].sum()
    hours.loc[hours["month"] >= "2024", "revenue_hours"] *= 1.2
    counts, year = table.drop(columns="revenue_hours"), table[table["month"].dt.year == 2023]
    result = rs.explain(counts, service=hours)
    assert result.scorecard["series"].tolist() == ["network"]
    assert result.scorecard["productivity"][0] == pytest.approx(
        year["riders"].sum() / year["revenue_hours"].sum()
    )
    assert result.monthly.query("level == 'station'")["service"].isna().all()
    assert result.elasticities["basis"].tolist() == ["assumed"]
    plain, planned = (
        rs.forecast(counts, horizon=3, **more).forecast["forecast"]
        for more in ({}, {"service": hours, "elasticity": "service=0.5"})
    )
    assert (planned / plain).to_numpy() == pytest.approx(1.2**0.5, rel=0.02)


def test_the_page_has_the_scorecard_the_elasticity_and_each_routes_drivers(tmp_path):
    result = rs.explain(routes(), service="revenue_hours")
    page, best = result.save(tmp_path).read_text("utf-8"), result.scorecard.query("rank == 1").iloc[-1]
    card = page[page.index("Scorecard, 2023") :]
    assert card.index(best["series"]) == min(map(card.index, ROUTES))
    assert f"{best['riders']:,.0f}" in card and f"{best['service']:,.0f}" in card
    assert (
        f"The elasticity is {result.elasticities['elasticity'][0]:.2g}" in page and "By route, 2023" in page
    )


def test_a_plan_that_ends_a_route_says_so():
    table = routes()
    table.loc[(table["route"] == "R3") & (table["month"] >= "2024-02"), "revenue_hours"] = 0
    result = rs.forecast(table, service="revenue_hours", horizon=3)
    assert (result.forecast.query("station == 'R3'")["forecast"] > 0).tolist() == [True, False, False]
    assert [text for text in result.warnings if "ends with no service at 'R3'" in text]


def test_zero_service_and_stray_routes_get_one_warning_each():
    service = as_file(routes()).replace({"R9": "X9"})
    service.loc[[30, 40], "revenue_hours"] = 0
    said = rs.summarize(routes().drop(columns="revenue_hours"), service=service).warnings
    assert [
        sum(part in text for text in said) for part in ("service is zero", "'X9'", "no service given")
    ] == [1, 1, 1]


@pytest.mark.parametrize("elasticity", [0, 0.7])
def test_the_elasticity_is_found(elasticity):
    row = rs.explain(routes(elasticity), service="revenue_hours").elasticities.iloc[0]
    assert row["basis"] == "estimated" and row["lower"] < elasticity < row["upper"] < row["lower"] + 0.1


def test_one_fare_for_all_is_assumed_and_can_be_overridden():
    fares = pd.DataFrame({"start": ["2019-01-01", "2023-01-01"], "fare": [2, 2.5]})
    assumed, given = (rs.explain(routes(), fares=fares, elasticity=text) for text in (None, "fares=-0.1"))
    assert assumed.elasticities["basis"].tolist() == ["assumed"] and "Assumed" in assumed.summary()
    row = network(given.drivers).query("driver == 'fares' and period == 'year'").iloc[0]
    assert row["riders"] / network(given.latest)["riders"].iloc[-1] == pytest.approx(
        -0.1 * np.log(1.25), rel=0.03
    )
    with pytest.raises(rs.InputError, match="needs --service"):
        rs.explain(routes(), elasticity={"service": 0.5})


def test_drivers_add_up_at_every_level_and_in_any_order():
    random = np.random.default_rng(0)
    table = routes().query("month < '2022-08'").sample(frac=0.97, random_state=0)
    weather = [pd.DataFrame({"month": MONTHS, name: random.normal(size=72)}) for name in ("heat", "wind")]
    fares = pd.DataFrame({"start": ["2019-01-01", "2022-03-01"], "fare": [2, 2.2]})
    first, second = (
        rs.explain(rows, service="revenue_hours", fares=fares, covariates=order, by="line")
        for rows, order in ((table, weather), (table[::-1], weather[::-1]))
    )
    keys = ["level", "series", "period", "driver"]
    drivers, again = (result.drivers.set_index(keys)["riders"].sort_index() for result in (first, second))
    assert drivers.to_numpy() == pytest.approx(again.to_numpy(), abs=0.3)
    counted = first.latest.set_index(keys[:3])["change"].sort_index()
    assert drivers.groupby(keys[:3]).sum().to_numpy() == pytest.approx(counted.to_numpy())
    by_level = drivers.groupby(["period", "driver", "level"]).sum().unstack()
    assert by_level.shape == (14, 3) and (np.ptp(by_level.to_numpy(), axis=1) < 3).all()


def test_rain_and_a_closure_are_given_in_riders(tmp_path, blank_pages):
    days, random = pd.date_range("2022-01-01", "2023-06-30"), np.random.default_rng(0)
    rain = random.exponential(8, len(days)) * (
        random.random(len(days)) < np.where(days.year == 2023, 0.5, 0.2)
    )
    dry = pd.DataFrame(
        np.outer(np.where(days.day_of_week < 5, 1, 0.6), [9000, 6000, 3000]), days, list("ABC")
    )
    wet = dry.mul((1 + rain) ** -0.03, axis=0)
    counts = wet.copy()
    counts.loc["2023-05-01":"2023-05-21", "C"] = 0
    weather = pd.DataFrame({"date": days, "rain": rain, "noise": random.normal(size=len(days))})
    events = pd.DataFrame(
        {"name": ["works"], "start": ["2023-05-01"], "end": ["2023-05-21"], "station": ["C"]}
    )
    result = rs.explain(counts.apply(random.poisson), covariates=weather, events=events)
    year = network(result.drivers).query("period == 'year'").set_index("driver")
    lost = (wet - dry).sum(axis=1)
    assert year["riders"]["rain"] == pytest.approx(lost["2023"].sum() - lost[:"2022-06-30"].sum(), rel=0.1)
    assert year["riders"]["works"] == pytest.approx((counts - wet).sum(axis=None), rel=0.05)
    assert abs(year["riders"][["coverage", "noise", "unexplained"]]).max() < 6000
    pd.testing.assert_frame_equal(rs.load(result.save(tmp_path).parent).drivers, result.drivers)


def test_a_plan_moves_the_forecast_its_interval_and_the_revenue(tmp_path):
    table, fares = routes(), pd.DataFrame({"start": ["2019-01-01", "2024-07-01"], "fare": [2.0, 3.0]})
    table.loc[table["month"] >= "2024", "revenue_hours"] *= 1.2
    plain, planned = rs.forecast(table), rs.forecast(table, service="revenue_hours", fares=fares)
    before, after = plain.forecast_network, planned.forecast_network
    factors = 1.2**0.5 * np.repeat([1, 1.5**-0.34], 6)
    assert (after["forecast"] / before["forecast"]).to_numpy() == pytest.approx(factors, rel=0.02)
    assert (after["upper"] / after["lower"]).iloc[-1] > (before["upper"] / before["lower"]).iloc[-1] + 0.03
    totals = network(planned.forecast_totals).set_index("period")
    assert totals["without_scenario"]["year"] == pytest.approx(before["forecast"].sum())
    assert totals["revenue"]["year"] == pytest.approx(after["forecast"] @ np.repeat([2, 3], 6))
    bounds = ["forecast", "lower", "upper"]
    assert totals.loc["year", bounds].tolist() == pytest.approx(totals.loc["horizon", bounds].tolist())
    assert totals.loc["month", bounds].to_numpy() == pytest.approx(after[bounds].to_numpy())
    folder = planned.save(tmp_path).parent
    assert "Forecast" in openpyxl.load_workbook(folder / "ridership.xlsx").sheetnames
    pd.testing.assert_frame_equal(rs.forecast(table, fitted=folder).forecast_network, after)


def test_a_cut_in_daily_service_starts_on_its_day():
    days = pd.date_range("2023-01-02", "2024-03-31")
    service = pd.DataFrame({"A": 100.0, "B": 60.0}, days).mul(np.where(days.day_of_week < 5, 1, 0.5), axis=0)
    counts = (service * 30)[:"2024-02-29"].apply(np.random.default_rng(0).poisson)
    service.loc["2024-03-08":, "A"] *= 0.64
    plain, planned = (
        rs.forecast(counts, **more).forecast
        for more in ({}, {"service": service, "elasticity": "service=0.5"})
    )
    assert (planned["forecast"] / plain["forecast"]).tolist() == pytest.approx(
        [1] * 7 + [0.8] * 7 + [1] * 14, rel=0.02
    )


def test_a_known_covariate_with_no_effect_is_named():
    table = routes().drop(columns="revenue_hours")
    noise = pd.DataFrame({"month": MONTHS, "hours": np.random.default_rng(0).normal(size=72)})
    assert [
        w for w in rs.forecast(table, covariates=noise, known_ahead="hours").warnings if "hardly moves" in w
    ]


def test_a_project_keeps_its_column_of_service(tmp_path):
    routes().to_csv(file := tmp_path / "routes.csv", index=False)
    project = rs.Project.init(file, tmp_path / "project", service="revenue_hours")
    assert len(rs.explain(project).scorecard) == 11


def test_a_plan_on_counts_of_under_a_year_assumes_its_elasticity_and_needs_the_present_fare():
    table = routes().query("month >= '2023-03'")
    fares = pd.DataFrame({"start": ["2023-01-01", "2024-02-01"], "fare": [2, 3]})
    assert rs.forecast(table, fares=fares, horizon=3).elasticities["basis"].tolist() == ["assumed"]
    with pytest.raises(rs.InputError, match="present fare"):
        rs.forecast(table, fares=fares[1:], horizon=3)
