"""The commands `demo`, `analyze` and `report`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import ridership as rs
from ridership.cli.options import Files, Group, Out, Quiet, Running, Setting, option
from ridership.cli.reading import Reading
from ridership.cli.regimes import Clustering
from ridership.cli.summarize import Summarizing
from ridership.cli.terminal import deliver

_PARTS = ("summary", "regimes", "decomposition", "breaks", "forecast")


@dataclass(frozen=True, kw_only=True)
class _Ahead(Group):
    horizon: Annotated[str | None, option("Forecasting", "Steps ahead, or 6M or 1Y.", metavar="STEPS")] = None
    model: Annotated[str | None, option("Forecasting", "The model; see forecast.", metavar="NAME")] = None


def demo(
    running: Running,
    out: Out = Path("ridership-demo"),
    bus: Annotated[
        bool, typer.Option("--bus", help="Simulate bus routes, most of whose stops are small.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Analyse a simulated network. Needs no files and no connection."""

    def analysis() -> "rs.Result":
        network = (rs.simulate.bus_network if bus else rs.simulate.network)(seed=running.seed or 0)
        return rs.analyze(
            network.panel,
            country=network.country,
            events=network.events,
            stations=network.stations,
            by=["route"] if bus else [],
            **running.given(),
        )

    deliver(analysis, out, quiet, _PARTS)


def analyze(
    files: Files,
    out: Out,
    reading: Reading,
    setting: Setting,
    summarizing: Summarizing,
    clustering: Clustering,
    ahead: _Ahead,
    quiet: Quiet = False,
) -> None:
    """Answer all five questions in one report: totals, groups, events, breaks and the forecast."""
    options = setting.given() | summarizing.given() | clustering.given() | ahead.given()
    deliver(
        lambda: rs.analyze(files, **reading.given(), **options),
        out,
        quiet,
        _PARTS,
        setting.inputs(files) + summarizing.files,
    )


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of an earlier run.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. Default: the same folder.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write a saved result's report and tables again, without refitting."""
    deliver(lambda: rs.load(folder), out or folder, quiet, parts=())
