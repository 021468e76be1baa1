import math
from collections import Counter
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import accumulate, product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lookup
from tests.oracles import assert_matches, below, close, value_of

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


def defined_by(pmf, **options):
    """A family that a user has defined, frozen."""
    methods = {name: options.pop(name) for name in ("_sf", "_cdf") if name in options}
    family = type("Family", (stats.rv_discrete,), {"_pmf": lambda self, k: pmf(k), **methods})
    return family(**options)()


def enumerated(name, parent, m):
    pmf = Counter()
    for x in product(parent, repeat=m):
        pmf[value_of(name, None, x)] += math.prod(parent[value] for value in x)
    return pmf


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("far", [2_000_000, 10**15])
def test_listed_values_beyond_a_gap(name, far):
    parent = {0: Fraction(90, 100), 10: Fraction(9, 100), far: Fraction(1, 100)}
    listed = stats.rv_discrete(values=(list(parent), [float(p) for p in parent.values()]))
    found, pmf = lookup.independent(name, listed, 3), enumerated(name, parent, 3)
    k = [value + step for value in pmf for step in (-1, 0, 1)]
    assert found.sf(k) == close([float(1 - below(pmf, x)) for x in k])
    assert found.pmf(k) == close([float(pmf[x]) for x in k])
    assert (found.support(), found.isf(1e-9)) == ((0, far), far)
    mean = sum(x * mass for x, mass in pmf.items())
    assert found.mean() == close(float(mean))
    assert found.var() == close(float(sum((x - mean) ** 2 * p for x, p in pmf.items())))


def test_shifted_listed_values():
    shifted = stats.rv_discrete(values=([0, 10], [0.5, 0.5]))(loc=-3)
    assert lookup.independent("max", shifted, 2).pmf([-3, 7]) == close([0.25, 0.75])


@pytest.mark.parametrize("share", [0.01, 0.7, 1e-30])
@pytest.mark.parametrize("end", [100_000, np.inf])
def test_a_mixture_keeps_its_far_component(share, end):
    near, far = stats.binom(10, 0.5), stats.binom(100_000, 0.9)
    mixture = defined_by(lambda k: (1 - share) * near.pmf(k) + share * far.pmf(k), b=end)
    some_far = -math.expm1(3 * math.log1p(-share))
    assert lookup.independent("max", mixture, 3).sf(10) == close(some_far)
    assert lookup.independent("min", mixture, 3).sf(10) == close(share**3)
    assert lookup.independent("range", mixture, 3).sf(50_000) == close(3 * share * (1 - share))


def test_a_single_far_value_is_found_by_the_missing_mass():
    parent = defined_by(lambda k: 0.99 * (k == 1) + 0.01 * (k == 2_000_003))
    top = lookup.independent("max", parent, 3)
    assert (top.sf(10), top.support()) == (close(0.029701), (1, 2_000_003))


def test_mass_that_is_out_of_reach_is_counted_or_refused():
    parent = defined_by(lambda k: 0.99 * (k == 1) + 0.01 * (k == 10**9), b=10**9)
    top = lookup.independent("max", parent, 3)
    assert top.sf(10) == close(0.029701)
    with pytest.raises(lookup.LimitError, match="too heavy or wide"):
        top.sf(10**9 - 1)


def test_a_pmf_that_does_not_sum_to_one_is_refused():
    with pytest.raises(ValueError, match=r"sums to 0\.9"):
        lookup.independent("max", defined_by(lambda k: 0.3 + 0 * k, b=2), 2)


@pytest.mark.parametrize("name", ["poisson", "zipf"])
def test_a_family_is_not_known_by_its_name(name):
    halving = defined_by(lambda k: 0.5 ** (k + 1.0), name=name)
    assert lookup.independent("max", halving, 2).cdf([0, 1]) == close([1 / 4, 9 / 16])


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_the_newer_kind_of_scipy_distribution():
    wines = lookup.independent("range", stats.Binomial(n=17, p=0.69), m=8)
    assert wines.at_least(9) == pytest.approx(0.02793, abs=1e-5)
    top = lookup.independent("max", stats.make_distribution(stats.zipf)(a=4), 3)
    cdf = sum(Fraction(1, i**4) for i in range(1, 4)) * 90 / math.pi**4
    assert [top.cdf(3), top.sf(3)] == close([cdf**3, 1 - cdf**3])
    far = special.zeta(4, 1001) * 90 / math.pi**4
    assert top.sf(1000) == close(-math.expm1(3 * math.log1p(-far)))
    for continuous in (stats.Normal(), stats.Mixture([stats.Normal(), stats.Normal() + 3])):
        with pytest.raises(TypeError, match="must be discrete"):
            lookup.independent("max", continuous, 3)
    with pytest.raises(TypeError, match="its parameters"):
        lookup.independent("max", stats.Binomial, 3)


@pytest.mark.parametrize(
    ("name", "parent", "m", "q", "k"),
    [
        ("max", stats.randint(1, 1001), 1, 0.5, 500),
        ("max", stats.randint(1, 1_000_001), 2, 0.49, 700_000),
        ("min", stats.randint(1, 10_001), 2, 0.75, 5000),
        ("max", np.full(3000, 1 / 3000), 3, 0.001, 299),
        ("max", stats.binom(1001, 0.5), 2, 0.25, 500),
        ("max", stats.nbinom(700, 0.5), 1, 0.5, 699),
        ("min", stats.geom(0.1), 2, 0.19, 1),
        ("range", stats.randint(0, 1000), 2, 0.7505, 500),
        ("range", stats.geom(0.5), 2, 5 / 6, 2),
    ],
)
def test_a_level_that_is_attained_is_reached(name, parent, m, q, k):
    distribution = lookup.independent(name, parent, m)
    assert distribution.ppf([q, q * (1 + 1e-13)]).tolist() == [k, k + 1]


def test_every_level_of_a_wide_uniform_parent():
    k = np.arange(1, 1000, 7)
    uniform = lookup.independent("max", stats.randint(1, 1001), 1)
    assert uniform.ppf(k / 1000).tolist() == uniform.isf((1000 - k) / 1000).tolist() == k.tolist()


@pytest.mark.parametrize("name", NAMES)
def test_a_labelled_pmf_is_read_by_its_labels(name):
    shares = pd.Series([7, 7, 7, -2, 3, 3]).value_counts(normalize=True)
    parent = {7: Fraction(1, 2), 3: Fraction(1, 3), -2: Fraction(1, 6)}
    assert_matches(lookup.independent(name, shares, 3), enumerated(name, parent, 3))


@pytest.mark.parametrize("index", [["a", "b"], [0.5, 1], [1, 1], [1, np.nan], [(0, 1), (1, 1)]])
def test_labels_that_are_not_values_are_refused(index):
    with pytest.raises(ValueError, match="labels of parent"):
        lookup.independent("max", pd.Series([0.5, 0.5], index), 2)
