"""Typed cells, and sheets of different measures."""

from datetime import date, time

import numpy as np
import pytest
import xlsxwriter

import ridership as rs
from tests.data.reading.helpers import USUAL, remedies, series, span, warned, workbook


def sheet(scale=1, first=13, count="n"):
    rows = ([s, date(2024, 3, first + i), n * scale] for s, each in USUAL.items() for i, n in enumerate(each))
    return [["station", "date", count], *rows]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Sorties 2024": sheet(2), "Entrées 2024": sheet()},
        {"Fahrgäste": sheet(), "Nutzleistung": sheet(7), "Wagen": sheet(3)[:3]},
        {"Blad1": sheet(count="instappers"), "Blad2": sheet(2, count="uitstappers")},
    ],
)
def test_the_sheet_of_riders_is_read_and_the_others_are_named(write, sheets):
    panel = rs.read(write(workbook(**sheets), "a.xlsx"))
    assert series(panel) == USUAL
    assert warned(panel).count("another measure") == len(sheets) - 1


def test_sheets_of_unknown_measures_are_named_and_never_summed(write):
    sheets = {"I nousut": sheet(), "I ajot": sheet(9), "II nousut": sheet(1, 15), "II ajot": sheet(9, 15)}
    path = write(workbook(**sheets), "a.xlsx")
    message, _ = remedies(path)
    assert all(f'"{name}"' in message for name in sheets)
    assert "--duplicates" not in message
    assert series(rs.read(path, sheet="I nousut")) == USUAL
    assert series(rs.read(path, sheet="* nousut")) == {name: 2 * counts for name, counts in USUAL.items()}


def test_sheets_of_one_series_are_stations_unless_they_are_exits(write):
    def one(scale):
        return [row[1:] for row in sheet(scale, count="count")[:3]]

    assert series(rs.read(write(workbook(Entries=one(1), Exits=one(2))))) == {"count": USUAL["A"]}
    assert rs.read(write(workbook(Media=one(1), Oak=one(2)))).stations == ("Media", "Oak")


def test_a_file_of_exits_is_not_added_to_one_of_entries(write):
    write("station,date,n / A,2024-03-13,5 / A,2024-03-14,6", "in/entradas.csv")
    path = write("station,date,n / A,2024-03-13,9 / A,2024-03-14,1", "in/salidas.csv")
    assert series(rs.read(path.parent)) == {"A": [5, 6]}


@pytest.mark.parametrize("decimal", [None, ","])
@pytest.mark.parametrize(("last", "value"), [(7.125, 7.125), ("n/a", None), ("1 200,5", 1200.5)])
def test_a_numeric_cell_has_no_decimal_mark_to_choose(write, decimal, last, value):
    rows = [["date", "riders"], ["2024-03-12", 412.125], ["2024-03-13", last], ["2024-03-14", 3]]
    assert series(rs.read(write(workbook(a=rows)), decimal=decimal)) == {"riders": [412.125, value, 3]}


def test_a_text_cell_does_have_one(write):
    rows = [["date", "riders"], ["2024-03-12", "412.125"], ["2024-03-13", "1.200"]]
    assert series(rs.read(write(workbook(a=rows)), decimal=",")) == {"riders": [412125, 1200]}


def test_times_that_drift_round_to_the_second(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        page = book.add_worksheet()
        page.write_row(0, 0, ["time", "riders"])
        page.write_column(
            1, 0, 45364 + np.arange(50) / 24 - 1.2e-8, book.add_format({"num_format": "d/m/yy hh:mm"})
        )
        page.write_column(1, 1, [3, 9] * 25)
    panel = rs.read(path)
    assert (series(panel), span(panel)) == ({"riders": [3, 9] * 25}, ("2024-03-13 00:00", "h"))


def test_times_of_day_in_the_1904_system_and_a_formatted_cell_far_away(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx", {"date_1904": True}) as book:
        page, clock = book.add_worksheet(), book.add_format({"num_format": "hh:mm"})
        page.write_row(0, 0, ["date", "time", "riders"])
        page.write_column(1, 0, [date(2024, 3, 13)] * 3, book.add_format({"num_format": "d/m/yy"}))
        page.write_column(1, 1, [time(22), time(23), 1.0], clock)
        page.write_column(1, 2, [5, 8, 2])
        page.write_blank(1_000_000, 16_000, None, clock)
    panel = rs.read(path)
    assert (series(panel), span(panel)) == ({"riders": [5, 8, 2]}, ("2024-03-13 22:00", "h"))
