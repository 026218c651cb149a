"""Stations on a flat map."""

import numpy as np
import pandas as pd

_KM_PER_DEGREE = 111.2
_STRAY = 10


def project(stations: pd.DataFrame, points: pd.DataFrame | None = None) -> pd.DataFrame:
    """`east` and `north` of the median station in km, by id; or of other `points` on the same map.

    A station without coordinates is left out. So is one ten times further out than nine in ten are, such as a
    placeholder at 0, 0, which would shrink the others to a dot.
    """
    known = stations.reindex(columns=["lat", "lon"]).astype(float).dropna()
    if known.empty:
        return pd.DataFrame({"east": [], "north": []})
    latitude, longitude = known.quantile(0.5, interpolation="lower")
    known = known if points is None else points
    across = (known["lon"] - longitude + 180) % 360 - 180
    east = across * _KM_PER_DEGREE * np.cos(np.radians(latitude))
    north = (known["lat"] - latitude) * _KM_PER_DEGREE
    distance = np.hypot(east, north)
    reach = _STRAY * max(float(np.quantile(distance, 0.9, method="lower")), 1.0)
    near = (distance <= reach) | (points is not None)
    return pd.DataFrame({"east": east[near], "north": north[near]})
