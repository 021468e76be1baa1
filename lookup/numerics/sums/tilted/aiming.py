"""The search for the tilts that bring a chosen part of the distribution to the centre."""

import math
from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Floats, Ints
from lookup.limits.series import inaccurate
from lookup.limits.sums import check_search
from lookup.numerics.series import saddle
from lookup.numerics.sums.tilted.pivots import urns_at_least_pivot
from lookup.numerics.sums.tilted.series import PivotMoments, SumSeries
from lookup.numerics.sums.tilted.windows import widest

# While the sum tilt moves, pivots that weigh under exp(-12) of the heaviest are left as they are.
_ROUGH_DEPTH = 12.0


class Target(NamedTuple):
    """Where the tilted mean of S should be for n balls: some deviations past the edge of a tail."""

    edges: Ints
    """The innermost edge that is wanted for each of the sizes."""
    sizes: Ints
    n: int
    support: tuple[int, int]
    side: int
    """1 for an upper tail, and -1 for a lower one."""
    deviations: float

    def innermost(self, drift: float) -> int:
        """Which edge is the innermost, if S moves so far for each further ball."""
        return int((self.side * (self.edges - drift * (self.sizes - self.n))).argmin())

    def edge(self, drift: float) -> int:
        """That edge, moved to n balls and kept where its tail is neither 0 nor 1."""
        which, (least, greatest) = self.innermost(drift), self.support
        moved = int(self.edges[which]) - round(drift * int(self.sizes[which] - self.n))
        return min(max(moved, least + (self.side > 0)), greatest - (self.side < 0))


class SumMoments(NamedTuple):
    """Normal approximations for S under the sum tilt, given that the total is n."""

    gap: float
    """The mean of S - F."""
    variance: float
    drift: float
    """How far the mean moves for each further ball."""


class Tilts(NamedTuple):
    """One tilt of the sum, and for each pivot that matters its tilt of the total."""

    sum_tilt: float
    pivots: Floats
    total_tilt: Floats
    moments: PivotMoments
    of_sum: SumMoments

    @property
    def nbytes(self) -> int:
        """The bytes held."""
        return (2 + len(self.moments)) * self.pivots.nbytes


def no_tilts(series: SumSeries) -> Tilts:
    """A start for the search for the centre."""
    return _guess(0.0, 0.0, (series.n, series.n), SumMoments(0.0, 0.0, 0.0))


def binomial_tilts(series: SumSeries, s: int) -> Tilts:
    """The tilts that put the favourites' sum at s. Far up, the top sum is nearly that binomial."""
    n, mean, rest = series.n, series.favourite_sum, series.n - s + 0.5
    total_tilt = math.log(rest / max(n - mean, 0.5))
    of_sum = SumMoments(n - rest - mean, s * rest / n, s / n)
    return _guess(math.log(s / mean) - total_tilt, total_tilt, (s, rest), of_sum)


def _guess(
    sum_tilt: float, total_tilt: float, variances: tuple[float, float], of_sum: SumMoments
) -> Tilts:
    """The same guess for every pivot. The variances are those of S and of the rest."""
    zero, (sum_variance, rest_variance) = np.zeros(1), variances
    moments = PivotMoments(zero, zero, zero, zero + sum_variance, zero + rest_variance, zero)
    return Tilts(sum_tilt, zero, zero + total_tilt, moments, of_sum)


