"""Limits and cost estimates for the sums of the j largest and the j smallest counts."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from lookup.errors import LimitError
from lookup.limits import work
from lookup.limits.series import CALL, MAX_READING

MAX_TALLIES = 320
"""The most ways to tally the urns by group that direct summation takes on."""
MAX_DIRECT_BALLS = 10**8
"""Direct summation is past the limit on work well before this many balls."""
MAX_DIRECT_VALUES = 50_000_000
"""The probabilities that direct summation may hold at once, which keeps memory under 1 GB."""
MAX_SEARCH_TERMS = 4e7
"""The terms of windows, over all the pivots, in one step of a search for tilts."""
MAX_HELD_VALUES = 20_000_000
"""The values at the nodes that one pivot may hold at once, which keeps memory under 1 GB."""

_ALWAYS_DIRECT = 1e7  # Below this many operations, the choice makes no difference to a user.
_NEARER = "a value nearer the centre, fewer balls, fewer distinct weights or a smaller j"


def _reach(mean: float, depth: float) -> float:
    """About how far above its mean a Poisson count is with probability exp(-depth)."""
    return math.sqrt(2 * depth * mean) + depth / (3 + math.log1p(depth / (mean + 1e-9)) / 2)


@lru_cache(maxsize=256)
def _tallies(counts: tuple[int, ...], most: int) -> int:
    """The ways to take at most so many urns from groups of these sizes."""
    ways = [1] + [0] * most
    for count in counts:
        ways = [sum(ways[max(0, total - count) : total + 1]) for total in range(most + 1)]
    return sum(ways)


def can_tally(counts: tuple[int, ...], j: int) -> bool:
    """Whether the urns are few enough, or in few enough groups, for direct summation."""
    m = sum(counts)
    return len(counts) < 10 and m - j < MAX_TALLIES and _tallies(counts, m - j) <= MAX_TALLIES


def longest_direct_run(n: int) -> int:
    """The most values of n in a direct tile. More would cost more than the sweeps themselves."""
    return max(16, int(60_000 / math.sqrt(n)))


class DirectSize(NamedTuple):
    """What sets the cost of a direct tile. The shares are those of single urns."""

    counts: tuple[int, ...]
    j: int
    n: int
    run: int
    least_share: float
    pivot_share: float
    greatest_share: float

    def cost(self, tail_depth: float) -> tuple[float, float]:
        """About the work for tails down to exp(-tail_depth), and the probabilities held at once."""
        m, j, depth = sum(self.counts), self.j, min(tail_depth + 55, 700)
        least, greatest = self.n * self.least_share, self.n * self.greatest_share
        steps = greatest + _reach(greatest, depth) - max(0, least - math.sqrt(2 * depth * least))
        pivot = self.n * self.pivot_share
        pivots = _reach(pivot, depth / j) + min(pivot, _reach(pivot, depth / j) / 2)

        # The upward sweep is the dear one. It keeps few tallies near its ends, or of many urns.
        tallies = _tallies(self.counts, m - j) * min(0.6, math.sqrt(0.5 * depth / m))
        distances = 2 * _reach(self.n, depth) + min(greatest - least, 10 * math.sqrt(self.n))
        calls = 8 if len(self.counts) == 1 else 16 + m / 2
        step = calls * CALL + tallies * distances * (0.25 + tallies / 80) + 2 * tallies**2

        sums = 2 * _reach(j * greatest, depth) + j * (greatest - least) * (len(self.counts) > 1)
        state_above = _tallies(self.counts, j - 1) * sums
        joining = 8 * CALL + state_above * (1 + (self.run + 32) / 25)
        held = 5 * tallies * distances + (200 + pivots / 64) * state_above + 4 * sums * self.run
        return 300 * CALL + steps * step + pivots * joining, held


def direct_operations(size: DirectSize, depth: float, tilted_operations: float) -> float | None:
    """The work for a direct tile, or None if it is past a limit or the series is much quicker."""
    operations, held_values = size.cost(depth)
    readings_saved = math.sqrt(depth / 32)  # A deeper tile holds what more readings would give.
    affordable = min(readings_saved * tilted_operations + _ALWAYS_DIRECT, work.MAX_VALUE)
    return operations if operations <= affordable and held_values <= MAX_DIRECT_VALUES else None


def check_direct_runs(runs: int, operations: float) -> None:
    """Refuse a column of n whose direct tiles would take too long."""
    advice = "fewer values of n at a time, or values closer together,"
    work.require(operations, f"{runs:,} separate runs of n", advice)


class Means(NamedTuple):
    """The expected counts that set the cost of the tilted series."""

    favourites: float
    pivot: float
    fullest: float


def tilted_operations(n: int, counts: Sequence[int], j: int, means: Means, pivots: float) -> float:
    """About the work to find the tilts for one part of the distribution, and to read it.

    `pivots` is the greatest value that the pivot can take.
    """
    groups, m = len(counts), sum(counts)
    depth = 42 + math.log(m)
    width = 2 * _reach(min(means.fullest, 2 * means.pivot + 300), depth)
    searched_pivots = min(pivots, 2 * _reach(means.pivot, depth))
    read_pivots = min(searched_pivots, 2 / 3 * _reach(means.pivot, depth))
    nodes_w = 20 * math.sqrt(min(means.favourites, j * means.pivot * 100) + j) + 20
    nodes_z = 10 * math.sqrt(min(n, m * means.pivot * 100)) + 30
    if m >= 12:
        nodes_z = min(nodes_z, 100 + 6000 / m + 5 * j)
    ties = j * min(max(counts), 2 * j + 60)
    if groups == 1:
        searching, reading = width / 4 + ties, 30 * (nodes_z * (j + 30) + nodes_w * j)
    else:
        searching, reading = width + ties * j / 2, 5 * nodes_z * nodes_w * _products(counts, j)
    return groups * (500 * searched_pivots * searching + 1000 * j * CALL) + read_pivots * reading


def _products(counts: Sequence[int], j: int) -> int:
    """About how many products of series it takes to bring in these groups one by one."""
    return sum(j * min(count, j) for count in counts)


def least_per_value(operations: float, deviation: float) -> float:
    """A low estimate of the work for each k of a tile, given `tilted_operations` for one reading.

    It serves to refuse hopeless requests at once, and a tile is seldom needed whole.
    """
    return min(operations / (50 * (1 + deviation)), 5e7)


def longest_run(deviation: float) -> float:
    """The most values of n in one reading of a sum with this standard deviation."""
    return min(256, 5000 / (deviation + 1))


def check_search(pivots: int, terms_each: float) -> None:
    """Refuse a search for tilts in which one step alone would take too long."""
    if pivots * terms_each > MAX_SEARCH_TERMS:
        raise LimitError(
            f"this value needs {pivots * terms_each:.1e} terms, {terms_each:,.0f} for each of "
            f"{pivots:,} values of the j-th count, and the limit is {MAX_SEARCH_TERMS:.0e}; "
            f"{_NEARER} would work"
        )


def spend_on_search(terms: float, counts: Sequence[int], j: int) -> None:
    """Count one step of a search, over windows and ties with so many terms."""
    work.spend(_calls(counts, j) * CALL + 8 * terms)


def _calls(counts: Sequence[int], j: int) -> int:
    """About the calls into NumPy that it takes to multiply out the series of some pivots."""
    if len(counts) == 1:
        return 300
    return 300 + sum(10 * j if count == 1 else (60 + 10 * j) * min(count, j) for count in counts)


class ReadingSize(NamedTuple):
    """What sets the cost of reading the series of one pivot."""

    counts: Sequence[int]
    j: int
    nodes_w: int
    nodes_z: int
    sums: int
    run: int

    @property
    def values_per_array(self) -> int:
        """The values in a typical array of the calculation."""
        if len(self.counts) == 1:
            return self.held_values // 32 + 1
        return max(2 * self.nodes_w, self.sums) * self.nodes_z

    @property
    def pivots_at_once(self) -> int:
        """How many pivots fit in the processor's cache together. Set by measured speed."""
        return max(1, 40_000 // self.values_per_array)

    @property
    def held_values(self) -> int:
        """The values that are held at once."""
        nodes = 2 * self.nodes_w + self.nodes_z
        if len(self.counts) == 1:
            return nodes * (2 * self.j + 30)
        joint_series = 12 * self.j * self.nodes_w * self.nodes_z
        return max(joint_series, 4 * self.values_per_array) + 4 * len(self.counts) * nodes

    @property
    def operations(self) -> float:
        """The work to multiply out the series, and to invert it for each n."""
        if len(self.counts) == 1:
            return 5 * self.held_values + self.j * self.sums * self.run / 10
        multiplying = 8 * self.nodes_w * self.nodes_z * _products(self.counts, self.j)
        return multiplying + self.sums * self.nodes_z * (30 + self.run / 10)


def spend_on_reading(size: ReadingSize, pivots_now: int, pivots_in_all: int) -> None:
    """Count the reading of some pivots, or refuse at once if all of them would be too much."""
    check_reading_size(size.held_values)
    work.require(pivots_in_all * size.operations, "the series for this value", _NEARER, MAX_READING)
    calls = 3 * _calls(size.counts, size.j) * math.ceil(pivots_now / size.pivots_at_once)
    work.spend(pivots_now * size.operations + calls * CALL)


def check_reading_size(values: int) -> None:
    """Refuse a reading that would not fit in memory."""
    if values > MAX_HELD_VALUES:
        raise LimitError(
            f"this value needs {values:.1e} terms at once, and the limit is {MAX_HELD_VALUES:.0e}, "
            f"which keeps memory under 1 GB; {_NEARER} would work"
        )
