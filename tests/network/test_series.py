import numpy as np
import pandas as pd
import pytest

from ridership.data.grid import time_grid
from ridership.data.panel import Panel
from ridership.network.context import Context
from ridership.network.periods import fiscal_years, months
from ridership.network.prepared import prepare
from ridership.network.series import roll_ups


def test_each_level_adds_up_to_the_network():
    counts = np.random.default_rng(0).poisson(100, (4, 30)).astype(float)
    panel = Panel(counts, "abcd", "ABCD", time_grid(pd.Timestamp("2020-01-01"), 30, "D"), "D")
    stations = pd.DataFrame({"line": ["Red;Blue", "Blue; Red", "Red", None]}, index=list("abcd"))
    found = roll_ups(prepare(panel, Context(stations=stations, by=("line",))))
    assert found.labels["series"].tolist() == ["network", "(none)", "Red", "Red;Blue", *"abcd"]
    assert found.members(3).tolist() == [0, 1]
    assert (pd.DataFrame(found.sums(counts)).groupby(found.labels["level"]).sum() == counts.sum(0)).all(
        axis=None
    )


@pytest.mark.parametrize(("freq", "steps"), [("h", 9000), ("D", 800), ("W", 110), ("M", 30)])
def test_periods_hold_the_days_that_pandas_gives_them(freq, steps):
    times = time_grid(pd.Timestamp("2019-04-01"), steps + 1, freq)
    lengths, days = np.diff(times) / np.timedelta64(1, "D"), pd.date_range(*times[[0, -1]], inclusive="left")
    for found, rule in ((months(times[:-1], freq), "M"), (fiscal_years(times[:-1], freq, 7), "Y-JUN")):
        expected = days.to_period(rule).value_counts().sort_index()
        assert list(found.starts) == list(expected.index.start_time)
        assert found.sums(lengths) == pytest.approx(expected.to_numpy())
        assert list(found.whole) == list((found.ends - found.starts).days + 1 == expected.to_numpy())
