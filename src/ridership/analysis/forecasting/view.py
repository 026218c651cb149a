"""One timeline as the models see it, and what a model is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Protocol

from ridership.analysis.forecasting.baseline import Baseline, Targets
from ridership.analysis.forecasting.design import FullDesign
from ridership.analysis.forecasting.effects import Effects, fit_effects
from ridership.analysis.forecasting.options import HorizonOptions
from ridership.analysis.forecasting.paper_design import PaperDesign
from ridership.analysis.forecasting.regressors import Regressors, Scaling, fit_scaling
from ridership.analysis.forecasting.timeline import Timeline
from ridership.runtime.arrays import Array, Ints

Arrays = dict[str, Array]


def nested(prefix: str, arrays: Mapping[str, Array]) -> Arrays:
    """The arrays under names that start with `prefix`, to share one dictionary with others."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def under(prefix: str, arrays: Mapping[str, Array]) -> Arrays:
    """The inverse of `nested`."""
    start = f"{prefix}."
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}


def as_arrays(record: Any) -> Arrays:
    """The fields of a dataclass of arrays, uncopied."""
    return {field.name: getattr(record, field.name) for field in fields(record)}


class RegressionDesign(Protocol):
    """The inputs and the target of a regression; see `FullDesign`."""

    def offset(self, cells: Targets) -> Array: ...
    def riders(self, correction: Array, offset: Array) -> Array: ...
    def weight(self, cells: Targets, offset: Array) -> Array: ...
    def columns(self, cells: Targets) -> Iterator[Array]: ...


def fit_shared(timeline: Timeline, stop: int, options: HorizonOptions) -> Arrays:
    """What all models share, learned before `stop`: the calendar's effects and the covariates' scales."""
    effects, scaling = fit_effects(timeline, stop), fit_scaling(timeline, stop, options.known_ahead)
    return nested("effects", as_arrays(effects)) | nested("scaling", as_arrays(scaling))


@dataclass(frozen=True, eq=False)
class View:
    """A timeline with the `parameters` of `fit_shared`."""

    timeline: Timeline
    parameters: Arrays
    preset: str

    @cached_property
    def baseline(self) -> Baseline:
        return Baseline(self.timeline, Effects(**under("effects", self.parameters)))

    @cached_property
    def design(self) -> RegressionDesign:
        regressors = Regressors(self.timeline, Scaling(**under("scaling", self.parameters)))
        return (PaperDesign if self.preset == "paper" else FullDesign)(self.baseline, regressors)


class Model(Protocol):
    """A way to forecast. Its fitted state is plain arrays, so that it can be saved."""

    def fit(self, view: View, stop: int, leads: Ints, tuned: Arrays | None) -> Arrays:
        """Learn from the times before `stop`. `tuned` is an earlier fit whose settings are to be kept."""

    def predict(self, fitted: Arrays, view: View, origins: Ints, leads: Ints) -> Array:
        """Riders, shape (leads, stations, origins); NaN where the baseline should stand in."""
