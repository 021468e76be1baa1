"""Critical values, power and sample size."""

from fractions import Fraction

import numpy as np
import pytest

import lookup
from tests.oracles import close, enumerated, every_statistic, outcomes, value_of


def exact_critical(name, pmf, alpha):
    """The values that reject, their probability, the next value inwards and its gamma."""
    rejected, size = [], Fraction(0)
    for value in sorted(pmf, reverse=name not in ("min", "bottom_sum")):
        if size + pmf[value] > alpha:
            return rejected, size, value, (alpha - size) / pmf[value]
        rejected.append(value)
        size += pmf[value]
    raise ValueError("alpha must be below 1")


@pytest.mark.parametrize(
    ("n", "null"), [(4, (1, 1)), (9, (1, 1, 1)), (8, (1, 2, 2, 5)), (6, (1, 0, 1)), (0, (1, 1))]
)
@pytest.mark.parametrize("alpha", ["0.0001", "0.05", "0.125", "0.9"])
def test_critical_values_and_power_equal_enumeration(n, null, alpha):
    other = (3, *[1] * (len(null) - 1))
    for name, j in every_statistic(len(null)):
        rejected, size, inner, gamma = exact_critical(
            name, enumerated(name, j, n, null), Fraction(alpha)
        )
        found = lookup.critical_value(name, float(alpha), n, j=j, p=null)
        assert found.k == (rejected[-1] if rejected else inner + (-1 if found.rejects_low else 1))
        assert (found.size, found.gamma, found.inner) == (
            close(float(size)),
            close(float(gamma)),
            inner,
        )
        plain = extra = 0
        for x, chance in outcomes(n, other).items():
            if not outcomes(n, null)[x] or value_of(name, j, x) in rejected:
                plain += chance
            elif value_of(name, j, x) == inner:
                extra += gamma * chance
        powers = [lookup.power(name, n, other, float(alpha), r, j=j, p=null) for r in (False, True)]
        assert powers == close([float(plain), float(plain + extra)])


@pytest.mark.parametrize("m", [1000, 10**12])
def test_a_level_that_is_attained_exactly(m):
    found = lookup.critical_value("max", 1 / m, n=2, m=m)
    assert (found.k, found.size, found.gamma) == (2, 1 / m, 0)


def test_randomised_power_under_the_null_is_alpha():
    assert lookup.power("range", [30, 300], [1] * 7, 0.05, randomized=True) == close([0.05, 0.05])


@pytest.mark.parametrize("randomized", [False, True])
@pytest.mark.parametrize(
    ("name", "j", "other"),
    [
        ("max", None, [3, 1, 1]),
        ("min", None, [1, 4, 4]),
        ("range", None, [3, 1]),
        ("range", None, [4, 2, 1]),
        ("top_sum", 2, [4, 4, 1, 1]),
        ("bottom_sum", 2, [1, 1, 5, 5]),
        ("jth_largest", 2, [5, 5, 1, 1]),
        ("g", None, [3, 1, 1]),
    ],
)
def test_sample_size_is_the_first_in_a_scan(name, j, other, randomized):
    for target in (0.3, 0.8):
        n = lookup.sample_size(name, other, target, randomized=randomized, j=j)
        curve = lookup.power(name, np.arange(n + 1), other, randomized=randomized, j=j)
        assert curve[:-1].max() < target <= curve[-1]


def test_a_tiny_effect_is_refused():
    with pytest.raises(lookup.LimitError, match="any test needs"):
        lookup.sample_size("max", [1.000001, 1])


def test_plain_power_is_a_saw_tooth():
    assert (np.diff(lookup.power("max", np.arange(85, 100), [2, 1, 1, 1])) < 0).any()


@pytest.mark.parametrize(
    ("name", "j", "other"),
    [("max", None, [2, 2]), ("jth_largest", 2, [5, 1, 1]), ("chi2", None, [1, 1])],
)
def test_an_alternative_that_cannot_be_detected(name, j, other):
    with pytest.raises(ValueError, match="not consistent"):
        lookup.sample_size(name, other, j=j)


@pytest.mark.parametrize("alpha", [0, 1, -0.1, float("nan")])
def test_bad_levels(alpha):
    with pytest.raises(ValueError, match="alpha"):
        lookup.critical_value("max", alpha, 10, 3)
