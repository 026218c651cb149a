"""Generators of simulated data, for the demo, the tests and the benchmarks.

Each returns the truth with the data, so that an answer can be checked against it.
"""

from ridership.simulate.bus import bus_network
from ridership.simulate.mixture import MixtureSample, regime_mixture
from ridership.simulate.transit import Network, network

__all__ = ["MixtureSample", "Network", "bus_network", "network", "regime_mixture"]
