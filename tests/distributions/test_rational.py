from fractions import Fraction

import pytest

import lookup
from tests.oracles import below, enumerated, every_statistic, reference


@pytest.mark.parametrize(
    ("n", "weights"), [(0, [1, 1]), (4, [1]), (9, [1] * 4), (7, [1] * 6), (6, [1, 0, 2, 7])]
)
def test_fractions_equal_enumeration(n, weights):
    for name, j in every_statistic(len(weights)):
        pmf = enumerated(name, j, n, weights)
        for k in (*range(-1, n + 2), 2.5):
            assert lookup.exact_cdf(name, k, n, j=j, p=weights) == below(pmf, k)


@pytest.mark.parametrize(
    ("name", "j", "n", "m", "rows"), [c for c in reference("equal_urns.csv") if c.values[2] < 200]
)
def test_fractions_round_to_the_reference(name, j, n, m, rows):
    for row in rows[:5]:
        cdf = lookup.exact_cdf(name, int(row["k"]), n, m, j)
        assert (float(cdf), float(1 - cdf)) == (float(row["cdf"]), float(row["sf"]))


@pytest.mark.parametrize(
    "p", [[0.1, 0.2], [1 / 3, 2 / 3], [1e-30, 2e-30], [2**0.5, 8**0.5], [0.3, 0.1 + 0.2 + 0.3]]
)
def test_float_weights_stand_for_simple_fractions(p):
    assert lookup.exact_cdf("max", 1, 2, p=p) == Fraction(4, 9)


def test_birthdays_and_coupons():
    assert [lookup.smallest_n("max", k, 365) for k in range(1, 7)] == [1, 23, 88, 187, 313, 460]
    assert [lookup.smallest_n("min", 1, m) for m in (1, 2, 6, 10, 52)] == [1, 2, 13, 27, 225]
    assert lookup.smallest_n("max", 2, 2**32) == 77164


@pytest.mark.parametrize("weights", [[1, 1], [1, 1, 1], [1, 2, 4]])
def test_smallest_n_is_the_first_in_a_scan(weights):
    for name, j in every_statistic(len(weights)):
        for k, target in [(0, 0.5), (1, 0.9), (2, 0.25), (3, 0.5)]:
            tails = (1 - below(enumerated(name, j, n, weights), k - 1) for n in range(60))
            expected = next(n for n, tail in enumerate(tails) if float(tail) >= target)
            assert lookup.smallest_n(name, k, None, target, j, p=weights) == expected


def test_certainty_and_impossibility():
    assert lookup.smallest_n("max", 3, 365, 1) == 731
    assert lookup.smallest_n("max", 3, 365, 0) == 0
    with pytest.raises(ValueError, match="certain"):
        lookup.smallest_n("min", 1, 3, 1)
    with pytest.raises(ValueError, match="always 0"):
        lookup.smallest_n("min", 1, p=[1, 0])
    with pytest.raises(lookup.LimitError):
        lookup.smallest_n("max", 2, 2**128)
