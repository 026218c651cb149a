"""The `breaks` command."""

from dataclasses import dataclass
from typing import Annotated, Any

import ridership as rs
from ridership.cli.options import Files, Group, Out, Quiet, Setting, option, size
from ridership.cli.reading import Reading
from ridership.cli.terminal import deliver


@dataclass(frozen=True, kw_only=True)
class Breaking(Group):
    """The keyword arguments of `ridership.find_breaks`."""

    segments: Annotated[
        str | None, option("Breaks", "Segments in each series. Default: auto.", metavar="auto|C")
    ] = None
    method: Annotated[
        str | None, option("Breaks", "auto (the default), eml, fcl, emn, fcn or fct.", metavar="M")
    ] = None
    continuous: Annotated[bool | None, option("Breaks", "The lines must join.", "--continuous")] = None
    min_size: Annotated[
        int | None, option("Breaks", "Fewest points in a segment. Default for daily counts: 28.", metavar="N")
    ] = None
    x: Annotated[
        list[str] | None,
        option("Any table", "A predictor. Repeatable; the first orders the rows.", "--x", metavar="COL"),
    ] = None
    y: Annotated[str | None, option("Any table", "The response.", "--y", metavar="COL")] = None
    trim: Annotated[
        float | None, option("Any table", "Share of rows to drop for leverage. Default: 0.", metavar="P")
    ] = None

    def given(self) -> dict[str, Any]:
        """The keyword arguments that the user set."""
        sizes = {} if self.segments is None else {"segments": size(self.segments, "--segments")}
        return super().given() | sizes


def breaks(
    files: Files, out: Out, reading: Reading, setting: Setting, own: Breaking, quiet: Quiet = False
) -> None:
    """Date the breaks in level and trend of each station and the network; with --x and --y, of any table."""
    arguments = setting.given() | own.given() | reading.given()
    deliver(lambda: rs.find_breaks(files, **arguments), out, quiet, ["breaks"], setting.inputs(files))
