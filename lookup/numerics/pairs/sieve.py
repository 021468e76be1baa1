"""For many urns: the few points of a grid at which the generating function is not negligible.

The function is small where the phases of the urns vary much. The root of their total variance, the
*scatter*, changes by no more than the standard deviation of the balls, or of the pairs, times the
change in that angle. So one point with a large scatter rules out the whole cell around it.
"""

import math

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.limits import pairs as limits
from lookup.numerics.pairs import torus
from lookup.numerics.pairs.torus import Grid, Series

_FEW_CELLS = 1000  # So few are quicker without FFTs. Set by measured speed.
_TOO_MANY_FOR_FFTS = 1e12  # The rounding of an FFT, times so many urns, would spoil the scatter.


class Sieve:
    """Cuts the cells of a coarse grid in three, over and over, and drops those that cannot matter.

    Only the low counts are looked at: a rare high count changes the function by little.
    """

    def __init__(self, series: Series, spans: tuple[float, float], depth: float) -> None:
        """The fine grid gets at least `spans` rows and columns."""
        low = series.parts[0]
        self._low = Series(
            series.urns, series.shares[:, low], series.balls[low], series.pairs[low], 0
        )
        self._urns = float(sum(series.urns))
        self._low_chances = np.maximum(self._low.shares.sum(axis=1), 1e-300)
        self._deviations = np.array(
            [self._deviation(self._low.balls), self._deviation(self._low.pairs)]
        )
        # With m urns and the scatter s, the function is at most about (1 - s^2 / m)^(m / 2).
        depth += math.log(spans[0] * spans[1])
        self._enough = math.sqrt(2 - self._urns * math.expm1(-2 * depth / self._urns))

        # The first cells are as large as still lets a typical one be dropped.
        radius = max(0.35 * (0.9 * math.sqrt(self._urns) - self._enough), 0)
        widest = np.minimum(radius / (np.pi * self._deviations + 1e-9), 1 / 3) * spans + 1
        self._strides = [3 ** int(math.log(width, 3)) for width in widest.tolist()]
        self.coarse = Grid(*(torus.fast_length(spans[i] / self._strides[i]) for i in (0, 1)))
        self.grid = Grid(*(self.coarse[i] * self._strides[i] for i in (0, 1)))

    def likely_points(self) -> float:
        """About how many points will matter."""
        angles = 2 * np.arcsin(np.minimum(self._enough / (self._deviations + 1e-9) / 1.5, 1))
        return float(np.prod(angles / np.pi * np.array(self.grid, float))) / 2

    def points_that_matter(self) -> tuple[Ints, Ints]:
        """Their rows and columns, up to the middle column. The rest are their conjugates."""
        strides = np.array(self._strides)
        points = self._coarse_points(self._most_variance(strides)) * strides[:, None]
        while strides.max() > 1:
            axis = int(np.argmax(np.where(strides > 1, self._radii(strides), -1)))
            strides[axis] //= 3
            limits.check_points(3 * points.shape[1])
            points = np.repeat(points, 3, axis=1)
            points[axis] += np.tile([-strides[axis], 0, strides[axis]], points.shape[1] // 3)
            half = strides[1] // 2
            is_needed = (points[1] + half >= 0) & (points[1] - half <= self.grid.columns // 2)
            points = points[:, is_needed]
            if self._radii(strides).sum() > 1:  # Otherwise the test costs more than it saves.
                points = points[
                    :, self._variances(self.grid, points) < self._most_variance(strides)
                ]
        rows, columns = points[:, np.argsort(points[1], kind="stable")]  # Neighbours share phases.
        return rows, columns

    def _radii(self, strides: Ints) -> Floats:
        """How far the scatter can change within a cell, along the rows and along the columns."""
        return np.asarray(self._deviations * np.pi * (strides - 1) / np.array(self.grid, float))

    def _most_variance(self, strides: Ints) -> float:
        return float(self._enough + self._radii(strides).sum()) ** 2

    def _variances(self, grid: Grid, points: Ints) -> Floats:
        groups, terms = self._low.shares.shape
        limits.spend_on_points(limits.at_points(points.shape[1], groups, 0, terms, 1))
        return torus.phase_variances(self._low, grid, points[0], points[1])

    def _coarse_points(self, most_variance: float) -> Ints:
        """The rows and columns of the coarse grid at which the phases vary less than this."""
        rows, columns = self.coarse
        if rows * columns < _FEW_CELLS or self._urns > _TOO_MANY_FOR_FFTS:
            points = np.indices((rows, columns // 2 + 1)).reshape(2, -1)
            return np.asarray(points[:, self._variances(self.coarse, points) < most_variance])
        found, count = [], 0
        for run, groups in torus.single_urns(self._low, self.coarse):
            variances = np.zeros((len(run), rows))
            for (one,), urns, chance in zip(groups, self._low.urns, self._low_chances, strict=True):
                variances += urns * (chance - (one.real**2 + one.imag**2) / chance)
            in_run, found_rows = np.nonzero(variances < most_variance)
            found.append(np.stack([found_rows, run[in_run]]))
            count += len(in_run)
            limits.check_points(count)
        return np.hstack(found)

    def _deviation(self, terms: Ints) -> float:
        """The standard deviation of a sum of these terms over all the urns."""
        shares = self._low.shares
        distances = terms - (shares @ terms / self._low_chances)[:, None]
        return math.sqrt(np.array(self._low.urns, float) @ (shares * distances**2).sum(axis=1))
