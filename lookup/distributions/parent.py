"""The parent of independent counts, from a pmf array or a SciPy distribution, as a table."""

from typing import Any, NamedTuple

import numpy as np

from lookup import arguments
from lookup.arrays import UNBOUNDED, Floats, Ints
from lookup.errors import LimitError
from lookup.numerics import poisson

MAX_VALUES = 2**20
"""The most values of a parent that are tabulated on each side of its median."""

_DEPTH = 850.0  # A table ends where the pmf is this far down: past any double, even for 2^128 urns.


class Table(NamedTuple):
    """The log pmf from `first` on, and the log mass beyond each end where that is not negligible.

    `doubt` is the absolute error of those two masses.
    """

    first: int
    log_pmf: Floats
    log_below: float = -np.inf
    log_above: float = -np.inf
    doubt: float = 0.0


class ArrayParent:
    """A pmf over 0, 1, 2, ..."""

    def __init__(self, value: object) -> None:
        pmf = arguments.reals("parent", value)
        if pmf.ndim != 1 or not pmf.size:
            raise ValueError("parent must be a frozen discrete SciPy distribution or a flat pmf")
        arguments.require(np.isfinite(pmf) & (pmf >= 0), "parent", pmf, "a non-negative pmf")
        if abs(pmf.sum() - 1) > 1e-8:
            raise ValueError(f"the parent pmf must sum to 1, but sums to {pmf.sum()}")
        self.low, self.high = (int(k) for k in np.flatnonzero(pmf)[[0, -1]])
        self.median = self.low + int(np.searchsorted(np.cumsum(pmf[self.low :]), 0.5))
        self.pmf = pmf[self.low : self.high + 1] / pmf.sum()

    def table(self, reach: int = 0) -> Table:
        """The whole pmf."""
        return Table(self.low, np.log(self.pmf))


class ScipyParent:
    """A frozen discrete SciPy distribution on whole numbers. It is as accurate as its own pmf."""

    def __init__(self, frozen: Any) -> None:
        from scipy import stats

        self._frozen, self._family = frozen, getattr(frozen, "dist", frozen)
        if isinstance(self._family, stats.rv_continuous):
            raise TypeError("parent must be discrete, but is a continuous distribution")
        if getattr(frozen, "numargs", 0):
            raise TypeError(f"parent must be frozen: give {frozen.name}(...) its parameters")
        ends = np.asarray(frozen.support(), float)
        if ends.shape != (2,) or np.isnan(ends).any():
            raise ValueError("parent must have valid parameters, each a single number")
        median = np.nan_to_num(frozen.median(), nan=ends[0])
        points = np.append(getattr(self._family, "xk", []), [*ends, median])
        if (points != np.floor(points)).any():
            raise ValueError("parent must take whole values only")
        self.median = int(median)
        self.low, self.high = (int(end) for end in np.clip(ends, -UNBOUNDED, UNBOUNDED))
        table = self.table()
        possible = table.first + np.flatnonzero(table.log_pmf > -np.inf)
        # A binomial with p = 0, say, never takes most of its stated support.
        if table.log_pmf[possible[0] - table.first] > -700 and table.log_below == -np.inf:
            self.low = int(possible[0])
        if table.log_pmf[possible[-1] - table.first] > -700 and table.log_above == -np.inf:
            self.high = int(possible[-1])

    def table(self, reach: int = 0) -> Table:
        """The pmf until it is negligible, even beside its value `reach` from the median."""
        if reach > MAX_VALUES // 2:
            raise LimitError(f"only values within {MAX_VALUES // 2:,} of the median would work")
        (down, cut_low), (up, cut_high) = self._side(-1, reach), self._side(1, reach)
        first, last = self.median - len(down) + 1, self.median + len(up) - 1
        below = float(self._frozen.cdf(first - 1)) if cut_low else 0.0
        above, doubt = self._beyond(last) if cut_high else (0.0, 0.0)
        return Table(first, np.append(down[:0:-1], up), np.log(below), np.log(above), doubt)

    def _side(self, side: int, reach: int) -> tuple[Floats, bool]:
        """The log pmf from the median outwards, and whether it was cut while still heavy."""
        room = abs((self.high if side > 0 else self.low) - self.median)
        size = room if hasattr(self._family, "xk") else 64 + 2 * reach
        while True:
            log_pmf = self._log_pmf(self.median + side * np.arange(min(size, room, MAX_VALUES) + 1))
            floor = min(-_DEPTH, log_pmf[min(reach, room)] - 60)
            if min(size, MAX_VALUES) >= room or log_pmf[len(log_pmf) * 7 // 8 :].max() <= floor:
                return log_pmf, False
            if size >= MAX_VALUES:
                return log_pmf, True
            size *= 2

    def _log_pmf(self, k: Ints) -> Floats:
        """SciPy's pmf is the more accurate of its two, except the Poisson's, which is replaced."""
        if getattr(self._family, "name", "") == "poisson" and self._frozen.var() > 0:
            return poisson.log_pmf(k - self._frozen.support()[0], self._frozen.var())
        values = np.log(self._frozen.pmf(k))
        if (tiny := values < -690).any():
            values[tiny] = self._frozen.logpmf(k[tiny])
        return np.asarray(values)

    def _beyond(self, last: int) -> tuple[float, float]:
        """The mass above the table and its error: SciPy's default sf is 1 - cdf."""
        from scipy import special

        if getattr(self._family, "name", "") == "zipf":
            power = self._frozen.args[0] if self._frozen.args else self._frozen.kwds["a"]
            start = last + 2 - self._frozen.support()[0]
            return float(special.zeta(power, start) / special.zeta(power, 1)), 0.0
        own_sf = "_sf" in vars(type(self._family))
        return max(float(self._frozen.sf(last)), 0.0), 0.0 if own_sf else 1e-15
