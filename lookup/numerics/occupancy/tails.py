"""Finds the tile that holds each (k, n), so that a value never depends on what else is asked.

The sizes n are cut into fixed runs. For each run, the values y are cut into cells of some five
standard deviations, outwards from the mean. A value that its cell's tilt does not give accurately
is looked for in the quarter of the cell that holds it, and so on down to the single value.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Floats, Ints, rows_by_value
from lookup.cache import COMPUTED
from lookup.limits import occupancy as limits
from lookup.numerics.method import Landmarks, Negligible, SmallerTail, Support, TailMethod
from lookup.numerics.occupancy.tiles import Cell, read_cell, tilt_for
from lookup.numerics.occupancy.tilted import Problem, Rated, Tilted
from lookup.urns import Urns, expected_counts

_DEVIATIONS = 5.5  # The width of a cell. Set by measured speed.
_TILE_VALUES = 2**17  # About the most masses that one tile reads. Set by measured speed.
_LARGE = math.log(0.75)  # The complement of a larger tail would lose digits.
_NARROW = 3.0  # Up to this deviation, a difference of tails loses under a digit.
_FEW_WEIGHTS = 1000  # With more, the method for the maximum is slower. Set by measured speed.
_TAIL, _MASS = 0, 1


class _Run(NamedTuple):
    """Sizes that share their cells. The centre is that of y - drift n."""

    n: range
    drift: int
    centre: int
    deviation: float

    @property
    def nbytes(self) -> int:
        """It holds no arrays."""
        return 0

    @property
    def width(self) -> int:
        """The values of y in a cell."""
        return int(_DEVIATIONS * self.deviation) + 6


class OccupiedTails(TailMethod):
    """The number of urns with at least j balls, among two urns or more."""

    def __init__(self, urns: Urns, j: int, support: Support, maximum: TailMethod) -> None:
        """No urn is full when the maximum is below j, so its method can answer for Y = 0.

        That is needed where one urn outweighs the others by far, since the tilt that keeps it
        below j is then too extreme for the tiles.
        """
        self._support, self._maximum = support, maximum
        shares = expected_counts(1, urns.weights, urns.counts)
        self._problem = Problem(shares, np.array(urns.counts, float), urns.m, j)
        # Thousands of weights are slow to hash, and a key is hashed for every tile.
        self._key = OccupiedTails, shares.tobytes() + self._problem.sizes.tobytes(), urns.m, j

    def check(self, n: int) -> None:
        """The spread of the untilted counts shows what a tile will cost."""
        (run, _), *_ = self._runs(np.array([n]))
        limits.check_spread(n, run.deviation)

    def landmarks(self, n: Ints) -> Landmarks:
        """From the mean and variance of independent counts."""
        marks = np.empty((3, len(n)), np.int64)
        for run, rows in self._runs(n):
            centre, reach = self._centre(run, n[rows]), int(8.4 * run.deviation) + 2
            marks[:, rows] = centre - reach, centre, centre + reach
        return Landmarks(*marks)

    def smaller_tail(self, k: Ints, n: Ints, negligible: Negligible) -> SmallerTail:
        """Try the side that should be smaller, and the other where that was a bad guess."""
        result = SmallerTail(np.empty(len(k)), np.empty(len(k), bool))
        if (zero := (k == 0) & (len(self._problem.shares) <= _FEW_WEIGHTS)).any():
            self._maximum.check(int(n[zero].max()))
            below_j = np.full(zero.sum(), self._problem.j - 1)
            found = self._maximum.smaller_tail(below_j, n[zero], negligible)
            result.log[zero], result.is_upper[zero] = found
        for run, rows in self._runs(n, ~zero):
            upper = k[rows] >= self._centre(run, n[rows])
            logs = self._logs(run, _TAIL, k[rows] + upper, n[rows], upper, negligible)
            if (wrong := ~(logs <= _LARGE)).any():
                upper[wrong] = other = ~upper[wrong]
                again, first = rows[wrong], logs[wrong]
                second = self._logs(run, _TAIL, k[again] + other, n[again], other, negligible)
                # Of two tails that add up to 1, a large one is of no use without the other.
                logs[wrong] = np.where((second > _LARGE) & np.isnan(first), np.nan, second)
            result.log[rows], result.is_upper[rows] = logs, upper
        limits.check_accurate(result.log)
        return result

    def mass(self, k: Ints, n: Ints) -> Floats:
        """Each tile has the masses too. They matter where a difference of tails would cancel."""
        result, underflows = np.full(len(k), np.nan), Negligible(-746.0, -746.0)
        for run, rows in self._runs(n, k > 0):
            if run.deviation > _NARROW:
                upper = k[rows] > self._centre(run, n[rows])
                result[rows] = self._logs(run, _MASS, k[rows], n[rows], upper, underflows)
                limits.check_accurate(result[rows])
        return np.asarray(np.exp(result))

    def _runs(self, n: Ints, wanted: Bools | None = None) -> list[tuple[_Run, Ints]]:
        """Each run among the wanted sizes, with its rows. An octave of n has runs of one length."""
        found, all_rows = [], np.arange(len(n)) if wanted is None else np.flatnonzero(wanted)
        for octave, among_all in rows_by_value(np.frexp(n[all_rows])[1]):
            in_octave = all_rows[among_all]
            length = self._run_length(1 << (octave - 1))
            for index, rows in rows_by_value(n[in_octave] // length):
                found.append(
                    (self._run(range(index * length, (index + 1) * length)), in_octave[rows])
                )
        return found

    def _run_length(self, n: int) -> int:
        """A power of two near the deviation of the total, or less to keep a tile small."""
        values_of_y = 20 * self._run(range(n, n + 1)).deviation + 30
        nodes = 10 * math.sqrt(n) if self._problem.m < 30 else 100
        most = min(1.5 * math.sqrt(n), _TILE_VALUES / max(values_of_y, nodes))
        return 1 << max(int(most).bit_length() - 1, 0)

    def _run(self, n: range) -> _Run:
        return COMPUTED.get((self._key, n), partial(self._describe, n))

    def _describe(self, n: range) -> _Run:
        problem, middle = self._problem, n[len(n) // 2]
        untilted = Tilted(Rated(problem, middle), 0.0)
        mean, variance = float(problem.sizes @ untilted.full), untilted.full_variance
        # Fixing the total takes this share of the variance away.
        kept = min(untilted.residual_variance(untilted.slope) / middle, 1)
        rise_per_ball = untilted.slope * variance / middle
        drift = int(problem.j == 1 and rise_per_ball > 0.6)
        return _Run(n, drift, round(mean - drift * middle), math.sqrt(variance * kept))

    def _centre(self, run: _Run, n: Ints) -> Ints:
        return run.centre + run.drift * n

    def _logs(
        self, run: _Run, which: int, y: Ints, n: Ints, upper: Bools, negligible: Negligible
    ) -> Floats:
        """The log tail from y outwards, or the log mass at y. NaN where no tilt gives it."""
        logs, offset = np.full(len(y), -np.inf), y - run.drift * n
        for is_upper, floor in zip((False, True), negligible, strict=True):
            rows = np.flatnonzero(upper == is_upper)
            distance = (offset[rows] - run.centre) * (1 if is_upper else -1)
            if len(rows) and floor > -math.inf:
                rows = rows[distance < self._reach(run, int(distance.max()), floor, upper=is_upper)]
            start = run.centre + 1
            for index, in_cell in rows_by_value((offset[rows] - start) // run.width):
                offsets = range(start + index * run.width, start + (index + 1) * run.width)
                own = rows[in_cell]
                cell = Cell(run.n, offsets, run.drift, is_upper)
                logs[own] = self._from_cell(cell, which, offset[own], n[own])
        return logs

    def _from_cell(self, cell: Cell, which: int, offset: Ints, n: Ints) -> Floats:
        read = partial(read_cell, self._problem, self._support, cell)
        row, column = n - cell.n.start, offset - cell.offsets.start
        logs: Floats = COMPUTED.get((self._key, cell), read)[which, row, column]
        if len(cell.n) > 1 or len(cell.offsets) > 1:
            missing = np.flatnonzero(np.isnan(logs))
            quarters = 2 * (row >= len(cell.n) // 2) + (column >= len(cell.offsets) // 2)
            for quarter, among_missing in rows_by_value(quarters[missing]):
                own = missing[among_missing]
                part = cell.quarter(*divmod(quarter, 2))
                logs[own] = self._from_cell(part, which, offset[own], n[own])
        return logs

    def _reach(self, run: _Run, furthest: int, floor: float, *, upper: bool) -> float:
        """A distance from the centre from which the tail is below the floor for the whole run."""
        distance = 1
        if run.deviation > 0.1:
            distance = int(math.sqrt(-2 * floor) * run.deviation) + 1
        while distance <= furthest:
            bound = partial(self._log_bound, run, distance, upper=upper)
            if COMPUTED.get((self._key, run.n, distance, upper), bound) < floor:
                return distance
            distance += distance // 3 + 1
        return math.inf

    def _log_bound(self, run: _Run, distance: int, *, upper: bool) -> Floats:
        """Chernoff's bound on the tail from this distance, at its greatest over the run."""
        n = np.array(run.n)
        y = self._centre(run, n) + (distance if upper else -distance)
        middle = len(n) // 2
        aim = min(max(y[middle], 1), self._support(n)[1][middle])
        tilted = tilt_for(self._problem, int(n[middle]), float(aim), upper=upper)
        return np.array(tilted.log_scale(n, y)[0].max())
