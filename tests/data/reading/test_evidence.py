"""Columns chosen from their values. The counts are simulated, and the names are in no word list."""

import numpy as np
import pandas as pd
import pytest

import ridership as rs
from tests.data.reading.helpers import assert_equal, long_frame, remedies, series, span, total, warned


def wide(stations, periods=40, freq="D", level=3000, seed=0):
    random = np.random.default_rng(seed)
    times = pd.date_range("2023-01-01", periods=periods, freq=freq, name="päivä")
    counts = random.poisson(level * random.lognormal(0, 0.4, (periods, len(stations))))
    return pd.DataFrame(counts, times, list(stations))


def test_totals_and_subtotals_under_any_name_are_left_out():
    parts = wide(["Kamppi", "Sörnäinen", "Kallio", "Töölö", "Pasila"])
    metro, trams = parts.iloc[:, :2].sum(axis=1), parts.iloc[:, 2:].sum(axis=1)
    revised = 40 * (np.arange(40) % 4 == 0)
    panel = rs.read(parts.assign(Yhteensä=metro + trams, Maanalainen=metro + revised, Raitiotie=trams))
    assert_equal(panel, rs.read(parts))
    assert "'Yhteensä'" in warned(panel)


def test_subtotals_among_many_stations():
    parts = wide([f"P{n:02}" for n in range(60)])
    table = parts.copy()
    for start in (40, 20, 0):
        table.insert(start + 20, f"Alue {start}", parts.iloc[:, start : start + 20].sum(axis=1))
    assert_equal(rs.read(table.assign(Kaikki=parts.sum(axis=1))), rs.read(parts))


@pytest.mark.parametrize("level", [0.3, 2, 8])
@pytest.mark.parametrize("periods", [5, 14, 200])
def test_small_stops_are_not_taken_for_sums_or_codes(level, periods):
    for seed in range(4):
        parts = wide([f"P{n}" for n in range(4 + 3 * seed)], periods, level=level, seed=seed)
        assert total(rs.read(parts)) == parts.to_numpy().sum()


@pytest.mark.parametrize(
    "doubtful",
    [
        lambda parts: parts.sum(axis=1) + np.arange(40) % 5 * 7 * (np.arange(40) % 5 > 1),
        lambda parts: (parts.sum(axis=1) * 1.01).round() + np.arange(40) % 9,
        lambda parts: parts["A"] * 3,
        lambda parts: parts["A"].cumsum(),
        lambda parts: parts["A"].rolling(7, min_periods=1).mean(),
        lambda parts: np.random.default_rng(1).integers(1, 5, 40),
    ],
)
def test_close_evidence_is_refused_and_the_remedy_is_right(doubtful):
    parts = wide("ABC")
    table = parts.assign(muu=doubtful(parts))
    message, flags = remedies(table)
    assert "'muu'" in message
    assert_equal(rs.read(table, count=[name for _, name in flags]), rs.read(parts))


