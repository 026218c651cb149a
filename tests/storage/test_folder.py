import errno
import json
import os
import pathlib
import warnings

import pytest

from ridership import InputError, RidershipWarning
from ridership.storage.folder import check_writable, locate, replace_run
from ridership.storage.layout import ARCHIVE, RECORD
from ridership.storage.record import checksum
from tests.storage.runs import HEADER, NEW, OLD, snapshot, visible, writer

needs_links = pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
HIDDEN = [".ridership-ready", ".ridership-staging", ".ridership-0123abcd"]


@pytest.fixture
def folder(tmp_path):
    replace_run(tmp_path, writer(OLD))
    (tmp_path / "mine.txt").write_text("mine")
    return tmp_path


def test_a_run_replaces_the_last_and_spares_other_files(folder):
    replace_run(folder, writer(NEW))
    assert visible(folder) == {**NEW, "mine.txt": "mine"}
    assert not list(folder.glob(".*"))


def test_a_full_disk_leaves_the_last_run_whole(folder):
    def write(staging):
        writer(NEW)(staging)
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match=r"No space left.*Earlier results are kept"):
        replace_run(folder, write)
    assert visible(folder) == {**OLD, "mine.txt": "mine"}
    assert not list(folder.glob(".*"))


def killed_at(step, folder):
    """Whether a child that dies at its `step`th change to the file system died before it was done."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if child:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
    steps = iter(range(step))

    def mortal(method):
        return lambda *args, **kwargs: os._exit(9) if next(steps, None) is None else method(*args, **kwargs)

    try:
        for name in ("rename", "replace", "unlink", "touch", "write_text"):
            setattr(pathlib.Path, name, mortal(getattr(pathlib.Path, name)))
        replace_run(folder, writer(NEW))
    finally:
        os._exit(0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_any_step_never_mixes_runs_and_leaves_one_whole(tmp_path):
    outcomes = []
    for step in range(100):
        folder = tmp_path / str(step)
        replace_run(folder, writer(OLD))
        if not killed_at(step, folder):
            break
        assert len(set(visible(folder).values())) <= 1
        before, loaded = snapshot(folder), locate(folder, ARCHIVE).read_text()
        assert snapshot(folder) == before
        check_writable(folder)
        outcomes.append(visible(folder))
        assert loaded == outcomes[-1][ARCHIVE]
        replace_run(folder, writer({ARCHIVE: "later"}))
        assert visible(folder) == {ARCHIVE: "later"}
        assert not list(folder.glob(".*/*"))
    assert outcomes == [OLD] * outcomes.count(OLD) + [NEW] * outcomes.count(NEW)
    assert OLD in outcomes
    assert NEW in outcomes


def test_a_user_s_file_is_never_overwritten(folder):
    (folder / "c.csv").write_text("mine")
    with pytest.raises(InputError, match=r"c\.csv.*--out"):
        replace_run(folder, writer(NEW))
    assert visible(folder) == {**OLD, "c.csv": "mine", "mine.txt": "mine"}


def test_an_edited_table_is_set_aside(folder):
    (folder / "b.csv").write_text("annotated")
    with pytest.warns(RidershipWarning, match=r"b\.edited\.csv"):
        replace_run(folder, writer(NEW))
    assert visible(folder) == {**NEW, "b.edited.csv": "annotated", "mine.txt": "mine"}


def test_an_input_is_never_replaced(folder):
    with pytest.raises(InputError, match="is an input"):
        replace_run(folder, writer(NEW), inputs=[folder / "a.csv"])


@pytest.mark.parametrize(
    "record",
    [
        lambda own: {"outputs": own},
        lambda own: {"format": 1, "version": "2.1", "outputs": own},
        lambda own: {**HEADER, "outputs": dict.fromkeys(own, "a description")},
        lambda own: {**HEADER, "outputs": {"model.bin": own["model.bin"]}},
        lambda own: {**HEADER, "outputs": {**own, "../outside.txt": own["model.bin"]}},
        lambda own: {**HEADER, "outputs": list(own)},
        lambda own: [own],
        lambda own: None,
    ],
)
def test_another_tool_s_record_is_not_taken_for_ours(tmp_path, record):
    folder = tmp_path / "out"
    folder.mkdir()
    for path in (tmp_path / "outside.txt", folder / "model.bin", folder / ARCHIVE):
        path.write_text("theirs")
    own = {name: checksum(folder / name) for name in ("model.bin", ARCHIVE)}
    (folder / RECORD).write_text(json.dumps(record(own)))
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=r"run\.json is yours.*--out"):
        replace_run(folder, writer(NEW))
    assert snapshot(tmp_path) == before


@needs_links
@pytest.mark.parametrize("name", HIDDEN)
def test_a_link_with_a_working_folder_s_name_is_not_followed(folder, tmp_path_factory, name):
    linked = tmp_path_factory.mktemp("linked")
    for path in (linked, linked / "ready", linked / "staging"):
        writer({ARCHIVE: "linked"})(path)
    (linked / "made-by-ridership").touch()
    (folder / name).symlink_to(linked)
    before = snapshot(linked)
    assert locate(folder, ARCHIVE).read_text() == "old"
    replace_run(folder, writer(NEW))
    assert visible(folder) == {**NEW, "mine.txt": "mine"}
    assert snapshot(linked) == before
    assert (folder / name).is_symlink()


@pytest.mark.parametrize("name", HIDDEN)
@pytest.mark.parametrize("record", [None, "{}", "wrong checksums"])
def test_a_planted_working_folder_is_left_alone(folder, name, record):
    planted = folder / name
    planted.mkdir()
    if record == "wrong checksums":
        writer({"mine.txt": "listed", ARCHIVE: "planted"})(planted)
    elif record:
        (planted / RECORD).write_text(record)
    (planted / "mine.txt").write_text("planted")
    before = snapshot(planted)
    assert locate(folder, ARCHIVE).read_text() == "old"
    replace_run(folder, writer(NEW))
    assert visible(folder) == {**NEW, "mine.txt": "mine"}
    assert snapshot(planted) == before


def test_even_a_verified_waiting_run_cannot_overwrite_a_user_s_file(folder):
    writer({"mine.txt": "planted", ARCHIVE: "planted"})(folder / ".ridership-ready")
    before = snapshot(folder)
    with pytest.raises(InputError, match=r"mine\.txt is yours"):
        replace_run(folder, writer(NEW))
    assert snapshot(folder) == before


def test_a_waiting_run_moves_only_the_files_that_it_lists(folder):
    writer(NEW)(folder / ".ridership-ready")
    (folder / ".ridership-ready" / "mine.txt").write_text("planted")
    check_writable(folder)
    assert visible(folder) == {**NEW, "mine.txt": "mine"}
    assert visible(folder / ".ridership-ready") == {"mine.txt": "planted"}


@needs_links
@pytest.mark.parametrize("name", ["b.csv", RECORD])
def test_a_link_in_place_of_an_output_is_the_user_s(folder, name):
    (folder / name).symlink_to((folder / name).rename(folder / "moved"))
    before = snapshot(folder)
    with pytest.raises(InputError, match=f"{name} is yours"):
        replace_run(folder, writer(NEW))
    assert snapshot(folder) == before


def test_a_folder_in_place_of_an_old_output_stays(folder):
    (folder / "a.csv").unlink()
    writer({"notes.txt": "mine"})(folder / "a.csv")
    replace_run(folder, writer(NEW))
    assert visible(folder / "a.csv") == {"notes.txt": "mine"}


@needs_links
def test_the_folder_that_the_user_names_may_be_a_link(folder, tmp_path_factory):
    link = tmp_path_factory.mktemp("links") / "out"
    link.symlink_to(folder)
    replace_run(link, writer(NEW))
    assert visible(folder) == {**NEW, "mine.txt": "mine"}
    link.unlink()
    link.symlink_to(folder / "absent")
    with pytest.raises(InputError, match="broken link"):
        check_writable(link)


def test_a_run_that_its_record_does_not_describe_is_not_saved(folder):
    def write(staging):
        writer(NEW)(staging)
        (staging / "unlisted.csv").touch()

    before = snapshot(folder)
    with pytest.raises(RuntimeError, match="does not describe"):
        replace_run(folder, write)
    assert snapshot(folder) == before


def test_a_file_is_refused_as_a_folder(folder):
    with pytest.raises(InputError, match="is a file"):
        check_writable(folder / "mine.txt" / "out")
