"""The law of a statistic of multinomial counts when no table holds it, and its limits."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.distributions.computed import Computed
from lookup.distributions.law import Law, from_tails
from lookup.errors import LimitError
from lookup.integers import equal, weighted
from lookup.numerics.order.tails import OrderTails, order_seconds
from lookup.numerics.range import three_urns
from lookup.numerics.range.tails import RangeTails, range_seconds
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.pieces import Tails
from lookup.numerics.sums.tails import SumTails, sum_seconds
from lookup.statistic import Statistic
from lookup.urns import Urns, expected_counts, whole_weights

MAX_BALLS = 10**11
MAX_URNS = 2**128
MAX_VALUE_SECONDS = 10.0
"""The limit on the estimated time for a first value."""
MAX_TERMS = 6_000_000
"""The limit on distinct weights times the terms of the widest window, which sets the memory."""

_TIE_SECONDS, _SMALL_SECONDS = 1.0, 0.004


def exact(statistic: Statistic, k: int, n: int, urns: Urns, seconds: float) -> Fraction | None:
    """P(X <= k) for urns of positive weight, or None if it would take longer than `seconds`."""
    low, high = statistic.support(n, urns.m)
    if not low <= k < high:
        return Fraction(k >= high)
    if n > MAX_BALLS:
        return None
    if urns.is_equal:
        return equal.cdf(statistic, k, n, urns.m, seconds)
    return weighted.cdf(statistic, k, n, urns, seconds)


def checked_groups(n: int, weights: Sequence[float] | Floats, counts: Sequence[int]) -> Groups:
    """The groups for the numerical core, if they are within its limits on size and memory."""
    if n > MAX_BALLS or sum(counts) > MAX_URNS:
        raise LimitError(
            f"n={n:,} with m={sum(counts):,} is past the limits; "
            f"n up to {MAX_BALLS:.0e} and m up to 2^128 would work"
        )
    groups = Groups(expected_counts(n, weights, counts), counts)
    if len(counts) * groups.width > MAX_TERMS:
        raise LimitError(
            f"{len(counts):,} distinct weights with n={n:,} would need over 1 GB; at most "
            f"{int(MAX_TERMS / groups.width):,} would work, so round weights to share values"
        )
    return groups


def check_seconds(seconds: float, what: str) -> None:
    """Refuse a first value that would take too long."""
    if seconds > MAX_VALUE_SECONDS:
        raise LimitError(
            f"{what} would take about {seconds:.2g} s for one value, and the limit is "
            f"{MAX_VALUE_SECONDS:.0f} s; fewer balls per urn, fewer distinct weights or a smaller "
            "j would work, as would max or min, which cost least"
        )


def multinomial_law(statistic: Statistic, n: int, urns: Urns) -> Law:
    """For a statistic that is not constant; a sum needs 2 <= j <= m / 2, a range m >= 3."""
    if n <= 64 and len(urns.weights) <= 64:
        total = sum(map(math.prod, zip(whole_weights(urns.weights), urns.counts, strict=True)))
        if total**n <= 2**64 and (law := _Small.attempt(statistic, n, urns)):
            return law
    return _Large(statistic, n, urns)


class _Multinomial(Law):
    def __init__(self, statistic: Statistic, n: int, urns: Urns) -> None:
        self._problem = statistic, n, urns
        self.low, self.high = statistic.support(n, urns.m)

    def exact(self, k: int) -> Fraction | None:
        statistic, n, urns = self._problem
        return exact(statistic, k, n, urns, _TIE_SECONDS)

    def attained(self, k: Ints) -> Ints:
        statistic, n, urns = self._problem
        return statistic.attained(k, n, urns.m)


class _Small(_Multinomial):
    """So few outcomes that a probability can equal a round level: count, and round once."""

    cdf: Floats
    sf: Floats

    @classmethod
    def attempt(cls, statistic: Statistic, n: int, urns: Urns) -> "_Small | None":
        law, fractions = cls(statistic, n, urns), []
        seconds = _SMALL_SECONDS / (law.high - law.low if urns.is_equal else 1)
        for k in range(law.high - 1, law.low - 1, -1):
            if (fraction := exact(statistic, k, n, urns, seconds)) is None:
                return None
            fractions.append(fraction)
        law.cdf = np.array([float(fraction) for fraction in fractions[::-1]])
        law.sf = np.array([float(1 - fraction) for fraction in fractions[::-1]])
        return law

    def inner(self, function: str, k: Ints) -> Floats:
        return from_tails(function, self.cdf[k - self.low], self.sf[k - self.low])

    @property
    def outline(self) -> tuple[int, int, int]:
        return self.low, self.low + int(np.sum(self.cdf < 0.5)), self.high


class _Large(_Multinomial, Computed):
    def __init__(self, statistic: Statistic, n: int, urns: Urns) -> None:
        _Multinomial.__init__(self, statistic, n, urns)
        groups = checked_groups(n, urns.weights, urns.counts)
        name, j = statistic.name, urns.m if statistic.name == "min" else statistic.j or 1
        make: Callable[[], Tails]
        if name == "range" and urns.counts == (3,) and n <= three_urns.MAX_BALLS:
            seconds, make = three_urns.three_urn_seconds(n), partial(three_urns.ThreeUrnRange, n)
        elif name == "range":
            seconds, make = range_seconds(n, groups), partial(RangeTails, n, groups)
        elif name in ("top_sum", "bottom_sum"):
            largest = name == "top_sum"
            seconds = sum_seconds(n, groups, j, largest=largest)
            make = partial(SumTails, n, groups, j, largest=largest)
        else:
            seconds, make = order_seconds(n, groups, j), partial(OrderTails, n, groups, j)
        check_seconds(seconds, f"{statistic} for n={n:,} and m={urns.m:,}")
        with np.errstate(under="ignore"):
            Computed.__init__(self, make(), self.low, self.high)

    def inner(self, function: str, k: Ints) -> Floats:
        return super().inner(function, self.attained(k))
