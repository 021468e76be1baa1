from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookup


def test_a_sample_is_binned_at_the_nulls_quantiles():
    assert lookup.bin_sample([-3, -0.68, -0.67, 0, 0.67, 0.68, 50], stats.norm(), 4).tolist() == [
        2,
        1,
        2,
        2,
    ]
    assert lookup.bin_sample([], stats.norm(), 2).tolist() == [0, 0]


def test_times_on_an_edge_open_their_interval():
    assert lookup.bin_events(np.arange(101) / 100, (0, 1), 100).tolist() == [1] * 99 + [2]
    assert lookup.bin_events([0.3, 0.4], (0.1, 0.7), 6).tolist() == [0, 0, 1, 1, 0, 0]
    start = 1_700_000_000_000_000_000
    assert lookup.bin_events([start + 4, start + 5], (start, start + 10), 2).tolist() == [1, 1]


@pytest.mark.parametrize(
    "kind",
    [
        list,
        pd.to_datetime,
        lambda t: np.array(t, "M8[D]"),
        lambda t: pd.Series(map(date.fromisoformat, t)),
    ],
)
def test_datetimes(kind):
    times = kind(["1875-01-01", "1875-01-10", "1875-01-11", "1875-01-31"])
    assert lookup.bin_events(times, ("1875-01-01", date(1875, 1, 31)), 3).tolist() == [2, 1, 1]


def test_time_zones_are_respected():
    window = ("2024-01-01T00:00Z", "2024-01-01T04:00Z")
    assert lookup.bin_events(["2024-01-01T03:00+02:00"], window, 2).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: lookup.bin_events([1, 11], (0, 10), 2), "within the window.* 11 at position 1"),
        (lambda: lookup.bin_events([1], (10, 0), 2), "start before"),
        (lambda: lookup.bin_events([np.nan], (0, 1), 2), "nan"),
        (
            lambda: lookup.bin_events(["2024-02-01"], ("2024-01-01", "2024-01-31"), 2),
            "within the window",
        ),
        (lambda: lookup.bin_events(["01/02/2024"], ("2024-01-01", "2024-03-01"), 2), "ISO 8601"),
        (lambda: lookup.bin_events([pd.NaT], ("2024-01-01", "2024-03-01"), 2), "datetime"),
        (
            lambda: lookup.bin_events(["2024-01-05T00:00Z"], ("2024-01-01", "2024-03-01"), 2),
            "time zone",
        ),
        (lambda: lookup.bin_events([5], ("1970-01-01", "1970-03-01"), 2), "both be numbers"),
        (lambda: lookup.bin_sample([-1], stats.expon(), 2), "support"),
        (lambda: lookup.bin_sample([1], stats.poisson(2), 2), "continuous"),
        (lambda: lookup.bin_sample([2], lambda x: x, 2), "between 0 and 1"),
    ],
)
def test_bad_input(ask, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ask()
