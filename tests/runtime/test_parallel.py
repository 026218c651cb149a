import math
import multiprocessing
import os
import time
import warnings

import pytest

from ridership import InputError, RidershipWarning
from ridership.runtime.messages import recording, warn
from ridership.runtime.parallel import available_threads, parallel_map, start_map, using_workers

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
        deadline = time.monotonic() + 60
        while not mark.exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        assert mark.exists() and finish() == [None]
        slowly = "__import__('time').sleep(0.05) or __import__('os').getpid()"
        processes = start_map(eval, [slowly] * 20, label="", times=LARGE)()
    assert len(set(processes)) == 2 and os.getpid() in processes


def test_the_tasks_of_a_helper_that_dies_are_done_here():
    task = f"__import__('os').getpid() == {os.getpid()} or __import__('os')._exit(1)"
    with using_workers(2):
        finish = start_map(eval, [task] * 2, label="", times=LARGE)
        time.sleep(0.1)  # So that they are sent.
        assert finish() == [True, True]


@pytest.mark.filterwarnings("error")
def test_no_helper_outlives_an_error():
    with pytest.raises(ValueError, match="negative"), using_workers(3):
        start_map(time.sleep, [600] * 50, label="", times=LARGE)
        time.sleep(0.1)  # So that the helpers have theirs.
        start_map(math.factorial, [1, -1], label="", times=LARGE)()
    assert not multiprocessing.active_children()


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
        warn("twice")
        warn("twice")
    assert log == ["twice"]
    assert [(w.category, w.filename) for w in shown] == [(RidershipWarning, __file__)]


def test_helpers_serve_the_map_that_was_started_last_first():
    stamp = "__import__('time').sleep(0.02) or __import__('time').time()"
    with using_workers(2):
        earlier, later = (start_map(eval, [stamp] * 30, label="", times=LARGE) for _ in range(2))
        time.sleep(0.1)
        finished = max(later())
        assert sum(each < finished for each in earlier()) < 10


@pytest.mark.filterwarnings("error")
def test_a_helper_that_grows_as_by_compiling_is_kept(tmp_path):
    def on_the_helper(work, mark):
        task = (
            f"import os, time; {work}; os.mkdir(os.path.join({str(tmp_path)!r}, f'{mark} {{os.getpid()}}'))"
        )
        finish, deadline = start_map(exec, [task], label="", times=LARGE), time.monotonic() + 60
        while not (done := list(tmp_path.glob(f"{mark} *"))) and time.monotonic() < deadline:
            time.sleep(0.05)
        finish()
        return done[0].name.split()[1]

    with using_workers(2):
        first = on_the_helper("pass", "first")
        on_the_helper("os.kept = b'x' * 400_000_000; time.sleep(1.1)", "grown")
        assert on_the_helper("pass", "last") == first