def test_a_long_table_takes_the_total_of_its_tickets_but_not_of_both_ways():
    frame = long_frame("2024-01-01", 30, "D")
    other = np.random.default_rng(1).integers(0, 3000, 60)
    tickets = frame.rename(columns={"rides": "dospělí"}).assign(
        děti=other // 5, celkem=frame["rides"] + other // 5
    )
    assert total(rs.read(tickets)) == tickets["celkem"].sum()
    other = frame["rides"].to_numpy()[::-1]
    ways = frame.rename(columns={"rides": "nástup"}).assign(výstup=other, obrat=frame["rides"] + other)
    assert "balance, as entries and exits do" in remedies(ways)[0]
    assert_equal(rs.read(frame.assign(výstup=other // 2, obrat=frame["rides"] + other // 2)), rs.read(frame))


def test_a_count_called_like_a_category():
    frame = long_frame("2024-01-01", 12, "MS")
    kinds = pd.concat(frame.assign(lippu=kind, rides=frame["rides"] + n) for n, kind in enumerate("xyz"))
    assert total(rs.read(kinds.rename(columns={"rides": "Ticket"}))) == kinds["rides"].sum()


@pytest.mark.parametrize(
    "names", [("stop_no", "stop_code"), ("Haltestelle lfd", "Haltestellen-Nr"), ("sorszám", "megálló")]
)
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_place_in_a_trip_is_no_station(names, shuffled):
    place, stop = names
    lines = {"7": ["K1", "K2", "K3", "K4"], "9": ["M1", "M2", "M3", "M4", "M5", "K2"]}
    days = pd.date_range("2024-03-13", periods=6)
    rows = [
        (day, line, n, s) for day in days for line, stops in lines.items() for n, s in enumerate(stops, 1)
    ]
    frame = pd.DataFrame(rows, columns=["date", "line", place, stop])
    frame["boardings"] = np.random.default_rng(0).integers(0, 90, len(frame))
    panel = rs.read(frame.sample(frac=1, random_state=0) if shuffled else frame)
    assert (len(panel.stations), total(panel)) == (9, frame["boardings"].sum())


def test_a_mostly_blank_id_gives_way_to_the_routes_or_is_refused():
    frame = long_frame("2024-03-13", 6, "D", list("ABCD")).rename(columns={"station": "ligne"})
    frame["code_arret"] = frame["ligne"].map({"D": "77"})
    assert total(rs.read(frame)) == frame["rides"].sum()
    message, flags = remedies(frame.drop(columns="ligne"))
    assert "blank on 75%" in message
    assert rs.read(frame.drop(columns="ligne"), **dict(flags)).stations == ("77",)


def operators(seed=0, size=12):
    """Each operator runs some of the modes, itself or under contract."""
    random = np.random.default_rng(seed)
    rows = [
        (7000 + n, f"Empresa {chr(65 + n % 26)}{n}", mode, contract)
        for n in range(size)
        for mode in random.choice(["BU", "TR", "FE", "ME", "TX"], random.integers(1, 4), replace=False)
        for contract in random.choice(["DO", "PT", "TN"], 1 + (random.random() < 0.3), replace=False)
    ]
    labels = pd.DataFrame(rows, columns=["cod", "razón social", "modo", "gestión"])
    months = pd.period_range("2022-01", periods=14, freq="M").astype(str)
    return labels.join(pd.DataFrame(random.integers(100, 9000, (len(rows), 14)), columns=months))


@pytest.mark.parametrize("size", [4, 12, 150])
@pytest.mark.parametrize("long", [False, True])
def test_a_series_keeps_all_its_id_columns(size, long):
    table = operators(size=size)
    panel = rs.read(table.melt(list(table)[:4], var_name="mes", value_name="pasajeros") if long else table)
    assert (len(panel.stations), total(panel)) == (len(table), table.iloc[:, 4:].to_numpy().sum())
    assert panel.names[0].startswith("Empresa A0 | ")


def test_files_that_need_more_or_fewer_id_columns_share_their_series():
    table = operators()
    earlier = table.iloc[:, :10].drop_duplicates(["cod", "modo"])
    panel = rs.read([earlier, table.drop(columns=list(table)[4:10])])
    assert len(panel.stations) == len(table)


def by_day_type(months, averages=True):
    """Average riders a day, or their totals, for each route, month and type of day; and the riders."""
    random, rows = np.random.default_rng(0), []
    for month in pd.period_range("2023-01", periods=months, freq="M"):
        weekdays = pd.date_range(month.start_time, month.end_time).day_of_week
        days = {"arki": (weekdays < 5).sum(), "la": (weekdays == 5).sum(), "su": (weekdays == 6).sum()}
        for route, level in {"Itä": 4000, "Länsi": 900, "Kehä": 2200}.items():
            for (kind, count), share in zip(days.items(), (1, 0.6, 0.4), strict=True):
                mean = round(level * share * random.lognormal(0, 0.04))
                rows.append((str(month), route, kind, count, mean if averages else mean * count))
    frame = pd.DataFrame(rows, columns=["kuukausi", "linja", "tyyppi", "päiviä", "nousut"])
    return frame, (frame["nousut"] * (frame["päiviä"] if averages else 1)).sum()


@pytest.mark.parametrize("averages", [True, False])
def test_averages_and_totals_by_day_type_are_told_apart_by_their_values(averages):
    frame, riders = by_day_type(12, averages)
    for options in ({}, {"count": "nousut"}):
        panel = rs.read(frame, **options)
        assert (len(panel.stations), total(panel)) == (3, riders)


def test_one_month_cannot_tell_averages_from_totals():
    frame, riders = by_day_type(1)
    _, (as_averages, as_totals) = remedies(frame)
    assert total(rs.read(frame, count=as_averages[1])) == riders
    assert total(rs.read(frame, count=as_totals[1])) == frame["nousut"].sum()
    assert total(rs.read(frame.rename(columns={"nousut": "promedio"}))) == riders
    assert total(rs.read(frame.assign(kaikki=frame["nousut"] * frame["päiviä"]))) == riders


def test_a_column_of_averages_for_each_day_type():
    frame, riders = by_day_type(6)
    table = frame.pivot(index=["kuukausi", "linja"], columns="tyyppi", values=["nousut", "päiviä"])
    table.columns = [" ".join(pair) for pair in table.columns]
    flags = remedies(table)[1][:3]
    assert total(rs.read(table, count=[value for _, value in flags])) == riders
    assert total(rs.read(table.rename(columns=lambda name: name.replace("nousut", "avg")))) == riders


def in_parts(start, periods, freq, **formats):
    frame = long_frame(start, periods, freq)
    parts = {name: frame["time"].dt.strftime(form) for name, form in formats.items()}
    return frame.drop(columns="time").assign(**parts), rs.read(frame)


def test_the_day_of_the_month_is_found_from_its_values():
    for periods, more in ((70, {}), (9, {"vp": "%A"})):
        table, expected = in_parts("2024-01-01", periods, "D", year="%Y", month="%m", pv="%d", **more)
        assert_equal(rs.read(table), expected)


def test_stations_numbered_to_31_are_not_days():
    frame = long_frame("2024-01-01", 6, "MS", range(1, 32))
    table = frame.assign(year=2024, month=frame["time"].dt.month).drop(columns="time")
    assert rs.read(table.rename(columns={"station": "laituri"})).counts.shape == (31, 6)


def test_the_parts_of_a_time_are_taken_in_the_order_given():
    table, expected = in_parts("2024-03-02 01:00", 11, "h", v="%y", k="%m", p="%d", time="%H")
    assert_equal(rs.read(table, time="v,k,p,time"), expected)
    table, expected = in_parts("2024-03-02", 8, "D", v="%Y", k="%m", p="%d")
    assert "may be the month" in remedies(table, time="p,k,v")[0]
    assert_equal(rs.read(table, time="p,k,v", date_order="dmy"), expected)
    assert span(rs.read(table, time=["v", "k", "p"])) == ("2024-03-02", "D")


@pytest.mark.parametrize(
    ("old", "new"),
    [("Sao Bento", "São Bento"), ("Łódź Fabryczna", "Lodz Fabryczna"), ("St. Denis", "St-Denis")],
)
def test_a_respelled_name_is_one_station_unless_both_run_at_once(old, new):
    before, after = (
        long_frame(start, 5, "D", [name]) for start, name in (("2024-01-01", old), ("2024-01-06", new))
    )
    assert rs.read(pd.concat([before, after])).stations == (new,)
    assert len(rs.read(long_frame("2024-01-01", 5, "D", [old, new])).stations) == 2


def test_namesakes_keep_their_ids_when_the_id_column_goes():
    frame = long_frame("2024-01-01", 12, "D", ["11", "12", "21", "22"]).rename(columns={"station": "stop_id"})
    frame["stop_name"] = frame["stop_id"].map({"11": "Tori", "12": "Satama", "21": "Tori", "22": "Koulu"})
    frame["rata"] = frame["stop_id"].str[0].map({"1": "Itä", "2": "Länsi"})
    early = frame["time"] < "2024-01-07"
    for later in (frame[~early].drop(columns="stop_id"), frame[~early].assign(stop_id=None)):
        assert_equal(rs.read([frame[early], later]), rs.read(frame))
    unsure = rs.read([frame[early], frame[~early].query("rata == 'Itä'").drop(columns=["stop_id", "rata"])])
    assert "several ids have that name" in warned(unsure)


def test_a_station_called_total_is_dropped_only_if_it_adds_up():
    stations = wide(["Alma", "Total Energies", "Bercy", "Cité", "Duroc", "Raffinerie Total"])
    assert series(rs.read(stations.stack())) == series(rs.read(stations)) == stations.to_dict("list")
    sums = {"Total Nord": stations["Alma"] + stations["Cité"], "Razem": stations.sum(axis=1)}
    for name, values in sums.items():
        panel = rs.read(stations.assign(**{name: values}).stack())
        assert series(panel) == stations.to_dict("list")
        assert name in warned(panel)


def test_subtotals_of_lines_in_any_order():
    stations = wide([f"P{n:02}" for n in range(45)])
    lines = {f"Line {n} Total": stations.iloc[:, n::3].sum(axis=1) for n in range(3)}
    assert_equal(rs.read(stations.assign(**lines).stack()), rs.read(stations))


def test_numbered_trips_and_stops_are_never_the_count():
    days = pd.date_range("2024-03-13", periods=9)
    rows = [(day, 100 * n, 7 * stop + 1003) for day in days for n in range(1, 5) for stop in range(6)]
    frame = pd.DataFrame(rows, columns=["dátum", "járat", "megálló"])
    frame[["fel", "le"]] = np.random.default_rng(0).poisson(6, (len(frame), 2))
    assert 'any of "járat", "megálló" may hold the stations' in remedies(frame)[0]
    assert 'Any of "fel", "le"' in remedies(frame, station="megálló")[0]
    assert "may be the count" in remedies(frame.rename(columns={"járat": "viaje"}), station="megálló")[0]
    panel = rs.read(frame, station="megálló", count="fel")
    assert (len(panel.stations), total(panel)) == (6, frame["fel"].sum())
    assert "'fel', summed over 'járat'" in panel.provenance.summary


def test_rates_and_rounded_shares_are_no_second_count():
    frame = long_frame("2024-01-01", 20, "D")
    hours = np.random.default_rng(1).integers(20, 90, 40)
    assert_equal(
        rs.read(frame.assign(revenue_hours=hours, rides_per_hour=frame["rides"] / hours)), rs.read(frame)
    )
    parts = wide("ABC")
    assert_equal(rs.read(parts.assign(osuus=(100 * parts["A"] / parts.sum(axis=1)).round())), rs.read(parts))


def test_two_kinds_of_row_that_balance_are_pointed_out():
    frame = long_frame("2024-01-01", 20, "D")
    back = frame.assign(suunta="ulos", rides=frame["rides"].to_numpy()[::-1])
    assert '--where "suunta=sisään"' in warned(rs.read(pd.concat([frame.assign(suunta="sisään"), back])))


def test_id_columns_under_unknown_names_make_a_series_together():
    table = operators().drop(columns="cod").rename(columns={"razón social": "utförare", "modo": "trafikslag"})
    assert len(rs.read(table).stations) == len(table)
