"""The one place where exact counts become doubles and distributions are cut at their tails."""

from array import array
from collections.abc import Iterable
from typing import SupportsInt

import numpy as np

from lookup.arrays import Array
from lookup.tables.format import TAIL_CUTOFF


class Rows:
    """The stored rows of one distribution, taken in as counts of X <= k for rising k."""

    __slots__ = ("cdf", "done", "first", "sf", "total")

    def __init__(self, total: SupportsInt) -> None:
        self.total = int(total)
        self.first = 0
        self.cdf = array("d")
        self.sf = array("d")
        self.done = False

    def add(self, k: int, count: SupportsInt) -> None:
        """Round both tails at k. Python's division of integers rounds correctly."""
        below = int(count)
        if not below:
            return
        cdf, sf = below / self.total, (self.total - below) / self.total
        if cdf < TAIL_CUTOFF or not self.cdf:
            self.first = k
            del self.cdf[:], self.sf[:]
        self.cdf.append(cdf)
        self.sf.append(sf)
        self.done = sf < TAIL_CUTOFF


def columns(distributions: Iterable[Rows]) -> dict[str, Array]:
    """The columns n, k, cdf and sf of the distributions for n = 1, 2, ..."""
    parts = list(distributions)
    sizes = [len(part.cdf) for part in parts]
    return {
        "n": np.repeat(np.arange(1, len(parts) + 1), sizes),
        "k": np.concatenate([part.first + np.arange(len(part.cdf)) for part in parts]),
        "cdf": np.concatenate([part.cdf for part in parts]),
        "sf": np.concatenate([part.sf for part in parts]),
    }
