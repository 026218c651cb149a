import csv
import shlex

import numpy as np
import pytest

import ridership as rs


def test_every_export_gives_its_total_or_its_refusal(real_data):
    with (real_data / "exports" / "expected.csv").open(encoding="utf-8") as file:
        cases = list(csv.DictReader(file))
    assert cases
    for case in cases:
        path, words = real_data / "exports" / case["file"], case["flags"].split()
        flags = {flag.removeprefix("--"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
        if case["total"] == "refuse":
            with pytest.raises(rs.InputError, match=r"origin-destination|two header rows|subtotal"):
                rs.read(path)
        else:
            assert (
                np.nansum(rs.read(path, **flags).counts)
                == np.nansum(rs.read(path).counts)
                == int(case["total"])
            )


@pytest.mark.parametrize(
    ("name", "shape", "freq"),
    [
        ("chicago/entries.tsv.gz", (147, 7639), "D"),
        ("seoul/entries.parquet", (613, 2404), "D"),
        ("paris_weekly/entries.parquet", (741, 340), "W"),
        ("la_defense/entries.csv", (2, 1096), "D"),
        ("bogota/entries.parquet", (30, 11616), "15min"),
        ("hangzhou/entries.parquet", (80, 3600), "10min"),
        ("new_york/entries.parquet", (6, 8784), "h"),
    ],
)
def test_cities_need_no_flag(real_data, name, shape, freq):
    panel = rs.read(real_data / name)
    assert (panel.counts.shape, panel.freq) == (shape, freq)


def test_every_form_that_was_misread_is_right(real_data):
    with (real_data / "misread" / "expected.csv").open(encoding="utf-8") as file:
        cases = list(csv.DictReader(file))
    assert cases
    for case in cases:
        words, flags = shlex.split(case["flags"]), {}
        for flag, value in zip(words[::2], words[1::2], strict=True):
            flags[flag[2:]] = [flags[flag[2:]], value] if flag[2:] in flags else value
        panel = rs.read(real_data / "misread" / case["file"], **flags)
        found = len(panel.stations), round(np.nansum(panel.counts))
        assert found == (int(case["stations"]), int(case["total"])), case["file"]
        assert case["span"] in ("", "/".join(panel.times[[0, -1]].strftime("%Y-%m-%d %H:%M")))


@pytest.mark.parametrize("sheet", [None, "UPT"])
def test_the_national_transit_database(real_data, sheet):
    panel = rs.read(real_data / "ntd" / "monthly.xlsx", sheet=sheet)
    assert (len(panel.stations), np.nansum(panel.counts)) == (29, 3_043_417_607)


def test_taps(real_data):
    path = real_data / "taps" / "shenzhen.csv"
    with path.open(encoding="utf-8") as file:
        entries = sum(
            row["deal_type"] == "地铁入站" and row["station"] != "-" for row in csv.DictReader(file)
        )
    assert np.nansum(rs.read(path, freq="h", where="deal_type=地铁入站").counts) == entries
