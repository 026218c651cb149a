"""Long work in a process of its own, so that pages stay quick and a crash or a cancel loses nothing."""

import os
import tempfile
import traceback
import warnings
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from threading import Lock
from typing import Any

import psutil

from ridership.runtime.errors import InputError, RidershipWarning
from ridership.runtime.helpers import Helpers
from ridership.runtime.messages import Advance, showing_progress

_CRASHED = "The work stopped unexpectedly, perhaps for lack of memory. Nothing is lost: try again."
_CANCELLED = "It was cancelled. Nothing is lost."


@dataclass(eq=False)
class Job:
    """A call, the `key` of the inputs that it was made with, and once it is `done` its `value` or `error`."""

    label: str
    key: Hashable
    worker: "Worker"
    done: bool = False
    value: Any = None
    error: InputError | None = None


class Worker:
    """Does jobs one at a time, in order. With `background`, it leaves the cores to any other work."""

    def __init__(self, background: bool = False) -> None:
        self._background, self._lock, self._queue = background, Lock(), ThreadPoolExecutor(1)
        self._folder = tempfile.TemporaryDirectory(prefix="ridership-", ignore_cleanup_errors=True)
        self._progress = Path(self._folder.name, "progress")
        self._current: Job | None = None
        self._process = self._started()

    def submit(self, label: str, key: Hashable, call: Callable[[], Any]) -> Job:
        self._queue.submit(self._run, job := Job(label, key, self), call)
        return job

    def progress(self, job: Job) -> str:
        """What a job is doing now."""
        return self._progress.read_text("utf-8", "ignore") if job is self._current else "Waiting"

    def cancel(self, job: Job, running: bool = True) -> None:
        """Drop a job that waits, and unless told otherwise, kill one that is `running`."""
        with self._lock:
            if not job.done and (running or job is not self._current):
                job.error, job.done = InputError(_CANCELLED), True
                if job is self._current:
                    self._restart()

    def close(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            if self._current:
                self._current.done = True
            self._process.close()
        self._folder.cleanup()

    def _run(self, job: Job, call: Callable[[], Any]) -> None:
        with self._lock:
            if job.done:
                return
            self._progress.write_text("")
            self._current, future = job, self._process.sender(partial(_reporting, self._progress))(call)
        crashed = future.cancelled() or future.exception()
        with self._lock:
            self._current = None
            if not job.done:
                job.value, job.error = (None, InputError(_CRASHED)) if crashed else future.result()
                if crashed:
                    self._restart()
                job.done = True

    def _restart(self) -> None:
        self._process.close()
        self._process = self._started()

    def _started(self) -> Helpers:
        process = Helpers(1, ["ridership.app.tasks"])
        if self._background:
            process.sender(_yield_the_cores)(None)
        return process


def _yield_the_cores(_: None) -> None:
    with suppress(psutil.Error):
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if os.name == "nt" else 10)


def _reporting(file: Path, call: Callable[[], Any]) -> tuple[Any, InputError | None]:
    """In the worker: a call's value or its refusal, with its progress written to a file meanwhile."""

    @contextmanager
    def display(label: str, total: int | None) -> Iterator[Advance]:
        def advance() -> None:
            file.write_text(f"{label}: {next(steps) / total:.0%}" if total else label, "utf-8")

        steps = count()
        advance()
        yield advance

    try:
        with showing_progress(display), warnings.catch_warnings(action="ignore", category=RidershipWarning):
            return call(), None
    except InputError as error:
        return None, InputError(str(error), option=error.option, choices=error.choices)
    except Exception as error:
        traceback.print_exc()
        return None, InputError(f"{_CRASHED} The app's window has the details ({type(error).__name__}).")
