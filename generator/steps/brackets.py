"""The values of k between which all stored quantiles lie, for a run of n.

At the first k of a bracket the cdf is below every level, and at the last it is above. The bounds
only save work: whoever reads the quantiles checks that they hold.
"""

from bisect import bisect_left
from collections.abc import Callable
from math import asinh, comb, exp, hypot

from scipy.special import bdtr, bdtrc

from lookup.tables.format import LEVELS

_TAIL = min(LEVELS[0], 1 - LEVELS[-1]) / 2


def max_bracket(balls: range, m: int) -> range:
    """The bracket of the maximum."""
    return range(_max_below(balls[0], m, _TAIL), top_sum_above(balls[-1], m, 1) + 1)


def min_bracket(balls: range, m: int) -> range:
    """The bracket of the minimum. Its lower end adds up the chances of the m urns."""
    n = balls[0]
    start = _least(n, lambda k: m * bdtr(k, n, 1 / m) > _TAIL) - 1
    return range(start, _min_above(balls[-1], m, _TAIL) + 1)


def range_bracket(balls: range, m: int) -> range:
    """The bracket of the range. Its upper end adds up Chernoff's bound over the pairs of urns."""
    start = _max_below(balls[0], m, _TAIL / 2) - _min_above(balls[-1], m, _TAIL / 2)
    variance = 2 * balls[-1] / m

    def is_rare(gap: int) -> bool:
        exponent = hypot(gap, variance) - variance - gap * asinh(gap / variance)
        return m * (m - 1) * exp(exponent) < _TAIL

    return range(max(start, -1), _least(balls[-1], lambda k: is_rare(k + 1)) + 1)


def top_sum_above(n: int, m: int, j: int) -> int:
    """A value that the top-j sum rarely exceeds, by adding up the chances of all sets of j urns."""
    sets = comb(m, j)
    return _least(n, lambda k: sets * bdtrc(k, n, j / m) < _TAIL)


def _max_below(n: int, m: int, tail: float) -> int:
    """A k with P(max <= k) <= tail. The counts are negatively associated, hence the product."""
    return max(_least(n, lambda k: bdtr(k, n, 1 / m) ** m > tail) - 1, (n - 1) // m)


def _min_above(n: int, m: int, tail: float) -> int:
    """A k with P(min > k) <= tail, in the same way."""
    return _least(n // m, lambda k: bdtrc(k, n, 1 / m) ** m < tail)


def _least(most: int, holds: Callable[[int], bool]) -> int:
    """The least k >= 0 from which a condition holds, or `most` if that is less."""
    return bisect_left(range(most), True, key=holds)
