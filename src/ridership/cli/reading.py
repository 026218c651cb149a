"""The reading options of every command, and the commands `inspect` and `prepare`."""

import os
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ridership.cli.options import Files, Group, option
from ridership.cli.terminal import reporting, say
from ridership.runtime.errors import InputError, RidershipWarning
from ridership.runtime.messages import plural

if TYPE_CHECKING:
    from ridership.data.panel import Panel


def _usual(help: str, metavar: str, *flags: str) -> Any:
    return option("Reading", help, *flags, metavar=metavar)


def _rare(help: str, metavar: str | None, *flags: str) -> Any:
    return option("Reading, when the file leaves it open", help, *flags, metavar=metavar)


@dataclass(frozen=True, kw_only=True)
class Reading(Group):
    """The keyword arguments of `ridership.read`."""

    station: Annotated[list[str] | None, _usual("The column of stations. Repeatable.", "COL")] = None
    time: Annotated[
        list[str] | None, _usual("The column of times, or its parts in order. Repeatable.", "COL")
    ] = None
    count: Annotated[
        list[str] | None, _usual("The column of counts, or rows for taps. Repeatable.", "COL")
    ] = None
    start: Annotated[str | None, _usual("The first date kept.", "DATE", "--from")] = None
    end: Annotated[str | None, _usual("The last date kept.", "DATE", "--to")] = None
    freq: Annotated[str | None, _usual("Sum to 10min, 15min, h, D, W or M.", "STEP")] = None
    select: Annotated[list[str] | None, _usual("Keep this id or name. Repeatable.", "STATION")] = None
    where: Annotated[list[str] | None, _usual("Keep these rows; also != < >. Repeatable.", "COL=VALUE")] = (
        None
    )
    duplicates: Annotated[str | None, _rare("auto, sum, first, last, max, mean or error.", "RULE")] = None
    absent: Annotated[str | None, _rare("What a period with no row is. Default: gap.", "gap|zero")] = None
    cumulative: Annotated[
        bool | None, _rare("Counts are readings of registers.", None, "--cumulative/--no-cumulative")
    ] = None
    date_order: Annotated[str | None, _rare("The order in 01/02/03.", "dmy|mdy|ymd")] = None
    timezone: Annotated[str | None, _rare("The network's, for times in UTC.", "ZONE")] = None
    day_start: Annotated[str | None, _rare("When days start, for daily sums.", "HH:MM")] = None
    decimal: Annotated[str | None, _rare("The decimal mark: . or ,", "MARK")] = None
    encoding: Annotated[str | None, _rare("The code page of text that is not Unicode.", "NAME")] = None
    sheet: Annotated[str | None, _rare("A workbook's sheet; * is any text. Default: all.", "NAME")] = None

    def given(self) -> dict[str, Any]:
        """The keyword arguments that the user set. A column flag given once is recorded as text."""
        values = super().given()
        once = (name for name in ("station", "time", "count") if len(values.get(name, ())) == 1)
        return values | {name: values[name][0] for name in once}


def inspect(files: Files, reading: Reading) -> None:
    """Say what was read, guessed, merged and dropped."""
    from ridership.data.reading import read
    from ridership.data.reading.summary import summarize

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RidershipWarning)  # Each is shown under its heading.
        panel = read(files, **reading.given())
    say(panel.provenance.summary, error=True)
    for heading, lines in summarize(panel).items():
        for number, line in enumerate(lines):
            say(f"{'' if number else heading:<10}{line}")


def prepare(
    files: Files,
    out: Annotated[
        str, typer.Option(metavar="FILE", help="A .csv, .csv.gz or .parquet; - for standard output.")
    ],
    reading: Reading,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show only warnings.")] = False,
) -> None:
    """Write the tidy table: station, name, time, count."""
    from ridership.data.reading import read
    from ridership.data.reading.files.sources import input_paths
    from ridership.data.reading.tidy import check_target, save_tidy

    if out != "-":
        check_target(Path(out), input_paths(files))
    with reporting(quiet):
        panel = read(files, **reading.given())
    if out == "-":
        _print_tidy(panel)
        return
    save_tidy(panel, Path(out))
    if not quiet:
        say(f"Wrote {plural(len(panel.stations), 'station')} to {out}.", error=True)


def _print_tidy(panel: "Panel") -> None:
    from ridership.data.reading.tidy import write_csv

    try:
        write_csv(panel, sys.stdout.buffer, for_excel=False)
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python flushes again as it exits, so what is left must have somewhere to go.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"Cannot write the table: {error.strerror}. Free some space.") from error
