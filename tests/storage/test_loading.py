"""`format_1` was saved by release 0.1.0 from simulated counts. It must open for ever: never regenerate it."""

import json
import shutil
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import ridership as rs

SAMPLES = Path(__file__).parent / "format_1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLES / "analyze", tmp_path / "saved")


@pytest.mark.parametrize("command", ["analyze", "backtest", "breaks"])
def test_format_1_opens_whole_and_redraws(command, tmp_path):
    result = rs.load(SAMPLES / command)
    shapes = json.loads((SAMPLES / "tables.json").read_bytes())[command]
    for name, (rows, columns) in shapes.items():
        assert len(result.tables[name]) == rows
        assert set(columns) <= set(result.tables[name])
    assert result.summary()
    assert result.save(tmp_path).stat().st_size


def test_format_1_still_assigns_and_forecasts(folder):
    saved = rs.load(folder)
    with pytest.warns(rs.RidershipWarning, match="refitted to its saved counts"):
        again = rs.forecast(saved.panel, fitted=saved).forecast
    pd.testing.assert_frame_equal(again, saved.forecast, rtol=0.1)
    np.testing.assert_allclose(again["forecast"], saved.forecast["forecast"], rtol=0.03)
    assigned = rs.find_regimes(saved.panel, fitted=saved).stations
    assert assigned["cluster"].tolist() == saved.stations["cluster"].tolist()


def rewrite_manifest(folder, **changes):
    with ZipFile(folder / "result.zip") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["manifest.json"] = json.dumps(json.loads(members["manifest.json"]) | changes)
    with ZipFile(folder / "result.zip", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_a_newer_format_asks_for_an_upgrade(folder):
    rewrite_manifest(folder, format=99, version="7.0.0")
    with pytest.raises(rs.InputError, match=r"newer ridership \(7\.0\.0.*Upgrade"):
        rs.load(folder)


@pytest.mark.parametrize("changes", [{"format": "one"}, {"panel": []}, {"findings": {"os.system": {}}}])
def test_a_wrong_manifest_is_called_damaged(folder, changes):
    rewrite_manifest(folder, **changes)
    with pytest.raises(rs.InputError, match="damaged"):
        rs.load(folder)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["result.zip", "components.parquet"])
def test_a_cut_or_overwritten_file_is_called_damaged(folder, name, seed):
    rng = np.random.default_rng(seed)
    content = (folder / name).read_bytes()
    at = rng.integers(len(content) * 0.9)
    (folder / name).write_bytes(content[:at] + (rng.bytes(200) + content[at + 200 :] if seed % 2 else b""))
    with pytest.raises(rs.InputError, match="damaged"):
        rs.load(folder)


def test_a_folder_without_a_result_says_so(tmp_path):
    with pytest.raises(rs.InputError, match="holds no saved result"):
        rs.load(tmp_path)
