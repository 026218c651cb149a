"""Helper processes, which work through a queue of tasks while this one does something else."""

import gc
import pickle
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from typing import Any, TypeVar

from joblib.externals import loky

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_IDLE_SECONDS = 300  # After which a helper exits, so that none outlives a program that was killed.
_TASKS_AHEAD = 3  # Sent to each helper, so that it never waits for a busy main process to feed it.


class HelperProcesses:
    """A pool that starts with its first task. Unlike the standard one, it needs no `__main__` guard."""

    def __init__(self, count: int) -> None:
        self._count, self._pool = count, None
        self._feeders = ThreadPoolExecutor(_TASKS_AHEAD * count)
        self._last: Future[Any] | None = None

    @property
    def busy(self) -> bool:
        """Whether tasks are waiting or running."""
        return self._last is not None and not self._last.done()

    def start(
        self, function: Callable[[Task], Answer], tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Answer]]:
        """Queue the tasks. Reading the answers, each with its task's index, joins in the work."""
        pickled = pickle.dumps(function)
        try:
            pool = self._pool = self._pool or loky.ProcessPoolExecutor(
                self._count, timeout=_IDLE_SECONDS, initializer=_start_helper
            )
        except (OSError, NotImplementedError):  # A system without semaphores.
            return enumerate(map(function, tasks))
        futures = [self._feeders.submit(lambda t: pool.submit(_call, pickled, t).result(), t) for t in tasks]
        self._last = futures[-1]
        return _share(function, tasks, futures)

    def close(self) -> None:
        """Drop the waiting tasks and stop the helpers."""
        self._feeders.shutdown(wait=False, cancel_futures=True)
        if self._pool:
            self._pool.shutdown(kill_workers=True)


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


def _start_helper() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the main process's to handle.


def _call(pickled: bytes, task: object) -> object:
    return _unpickled(pickled)(task)


@lru_cache(maxsize=1)
def _unpickled(pickled: bytes) -> Any:
    """A function keeps what its shared inputs have cached from one task to the next."""
    function = pickle.loads(pickled)
    gc.freeze()  # The pool collects garbage every second, and need not go through the imports each time.
    return function
