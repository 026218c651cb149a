import pandas as pd
import pytest

import ridership as rs
from tests.data.reading.helpers import LONG, USUAL, said, series, span, warned

ROWS = [("A", 13, 1200), ("A", 14, 35), ("B", 13, 7), ("B", 14, 4010)]


def table(header, row):
    """The usual counts, with `row` filled from the station s, day d, count n and row number i."""
    rows = (row.format(s=s, d=d, n=n, i=i, m=n + 9, t=2 * n + 9) for i, (s, d, n) in enumerate(ROWS))
    return " / ".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Gare,Jour,Nb de voyageurs,Ligne", "{s},{d}/03/2024,{n},14"),
        ("FECHA,Año,Mes,Estación,Línea,Pasajeros", "{d}-03-2024,2024,Marzo,{s},1,{n}"),
        ("Data,Estação,Embarques,Desembarques", "{d}/03/2024,{s},{n},{m}"),
        ("Betriebstag,Haltestellenname,Aussteiger,Einsteiger", "{d}.03.2024,{s},{m},{n}"),
        ("giorno,fermata,saliti,discesi", "{d}/03/24,{s},{n},{m}"),
        ("Datum,Halte,Instappers,Uitstappers", "{d}-3-2024,{s},{n},{m}"),
        ("연번,수송일자,호선,역명,승차인원,하차인원", "{i},202403{d},2,{s},{n},{m}"),
        ("日期,线路,站点名称,进站量,出站量", "2024年3月{d}日,1,{s},{n},{m}"),
        ("年,月,日,駅名,乗車人員", "2024,3,{d},{s},{n}"),
        ("TravelDate,DayOfWeek,Station,EntryTapCount,ExitTapCount", "202403{d},Wednesday,{s},{n},{m}"),
        ("station,date,entries,exits,total", "{s},2024-03-{d},{n},{m},{t}"),
        ("station,date,bus,rail_boardings,total_rides", "{s},2024-03-{d},0,{n},{n}"),
        ("unique_id,ds,y", "{s},2024-03-{d},{n}"),
        ("pysäkki,päivä,nousut", "{s},2024-03-{d},{n}"),
        (",date,station,count,lat,lon,temp_c", "{i},2024-03-{d},{s},{n},41.8,-87.6,{i}"),
        (
            "OBJECTID,service_date,route_name,stop_name,gated_entries",
            "{i},2024/03/{d} 04:00:00+00,Red,{s},{n}",
        ),
        ("date,station,rides,rides_2019_pct,avg_rides,revenue", "2024-03-{d},{s},{n},97,{m},{t}"),
        ("date,station,station_type,Number of riders,card_no", "2024-03-{d},{s},hub,{n},{t}"),
        ("last_updated,date,month,station,rides", "2024-04-0{i},2024-03-{d},2024-03,{s},{n}"),
        ("start_date,end_date,station,rides", "2024-03-{d},2024-03-{d},{s},{n}"),
        ("Year,Month,Day,Station,Rides", "2024,March,{d},{s},{n}"),
        ("month,day,mode,count", "2024-03,{d},{s},{n}"),
        ("date,origin_station,destination_station,trips", "2024-03-{d},{s},C,{n}"),
        ("Date,Origin,Destination,Trip Count", "2024-03-{d},{s},C,{n} / 2024-03-{d},{s},D,0"),
        ("date,station,holiday,rides", "2024-03-{d},{s},0,{n}"),
    ],
)
def test_columns_are_found_from_names_and_contents(write, header, row):
    panel = rs.read(write(table(header, row).replace("2024-04-00", "2024-04-09")))
    assert (series(panel), span(panel)) == (USUAL, ("2024-03-13", "D"))


