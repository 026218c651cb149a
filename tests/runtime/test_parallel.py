import math
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from functools import partial

import psutil
import pytest

from ridership import InputError, RidershipWarning
from ridership.api.running import _STATION_FITS
from ridership.runtime.message import Message
from ridership.runtime.messages import recording, warn
from ridership.runtime.parallel import (
    available_threads,
    in_background,
    parallel_map,
    start_helpers,
    start_map,
    using_workers,
)

LARGE = 10**9  # Times; enough for helper processes, and for a task a series.


@pytest.mark.parametrize("jobs", [1, 3])
def test_answers_keep_their_order(jobs):
    with using_workers(jobs):
        assert parallel_map(math.factorial, [5, 0, 3]) == [120, 1, 6]
        assert start_map(math.factorial, [5, 0, 3], label="", times=LARGE)() == [120, 1, 6]


def test_helpers_work_before_the_answers_are_asked_for_and_then_share_the_rest(tmp_path):
    mark = tmp_path / "done"
    with using_workers(2):
        finish = start_map(os.mkdir, [mark], label="", times=LARGE)
        wait_until(mark.exists)
        assert finish() == [None]
        slowly = "__import__('time').sleep(0.05) or __import__('os').getpid()"
        processes = start_map(eval, [slowly] * 20, label="", times=LARGE)()
    assert len(set(processes)) == 2 and os.getpid() in processes


def test_a_helper_keeps_what_the_function_caches_and_starts_before_the_last_task_is_made(tmp_path):
    marks = [tmp_path / "0", tmp_path / "1"]
    # The function is `eval` of one text, whose globals are its cache.
    count = "seen.append(0) or open(path, 'w').write(str(len(seen)))"

    def task_of(index):
        wait_until(lambda: all(mark.exists() for mark in marks[:index]))
        return {"path": str(marks[index])}

    with using_workers(2):
        start_map(partial(eval, count, {"seen": []}), [0, 1], label="", times=LARGE, task_of=task_of)
        wait_until(lambda: marks[1].exists() and marks[1].read_text())
    assert marks[1].read_text() == "2"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_call_goes_to_the_background_only_with_a_core_to_spare(jobs):
    with using_workers(jobs):
        assert (in_background(threading.get_ident)() != threading.get_ident()) == (jobs == 2)
        with pytest.raises(ValueError, match="negative"):
            in_background(math.factorial, -1)()


def sleeper(mark):
    """A task that writes its helper's process id and never ends, and is True in the main process."""
    write = f"__import__('pathlib').Path({str(mark)!r}).write_text(str(__import__('os').getpid()))"
    return f"not __import__('multiprocessing').parent_process() or {write} and __import__('time').sleep(600)"


def helper_at(mark):
    wait_until(lambda: mark.exists() and mark.read_text())
    return psutil.Process(int(mark.read_text()))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.filterwarnings("error")
def test_the_tasks_of_a_killed_helper_are_done_here_and_so_are_later_ones(tmp_path):
    with using_workers(2):
        finish = start_map(eval, [sleeper(tmp_path / "id")] * 5, label="", times=LARGE)
        helper_at(tmp_path / "id").kill()
        assert finish() == [True] * 5
        assert start_map(math.factorial, [5, 0, 3], label="", times=LARGE)() == [120, 1, 6]


