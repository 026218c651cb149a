import numpy as np
import pytest
from scipy.stats import trim_mean

from ridership.models.baselines.profile_filter import HISTORY, SeasonalCycle, filter_profile

WEEK = np.array([1.2, 1.2, 1.2, 1.2, 1.2, 0.6, 0.4])


def track(counts, ordinary=None, factor=None):
    counts = np.atleast_2d(counts).astype(float)
    phase = np.arange(counts.shape[1]) % 7
    rhythm = SeasonalCycle(phase, phase, phase * 0 + 6, np.zeros(len(phase)), phase >= 0, WEEK.copy(), 7)
    ordinary = np.ones(counts.shape, bool) if ordinary is None else ordinary[None]
    return filter_profile(counts, np.ones(counts.shape) if factor is None else factor[None], ordinary, rhythm)


def weeks(n, size=1000.0):
    return size * np.tile(WEEK, n)


def test_matches_a_plain_filter():
    counts = weeks(30) * np.random.default_rng(0).lognormal(0, 0.03, 210)
    counts[[20, 21, 90]] = np.nan
    shares, days, size, expected = [[] for _ in range(7)], [counts[0] / WEEK[0]], None, np.full(210, np.nan)
    for t, count in enumerate(counts):
        past = shares[t % 7][-HISTORY:]
        if t:
            cut = ((len(past) + 1) // 4 + 0.01) / max(len(past), 1)
            expected[t] = size * (trim_mean(past, cut) if past else WEEK[t % 7])
        if not np.isnan(count):
            days += [size * (count + 1) / (expected[t] + 1)] if t else []
            size = np.exp(np.median(np.log(days[-7:])))
            shares[t % 7].append(count / size)
    np.testing.assert_allclose(track(counts).expected[0], expected, rtol=1e-5)


def test_outliers_move_nothing():
    counts = weeks(12)
    counts[[50, 58]] *= [8, 0.2]
    np.testing.assert_allclose(track(counts).expected[0, 1:], weeks(12)[1:], rtol=1e-3)


def test_a_new_level_is_followed_within_four_days():
    counts = weeks(14) * np.where(np.arange(98) < 70, 1, 0.3)
    np.testing.assert_allclose(track(counts).expected[0, 74:], counts[74:], rtol=0.02)


def test_a_new_profile_is_followed_within_three_weeks():
    counts = weeks(20)
    counts[103::7] *= 2
    np.testing.assert_allclose(track(counts).expected[0, 124:], counts[124:], rtol=0.01)


@pytest.mark.parametrize("trickle", [0, 3])
def test_a_closure_teaches_nothing_and_counts_the_missed_riders(trickle):
    counts = weeks(14)
    counts[56:77] = trickle
    found = track(counts)
    np.testing.assert_allclose(found.missed_riders[0, 56:77], weeks(3).cumsum(), rtol=1e-3)
    assert not found.missed_riders[0, 77:].any()
    np.testing.assert_allclose(found.expected[0, 77:], counts[77:], rtol=1e-3)


def test_closing_twice_on_one_weekday_is_a_timetable():
    counts = weeks(14)
    counts[55:84:7] = 0
    expected = track(counts).expected[0, 55::7]
    np.testing.assert_allclose(expected, [400, 400, 0, 0, 0, 0, 400], rtol=1e-3)


def test_known_factors_and_special_cells_leave_the_level_alone():
    factor, ordinary = np.ones(84), np.ones(84, bool)
    factor[30:50], ordinary[60:75] = 1.8, False
    found = track(weeks(12) * factor * np.where(ordinary, 1, 0.5), ordinary, factor)
    np.testing.assert_allclose(np.exp(found.level), 1000, rtol=1e-3)
