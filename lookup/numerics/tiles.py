"""Fixed tiles: a run of n by a run of k, computed together and kept in the cache.

One series holds the probabilities for a whole run of n, and neighbouring k share most of their
work. Where the tiles lie depends on the statistic and the urns alone, and a tile is always computed
whole. So a value is the same to the last bit, whatever else is asked with it or was asked before.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Floats, Ints, rows_by_value
from lookup.cache import COMPUTED
from lookup.limits import series as limits
from lookup.numerics.method import Landmarks, Negligible, SmallerTail, Support, TailMethod

_FIRST_BLOCK_END = 3  # The blocks below 4 * 3^2 balls are too short to be worth a tile each.
_SMALL_N = 256  # Up to here one tile holds a whole far tail. Set by measured speed.
_LARGE_N = 100_000  # From here a far value can cost much more than its neighbours, and goes alone.
_LOG_TOO_LARGE = math.log(0.75)  # The complement of a larger tail would lose digits.


class Tile(NamedTuple):
    """P(X > k) if `upper`, and otherwise P(X <= k), for each k (a row) and each n (a column)."""

    k: range
    n: range
    upper: bool


Solver = Callable[[Tile, Bools], Floats]
"""Gives the log tails for the wanted cells of a tile, and NaN where it cannot vouch for one."""


class Plan(NamedTuple):
    """How to tile a block of n. It rests on guesses, which affect the cost and not the accuracy."""

    landmarks: tuple[int, int, int]
    """Those of the n in the middle of the block."""
    drift: float
    """How far the landmarks move for each further ball."""
    most_n: int
    """The most columns of a tile."""
    most_k: int
    """The most rows of a tile."""
    operations: float
    """The work for one row."""

    @property
    def nbytes(self) -> int:
        """Nothing beside the cache's own allowance for an entry."""
        return 0


class _Run(NamedTuple):
    """The n that share their tiles."""

    n: range
    plan: Plan
    planned_n: int

    def shift(self, n: Ints) -> Ints:
        """How far the landmarks of these n lie from those of the plan."""
        return np.asarray(np.rint(self.plan.drift * (n - self.planned_n)), np.int64)


