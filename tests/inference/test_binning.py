import math
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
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


def discrete_nulls():
    poisson = stats.poisson(2)
    nulls = [poisson, poisson.cdf, lambda x: poisson.cdf(x), stats.rv_discrete(values=([1], [1]))]
    if hasattr(stats, "Binomial"):
        binomial = stats.Binomial(n=10, p=0.3)
        nulls += [binomial, binomial.cdf, stats.make_distribution(stats.zipf)(a=2)]
    return nulls


@pytest.mark.parametrize("null", discrete_nulls())
def test_a_discrete_null_is_refused_in_any_form(null):
    with pytest.raises(TypeError, match="continuous"):
        lookup.bin_sample([1, 2, 3], null, 4)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_the_newer_kind_of_continuous_null():
    normal = stats.Normal()
    for null in (normal, normal.cdf, stats.Mixture([normal - 0.1, normal + 0.1])):
        assert lookup.bin_sample([-3, 0.1, 0.2, 3], null, 4).tolist() == [1, 0, 2, 1]


def test_a_cdf_is_not_asked_below_its_support():
    assert lookup.bin_sample([0, 0.2, 0.3], np.vectorize(math.sqrt), 2).tolist() == [2, 1]


@pytest.mark.parametrize("kind", [pl.Series, pa.array, lambda t: pa.chunked_array([t]), pd.Series])
def test_columns_keep_their_time_zone(kind):
    tokyo = ZoneInfo("Asia/Tokyo")
    times = kind([datetime(2024, 1, 1, hour, tzinfo=tokyo) for hour in (10, 11, 20)])
    window = ("2024-01-01T00:00+09:00", "2024-01-02T00:00+09:00")
    assert lookup.bin_events(times, window, 2).tolist() == [2, 1]
    as_column = kind([datetime(2024, 1, day, tzinfo=tokyo) for day in (1, 2)])
    assert lookup.bin_events(times, as_column, 2).tolist() == [2, 1]
    with pytest.raises(ValueError, match="time zone"):
        lookup.bin_events(times, ("2024-01-01", "2024-01-02"), 2)


@pytest.mark.parametrize("start", [1_700_000_000_000_000_000, 2**63 - 5, 2**64 - 11])
@pytest.mark.parametrize(
    "kind",
    [
        list,
        lambda t: np.array(t, np.uint64),
        lambda t: pd.Series(t, dtype="UInt64"),
        lambda t: pl.Series(t, dtype=pl.UInt64),
        lambda t: [Decimal(time) for time in t],
    ],
)
def test_nanoseconds_are_never_rounded(kind, start):
    times = kind([start, start + 4, start + 5])
    for window in ((start, start + 10), kind([start, start + 10]), (np.uint64(start), start + 10)):
        assert lookup.bin_events(times, window, 2).tolist() == [2, 1]
    with pytest.raises(ValueError, match="within the window"):
        lookup.bin_events(times, (start + 1, start + 10), 2)


def test_whole_times_in_a_window_of_floats():
    middle = 1_750_000_000_000_000_000
    assert lookup.bin_events([middle - 1, middle], (1.7e18, 1.8e18), 2).tolist() == [1, 1]
    assert lookup.bin_events([1, 2, 3], (0.5, 3.5), 2).tolist() == [1, 2]


def test_single_precision_times_on_an_edge():
    times = (np.arange(101) / 100).astype(np.float32)
    assert lookup.bin_events(times, (0, 1), 100).tolist() == [1] * 99 + [2]


def test_a_window_rounded_from_the_times_holds_them():
    times = [1_700_000_000_000_000_200, 1_800_000_000_000_000_100]
    assert lookup.bin_events(times, (float(times[0]), float(times[1])), 2).tolist() == [1, 1]
