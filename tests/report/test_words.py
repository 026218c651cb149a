import numpy as np
import pandas as pd
import pytest

from ridership.data import words
from ridership.report import plots
from ridership.report.sections.forecast import period


@pytest.mark.parametrize(
    ("spell", "value", "text"),
    [
        (words.riders, 84_349.0, "84,300"),
        (words.riders, 999_700.0, "1 million"),
        (words.riders, -1_236_000.0, "−1.24 million"),
        (words.riders, 0.44, "0.4"),
        (words.riders, np.float32("inf"), "–"),
        (words.signed, -0.01, "0"),
        (words.signed, 312.0, "+312"),
        (words.percent, 0.997, "99.7%"),
        (words.percent, 0.0432, "4.3%"),
        (words.percent, None, "–"),
        (words.change, 0.003, "−99.7%"),
        (words.change, 1.0001, "0%"),
        (words.change, 8.34, "×8.3"),
        (words.number, -1.5e-9, "−1.5e-09"),
    ],
)
def test_numbers(spell, value, text):
    assert spell(value) == text


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((0.16, 0.15, 0.17), "84% below it (83% to 85%)"),
        ((1.2, 1.1, 1.3), "20% above it (10% to 30%)"),
        ((8.3, 7.1, 9.6), "8.3 times it (7.1 to 9.6)"),
        ((0.9, 0.7, 1.1), "not clearly different from it (−30% to +10%)"),
        ((0.5, np.nan, np.nan), "50% below it"),
    ],
)
def test_a_ratio_against_a_reference(estimate, text):
    assert words.compared(*estimate, "it") == text


@pytest.mark.parametrize(
    ("start", "end", "freq", "text"),
    [
        ("2020-03-13", "2020-03-16", "D", "13 to 16 March 2020"),
        ("2020-02-13", "2020-03-13", "D", "13 February to 13 March 2020"),
        ("2019-03-13", "2020-03-13", "D", "13 March 2019 to 13 March 2020"),
        ("2020-03-02", "2020-03-09", "W", "2 to 15 March 2020"),
        ("2020-01-01", "2020-03-01", "M", "January to March 2020"),
        ("2020-01-01", "2020-04-01", "Q", "January to June 2020"),
        ("2020-03-02 00:00", "2020-03-02 23:45", "15min", "2 March 2020"),
        ("2020-03-02 06:00", "2020-03-02 08:00", "h", "2 March 2020, 06:00 to 09:00"),
    ],
)
def test_a_period_includes_its_last_step(start, end, freq, text):
    assert period(start, end, freq) == text


def test_durations():
    cases = [(14, "D"), (96, "15min"), (48, "h"), (3, "10min")]
    assert [words.duration(*case) for case in cases] == ["14 days", "24 hours", "2 days", "30 minutes"]


def test_rounding_for_a_figure_keeps_the_shape_of_any_column():
    rng = np.random.default_rng(0)
    for centre, spread in [(0, 1e-12), (1e9, 1), (5, 1e12)]:
        column = centre + spread * rng.random(50)
        assert np.abs(plots.values(column) - column).max() < 1e-4 * spread
    assert plots.values(np.array([1.0, np.nan, np.inf])) == [1, None, None]
    assert plots.values(pd.to_datetime(["2020-01-01", None])) == ["2020-01-01", None]
