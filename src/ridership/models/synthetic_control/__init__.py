"""Private. Synthetic controls: the riders that some stations would have had without a change, estimated
from other stations, with intervals and p-values from placebos."""
