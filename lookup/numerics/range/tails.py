"""The range, as a sum over the minimum a: the maximum is then within a + r, or beyond it."""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from lookup.arrays import Bools, Floats, Ints, runs
from lookup.limits import series as limits
from lookup.numerics import far_tails
from lookup.numerics.method import Negligible, SmallerTail, Support, TailMethod
from lookup.numerics.order.landmarks import order_landmarks
from lookup.numerics.order.tails import max_support, order_method
from lookup.numerics.range import minima, three_urns
from lookup.numerics.range.shared import MAX_GRID, shared_tails, usual_counts
from lookup.numerics.series.coefficient import LOG_ROUNDING, Estimate, probabilities, row_operations
from lookup.numerics.series.events import AllWithin
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.method import TILE_OPERATIONS, SeriesMethod
from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.series.segments import Cases
from lookup.numerics.series.window import between
from lookup.numerics.tiles import Plan, Solver, Tile
from lookup.urns import Urns

_FEW_MINIMA = 150  # Fewer are cheaper to search than to rule out. Set by measured speed.
_LIGHT_GROUPS = 200  # The lightest groups say nearly all about whether an urn is empty.
# Shared series take their terms from logarithms, whose rounding grows with the root of m.
_MOST_SHARING_URNS = 100_000


def range_method(urns: Urns, support: Support) -> TailMethod:
    """The method for the range of three urns or more."""
    return _Range(urns, support)


