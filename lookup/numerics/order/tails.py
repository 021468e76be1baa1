"""The j-th largest count, which is above k exactly when at least j urns are.

The maximum is j = 1 and the minimum j = m.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from lookup.arrays import UNBOUNDED, Bools, Floats, Ints
from lookup.numerics import far_tails
from lookup.numerics.method import Negligible, SmallerTail, Support, TailMethod
from lookup.numerics.order.landmarks import order_landmarks, typical_mean
from lookup.numerics.order.marked_urns import MarkedUrns
from lookup.numerics.order.table import Side
from lookup.numerics.order.tabulated import fits_a_table, tabulated_tails
from lookup.numerics.series.coefficient import merging_operations, probabilities, row_operations
from lookup.numerics.series.events import AllWithin, Event
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.method import TILE_OPERATIONS, SeriesMethod
from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.series.segments import Cases
from lookup.numerics.series.window import between
from lookup.numerics.tiles import Plan, Solver, Tile
from lookup.urns import Urns

_LARGE_OVERFLOW = 20_000  # Set by measured speed.
_MOST_CEILINGS = 2_000_000  # Values times groups. This keeps memory under 1 GB.
_MANY_MARKED = 500  # Set by correctness: more would lose digits when most balls are alone.


def order_method(urns: Urns, j: int, support: Support) -> TailMethod:
    """The method for the j-th largest count."""
    if j in (1, urns.m):
        return _Extreme(urns, j, support)
    return _Between(urns, j, support)


def max_support(n: Ints, m: int) -> tuple[Ints, Ints]:
    """The least and the greatest maximum."""
    return -(-n // min(m, UNBOUNDED)), n


def _occupied_support(n: Ints, m: int) -> tuple[Ints, Ints]:
    return np.minimum(n, 1), np.minimum(n, min(m, UNBOUNDED))


class _OrderedCount(SeriesMethod):
    def __init__(self, urns: Urns, j: int, support: Support) -> None:
        super().__init__(("largest", j), urns, support)
        self._j = j

    @abstractmethod
    def event(self, *, upper: bool) -> tuple[Event, list[Side]]:
        """The event of one tail, with its windows."""

    def plan(self, n: int) -> Plan:
        groups = self._groups(n)
        drift = typical_mean(groups, self._j) / n
        return self._plan(groups, order_landmarks(groups, self._j), drift)

    def value_operations(self, groups: Groups) -> float:
        event = self.event(upper=2 * self._j <= groups.m + 1)[0]
        if fits_a_table(groups):
            return merging_operations(groups, event) + 300 * len(groups.counts)
        return row_operations(groups, event)

    def later_shape(self, tile: Tile) -> tuple[int, int]:
        operations = row_operations(self._groups_of(tile), self.event(upper=tile.upper)[0])
        return max(1, int(2 * TILE_OPERATIONS / operations)), len(tile.n)

    def solvers(self) -> Sequence[Solver]:
        return [self._solve_from_table, self._solve_each_k]

    def _solve_from_table(self, tile: Tile, wanted: Bools) -> Floats:
        return tabulated_tails(self._groups_of(tile), *self.event(upper=tile.upper), tile, wanted)

    def _solve_each_k(self, tile: Tile, wanted: Bools) -> Floats:
        """Search for a tilt for each k."""
        rows, j, m = np.arange(len(tile.k)), self._j, float(self._urns.m)
        k, (event, sides) = np.array(tile.k, np.float64), self.event(upper=tile.upper)
        zero, unbounded = 0 * k, k + np.inf
        ends = {
            Side.ANY: (zero, unbounded),
            Side.AT_MOST: (zero, k),
            Side.ABOVE: (k + 1, unbounded),
        }
        bounds = [between(*ends[side]) for side in sides]
        least = float(j) * (k + 1) if tile.upper else zero
        most = m * k if j == 1 and not tile.upper else unbounded
        cases = Cases(event, bounds, rows, least, most, forced_up=tile.upper and j == 1)
        estimate = probabilities(self._groups_of(tile), cases, tile.n, wanted)
        return estimate.certified(last_chance=len(tile.n) == 1)


class _Extreme(_OrderedCount):
    """The maximum or the minimum. One tail is a plain product, and the other has one mark."""

    def event(self, *, upper: bool) -> tuple[Event, list[Side]]:
        side = Side.ABOVE if upper else Side.AT_MOST
        if upper == (self._j == 1):
            return AllWithin(1), [Side.ANY, side]
        return AllWithin(0), [side]

    def closed_form(self, k: Ints, n: Ints, *, upper: bool) -> Floats | None:
        """Far out on the side where one urn suffices, the urns' own tails add up."""
        if upper != (self._j == 1):
            return None
        sizes = np.array(self._urns.counts, float)
        # A count is at most k when n - k balls or more miss the urn.
        x, shares = (k + 1, self._shares) if upper else (n - k, self._shares.swapped)
        return far_tails.log_some_urn_reaches(x.astype(float), n.astype(float), shares, sizes)

    def log_ceiling(self, k: Ints, n: Ints, *, upper: bool) -> Floats | None:
        """On the other side, all urns must comply, and they are negatively associated."""
        if upper == (self._j == 1) or len(k) * len(self._urns.counts) > _MOST_CEILINGS:
            return None
        x, shares = (k + 1, self._shares) if upper else (n - k, self._shares.swapped)
        counts, balls = x[:, None].astype(float), n[:, None].astype(float)
        log_just_short = far_tails.log_pmf(counts - 1, balls, shares)
        log_each = np.minimum(
            far_tails.log_bound_from(counts, balls, shares), -np.exp(log_just_short)
        )
        return np.asarray(log_each @ np.array(self._urns.counts, float))

    @cached_property
    def _shares(self) -> far_tails.Shares:
        return far_tails.Shares.of(self._urns.weights, self._urns.counts)