class TiledMethod(TailMethod):
    """The bookkeeping of tiles. A subclass plans them and solves them.

    The n are cut into blocks from 4 i^2 up to 4 (i + 1)^2, which reach two standard deviations of
    a Poisson total either side of their middle. A plan may cut a block into shorter runs.
    """

    def __init__(self, key: Hashable, support: Support) -> None:
        """The key names the statistic and the urns in the cache."""
        self._key, self._support = key, support

    @abstractmethod
    def plan(self, n: int) -> Plan:
        """The plan for the block that has this n in its middle."""

    @abstractmethod
    def solvers(self) -> Sequence[Solver]:
        """The ways to solve a tile. Each is given the cells that those before it left.

        What they all leave goes to the last one again, in tiles of a single n.
        """

    def later_shape(self, tile: Tile) -> tuple[int, int]:
        """The most rows and columns that the solvers after the first take on at once."""
        return len(tile.k), len(tile.n)

    def closed_form(self, k: Ints, n: Ints, *, upper: bool) -> Floats | None:
        """Log tails beyond the landmarks that need no tile, with NaN for the others."""
        return None

    def log_ceiling(self, k: Ints, n: Ints, *, upper: bool) -> Floats | None:
        """Upper bounds on log tails beyond the landmarks, if there are any that are cheap."""
        return None

    def landmarks(self, n: Ints) -> Landmarks:
        """Those of the plans, moved to each n."""
        limits.check_runs(_count_blocks(n))
        marks = np.empty((3, len(n)), np.int64)
        for run, rows in self._runs(n):
            marks[:, rows] = np.array(run.plan.landmarks)[:, None] + run.shift(n[rows])
        least, greatest = self._support(n)
        return Landmarks(*np.minimum(np.maximum(marks, least), greatest - 1))

    def smaller_tail(self, k: Ints, n: Ints, negligible: Negligible) -> SmallerTail:
        """From a closed form where there is one, and otherwise from the tiles."""
        marks = self.landmarks(n)
        log_tail, is_upper = np.full(len(k), np.nan), k >= marks.median
        for upper, is_far in ((False, k < marks.low), (True, k > marks.high)):
            if len(far := np.flatnonzero(is_far)):
                floor = negligible.upper if upper else negligible.lower
                far_marks = Landmarks(*(mark[far] for mark in marks))
                log_tail[far] = self._far_tails(k[far], n[far], far_marks, floor, upper=upper)
        if len(rest := np.flatnonzero(np.isnan(log_tail))):
            log_tail[rest] = self._from_tiles(k[rest], n[rest], is_upper[rest])
        if len(large := np.flatnonzero(log_tail > _LOG_TOO_LARGE)):
            is_upper[large] ^= True
            log_tail[large] = self._from_tiles(k[large], n[large], is_upper[large])
        return SmallerTail(log_tail, is_upper)

    def _far_tails(
        self, k: Ints, n: Ints, marks: Landmarks, floor: float, *, upper: bool
    ) -> Floats:
        """Closed forms, and -inf where a bound or the tail of a nearer k is below the floor."""
        log_tail = self.closed_form(k, n, upper=upper)
        if log_tail is None:
            log_tail = np.full(len(k), np.nan)
        if floor == -np.inf:
            return log_tail
        if (log_ceiling := self.log_ceiling(k, n, upper=upper)) is not None:
            log_tail[log_ceiling < floor] = -np.inf
        distance = np.abs(k - marks.median)
        step = np.abs((marks.high if upper else marks.low) - marks.median) + 4
        step *= 1 if floor > -100 else 5  # A normal tail of 1e-300 is five times as far as 1e-16.
        while len(rows := np.flatnonzero(np.isnan(log_tail) & (step < distance))):
            probe = marks.median[rows] + (step[rows] if upper else -step[rows])
            at_probe = self._from_tiles(probe, n[rows], np.full(len(rows), upper))
            log_tail[rows[at_probe < floor]] = -np.inf
            step += step // 2
        return log_tail

    def _runs(self, n: Ints) -> Iterator[tuple[_Run, Ints]]:
        """The runs that these n belong to, each with its rows."""
        run = self._run_of(int(n.min()))
        if n.max() < run.n.stop:
            yield run, np.arange(len(n))
            return
        for _, rows in rows_by_value(_block_index(n)):
            first = self._run_of(int(n[rows].min()))
            if n[rows].max() < first.n.stop:
                yield first, rows
                continue
            for part, among_rows in rows_by_value((n[rows] - first.n.start) // len(first.n)):
                yield self._run_of(first.n.start + part * len(first.n)), rows[among_rows]

    def _run_of(self, n: int) -> _Run:
        block, middle = _block_of(n), planned_n(n)
        plan = COMPUTED.get((self._key, middle), lambda: self.plan(middle))
        length = _even_length(len(block), plan.most_n)
        return _Run(block[(n - block.start) // length * length :][:length], plan, middle)

    def _from_tiles(self, k: Ints, n: Ints, is_upper: Bools) -> Floats:
        """The chosen tail of each row. All the tiles are priced before any is computed."""
        tasks: list[tuple[Tile, Ints]] = []
        operations = 0.0
        for run, rows in self._runs(n):
            for upper in (False, True):
                if len(on_side := rows[is_upper[rows] == upper]):
                    for tile, among in _tiles(run, k[on_side], upper=upper):
                        tasks.append((tile, on_side[among]))
                        operations += len(tile.k) * run.plan.operations
        limits.check_tiles(len(tasks), operations)
        log_tail = np.empty(len(k))
        for tile, rows in tasks:
            log_tail[rows] = self._from_tile(tile, k[rows], n[rows])
        return log_tail

    def _from_tile(self, tile: Tile, k: Ints, n: Ints) -> Floats:
        """Go through the solvers only as far as these cells need."""
        log_tail = self._solved((tile,))[k - tile.k.start, n - tile.n.start]
        for attempt in range(1, len(self.solvers()) + 1):
            if not len(left := np.flatnonzero(np.isnan(log_tail))):
                return log_tail
            for attempts, among in self._later_attempts(tile, attempt, k[left], n[left]):
                rows, part = left[among], attempts[-1]
                cells = k[rows] - part.k.start, n[rows] - part.n.start
                log_tail[rows] = self._solved(attempts)[cells]
        if np.isnan(log_tail).any():
            raise limits.inaccurate()
        return log_tail

    def _later_attempts(
        self, tile: Tile, attempt: int, k: Ints, n: Ints
    ) -> Iterator[tuple[tuple[Tile, ...], Ints]]:
        """For the cells of each part, the nested tiles of all the attempts up to this one."""
        shape, solvers = self.later_shape(tile), len(self.solvers())
        for part, rows in _parts(tile, shape, k, n):
            attempts = (tile, *[part] * min(attempt, solvers - 1))
            if attempt < solvers:
                yield attempts, rows
                continue
            for column, among in _parts(part, (len(part.k), 1), k[rows], n[rows]):
                yield (*attempts, column), rows[among]

    def _solved(self, attempts: tuple[Tile, ...]) -> Floats:
        """The last of these tiles, from its solver. Cells that it was not asked for hold -inf."""

        def solve() -> Floats:
            *earlier, tile = attempts
            if earlier:
                rows = _positions(tile.k, earlier[-1].k)
                columns = _positions(tile.n, earlier[-1].n)
                wanted = np.isnan(self._solved(tuple(earlier))[rows, columns])
            else:
                least, greatest = self._support(np.arange(tile.n.start, tile.n.stop))
                k = np.arange(tile.k.start, tile.k.stop)[:, None]
                wanted = (k >= least) & (k < greatest)
            solver = self.solvers()[: len(attempts)][-1]
            return np.where(wanted, solver(tile, wanted), -np.inf)

        return COMPUTED.get((self._key, attempts), solve)


def _positions(part: range, whole: range) -> slice:
    return slice(part.start - whole.start, part.stop - whole.start)


def _parts(tile: Tile, shape: tuple[int, int], k: Ints, n: Ints) -> Iterator[tuple[Tile, Ints]]:
    """The parts of a tile, of this shape at most, that hold some of these cells."""
    height, width = shape
    index = (k - tile.k.start) // height * len(tile.n) + (n - tile.n.start) // width
    for position, cells in rows_by_value(index):
        row, column = divmod(position, len(tile.n))
        k_run, n_run = tile.k[row * height :][:height], tile.n[column * width :][:width]
        yield Tile(k_run, n_run, tile.upper), cells


def planned_n(n: int) -> int:
    """The middle of the block that holds n, for which its plan is made."""
    block = _block_of(n)
    return block[len(block) // 2]


def _block_of(n: int) -> range:
    index = math.isqrt(n) // 2
    if index < _FIRST_BLOCK_END:
        return range(4 * _FIRST_BLOCK_END**2)
    return range(4 * index**2, 4 * (index + 1) ** 2)


def _block_index(n: Ints) -> Ints:
    return np.maximum(np.sqrt(n).astype(np.int64) // 2, _FIRST_BLOCK_END - 1)


def _count_blocks(n: Ints) -> int:
    """How many blocks hold these n. A small number may be overstated."""
    spanned = (math.isqrt(n.max()) - math.isqrt(n.min())) // 2 + 2
    return spanned if spanned < 1000 else len(np.unique(_block_index(n)))


def _even_length(total: int, most: int) -> int:
    """The length of the fewest equal parts that are no longer than `most`."""
    parts = -(-total // max(most, 1))
    return -(-total // parts)


def _tiles(run: _Run, k: Ints, *, upper: bool) -> Iterator[tuple[Tile, Ints]]:
    """The tiles that hold these k on one side, each with its rows.

    Distances count outwards from just inside the median. The first tiles divide the body of the
    distribution, up to the landmark, evenly.
    """
    low, median, high = run.plan.landmarks
    first_shift, last_shift = (round(run.plan.drift * (n - run.planned_n)) for n in _ends(run.n))
    origin = median + first_shift - 1 if upper else median + last_shift
    body = (high - median if upper else median - low) + last_shift - first_shift + 3
    length = _even_length(body, run.plan.most_k)
    distance = k - origin if upper else origin - k
    start = distance - distance % length
    body_end = -(-body // length) * length
    far_length = length
    if run.n.stop <= _SMALL_N and length == body:
        far_length = _SMALL_N
        start = np.minimum(start, body_end)
    alone_from = 16 * body_end if run.n.start > _LARGE_N else math.inf
    start = np.where(distance >= alone_from, distance, start)
    for nearest, rows in rows_by_value(start):
        size = 1 if nearest >= alone_from else far_length if nearest >= body_end else length
        first = origin + nearest if upper else origin - nearest - size + 1
        yield Tile(range(max(first, 0), min(first + size, run.n.stop)), run.n, upper), rows


def _ends(run: range) -> tuple[int, int]:
    return run[0], run[-1]
