"""The one seam for parallel work: local cores by default, a Dask cluster on request.

Tasks are pure functions of their argument, and their number never depends on the number of workers. With BLAS
held to one thread, results are then the same wherever the tasks run.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from typing import Any, TypeVar

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

from ridership.runtime.errors import InputError
from ridership.runtime.messages import progress, setting, showing_progress
from ridership.runtime.processes import TASKS_AHEAD, HelperProcesses

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_CELLS_FOR_PROCESSES = 100_000  # Counts. A smaller panel is fitted before a process would have started.
_CELLS_A_TASK = 20_000  # Counts; enough work to hide the cost of sending a task.
_LEAST_TIMES = 1000  # A shorter series takes about as long to fit.
_MOST_HELPERS = 7  # Each takes about 350 MB, and with more the main process's own work sets the time.


@dataclass(frozen=True)
class _Workers:
    jobs: int
    client: Any = None
    helpers: HelperProcesses | None = None


_workers: ContextVar[_Workers | None] = ContextVar("workers", default=None)


@contextmanager
def using_workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Run a block's parallel work on `jobs` local cores (None or -1: all), or on a Dask scheduler."""
    if jobs is not None and (not isinstance(jobs, int) or (jobs < 1 and jobs != -1)):
        raise InputError(f"--jobs is {jobs!r}. Give a number of cores, or leave it out to use them all.")
    cores = joblib.cpu_count() if jobs in (None, -1) else jobs or 1
    spare = min(cores - 1, _MOST_HELPERS)
    with ExitStack() as stack:
        client = None
        if scheduler is not None:
            from ridership.runtime.cluster import connect

            client = stack.enter_context(connect(scheduler))
        stack.enter_context(one_blas_thread())
        helpers = stack.enter_context(closing(HelperProcesses(spare))) if spare else None
        stack.enter_context(setting(_workers, _Workers(cores, client, helpers)))
        yield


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
    function: Callable[[Task], Answer], series: Sequence[Task], *, label: str, times: int
) -> Callable[[], list[Answer]]:
    """Start `parallel_map` over series of so many `times`, and return what waits for its answers.

    It suits fits that are mostly Python. They go in batches, on which the other cores work in helper
    processes meanwhile, if there are enough counts. The map that was started last is served first.
    """
    size = max(_CELLS_A_TASK // max(times, _LEAST_TIMES), 1)
    work, batches = partial(_each, function), [series[at : at + size] for at in range(0, len(series), size)]
    if helpers := _helpers_for(len(series) * times):
        started = helpers.start(partial(_in_any_process, work), batches)
        wait = partial(_gather, started, len(batches), label)
    else:
        wait = partial(parallel_map, work, batches, label=label)
    return lambda: [answer for batch in wait() for answer in batch]


def warm_helpers(modules: Sequence[str], cells: int) -> None:
    """Have the helpers import modules now, if `start_map` will need them for so many counts."""
    if modules and (helpers := _helpers_for(cells)):
        helpers.start(_load, [modules] * helpers.count * TASKS_AHEAD)


def _helpers_for(cells: int) -> HelperProcesses | None:
    workers = _workers.get()
    return workers.helpers if workers and not workers.client and cells >= _CELLS_FOR_PROCESSES else None


def _load(modules: Sequence[str]) -> None:
    from ridership.runtime.order_statistics import short_median

    for module in modules:
        import_module(module)
    short_median(np.zeros(1))  # Numba sets itself up at the first call of any kernel.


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
        pool = joblib.Parallel(min(threads, len(tasks)), backend="threading", return_as="generator")
        yield from pool(joblib.delayed(_alone)(function, task) for task in tasks)


def _alone(function: Callable[[Task], Answer], task: Task) -> Answer:
    with setting(_workers, _Workers(1)), showing_progress(None):
        return function(task)


def _in_any_process(function: Callable[[Task], Answer], task: Task) -> Answer:
    with one_blas_thread():
        return _alone(function, task)
