"""The groups of options that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ridership.runtime.errors import InputError

Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Counts: files, folders or globs.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the report and the tables.")]
Fitted = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Apply the model saved in this folder, without refitting.")
]


def option(panel: str, help: str, *flags: str, metavar: str | None = None) -> Any:
    """An option shown under the heading `panel` of --help."""
    return typer.Option(*flags, help=help, metavar=metavar, rich_help_panel=panel)


@dataclass(frozen=True, kw_only=True)
class Group:
    """Options named as the Python function's arguments. None means not given: the defaults stand there."""

    def given(self) -> dict[str, Any]:
        """The keyword arguments that the user set."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class Running(Group):
    """How an analysis runs."""

    seed: Annotated[
        int | None, option("Running", "Seed of every random choice. Default: 0.", metavar="N")
    ] = None
    jobs: Annotated[int | None, option("Running", "Local cores to use. Default: all.", metavar="N")] = None
    scheduler: Annotated[str | None, option("Running", "Send the work to Dask.", metavar="ADDRESS")] = None


@dataclass(frozen=True, kw_only=True)
class Setting(Running):
    """The context of every analysis."""

    country: Annotated[str | None, option("Context", "ISO code for public holidays.", metavar="CODE")] = None
    subdivision: Annotated[str | None, option("Context", "Its state or region.", metavar="CODE")] = None
    events: Annotated[
        str | None, option("Context", "Events: name, start, end and optionally station.", metavar="FILE")
    ] = None
    covariates: Annotated[
        list[str] | None,
        option("Context", "Covariates by time, station or both. Repeatable.", metavar="FILE"),
    ] = None
    stations: Annotated[
        str | None, option("Context", "Stations' names, places and attributes, or GTFS.", metavar="FILE")
    ] = None
    level: Annotated[
        float | None, option("Context", "Coverage of intervals. Default: 0.95.", metavar="SHARE")
    ] = None

    def inputs(self, files: list[str]) -> list[str]:
        """The counts and the side files."""
        return [name for name in (*files, self.events, self.stations, *(self.covariates or ())) if name]


@dataclass(frozen=True, kw_only=True)
class Totalling(Group):
    """How riders are summed into series and years."""

    by: Annotated[
        list[str] | None,
        option("Totals", "Also sum by this column of the stations or the counts. Repeatable.", metavar="COL"),
    ] = None
    fiscal_year_start: Annotated[
        int | None, option("Totals", "The month in which years start, 1 to 12. Default: 1.", metavar="MONTH")
    ] = None


Quiet = Annotated[bool, option("Running", "Show no progress and no summary.", "--quiet")]


def size(text: str, flag: str) -> int | Literal["auto"]:
    """The value of an `auto|N` option."""
    if text.strip().lower() == "auto":
        return "auto"
    if not text.strip().isdecimal() or int(text) < 1:
        raise InputError(f"{flag} is {text!r}. Give auto, or a whole number from 1.")
    return int(text)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show each parameter annotated with a `Group` to Typer as that group's options."""
    declared = inspect.signature(command).parameters
    groups = {name: p.annotation for name, p in declared.items() if is_dataclass(p.annotation)}
    flat: list[inspect.Parameter] = []
    for name, parameter in declared.items():
        members = inspect.signature(groups[name]).parameters.values() if name in groups else [parameter]  # type: ignore[arg-type]
        flat += [member.replace(kind=inspect.Parameter.KEYWORD_ONLY) for member in members]

    @wraps(command)
    def flattened(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})  # type: ignore[operator]
        command(**values)

    flattened.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return flattened
