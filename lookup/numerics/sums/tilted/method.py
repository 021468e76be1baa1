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
from lookup.numerics.sums.tilted.aiming import Target, Tilts, TiltSearch, binomial_tilts, no_tilts
from lookup.numerics.sums.tilted.pivots import pivots_of_tail
from lookup.numerics.sums.tilted.reading import Reading, read_series
from lookup.numerics.sums.tilted.series import SumSeries
from lookup.numerics.tiles import Plan, Solver, Tile, TiledMethod, planned_n

_LEAST_SHARE = 5e-4  # A mass this small beside its summands has lost about three digits.
_LAST_RESORT_SHARE = 8e-5  # The same for a reading that is aimed straight at its value.
_AHEAD = 2.6  # Standard deviations to aim past the first value wanted. Set by measured speed.
_SHARED_READINGS = 5  # The readings for a whole tile. Then each n that is left goes on alone.
_FEW_BALLS = 256  # Up to here, even the end of the support is cheap. Set by measured speed.
_LOG_CUTOFF = 37.0  # The landmarks are where the tails pass exp(-37), or 1e-16.
_SPARE_DEPTH = 60.0  # How far below its first tail, in the logarithm, a reading keeps its pivots.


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
        return limits.tilted_operations(n, problem.urns.counts, problem.j, means)

    def plan(self, n: int) -> Plan:
        """The landmarks come from the mean and variance, and a tile is a whole tail up to them."""
        problem, (gap, variance, drift) = self._problem, self._centre(n).of_sum
        median = round(n * problem.favourite_share + gap)
        deviation = math.sqrt(variance)
        below, above = self._spreads(n, median, variance)
        # The centre should not move by much more than a deviation within a tile.
        most_n = min(limits.longest_run(deviation), (deviation + 1) / (drift + 1e-9))
        per_value = self.operations(n) / (3 * (4 + 4 * deviation))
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

    def _centre(self, n: int) -> Tilts:
        """The total tilts with no sum tilt, from which the searches for any nearby n start."""

        def search_centre() -> Tilts:
            series, least = SumSeries(self._problem, n), self._ends(n)[0]
            pivots = pivots_of_tail(self._problem, range(least, least + 1), range(n, n + 1), 0)
            search = _search(series, pivots, no_tilts(series))
            search.move_to(0.0)
            return search.roughly()

        return COMPUTED.get((self._problem, "centre", n), search_centre)

    def _read_to_the_end(self, tile: Tile, wanted: Bools) -> Floats:
        """Fill a tile of a single n. A wider one is left to be cut into those."""
        log_tails = np.full(wanted.shape, np.nan)
        while len(tile.n) == 1 and (left := wanted & np.isnan(log_tails)).any():
            found = self._read_once(tile, left)
            if np.isnan(found[left]).all():
                break
            log_tails[left] = found[left]
        return log_tails

    def _read_once(self, tile: Tile, wanted: Bools) -> Floats:
        """The cells that one reading gives, from the innermost wanted ones outwards.

        If it fails to give the very innermost, a second reading is aimed straight at that one.
        """
        log_tails = np.full(wanted.shape, np.nan)
        if not wanted.any() or self._is_too_wide(tile):
            return log_tails
        side = 1 if tile.upper else -1
        rows, columns = (
            np.flatnonzero(wanted.any(axis=1))[::side],
            np.flatnonzero(wanted.any(axis=0)),
        )
        # The tails are S >= edge or S <= edge.
        first_edge = tile.k[0] + tile.upper
        edges = range(first_edge + int(rows[0]), first_edge + int(rows[-1]) + side, side)
        run = tile.n[columns[0] : columns[-1] + 1]
        found = log_tails[min(rows) : max(rows) + 1, columns[0] : columns[-1] + 1][::side]

        inner_edges = first_edge + rows[wanted[rows][:, columns].argmax(axis=0)]
        sizes = tile.n[0] + columns
        target = self._target(inner_edges, sizes, int(sizes[len(sizes) // 2]), side, _AHEAD)
        tilts = self._read(found, edges, run, target, self._centre(planned_n(target.n)))
        innermost = [target.innermost(tilts.of_sum.drift)]
        edge, n = inner_edges[innermost], sizes[innermost]
        if np.isnan(found[edges.index(int(edge[0])), n[0] - run[0]]):
            self._read(found, edges, run, self._target(edge, n, int(n[0]), side, 0.0), tilts)
        return log_tails

    def _is_too_wide(self, tile: Tile) -> bool:
        """Whether the tile is so far up that its n have too little in common to share a reading.

        There S is nearly binomial, and a further ball moves it by the share of the balls it has.
        """
        n, s = tile.n[0], min(tile.k[-1], tile.n[0])
        if not (self._problem.largest and tile.upper and n > _FEW_BALLS):
            return False
        return (len(tile.n) - 1) * s / n > 4 * math.sqrt(s * (n - s) / n) + 4

    def _target(self, edges: Ints, sizes: Ints, n: int, side: int, ahead: float) -> Target:
        return Target(edges, sizes, n, self._ends(n), side, ahead)

    def _read(self, found: Floats, edges: range, run: range, target: Target, start: Tilts) -> Tilts:
        """Fill in the log tails by (edge, n) that a reading aimed at the target adds."""
        series = SumSeries(self._problem, target.n)
        tilts, depth = _aimed(series, edges, run, target, start)
        least_share = _LEAST_SHARE if target.deviations else _LAST_RESORT_SHARE
        log_tails = _log_tails(series, tilts, read_series(series, tilts, run), edges, least_share)
        np.copyto(found, log_tails, where=np.isnan(found) & (log_tails >= -depth))
        return tilts

    def _ends(self, n: int) -> tuple[int, int]:
        least, greatest = self._support(np.array([n]))
        return int(least[0]), int(greatest[0])


def _aimed(
    series: SumSeries, edges: range, run: range, target: Target, start: Tilts
) -> tuple[Tilts, float]:
    """The tilts for the target, and the depth of the tails down to which their pivots suffice."""
    problem, n, edge = series.problem, series.n, target.edge(start.of_sum.drift)
    median = series.favourite_sum + start.of_sum.gap
    if problem.largest and start.sum_tilt == 0 and edge > 3 * median + 30:
        start = binomial_tilts(series, edge)
    depth = 2 * _SPARE_DEPTH
    if target.side * (edge - series.favourite_sum) > 0:
        depth += float(problem.binomial_deviance(edge, n))
    while not (pivots := pivots_of_tail(problem, edges, run, depth)):
        depth *= 4
    while True:
        search = _search(series, pivots, start)
        search.aim(target)
        start = search.finished(max(n - run[0], run[-1] - n))
        # This is about Chernoff's bound on the first tail, which may be far below the guess.
        log_tail = start.moments.log.max() - start.sum_tilt * series.sum_gap(edge)
        if depth >= _SPARE_DEPTH - log_tail:
            return start, depth
        depth = 2 * _SPARE_DEPTH - log_tail
        searched, pivots = pivots, pivots_of_tail(problem, edges, run, depth)
        if pivots == searched:
            return start, depth


def _search(series: SumSeries, pivots: range, start: Tilts) -> TiltSearch:
    groups = series.groups
    limits.check_search(len(pivots), len(groups.counts) * groups.width_at(pivots[-1]))
    return TiltSearch(series, pivots, start)


def _log_tails(
    series: SumSeries, tilts: Tilts, reading: Reading, edges: range, least_share: float
) -> Floats:
    """The log tails by (edge, n), with NaN where too many digits are lost."""
    side, steepness = edges.step, abs(tilts.sum_tilt)
    tilted_tails = _discounted_sums(reading.weights[::side], steepness)
    innermost = reading.first_sum + (len(tilted_tails) - 1) * (side < 0)
    place: Ints = side * (np.array(edges) - innermost)
    # No weight to speak of lies between an edge and the first sum that was read.
    tails = tilted_tails[place.clip(0, len(tilted_tails) - 1)]
    tails *= (np.exp(steepness * np.minimum(place, 0)) * (place < len(tilted_tails)))[:, None]

    # A tail holds the errors of about 1 / hazard masses.
    hazard = -math.expm1(-max(steepness, 3 / math.sqrt(tilts.of_sum.variance + 1e-9)))
    is_accurate = tails > least_share * reading.summand_size / hazard
    sum_gaps = series.sum_gap(edges[0]) + side * np.arange(len(edges))
    log_tails = np.log(np.where(is_accurate, tails, np.nan)) + reading.log_scale
    return np.asarray(np.minimum(log_tails - tilts.sum_tilt * sum_gaps[:, None], 0))


def _discounted_sums(weights: Floats, rate: float) -> Floats:
    """For each row, the sum over d >= 0 of exp(-rate d) times the row that is d further on."""
    sums, span = weights.copy(), 1
    while span < len(sums):
        sums[:-span] += math.exp(-rate * span) * sums[span:]
        span *= 2
    return sums
