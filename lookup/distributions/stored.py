"""A law read from a table, which computes only what lies beyond the stored tails."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.distributions.law import Law, from_tails
from lookup.statistic import Statistic
from lookup.tables.blocks import Rows


class Stored(Law):
    """`compute` makes the law for the far tails, and is called only if they are asked for."""

    source = "table"

    def __init__(
        self, statistic: Statistic, n: int, m: int, rows: Rows, compute: Callable[[], Law]
    ) -> None:
        self._statistic, self._size, self._rows, self._compute = statistic, (n, m), rows, compute
        self._far: Law | None = None
        self.low, self.high = statistic.support(n, m)

    @property
    def outline(self) -> tuple[int, int, int]:
        """The stored rows."""
        first, cdf, _ = self._rows
        return first, first + int(np.searchsorted(cdf, 0.5)), first + len(cdf) - 1

    def attained(self, k: Ints) -> Ints:
        """Only the range has gaps."""
        return self._statistic.attained(k, *self._size)

    def inner(self, function: str, k: Ints) -> Floats:
        """Beyond the rows, a tail that has reached 1 stays 1; the rest is computed."""
        first, cdf, sf = self._rows
        nearest = np.minimum(np.maximum(k - first, 0), len(cdf) - 1)
        values = from_tails(function, cdf[nearest], sf[nearest])
        far = (self.attained(k) != self.attained(nearest + first)) & (values != 1)
        if function.startswith("log"):  # A stored tail may have underflowed.
            far |= values < -700
        if far.any():
            values[far] = self._computed().inner(function, k[far])
        return values

    def exact(self, k: int) -> Fraction | None:
        """Stored values are already correctly rounded, so only the far tails need it."""
        stored = 0 <= k - self._rows.first < len(self._rows.cdf)
        return None if stored else self._computed().exact(k)

    def _computed(self) -> Law:
        if self._far is None:
            self._far = self._compute()
        return self._far
