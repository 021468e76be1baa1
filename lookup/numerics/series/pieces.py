"""What every computed statistic provides: its log tails, a piece of the support at a time."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

import numpy as np

from lookup.arrays import Bools, Floats, Ints

# In a support this wide, a far value can cost much more than its neighbours, so it goes alone.
_WIDE = 100_000


class Piece(NamedTuple):
    """For k = start, start + 1, ...: the log of the smaller tail, and whether that is the sf."""

    start: int
    log_tail: Floats
    upper: Bools


class Outline(NamedTuple):
    """A guess at the median and at where the tails pass 1e-16. No result depends on it."""

    low: int
    centre: int
    high: int


class Tails(Protocol):
    """The tails of one statistic, for k from the least value up to the greatest, exclusive."""

    outline: Outline
    seconds: float
    """An estimate of the time for one value of k, when many are computed."""

    def piece(self, k: int) -> Piece:
        """A piece that holds k. Pieces never overlap, so a value never depends on the query."""


class SidedTails(ABC):
    """Tails of a statistic for which either side can be computed at any k."""

    def __init__(
        self, support: tuple[int, int], outline: Outline, seconds: float, piece_seconds: float
    ) -> None:
        """A piece is given enough work to hide NumPy's cost per call, and to share windows."""
        self._low, self._high = support
        self.outline = Outline(*(min(max(k, self._low), self._high - 1) for k in outline))
        self.seconds = seconds
        central = self.outline.high - self.outline.low + 1
        self._length = -(-central // int(1 + min(central, central * seconds / piece_seconds)))
        self._shared = max(self.outline.low - 8 * central, 1), self.outline.high + 8 * central

    @abstractmethod
    def log_tail(self, k: Ints, *, upper: bool) -> Floats:
        """log P(X > k), or log P(X <= k)."""

    def piece(self, k: int) -> Piece:
        """Compute the side that should be smaller, and the other where that was a bad guess."""
        start = k - (k - self.outline.low) % self._length
        values = np.arange(max(start, self._low), min(start + self._length, self._high))
        if self._high > _WIDE and not self._shared[0] <= values[0] <= self._shared[1]:
            values = np.array([k])
        upper, log_tail = values >= self.outline.centre, np.zeros(len(values))
        todo = np.ones(len(values), bool)
        while True:
            for side in (False, True):
                if (rows := todo & (upper == side)).any():
                    log_tail[rows] = self.log_tail(values[rows], upper=side)
            todo &= log_tail > np.log(0.75)
            if not todo.any():
                return Piece(int(values[0]), log_tail, upper)
            upper ^= todo
