"""Building blocks of forecasts: a robust level and profile filter, running means and empirical intervals.

The filter and the means are causal: a value at one time depends on nothing later.
"""
