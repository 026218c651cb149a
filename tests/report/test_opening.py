"""The opening sentences, against the raw counts and against findings that leave room for doubt."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ridership.analysis.breaks.findings import Breaks
from ridership.analysis.decomposition.findings import Decomposition
from ridership.analysis.forecasting.findings import Forecast
from ridership.analysis.regimes.findings import Regimes
from ridership.data.panel import take
from ridership.report import render_page
from ridership.report.opening import opening
from ridership.report.subject import subject_of
from tests.report.reading import figures


def told(run, *findings):
    return {
        line.topic: str(line) for line in opening(subject_of(replace(run, findings=findings or run.findings)))
    }


def figure(pattern, text):
    return float(re.search(pattern, text)[1].replace(",", ""))


def test_the_demo_opens_with_what_was_simulated(demo, truth):
    said = told(demo)
    daily = pd.Series(truth.expected.sum(axis=0), truth.panel.times)
    year, month = pd.Timedelta(weeks=52), pd.Timedelta(days=27)

    def riders(start):
        return daily[start : start + month].mean()

    assert said["What changed"].startswith(f"Ridership fell around {truth.change.day} March 2020")
    drop = 1 - riders(truth.change) / riders(truth.change - year)
    assert figure(r"(\d+)% below", said["What changed"]) == pytest.approx(100 * drop, abs=3)
    latest = daily.index[-1] - month
    assert figure(r"is ([\d,]+) riders a day", said["Recovery"]) == pytest.approx(riders(latest), rel=0.05)
    gap = 1 - riders(latest) / riders(latest - 2 * year)
    assert figure(r"(\d+)% below", said["Recovery"]) == pytest.approx(100 * gap, abs=4)

    start, end = (pd.Timestamp(truth.events[column].iloc[0]) for column in ("start", "end"))
    week = pd.Timedelta(weeks=1)
    cost = daily[start + week : end + week].sum() - daily[start:end].sum()
    assert figure(r"“Strike” cost about ([\d,]+)", said["Events"]) == pytest.approx(cost, rel=0.1)
    names = dict(zip(truth.panel.stations, truth.panel.names, strict=True))
    closed, neighbour = truth.effects.sort_values("multiplier")["station"].iloc[[0, -1]]
    assert f"{names[closed]} lost" in said["Where riders went"]
    assert names[neighbour] in said["Where riders went"]
    assert f"{truth.storm.day} January 2019" in said["Unexplained"]
    ahead = figure(r"about ([\d.]+) million", said["What comes next"]) * 1e6
    assert ahead == pytest.approx(14 * riders(latest), rel=0.1)


def test_a_change_whose_interval_holds_no_change_is_not_called_a_fall(demo):
    found = demo.get(Regimes)
    doubt = {
        f"{name}{end}": v
        for name in ("after", "now")
        for end, v in (("", 0.9), ("_lower", 0.7), ("_upper", 1.2))
    }
    said = told(demo, replace(found, network=found.network | doubt))
    assert said["What changed"].startswith("The pattern of ridership changed")
    assert "Recovery" not in said
    assert all("not clearly different" in text and "below" not in text for text in said.values())


def test_a_change_at_a_few_stations_says_how_few(demo):
    found = demo.get(Regimes)
    assert (
        "7 of the 30 stations"
        in told(demo, replace(found, network=found.network | {"stations": 7}))["What changed"]
    )


def test_no_change_is_reported_only_if_one_was_looked_for(demo):
    found = replace(demo.get(Regimes), network=None)
    assert "No change of their pattern was found" in told(demo, found)["Groups"]
    assert "No change over time was looked for" in told(demo, replace(found, sizes=None))["Groups"]


def test_an_event_is_not_called_costly_on_an_interval_that_holds_zero(demo):
    found = demo.get(Decomposition)
    totals = found.event_totals.assign(net_upper=1.0, gained=0.0)
    assert told(demo, replace(found, event_totals=totals))["Events"].startswith("No listed event clearly")


def test_a_doubt_about_an_event_is_told_with_its_cost(demo):
    found = demo.get(Decomposition)
    totals = found.event_totals.assign(caution="shift", note="The level moved.")
    assert "The level moved." in told(demo, replace(found, event_totals=totals))["Events"]


def test_a_doubtful_event_does_not_lead_and_no_other_is_called_the_costliest(demo):
    found = demo.get(Decomposition)
    strike = found.event_totals.query("event == 'Strike'")
    lockdown = strike.assign(event="Lockdown", caution="shift", net=-9e6, net_lower=-1e7, net_upper=-8e6)
    text = told(demo, replace(found, event_totals=pd.concat([lockdown, strike])))["Events"]
    assert text.startswith("“Strike” cost") and "the most" not in text
    assert "“Lockdown” may have cost more" in text


@pytest.mark.parametrize(("share", "first"), [(0.5, True), (0.99, False)])
def test_an_event_is_the_costliest_only_if_no_other_is_within_its_interval(demo, share, first):
    found = demo.get(Decomposition)
    strike = found.event_totals.query("event == 'Strike'")
    totals = pd.concat([strike, strike.assign(event="Storm", net=share * strike["net"])])
    assert ("the most of any" in told(demo, replace(found, event_totals=totals))["Events"]) == first


def test_a_small_change_of_the_groups_needs_a_break_in_the_total_to_be_called_a_fall(demo):
    groups, breaks = demo.get(Regimes), demo.get(Breaks)
    groups = replace(
        groups, network=groups.network | {"after": 0.9, "after_lower": 0.85, "after_upper": 0.95}
    )
    assert told(demo, groups, breaks)["What changed"].startswith("Ridership fell")
    said = told(demo, groups, replace(breaks, breaks=breaks.breaks.iloc[:0], apart=None))
    assert list(said) == ["The total", "Groups"]
    assert "fell" not in said["Groups"] and "does not show as a lasting break" in said["Groups"]


def test_a_change_in_the_first_year_is_not_set_against_a_year_before(demo):
    found = demo.get(Regimes)
    text = told(demo, replace(found, network=found.network | {"change": "2018-07-01"}))["What changed"]
    assert "the season may account" in text and "a year before" not in text


def test_a_station_that_breaks_alone_is_named_and_drawn(demo):
    station, cluster = demo.get(Regimes).stations[["station", "cluster"]].iloc[0]
    row = {"station": station, "cluster": cluster, "at": pd.Timestamp("2019-09-02"), "cluster_percent": 1.0}
    apart = pd.DataFrame([row | {"kind": "closure", "percent": -100.0, "riders": -900.0}] * 2)
    apart.loc[1, ["kind", "percent", "riders"]] = "level", -40.0, -400.0
    run = replace(demo, findings=(demo.get(Regimes), replace(demo.get(Breaks), apart=apart)))
    name = subject_of(run).name(station)
    assert (
        f"{name} fell by 40% on 2 September 2019, while its group moved by +1%" in told(run)["Stations apart"]
    )
    assert any(
        trace["name"] == "The station" for drawn in figures(render_page(run)) for trace in drawn["data"]
    )


def test_a_gain_is_told_as_a_gain(demo):
    found = demo.get(Decomposition)
    numbers = {"net": 5000.0, "net_lower": 4000.0, "net_upper": 6000.0, "multiplier": np.float64(1.25)}
    totals = found.event_totals.query("event == 'Strike'").assign(**numbers)
    text = told(demo, replace(found, event_totals=totals))["Events"]
    assert text.startswith("“Strike” brought about 5,000 riders (4,000 to 6,000). Ridership was 25% above")


def test_a_break_of_the_total_at_another_date_has_its_own_sentence(demo):
    groups = demo.get(Regimes)
    assert "The total" not in told(demo)
    said = told(demo, replace(groups, network=groups.network | {"change": "2019-06-01"}), demo.get(Breaks))
    assert "March 2020" in said["The total"] and "1 June 2019" in said["What changed"]


def test_a_last_day_cut_short_is_pointed_out(demo):
    assert "Check the data" not in told(demo)
    counts = demo.panel.counts.copy()
    counts[:, -15:] *= 0.2
    said = told(replace(demo, panel=take(replace(demo.panel, counts=counts), columns=slice(-14))))
    assert said["Check the data"].endswith("--to 2021-12-16.")


def test_a_forecast_with_a_vast_range_is_not_something_to_expect(demo):
    found = demo.get(Forecast)
    text = told(demo, replace(found, total=found.total | {"lower": 1000.0}))["What comes next"]
    assert "very uncertain" in text and "Expect" not in text


def test_a_date_known_only_within_years_is_called_uncertain(demo):
    found = demo.get(Regimes)
    said = told(demo, replace(found, network=found.network | {"change_lower": "2018-05-01"}))
    assert "at an uncertain date" in said["What changed"]
