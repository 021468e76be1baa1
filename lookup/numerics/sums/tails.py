"""The tails of the sum of the j largest or the j smallest counts. See docs/method-sums.md.

Direct summation gives whole distributions for a run of n at once, but its work grows with the
number of ways to tally the urns, and it ends where doubles underflow. What it leaves goes to the
tilted series. Which of the two gives a value depends on the problem, k and n alone.
"""

import math
from collections.abc import Iterator

import numpy as np

from lookup.arrays import Bools, Ints, rows_by_value
from lookup.cache import COMPUTED
from lookup.limits import sums as limits
from lookup.limits import work
from lookup.numerics.method import Landmarks, Negligible, SmallerTail, Support, TailMethod
from lookup.numerics.sums.direct.tile import DirectTile, direct_tile
from lookup.numerics.sums.problem import SumProblem
from lookup.numerics.sums.tilted.method import TiltedSums
from lookup.urns import Urns

# The logarithms of the tails that direct tiles reach, tried in turn: 1e-24, 1e-87 and what doubles
# allow. The work grows with the depth. Set by measured speed.
_LOG_LEVELS = (-55.0, -200.0, -700.0)
_BLOCK = 6  # A block of n runs from (6 i)^2 up to (6 i + 6)^2. Set by measured speed.


def sum_method(urns: Urns, j: int, support: Support, *, largest: bool) -> TailMethod:
    """The method for the sum of the j largest or smallest counts, with 2 <= j <= m / 2."""
    return SumMethod(SumProblem(urns, j, largest), support)


class SumMethod(TailMethod):
    """Direct summation where that is about as quick as the tilted series, and else the series."""

    def __init__(self, problem: SumProblem, support: Support) -> None:
        self._problem, self._tilted = problem, TiltedSums(problem, support)

    def check(self, n: int) -> None:
        """Direct summation is chosen only within the limits, so only the series can be refused."""
        if not self._direct_runs(np.array([n]), _LOG_LEVELS[0]):
            self._tilted.check(n)

    def landmarks(self, n: Ints) -> Landmarks:
        """A direct tile knows its landmarks, and the series guesses them."""
        marks, is_left = np.empty((3, len(n)), np.int64), np.ones(len(n), bool)
        for tile, rows in self._direct_tiles(n, _LOG_LEVELS[0]):
            marks[:, rows], is_left[rows] = tile.landmarks(n[rows]), False
        if is_left.any():
            marks[:, is_left] = self._tilted.landmarks(n[is_left])
        return Landmarks(*marks)

    def smaller_tail(self, k: Ints, n: Ints, negligible: Negligible) -> SmallerTail:
        """Each value comes from the first direct tile that reaches it, or else from the series."""
        log_bound, is_upper = self._problem.tail_bound(k, n)

        def is_negligible() -> Bools:
            return log_bound < np.where(is_upper, negligible.upper, negligible.lower)

        log_tail = np.where(is_negligible(), -np.inf, np.nan)
        for log_level in _LOG_LEVELS:
            # A tile that a bound rules out would only give NaN, so skipping it changes no value.
            if not len(tried := np.flatnonzero(np.isnan(log_tail) & (log_bound > log_level - 1))):
                continue
            for tile, among in self._direct_tiles(n[tried], log_level):
                rows = tried[among]
                log_tail[rows], is_upper[rows] = tile.smaller_tail(k[rows], n[rows])
                # What the tile leaves is known to lie below its level.
                log_bound[rows] = tile.log_trusted[n[rows] - tile.first_n] + 1
            log_tail[np.isnan(log_tail) & is_negligible()] = -np.inf
        if len(rows := np.flatnonzero(np.isnan(log_tail))):
            log_tail[rows], is_upper[rows] = self._tilted.smaller_tail(k[rows], n[rows], negligible)
        return SmallerTail(log_tail, is_upper)

    def _direct_tiles(self, n: Ints, log_level: float) -> Iterator[tuple[DirectTile, Ints]]:
        """The tiles that hold these n, each with its rows. All are priced before any is made."""
        runs = self._direct_runs(n, log_level)
        limits.check_direct_runs(len(runs), sum(operations for _, _, operations in runs))
        for run, rows, operations in runs:
            yield self._direct_tile(run, log_level, operations), rows

    def _direct_tile(self, run: range, log_level: float, operations: float) -> DirectTile:
        def make() -> DirectTile:
            work.spend(operations)
            return direct_tile(self._problem, run, log_level)

        return COMPUTED.get((self._problem, run, log_level), make)

    def _direct_runs(self, n: Ints, log_level: float) -> list[tuple[range, Ints, float]]:
        """The runs for which direct summation is chosen, each with its rows and its work."""
        problem, runs = self._problem, []
        if not limits.can_tally(problem.urns.counts, problem.j):
            return []
        n = np.minimum(n, limits.MAX_DIRECT_BALLS)
        for index, rows in rows_by_value(np.sqrt(n).astype(np.int64) // _BLOCK):
            block = range((_BLOCK * index) ** 2, (_BLOCK * index + _BLOCK) ** 2)
            if block.stop > limits.MAX_DIRECT_BALLS:
                break
            parts = math.ceil(len(block) / limits.longest_direct_run(block.stop))
            length = math.ceil(len(block) / parts)
            shares = problem.shares[[0, problem.pivot_group, -1]].tolist()
            size = limits.DirectSize(problem.urns.counts, problem.j, block.stop, length, *shares)
            alternative = self._tilted.operations(block.stop)
            if (operations := limits.direct_operations(size, -log_level, alternative)) is None:
                continue
            for part, among in rows_by_value((n[rows] - block.start) // length):
                runs.append((block[part * length : (part + 1) * length], rows[among], operations))
        return runs
