import math
from fractions import Fraction

import numpy as np
import pytest

import lookup
from tests.oracles import below, close, enumerated, records


@pytest.mark.parametrize("case", records("waiting_times.jsonl"))
def test_means_from_rationals(case):
    wait = lookup.waiting_time(case["statistic"], case["k"], case.get("m"), p=case.get("p"))
    assert wait.mean() == close(case["mean"])


def test_the_album():
    wait = lookup.waiting_time("min", 1, m=682)
    chances = [Fraction(missing, 682) for missing in range(1, 683)]
    assert wait.mean() == close(float(sum(1 / chance for chance in chances)))
    assert wait.var() == close(float(sum((1 - chance) / chance**2 for chance in chances)), 1e-10)
    assert wait.support() == (682, math.inf)
    assert wait.ppf(1) == math.inf


@pytest.mark.parametrize(("k", "median"), [(2, 23), (3, 88), (4, 187), (5, 313), (6, 460)])
def test_birthdays(k, median):
    wait = lookup.waiting_time("max", k, m=365)
    assert (wait.median(), wait.support()) == (median, (k, 365 * (k - 1) + 1))


def test_each_mass_of_the_first_shared_birthday():
    n = np.arange(2, 367)
    exact = [Fraction(math.perm(365, i - 1) * (i - 1), 365**i) for i in n.tolist()]
    assert lookup.waiting_time("max", 2, m=365).pmf(n) == close([float(mass) for mass in exact])


@pytest.mark.parametrize(("name", "k"), [("max", 2), ("collisions", 1)])
def test_masses_keep_their_digits_when_the_wait_is_spread_wide(name, k):
    m, sizes = 2**32, [2, 5000, 77_164, 200_001, 500_000]
    log_none = [math.fsum(np.log1p(-np.arange(n - 1) / m)) for n in sizes]
    expected = [math.exp(log) * (n - 1) / m for n, log in zip(sizes, log_none, strict=True)]
    assert lookup.waiting_time(name, k, m).pmf(sizes) == close(expected)


def test_an_exact_tie_counts_as_reached():
    assert lookup.waiting_time("min", 1, m=2).median() == 2


@pytest.mark.parametrize("weights", [(1, 1, 1), (1, 2, 5)])
@pytest.mark.parametrize(
    ("name", "j", "k"),
    [
        ("max", None, 3),
        ("min", None, 2),
        ("top_sum", 2, 5),
        ("bottom_sum", 2, 3),
        ("jth_largest", 2, 2),
        ("occupied", 2, 2),
        ("collisions", None, 3),
    ],
)
def test_the_cdf_equals_enumeration(name, j, k, weights):
    wait = lookup.waiting_time(name, k, j=j, p=weights)
    reached = [1 - below(enumerated(name, j, n, weights), k - 1) for n in range(12)]
    assert wait.cdf(np.arange(12)) == close([float(chance) for chance in reached])
    assert wait.pmf(np.arange(1, 12)) == close([float(mass) for mass in np.diff(reached)])
    assert wait.support()[0] == next(n for n, chance in enumerate(reached) if chance)


@pytest.mark.parametrize(("k", "balls"), [(-3, 0), (0, 0), (0.5, 1), (1, 1)])
def test_a_wait_that_is_certain(k, balls):
    wait = lookup.waiting_time("max", k, m=9)
    assert (wait.support(), wait.mean(), wait.var()) == ((balls, balls), balls, 0)


@pytest.mark.parametrize(
    ("name", "k", "urns", "message"),
    [
        ("range", 3, {"m": 4}, "can fall"),
        ("empty", 3, {"m": 4}, "can fall"),
        ("min", 1, {"p": [1, 0]}, "never reaches"),
        ("occupied", 5, {"m": 4}, "never reaches"),
        ("min", 1, {"m": 10**12}, "past the limit"),
        ("max", math.inf, {"m": 4}, "never reaches"),
    ],
)
def test_a_wait_that_cannot_be_given(name, k, urns, message):
    with pytest.raises(ValueError, match=message):
        lookup.waiting_time(name, k, **urns)
