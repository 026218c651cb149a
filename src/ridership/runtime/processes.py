"""Helper processes, which work through a queue of tasks while this one does something else.

The standard pool needs a `__main__` guard in the user's script. Loky's sends the shared inputs with every
task, and through a pipe so narrow that a helper waits a fifth of its time for a busy main process.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from threading import Condition, Thread
from typing import IO, Any, TypeVar

Task = TypeVar("Task")
Answer = TypeVar("Answer")

TASKS_AHEAD = 2  # Sent to each helper, so that it never waits for a busy main process to feed it.
_PIPE_BYTES = 2**20  # The most that Linux allows by default. Each refill has to wait for the GIL.
_PROGRAM = (
    "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import serve; serve()"
)


@dataclass(frozen=True)
class _Job:
    """A task and its pickled function. The `answer` is pickled too, or None if the helper failed."""

    function: bytes
    task: object
    answer: Future[bytes | None]


class HelperProcesses:
    """A pool that starts with its first task."""

    def __init__(self, count: int) -> None:
        self.count, self._started = count, False
        self._processes: list[subprocess.Popen[bytes]] = []
        self._threads: list[Thread] = []
        self._waiting: deque[_Job] = deque()
        self._unfinished: set[Future[bytes | None]] = set()
        self._changed, self._closed = Condition(), False

    @property
    def busy(self) -> bool:
        """Whether tasks are waiting or running."""
        return bool(self._unfinished)

    def start(
        self, function: Callable[[Task], Answer], tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Answer]]:
        """Queue the tasks ahead of others. Reading the answers, each with its index, joins in the work."""
        if not self._started:
            self._launch()
        pickled = pickle.dumps(function, pickle.HIGHEST_PROTOCOL)
        jobs = [_Job(pickled, task, Future()) for task in tasks]
        for job in jobs:
            self._unfinished.add(job.answer)
            job.answer.add_done_callback(self._unfinished.discard)
        with self._changed:
            self._waiting.extendleft(reversed(jobs))
            self._changed.notify_all()
        return _share(function, tasks, {index: job.answer for index, job in enumerate(jobs)})

    def close(self) -> None:
        """Drop the waiting tasks and stop the helpers."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for process in self._processes:
            process.kill()  # Far quicker than letting its interpreter wind down.
            process.wait()
        for thread in self._threads:
            thread.join()

    def _launch(self) -> None:
        """Start the helpers that the system allows. With none, the reader of the answers does the work."""
        self._started = True
        for _ in range(self.count if sys.executable and not getattr(sys, "frozen", False) else 0):
            for size in (_PIPE_BYTES, -1):
                with suppress(OSError):
                    self._processes.append(_new_helper(size))
                    break
        for process in self._processes:
            sent: deque[_Job] = deque()
            for target, pipe in ((self._send, process.stdin), (self._receive, process.stdout)):
                self._threads.append(Thread(target=target, args=(process, pipe, sent), daemon=True))
                self._threads[-1].start()

    def _send(self, process: "subprocess.Popen[bytes]", pipe: IO[bytes], sent: deque[_Job]) -> None:
        def is_over() -> bool:
            return self._closed or process.returncode is not None

        with suppress(Exception), pipe:  # Closing it ends the helper, whose tasks are then run here.
            _write(pipe, sys.path)
            last = None
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: is_over() or (self._waiting and len(sent) < TASKS_AHEAD))
                    if is_over():
                        return
                    if not (job := self._waiting.popleft()).answer.set_running_or_notify_cancel():
                        continue
                    sent.append(job)
                task = pickle.dumps(job.task, pickle.HIGHEST_PROTOCOL)
                _write(pipe, (None if job.function is last else job.function, task))
                last = job.function

    def _receive(self, process: "subprocess.Popen[bytes]", pipe: IO[bytes], sent: deque[_Job]) -> None:
        with suppress(Exception), pipe:
            while True:
                answer = pickle.load(pipe)
                with self._changed:
                    sent.popleft().answer.set_result(answer)
                    self._changed.notify_all()
        process.kill()
        process.wait()
        with self._changed:
            while sent:
                sent.popleft().answer.set_result(None)
            self._changed.notify_all()


def _new_helper(pipe_bytes: int) -> "subprocess.Popen[bytes]":
    # -P keeps the user's files from shadowing a module. A session of its own keeps Ctrl-C away.
    command, pipe = [sys.executable, "-P", "-c", _PROGRAM], subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, pipesize=pipe_bytes, start_new_session=True)


def _share(
    function: Callable[[Task], Answer], tasks: Sequence[Task], left: dict[int, Future[bytes | None]]
) -> Iterator[tuple[int, Answer]]:
    """Take the tasks that no helper has, then wait for the rest."""

    def answer(index: int) -> tuple[int, Answer]:
        future = left.pop(index)
        # A task is pure, so one whose helper died can run here, and one that failed fails here too.
        pickled = None if future.cancelled() else future.result()
        return index, function(tasks[index]) if pickled is None else pickle.loads(pickled)

    yield from (answer(index) for index in list(left) if left[index].cancel() or left[index].done())
    yield from map(answer, list(left))


def serve() -> None:
    """A helper's life. It ends when its input does, as that also does if the main process is killed."""
    inbox: SimpleQueue[tuple[bytes | None, bytes]] = SimpleQueue()
    outbox: SimpleQueue[bytes | None] = SimpleQueue()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # A stray print must not mix with the answers.
    for step in (lambda: inbox.put(pickle.load(sys.stdin.buffer)), lambda: _write(answers, outbox.get())):
        Thread(target=_repeat, args=(step,), daemon=True).start()
    gc.set_threshold(100_000)  # Tasks make few reference cycles.
    function: Any = None
    while True:
        new, task = inbox.get()
        function = function if new is None else pickle.loads(new)
        try:
            outbox.put(pickle.dumps(function(pickle.loads(task)), pickle.HIGHEST_PROTOCOL))
        except Exception:
            outbox.put(None)


def _repeat(step: Callable[[], None]) -> None:
    try:
        while True:
            step()
    finally:
        os._exit(0)


def _write(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()