@pytest.mark.parametrize(
    "text",
    [
        "date,A,B / 2024-03-13,1200,7 / 2024-03-14,35,4010",
        ",A,B / 2024-03-13,1200,7 / 2024-03-14,35,4010",
        "station,A,B / date,, / 2024-03-13,1200,7 / 2024-03-14,35,4010",
        "date,year,weekday,A,B,Total,% of 2019 / 2024-03-13,2024,3,1200,7,1207,9"
        " / 2024-03-14,2024,4,35,4010,4045,8",
        "date,agency,A,B,All stations / 2024-03-13,CTA,1200,7,1207 / 2024-03-14,CTA,35,4010,4045",
        "date,A,B,rain_mm,strike / 2024-03-13,1200,7,0.5,0 / 2024-03-14,35,4010,2,1",
        "date,A,B,recovery,vs 2019 / 2024-03-13,1200,7,0.5,61% / 2024-03-14,35,4010,0.7,65%",
        "date,A,B,Days in period / 2024-03-13,1200,7,30 / 2024-03-14,35,4010,31",
        "date,ticket,A,B / 2024-03-13,adult,1000,7 / 2024-03-13,child,200,0 / 2024-03-14,adult,35,4010",
        "Station,13/03/2024,14/03/2024,Total / A,1200,35,1235 / B,7,4010,4017 / Grand Total,1207,4045,5252",
        "Rides / name,line,X2024.03.13,X2024.03.14 / A,Red,1200,35 / B,Red,7,4010",
        "역명,20240313,20240314 / A,1200,35 / B,7,4010",
        "month,station,"
        + ",".join(map(str, range(1, 32)))
        + f" / 2024-03,A{',' * 13}1200,35{',' * 17} / 2024-03,B{',' * 13}7,4010{',' * 17}",
    ],
)
def test_one_column_a_station_or_a_day(write, text):
    panel = rs.read(write(text))
    assert (series(panel), span(panel)) == (USUAL, ("2024-03-13", "D"))


def test_stations_may_be_called_like_other_things(write):
    names = [
        "AN",
        "NB",
        "Media",
        "Snow Hill",
        "Union Station",
        "Station 2",
        "Day Street",
        "Long Beach",
        "2019",
        "Reading",
    ]
    rows = [f"2024-03-{day}," + ",".join(str(500 + day * k) for k in range(10)) for day in (13, 14, 15)]
    assert rs.read(write(" / ".join(["date," + ",".join(names), *rows]))).stations == tuple(sorted(names))
    names = ["12 de Octubre", "25 de Mayo", "4H", "7U", "Gesamtschule", "Suma", "X", "Y", "Z"]
    wide = pd.DataFrame([[900 - n for n in range(9)]] * 2, ["2024-03-13", "2024-03-14"], names)
    assert rs.read(wide).stations == rs.read(wide.stack()).stations == tuple(names)
    assert rs.read(wide[["X", "Y", "Z"]]).stations == ("X", "Y", "Z")
    modes = "date,mode,count / 2024-03-13,Bus,1 / 2024-03-13,CBD Entries,2"
    assert rs.read(write(modes)).stations == ("Bus", "CBD Entries")
    codes = "station,date,rides / NC,2024-03-13,1 / NA,2024-03-13,2 / RM,2024-03-13,3"
    assert rs.read(write(codes)).stations == ("NA", "NC", "RM")


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("station,2019,2020,2021 / A,1,2,3", ("2019-01-01", "Y")),
        ("Yearly / station,2019,2020,2021 / A,1,2,3", ("2019-01-01", "Y")),
        ("station,Nov-19,Dec-19,2019,Jan-20 / A,1,2,3,3", ("2019-11-01", "M")),
        ("station,rides_2020Q1,rides_2020Q2,rides_2020Q3 / A,1,2,3", ("2020-01-01", "Q")),
        ("año,estación,Enero,Febrero,Marzo,Total / 2020,A,1,2,3,6", ("2020-01-01", "M")),
        ("year,week,station,rides / 2021,1,A,1 / 2021,2,A,2 / 2021,3,A,3", ("2021-01-04", "W")),
        ("week ending,station,rides / 2024-03-10,A,1 / 2024-03-17,A,2 / 2024-03-24,A,3", ("2024-03-04", "W")),
        ("date,station,7 AM,8 AM,9 AM,Total / 2024-03-13,A,1,2,3,6", ("2024-03-13 07:00", "h")),
        ("date,station,hour_7,hour_8,hour_9 / 2024-03-13,A,1,2,3", ("2024-03-13 07:00", "h")),
        ("date,station,7h-7h30,7h30-8h,8h-8h30 / 2024-03-13,A,1,2,3", ("2024-03-13 07:00", "30min")),
        ("날짜,역명,06시 이전,06시-07시,07시-08시 / 2024-03-13,A,1,2,3", ("2024-03-13 05:00", "h")),
        (
            "date,station,07h in,07h out,08h in,08h out,09h in,09h out / 2024-03-13,A,1,9,2,9,3,9",
            ("2024-03-13 07:00", "h"),
        ),
        (
            "date,hour,station,n / 2024-03-13,7,A,1 / 2024-03-13,8,A,2 / 2024-03-13,9,A,3",
            ("2024-03-13 07:00", "h"),
        ),
        (
            "date,hour ending,stop,n / 2024-03-13,8,A,1 / 2024-03-13,9,A,2 / 2024-03-13,10,A,3",
            ("2024-03-13 07:00", "h"),
        ),
        (
            "date,time,stop,n / 20240313,945,A,1 / 20240313,1000,A,2 / 20240313,1015,A,3",
            ("2024-03-13 09:45", "15min"),
        ),
        (
            "date,hour,minute,stop,n / 2024-03-13,7,50,A,1 / 2024-03-13,8,0,A,2 / 2024-03-13,8,10,A,3",
            ("2024-03-13 07:50", "10min"),
        ),
        (
            "FECHA,DESDE,HASTA,ESTACION,pax_pagos,pax_pases,pax_TOTAL / 13/3/2024,5:15:00,5:30:00,A,1,0,1"
            " / 13/3/2024,5:30:00,5:45:00,A,1,1,2 / 13/3/2024,5:45:00,6:00:00,A,1,2,3",
            ("2024-03-13 05:15", "15min"),
        ),
    ],
)
def test_times_in_parts_and_in_column_names(write, text, first):
    panel = rs.read(write(text))
    assert (series(panel), span(panel)) == ({"A": [1, 2, 3]}, first)