@pytest.mark.filterwarnings("error")
def test_no_helper_thread_or_file_outlives_an_error(tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    threads = set(threading.enumerate())
    with pytest.raises(ValueError, match="negative"), using_workers(2):
        start_map(eval, [sleeper(tmp_path / "id")] * 50, label="", times=LARGE)
        helper = helper_at(tmp_path / "id")
        assert list(temporary.iterdir())
        start_map(math.factorial, [1, -1], label="", times=LARGE)()
    assert not helper.is_running() and not list(temporary.iterdir())
    wait_until(lambda: set(threading.enumerate()) <= threads)


def test_tasks_do_not_multiply_threads():
    with using_workers(4):
        assert available_threads() == 4
        assert parallel_map(lambda _: available_threads(), range(3)) == [1, 1, 1]


def test_a_task_s_error_reaches_the_caller():
    with using_workers(2), pytest.raises(ValueError, match="negative"):
        parallel_map(math.factorial, [1, -1, 2])


def test_zero_jobs_is_refused():
    with pytest.raises(InputError, match="--jobs"), using_workers(0):
        pass


def test_a_warning_is_recorded_once_and_points_at_the_caller():
    with warnings.catch_warnings(record=True) as shown, recording() as log:
        warnings.simplefilter("always")
        warn(Message("text", text="twice"))
        warn(Message("text", text="twice"))
    assert list(map(str, log)) == ["twice"]
    assert [(w.category, w.filename) for w in shown] == [(RidershipWarning, __file__)]


@pytest.mark.parametrize(
    ("name", "value"), [("executable", ""), ("executable", "qgis-bin"), ("frozen", True)]
)
def test_an_application_that_embeds_python_is_never_launched(name, value, monkeypatch):
    """Simulated: as on macOS and Windows, a lock of `multiprocessing` would launch it too."""
    monkeypatch.setattr(sys, name, value, raising=False)
    monkeypatch.setattr("_multiprocessing.SemLock", lambda *_: pytest.fail("It made a lock."))
    with using_workers(2):
        assert (
            start_map(eval, ["__import__('os').getpid()"] * 3, label="", times=LARGE)() == [os.getpid()] * 3
        )
        assert parallel_map(math.factorial, [5, 0, 3]) == [120, 1, 6]


def test_without_a_temporary_folder_the_work_is_done_here(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    with using_workers(2):
        assert start_map(math.factorial, [5, 0, 3], label="", times=LARGE)() == [120, 1, 6]


def run_script(folder, task):
    """A user's script, with no `__main__` guard, that waits for the helper's answer to one task."""
    (folder / "temporary").mkdir()
    (folder / "script.py").write_text(f"""
import os, time
from ridership.runtime.parallel import available_threads, start_map, using_workers
print("started", flush=True)
try:
    with using_workers(2):
        finish = start_map(eval, [{task!r}], label="", times={LARGE})
        while available_threads() == 1:
            time.sleep(0.02)
        print(*finish())
except KeyboardInterrupt:
    os._exit(130)  # As the command does.
""")
    paths = os.pathsep.join([str(folder), *sys.path])
    return subprocess.Popen(
        [sys.executable, folder / "script.py"],
        env=os.environ | {"TMPDIR": str(folder / "temporary"), "PYTHONPATH": paths},
        text=True,
        start_new_session=True,
        **dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE),
    )


# On Windows, loading a compiled library blocks while another thread is reading piped standard input.
WINDOWS_RULE = """
import io, os, sys, threading
reading = threading.Lock()
class Input(io.RawIOBase):
    def readable(self):
        return True
    def readinto(self, buffer):
        with reading:
            return os.readv(0, [buffer])
def wait_for_the_read(event, arguments):
    if event == "import" and arguments[0] == "numpy.fft" and not reading.acquire(timeout=5):
        print("deadlock", file=sys.stderr)
sys.stdin = io.TextIOWrapper(io.BufferedReader(Input()))
sys.addaudithook(wait_for_the_read)
"""


def test_a_script_needs_no_guard_and_its_helper_can_import_under_the_rule_of_windows(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WINDOWS_RULE)
    script = run_script(tmp_path, "__import__('numpy.fft') and __import__('os').getppid()")
    assert script.communicate(timeout=60) == (f"started\n{script.pid}\n", "")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no process groups to signal.")
def test_ctrl_c_stops_the_helpers_quietly(tmp_path):
    # A suite started in a shell's background ignores the signal, and so would the script.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    script = run_script(tmp_path, sleeper(tmp_path / "id"))
    signal.signal(signal.SIGINT, inherited)
    helper = helper_at(tmp_path / "id")
    os.killpg(script.pid, signal.SIGINT)  # A terminal signals them all.
    assert script.communicate(timeout=60) == ("started\n", "") and script.returncode == 130
    assert has_ended(helper) and not list((tmp_path / "temporary").iterdir())


def test_nothing_outlives_a_main_process_that_is_killed(tmp_path):
    script = run_script(tmp_path, sleeper(tmp_path / "id"))
    helper = helper_at(tmp_path / "id")
    children = psutil.Process(script.pid).children()
    script.kill()
    script.communicate(timeout=60)
    wait_until(lambda: all(map(has_ended, children)))
    assert helper in children and not list((tmp_path / "temporary").iterdir())


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_helpers_have_loaded_the_stations_models_before_the_first_fit(tmp_path):
    listing = tmp_path / "modules"
    task = f"__import__('pathlib').Path({str(listing)!r}).write_text(' '.join(__import__('sys').modules))"
    with using_workers(2):
        start_helpers(LARGE, list(_STATION_FITS.values()))
        start_map(eval, [task], label="", times=LARGE)
        wait_until(lambda: available_threads() == 2)
    assert set(_STATION_FITS.values()) <= set(listing.read_text().split())
