"""A law is a source of probabilities. `Distribution` builds everything else on this interface."""

from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from lookup.arrays import Floats, Ints

UNBOUNDED = 2**62
"""The end of a support that has none."""

_OPPOSITE = {"cdf": "sf", "sf": "cdf", "logcdf": "logsf", "logsf": "logcdf"}


class Law(ABC):
    """The law of a whole number between `low` and `high`, both of which it can take."""

    low: int
    high: int
    source = "computed"

    @abstractmethod
    def inner(self, function: str, k: Ints) -> Floats:
        """The cdf, sf, logcdf or logsf, for a flat array of low <= k < high."""

    @property
    @abstractmethod
    def outline(self) -> tuple[int, int, int]:
        """Guesses at where the cdf passes 1e-16, at the median, and where the sf passes 1e-16."""

    def exact(self, k: int) -> Fraction | None:
        """The cdf as a fraction, if that takes under a second or so."""
        return None

    def attained(self, k: Ints) -> Ints:
        """The greatest possible value that is at most k, for k within the support's ends."""
        return k

    def tail(self, function: str, k: Ints) -> Floats:
        """The cdf, sf, logcdf or logsf, for a flat array of any k."""
        inside = (k >= self.low) & (k < self.high)
        if len(k) and inside.all():
            return self.inner(function, k)
        certain = (k >= self.high) == function.endswith("cdf")
        values = np.where(certain, 0.0, -np.inf) if function.startswith("log") else certain * 1.0
        if inside.any():
            values[inside] = self.inner(function, k[inside])
        return values

    def mass(self, k: Ints) -> Floats:
        """The pmf for a flat array of any k, as a difference within the smaller tail."""
        values = np.zeros(len(k))
        rows = np.flatnonzero((k >= self.low) & (k <= self.high))
        rows = rows[self.attained(k[rows]) == k[rows]]
        lower = self.tail("cdf", np.minimum(k[rows], self.outline[2] + 1)) <= 0.5
        down, up = k[rows[lower]], k[rows[~lower]]
        values[rows[lower]] = np.subtract(
            *self.tail("cdf", np.append(down, down - 1)).reshape(2, -1)
        )
        values[rows[~lower]] = np.subtract(*self.tail("sf", np.append(up - 1, up)).reshape(2, -1))
        return values


class Constant(Law):
    """A statistic that can take only one value."""

    def __init__(self, value: int) -> None:
        self.low = self.high = value

    def inner(self, function: str, k: Ints) -> Floats:
        """No k lies strictly inside."""
        return np.zeros(0)

    @property
    def outline(self) -> tuple[int, int, int]:
        """All at the one value."""
        return self.low, self.low, self.low


class Affine(Law):
    """The law of scale X + shift, for a scale of -1 or above 0."""

    def __init__(self, law: Law, scale: int, shift: int) -> None:
        self._law, self._scale, self._shift, self.source = law, scale, shift, law.source
        self.low, self.high = sorted(scale * end + shift for end in (law.low, law.high))

    def inner(self, function: str, k: Ints) -> Floats:
        """A reflection swaps the tails."""
        if self._scale < 0:
            return self._law.inner(_OPPOSITE[function], self._shift - k - 1)
        return self._law.inner(function, (k - self._shift) // self._scale)

    @property
    def outline(self) -> tuple[int, int, int]:
        """The image of the other law's."""
        low, centre, high = sorted(self._scale * k + self._shift for k in self._law.outline)
        return (low - 1, centre, high - 1) if self._scale < 0 else (low, centre, high)

    def exact(self, k: int) -> Fraction | None:
        """From the other law's."""
        if self._scale > 0:
            return self._law.exact((k - self._shift) // self._scale)
        other = self._law.exact(self._shift - k - 1)
        return None if other is None else 1 - other

    def attained(self, k: Ints) -> Ints:
        """A scale above 1 leaves gaps."""
        return k - (k - self._shift) % abs(self._scale)


def from_tails(function: str, cdf: Floats, sf: Floats) -> Floats:
    """Any of the four functions from both tails; a logarithm is taken from the smaller one."""
    own, other = (cdf, sf) if function.endswith("cdf") else (sf, cdf)
    if not function.startswith("log"):
        return own
    with np.errstate(divide="ignore"):
        return np.where(own < 0.5, np.log(own), np.log1p(-other))
