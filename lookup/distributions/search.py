"""Searches over the number of balls."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments
from lookup.budget import Budget
from lookup.distributions import quantiles
from lookup.distributions.distribution import whole_steps
from lookup.distributions.law import Law
from lookup.distributions.multinomial import MAX_BALLS
from lookup.distributions.select import select_law, simplify
from lookup.statistic import MAX, RANGE, Statistic
from lookup.tables.sets import Choice, active_sets


def first_true(holds: Callable[[int], bool], start: int, step: int = 1) -> int:
    """The least n >= start at which a condition holds that stays true from there on."""
    low, high = start - 1, start + step - 1
    while not holds(high):
        low, high, step = high, high + step, 2 * step
        if low < MAX_BALLS < high:
            high = MAX_BALLS
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def smallest_n(
    statistic: str,
    k: float,
    m: int | None = None,
    probability: float = 0.5,
    j: int | None = None,
    *,
    p: ArrayLike | None = None,
    tables: Choice = True,
) -> int:
    """The least number of balls n with P(X >= k) >= probability.

    >>> smallest_n("max", 3, m=365, probability=0.5)
    88
    """
    chosen, _, urns = arguments.problem(statistic, 0, m, j, p)
    target, sets = arguments.level("probability", probability), active_sets(tables)
    below = int(whole_steps("at_least", np.array(arguments.real("k", k)))[1])
    if target == 0 or below < 0:
        return 0
    simpler = simplify(chosen, urns)
    if simpler is None or (simpler == RANGE and urns.m == 1):
        raise ValueError(f"{chosen} is always 0 for these urns, so no n reaches k={k}")
    if target == 1:
        return _certain(simpler, below, urns.m)
    budget = Budget("the search for the smallest n", "a smaller k, or single values of n,")

    def reaches(law: Law) -> bool:
        return quantiles.settled(law, "sf", below, target) >= target

    def law(n: int, of: Statistic = simpler) -> Law:
        budget.check()
        return select_law(of, n, urns.positive, sets)

    if simpler != RANGE:
        return first_true(lambda n: reaches(law(n)), below + 1)
    # The range can fall as n grows, but it is at most the maximum, and a ball adds at most 1.
    n = first_true(lambda n: reaches(law(n, MAX)), below + 1)
    while not reaches(current := law(n)):
        usual = int(quantiles.least(current, "sf", np.array([target * (1 - 1e-9)]))[0])
        n += max(1, below + 1 - usual)
    return n


def _certain(statistic: Statistic, below: int, m: int) -> int:
    """The least n at which no outcome has X <= below."""
    if statistic == RANGE and below == 0:
        return 1
    if statistic == RANGE or statistic.support((below + 1) * m, m)[0] <= below:
        raise ValueError(
            f"no n makes {statistic} >= {below + 1} certain; give a probability below 1"
        )
    return first_true(lambda n: statistic.support(n, m)[0] > below, below + 1)
