"""What the benchmarks share: the data folder, a timer, peak memory and Markdown tables."""

import os
import resource
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]


def data_path(*parts):
    """A file of the public data sets, which the project does not ship."""
    path = Path(os.environ.get("RIDERSHIP_DATA", ROOT.parent / "shared" / "data")).joinpath(*parts)
    if not path.exists():
        sys.exit(f"{path} is missing. Set RIDERSHIP_DATA to the folder of public data sets.")
    return path


def output_path(name):
    """Where a benchmark keeps a figure or a scratch file."""
    folder = ROOT / "benchmarks" / "output"
    folder.mkdir(exist_ok=True)
    return folder / name


def timed(function, repeats=1):
    """The shortest wall time of `repeats` calls, in seconds, and the last answer."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        answer = function()
        best = min(best, time.perf_counter() - start)
    return best, answer


def peak_megabytes():
    """The most memory this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def run_command(*arguments, source=None, cores=None, watch=True):
    """The wall seconds of a `ridership` command, and the peak megabytes of it and its workers together.

    `source` is the folder of another version of the package. A slice of `cores` confines it, on Linux and
    Windows. Its memory is sampled only with `watch`, which takes a little of a core.
    """
    start, peak = time.perf_counter(), 0
    environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    command = psutil.Popen([sys.executable, "-m", "ridership", *map(str, arguments)], env=environment)
    if cores:
        command.cpu_affinity(command.cpu_affinity()[cores])
    while watch and command.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(p.memory_info().rss for p in (command, *command.children(recursive=True))))
        time.sleep(0.2)
    if command.wait():
        sys.exit(f"ridership {arguments[0]} failed.")
    return time.perf_counter() - start, peak / 1e6


def print_table(header, rows):
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
