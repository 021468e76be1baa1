import math

import numpy as np
import pytest

import lookup
from tests.oracles import close, outcomes


@pytest.mark.parametrize(
    ("n", "weights"),
    [(0, (1, 2)), (9, (4,)), (12, (1, 1, 1, 1)), (14, (1, 0, 3, 10**6)), (11, (2, 2, 5, 7))],
)
def test_random_boxes_equal_enumeration(n, weights):
    random = np.random.default_rng(n)
    for _ in range(40):
        lower = random.integers(-3, 4, len(weights))
        upper = lower + random.integers(-1, n + 3, len(weights))
        inside = [p for x, p in outcomes(n, weights).items() if ((lower <= x) & (x <= upper)).all()]
        assert lookup.box_probability(n, weights, lower, upper) == close(float(sum(inside)))


def test_levins_example_and_scalar_bounds():
    assert lookup.box_probability(500, [0.02] * 50, upper=19) == pytest.approx(0.852727, abs=1e-6)
    assert lookup.box_probability(200, [1] * 20, lower=4.5) == close(lookup.sf("min", 4, 200, 20))
    assert lookup.box_probability(200, [1, 2]) == 1


def test_a_single_far_outcome():
    x = [300, 0, 2, 100]
    ways = math.factorial(402) // math.prod(map(math.factorial, x))
    assert lookup.box_probability(402, [1, 2, 3, 4], x, x) == close(ways * 9 * 4**100 / 10**402)


def test_many_distinct_urns_with_one_bound_that_binds():
    weights, upper = np.arange(10_000, 20_000), np.full(10_000, 300)
    upper[-1], total = 2, int(weights.sum())
    share = 19_999 / total
    binomial = sum(
        math.comb(10**5, i) * share**i * math.exp((10**5 - i) * math.log1p(-share))
        for i in range(3)
    )
    assert lookup.box_probability(10**5, weights, upper=upper) == close(binomial)


@pytest.mark.parametrize("bounds", [{"lower": [1, 2]}, {"upper": np.nan}])
def test_bad_bounds(bounds):
    with pytest.raises(ValueError, match=next(iter(bounds))):
        lookup.box_probability(5, [1, 2, 3], **bounds)
