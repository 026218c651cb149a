"""The `impact` command."""

from dataclasses import dataclass
from typing import Annotated

import ridership as rs
from ridership.cli.options import Files, Group, Out, Quiet, Setting, option
from ridership.cli.reading import Reading
from ridership.cli.terminal import deliver

_PANEL = "The change"


@dataclass(frozen=True, kw_only=True)
class Changed(Group):
    """Where and when the change was made."""

    at: Annotated[
        list[str],
        option(_PANEL, "A station that changed: id, name, COL=VALUE or all. Repeatable.", metavar="STATION"),
    ]
    since: Annotated[str, option(_PANEL, "Its first day.", metavar="DATE")]
    until: Annotated[str | None, option(_PANEL, "Its last day. Default: it lasts.", metavar="DATE")] = None
    controls: Annotated[
        list[str] | None,
        option(_PANEL, "A station to compare with. Repeatable. Default: chosen.", metavar="STATION"),
    ] = None


def impact(
    files: Files, out: Out, own: Changed, reading: Reading, setting: Setting, quiet: Quiet = False
) -> None:
    """Judge whether a change at some stations worked, against control stations."""
    deliver(
        lambda: rs.impact(rs.read(files, **reading.given()), **setting.given(), **own.given()),
        out,
        quiet,
        ["impact"],
        setting.inputs(files),
    )
