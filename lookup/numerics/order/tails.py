"""The j-th largest count, which is above k exactly when at least j urns are.

The maximum is j = 1 and the minimum j = m.
"""

import math
from functools import partial

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.method import Support, TailMethod
from lookup.numerics.series.coefficient import probability, row_seconds
from lookup.numerics.series.events import Event, Tally, Within
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.one_by_one import OneByOne
from lookup.numerics.series.pieces import Outline, SidedTails
from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.series.window import between
from lookup.urns import Urns

_OUTLINE_DEPTH = 38.5


def order_method(urns: Urns, j: int, support: Support) -> TailMethod:
    """The method for the j-th largest count."""
    return OneByOne(urns, support, partial(OrderTails, j=j), partial(order_seconds, j=j))


def order_seconds(n: int, groups: Groups, j: int) -> float:
    """An estimate of the time for one value."""
    rank = min(j, groups.m + 1 - j)
    return row_seconds(n, groups, (Tally(rank, at_least=True) if rank > 1 else Within(1)).breadth)


class OrderTails(SidedTails):
    """The tails of the j-th largest count."""

    def __init__(self, n: int, groups: Groups, support: tuple[int, int], j: int) -> None:
        self._n, self._groups, self._j = n, groups, j
        super().__init__(support, order_outline(groups, j), order_seconds(n, groups, j), 0.05)

    def log_tail(self, k: Ints, *, upper: bool) -> Floats:
        """Mark the urns on the side of k that has fewer of them."""
        most = self._j - 1
        if k[-1] == 0 and not upper and most and len(self._groups.counts) == 1:
            m = self._groups.m
            if most <= 1000 and self._n > most * (DEPTH + math.log(most)):
                # All balls lie in some j - 1 urns, and surely leave none of those empty.
                return np.array([math.log(math.comb(m, most)) + self._n * math.log(most / m)])
        level = k.astype(float)
        plain, marked = between(0, level), between(level + 1, np.inf)
        number, enough = self._j, upper
        if 2 * self._j > self._groups.m + 1:
            plain, marked, number, enough = marked, plain, self._groups.m + 1 - number, not upper
        event: Event
        if number > 1:
            event, bounds = Tally(number - (not enough), at_least=enough), [plain, marked]
        elif enough:
            event, bounds = Within(1), [between(0 * level, np.inf), marked]
        else:
            event, bounds = Within(0), [plain]
        return probability(self._n, self._groups, event, bounds).certified()


def order_outline(groups: Groups, j: int) -> Outline:
    """Treat the counts as independent Poisson variables, and tally those on each side of k."""
    m = float(groups.m)
    pivot = groups.means[::-1][np.searchsorted(np.cumsum(groups.sizes[::-1]), float(j))]
    spread = float(poisson.reach(pivot, _OUTLINE_DEPTH + np.log(m)))
    stride = max(1, int(pivot**0.5 / 50))
    k = np.arange(max(0, int(pivot - spread)), int(pivot + spread) + 1, stride)
    pmf = np.exp(groups.log_pmf(k[:, None].astype(float))) * stride
    missing = np.maximum(1 - pmf.sum(axis=0), 0)
    missing[missing < 1e-3] = 0
    lighter = groups.means < pivot
    below = np.cumsum(pmf @ groups.sizes) + (missing * lighter) @ groups.sizes + 1e-200
    at_least = np.cumsum((pmf @ groups.sizes)[::-1])[::-1]
    above = np.append(at_least[1:], 0) + (missing * ~lighter) @ groups.sizes + 1e-200

    numbers = np.array([[j - 1, j], [groups.m - j + 1, groups.m - j]], float)[..., None]
    surprise = poisson.deviance(numbers, np.stack([above, below])[:, None]).sum(axis=0)
    past = above < j - 0.3 if 2 * j <= m + 1 else below > groups.m - j + 0.7
    centre = int(past.argmax()) if past.any() else len(k) - 1
    low = np.flatnonzero(surprise[0, :centre] > _OUTLINE_DEPTH)
    high = centre + np.flatnonzero(surprise[1, centre:] > _OUTLINE_DEPTH)
    return Outline(*(int(k[i]) for i in (max(low, default=0), centre, min(high, default=-1))))
