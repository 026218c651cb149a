import threading
from pathlib import Path

import pytest

import ridership as rs

SAMPLE = Path(__file__).parent / "format_1" / "backtest"


def summary():
    return rs.summarize(rs.simulate.network(n_stations=3, n_days=400).panel)


@pytest.mark.parametrize("make", [summary, lambda: rs.load(SAMPLE)], ids=["summary", "backtest"])
def test_pandas_stays_on_the_calling_thread(make, tmp_path):
    # An index builds its lookup on first use, and a second thread may see it half built.
    result, packages = make(), set()
    threading.setprofile(lambda frame, *_: packages.add(frame.f_globals.get("__name__", "").split(".")[0]))
    try:
        result.save(tmp_path)
    finally:
        threading.setprofile(None)
    assert "ridership" in packages and "pandas" not in packages
