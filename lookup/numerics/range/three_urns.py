"""The range for three equal urns. The minimum and the range fix all three counts."""

import math
from bisect import bisect_left

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.series.pieces import Outline, SidedTails
from lookup.numerics.series.saddle import DEPTH

MAX_BALLS = 1_000_000  # Beyond this the general method is no slower. Set by measured speed.


def three_urn_seconds(n: int) -> float:
    """An estimate of the time for one value."""
    return 3e-5 + 6e-8 * math.sqrt(n)


class ThreeUrnRange(SidedTails):
    """Sums the pmf directly, which is far quicker than a series with so few factors."""

    def __init__(self, n: int, support: tuple[int, int]) -> None:
        self._n, self._log_count = n, poisson.log_pmf(np.arange(n + 1), n / 3)
        outline = Outline(0, int(0.92 * math.sqrt(n)), int(7 * math.sqrt(n)))
        super().__init__(support, outline, three_urn_seconds(n), 0.2)

    def log_tail(self, k: Ints, *, upper: bool) -> Floats:
        """The upper tail is summed until Chernoff's bound on the rest is negligible."""
        n, first, last = self._n, int(k[0]), int(k[-1])
        if not upper:
            return np.logaddexp.accumulate([self._log_pmf(r) for r in range(last + 1)])[k]
        needed = DEPTH - self._log_pmf(min(last + 2, n))
        stop = bisect_left(range(n), needed, lo=min(last + 2, n), key=self._surprise)
        log_pmf = [self._log_pmf(r) for r in range(stop, first, -1)]
        return np.logaddexp.accumulate(log_pmf)[stop - k - 1]

    def _log_pmf(self, r: int) -> float:
        n, table = self._n, self._log_count
        a = np.arange(max(0, -((2 * r - n) // 3)), (n - r) // 3 + 1)
        if not len(a):
            return -math.inf
        middle = n - 2 * a - r
        orders = np.where((middle == a) | (middle == a + r), 3 if r else 1, 6)
        logs = table[a] + table[a + r] + table[middle]
        peak = float(logs.max())
        return peak + math.log(np.exp(logs - peak) @ orders) - poisson.log_central_mass(n)

    def _surprise(self, r: int) -> float:
        """Less the log of a bound on P(range >= r), from the six differences of two counts."""
        x = r / self._n
        growth = (x + math.sqrt(4 - 3 * x * x)) / (2 * (1 - x))
        return (
            r * math.log(growth) - self._n * math.log((1 + growth + 1 / growth) / 3) - math.log(6)
        )
