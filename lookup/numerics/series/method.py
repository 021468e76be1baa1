"""What the tiled methods that rest on series have in common: their groups and their tile sizes."""

import math
from abc import abstractmethod
from collections.abc import Hashable

import numpy as np

from lookup.limits import series as limits
from lookup.limits import sizes
from lookup.numerics.method import Support
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.segments import free_share
from lookup.numerics.tiles import Plan, Tile, TiledMethod
from lookup.urns import Urns, expected_counts

# The work and the cells of one tile. Larger tiles favour columns, and smaller ones single values.
TILE_OPERATIONS, _TILE_CELLS = 2e7, 8192
_MANY_GROUPS = 15


class SeriesMethod(TiledMethod):
    """A tiled method for one statistic in these urns."""

    def __init__(self, name: Hashable, urns: Urns, support: Support) -> None:
        super().__init__((name, urns), support)
        self._urns = urns

    @abstractmethod
    def value_operations(self, groups: Groups) -> float:
        """About the work for one value near the centre."""

    def check(self, n: int) -> None:
        """The limits on size, on memory and on the work for one value."""
        sizes.check_balls(n)
        sizes.check_urns(self._urns.m)
        groups = self._groups(n)
        limits.check_terms(n, len(groups.counts), groups.width)
        what = f"this statistic for n={n:,} and m={groups.m:,}"
        limits.check_first_value(self.value_operations(groups), what)

    def _groups(self, n: int) -> Groups:
        urns = self._urns
        return Groups(expected_counts(max(n, 1), urns.weights, urns.counts), urns.counts)

    def _groups_of(self, tile: Tile) -> Groups:
        return self._groups(tile.n[len(tile.n) // 2])

    def _plan(self, groups: Groups, landmarks: tuple[int, int, int], drift: float) -> Plan:
        """Tiles that are worth their calls into NumPy, and yet cheap enough for a single value."""
        least, greatest = (int(end[0]) for end in self._support(np.array([groups.n])))
        low, median, high = (max(min(k, greatest - 1), least) for k in landmarks)
        operations = self.value_operations(groups)
        most_k = max(1, int(TILE_OPERATIONS / operations))
        rows = min(most_k, max(high - median, median - low) + 3)
        # Reading a cell takes about 30 operations, which should stay small beside its row's work.
        most_n = max(_TILE_CELLS / rows, operations / 500)
        # With many weights the rows are dear, and a shorter run needs fewer tilts for each.
        share = free_share(groups) / (4 if len(groups.counts) > _MANY_GROUPS else 1)
        if share < 1:
            most_n = min(most_n, 4 * math.sqrt(groups.n * share) + 8)
        if share < 0.01 and operations > TILE_OPERATIONS / 10:  # Each further tilt would be dear.
            most_n = 1
        return Plan((low, median, high), drift, int(most_n), most_k, operations)
