"""Laws computed in doubles: pieces of the tails are made on demand, within limits, and kept."""

import numpy as np

from lookup.arrays import Bools, Floats, Ints
from lookup.budget import MAX_SECONDS, Budget
from lookup.distributions.law import Law
from lookup.errors import LimitError
from lookup.numerics.series.pieces import Tails

_NEAR = 4  # This far past the outline, computing a value is quicker than ruling it out.
_KEPT = 200_000  # Values that one law remembers.
_UNDERFLOW, _ROUNDS_TO_ONE = -746.0, -38.0  # Below these, a tail is 0 and its complement is 1.


class Computed(Law):
    """A law read from `Tails`."""

    def __init__(self, tails: Tails, low: int, high: int) -> None:
        self._tails, self.low, self.high = tails, low, high
        self._known: tuple[Ints, Floats, Bools] = np.zeros(0, int), np.zeros(0), np.zeros(0, bool)

    @property
    def outline(self) -> tuple[int, int, int]:
        """That of the tails."""
        return self._tails.outline

    def inner(self, function: str, k: Ints) -> Floats:
        """The smaller tail is computed, and the larger is its complement."""
        wants_upper, in_logs = function.endswith("sf"), function.startswith("log")
        low, centre, high = self.outline
        if low - _NEAR <= k.min() and k.max() <= high + _NEAR:
            log_tail, upper = self._values(k)
        else:
            log_tail, upper, needed = np.full(len(k), -np.inf), k >= centre, np.ones(len(k), bool)
            for side in (-1, 1):
                own = (side > 0) == wants_upper
                if not (own and in_logs):
                    floor = _UNDERFLOW if own or in_logs else _ROUNDS_TO_ONE
                    needed &= ~self._negligible(k, side, floor)
            log_tail[needed], upper[needed] = self._values(k[needed])
        with np.errstate(under="ignore"):
            tail = np.exp(log_tail)
        if in_logs:
            return np.where(upper == wants_upper, log_tail, np.log1p(-tail))
        return np.where(upper == wants_upper, tail, 1 - tail)

    def _negligible(self, k: Ints, side: int, floor: float) -> Bools:
        """Which k lie past a probe whose tail is already below the floor."""
        centre = self.outline[1]
        distance = side * (k - centre)
        step = abs(self.outline[1 + side] - centre) + _NEAR
        step *= 1 if floor == _ROUNDS_TO_ONE else 5
        while step < distance.max():
            log_tail, upper = self._values(np.array([centre + side * step]))
            if log_tail[0] < floor and upper[0] == (side > 0):
                return distance >= step
            step += step // 2
        return np.zeros(len(k), bool)

    def _values(self, k: Ints) -> tuple[Floats, Bools]:
        keys, log_tail, upper = self._known
        index = np.searchsorted(keys, k)
        absent = keys.take(index, mode="clip") != k if len(keys) else index == 0
        if absent.any():
            keys, log_tail, upper = self._extend(np.sort(k[absent]), keys, log_tail, upper)
            index = np.searchsorted(keys, k)
        return log_tail[index], upper[index]

    def _extend(self, missing: Ints, *known: np.ndarray) -> tuple[Ints, Floats, Bools]:
        missing = missing[np.diff(missing, prepend=missing[0] - 1) > 0]
        seconds = len(missing) * self._tails.seconds
        if seconds > MAX_SECONDS:
            raise LimitError(
                f"{len(missing):,} values of this distribution would take about {seconds:.0f} s, "
                f"and the limit is {MAX_SECONDS:.0f} s; ask for a quantile, or for at most "
                f"{max(1, int(MAX_SECONDS / self._tails.seconds)):,} values of k at a time"
            )
        parts, position = [known], 0
        budget = Budget("this request", "fewer values of k, or values nearer the centre,")
        while position < len(missing):
            budget.check()
            with np.errstate(under="ignore"):
                start, log_tail, upper = self._tails.piece(int(missing[position]))
            parts.append((np.arange(start, start + len(upper)), log_tail, upper))
            position = int(np.searchsorted(missing, start + len(upper)))
        keys, log_tail, upper = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(keys, kind="stable")
        merged = keys[order], log_tail[order], upper[order]
        if len(keys) <= _KEPT:
            self._known = merged
        return merged
