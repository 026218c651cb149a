"""Did a change work: the riders at some stations against those expected from control stations."""

from typing import TYPE_CHECKING

from ridership.runtime.lazy import on_first_use

if TYPE_CHECKING:
    from ridership.analysis.impact.entry import measure_impact
    from ridership.analysis.impact.findings import Impact
    from ridership.analysis.impact.options import ImpactOptions
else:
    __getattr__ = on_first_use(__name__, measure_impact="entry", Impact="findings", ImpactOptions="options")

__all__ = ["Impact", "ImpactOptions", "measure_impact"]