class _Range(SeriesMethod):
    def __init__(self, urns: Urns, support: Support) -> None:
        super().__init__("range", urns, support)
        self._m = urns.m
        self._maximum = order_method(urns, 1, partial(max_support, m=urns.m))

    def value_operations(self, groups: Groups) -> float:
        if self._is_direct(groups.n):
            return three_urns.value_operations(groups.n)
        count = min(groups.n // groups.m + 1, 8 * math.sqrt(groups.means[0]) + 10)
        if not self._shares_series(groups):
            return count * row_operations(groups, AllWithin(2))
        nodes = limits.usual_nodes(groups.n, groups.m)
        if minima.is_smooth(groups):
            count, nodes = 1.5 * count, min(nodes, 25 * groups.m)
        return count * nodes * 3 * groups.merges * limits.PRODUCT

    def plan(self, n: int) -> Plan:
        groups = self._groups(n)
        if self._is_direct(n):
            return three_urns.plan(n)
        top_low, top, top_high = order_landmarks(groups, 1)
        bottom_low, bottom, bottom_high = order_landmarks(groups, groups.m)
        median = top - bottom
        down = math.hypot(top - top_low, bottom_high - bottom)
        up = math.hypot(top_high - top, bottom - bottom_low)
        drift = float(groups.means[-1] - groups.means[0]) / n
        return self._plan(groups, (median - int(down) - 1, median, median + int(up) + 1), drift)

    def solvers(self) -> Sequence[Solver]:
        return [self._solve_together, self._solve_each_minimum]

    def later_shape(self, tile: Tile) -> tuple[int, int]:
        """A tilt for each minimum is dear, so it is spent on fewer cells."""
        groups = self._groups_of(tile)
        least, most = minima.possible(tile, groups.m)
        count = min(int((most - least).max()) + 1, 30 * math.sqrt(groups.means[0]) + 30)
        rows = 1.5 * TILE_OPERATIONS / (max(count, 1) * row_operations(groups, AllWithin(1)))
        if rows < 8:  # A run of n would need several tilts for each minimum.
            return max(1, int(rows)), 1
        return int(rows / 2), len(tile.n)

    def smaller_tail(self, k: Ints, n: Ints, negligible: Negligible) -> SmallerTail:
        """Where some urn is all but sure to be empty, the range is the maximum."""
        if self._log_none_empty(n.min(keepdims=True))[0] >= -2 * DEPTH:  # It rises with n.
            return super().smaller_tail(k, n, negligible)
        sizes, index = np.unique(n, return_inverse=True)
        log_error = self._log_none_empty(sizes)[index] + DEPTH
        result = SmallerTail(np.full(len(k), np.nan), np.empty(len(k), bool))
        if len(rows := np.flatnonzero((log_error < -DEPTH) & (k >= max_support(n, self._m)[0]))):
            log_tail, is_upper = self._maximum.smaller_tail(k[rows], n[rows], negligible)
            floor = np.where(is_upper, negligible.upper, negligible.lower)
            is_sound = np.maximum(log_tail, floor) >= log_error[rows]
            result.log[rows], result.is_upper[rows] = np.where(is_sound, log_tail, np.nan), is_upper
        if len(rows := np.flatnonzero(np.isnan(result.log))):
            rest = super().smaller_tail(k[rows], n[rows], negligible)
            result.log[rows], result.is_upper[rows] = rest
        return result

    def log_ceiling(self, k: Ints, n: Ints, *, upper: bool) -> Floats | None:
        """Chernoff's bound for each pair of urns, which is no larger than for Poisson counts."""
        if not upper:
            return None
        light, heavy = (n * share for share in self._groups(1).means[[0, -1]])
        deviance = minima.likeliest_pair(light, heavy, np.maximum(k + 1.0, heavy - light))[1]
        return 2 * math.log(self._m) - deviance

    def _log_none_empty(self, n: Ints) -> Floats:
        """A bound on log P(min > 0): the counts are negatively associated."""
        log_miss, counts = self._light_groups
        bound = (np.log(-np.expm1(n[:, None] * log_miss)) * counts).sum(axis=1)
        return np.where(n < float(self._m), -np.inf, bound)

    @cached_property
    def _light_groups(self) -> tuple[Floats, Floats]:
        """For the lightest groups, log P(a ball misses one urn) and the number of urns."""
        own, others = far_tails.Shares.of(self._urns.weights, self._urns.counts)
        counts = np.array(self._urns.counts[:_LIGHT_GROUPS], float)
        return -np.log1p(own / others)[:_LIGHT_GROUPS], counts

    def _is_direct(self, n: int) -> bool:
        return self._urns.counts == (3,) and n < three_urns.BALLS_BELOW

    def _shares_series(self, groups: Groups) -> bool:
        """Sharing pays unless there are hardly any minima. A dominant urn needs its own tilts."""
        has_minima = groups.n <= 1024 or groups.n >= 4 * groups.m
        is_dominated = groups.means[-1] > 0.9 * groups.n
        fits = usual_counts(groups) * len(groups.counts) < MAX_GRID
        return has_minima and fits and groups.m <= _MOST_SHARING_URNS and not is_dominated

    def _solve_together(self, tile: Tile, wanted: Bools) -> Floats:
        if self._is_direct(tile.n[0]):
            return three_urns.log_tails(tile, wanted)
        if self._shares_series(self._groups_of(tile)):
            return shared_tails(self._groups, tile, wanted)
        return np.full(wanted.shape, np.nan)

    def _solve_each_minimum(self, tile: Tile, wanted: Bools) -> Floats:
        """Give each minimum its own tilt. Unlikely minima are left out, once the result allows."""
        groups = self._groups_of(tile)
        least, most = minima.possible(tile, groups.m)
        last_chance = len(tile.n) == 1
        if (most - least).max() < _FEW_MINIMA:
            estimate = _sum_over_minima(groups, tile, wanted, least, most)
            return estimate.certified(last_chance=last_chance)
        depth = 2 * (DEPTH + groups.log_m)
        if not tile.upper:
            depth += minima.tail_depth(groups, tile)
        for _ in range(2):  # The first result is a lower bound, which shows how deep to go.
            first, last, log_cut = minima.likely_in_tail(groups, tile, depth)
            # Every n of the run keeps at least one minimum that is possible for it.
            first = np.maximum(np.minimum(first, most - len(tile.n)), least)
            last = np.minimum(np.maximum(last, least + len(tile.n)), most)
            log_cut[(first == least) & (last == most)] = -np.inf
            log_value, log_size = _sum_over_minima(groups, tile, wanted, first, last)
            shortfall = (log_cut - np.maximum(log_value, -1e30) + DEPTH)[wanted].max()
            if shortfall <= 0:
                break
            depth += float(shortfall) + 1
        estimate = Estimate(log_value, np.maximum(log_size, log_cut - LOG_ROUNDING))
        return estimate.certified(last_chance=last_chance)


def _sum_over_minima(
    groups: Groups, tile: Tile, wanted: Bools, least: Ints, most: Ints
) -> Estimate:
    """One case for each r of the tile and each minimum from its least to its most."""
    lengths = np.maximum(most - least + 1, 0) * wanted.any(axis=1)
    limits.check_cases(int(lengths.sum()), len(tile.n), len(groups.counts) * groups.width)
    result = np.repeat(np.arange(len(tile.k)), lengths)
    a, r, m = runs(least, lengths).astype(float), result + float(tile.k.start), float(groups.m)
    if tile.upper:
        bounds = [between(a, np.inf), between(a, a), between(a + r + 1, np.inf)]
        cases = Cases(AllWithin(2), bounds, result, m * a + r + 1, a + np.inf, forced_up=True)
    else:
        bounds = [between(a, a + r), between(a, a)]
        cases = Cases(AllWithin(1), bounds, result, m * a, m * a + (m - 1) * r)
    return probabilities(groups, cases, tile.n, wanted)
