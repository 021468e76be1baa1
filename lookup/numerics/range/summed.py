"""The series of a tail of the range, summed over the minimum a at each node of a circle.

    range <= r:  every count is in [a, a + r], and some count is a;
    range > r:   every count is at least a, some count is a, and some count is above a + r.

A state holds the deviation of the whole from 1, then "some count is a", and for the upper tail
"some count is above" and "both". What depends on a alone has length 1 on the axis of r.
"""

from collections.abc import Callable

import numpy as np

from lookup.arrays import Complexes, Floats
from lookup.limits import series as limits
from lookup.numerics.range.sliding import Grid, Masses, RunningSums
from lookup.numerics.series.circle import Circle, times
from lookup.numerics.series.groups import Groups, State

_VALUES, _TABLE_VALUES = 8_000, 40_000  # Handled at once. Set by measured speed.
_LOG_LINEAR = -45.0
"""If the chance that any urn is above a window is below this, two such urns are negligible."""


class SummedSeries:
    """One tail's series for each r of a grid, over exp(`log_scale`) and z^`power`."""

    def __init__(
        self, groups: Groups, masses: Masses, grid: Grid, circle: Circle, *, upper: bool
    ) -> None:
        self._groups, self._grid, self._circle = groups, grid, circle
        anchor, pmf = np.floor(groups.means), masses.pmf()
        self.power = float(anchor @ groups.sizes)
        light = len(anchor) if upper else masses.light_groups(grid)
        log_above = float(masses.at(masses.at_least, grid.beyond)[:, 0, 0].max()) + groups.log_m
        # Where the series is linear in the chances above, they can be lifted against underflow.
        lift = max(_LOG_LINEAR - log_above, 0) if upper else 0
        lifted = masses.pmf(lift) if lift else pmf
        self._from_a = RunningSums(pmf, masses.counts, grid.a, anchor, circle, light)
        self._beyond = RunningSums(lifted, masses.counts, grid.beyond, anchor, circle, light)
        self._at_a = masses.at(pmf, grid.a)[:, None]
        mass = self._from_a.mass[None]
        outside = masses.at(np.cumsum(pmf, axis=1) - pmf, grid.a)[None, :, None]
        if not upper:
            mass = mass - grid.slide(self._beyond.mass)
            above = masses.at(np.cumsum(pmf[:, ::-1], axis=1)[:, ::-1], grid.beyond)
            outside = outside + grid.slide(above[:, None])
        self._weigh(mass, outside, lift)
        self._terms: Callable[[Complexes, Complexes, Complexes], Complexes] = self._lower_terms
        if upper:
            is_simple = lift > 0 and len(anchor) == 1
            self._terms = self._linear_terms if is_simple else self._upper_terms
        merges = groups.merges
        self._products = (
            0.5 if self._terms == self._linear_terms else merges * (4 if upper else 2.5)
        )

    def values(self) -> Complexes:
        """By (r, node)."""
        grid, kept, groups = self._grid, self._circle.kept, len(self._groups.counts)
        cells, edges = len(grid.r) * len(grid.a), groups * (len(grid.a) + len(grid.beyond))
        limits.spend_on_reading(kept * (cells * self._products + 3 * edges) * limits.PRODUCT)
        step = max(1, _VALUES * min(groups, 3) // (cells * groups))  # Merging halves the groups.
        table_step = max(1, _TABLE_VALUES // (edges * step)) * step
        values = np.empty((len(grid.r), kept), complex)
        for first in range(0, kept, table_step):
            nodes = slice(first, first + table_step)
            (from_a, at_a), (beyond, _) = self._from_a.at_nodes(nodes), self._beyond.at_nodes(nodes)
            at_a += self._at_a
            for start in range(0, from_a.shape[1], step):
                part = slice(start, start + step)
                terms = self._terms(from_a[None, :, part], at_a[None, :, part], beyond[:, part])
                values[:, nodes][:, part] = (terms @ self._weights)[..., 0]
        return values

    def _weigh(self, mass: Floats, outside: Floats, lift: float) -> None:
        """Each urn's series is divided by its mass, and the product of the masses weighs each a."""
        sums = np.abs(self._from_a.mass)
        is_lost = mass < 1e-12 * sums + 1e-290  # Such a window is all error, and is left out.
        mass = np.maximum(mass, 1e-15 * sums + 1e-300)
        log_mass = np.where(outside < 0.5, np.log1p(-np.minimum(outside, 0.5)), np.log(mass))
        log_weight = self._groups.total(log_mass[:, :, 0])
        peak = log_weight.max(axis=1, keepdims=True)
        weights = np.exp(log_weight - peak)
        self.log_scale = peak - lift
        self._per_mass, self._weights = np.where(is_lost, 0j, 1 / mass), weights[..., None] + 0j
        # A narrow window is the difference of two much larger sums, and inherits their rounding.
        growth = np.where(is_lost, 1e18, np.where(outside < 0.5, 0, sums / mass))[:, :, 0]
        mean_growth = (self._groups.total(growth) * weights).sum(axis=1) / weights.sum(axis=1)
        self.log_extra_rounding = np.log1p(mean_growth / 200)[:, None]

    def _lower_terms(self, from_a: Complexes, at_a: Complexes, beyond: Complexes) -> Complexes:
        whole = np.subtract(from_a, self._grid.slide(beyond), order="C")
        whole *= self._per_mass
        return self._groups.multiply((whole, at_a * self._per_mass), _merge_one_mark)[1][:, 0]

    def _upper_terms(self, from_a: Complexes, at_a: Complexes, beyond: Complexes) -> Complexes:
        above = np.multiply(self._grid.slide(beyond + self._beyond.mass), self._per_mass, order="C")
        state = from_a * self._per_mass, at_a * self._per_mass, above, np.zeros_like(at_a)
        return self._groups.multiply(state, _merge_two_marks)[3][:, 0]

    def _linear_terms(self, from_a: Complexes, at_a: Complexes, beyond: Complexes) -> Complexes:
        """One of m equal urns is above, and the minimum is among the others."""
        m = self._groups.m
        state = from_a * self._per_mass, at_a * self._per_mass
        others = self._all_but_one.multiply(state, _merge_one_mark)[1] * (m * self._per_mass)
        above = self._grid.slide(beyond + self._beyond.mass)
        return np.asarray(np.multiply(above, others, order="C")[:, 0])

    @property
    def _all_but_one(self) -> Groups:
        return Groups(self._groups.means, [self._groups.m - 1])


def _merge_one_mark(one: State, two: State) -> State:
    if one is two:
        factor = one[0] + 2
        whole = factor * one[0]
        factor += one[0]
        factor -= one[1]
        factor *= one[1]
        return whole, factor
    unmarked_two = two[0] + 1
    unmarked_two -= two[1]
    unmarked_two *= one[1]
    marked = one[0] + 1
    marked *= two[1]
    marked += unmarked_two
    return times(one[0], two[0]), marked


def _merge_two_marks(one: State, two: State) -> State:
    whole, at_a = _merge_one_mark(*((one[:2],) * 2 if one is two else (one[:2], two[:2])))
    _, at_a_one, above_one, both_one = one
    if one is two:
        only_above, both = above_one - both_one, (2 * one[0] + 2) - above_one
        above = above_one * both
        both -= only_above
        both *= both_one
        only_above *= 2 * at_a_one
        both += only_above
        return whole, at_a, above, both
    _, at_a_two, above_two, both_two = two
    whole_one, none_above_two = one[0] + 1, (two[0] + 1) - above_two
    above = above_one * none_above_two
    above += whole_one * above_two
    only_at_a_two = at_a_two - both_two
    # Sort the outcomes by what the first set has: both marks, or else those of the second set.
    both = none_above_two - only_at_a_two
    both *= both_one
    both += above_one * only_at_a_two
    both += at_a_one * above_two
    both += (whole_one - at_a_one) * both_two
    return whole, at_a, above, both
