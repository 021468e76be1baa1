"""A method that solves each number of balls by itself, from pieces of its tails."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from lookup.arrays import Bools, Floats, Ints, rows_by_value
from lookup.cache import forgettable
from lookup.limits import work
from lookup.limits.series import check_first_value
from lookup.numerics.method import Landmarks, Negligible, SmallerTail, Support, TailMethod
from lookup.numerics.series.groups import Groups, checked_groups
from lookup.numerics.series.pieces import Tails
from lookup.urns import Urns

_NEAR = 4  # This far past the landmarks, computing a value is quicker than ruling it out.
_KEPT = 200_000  # Values that are remembered for one n.


class OneByOne(TailMethod):
    """`make` gives the tails for one n, and `seconds` the cost of their first value."""

    def __init__(
        self,
        urns: Urns,
        support: Support,
        make: Callable[[int, Groups, tuple[int, int]], Tails],
        seconds: Callable[[int, Groups], float],
    ) -> None:
        self.urns, self.support, self.make, self.seconds = urns, support, make, seconds

    def check(self, n: int) -> None:
        """Setting up the tails checks their cost."""
        _pieces(self, n)

    def landmarks(self, n: Ints) -> Landmarks:
        """Those of the tails for each n."""
        return Landmarks(*np.array([_pieces(self, size).tails.outline for size in n.tolist()]).T)

    def smaller_tail(self, k: Ints, n: Ints, negligible: Negligible) -> SmallerTail:
        """The rows of each n in turn."""
        result = SmallerTail(np.empty(len(k)), np.empty(len(k), bool))
        for size, rows in rows_by_value(n):
            result.log[rows], result.is_upper[rows] = _pieces(self, size).at(k[rows], negligible)
        return result


class _Pieces:
    def __init__(self, method: OneByOne, n: int) -> None:
        groups = checked_groups(n, method.urns.weights, method.urns.counts)
        what = f"this statistic for n={n:,} and m={groups.m:,}"
        check_first_value(1e9 * method.seconds(n, groups), what)
        low, high = method.support(np.array([n]))
        with np.errstate(under="ignore"):
            self.tails = method.make(n, groups, (int(low[0]), int(high[0])))
        self._known: tuple[Ints, Floats, Bools] = np.zeros(0, int), np.zeros(0), np.zeros(0, bool)

    def at(self, k: Ints, negligible: Negligible) -> tuple[Floats, Bools]:
        low, centre, high = self.tails.outline
        if low - _NEAR <= k.min() and k.max() <= high + _NEAR:
            return self._values(k)
        log_tail, upper, needed = np.full(len(k), -np.inf), k >= centre, np.ones(len(k), bool)
        for side, floor in zip((-1, 1), negligible, strict=True):
            if floor > -np.inf:
                needed &= ~self._negligible(k, side, floor)
        log_tail[needed], upper[needed] = self._values(k[needed])
        return log_tail, upper

    def _negligible(self, k: Ints, side: int, floor: float) -> Bools:
        """Which k lie past a probe whose tail is already below the floor."""
        centre = self.tails.outline[1]
        distance = side * (k - centre)
        step = abs(self.tails.outline[1 + side] - centre) + _NEAR
        step *= 1 if floor > -100 else 5
        while step < distance.max():
            log_tail, upper = self._values(np.array([centre + side * step]))
            if log_tail[0] < floor and upper[0] == (side > 0):
                return distance >= step
            step += step // 2
        return np.zeros(len(k), bool)

    def _values(self, k: Ints) -> tuple[Floats, Bools]:
        keys, log_tail, upper = self._known
        index = np.searchsorted(keys, k)
        absent = keys.take(index, mode="clip") != k if len(keys) else index == 0
        if absent.any():
            keys, log_tail, upper = self._extend(np.unique(k[absent]), keys, log_tail, upper)
            index = np.searchsorted(keys, k)
        return log_tail[index], upper[index]

    def _extend(self, missing: Ints, *known: np.ndarray) -> tuple[Ints, Floats, Bools]:
        what, each = f"{len(missing):,} values of this distribution", 1e9 * self.tails.seconds
        work.require(len(missing) * each, what, "a quantile, or fewer values of k at a time,")
        parts, position = [known], 0
        while position < len(missing):
            start, log_tail, upper = self.tails.piece(int(missing[position]))
            parts.append((np.arange(start, start + len(upper)), log_tail, upper))
            before, position = position, int(np.searchsorted(missing, start + len(upper)))
            work.spend((position - before) * each)
        keys, log_tail, upper = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(keys, kind="stable")
        merged = keys[order], log_tail[order], upper[order]
        if len(keys) <= _KEPT:
            self._known = merged
        return merged


_pieces = lru_cache(maxsize=512)(_Pieces)
forgettable(_pieces.cache_clear)
