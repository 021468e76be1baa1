import numpy as np
import pandas as pd
import pytest

import lookup
from tests.oracles import HORSE_KICKS, below, close, enumerated, every_statistic, outcomes, value_of


def test_horse_kicks():
    expected = {"max": (25, 0.0498084837), "range": (18, 0.0544647131), "min": (7, 0.3374473497)}
    for name, (value, pvalue) in expected.items():
        result = lookup.exact_test(HORSE_KICKS, name)
        assert (result.name, result.statistic, result.source) == (name, value, "table")
        assert result.pvalue == pytest.approx(pvalue, abs=1e-10)
    text = "Exact top_sum (j=2) test: statistic = 49, p-value = 0.00425 (n = 196, m = 14, table)"
    assert str(lookup.exact_test(pd.Series(HORSE_KICKS), "top_sum", j=2)) == text


@pytest.mark.parametrize("weights", [(1, 1, 1, 1), (1, 2, 3, 4), (2, 0, 1, 1)])
def test_every_outcome_as_rows(weights):
    rows = list(outcomes(6, weights))
    for name, j in every_statistic(4):
        pmf, expected = enumerated(name, j, 6, weights), []
        for x in rows:
            k = value_of(name, j, x)
            tail = below(pmf, k) if name in ("min", "bottom_sum") else 1 - below(pmf, k - 1)
            expected.append(float(tail) if outcomes(6, weights)[x] else 0)
        assert lookup.exact_test(rows, name, weights, j).pvalue == close(expected)


@pytest.mark.parametrize("name", ["range", "g"])
def test_a_frame_gives_one_result_per_row(name):
    frame = pd.DataFrame([[1, 2, 9], [0, 0, 0], [100, 90, 130]], index=["x", "y", "z"])
    results = lookup.exact_test(frame, name)
    assert list(results) == [lookup.exact_test(row, name) for row in frame.to_numpy()]
    assert list(results.pvalue.index) == list(results.to_frame().index) == ["x", "y", "z"]
    assert results[1].pvalue == 1
    assert "z" in str(results)
    assert len(lookup.exact_test(np.empty((0, 3)), name)) == 0


def test_labelled_weights_are_matched_by_label():
    counts = pd.Series({"a": 9, "b": 1})
    assert lookup.exact_test(counts, "chi2", pd.Series({"b": 1, "a": 9})).pvalue == close(1)
    with pytest.raises(ValueError, match="different labels"):
        lookup.exact_test(counts, "chi2", pd.Series({"b": 1, "c": 9}))


@pytest.mark.parametrize(
    ("counts", "p", "message"),
    [
        ([], None, "one count per urn"),
        (5, None, "one count per urn"),
        ([1, -2], None, "position 1"),
        ([1.5, 2], None, "whole"),
        ([[1, 2], [3]], None, "equal length"),
        ([1, 2], [1, 2, 3], "3 for 2"),
    ],
)
def test_bad_counts(counts, p, message):
    with pytest.raises(ValueError, match=message):
        lookup.exact_test(counts, "max", p)


def test_one_column_is_warned_of():
    with pytest.warns(UserWarning, match="m = 1"):
        result = lookup.exact_test(pd.DataFrame({"Cases": [3, 9, 1]}))
    assert result.pvalue.tolist() == [1, 1, 1]


def test_with_unequal_weights_the_result_says_that_raw_counts_are_compared():
    assert "raw counts" in str(lookup.exact_test([3, 9], "max", p=[1, 5]))
    assert "raw counts" not in str(lookup.exact_test([3, 9], "max", p=[5, 5]))
    assert "raw counts" not in str(lookup.exact_test([3, 9], "chi2", p=[1, 5]))


def test_a_pvalue_that_underflows_is_not_printed_as_zero():
    assert "p-value < 1e-300" in str(lookup.exact_test([5000, 0, 0]))
