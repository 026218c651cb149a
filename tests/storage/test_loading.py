"""`format_1` was saved by release 0.1.0 from simulated counts. It must open for ever: never regenerate it."""

import json
import shutil
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import ridership as rs
from ridership.storage.record import checksum, recorded_files
from tests.results import assert_same_tables
from tests.storage.runs import OLD, snapshot, writer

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


def test_a_result_copied_without_its_record_can_be_replaced(folder):
    (folder / "notes.txt").write_text("mine")
    rs.load(SAMPLES / "breaks").save(folder)
    assert {path.name for path in folder.iterdir()} == {*recorded_files(folder), "notes.txt"}
    assert not (folder / "components.parquet").exists()


def left_by_release_0_1_0(folder, moved):
    """The sample as a kill left it: with `moved` files in place, or for None, with the old run half out."""
    ready = shutil.copytree(SAMPLES / "analyze", folder / ".ridership-ready")
    with ZipFile(ready / "result.zip") as archive:
        manifest = json.loads(archive.read("manifest.json"))
    keys = ("format", "version", "command", "options", "inputs", "warnings", "skipped")
    outputs = {path.name: checksum(path) for path in sorted(ready.iterdir())}
    (ready / "run.json").write_text(json.dumps({key: manifest[key] for key in keys} | {"outputs": outputs}))
    if moved is None:
        writer(OLD)(folder)
        (folder / "a.csv").unlink()
        return
    (ready / ".cleared").touch()
    for name in [*outputs, "run.json"][:moved]:
        (ready / name).rename(folder / name)


@pytest.mark.parametrize("moved", [None, 0, 1, 2, 3])
def test_a_half_moved_folder_opens_unchanged_and_can_be_replaced(tmp_path, moved):
    left_by_release_0_1_0(tmp_path, moved)
    before = snapshot(tmp_path)
    assert_same_tables(rs.load(tmp_path), rs.load(SAMPLES / "analyze"))
    assert snapshot(tmp_path) == before
    rs.load(SAMPLES / "breaks").save(tmp_path)
    assert {path.name for path in tmp_path.rglob("[!.]*")} == set(recorded_files(tmp_path))
    assert list(rs.load(tmp_path).tables) == list(rs.load(SAMPLES / "breaks").tables)


def test_a_half_moved_folder_that_fails_its_checksums_is_refused_unchanged(tmp_path):
    left_by_release_0_1_0(tmp_path, 1)
    (tmp_path / ".ridership-ready" / "result.zip").write_text("cut short")
    before = snapshot(tmp_path)
    with pytest.raises(rs.InputError, match="holds no saved result"):
        rs.load(tmp_path)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("linked", [False, True])
def test_loading_beside_a_planted_folder_changes_nothing(folder, tmp_path, linked):
    planted = tmp_path / "documents" if linked else folder / ".ridership-ready"
    planted.mkdir()
    (planted / "notes.txt").write_text("planted")
    (folder / "notes.txt").write_text("mine")
    if linked:
        try:
            (folder / ".ridership-ready").symlink_to(planted)
        except OSError:
            pytest.skip("links need a privilege on Windows")
    before = snapshot(tmp_path)
    assert rs.load(folder).tables
    assert snapshot(tmp_path) == before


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
