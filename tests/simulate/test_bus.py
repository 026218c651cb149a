import numpy as np
import pytest

import ridership as rs


def test_the_counts_follow_the_truth_at_stops_of_every_size():
    city = rs.simulate.bus_network(n_stops=150, n_days=200, missing=0)
    counts, times = city.panel.counts, city.panel.times
    sizes = np.median(city.expected[:, times.day_of_week < 5], axis=1)
    assert [sizes.min(), np.median(sizes), sizes.max()] == pytest.approx([0.2, 3, 2000], rel=0.15)
    assert np.nansum(counts[sizes < 1]) == pytest.approx(city.expected[sizes < 1].sum(), rel=0.06)
    no_weekends = np.isnan(counts[:, times.day_of_week >= 5]).all(axis=1)
    assert set(city.stations["route"][no_weekends]) == {"Route 1"}
    assert np.array_equal(np.isnan(counts), city.expected == 0)


def test_a_network_of_one_stop_is_refused():
    with pytest.raises(rs.InputError, match="at least 2 stops"):
        rs.simulate.bus_network(n_stops=1)