class TiltSearch:
    """Moves the sum tilt, and keeps each pivot's total tilt at its saddle point meanwhile."""

    def __init__(self, series: SumSeries, pivots: range, start: Tilts) -> None:
        """Each pivot starts from the nearest one of `start`."""
        groups = series.groups
        check_search(len(pivots), len(groups.counts) * widest(groups, pivots[-1]))
        self._series, self._pivots = series, np.arange(pivots.start, pivots.stop, dtype=float)
        nearest = np.searchsorted(start.pivots, self._pivots).clip(max=len(start.pivots) - 1)
        self._table = np.array(start.moments)[:, nearest]
        self._moments = PivotMoments(*self._table)  # Its fields are views of the table.
        self._total_tilt, self._sum_tilt = start.total_tilt[nearest], start.sum_tilt
        self._of_sum, self._matters = start.of_sum, np.ones(len(pivots), bool)
        # A pivot may need more than n balls, and is then centred on the least total that it allows.
        least_total = self._pivots * float(urns_at_least_pivot(series.problem))
        self._goal = np.maximum(least_total - series.n, 0)

    @property
    def log_weights(self) -> Floats:
        """The log weight of every pivot at its present tilts, which bounds what it can add."""
        return self._moments.log

    def aim(self, target: Target) -> None:
        """Tilt the sum until its mean is near the target, unless it is past that with no tilt."""
        search, side = saddle.Search(np.array([self._sum_tilt])), target.side
        for step in range(saddle.MAX_STEPS // 2):
            gap, variance, drift = self._of_sum
            edge, deviation = target.edge(drift), math.sqrt(variance)
            room = abs(target.support[side > 0] - edge)
            ahead = min(target.deviations * deviation, room / 2)
            miss = gap - self._series.sum_gap(edge) - side * ahead
            is_near = abs(miss) <= 0.6 * deviation + 0.05
            # The first mean is that of other pivots, perhaps, so it is only good for a first step.
            if step and (is_near or (self._sum_tilt == 0 and side * miss > 0)):
                return
            search.advance(np.array([0]), np.array([miss]), np.array([variance]))
            sum_tilt = side * max(side * float(search.tilt[0]), 0)
            if not step:
                search = saddle.Search(np.array([sum_tilt]))
            search.tilt[0] = sum_tilt
            self.move_to(sum_tilt)

    def move_to(self, sum_tilt: float) -> None:
        """Take this sum tilt, and find the saddle points of the heavier pivots."""
        # The moments of a negligible pivot can be mere rounding, so it follows the heaviest.
        slope = np.clip(self._moments.slope, 0, 1)
        slope[~self._matters] = slope[np.where(self._matters, self._moments.log, -np.inf).argmax()]
        change = slope * (sum_tilt - self._sum_tilt)
        self._sum_tilt = sum_tilt
        self._total_tilt = np.minimum(self._total_tilt - change, self._highest_tilt())
        self._update(np.arange(len(self._pivots)))
        self._matters = self._find_saddle_points(_ROUGH_DEPTH, 0)
        self._of_sum = self._moments_of_sum()

    def roughly(self) -> Tilts:
        """The tilts of the heavier pivots, as a start for other searches."""
        return self._of_pivots(self._matters)

    def finished(self, distance: int) -> Tilts:
        """The tilts of every pivot that matters to a total within this distance of n."""
        depth = saddle.DEPTH + math.log(len(self._pivots))
        return self._of_pivots(self._find_saddle_points(depth, distance))

    def _of_pivots(self, kept: Bools) -> Tilts:
        moments = PivotMoments(*self._table[:, kept])
        pivots, total_tilt = self._pivots[kept], self._total_tilt[kept]
        return Tilts(self._sum_tilt, pivots, total_tilt, moments, self._of_sum)

    def _highest_tilt(self) -> float:
        series = self._series
        highest = float(saddle.highest_tilt(series.n, series.groups.means[-1]))
        return highest - self._sum_tilt * series.problem.largest

    def _update(self, rows: Ints) -> None:
        earlier = PivotMoments(*self._table[:, rows])
        pivots, total_tilt = self._pivots[rows], self._total_tilt[rows]
        self._table[:, rows] = self._series.moments(pivots, total_tilt, self._sum_tilt, earlier)

    def _find_saddle_points(self, depth: float, distance: int) -> Bools:
        """Move the total tilts of the pivots that matter, and say which those are.

        At any tilt, a pivot's weight bounds what it can add. It does not matter if that is under
        exp(-depth) of what the heaviest adds, for every total within the distance of n.
        """
        moments, search = self._moments, saddle.Search(self._total_tilt, self._highest_tilt())
        self._total_tilt = search.tilt
        for _ in range(saddle.MAX_STEPS):
            miss, variance = moments.total_gap - self._goal, moments.total_variance
            is_near = saddle.is_near(miss, variance)
            log_added = np.where(is_near & (self._goal == 0), self._log_at_n(), -np.inf)
            heaviest = log_added.argmax()
            gain_elsewhere = np.abs(search.tilt - search.tilt[heaviest]) * distance
            matters: Bools = moments.log + gain_elsewhere > log_added[heaviest] - depth
            rows = np.flatnonzero(matters & ~is_near)
            if not len(rows):
                return matters
            search.advance(rows, miss[rows], variance[rows])
            self._update(rows)
        raise inaccurate()

    def _log_at_n(self) -> Floats:
        """About the log weight of the total n, for a pivot at its saddle point."""
        return self._moments.log - np.log1p(7 * self._moments.total_variance) / 2

    def _moments_of_sum(self) -> SumMoments:
        """Those of the mixture of the pivots, each taken as normal."""
        moments = self._moments
        off_centre = moments.total_gap**2 / (2 * moments.total_variance + 1)
        log_weight = np.where(
            self._matters & (self._goal == 0), self._log_at_n() - off_centre, -np.inf
        )
        weight = np.exp(log_weight - log_weight.max())
        weight /= weight.sum()
        means = moments.sum_gap - moments.slope * moments.total_gap
        mean = float(weight @ means)
        variance = float(weight @ (moments.residual_variance + (means - mean) ** 2))
        # A further ball moves each pivot's mean, and multiplies its weight by exp(-saddle point).
        saddle_point = self._total_tilt - moments.total_gap / (moments.total_variance + 1)
        drift = float(weight @ (moments.slope - saddle_point * (means - mean)))
        return SumMoments(mean, variance, min(max(drift, 0), 1))
