"""The tails of the sum of the j largest or the j smallest counts.

Leaning the distribution by exp(lean S) brings any part of it to the centre, where one reading of
the series gives some seven standard deviations accurately. Pieces are such readings, walking
outwards from the median; each keeps only the values that pass its own accuracy check.
"""

import math
from bisect import bisect_left
from functools import partial

import numpy as np

from lookup.arrays import Floats
from lookup.limits import work
from lookup.numerics import poisson
from lookup.numerics.method import Support, TailMethod
from lookup.numerics.series import saddle
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.one_by_one import OneByOne
from lookup.numerics.series.pieces import Outline, Piece
from lookup.numerics.sums.series import Shape, SumSeries
from lookup.urns import Urns

_KEEP = 5e-4
"""A mass is kept if it is at least this share of its summands: a loss of about three digits."""
_MAX_TERMS = 1.2e7  # Terms of windows in one step of a search: about ten seconds for a value.
_WALKED = 40  # Stretches on each side of the median; further values are read alone.
_ROUGH = 12.0  # While aiming, rows this far below the heaviest are left where they are.
_AHEAD = 2.8  # Standard deviations to aim past the first value wanted. Set by measured speed.


def sum_method(urns: Urns, j: int, support: Support, *, largest: bool) -> TailMethod:
    """The method for the sum of the j largest or smallest counts, with 2 <= j <= m / 2."""
    make = partial(SumTails, j=j, largest=largest)
    return OneByOne(urns, support, make, partial(sum_seconds, j=j, largest=largest))


def sum_seconds(n: int, groups: Groups, j: int, *, largest: bool) -> float:
    """An estimate of the time for one piece, fitted to measured times."""
    kinds, m = len(groups.counts), groups.m
    total, last = _extreme_means(groups, j, largest=largest)
    candidates = min(n / j, total / j + groups.width) if largest else n / (m - j + 1) + 1
    rows = min(candidates, 2 / 3 * float(poisson.reach(last, saddle.DEPTH + groups.log_m)))
    size_w = 20 * (total + j) ** 0.5 + 20
    nodes = 10 * n**0.5 + 30 if m < 12 else min(10 * n**0.5 + 30, 100 + 6000 / m + 5 * j)
    ties = j * min(max(groups.counts), 2 * j + 60)
    if kinds == 1:
        window, reading = groups.width / 4 + ties, (nodes * (j + 30) + size_w * j) * 60
    else:
        steps = sum(j * min(count, j) for count in groups.counts)
        window, reading = groups.width + ties * j / 2, nodes * size_w * steps * 10
    search = kinds * (candidates * window * 1000 + j * 3e6)
    return float(5e-10 * (search + rows * reading))


def _extreme_means(groups: Groups, j: int, *, largest: bool) -> tuple[float, float]:
    """The expected counts of the j heaviest or lightest urns: their sum, and the j-th."""
    order = slice(None, None, -1 if largest else 1)
    taken = np.diff(np.minimum(np.cumsum(groups.sizes[order]), j), prepend=0)
    means = groups.means[order]
    return float(taken @ means), float(means[taken > 0][-1])


