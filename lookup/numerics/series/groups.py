"""Groups of equal urns, and sums and products over all their urns."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from lookup.arrays import Complexes, Floats
from lookup.limits import series, sizes
from lookup.numerics import poisson
from lookup.numerics.series import saddle
from lookup.urns import expected_counts

State = tuple[Complexes, ...]
"""The series that describe a set of urns, each with an axis 1 for the groups."""
Merge = Callable[[State, State], State]
"""Gives the state of two sets of urns together. It may be handed one object twice."""

_TERMS = 1_000_000  # Terms of windows handled at once. Set by measured speed.
_TABULATED = 20_000  # The most log masses worked out in advance. Set by measured speed.


class Groups:
    """The expected count of one urn of each group, and how many urns each group has."""

    def __init__(self, means: Floats, counts: Sequence[int]) -> None:
        self.means, self.counts = means, counts
        self.sizes = np.array(counts, dtype=float)
        self.m = sum(counts)
        self.log_m = math.log(self.m)
        self.width = float(2 * poisson.reach(means.max(), saddle.DEPTH + self.log_m))
        """About how many terms the widest window has."""
        self.merges = series.merges(counts)
        """About how many products it takes to multiply out the urns."""
        self.rows_at_once = max(1, int(_TERMS / (len(means) * self.width)))

    @cached_property
    def n(self) -> int:
        """The number of balls that the means share out."""
        return round(float(self.means @ self.sizes))

    @cached_property
    def excess(self) -> float:
        """The exact sum of the means less n. It is only rounding, but a tilt multiplies it."""
        if len(self.counts) == 1:
            numerator, denominator = float(self.means[0]).as_integer_ratio()
            return (numerator * self.m - self.n * denominator) / denominator
        scaled = self.means * (2.0**27 + 1)  # Veltkamp's split makes the products below exact.
        leading = scaled - (scaled - self.means)
        parts = (leading * self.sizes).tolist() + ((self.means - leading) * self.sizes).tolist()
        return math.fsum([*parts, -self.n])

    def width_at(self, count: float) -> float:
        """The same as `width`, when a window may also be tilted up to this count."""
        return max(self.width, 2 * float(poisson.reach(count, saddle.DEPTH)))

    def log_pmf(self, x: Floats) -> Floats:
        """The log Poisson mass of counts given by (row, group), or by row alone."""
        if x.max() < len(self._table):
            return self._table[x.astype(np.intp), np.arange(len(self.means))]
        return poisson.log_pmf(x, self.means)

    def total(self, values: Floats) -> Floats:
        """The sum over all urns of values given per group, on axis 1."""
        return np.asarray(values @ self.sizes if values.ndim == 2 else self.sizes @ values)

    def multiply(self, state: State, merge: Merge) -> State:
        """Merge the states of all urns (axis 1): by squaring within groups, then pairwise."""
        if len(self.counts) == 1:
            result = state
            for bit in bin(self.m)[3:]:
                result = merge(result, result)
                result = merge(result, state) if bit == "1" else result
            return result
        if self.m > len(self.counts):
            state = self._powers_of_two(state, merge)
        left_over: list[State] = []
        while (size := state[0].shape[1]) > 1:
            half = size // 2
            if size % 2:
                left_over.append(_columns(state, slice(-1, None)))
            state = merge(_columns(state, slice(half)), _columns(state, slice(half, 2 * half)))
        for part in left_over:
            state = merge(state, part)
        return state

    @cached_property
    def _table(self) -> Floats:
        """For a small problem, the log Poisson mass by (count, group)."""
        size = int(self.means.max() + self.width)
        if size * len(self.means) > _TABULATED:
            return np.zeros((0, len(self.means)))
        return poisson.log_pmf(np.arange(size)[:, None], self.means)

    def _powers_of_two(self, state: State, merge: Merge) -> State:
        """One column for each binary digit 1 in the number of urns of each group."""
        powers, left = [], np.array(self.counts)
        while left.size:
            powers.append(_columns(state, left % 2 == 1))
            state, left = _columns(state, left > 1), left[left > 1] // 2
            state = merge(state, state)
        return tuple(_side_by_side(parts) for parts in zip(*powers, strict=True))


def checked_groups(n: int, weights: Sequence[float] | Floats, counts: Sequence[int]) -> Groups:
    """The groups for n balls, if they are within the limits on size and memory."""
    sizes.check_balls(n)
    sizes.check_urns(sum(counts))
    groups = Groups(expected_counts(n, weights, counts), counts)
    series.check_terms(n, len(counts), groups.width)
    return groups


def _side_by_side(parts: Sequence[Complexes]) -> Complexes:
    """Join along the groups. A part may have a single row that stands for all."""
    rows = max(len(part) for part in parts)
    return np.concatenate([np.broadcast_to(p, (rows, *p.shape[1:])) for p in parts], axis=1)


def _columns(state: State, which: slice | np.ndarray) -> State:
    return tuple([part[:, which] for part in state])
