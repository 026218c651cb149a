"""The table of each station's status."""

import numpy as np
import pandas as pd

from ridership.network.prepared import PreparedNetwork
from ridership.network.status import Status


def station_status(network: PreparedNetwork) -> pd.DataFrame:
    """`station, name, status, since, first, last`, then how many days, or longer steps, have each status.

    `status` is the station's at the end, which it has had `since`; `first` and `last` are its days of riders.
    """
    daily, current = network.daily, network.current_status
    panel, status = daily.panel, daily.status
    other = (status != current[:, None]) & (status != Status.NO_SERVICE) & (status != Status.CUT_SHORT)
    spell = (status == current[:, None]) & ~np.logical_or.accumulate(other[:, ::-1], axis=1)[:, ::-1]
    riding = (status == Status.COUNTED) & (panel.counts > 0)
    dates = {
        "since": panel.times[spell.argmax(axis=1)],
        "first": panel.times[riding.argmax(axis=1)].where(riding.any(axis=1)),
        "last": panel.times[-1 - riding[:, ::-1].argmax(axis=1)].where(riding.any(axis=1)),
    }
    names = {
        "station": panel.stations,
        "name": panel.names,
        "status": [Status(code).words for code in current],
    }
    return pd.DataFrame(names | dates | {kind.name.lower(): (status == kind).sum(axis=1) for kind in Status})
