"""The six statistics of the ordered counts: their names, values and supports."""

from typing import NamedTuple

import numpy as np

from lookup.arrays import Array, Ints

RANKED = ("top_sum", "bottom_sum", "jth_largest")
NAMES = ("max", "min", "range", *RANKED)


class Statistic(NamedTuple):
    """A statistic's name, with its rank j where it takes one."""

    name: str
    j: int | None = None

    def __str__(self) -> str:
        return self.name if self.j is None else f"{self.name} (j={self.j})"

    @property
    def rejects_low(self) -> bool:
        """Whether small values, rather than large ones, speak against the null."""
        return self.name in ("min", "bottom_sum")

    def observe(self, counts: Array) -> Array:
        """The statistic of each row of counts."""
        ordered = np.sort(counts, axis=-1)
        j = self.j or 1
        if self.name == "range":
            return np.asarray(ordered[..., -1] - ordered[..., 0])
        if self.name == "jth_largest":
            return ordered[..., -j]
        chosen = ordered[..., :j] if self.rejects_low else ordered[..., -j:]
        return np.asarray(chosen.sum(axis=-1))

    def support(self, n: int, m: int) -> tuple[int, int]:
        """The least and greatest value for n balls in m urns of positive weight."""
        level, spare = divmod(n, m)
        j = self.j or 1
        if self.name == "range":
            return min(spare, 1), (n if m > 1 else 0)
        if self.name == "jth_largest" and j > 1:
            return 0, n // j
        if self.rejects_low:
            return (n if j == m else 0), j * level + max(0, spare - (m - j))
        return j * level + min(j, spare), n

    def attained(self, k: Ints, n: int | Ints, m: int | Ints) -> Ints:
        """The greatest possible value that is at most k, for k within the support's ends.

        Only the range has gaps: every other value for two urns, and 1 when m divides n.
        """
        if self.name != "range":
            return k
        return np.where(m == 2, k - (k - n) % 2, np.where((k == 1) & (n % m == 0), 0, k))


MAX, MIN, RANGE = Statistic("max"), Statistic("min"), Statistic("range")
