"""The maximum, minimum and range of m independent counts with one pmf (Siotani, 1956).

Siotani's differences of powers are rearranged with expm1 and log1p, so that small values are
never left over from large ones. Everything is a logarithm, and k is a position in the table.
"""

import numpy as np

from lookup.arrays import Floats, Ints

_LINEAR = -200.0  # Below this log, a chance that some of m urns hits is m times that of one.
_CELLS = 200_000  # Pairs of a range and a minimum handled at once.


class Counts:
    """m independent counts, from the log pmf and the log mass that lies beyond each end of it."""

    def __init__(self, log_pmf: Floats, log_below: float, log_above: float, m: int) -> None:
        self.m, self.log_pmf = float(m), log_pmf
        rising = _accumulate(np.append(log_below, log_pmf))
        falling = _accumulate(np.append(log_above, log_pmf[::-1]))[::-1]
        # log P(X < k) and log P(X >= k) for k = 0..size, the larger taken from the smaller.
        self.less = np.where(rising < falling, rising, _log_complement(falling))
        self.at_least = np.where(rising < falling, _log_complement(rising), falling)

    def maximum(self, function: str, k: Ints) -> Floats:
        """The log cdf, sf or pmf of the maximum."""
        if function == "sf":
            return self._some(self.at_least[k + 1])
        log_cdf = self.m * self.less[k + 1]
        return (
            log_cdf if function == "cdf" else log_cdf + self._some(self._share(k, self.less[k + 1]))
        )

    def minimum(self, function: str, k: Ints) -> Floats:
        """The log cdf, sf or pmf of the minimum."""
        if function == "cdf":
            return self._some(self.less[k + 1])
        if function == "sf":
            return self.m * self.at_least[k + 1]
        return self.m * self.at_least[k] + self._some(self._share(k, self.at_least[k]))

    def spread(self, function: str, r: Ints) -> Floats:
        """The log cdf, sf or pmf of the range, as a sum over the minimum a."""
        a = np.flatnonzero(self.log_pmf > -np.inf)
        step = max(1, _CELLS // len(a))
        parts = []
        for start in range(0, len(r), step):
            terms = self._range_terms(function, a, a + r[start : start + step, None])
            peak = np.maximum(terms.max(axis=1), -1e300)
            parts.append(peak + np.log(np.exp(terms - peak[:, None]).sum(axis=1)))
        return np.concatenate(parts)

    def _range_terms(self, function: str, a: Ints, b: Ints) -> Floats:
        size = len(self.log_pmf)
        past = np.minimum(b + 1, size)
        if function == "sf":
            whole = self.at_least[a]
            return self.m * whole + self._both(self._share(a, whole), self.at_least[past] - whole)
        outside = np.logaddexp(self.less[a], self.at_least[past])
        lower = self.less[past] < self.at_least[a]
        larger = np.where(lower, self.less[past], self.at_least[a])
        between = larger + _log_complement(
            np.where(lower, self.less[a], self.at_least[past]) - larger
        )
        whole = np.where(
            outside < -1, _log_complement(outside), np.maximum(between, self.log_pmf[a])
        )
        whole = np.where((b == a) & (outside >= -1), self.log_pmf[a], whole)
        some = self._some(self._share(a, whole))
        if function == "cdf":
            return self.m * whole + some
        top = np.where(b < size, self._share(np.minimum(b, size - 1), whole), -np.inf)
        return self.m * whole + np.where(b == a, some, self._both(self._share(a, whole), top))

    def _share(self, k: Ints, log_whole: Floats) -> Floats:
        return np.where(
            self.log_pmf[k] > -np.inf, np.minimum(self.log_pmf[k] - log_whole, 0), -np.inf
        )

    def _some(self, log_share: Floats) -> Floats:
        """log P(some count falls in a set that each falls in with this chance)."""
        usual = _log_complement(self.m * _log_complement(log_share))
        return np.where(log_share < _LINEAR, log_share + np.log(self.m), usual)

    def _both(self, log_a: Floats, log_b: Floats) -> Floats:
        """The same for two disjoint sets at once: the product, less what they exclude."""
        lifted_a, lifted_b = np.maximum(log_a, _LINEAR), np.maximum(log_b, _LINEAR)
        not_a, not_b = _log_complement(lifted_a), _log_complement(lifted_b)
        product = np.expm1(self.m * not_a) * np.expm1(self.m * not_b)
        clash = _log_complement(lifted_a + lifted_b - not_a - not_b)
        value = product + np.exp(self.m * (not_a + not_b)) * np.expm1(self.m * clash)
        return np.asarray(np.log(value) + (log_a - lifted_a) + (log_b - lifted_b))


def _log_complement(log_p: Floats) -> Floats:
    log_p = np.minimum(log_p, 0)
    return np.where(log_p < -0.7, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


def _accumulate(log_terms: Floats) -> Floats:
    """Logs of the running sums. Adding in logs loses digits, so it serves underflow only."""
    sums = np.cumsum(np.exp(log_terms))
    return np.where(sums > 1e-290, np.log(sums), np.logaddexp.accumulate(log_terms))
