"""Helper processes, from loky, which needs no `__main__` guard in the user's script.

Tasks and answers travel as files. Through loky's narrow pipe a helper would wait for the busy main process,
and one that was killed halfway through an answer would leave the pool waiting for the rest for ever.
"""

import gc
import os
import pickle
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import Any
from uuid import uuid4

import numpy as np
import psutil
from joblib.externals import loky

# Loky's tracker inherits these options. After Ctrl-C it frees our semaphores, and need not warn of that.
_QUIET = "ignore:resource_tracker"


def can_start_helpers() -> bool:
    """False where `sys.executable` is an application, such as QGIS, which would open once for each helper."""
    return Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)


class Helpers:
    """So many processes, which start at once and import `modules`."""

    def __init__(self, count: int, modules: Sequence[str]) -> None:
        self.count = count
        self._futures: set[Future[Any]] = set()
        # Two tasks a helper, so that none waits for its next. The rest stay here, and can be cancelled.
        self._senders = ThreadPoolExecutor(2 * count)
        self._folder = tempfile.TemporaryDirectory(prefix="ridership-", ignore_cleanup_errors=True)
        if _QUIET not in sys.warnoptions:
            sys.warnoptions.append(_QUIET)
        self._pool = loky.ProcessPoolExecutor(
            count,
            initializer=_set_up,
            initargs=(os.getpid(), self._folder.name, modules),
            env={"PYTHONSAFEPATH": "1"},  # The user's files must not shadow a module.
        )
        self._track(self._pool.submit(int))  # Loky starts its processes with the first task.

    @property
    def busy(self) -> bool:
        """Whether they are starting, or have tasks."""
        return bool(self._futures)

    def sender(self, function: Callable[[Any], Any]) -> Callable[[Any], Future[Any]]:
        """What queues a call of `function` on a task. What it caches in a helper serves later tasks too."""
        shared = self._senders.submit(self._write, pickle.dumps(function, pickle.HIGHEST_PROTOCOL))
        return lambda task: self._track(self._senders.submit(self._send, shared, task))

    def close(self) -> None:
        """Drop the waiting tasks and stop the processes."""
        # Loky's own `kill_workers` fails if a task is being submitted, so the senders must end first.
        processes = list(self._pool._processes.values())
        for process in processes:
            with suppress(psutil.Error):
                psutil.Process(process.pid).kill()
        self._senders.shutdown(cancel_futures=True)
        self._pool.shutdown(kill_workers=True)
        for process in processes:
            process.join()
        self._folder.cleanup()

    def _track(self, future: Future[Any]) -> Future[Any]:
        self._futures.add(future)
        future.add_done_callback(self._futures.discard)
        return future

    def _write(self, content: bytes) -> Path:
        (path := Path(self._folder.name, uuid4().hex)).write_bytes(content)
        return path

    def _send(self, function: Future[Path], task: object) -> Any:
        path = self._write(pickle.dumps(task, pickle.HIGHEST_PROTOCOL))
        try:
            self._pool.submit(_answer_in_place, function.result(), path).result()
            return _read(path)
        finally:
            path.unlink()


def _read(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


_read_once = lru_cache(1)(_read)


def _answer_in_place(function: Path, task: Path) -> None:
    task.write_bytes(pickle.dumps(_read_once(function)(_read(task)), pickle.HIGHEST_PROTOCOL))


def _set_up(main: int, folder: str, modules: Sequence[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process, which stops its helpers.
    Thread(target=_end_with, args=(main, folder), daemon=True).start()
    gc.set_threshold(100_000)  # Tasks make few reference cycles.
    # Loky takes a growth of 300 MB for a leak, and would spend seconds on starting the process again.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    for module in modules:
        import_module(module)
    if modules:
        from ridership.runtime.order_statistics import short_median

        short_median(np.zeros(1))  # Numba sets itself up at the first call of any kernel.


def _end_with(main: int, folder: str) -> None:
    """Loky's processes would outlive a main process that is killed."""
    with suppress(psutil.Error):
        process = psutil.Process(main)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)
