"""The maximum, minimum and range of independent counts."""

from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from lookup import arguments, proportions
from lookup.arrays import UNBOUNDED, Floats, Ints
from lookup.distributions.distribution import Distribution
from lookup.distributions.parent import ArrayParent, ScipyParent, Table
from lookup.errors import LimitError
from lookup.laws.derived import AlwaysZero
from lookup.laws.law import Law, Tail, from_both_tails
from lookup.laws.moments import TAIL_CUTOFF
from lookup.limits import sizes, work
from lookup.numerics.independent.counts import Counts
from lookup.numerics.method import Landmarks
from lookup.numerics.series.saddle import inaccurate
from lookup.statistics.naming import choose
from lookup.statistics.order import Max, Min
from lookup.statistics.range import Range

_PAIR_OPERATIONS = 300  # Measured, for one range and one minimum.
_WHOLE = 512  # A bounded parent this narrow has its whole pmf summed, which keeps tails monotone.


def independent(statistic: str, parent: Any, m: int) -> Distribution:
    """The "max", "min" or "range" of m independent counts that share one distribution.

    `parent` is a frozen discrete SciPy distribution, or a pmf over 0, 1, 2, ...

    >>> round(independent("max", [1 / 6] * 6, m=3).mean(), 4)
    3.9583
    """
    name = choose((Max, Min, Range), statistic, None).name
    count = arguments.whole("m", m, 1)
    sizes.check_urns(count)
    with np.errstate(all="ignore"):
        source = ScipyParent(parent) if hasattr(parent, "support") else ArrayParent(parent)
        if name == "range" and (count == 1 or source.low == source.high):
            law: Law = AlwaysZero()
        else:
            law = _Independent(name, source, count)
    return Distribution(law, f"{name} of {count} independent counts")


