"""The tables of counts in TIDES and GTFS-ride, whose specifications fix the role of each column."""
