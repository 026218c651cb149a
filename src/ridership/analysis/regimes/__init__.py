"""Private. Which stations behave alike, and when each group changed."""

from typing import TYPE_CHECKING

from ridership.runtime.lazy import on_first_use

if TYPE_CHECKING:
    from ridership.analysis.regimes.findings import Regimes
    from ridership.analysis.regimes.options import RegimeOptions
    from ridership.analysis.regimes.pipeline import find_regimes
else:
    __getattr__ = on_first_use(__name__, find_regimes="pipeline", Regimes="findings", RegimeOptions="options")

__all__ = ["RegimeOptions", "Regimes", "find_regimes"]