class _Between(_OrderedCount):
    """Any other place. The urns on the side of k that has fewer of them are marked."""

    def event(self, *, upper: bool) -> tuple[Event, list[Side]]:
        j, m = self._j, self._urns.m
        if 2 * j <= m + 1:
            return MarkedUrns(j if upper else j - 1, m, at_least=upper), [Side.AT_MOST, Side.ABOVE]
        number = m - j if upper else m - j + 1
        return MarkedUrns(number, m, at_least=not upper), [Side.ABOVE, Side.AT_MOST]

    def check(self, n: int) -> None:
        if self._counts_collisions(n):
            self._occupied.check(n)
        else:
            super().check(n)

    def smaller_tail(self, k: Ints, n: Ints, negligible: Negligible) -> SmallerTail:
        is_sparse = np.asarray(self._counts_collisions(n))
        result = SmallerTail(np.empty(len(k)), np.empty(len(k), bool))
        if len(rows := np.flatnonzero(is_sparse)):
            found = self._occupied.smaller_tail(
                np.full(len(rows), self._j - 1), n[rows], negligible
            )
            result.log[rows], result.is_upper[rows] = found
        if len(rows := np.flatnonzero(~is_sparse)):
            found = super().smaller_tail(k[rows], n[rows], negligible)
            result.log[rows], result.is_upper[rows] = found
        return result

    def _counts_collisions(self, n: Ints | int) -> Bools | bool:
        """With j above n / 2, the count is 1 if j urns are occupied, and 0 otherwise.

        Most occupied urns then hold one ball, so it is far quicker to count the other balls.
        """
        return (n < 2 * self._j) & (min(self._j, self._urns.m - self._j) > _MANY_MARKED)

    @property
    def _occupied(self) -> TailMethod:
        from lookup.numerics.occupancy.tails import OccupiedTails  # Few callers need it.

        urns = self._urns
        maximum = order_method(urns, 1, partial(max_support, m=urns.m))
        return OccupiedTails(urns, 1, partial(_occupied_support, m=urns.m), maximum)

    def later_shape(self, tile: Tile) -> tuple[int, int]:
        """A series is long if a few urns must take all that the others cannot hold."""
        overflow = tile.n[-1] - tile.k[0] * self._urns.m
        if not tile.upper and overflow > max(_LARGE_OVERFLOW, 100 * self._j):
            return 1, 1
        return super().later_shape(tile)

    def _solve_each_k(self, tile: Tile, wanted: Bools) -> Floats:
        if tile.upper or tile.k.start > 0 or not self._fills_few(tile.n[0]):
            return super()._solve_each_k(tile, wanted)
        log_tail = super()._solve_each_k(tile, wanted & (np.array(tile.k) > 0)[:, None])
        few, m = self._j - 1, self._urns.m
        log_share = math.log(few / m) if 2 * few < m else math.log1p((few - m) / m)
        log_tail[0] = math.log(math.comb(m, few)) + np.array(tile.n) * log_share
        return log_tail

    def _fills_few(self, n: int) -> bool:
        """Whether n balls that all lie in some j - 1 equal urns surely leave none of them empty."""
        few = self._j - 1
        return self._urns.is_equal and few <= 1000 and n > few * (DEPTH + math.log(few))
