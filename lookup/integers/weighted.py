"""Exact counts for unequal urns: fill them in turn, keeping only what the statistic needs."""

from collections import Counter
from fractions import Fraction
from functools import lru_cache
from math import comb

import numpy as np

from lookup.statistic import Statistic
from lookup.urns import Urns, whole_weights

_STEP_SECONDS = 2e-6  # Measured, for one state and one count of the next urn.


def cdf(statistic: Statistic, k: int, n: int, urns: Urns, seconds: float) -> Fraction | None:
    """P(X <= k), or None if it would take longer than `seconds`."""
    if (
        n * urns.m * _STEP_SECONDS > seconds
        or _steps(statistic, n, urns.m) * _STEP_SECONDS > seconds
    ):
        return None
    ways = _ways(statistic, n, urns)
    return Fraction(sum(count for value, count in ways.items() if value <= k), ways.total())


def _kept(statistic: Statistic) -> tuple[int, int]:
    """How many of the smallest and of the largest counts decide the statistic."""
    if statistic.name == "range":
        return 1, 1
    return (statistic.j or 1, 0) if statistic.rejects_low else (0, statistic.j or 1)


def _steps(statistic: Statistic, n: int, m: int) -> float:
    """About how many pairs of a state and a next count there are."""
    kept, steps = sum(_kept(statistic)), 0.0
    for filled in range(m):
        parts = min(kept, filled, n, 30)  # A state is nearly a partition into this many parts.
        free = parts + (filled > kept) + (filled < m - 1)
        steps += max(
            1, comb(n + free, free) // int(np.prod(np.arange(1.0, parts + 2)) / (parts + 1))
        )
        if steps > 1e12:
            break
    return steps * (1 + n / 100)


@lru_cache(maxsize=16)
def _ways(statistic: Statistic, n: int, urns: Urns) -> Counter[int]:
    """The total weight of the sequences with each value of the statistic."""
    low, high = _kept(statistic)
    pairs = zip(whole_weights(urns.weights), urns.counts, strict=True)
    weights = [weight for weight, count in pairs for _ in range(count)]
    states: Counter[tuple[int, tuple[int, ...]]] = Counter({(n, ()): 1})
    for index, weight in enumerate(weights):
        before, states = states, Counter()
        for (left, extremes), ways in before.items():
            for x in range(left if index == len(weights) - 1 else 0, left + 1):
                counts = sorted((*extremes, x))
                if len(counts) > low + high:
                    del counts[low]
                states[left - x, tuple(counts)] += ways * comb(left, x) * weight**x
    result: Counter[int] = Counter()
    values = statistic.observe(np.array([extremes for _, extremes in states]))
    for value, ways in zip(values.tolist(), states.values(), strict=True):
        result[value] += ways
    return result
