"""The command `summarize`."""

from dataclasses import dataclass
from typing import Annotated

import ridership as rs
from ridership.cli.options import Files, Out, Quiet, Setting, Totalling, option
from ridership.cli.reading import Reading
from ridership.cli.terminal import deliver


@dataclass(frozen=True, kw_only=True)
class Summarizing(Totalling):
    """The options of `summarize`, which `analyze` takes too."""

    baseline_year: Annotated[
        int | None,
        option(
            "Totals", "The year to compare with. Default: the last before a lasting fall.", metavar="YEAR"
        ),
    ] = None
    day_type: Annotated[
        str | None,
        option("Totals", "The counts' column of day types, or none. Default: found.", metavar="COL"),
    ] = None
    sunday_holidays: Annotated[
        list[str] | None,
        option("Totals", "A holiday with Sunday service, or none. Repeatable. Default: all.", metavar="NAME"),
    ] = None
    targets: Annotated[
        str | None, option("Totals", "Riders planned: month, target and optionally series.", metavar="FILE")
    ] = None

    @property
    def files(self) -> list[str]:
        """The side files among these options."""
        return [self.targets] if self.targets else []


def summarize(
    files: Files, out: Out, own: Summarizing, reading: Reading, setting: Setting, quiet: Quiet = False
) -> None:
    """Sum riders by month and year, against a year before, in a report and a workbook."""
    deliver(
        lambda: rs.summarize(files, **reading.given(), **setting.given(), **own.given()),
        out,
        quiet,
        ["summary"],
        setting.inputs(files) + own.files,
    )
