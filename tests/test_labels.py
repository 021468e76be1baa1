"""Labelled arguments are matched by label, or refused."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import lookup
from tests.oracles import close, outcomes

P = pd.Series({"a": 9, "b": 3, "c": 1})
STRANGERS = pd.Series({"a": 9, "b": 3, "x": 1})


@pytest.mark.parametrize("name", ["chi2", "max"])
def test_power_and_sample_size(name):
    other = pd.Series({"c": 1, "b": 1, "a": 9})
    assert lookup.power(name, 30, other, p=P) == lookup.power(name, 30, [9, 1, 1], p=[9, 3, 1])
    assert lookup.sample_size(name, other, p=P) == lookup.sample_size(name, [9, 1, 1], p=[9, 3, 1])
    assert lookup.power(name, 30, P[::-1], p=P) <= 0.05


def test_a_box():
    upper, lower = pd.Series({"c": 4, "b": 10, "a": 25}), pd.Series({"b": 2, "a": 0, "c": 1})
    inside = {x: c for x, c in outcomes(26, (9, 3, 1)).items() if np.all(np.less(x, (26, 11, 5)))}
    assert lookup.box_probability(26, P, upper=upper) == close(float(sum(inside.values())))
    both = sum(chance for x, chance in inside.items() if x[1] >= 2 and x[2] >= 1)
    assert lookup.box_probability(26, P, lower, upper) == close(float(both))
    with pytest.raises(ValueError, match="unclear which p follows"):
        lookup.box_probability(26, [9, 3, 1], lower, upper)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: lookup.power("max", 30, STRANGERS, p=P),
        lambda: lookup.sample_size("chi2", STRANGERS, p=P),
        lambda: lookup.box_probability(26, P, upper=STRANGERS),
        lambda: lookup.exact_test(STRANGERS, p=P),
        lambda: lookup.exact_test(STRANGERS.to_frame().T, p=P),
        lambda: lookup.power("max", 30, pd.Series([1, 2, 3], index=list("aab")), p=P),
    ],
)
def test_other_labels_are_refused(ask):
    with pytest.raises(ValueError, match="different labels"):
        ask()


def test_a_default_index_goes_by_position():
    assert lookup.exact_test(P, "chi2", pd.Series([9, 3, 1])).pvalue == close(1)
    assert lookup.exact_test(pd.Series([9, 3, 1]), "chi2", P).pvalue == close(1)


def test_the_columns_of_a_polars_frame_are_labels():
    counts = pl.DataFrame({"c": [1], "b": [3], "a": [9]})
    assert lookup.exact_test(counts, "chi2", P).pvalue == close([1])


def test_a_series_beside_a_frame_follows_the_axis_with_its_labels():
    k = pd.DataFrame([[5, 6], [7, 8]], index=["east", "west"], columns=["low", "high"])
    by_row = lookup.cdf("max", k, pd.Series({"west": 20, "east": 10}), 4)
    assert by_row.equals(lookup.cdf("max", k, [[10], [20]], 4))
    by_column = lookup.cdf("max", k, pd.Series({"high": 20, "low": 10}), 4)
    assert by_column.equals(lookup.cdf("max", k, [10, 20], 4))
    assert by_row.index.equals(k.index) and by_row.columns.equals(k.columns)
    with pytest.raises(ValueError, match="different indexes"):
        lookup.cdf("max", k, pd.Series({"north": 20, "east": 10}), 4)


def test_series_are_checked_even_if_the_result_is_an_array():
    n, m = pd.Series({"a": 10, "b": 20}), pd.Series({"b": 4, "a": 5})
    with pytest.raises(ValueError, match="different indexes"):
        lookup.cdf("max", [[3], [4]], n, m)
    with pytest.raises(ValueError, match="different indexes"):
        lookup.critical_value("max", 0.05, n, m)
