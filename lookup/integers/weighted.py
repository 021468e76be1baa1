"""Exact counts for unequal urns: fill them in turn, keeping only what the statistic needs."""

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import comb
from typing import NamedTuple

from lookup import progress
from lookup.limits import counting, work
from lookup.urns import Urns

Counts = tuple[int, ...]


class Kept(NamedTuple):
    """How many of the smallest and of the largest counts decide a statistic."""

    smallest: int = 0
    largest: int = 0


def cdf(
    kept: Kept, value_of: Callable[[Counts], int], k: int, n: int, urns: Urns, allowance: float
) -> Fraction | None:
    """The probability that `value_of` the kept counts is at most k.

    None if that takes more than `allowance` operations.
    """
    if counting.filling_urns(sum(kept), n, urns.m) > allowance:
        return None
    ways = _ways_by_value(kept, value_of, n, urns)
    return Fraction(sum(count for value, count in ways.items() if value <= k), ways.total())


@lru_cache(maxsize=16)
def _ways_by_value(
    kept: Kept, value_of: Callable[[Counts], int], n: int, urns: Urns
) -> Counter[int]:
    """The total weight of the sequences with each value. A state is (balls left, kept counts)."""
    work.spend(counting.filling_urns(sum(kept), n, urns.m))
    groups = zip(urns.whole_weights, urns.counts, strict=True)
    weights = [weight for weight, count in groups for _ in range(count)]
    states: Counter[tuple[int, Counts]] = Counter({(n, ()): 1})
    for index, weight in enumerate(weights):
        is_last = index == len(weights) - 1
        before, states = states, Counter()
        for (left, extremes), ways in before.items():
            progress.pulse()
            for x in range(left if is_last else 0, left + 1):
                counts = sorted((*extremes, x))
                if len(counts) > kept.smallest + kept.largest:
                    del counts[kept.smallest]
                states[left - x, tuple(counts)] += ways * comb(left, x) * weight**x
    result: Counter[int] = Counter()
    for (_, extremes), ways in states.items():
        result[value_of(extremes)] += ways
    return result
