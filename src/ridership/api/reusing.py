"""What `fitted=` means: an earlier run's model and context, applied to other counts."""

import os
from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from ridership.analysis.findings import F, Run
from ridership.api.keywords import Keywords
from ridership.api.result import Folder, Result, load
from ridership.network.context import Context
from ridership.runtime.errors import InputError


def fitted_findings(fitted: Result | Folder, kind: type[F]) -> tuple[F, Run]:
    """One part of an earlier result, or of its folder, with the run that made it."""
    run = (fitted if isinstance(fitted, Result) else load(fitted))._run
    found = run.get(kind)
    if found is None:
        raise InputError(f"The saved result has no {kind.part}. Give --fitted the folder of a run that has.")
    return found, run


def reused_options(asked: Any, saved: dict[str, Any], free: Collection[str]) -> dict[str, Any]:
    """The saved options, with the `free` ones that were asked for. A change to any other is refused."""
    defaults = asdict(type(asked)())
    changed = {name: value for name, value in asdict(asked).items() if value != defaults[name]}
    for name, value in changed.items():
        if name not in free:
            _refuse_change(name, value, saved[name])
    return saved | changed


def reused_keywords(keywords: Keywords, run: Run) -> Keywords:
    """The keywords with the earlier run's level, and its calendar unless another is given."""
    earlier = run.context
    if keywords["level"] != Context.level:
        _refuse_change("level", keywords["level"], earlier.level)
    region = {"country": earlier.country, "subdivision": keywords["subdivision"] or earlier.subdivision}
    return {**keywords, "level": earlier.level, **({} if keywords["country"] else region)}


def recorded(fitted: Result | Folder) -> dict[str, Any]:
    """The entry of `run.json` that says where the model came from."""
    return {"fitted": True if isinstance(fitted, Result) else os.fspath(fitted)}


def _refuse_change(name: str, value: object, saved: object) -> None:
    if value != saved:
        raise InputError(
            f"--{name.replace('_', '-')} is {value!r}, but the saved model has {saved!r}. Leave it out, or "
            "leave --fitted out to refit."
        )
