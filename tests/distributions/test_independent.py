import math
from collections import Counter
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import accumulate, product

import numpy as np
import pytest
from scipy import stats

import lookup
from tests.oracles import assert_matches, close, value_of

NAMES = ["max", "min", "range"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("m", [1, 2, 4])
@pytest.mark.parametrize(
    "weights", [[1], [1, 1], [0, 1, 0, 0, 2, 5, 0], [10**20, 1, 10**20], [1, 10**30, 1]]
)
def test_a_pmf_equals_enumeration(name, m, weights):
    parent, pmf = [Fraction(w, sum(weights)) for w in weights], Counter()
    for x in product(range(len(parent)), repeat=m):
        pmf[value_of(name, None, x)] += math.prod(parent[i] for i in x)
    assert_matches(lookup.independent(name, [float(p) for p in parent], m), +pmf)


def test_siotanis_wine_tastings():
    spread = lookup.independent("range", stats.binom(17, 0.69), m=8)
    assert spread.at_least(9) == pytest.approx(0.02793, abs=1e-5)
    assert [spread.mean(), spread.var()] == pytest.approx([5.3531, 2.4291], abs=1e-4)
    assert lookup.independent("max", stats.binom(16, 0.67), 4).at_least(15) == pytest.approx(
        0.05730, abs=1e-5
    )


@pytest.mark.parametrize(("mean", "m"), [(3, 2), (3, 10**9), (200, 7)])
def test_poisson_parents_against_many_digits(mean, m):
    with localcontext(prec=700, Emin=-(10**17)):
        masses = accumulate(range(1, 2500), lambda p, i: p * mean / i, initial=Decimal(-mean).exp())
        less = [Decimal(0), *accumulate(masses)]
        cdfs = {
            "max": lambda k: less[k + 1] ** m,
            "min": lambda k: 1 - (1 - less[k + 1]) ** m,
            "range": lambda r: sum(
                (less[a + r + 1] - less[a]) ** m - (less[a + r + 1] - less[a + 1]) ** m
                for a in range(900)
            ),
        }
        for name, cdf in cdfs.items():
            distribution = lookup.independent(name, stats.poisson(mean), m)
            assert distribution.support() == (0, math.inf)
            for k in {distribution.ppf(1e-200), distribution.median(), distribution.isf(1e-200)}:
                exact, before = cdf(k), cdf(k - 1) if k else 0
                found = [distribution.cdf(k), distribution.sf(k), distribution.pmf(k)]
                assert found == close([float(exact), float(1 - exact), float(exact - before)])


def test_geometric_parents_have_closed_forms():
    low = lookup.independent("min", stats.geom(0.01), 5)
    assert low.mean() == close(1 / (1 - 0.99**5))
    assert low.logsf(100_000) == close(500_000 * math.log(0.99))
    assert low.ppf(1) == math.inf
    spread = lookup.independent("range", stats.geom(0.5), 2)
    assert spread.sf([0, 5, 900]) == close([2 / 3 * 0.5**r for r in (0, 5, 900)])
    assert spread.logsf(5000) == close(math.log(2 / 3) - 5000 * math.log(2))


def test_other_scipy_parents():
    shifted = lookup.independent("max", stats.randint(-3, 3), 2)
    assert (shifted.support(), shifted.cdf(-1), shifted.ppf(0.25)) == ((-3, 2), close(0.25), -1)
    assert lookup.independent("min", stats.dlaplace(1), 1).mean() == pytest.approx(0, abs=1e-14)
    assert lookup.independent("max", stats.binom(5, 0), 3).support() == (0, 0)
    sparse = stats.rv_discrete(values=([0, 1000], [0.5, 0.5]))
    assert lookup.independent("range", sparse, 3).pmf([0, 1, 1000]) == close([0.25, 0, 0.75])
    assert lookup.independent("range", sparse, 3).ppf(0.5) == 1000


def test_a_heavy_tail_is_answered_where_it_can_be():
    top = lookup.independent("max", stats.zipf(2), 3)
    assert top.cdf(2) == close((1.25 * 6 / math.pi**2) ** 3)
    for ask in (top.mean, lambda: top.sf(10**9)):
        with pytest.raises(lookup.LimitError):
            ask()


@pytest.mark.parametrize(
    "parent",
    [
        [0.5, 0.6],
        [1.5, -0.5],
        [],
        [np.nan],
        stats.norm(),
        stats.poisson,
        stats.poisson(-1),
        stats.poisson(1, loc=0.5),
    ],
)
def test_bad_parents(parent):
    with pytest.raises((ValueError, TypeError), match="parent"):
        lookup.independent("max", parent, 3)
