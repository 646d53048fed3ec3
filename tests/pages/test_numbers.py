import math

import pytest

from haulout.pages.numbers import interval, percent, rounded


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.94123, 0.012, "0.941"),
        (0.94123, 0.04, "0.94"),
        (5913.4, 420, "5,900"),
        (5913.4, 12, "5,913"),
        (0.996, 0.04, "0.996"),  # not a certainty
        (-0.001, 0.5, "0.0"),
        (12, 4000, "10"),
        (123456.7, math.nan, "123,000"),
        (1500, 0, "1,500"),
        (0, math.nan, "0"),
        (math.nan, 1, ""),
    ],
)
def test_an_estimate_keeps_the_digits_that_its_error_supports(value, error, text):
    assert rounded(value, error) == text


def test_intervals_and_shares():
    assert interval(5913, 5480, 6342) == "5,900 (5,500 to 6,300)"
    assert interval(0.0, 0.0, 0.037, as_percent=True) == "0% (0% to 4%)"
    assert interval(0.32, 0.19, 0.48, as_percent=True) == "32% (19% to 48%)"
    assert interval(0.5, math.nan, math.nan) == "0.500"
    shares = (0, 0.0004, 0.012, 0.5, 0.996, 1)
    assert list(map(percent, shares)) == ["0%", "under 0.1%", "1.2%", "50%", "99.6%", "100%"]
