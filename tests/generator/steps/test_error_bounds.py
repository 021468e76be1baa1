"""The bounds on doubles and on fixed-point integers, each against something more exact."""

from fractions import Fraction
from math import nextafter

import numpy as np
import pytest

from generator.steps.circle import Urn, circle_for
from generator.steps.integers import cdf_bounds, reaches
from generator.steps.quantiles import estimate_cdf, runs_of_n
from lookup.tables.format import STORED
from tests.oracles import below, enumerated


def exact_cdf(statistic, k, n, m):
    return below(enumerated(statistic.name, statistic.j, n, (1,) * m), k)


@pytest.mark.parametrize("statistic", STORED, ids=str)
@pytest.mark.parametrize("bits", [4, 16, 24, 160])
def test_integer_bounds_enclose_the_exact_cdf(statistic, bits):
    for n, m in [(1, 5), (7, 5), (9, 6)]:
        for k in range(n + 1):
            low, high = cdf_bounds(statistic, k, n, m, bits)
            assert low <= exact_cdf(statistic, k, n, m) <= high
            assert bits < 160 or high - low < 1e-40


@pytest.mark.parametrize("statistic", STORED, ids=str)
def test_integers_tell_neighbouring_doubles_apart(statistic):
    for k in range(9):
        if 0 < (cdf := float(exact_cdf(statistic, k, 9, 6))) < 1:
            assert reaches(statistic, k, 9, 6, cdf, bits=2)
            assert not reaches(statistic, k, 9, 6, nextafter(cdf, 1), bits=2)


@pytest.mark.parametrize("statistic", STORED, ids=str)
@pytest.mark.parametrize(("m", "n_max"), [(6, 25), (6, 300), (30, 1000), (1000, 25), (1000, 4000)])
def test_doubles_are_within_their_bound_at_the_ends_of_a_run(statistic, m, n_max):
    balls = list(runs_of_n(n_max))[-2 if n_max > 25 else 0]
    first, cdf, error = estimate_cdf(statistic, m, balls)
    assert error.max() < 1e-6
    for column in (0, -1):
        row = max(1, int(np.abs(cdf[:, column] - 0.8).argmin()))
        low, high = cdf_bounds(statistic, first + row, balls[column], m, 160)
        value, bound = Fraction(cdf[row, column]), Fraction(error[column])
        assert value - bound <= low <= high <= value + bound


@pytest.mark.parametrize("m", [2, 9, 60, 1000])
def test_no_window_exceeds_the_bound_that_drops_nodes(m):
    circle = circle_for(range(80, 160))
    urn = Urn(circle, m)
    bound = urn.window_bound()
    terms = circle.powers(np.arange(len(urn.law.masses)), len(bound)) * urn.law.masses[:, None]
    for start in range(len(terms)):
        assert (np.abs(np.cumsum(terms[start:], axis=0)) <= bound).all()