class SumTails:
    """For the j largest counts, or the j smallest; 2 <= j <= m / 2."""

    def __init__(
        self, n: int, groups: Groups, support: tuple[int, int], j: int, *, largest: bool
    ) -> None:
        self._series = SumSeries(n, groups, j, largest=largest)
        self._low, self._high = support
        self._heaviest_mean = _extreme_means(groups, j, largest=True)[0]
        self._upright = _Leaning(self._series, self._pivots(self._low, self._low, 1), None)
        mean, variance = self._upright.settle(0.0, _ROUGH)
        self._centre = min(max(round(mean), self._low), self._high)
        spread = int(poisson.reach(variance, 37.0))
        ends = (self._centre - spread, self._centre, self._centre + spread)
        self.outline = Outline(*(min(max(k, self._low), self._high - 1) for k in ends))
        self.seconds = sum_seconds(n, groups, j, largest=largest) / (4 + 4 * variance**0.5)
        # Walks start afresh this far apart, so that a far value does not need all nearer ones.
        self._stretch = int(16 + 16 * variance**0.5)
        self._walks: dict[int, tuple[tuple[Piece, ...], _Leaning]] = {}

    def piece(self, k: int) -> Piece:
        """Walk from the inner end of the stretch that holds k."""
        index = (k - self._centre) // self._stretch
        if (
            abs(index) > _WALKED and self._high > 5000
        ):  # Here a reading is dear, and gives few values.
            return self._read(
                range(k, k + index // abs(index), index // abs(index)), self._upright
            )[0]
        start = self._centre + index * self._stretch
        stretch = range(max(start, self._low), min(start + self._stretch, self._high))
        todo = stretch if index >= 0 else stretch[::-1]
        walk, leaning = self._walks.get(index, ((), self._upright))
        for piece in walk:
            if 0 <= k - piece.start < len(piece.upper):
                return piece
            todo = todo[len(piece.upper) :]
        while k in todo:
            work.spend(1e9 * self.seconds)
            piece, leaning = self._read(todo, leaning)
            walk, todo = (*walk, piece), todo[len(piece.upper) :]
        self._walks[index] = walk, leaning
        return walk[-1]

    def _read(self, wanted: range, before: "_Leaning") -> tuple[Piece, "_Leaning"]:
        """The tails for as many of the wanted k as one reading gives, from the first on."""
        side = wanted.step
        edge, far = (wanted[0] + 1, wanted[-1] + 1) if side > 0 else (wanted[0], wanted[-1])
        end = self._high if side > 0 else self._low
        leaning = _Leaning(self._series, self._pivots(edge, far, side), before)
        if self._series.largest and before is self._upright and edge > 3 * self._centre + 30:
            leaning.start_far(edge, self._heaviest_mean)
        for ahead, keep in ((_AHEAD, _KEEP), (0.0, _KEEP / 6)):
            variance = leaning.aim(edge, end, side, ahead)
            lean = leaning.lean
            first, log_scale, weights, size = self._series.spectrum(*leaning.relevant())
            s = (first + np.arange(len(weights)))[::-side]
            weights = np.maximum(weights, 1e-300)[::-side]
            # Sum from the far end inwards, so that a tail is never a difference.
            log_tail = np.logaddexp.accumulate(np.log(weights) - lean * (s - edge))[::-1]
            s = s[::-1]
            log_tail, s = log_tail[side * (s - edge) >= 0], s[side * (s - edge) >= 0]
            if not len(s):
                continue
            gap = min(abs(s[0] - edge), len(wanted))  # No weight to speak of lies in between.
            log_tail = np.append(np.full(gap, log_tail[0]), log_tail)[: len(wanted)]
            hazard = -math.expm1(-max(abs(lean), 3 / math.sqrt(variance + 1e-9)))
            leaned = log_tail + abs(lean) * np.arange(len(log_tail))
            good = np.append(leaned >= math.log(keep * size / hazard), False)
            if count := int(good.argmin()):
                log_tail = np.minimum(log_tail[:count] + log_scale - lean * edge, 0)[::side]
                start = min(wanted[0], wanted[count - 1])
                return Piece(start, log_tail, np.full(count, side > 0)), leaning
        raise saddle.inaccurate()

    def _pivots(self, edge: int, far: int, side: int) -> Floats:
        """The values of the j-th most extreme count that can add to the tail from `edge` on."""
        n, groups, j = self._series.n, self._series.groups, self._series.j
        m = groups.m
        if self._series.largest:
            least, most = (
                self._top_pivots(edge, far) if side > 0 else (-((edge - n) // (m - j)), edge // j)
            )
        elif side < 0:
            least, most = 0, min(edge, n // (m - j + 1))
        else:
            least, most = -(-edge // j), min(n // (m - j + 1), (n - edge) // (m - j))
        if (terms := (most - least + 1) * len(groups.counts) * groups.width_at(most)) > _MAX_TERMS:
            raise saddle.too_far(terms)
        return np.arange(least, most + 1, dtype=float)

    def _top_pivots(self, edge: int, far: int) -> tuple[int, int]:
        """The pivots outside these add less than exp(-DEPTH) to any upper tail from edge to far.

        The j heaviest urns give a binomial lower bound on a tail, and C(m, j) times it an upper
        one. Any j equal urns with a large sum also share it nearly evenly.
        """
        n, groups, j = self._series.n, self._series.groups, self._series.j
        mean = self._heaviest_mean

        def surprise(s: int) -> float:
            rest = poisson.deviance(n - s, max(n - mean, 1e-15 * n))
            return float(poisson.deviance(s, mean) + rest) if s > mean else 0.0

        margin = saddle.DEPTH + math.log(n + 1) + j * (1 + math.log(groups.m / j))
        needed = surprise(max(far, math.ceil(mean))) + margin
        negligible = min(n, bisect_left(range(n + 1), needed, lo=far, key=surprise))
        least = edge / j - math.sqrt(2 * edge / j * (margin + math.log(j)))
        return max(0, int(least)) * (len(groups.counts) == 1), negligible // j


class _Leaning:
    """The tilts of all rows for one lean, kept at their saddle points as the lean moves."""

    def __init__(self, series: SumSeries, pivots: Floats, before: "_Leaning | None") -> None:
        self._series, self._pivots = series, pivots
        self._found = np.zeros((len(Shape._fields), len(pivots)))
        self._found[3:5] = series.n
        self.lean, self._tilt, self._moments = 0.0, np.zeros(len(pivots)), (0.0, 0.0)
        self._live = np.ones(len(pivots), bool)
        if before:  # Start each row from the nearest that was settled there.
            known = np.flatnonzero(before._live)
            rows = known[np.searchsorted(before._pivots[known], pivots).clip(max=len(known) - 1)]
            self._found, self._tilt = before._found[:, rows], before._tilt[rows]
            self.lean, self._moments = before.lean, before._moments

    def start_far(self, edge: int, heaviest_mean: float) -> None:
        """Far up, the top sum is nearly the binomial count of the j heaviest urns."""
        n = self._series.n
        rest = n - edge + 0.5
        self._tilt[:] = tilt = math.log(rest / (n - heaviest_mean))
        self.lean = math.log(edge / heaviest_mean) - tilt
        self._found[3:] = np.array([[edge], [rest], [0]])
        self._moments = n - rest, edge * rest / n

    def settle(self, lean: float, depth: float) -> tuple[float, float]:
        """Move to this lean the rows that weigh over exp(-depth) of the heaviest.

        Return about the mean and variance of S under it, given T = n.
        """
        series, shape = self._series, Shape(*self._found)
        ceiling = (
            float(saddle.highest_tilt(series.n, series.groups.means[-1])) - lean * series.largest
        )
        start = self._tilt - np.clip(shape.slope, 0, 1) * (lean - self.lean)
        search = saddle.Search(start, ceiling)
        rows = np.arange(len(self._pivots) * (depth == _ROUGH))
        self.lean = lean
        for _ in range(saddle.MAX_STEPS):
            if len(rows):
                before, tilt = Shape(*self._found[:, rows]), search.tilt[rows]
                self._found[:, rows] = series.shape(self._pivots[rows], tilt, lean, before)
            variance = shape.variance_total
            near = saddle.is_near(shape.gap, variance)
            log_weight = shape.log - np.log1p(7 * variance) / 2
            # At any tilt, a row's weight bounds what it can add.
            least = log_weight[near].max(initial=-np.inf) - depth
            self._live = shape.log > least
            rows = np.flatnonzero(self._live & ~near)
            if not len(rows):
                break
            search.advance(rows, shape.gap[rows], variance[rows])
        else:
            raise saddle.inaccurate()
        self._tilt = search.tilt
        log_weight = np.where(self._live, log_weight - shape.gap**2 / (2 * variance + 1), -np.inf)
        weight = np.exp(log_weight - log_weight.max())
        weight /= weight.sum()
        means = shape.mean - shape.slope * shape.gap
        within = np.maximum(shape.variance_chosen - shape.slope**2 * variance, 0)
        mean = float(weight @ means)
        self._moments = mean, float(weight @ (within + (means - mean) ** 2))
        return self._moments

    def aim(self, edge: int, end: int, side: int, ahead: float) -> float:
        """Lean until the mean is `ahead` deviations past the edge. Return the variance."""
        search, only = saddle.Search(np.array([self.lean])), np.array([0])
        mean, variance = self._moments  # Of other rows, perhaps, so only good for a first step.
        for steps in range(saddle.MAX_STEPS // 2):
            spread = math.sqrt(variance)
            gap = mean - edge - side * min(ahead * spread, abs(end - edge) / 2)
            if steps and (abs(gap) <= 0.6 * spread + 0.05 or (self.lean == 0 and side * gap > 0)):
                break
            search.advance(only, np.array([gap]), np.array([variance]))
            lean = side * max(side * float(search.tilt[0]), 0)
            if not steps:
                search = saddle.Search(np.array([lean]))
            search.tilt[0] = lean
            mean, variance = self.settle(lean, _ROUGH)
        self.settle(self.lean, saddle.DEPTH + math.log(len(self._pivots)))
        return variance

    def relevant(self) -> tuple[Floats, Floats, float, Shape]:
        """The arguments of `SumSeries.spectrum`, for the rows that matter."""
        live = self._live
        return self._pivots[live], self._tilt[live], self.lean, Shape(*self._found[:, live])
