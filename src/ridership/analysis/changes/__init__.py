"""Private. Changes in the level of riders, proposed by a segmentation and confirmed by the counts.
The network's are one list, which the groups, the breaks and the opening of the report all use."""

from ridership.analysis.changes.tables import changes_of, network_changes

__all__ = ["changes_of", "network_changes"]
