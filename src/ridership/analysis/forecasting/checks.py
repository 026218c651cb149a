"""What the user must be told about the counts, covariates and events of a forecast."""

from collections.abc import Sequence

import numpy as np

from ridership.analysis.forecasting.inputs import ModelInputs
from ridership.analysis.forecasting.timeline import Timeline
from ridership.data import grid
from ridership.runtime.errors import InputError, NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import listed, warn


def check_span(counted: int, freq: str) -> None:
    """Refuse a span with too few counted times to fit on some and check on the others."""
    least = grid.LEAST_DAYS if freq == "D" else max(8, 3 * grid.steps_per_day(freq))
    if counted < least:
        raise NotEnoughData(Message("too_short_to_forecast", least=(least, freq), counted=(counted, freq)))


def check_covariates(timeline: Timeline, known_ahead: Sequence[str]) -> list[str]:
    """The covariates known in advance. A text column's name stands for all its dummies."""
    names = list(timeline.covariates)
    chosen: list[str] = []
    for asked in known_ahead:
        matching = [asked] if asked in names else [n for n in names if asked in ("all", n.partition("=")[0])]
        if not matching:
            remedy = (
                f"Choose from {listed(names, 20)}, or all" if names else "Give their file with --covariates"
            )
            raise InputError(
                f"--known-ahead is {asked!r}, but no such covariate varies in time. {remedy}.",
                option="known_ahead",
                choices=[*names, "all"] if names else (),
            )
        chosen += matching
    if lagged := [name for name in names if name not in chosen]:
        warn(Message("lagged_covariates", names=lagged))
    return chosen


def check_known_ahead(inputs: ModelInputs, future: slice) -> None:
    """Refuse covariates that the model needs and lacks. `future` holds the times after the last origin."""
    timeline, scaling = inputs.timeline, inputs.scaling
    if absent := [name for name, *_ in scaling if name not in timeline.covariates]:
        raise InputError(
            f"The model was fitted with the covariates {listed(absent)}. Add them to --covariates.",
            option="covariates",
        )
    active = ~inputs.baseline.silent(np.array([future.start - 1]))
    for name, ahead, _, _ in scaling:
        lacking = (np.isnan(timeline.covariates[name][:, future]) & active).any(axis=0)
        if ahead and lacking.any():
            # Go back to where the file's values stop.
            absent_at = np.asarray(np.isnan(timeline.covariates[name]).all(axis=0))
            start = future.start + int(lacking.argmax())
            while start and absent_at[start - 1]:
                start -= 1
            first = grid.format_time(timeline.times[start], timeline.freq)
            last = grid.format_time(timeline.times[future][-1], timeline.freq)
            raise InputError(
                f"The covariate {name!r} is known in advance, but has no value for {first}. Extend its file "
                f"to {last}, shorten --horizon, or leave it out of --known-ahead.",
                option="known_ahead",
            )