def test_bands_of_unequal_length_make_a_day(write):
    panel = rs.read(
        write("date,stop,06:00-09:00,09:00-16:00,16:00-18:00 / 2024-03-13,A,1,2,3 / 2024-03-14,A,4,4,4")
    )
    assert (series(panel), panel.freq) == ({"A": [6, 12]}, "D")


def test_bare_numbers_are_hours_beside_a_station_and_stations_without_one(write):
    numbers = ",".join(map(str, range(5, 20)))
    assert span(rs.read(write(f"date,station,{numbers} / 2024-03-13,A,{numbers}"))) == (
        "2024-03-13 05:00",
        "h",
    )
    assert len(rs.read(write(f"date,{numbers} / 2024-03-13,{numbers}")).stations) == 15


def test_ids_keep_their_zeros_and_a_renamed_station_stays_one(write):
    panel = rs.read(
        write(
            "station_id,station_name,date,rides / 007,Old,2024-03-13,1 / 007,New,2024-03-14,2"
            " / 07a,New,2024-03-13,3 / 7,Seven,2024-03-13,4 / 7.0,Seven,2024-03-14,5"
        )
    )
    assert series(panel) == {"007": [1, 2], "07a": [3, None], "7": [4, 5]}
    assert panel.names == ("New", "New", "Seven")


def test_ile_de_france_validations(write):
    header = "JOUR;CODE_STIF_TRNS;CODE_STIF_RES;CODE_STIF_ARRET;LIBELLE_ARRET;{};CATEGORIE_TITRE;NB_VALD / "
    first = write(
        header.format("ID_REFA_LDA") + "31/12/2022;100;110;1;ALMA;71379.0;NAVIGO;100"
        " / 31/12/2022;100;110;1;ALMA;71379.0;AMÉTHYSTE;Moins de 5"
        " / 31/12/2022;810;ND;ND;ALMA RER;71379.0;NAVIGO;10"
        " / 31/12/2022;100;110;2;BERCY;-1;NAVIGO;20 / 31/12/2022;100;110;3;CITÉ;0;NAVIGO;30"
        " / 31/12/2022;100;110;4;DUROC;0;NAVIGO;40 / 31/12/2022;100;110;ND;Inconnu;;?;50",
        "2022.csv",
    )
    second = write(
        (
            header.format("ID_ZDC") + "01/01/23;100;110;1;ALMA;71379;NAVIGO;1 200"
            " / 01/01/23;100;110;2;BERCY;71607;NAVIGO;21 / 01/01/23;100;110;3;CITÉ;999999;NAVIGO;31"
        ).replace(";", "\t"),
        "2023.txt",
        "utf-16",
    )
    panel = rs.read([first, second])
    expected = {
        "71379": [113, 1200],
        "71607": [20, 21],
        "CITÉ": [30, 31],
        "DUROC": [40, None],
        "Inconnu": [50, None],
    }
    assert series(panel) == expected
    assert "'Moins de 5' as 3" in said(panel)