class _Independent(Law):
    def __init__(self, name: str, parent: ArrayParent | ScipyParent, m: int) -> None:
        self._name, self._parent, self._m = name, parent, m
        self.low, self.high = parent.low, parent.high
        if name == "range":
            bounded = max(-parent.low, parent.high) < UNBOUNDED
            self.low, self.high = 0, parent.high - parent.low if bounded else UNBOUNDED
        self._table = table = parent.table()
        self._counts = Counts(*table[1:4], m)
        self._heavy = max(table.log_below, table.log_above) > -np.inf or table.doubt > 0
        self._complete = len(table.log_pmf) > parent.high - parent.low
        self._known: dict[str, dict[int, float]] = {"cdf": {}, "sf": {}, "pmf": {}}
        self._summed = None
        if self._complete and len(table.log_pmf) <= _WHOLE:
            pmf = np.exp(self._logs("pmf", np.arange(self.low, self.high + 1)))
            cdf, sf = np.cumsum(pmf)[:-1], np.cumsum(pmf[::-1])[::-1][1:]
            self._summed = np.where(cdf < sf, cdf, 1 - sf), np.where(cdf < sf, 1 - cdf, sf)

    def support(self, n: Ints) -> tuple[Ints, Ints]:
        return np.full(len(n), self.low), np.full(len(n), self.high)

    def landmarks(self, n: Ints) -> Landmarks:
        return Landmarks(*(np.full(len(n), k) for k in self.outline))

    @cached_property
    def outline(self) -> tuple[int, int, int]:
        with np.errstate(all="ignore"):
            k = np.arange(len(self._table.log_pmf))
            marks = np.log([TAIL_CUTOFF, 0.5])
            top, bottom = (
                np.append(
                    np.searchsorted(f("cdf", k), marks) - [1, 0], np.sum(f("sf", k) >= marks[0])
                )
                for f in (self._counts.maximum, self._counts.minimum)
            )
        guess = (
            top - bottom[::-1]
            if self._name == "range"
            else self._table.first + (top if self._name == "max" else bottom)
        )
        low, centre, high = (min(max(int(k), self.low), self.high) for k in guess)
        return low, centre, high

    def tail_within(self, tail: Tail, k: Ints, n: Ints, *, log: bool) -> Floats:
        own = "cdf" if tail is Tail.LOWER else "sf"
        if self._summed:
            values = from_both_tails(tail, *(side[k - self.low] for side in self._summed), log=log)
            if (far := values < -690).any():
                values[far] = self._logs(own, k[far])
            return values
        k, deep = self.possible_at_most(k, n), log
        log_own = self._logs(own, k, deep=deep)
        tails = np.exp(log_own), -np.expm1(log_own)
        if (large := log_own > np.log(0.5)).any():
            other = np.exp(self._logs("sf" if own == "cdf" else "cdf", k[large]))
            tails[0][large], tails[1][large] = 1 - other, other
            log_own[large] = np.log1p(-other)
        return log_own if deep else tails[0]

    def mass(self, k: Ints, n: Ints) -> Floats:
        values, inside = np.zeros(len(k)), (k >= self.low) & (k <= self.high)
        values[inside] = np.exp(self._logs("pmf", k[inside]))
        return values

    def possible_at_most(self, k: Ints, n: Ints) -> Ints:
        possible = self._possible
        if possible is None:
            return k
        below = possible[np.maximum(np.searchsorted(possible, k, side="right") - 1, 0)]
        return np.where(k > possible[-1], k, np.minimum(below, k))

    def fraction(self, k: int, n: int, allowance: float) -> Fraction | None:
        """For a narrow parent, with its pmf read as the fractions that it stands for."""
        if not self._summed or len(self._table.log_pmf) ** 0.5 * self._m > 300:
            return None
        pmf = np.exp(self._table.log_pmf)
        positive = iter(
            proportions.in_lowest_terms(
                proportions.meant(tuple(getattr(self._parent, "pmf", pmf)[pmf > 0].tolist()))
            )
        )
        less = [0, *accumulate(next(positive) if mass else 0 for mass in pmf)]
        m, total, position = self._m, less[-1], k + 1 - self._table.first
        if self._name == "max":
            return Fraction(less[position], total) ** m
        if self._name == "min":
            return 1 - Fraction(total - less[position], total) ** m
        tops = [less[min(a + k + 1, len(pmf))] for a in range(len(pmf))]
        ways = sum((top - less[a]) ** m - (top - less[a + 1]) ** m for a, top in enumerate(tops))
        return Fraction(ways, total**m)

    @cached_property
    def _possible(self) -> Ints | None:
        """The values with a positive probability, if the parent has gaps."""
        held = np.trim_zeros(self._table.log_pmf > -np.inf)
        if held.all():
            return None
        if self._name != "range":
            return self._table.first + np.flatnonzero(self._table.log_pmf > -np.inf)
        pairs = np.fft.irfft(np.abs(np.fft.rfft(held, 2 * len(held))) ** 2)[: len(held)]
        return np.flatnonzero(pairs > 0.5)

    def _logs(self, function: str, k: Ints, *, deep: bool = False) -> Floats:
        """The log cdf, sf or pmf. Unless `deep`, values below the least double may be -inf."""
        with np.errstate(all="ignore"):
            if self._name == "range":
                values = self._range_logs(function, k)
            else:
                values = self._extreme_logs(function, k, self._table, self._counts)
            if self._heavy:
                self._check_heavy(function, k, values)
            elif deep and not self._complete and (far := values < -745).any():
                centre = 0 if self._name == "range" else self._parent.median
                table = self._parent.table(int(np.abs(k[far] - centre).max()) + 1)
                counts = Counts(*table[1:4], self._m)
                if self._name == "range":
                    values[far] = self._spread(function, k[far], counts)
                else:
                    values[far] = self._extreme_logs(function, k[far], table, counts)
        if np.isnan(values).any():
            raise inaccurate()
        return np.minimum(values, 0)

    def _extreme_logs(self, function: str, k: Ints, table: Table, counts: Counts) -> Floats:
        position, size = k - table.first, len(table.log_pmf)
        extreme = counts.maximum if self._name == "max" else counts.minimum
        values = extreme(function, np.clip(position, 0, size - 1))
        values[position < 0] = 0 if function == "sf" else -np.inf
        values[position >= size] = 0 if function == "cdf" else -np.inf
        return values

    def _range_logs(self, function: str, k: Ints) -> Floats:
        known = self._known[function]
        r, where = np.unique(np.minimum(k, len(self._table.log_pmf)), return_inverse=True)
        if missing := [value for value in r.tolist() if value not in known]:
            found = self._spread(function, np.array(missing), self._counts)
            known.update(zip(missing, found.tolist(), strict=True))
        return np.array([known[value] for value in r.tolist()], float)[where]

    @staticmethod
    def _spread(function: str, r: Ints, counts: Counts) -> Floats:
        operations = len(r) * len(counts.log_pmf) * _PAIR_OPERATIONS
        what = f"{len(r):,} values of the range of so wide a parent"
        work.require(operations, what, "a quantile, or fewer values at a time,")
        return counts.spread(function, r)

    def _check_heavy(self, function: str, k: Ints, values: Floats) -> None:
        """A parent that is cut while still heavy answers only where the cut cannot matter."""
        table, size = self._table, len(self._table.log_pmf)
        error = np.full(len(k), np.log(table.doubt * self._m))
        if self._name == "range":
            edge = self._m * self._counts.at_least[np.maximum(size - 1 - k, 0)]
            error = np.maximum(np.maximum(error, edge), table.log_below + np.log(float(self._m)))
        else:
            error[(k < table.first) | (k >= table.first + size)] = 0
        if function != "sf":  # Such a value is small only far from the cut, where it is sound.
            error[(error < -28) & (k < self.outline[1])] = -np.inf
        if (unsure := error > values + np.log(5e-12)).any():
            raise LimitError(
                f"the parent's tail is too heavy or wide to answer at k={k[unsure][0]:,}; "
                "values nearer its median would work"
            )
