"""Tiles of tails, filled by one reading of the tilted series after another.

Tilting the distribution by exp(sum_tilt S) brings any part of it to the centre, where one reading
gives some seven standard deviations of S accurately. Each reading is aimed just past the innermost
cell that is still wanted, and keeps only the values that pass its own accuracy check.
"""

import math
from collections.abc import Sequence

import numpy as np

from lookup.arrays import Bools, Floats, Ints
from lookup.cache import COMPUTED
from lookup.limits import series as series_limits
from lookup.limits import sums as limits
from lookup.numerics import poisson
from lookup.numerics.method import Support
from lookup.numerics.sums.problem import SumProblem
from lookup.numerics.sums.tilted.aiming import Target, Tilts, TiltSearch, no_tilts
from lookup.numerics.sums.tilted.pivots import pivots_of_tail, urns_at_least_pivot
from lookup.numerics.sums.tilted.series import SumSeries
from lookup.numerics.sums.tilted.tails import tail_pivot_by_pivot, tails_near
from lookup.numerics.tiles import Plan, Solver, Tile, TiledMethod, planned_n

_AHEAD = 2.6  # Standard deviations to aim past the first value wanted. Set by measured speed.
_SHARED_READINGS = 5  # The readings for a whole tile. Then each n that is left goes on alone.
_FEW_BALLS = 256  # Up to here, even the end of the support is cheap. Set by measured speed.
_FEW_ROWS = 32  # About the values of k that one reading gives with so few balls.
_LOG_CUTOFF = 37.0  # The landmarks are where the tails pass exp(-37), or 1e-16.


