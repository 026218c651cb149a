"""Private. The panel, prepared once for every analysis and the report: the kind of each day, when each
station runs, the status of each count, totals, comparisons between periods, events and covariates."""
