"""Structural time series (de Nailly et al. 2022), behind `decompose`: trend, seasons and event effects.

Start at `estimator` for the interface, `fitting` for the steps of a fit and `state_space` for the likelihood.
"""

from typing import TYPE_CHECKING

from ridership.runtime.lazy import on_first_use

if TYPE_CHECKING:
    from ridership.models.structural.estimator import StructuralModel
else:
    __getattr__ = on_first_use(__name__, StructuralModel="estimator")

__all__ = ["StructuralModel"]
