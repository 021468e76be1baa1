"""The whole law of the pairs for few balls, from sums of positive terms.

A table has a row for each number of balls, and in it the probability of each number of pairs.
"""

import numpy as np

from lookup.arrays import Floats
from lookup.cache import COMPUTED
from lookup.limits import pairs as limits
from lookup.limits import work
from lookup.numerics import poisson
from lookup.numerics.pairs.support import pairs_of
from lookup.urns import Urns

SMALLEST = 1e-300
"""Smaller probabilities may have lost terms to underflow."""


def masses(n: int, urns: Urns) -> Floats:
    """P(pairs = k) for k from 0. One table serves all the sizes up to a round number."""
    most = rounded_size(n, urns)
    table = COMPUTED.get(("pairs by recursion", most, urns), lambda: _table(most, urns))
    return np.asarray(table[n, : pairs_of(n) + 1])


def rounded_size(n: int, urns: Urns) -> int:
    """The size of the table that serves n balls."""
    step = 1 << max(n.bit_length() - 4, 1)
    most = -(-n // step) * step
    return min(most, urns.m + 1) if n <= urns.m + 1 else most


def cost(n: int, urns: Urns) -> float:
    """The operations for the table that serves n balls."""
    most = rounded_size(n, urns)
    if max(urns.counts) + 1 >= most:
        return limits.recursion(most, urns.m - max(urns.counts), starts_with_crowd=True)
    return limits.recursion(most, urns.m - 1, starts_with_crowd=False)


def _table(most: int, urns: Urns) -> Floats:
    """Start with the largest group if it can be taken at once, and add the other urns in turn."""
    work.spend(cost(most, urns))
    largest, left = int(np.argmax(urns.counts)), list(urns.counts)
    taken = left[largest] if left[largest] + 1 >= most else 1
    table = _equal_urns(most, taken) if taken > 1 else _one_urn(most)
    left[largest] -= taken
    weight_so_far = taken * (urns.weights[largest] / urns.weights[-1])
    for weight, count in zip(urns.weights, left, strict=True):
        for _ in range(count):
            table = _with_another_urn(table, weight / urns.weights[-1], weight_so_far)
            weight_so_far += weight / urns.weights[-1]
    return table


def _one_urn(most: int) -> Floats:
    table, balls = np.zeros((most + 1, pairs_of(most) + 1)), np.arange(most + 1)
    table[balls, pairs_of(balls)] = 1
    return table


def _equal_urns(most: int, m: int) -> Floats:
    """Miller's recurrence for the power of a series. Its terms are positive up to m + 1 balls."""
    table = np.zeros((most + 1, pairs_of(most) + 1))
    table[0, 0] = 1
    for balls in range(1, most + 1):
        ways = 1.0  # C(balls, x) / m^(x - 1)
        for x in range(1, balls + 1):
            ways *= (balls - x + 1) / (x * m if x > 1 else 1)
            factor = ways * ((x * (m + 1) - balls) / (balls * m))
            if not ways:
                break
            before = table[balls - x, : pairs_of(balls - x) + 1]
            table[balls, pairs_of(x) : pairs_of(x) + len(before)] += factor * before
    return table


def _with_another_urn(table: Floats, weight: float, weight_so_far: float) -> Floats:
    """The new urn takes a binomial share of the balls."""
    most = len(table) - 1
    # A binomial mass is a product of two Poisson masses over a third, whatever their total mean.
    shares = np.array([[weight], [weight_so_far], [weight + weight_so_far]])
    own, others, both = poisson.log_pmf(np.arange(most + 1), shares / shares[2] * most / 2)
    result = np.zeros_like(table)
    for x in range(most + 1):
        rest = most - x
        chances = np.exp(own[x] + others[: rest + 1] - both[x:])
        before = table[: rest + 1, : pairs_of(rest) + 1]
        result[x:, pairs_of(x) : pairs_of(x) + pairs_of(rest) + 1] += chances[:, None] * before
    return result
