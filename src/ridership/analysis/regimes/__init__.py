"""Private. Which stations behave alike, and when each group changed."""

from ridership.analysis.regimes.findings import Regimes
from ridership.analysis.regimes.options import RegimeOptions
from ridership.analysis.regimes.pipeline import find_regimes

__all__ = ["RegimeOptions", "Regimes", "find_regimes"]
