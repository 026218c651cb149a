"""Robust switching regression, behind `breaks`: our exact search, and the methods of Lu and Chang (2022).

Start at `estimator` for the interface and `standardised_fit` for the steps of a fit.
"""

from typing import TYPE_CHECKING

from ridership.runtime.lazy import on_first_use

if TYPE_CHECKING:
    from ridership.models.switching.estimator import SwitchingRegression
else:
    __getattr__ = on_first_use(__name__, SwitchingRegression="estimator")

__all__ = ["SwitchingRegression"]
