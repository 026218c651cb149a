"""The command `regimes`."""

from dataclasses import dataclass
from typing import Annotated, Any

import ridership as rs
from ridership.cli.options import Files, Fitted, Group, Out, Quiet, Setting, option, size
from ridership.cli.reading import Reading
from ridership.cli.terminal import deliver


def _own(help: str, *flags: str, metavar: str | None = None) -> Any:
    return option("Clusters", help, *flags, metavar=metavar)


@dataclass(frozen=True, kw_only=True)
class Clustering(Group):
    """The keyword arguments of `ridership.find_regimes`."""

    clusters: Annotated[str | None, _own("Clusters of stations. Default: auto.", metavar="auto|K")] = None
    segments: Annotated[str | None, _own("Segments of time in each. Default: auto.", metavar="auto|S")] = None
    noise: Annotated[str | None, _own("student (the default) or gaussian.", metavar="NAME")] = None
    transition: Annotated[
        float | None, _own("The longest a change takes. Default: 180, less on short spans.", metavar="DAYS")
    ] = None
    by_hour: Annotated[bool | None, _own("Cluster each day as a vector of hours.", "--by-hour")] = None
    covariance: Annotated[
        str | None, _own("Of the hours: diag (the default), spherical, tied or full.", metavar="NAME")
    ] = None
    max_missing: Annotated[
        float | None, _own("Leave out stations with more gaps. Default: 0.6.", metavar="SHARE")
    ] = None
    min_riders: Annotated[
        float | None,
        _own("Stations with fewer a day join groups, but do not shape them. Default: 10.", metavar="RIDERS"),
    ] = None
    min_share: Annotated[
        float | None,
        _own("Ignore counts under this share of the two-week average. Default: 0.1.", metavar="SHARE"),
    ] = None
    baseline_from: Annotated[
        str | None, _own("First day of the normal period. Default: the first count's.", metavar="DATE")
    ] = None
    baseline_to: Annotated[str | None, _own("Its last day. Default: a year on.", metavar="DATE")] = None

    def given(self) -> dict[str, Any]:
        sizes = {"clusters": self.clusters, "segments": self.segments}
        return super().given() | {
            name: size(text, f"--{name}") for name, text in sizes.items() if text is not None
        }


def regimes(
    files: Files,
    out: Out,
    reading: Reading,
    setting: Setting,
    own: Clustering,
    fitted: Fitted = None,
    quiet: Quiet = False,
) -> None:
    """Find the stations that behave alike, and when each group changed."""
    options = {**setting.given(), **own.given()}
    deliver(
        lambda: rs.find_regimes(rs.read(files, **reading.given()), fitted=fitted, **options),
        out,
        quiet,
        ["regimes"],
        setting.inputs(files),
    )
