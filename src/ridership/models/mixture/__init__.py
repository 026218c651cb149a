"""The regression mixture with time segments of Moreau et al. (2023), behind `regimes`.

Start at `estimator` for the interface, `em` for the algorithm and `search` for the restarts.
"""

from typing import TYPE_CHECKING

from ridership.runtime.lazy import on_first_use

if TYPE_CHECKING:
    from ridership.models.mixture.estimator import RegimeMixture
else:
    __getattr__ = on_first_use(__name__, RegimeMixture="estimator")

__all__ = ["RegimeMixture"]
