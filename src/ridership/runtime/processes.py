"""Helper processes, which work through a queue of tasks while this one does something else."""

import gc
import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from multiprocessing import Pipe
from threading import Thread
from typing import Any, TypeVar

from joblib.externals import loky

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_TASKS_AHEAD = 3  # Sent to each helper, so that it never waits for a busy main process to feed it.


class HelperProcesses:
    """A pool that starts with its first task. Unlike the standard one, it needs no `__main__` guard."""

    def __init__(self, count: int) -> None:
        self.count, self._pool = count, None
        self._feeders = ThreadPoolExecutor(_TASKS_AHEAD * count)
        self._waiting: deque[tuple[Future[Any], bytes, object]] = deque()
        self._unfinished: set[Future[Any]] = set()
        # Helpers exit when the near end closes, as it also does if this process is killed.
        self._far_end, self._near_end = Pipe(duplex=False)

    @property
    def busy(self) -> bool:
        """Whether tasks are waiting or running."""
        return bool(self._unfinished)

    def start(
        self, function: Callable[[Task], Answer], tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Answer]]:
        """Queue the tasks ahead of others. Reading the answers, each with its index, joins in the work."""
        pickled = pickle.dumps(function)
        try:
            pool = self._pool = self._pool or loky.ProcessPoolExecutor(
                self.count, initializer=_start_helper, initargs=(self._far_end,)
            )
        except (OSError, NotImplementedError):  # A system without semaphores.
            return enumerate(map(function, tasks))
        futures: list[Future[Answer]] = [Future() for _ in tasks]
        self._unfinished.update(futures)
        self._waiting.extendleft(
            reversed([(f, pickled, task) for f, task in zip(futures, tasks, strict=True)])
        )
        for future in futures:
            future.add_done_callback(self._unfinished.discard)
            self._feeders.submit(self._feed, pool)
        return _share(function, tasks, futures)

    def _feed(self, pool: Any) -> None:
        future, pickled, task = self._waiting.popleft()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(pool.submit(_call, pickled, task).result())
            except BaseException as error:  # Whoever reads the answer runs the task again.
                future.set_exception(error)

    def close(self) -> None:
        """Drop the waiting tasks and stop the helpers."""
        self._feeders.shutdown(wait=False, cancel_futures=True)
        self._near_end.close()  # Far quicker than letting their interpreters wind down.
        if self._pool:
            self._pool.shutdown()
        self._far_end.close()


def _share(
    function: Callable[[Task], Answer], tasks: Sequence[Task], futures: list[Future[Answer]]
) -> Iterator[tuple[int, Answer]]:
    """Take the tasks that no helper has, then wait for the rest."""
    sent = []
    for index, future in enumerate(futures):
        if future.cancel():
            yield index, function(tasks[index])
        elif future.done() and future.exception() is None:
            yield index, future.result()
        else:
            sent.append(index)
    for index in sent:
        # A task is pure, so one whose helper died can run here, and one that failed fails here too.
        yield index, function(tasks[index]) if futures[index].exception() else futures[index].result()


def _start_helper(far_end: Any) -> None:
    def exit_with_parent() -> None:
        with suppress(EOFError, OSError):
            far_end.recv()
        os._exit(0)

    Thread(target=exit_with_parent, daemon=True).start()
    # The pool would take the compiler's memory for a leak, warn, and start the helper afresh.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the main process's to handle.


def _call(pickled: bytes, task: object) -> object:
    return _unpickled(pickled)(task)


@lru_cache(maxsize=2)
def _unpickled(pickled: bytes) -> Any:
    """A function keeps what its shared inputs have cached from one task to the next."""
    function = pickle.loads(pickled)
    gc.freeze()  # The pool collects garbage every second, and need not go through the imports each time.
    return function
