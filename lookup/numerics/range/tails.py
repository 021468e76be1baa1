"""The range, as a sum over the minimum a: the maximum is then within a + r, or beyond it."""

import math

import numpy as np

from lookup.arrays import Floats, Ints, runs
from lookup.numerics import poisson
from lookup.numerics.method import Support, TailMethod
from lookup.numerics.order.tails import order_outline
from lookup.numerics.range import three_urns
from lookup.numerics.series.coefficient import probability, row_seconds
from lookup.numerics.series.events import Within
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.one_by_one import OneByOne
from lookup.numerics.series.pieces import Outline, SidedTails
from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.series.window import between
from lookup.urns import Urns

_FEW_MINIMA = 150  # Fewer are cheaper to search than to rule out. Set by measured speed.


def range_method(urns: Urns, support: Support) -> TailMethod:
    """The method for the range of three urns or more."""
    return OneByOne(urns, support, _tails, _seconds)


def _is_direct(n: int, groups: Groups) -> bool:
    return tuple(groups.counts) == (3,) and n <= three_urns.MAX_BALLS


def _tails(n: int, groups: Groups, support: tuple[int, int]) -> SidedTails:
    if _is_direct(n, groups):
        return three_urns.ThreeUrnRange(n, support)
    return RangeTails(n, groups, support)


def _seconds(n: int, groups: Groups) -> float:
    return three_urns.three_urn_seconds(n) if _is_direct(n, groups) else range_seconds(n, groups)


def range_seconds(n: int, groups: Groups) -> float:
    """An estimate of the time for one value."""
    minima = min(n // groups.m + 1, 12 * groups.means[0] ** 0.5 + 20)
    return float(minima * row_seconds(n, groups, Within(2).breadth))


class RangeTails(SidedTails):
    """The tails of the range, for at least three urns."""

    def __init__(self, n: int, groups: Groups, support: tuple[int, int]) -> None:
        self._n, self._groups = n, groups
        top, bottom = order_outline(groups, 1), order_outline(groups, groups.m)
        centre = top.centre - bottom.centre
        down = math.hypot(top.centre - top.low, bottom.high - bottom.centre)
        up = math.hypot(top.high - top.centre, bottom.centre - bottom.low)
        outline = Outline(centre - int(down) - 1, centre, centre + int(up) + 1)
        super().__init__(support, outline, range_seconds(n, groups), 0.3)

    def log_tail(self, k: Ints, *, upper: bool) -> Floats:
        """One row for each range r in k and each minimum a that can matter to it."""
        least, most = self._minima(k, upper=upper)
        lengths = most - least + 1
        starts = np.cumsum(lengths) - lengths
        a = runs(least, lengths).astype(float)
        r = np.repeat(k.astype(float), lengths)
        if upper:
            bounds = [between(a, np.inf), between(a, a), between(a + r + 1, np.inf)]
        else:
            bounds = [between(a, a + r), between(a, a)]
        event = Within(len(bounds) - 1)
        return probability(self._n, self._groups, event, bounds, starts).certified()

    def _minima(self, r: Ints, *, upper: bool) -> tuple[Ints, Ints]:
        """The least and greatest minimum that is possible, and not plainly negligible."""
        n, m = self._n, min(self._groups.m, self._n + 1)  # More urns than that change nothing.
        if not upper:
            return np.maximum(-(((m - 1) * r - n) // m), 0), np.full(len(r), n // m)
        most = (n - r - 1) // m
        if most.max() < _FEW_MINIMA:
            return 0 * r, most
        return np.array([self._least_minimum(*pair) for pair in zip(r, most, strict=True)]), most

    def _least_minimum(self, r: int, most: int) -> int:
        """Compare a Chernoff bound on P(min < a) with one outcome's share of P(range > r)."""
        groups = self._groups
        light, heavy = groups.means[0], groups.means[-1]
        others = groups.sizes.copy()
        np.subtract.at(others, [0, -1], 1)
        a = np.unique(np.linspace(0, most, 200).round())
        pair = poisson.log_pmf(a, light) + poisson.log_pmf(a + r + 1, heavy)
        floor = (pair + poisson.log_pmf(self._n - 2 * a - r - 1, others @ groups.means)).max()
        negligible = (a < light) & (groups.log_m - poisson.deviance(a, light) < floor - DEPTH)
        return int(a[negligible].max(initial=0))
