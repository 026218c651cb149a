"""The one seam for parallel work: local cores by default, a Dask cluster on request.

Tasks are pure functions of their argument, and their number never depends on the number of workers. With BLAS
held to one thread, results are then the same wherever the tasks run.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from ridership.runtime.errors import InputError
from ridership.runtime.helpers import Helpers, can_start_helpers
from ridership.runtime.messages import progress, setting, showing_progress

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_CELLS_FOR_PROCESSES = 100_000  # Counts. A smaller panel is fitted before a process would have started.
_CELLS_A_TASK = 20_000  # Counts; enough work to hide the cost of sending a task.
_LEAST_TIMES = 1000  # A shorter series takes about as long to fit.
_MOST_HELPERS = 7  # Each takes about 350 MB, and with more the main process's own work sets the time.


@dataclass
class _Workers:
    jobs: int
    client: Any = None
    helpers: Helpers | None = None  # Started when first needed.


_workers: ContextVar[_Workers | None] = ContextVar("workers", default=None)


@contextmanager
def using_workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Run a block's parallel work on `jobs` local cores (None or -1: all), or on a Dask scheduler."""
    if jobs is not None and (not isinstance(jobs, int) or (jobs < 1 and jobs != -1)):
        raise InputError(
            f"--jobs is {jobs!r}. Give a number of cores, or leave it out to use them all.", option="jobs"
        )
    workers = _Workers(joblib.cpu_count() if jobs in (None, -1) else jobs or 1)
    with ExitStack() as stack:
        if scheduler is not None:
            from ridership.runtime.cluster import connect

            workers.client = stack.enter_context(connect(scheduler))
        stack.enter_context(one_blas_thread())
        stack.enter_context(setting(_workers, workers))
        try:
            yield
        finally:
            if workers.helpers:
                workers.helpers.close()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS from competing with our threads, and its sums from depending on the machine's size."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  The search, which is slow, finds only the libraries that are loaded.

    return ThreadpoolController()


def available_threads() -> int:
    """How many threads a kernel may use here: one inside a parallel task, and none of the helpers' cores."""
    if (workers := _workers.get()) is None:
        return int(joblib.cpu_count())
    return workers.jobs - (workers.helpers.count if workers.helpers and workers.helpers.busy else 0)


def parallel_map(
    function: Callable[[Task], Answer], tasks: Sequence[Task], *, label: str | None = None
) -> list[Answer]:
    """Apply `function` to each task and return the answers in order.

    `function` and the tasks must be picklable; bind shared inputs with `functools.partial`. Local work runs
    on threads, which suits compiled kernels. `label` shows progress. A call from inside a task runs serially.
    """
    if (workers := _workers.get()) is None:
        with using_workers():
            return parallel_map(function, tasks, label=label)
    return _gather(enumerate(_answers(workers, function, tasks)), len(tasks), label)


def start_map(
    function: Callable[[Any], Answer],
    series: Sequence[Task],
    *,
    label: str,
    times: int,
    task_of: Callable[[Task], Any] = lambda each: each,
) -> Callable[[], list[Answer]]:
    """Start `parallel_map` over series of so many `times`, and return what waits for its answers.

    It suits fits that are mostly Python. They go in batches, on which the other cores work in helper
    processes meanwhile, if there are enough counts. Whoever waits takes the batches that no helper has.
    `task_of` makes a series' task here, while the helpers work on the earlier ones.
    """
    size, work = max(_CELLS_A_TASK // max(times, _LEAST_TIMES), 1), partial(_each, function)
    made = (list(map(task_of, series[at : at + size])) for at in range(0, len(series), size))
    if helpers := start_helpers(len(series) * times):
        send = helpers.sender(partial(_in_any_process, work))
        sent = [(batch, send(batch)) for batch in made]
        wait = partial(_gather, _joining_in(work, sent), len(sent), label)
    else:
        wait = partial(parallel_map, work, list(made), label=label)
    return lambda: [answer for batch in wait() for answer in batch]


def in_background(function: Callable[..., Answer], *arguments: Any) -> Callable[[], Answer]:
    """Start a call on a spare core's thread, if there is one, and return what waits for its answer."""
    if available_threads() == 1:
        return partial(function, *arguments)
    future = (pool := ThreadPoolExecutor(1)).submit(function, *arguments)
    pool.shutdown(wait=False)
    return future.result


def start_helpers(cells: int, modules: Sequence[str] = ()) -> Helpers | None:
    """The helpers, if so many counts repay them. A call ahead of `start_map` has them import `modules`."""
    workers = _workers.get()
    if workers is None or workers.client or workers.jobs == 1 or cells < _CELLS_FOR_PROCESSES:
        return None
    if workers.helpers is None and can_start_helpers():
        with suppress(OSError, NotImplementedError):  # The system has no processes or semaphores to spare.
            workers.helpers = Helpers(min(workers.jobs - 1, _MOST_HELPERS), modules)
    return workers.helpers


def _joining_in(
    function: Callable[[Task], Answer], sent: Sequence[tuple[Task, Future[Answer]]]
) -> Iterator[tuple[int, Answer]]:
    """Each answer with its index: do the tasks that no helper has taken, then wait for the rest."""

    def answer(index: int) -> tuple[int, Answer]:
        # A task is pure, so one whose helper died can run here, and one that failed fails here too.
        task, future = sent[index]
        return index, _alone(function, task) if future.cancelled() or future.exception() else future.result()

    taken = []
    for index, (_, future) in enumerate(sent):
        if future.cancel() or future.done():
            yield answer(index)
        else:
            taken.append(index)
    yield from map(answer, taken)


def _each(function: Callable[[Task], Answer], batch: Sequence[Task]) -> list[Answer]:
    return [function(task) for task in batch]


def _gather(answers: Iterator[tuple[int, Answer]], count: int, label: str | None) -> list[Answer]:
    by_index = {}
    with progress(label, count) if label else nullcontext(lambda: None) as advance:
        for index, answer in answers:
            by_index[index] = answer
            advance()
    return [by_index[index] for index in range(count)]


def _answers(
    workers: _Workers, function: Callable[[Task], Answer], tasks: Sequence[Task]
) -> Iterator[Answer]:
    if len(tasks) < 2:
        yield from map(function, tasks)
    elif workers.client is not None:
        from ridership.runtime.cluster import cluster_map

        yield from cluster_map(workers.client, partial(_in_any_process, function), tasks)
    elif (threads := available_threads()) == 1:
        yield from (_alone(function, task) for task in tasks)
    else:
        # Not joblib's threads: on macOS their pool launches `sys.executable`.
        pool = ThreadPoolExecutor(threads)
        try:
            yield from pool.map(partial(_alone, function), tasks)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _alone(function: Callable[[Task], Answer], task: Task) -> Answer:
    with setting(_workers, _Workers(1)), showing_progress(None):
        return function(task)


def _in_any_process(function: Callable[[Task], Answer], task: Task) -> Answer:
    with one_blas_thread():
        return _alone(function, task)
