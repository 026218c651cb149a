"""Each kind of fault makes one row, and teaches nothing. The counts are simulated."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ridership as rs
from ridership.data.panel import take
from ridership.network.context import Context
from ridership.network.prepared import prepare
from ridership.network.review.doubts import open_doubts
from ridership.network.review.usual import Rhythm, _running_median
from tests.analysis.summary.networks import as_panel, network_rows, noisy, steady
from tests.cli.running import run

pytestmark = pytest.mark.filterwarnings("ignore::ridership.RidershipWarning")
CLEAN = noisy(steady("2022-01-01", "2023-06-30", stations=8))
MONTHS = noisy(steady("2020-01-01", "2023-06-30", stations=8)).resample("MS").sum()
DAY = pd.Timestamp


def prepared(frame, freq="D"):
    return prepare(as_panel(frame, freq), Context(country="FR"))


def rows(table):
    return table[["issue", "station", "other", "action"]].to_numpy().tolist()


def planted(kind, frame, spell=slice("2023-03-01", "2023-03-02"), after="2023-03-03"):
    frame, since = frame.copy(), slice(spell.start, None)
    if kind in ("renumbered", "folded"):
        other = "new" if kind == "renumbered" else "s5"
        frame.loc[since, other] = frame.loc[since, "s1"] + (frame.loc[since, other] if other in frame else 0)
        frame.loc[since, "s1"] = np.nan
    elif kind == "twin":
        frame["old"] = frame.loc[:"2022-08", "s1"]
    elif kind == "late":
        frame.loc[after, "s1"] += frame.loc[spell, "s1"].sum()
        frame.loc[spell, "s1"] = np.nan
    elif kind == "twice":
        frame.loc[spell] *= 2
    else:
        frame.loc[spell, "s1"] *= {"zero": 0, "missing": np.nan, "halved": 0.5, "spike": 100}[kind]
    return frame


ROWS = {
    "renumbered": ["new_id", "s1", "new", "merge"],
    "folded": ["new_id", "s1", "s5", "merge"],
    "twin": ["twin", "old", "s1", "exclude"],
    "zero": ["zero", "s1", "", "missing"],
    "missing": ["missing", "s1", "", "accept"],
    "late": ["late", "s1", "", "accept"],
    "halved": ["unusual", "s1", "", "scale"],
    "spike": ["unusual", "s1", "", "scale"],
    "twice": ["unusual", "", "", "scale"],
}


@pytest.mark.parametrize("freq", ["D", "M"])
@pytest.mark.parametrize("kind", ROWS)
def test_a_fault_makes_one_row_and_its_draft_restores_the_totals(kind, freq):
    clean = CLEAN if freq == "D" else MONTHS
    faulty = as_panel(planted(kind, clean, after="2023-03-03" if freq == "D" else "2023-04-01"), freq)
    found = rs.check(faulty, country="FR")
    assert rows(found.review) == [ROWS[kind]]
    again = rs.summarize(faulty, country="FR", corrections=found.draft_corrections)
    assert again.review.empty
    # The faulty station is a quarter of this network.
    monthly, truth = network_rows(again.monthly), clean.sum(axis=1).resample("MS").sum()
    assert (monthly["riders"] + monthly["filled"]).tolist() == pytest.approx(truth.tolist(), rel=0.01)


def test_a_month_booked_late_is_named_beside_its_months_and_not_beside_its_year():
    frame = planted("late", MONTHS, after="2023-04-01")
    network = prepared(frame, "M")
    spans = ("03-01", "03-31"), ("04-01", "04-30"), ("01-01", "06-30"), ("05-01", "05-31")
    named = [len(open_doubts(network, (DAY(f"2023-{a}"), DAY(f"2023-{b}")))) for a, b in spans]
    assert named == [1, 1, 0, 0]
    monthly = network_rows(rs.summarize(as_panel(frame, "M"), country="FR").monthly)
    assert monthly["riders"].tolist() == frame.sum(axis=1).tolist()
    assert monthly["filled"].sum() == pytest.approx(0, abs=1)
    assert monthly["filled"].max() == pytest.approx(network.doubts["riders"][0], abs=1)


def test_a_trickle_of_staff_shows_a_closure_and_no_dead_counter():
    frame = CLEAN.copy()
    frame.loc["2023-03-01":"2023-03-20", "s1"] = 3
    assert rows(prepared(frame).doubts) == [["zero", "s1", "", "accept"]]


def test_a_counter_that_dies_in_a_lockdown_is_listed():
    frame = MONTHS.copy()
    frame.loc["2021-04":"2021-06"] *= 0.3
    frame.loc["2021-04-01", "s1"] = 0
    assert ["zero", "s1", "", "missing"] in rows(prepared(frame.round(), "M").doubts)


def test_an_accepted_end_leaves_no_gap_to_fill():
    panel = as_panel(planted("folded", MONTHS, slice("2023-04-01", None)), "M")
    accepted = pd.DataFrame({"action": ["accept"], "station": "s1", "start": "2023-04-01"})
    result = rs.summarize(panel, country="FR", corrections=accepted)
    assert "s1" not in result.review["station"].tolist()
    assert not result.monthly["filled"].any()
    assert "s1" not in rs.forecast(panel, corrections=accepted, horizon=2).forecast["station"].tolist()


def test_a_route_is_folded_into_the_one_that_gained_its_riders_though_another_opened():
    frame = planted("folded", MONTHS)
    frame["opened"] = (1.4 * MONTHS.loc["2023-03":, "s1"]).round()
    assert rows(prepared(frame, "M").doubts)[0][:3] == ["new_id", "s1", "s5"]


def test_clean_counts_small_stops_and_lasting_steps_raise_no_doubt():
    stepped = CLEAN.copy()
    stepped.loc["2022-05-09":] *= 0.2
    stepped.loc["2022-11-08":, "s2"] *= 3
    small = pd.DataFrame(np.random.default_rng(0).poisson(CLEAN / 2000), CLEAN.index, CLEAN.columns)
    assert [len(prepared(frame).doubts) for frame in (CLEAN, stepped, small)] == [0, 0, 0]


def test_the_running_median_is_that_of_the_nearest_like_days():
    values = np.random.default_rng(0).normal(size=(1, 100))
    values[0, ::9] = np.nan
    found = _running_median(values, Rhythm(7, 364, 4))[0]
    for time in range(100):
        nearest = sorted(set(range(time % 7, 100, 7)) - {time}, key=lambda other: abs(other - time))[:8]
        assert found[time] == pytest.approx(np.nanmedian(values[0, nearest]), abs=1e-6)


@pytest.mark.parametrize("kind", ["folded", "twice", "spike", "zero"])
def test_a_fault_stays_in_the_total_and_out_of_the_like_for_like_change(kind):
    frame = planted(kind, CLEAN, slice("2023-03-01", "2023-03-05"))
    clean, faulty = (
        network_rows(rs.summarize(as_panel(each), country="FR").monthly).iloc[14] for each in (CLEAN, frame)
    )
    assert faulty["riders"] == frame.loc["2023-03"].sum().sum()
    assert faulty["yoy_comparable"] == pytest.approx(clean["yoy_comparable"], abs=0.006)


def test_a_storm_is_listed_but_stays_in_the_comparison():
    frame = CLEAN.copy()
    frame.loc["2023-03-07":"2023-03-09"] *= 0.3
    result = rs.summarize(as_panel(frame), country="FR")
    assert rows(result.review) == [["unusual", "", "", "accept"]]
    assert network_rows(result.monthly)["yoy_comparable"].iloc[14] == pytest.approx(-0.075, abs=0.015)


@pytest.mark.parametrize("stations", [2, 8])
def test_days_of_open_gates_are_gaps_with_their_match_in_the_other_year(stations):
    late = (CLEAN.index.month == 3) & (CLEAN.index.day > 20)
    frame = CLEAN.iloc[:, :stations].mul(np.where(late, 0.75, 1), axis=0).round()
    clean = network_rows(rs.summarize(as_panel(frame), country="FR").monthly)["yoy_comparable"].iloc[14]
    frame.loc["2022-03-07":"2022-03-11"] = 9
    result = rs.summarize(as_panel(frame), country="FR")
    assert rows(result.review) == [["zero", "", "", "missing"]]
    assert network_rows(result.monthly)["yoy_comparable"].iloc[14] == pytest.approx(clean, abs=0.01)


@pytest.mark.parametrize("case", ["closed", "one of several", "back"])
def test_a_closure_is_never_drafted_as_a_merge(case):
    frame = planted("folded" if case == "closed" else "renumbered", CLEAN)
    if case == "closed":
        frame["s1"] = frame["s1"].fillna(0)
    elif case == "one of several":
        frame.loc["2023-03-01":, ["s2", "s3"]] = np.nan
    else:
        frame.loc[:"2022-02", "new"], frame.loc[:"2022-03", "s1"] = CLEAN["s1"], np.nan
    doubts = prepared(frame).doubts
    assert "s1" in set(doubts["station"]) and "merge" not in set(doubts["action"])


@pytest.mark.parametrize(("end", "found"), [(None, [["moved", "s1", "s5", "accept"]]), ("2023-01-31", [])])
def test_riders_who_move_to_another_station_are_listed_if_they_stay(end, found):
    frame = CLEAN.copy()
    moved = (0.7 * frame.loc["2022-10-03":end, "s1"]).round()
    frame["s5"] = (frame["s5"] / 3).round()
    frame.loc[moved.index, "s1"] -= moved
    frame.loc[moved.index, "s5"] += moved
    doubts = prepared(frame).doubts
    assert rows(doubts) == found and ((doubts["start"] - DAY("2022-10-03")).dt.days.abs() < 7).all()


@pytest.mark.parametrize(
    ("days", "odd", "action"),
    [
        (["2023-03-01"], 0, "scale"),
        (["2023-03-01"], 1, "accept"),
        (["2023-03-01", "2023-05-11"], 0, "accept"),
        (["2022-12-28"], 0, "accept"),
    ],
)
def test_a_double_is_scaled_only_if_no_crowd_would_look_so(days, odd, action):
    frame = CLEAN.copy()
    frame.loc[days, "s1"] = 2 * frame.loc[days, "s1"] + odd
    assert prepared(frame).doubts["action"].tolist() == [action] * len(days)


@pytest.mark.parametrize(("factor", "actions"), [(0.6, ["scale", "accept"]), (2, ["missing", "scale"])])
def test_a_spike_on_an_unusual_day_is_still_mended(factor, actions):
    frame = planted("spike", CLEAN)
    frame.loc["2023-03-01":"2023-03-02"] *= factor
    network = prepared(frame)
    assert network.doubts["action"].tolist() == actions
    assert network.completed[1, 424] == pytest.approx(CLEAN["s1"].iloc[424] * min(factor, 1), rel=0.2)


def test_only_a_doubt_worth_a_point_of_the_period_is_named():
    network = prepared(planted("twice", CLEAN))
    march, year = (DAY("2023-03-01"), DAY("2023-03-31")), (DAY("2022-07-01"), DAY("2023-06-30"))
    assert [len(open_doubts(network, period)) for period in (march, year)] == [1, 0]
    assert "of its expected riders" in str(open_doubts(network, march)["message"][0])


def test_old_and_new_ids_are_not_both_forecast():
    both = pd.concat([MONTHS[:"2023-04"], MONTHS["2023-05":].add_prefix("new ")], axis=1)
    forecast = rs.forecast(as_panel(both, "M"), horizon=12, model="naive").forecast
    assert forecast["station"].str.startswith("new").all()
    assert forecast["forecast"].sum() == pytest.approx(MONTHS[-12:].sum().sum(), rel=0.03)


def test_a_late_report_is_no_closure_and_a_spike_no_opening():
    frame = MONTHS.copy()
    frame.loc["2023-04":, "s0"] = np.nan
    frame.iloc[-1, 1] *= 100
    frame.iloc[0, 2] *= 100
    status = rs.check(as_panel(frame, "M")).station_status
    assert status["status"][0] == "missing" and not status[["closed", "not_yet_open"]].any().any()


def test_hours_booked_late_leave_the_day_whole():
    hours = pd.date_range("2024-01-01", "2024-02-29 23:00", freq="h")
    frame = noisy(pd.DataFrame(200.0, hours, ["a", "b", "c"]))
    total = frame.loc["2024-02-07"].sum().sum()
    frame.loc["2024-02-07 10:00"] += frame["2024-02-07 05:00":"2024-02-07 09:00"].sum()
    frame["2024-02-07 05:00":"2024-02-07 09:00"] = np.nan
    network = prepared(frame, "h")
    assert rows(network.doubts) == [["late", "", "", "accept"]]
    assert network.daily.total[37] == pytest.approx(total) and np.isnan(network.riders[:, 37 * 24 + 10]).all()


def test_a_backtest_knows_only_the_faults_of_its_training_span():
    frame = planted("renumbered", CLEAN, slice("2023-03-01", None))
    frame.loc[["2022-10-11", "2023-05-16"], "s3"] *= 100
    panel = as_panel(frame)
    training = prepare(take(panel, columns=slice(400)), Context(country="FR"))
    faults = prepare(panel, Context(country="FR"), like=training).faults
    assert panel.times[faults.wrong.any(axis=0)].tolist() == [DAY("2022-10-11")] and not faults.handovers


def test_listed_events_and_accepted_doubts_stay_quiet_as_they_go_on():
    frame = planted("spike", CLEAN)
    frame.loc["2023-06-20":, "s2"] = 0
    events = pd.DataFrame({"name": ["fair"], "start": "2023-03-01", "end": "2023-03-02", "station": "s1"})
    accepted = pd.DataFrame(
        {"action": ["accept"], "station": "s2", "start": "2023-06-20", "end": "2023-06-21"}
    )
    check = lambda **known: rs.check(as_panel(frame), country="FR", **known).review["station"].tolist()  # noqa: E731
    assert (check(events=events), check(corrections=accepted), check(days=1)) == (["s2"], ["s1"], ["s2"])


def test_the_command_exits_with_3_on_a_doubt_and_loads_no_numba(tmp_path, capsys):
    frame, out = CLEAN[-90:].rename_axis("date").copy(), tmp_path / "out"
    frame.iloc[-1, 3] = 0
    frame.rename(columns={"s3": "<b>s3"}).to_csv(counts := tmp_path / "counts.csv")
    arguments = ["check", counts, "--out", out, "--days", "1", "--country", "FR"]
    done = subprocess.run(
        [sys.executable, "-Ximporttime", "-m", "ridership", *arguments], capture_output=True
    )
    assert (
        done.returncode == 3
        and b"s3 counted next to no riders" in done.stdout
        and b" numba" not in done.stderr
    )
    assert rows(rs.load(out).review) == [["zero", "<b>s3", "", "missing"]]
    assert "<b>s3" not in (out / "report.html").read_text(encoding="utf-8")
    (known := tmp_path / "known.csv").write_bytes((out / "draft_corrections.csv").read_bytes())
    assert run(*arguments, "--corrections", known) == 0
    assert "Corrections applied" in (out / "report.html").read_text(encoding="utf-8")
    assert run(*arguments[:5], "0") == 2 and "--days is 0" in capsys.readouterr().err


def test_too_few_days_are_refused_and_not_passed():
    with pytest.raises(rs.InputError, match="to know what is usual"):
        rs.check(as_panel(CLEAN[:10]))


def test_the_top_of_a_recovery_between_two_lockdowns_is_no_second_load():
    riders = [200, 190, 115, 13, 40, 75, 110, 110, 120, 85, 70, 80, 58, 54, 88, 95, 57, 23, 25, 31, 48, 70]
    months = pd.date_range("2020-01-01", periods=len(riders), freq="MS")
    truth = pd.DataFrame(np.outer(riders, [2700, 2800, 3900, 600]), months, list("abcd"))
    assert not prepared(truth + np.arange(4), "M").faults.wrong.any()
