"""Groups of equal urns, and sums and products over all their urns."""

from collections.abc import Callable, Sequence

import numpy as np

from lookup.arrays import Complexes, Floats
from lookup.limits import series, sizes
from lookup.numerics import poisson
from lookup.numerics.series import saddle
from lookup.urns import expected_counts

State = tuple[Complexes, ...]

_TERMS = 1_000_000  # Terms of windows handled at once. Set by measured speed.
_TABULATED = 20_000  # The most log masses worked out in advance. Set by measured speed.


class Groups:
    """The expected count of one urn of each group, and how many urns each group has."""

    def __init__(self, means: Floats, counts: Sequence[int]) -> None:
        self.means, self.counts = means, counts
        self.sizes = np.array(counts, dtype=float)
        self.m = sum(counts)
        self.log_m = float(np.log(float(self.m)))
        self.width = float(2 * poisson.reach(means.max(), saddle.DEPTH + self.log_m))
        """About how many terms the widest window has."""
        self.rows_at_once = max(1, int(_TERMS / (len(means) * self.width)))
        self.table = np.zeros((0, len(means)))
        """For a small problem, the log Poisson mass by (count, group)."""
        if (size := int(means.max() + self.width)) * len(means) <= _TABULATED:
            self.table = poisson.log_pmf(np.arange(size)[:, None], means)

    def width_at(self, count: float) -> float:
        """The same as `width`, when a window may also be tilted up to this count."""
        return max(self.width, 2 * float(poisson.reach(count, saddle.DEPTH)))

    def log_pmf(self, x: Floats) -> Floats:
        """The log Poisson mass of counts given by (row, group), or by row alone."""
        if x.max() < len(self.table):
            return self.table[x.astype(np.intp), np.arange(len(self.means))]
        return poisson.log_pmf(x, self.means)

    def total(self, values: Floats) -> Floats:
        """The sum over all urns of values given per group, on axis 1."""
        return np.asarray(values @ self.sizes if values.ndim == 2 else self.sizes @ values)

    def multiply(self, state: State, merge: Callable[[State, State], State]) -> State:
        """Merge the states of all urns (axis 1): by squaring within groups, then pairwise."""
        if len(self.counts) == 1:
            result = state
            for bit in bin(self.m)[3:]:
                result = merge(result, result)
                result = merge(result, state) if bit == "1" else result
            return result
        if self.m > len(self.counts):
            state = self._powers_of_two(state, merge)
        spare: list[State] = []
        while (size := state[0].shape[1]) > 1:
            half = size // 2
            spare += [_columns(state, slice(-1, None))] if size % 2 else []
            state = merge(_columns(state, slice(half)), _columns(state, slice(half, 2 * half)))
        for part in spare:
            state = merge(state, part)
        return state

    def _powers_of_two(self, state: State, merge: Callable[[State, State], State]) -> State:
        pile, left = [], np.array(self.counts)
        while left.size:
            pile.append(_columns(state, left % 2 == 1))
            state, left = _columns(state, left > 1), left[left > 1] // 2
            state = merge(state, state)
        return tuple(np.concatenate(parts, axis=1) for parts in zip(*pile, strict=True))


def checked_groups(n: int, weights: Sequence[float] | Floats, counts: Sequence[int]) -> Groups:
    """The groups for n balls, if they are within the limits on size and memory."""
    sizes.check_balls(n)
    sizes.check_urns(sum(counts))
    groups = Groups(expected_counts(n, weights, counts), counts)
    series.check_terms(n, len(counts), groups.width)
    return groups


def _columns(state: State, which: slice | np.ndarray) -> State:
    return tuple(part[:, which] for part in state)