class TiltedSums(TiledMethod):
    """The tails of a sum for any urns, at any depth."""

    def __init__(self, problem: SumProblem, support: Support) -> None:
        super().__init__(problem, support)
        self._problem = problem

    def check(self, n: int) -> None:
        """The windows must fit in memory, and the first value within the limit on work."""
        SumSeries(self._problem, n)
        what = f"a sum of j={self._problem.j:,} counts for n={n:,} and {self._problem.urns}"
        series_limits.check_first_value(self.operations(n), what)

    def operations(self, n: int) -> float:
        """About the work for one reading near the centre."""
        problem = self._problem
        pivot_share = float(problem.shares[problem.pivot_group])
        shares = problem.favourite_share, pivot_share, float(problem.shares[-1])
        means = limits.Means(*(n * share for share in shares))
        pivots = max(n / urns_at_least_pivot(problem), 1)
        return limits.tilted_operations(n, problem.urns.counts, problem.j, means, pivots)

    def plan(self, n: int) -> Plan:
        """The landmarks come from the mean and variance, and a tile is a whole tail up to them."""
        problem, (gap, variance, drift) = self._problem, self._centre(n).of_sum
        median = round(n * problem.favourite_share + gap)
        deviation = math.sqrt(variance)
        below, above = self._spreads(n, median, variance)
        # The centre should not move by much more than a deviation within a tile.
        most_n = min(limits.longest_run(deviation), (deviation + 1) / (drift + 1e-9))
        per_value = limits.least_per_value(self.operations(n), deviation)
        landmarks = median - below, median, median + above
        return Plan(landmarks, drift, int(most_n), 2 * max(below, above), per_value)

    def _spreads(self, n: int, median: int, variance: float) -> tuple[int, int]:
        """How far below and above the median the tails pass 1e-16.

        An extreme has a short tail on its inner side and a long one on its outer side, where the
        binomial bound is close. A sum of many extremes is nearly normal.
        """
        problem, skew = self._problem, 1 / math.sqrt(self._problem.j)
        distances = np.linspace(0.5, 1 + skew, 40) * poisson.reach(variance, _LOG_CUTOFF)
        k = np.clip(median + (distances if problem.largest else -distances), 0, n - 1).astype(int)
        is_past = problem.tail_bound(k, np.full(len(k), n)).log < -_LOG_CUTOFF
        outer = int(distances[is_past].min(initial=distances[-1]))
        inner = int(math.sqrt(2 * _LOG_CUTOFF * variance) * (1 - 0.7 * skew)) + 3
        return (inner, outer) if problem.largest else (outer, inner)

    def solvers(self) -> Sequence[Solver]:
        """Each reading is a solver of its own, so that a tile is filled only as far as is asked."""
        return [self._read_once] * _SHARED_READINGS + [self._read_to_the_end]

    def later_shape(self, tile: Tile) -> tuple[int, int]:
        """With few balls a tile can hold a whole far tail, which takes many readings to cross."""
        is_whole_tail = tile.n[0] <= _FEW_BALLS and len(tile.k) > 2 * _FEW_ROWS
        return _FEW_ROWS if is_whole_tail else len(tile.k), len(tile.n)

    def _centre(self, n: int) -> Tilts:
        """The total tilts with no sum tilt, from which the searches for any nearby n start."""

        def search_centre() -> Tilts:
            series, least = SumSeries(self._problem, n), self._ends(n)[0]
            pivots = pivots_of_tail(self._problem, range(least, least + 1), range(n, n + 1), 0)
            search = TiltSearch(series, pivots, no_tilts(series))
            search.move_to(0.0)
            return search.roughly()

        return COMPUTED.get((self._problem, "centre", n), search_centre)

    def _read_to_the_end(self, tile: Tile, wanted: Bools) -> Floats:
        """Fill a tile of a single n. A wider one is left to be cut into those."""
        log_tails, left = np.full(wanted.shape, np.nan), wanted.copy()
        while len(tile.n) == 1 and left.any():
            np.copyto(log_tails, self._read_once(tile, left), where=left)
            left[np.flatnonzero(left)[0 if tile.upper else -1]] = False  # Even if it has failed.
            left &= np.isnan(log_tails)
        return log_tails

    def _read_once(self, tile: Tile, wanted: Bools) -> Floats:
        """The cells that one reading gives, from the innermost wanted ones outwards."""
        log_tails = np.full(wanted.shape, np.nan)
        if not wanted.any() or self._is_too_wide(tile):
            return log_tails
        side, first_edge = 1 if tile.upper else -1, tile.k[0] + tile.upper
        rows, columns = np.flatnonzero(wanted.any(axis=1)), np.flatnonzero(wanted.any(axis=0))
        box = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
        edges, run = range(first_edge, first_edge + len(tile.k))[box[0]][::side], tile.n[box[1]]
        inner_edges = edges[0] + side * wanted[box[0], columns][::side].argmax(axis=0)
        log_tails[box] = self._tails(edges, run, inner_edges, tile.n[0] + columns)[::side]
        return log_tails

    def _tails(self, edges: range, run: range, inner_edges: Ints, sizes: Ints) -> Floats:
        """Log tails by (edge, n), from a reading just past the innermost edge wanted for any size.

        Should that very tail be missing from it, more is done to get it.
        """
        n = int(sizes[len(sizes) // 2])
        target = Target(inner_edges, sizes, n, self._ends(n), edges.step, _AHEAD)
        series, start = SumSeries(self._problem, n), self._centre(planned_n(n))
        log_tails, tilts = tails_near(series, edges, run, target, start)

        innermost = [target.innermost(tilts.of_sum.drift)]
        edge, n = inner_edges[innermost].item(), sizes[innermost].item()
        cell = edges.index(edge), run.index(n)
        if not np.isnan(log_tails[cell]):
            return log_tails
        target = Target(inner_edges[innermost], sizes[innermost], n, self._ends(n), edges.step, 0.0)
        series = SumSeries(self._problem, n)
        more_tails, tilts = tails_near(series, edges, run, target, tilts)
        np.copyto(log_tails, more_tails, where=np.isnan(log_tails))
        if np.isnan(log_tails[cell]) and len(run) == 1:
            log_tails[cell] = tail_pivot_by_pivot(series, target, tilts)
        return log_tails

    def _is_too_wide(self, tile: Tile) -> bool:
        """Whether the tile is so far up that its n have too little in common to share a reading.

        There S is nearly binomial, and a further ball moves it by the share of the balls it has.
        """
        n, s = tile.n[0], min(tile.k[-1], tile.n[0])
        if not (self._problem.largest and tile.upper and n > _FEW_BALLS):
            return False
        return (len(tile.n) - 1) * s / n > 4 * math.sqrt(s * (n - s) / n) + 4

    def _ends(self, n: int) -> tuple[int, int]:
        least, greatest = self._support(np.array([n]))
        return int(least[0]), int(greatest[0])
