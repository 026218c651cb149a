"""`ridership analyze` on one core and on two, beside an earlier commit on two. The argument is the commit."""

import compileall
import shutil
import subprocess
import sys

from benchmarks.common import ROOT, data_path, output_path, print_table, run_command
from benchmarks.scale import bus_arguments

FIRST_RELEASE = "52ea071"
ROUNDS = 2


def checked_out(commit):
    """The folder of that commit's package."""
    archive, folder = output_path(f"{commit}.zip"), output_path(commit)
    subprocess.run(["git", "archive", "--output", archive, commit, "src"], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, folder)
    return folder / "src"


def compare(name, arguments, earlier):
    def seconds(cores, source=None):
        out = output_path("speed_earlier" if source else "speed")
        options = {"source": source, "cores": cores, "watch": False}
        return run_command("analyze", *arguments, "--out", out, "--quiet", **options)[0]

    # The best of some rounds in turn, since a virtual machine's cores slow down for a minute at a time.
    rounds = [(seconds(2), seconds(2, earlier), seconds(1)) for _ in range(ROUNDS)]
    two, old, one = map(min, zip(*rounds, strict=True))
    return [name, f"{old:.0f}", f"{one:.0f}", f"{two:.0f}", f"{old / two:.1f}", f"{one / two:.2f}"]


def main(commit=FIRST_RELEASE):
    earlier, small = checked_out(commit), bus_arguments(200)
    for source in (None, earlier):  # Compile first, to bytecode too, as installing does.
        compileall.compile_dir(source or ROOT / "src", quiet=1)
        run_command(
            "analyze", *small, "--out", output_path(f"speed_{bool(source)}"), "--quiet", source=source
        )
    seoul = data_path("seoul", "entries.parquet"), "--country", "KR"
    networks = {
        "Seoul": (*seoul, "--stations", data_path("seoul", "stations.csv")),
        "3,000 stops": bus_arguments(3000),
    }
    print_table(
        ["Network", f"Seconds at {commit}", "On one core", "On two", "Times faster", "Gain of two cores"],
        [compare(name, arguments, earlier) for name, arguments in networks.items()],
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