def test_totals_and_rows_with_no_station_are_left_out(write):
    panel = rs.read(
        write(LONG + " / All stations,2024-03-13,1207 / Red Line Total,2024-03-14,4045 / -,2024-03-14,8")
    )
    assert series(panel) == USUAL
    assert "8 riders with no station" in warned(panel)
    assert "5,252 riders in totals" in warned(panel)
    assert series(rs.read(write("station,date,rides / Total,2024-03-13,9"))) == {"Total": [9]}


@pytest.mark.parametrize(
    ("text", "flag", "options"),
    [
        (
            table("station,date,weekday_riders,all_riders", "{s},2024-03-{d},{m},{n}"),
            "--count",
            {"count": "ALL RIDERS"},
        ),
        (table("station,date,avg_rides", "{s},2024-03-{d},{n}"), "--count", {"count": "avg_rides"}),
        (table("station,when,rides", "{s},453{d},{n}"), "--time", {"time": "when"}),
        (
            table("station,booked,used,rides", "{s},2023-0{d}-01,2024-03-{d},{n}")
            .replace("-013", "-02")
            .replace("-014", "-09"),
            "--time",
            {"time": "used"},
        ),
        (
            table("foo,bar,date,rides", "{s},x,2024-03-{d},{n}") + " / A,y,2024-03-13,0 / B,y,2024-03-14,0",
            "--station",
            {"station": "foo"},
        ),
        (LONG.replace("1200", "1.200").replace("4010", "4.010"), '--decimal ","', {"decimal": ","}),
        (
            table("station,date,kind,n", "{s},2024-03-{d},Entry,{n} / {s},2024-03-{d},Exit,{m}"),
            '--where "kind=Entry"',
            {"where": "kind=entry"},
        ),
        (
            table("station,date,metric,value", "{s},2024-03-{d},rides,{n} / {s},2024-03-{d},km,{m}"),
            "--where",
            {"where": {"metric": "rides"}},
        ),
        (LONG + " / A,2024-03-15,-1", 'negative value -1.*--where "rides>=0"', {"where": ["rides>=0"]}),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(write, text, flag, options):
    with pytest.raises(rs.InputError, match=flag):
        rs.read(write(text))
    assert series(rs.read(write(text), **options)) == USUAL


def test_several_columns_for_one_role(write):
    path = write("line,stop,date,adult,child / 1,A,2024-03-13,10,1 / 2,A,2024-03-13,20,20")
    assert series(rs.read(path, station="line,stop", count=["adult", "child"])) == {
        "1 | A": [11],
        "2 | A": [40],
    }


@pytest.mark.parametrize("months", [("Jan", "Feb", "Mar"), ("enero", "febrero", "marzo"), (1, 2, 3)])
def test_one_row_a_month_and_one_column_a_year(write, months):
    rows = [f"{month},{10 * n},{10 * n + 5 if n < 3 else ''}" for n, month in enumerate(months, 1)]
    expected = [10, 20, 30, *[None] * 9, 15, 25]
    panel = rs.read(write(" / ".join(["Month,2023,2024", *rows, "Total,60,40"])))
    assert (panel.freq, panel.times[0], *series(panel).values()) == ("M", pd.Timestamp("2023"), expected)
    routes = rs.read(
        write(" / ".join(["Route,Month,2023,2024", *(f"{r},{row}" for r in "AB" for row in rows)]))
    )
    assert series(routes) == {"A": expected, "B": expected}


@pytest.mark.parametrize(
    "text",
    ["Month,2023,2024 / Nov,1,2 / Dec,3,4 / Jan,5,6", "Year,Nov,Dec,Jan / 2023,10,30,50 / 2024,20,40,60"],
)
def test_months_of_a_fiscal_year_are_not_put_in_the_wrong_one(write, text):
    with pytest.raises(rs.InputError, match="fiscal year"):
        rs.read(write(text))


def test_hours_within_months_can_only_be_added_up(write):
    path = write("month,station,07:00,08:00,09:00 / 2024-01,A,1,2,3 / 2024-02,A,4,5,6")
    with pytest.raises(rs.InputError, match=r"monthly sums by hour.*--freq M"):
        rs.read(path)
    assert series(rs.read(path, freq="M")) == {"A": [6, 15]}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (",A,B,C / A,0,1,2 / B,3,0,4 / C,5,6,0", {}, "origin-destination"),
        ("station,rides / A,1 / B,2", {}, "no time column.*--time"),
        (
            "Row Labels,13/03/2024,14/03/2024 / North,3,7 / A,1,3 / B,2,4 / South,11,15 / C,5,7 / D,6,8",
            {},
            "nested subtotal",
        ),
        ("week,Mon,Tue,Wed,Thu,Fri / 2024-03-04,1,2,3,4,5 / 2024-03-11,1,2,3,4,5", {}, "day of the week"),
        (table("station,date,rides", "{s},2024-03-{d},{n}k"), {"freq": "D"}, "'1200k'.*not a count"),
        (table("station,date", "{s},2024-03-{d}"), {"freq": "D"}, "No column holds counts"),
        (table("stop,date,riders,bike_boardings", "{s},2024-03-{d},{n},3"), {}, "may be the count"),
        (table("stop,date", "{s},2024-03-{d} / {s},2024-03-{d}"), {"count": "rows", "freq": "h"}, "--freq D"),
        (LONG + " / All Saints,2024-03-32,5", {}, "'2024-03-32'"),
        (LONG, {"count": "riders"}, "no column 'riders'.*\"rides\""),
        (LONG, {"time": "station"}, "not dates"),
        (LONG, {"select": "C"}, "no station 'C'"),
        (LONG, {"where": "station=C"}, 'No row passes.*"station=A".*"station=B"'),
        (LONG, {"where": "station"}, "COL=VALUE"),
        (LONG, {"start": "2025-01-01"}, "run from 2024-03-13 to 2024-03-14"),
        (LONG, {"start": "01/02/2024"}, "YYYY-MM-DD"),
        (LONG, {"start": "2024-02-01", "end": "2024-01-01"}, "Swap"),
        (LONG, {"duplicates": "drop"}, "--duplicates is 'drop'"),
        (LONG, {"timezone": "Mars/Olympus"}, "--timezone"),
        (LONG, {"encoding": "rot13"}, "--encoding"),
    ],
)
def test_what_cannot_be_read_is_refused(write, text, options, message):
    with pytest.raises(rs.InputError, match=message):
        rs.read(write(text), **options)


