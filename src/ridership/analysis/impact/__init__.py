"""Private. Did a change work: the riders at some stations against those expected from control stations."""

from ridership.analysis.impact.entry import measure_impact
from ridership.analysis.impact.findings import Impact
from ridership.analysis.impact.options import ImpactOptions

__all__ = ["Impact", "ImpactOptions", "measure_impact"]