def test_missing_is_not_zero_and_a_stray_word_is_reported(write):
    cells = ["0", "", "n/a", "#DIV/0!", "about 5", "inf", "<10", *["1"] * 9]
    panel = rs.read(
        write(" / ".join(["date,rides", *(f"2024-03-{d:02},{c}" for d, c in enumerate(cells, 1))]))
    )
    assert series(panel) == {"rides": [0, None, None, None, None, None, 5, *[1] * 9]}
    assert "2 unreadable counts" in warned(panel)


@pytest.mark.parametrize("odd", ["Mraz", "Q1"])
def test_an_odd_row_among_months_is_named_and_does_not_make_them_stations(write, odd):
    with pytest.raises(rs.InputError, match=f"Row 4 has '{odd}' for a time"):
        rs.read(write(f"Month,2023,2024 / Jan,10,20 / Feb,30,40 / {odd},40,60 / Apr,70,80"))


def test_years_beside_a_blank_corner_are_the_header(write):
    months = rs.read(write(",2023,2024 / Jan,10,20 / Feb,30,40 / Mar,50,60"))
    assert [*series(months).values()] == [[10, 30, 50, *[None] * 9, 20, 40, 60]]
    stations = rs.read(write(",2022,2023,2024 / Elm,10,20,30 / Oak,40,50,60 / Ash,5,6,7"))
    assert series(stations) == {"Ash": [5, 6, 7], "Elm": [10, 20, 30], "Oak": [40, 50, 60]}
