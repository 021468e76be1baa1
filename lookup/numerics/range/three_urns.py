"""The range for three equal urns. The minimum and the range fix all three counts.

Summing the pmf directly is far quicker than a series with so few factors, which keeps every node.
"""

import math
from bisect import bisect_left

import numpy as np

from lookup.arrays import Bools, Floats
from lookup.limits import series as limits
from lookup.limits import work
from lookup.numerics import poisson
from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.tiles import Plan, Tile

BALLS_BELOW = 4 * 501**2
"""The end of a block of tiles just past a million. From here series are no slower."""

_AT_ONCE = 16_000  # Outcomes handled at once, to stay in the cache. Set by measured speed.
_OUTCOME = 10  # The operations for one outcome.


def value_operations(n: int) -> float:
    """About the work for one value near the centre."""
    return _OUTCOME * (2 * math.sqrt(n) + 10)


def plan(n: int) -> Plan:
    """Each n is summed alone, so only small ones are worth taking together."""
    landmarks = 0, int(0.92 * math.sqrt(n)), int(7.1 * math.sqrt(n)) + 1
    return Plan(landmarks, 0, 8 if n < 256 else 1, BALLS_BELOW, value_operations(n))


def log_tails(tile: Tile, wanted: Bools) -> Floats:
    """The wanted cells, which form one stretch of each column."""
    log_tail = np.full(wanted.shape, np.nan)
    for column, n in enumerate(tile.n):
        if len(rows := np.flatnonzero(wanted[:, column])):
            r = tile.k[rows[0] : rows[-1] + 1]
            log_tail[rows, column] = _upper_tails(n, r) if tile.upper else _lower_tails(n, r)
    return np.asarray(np.minimum(log_tail, 0))


def _lower_tails(n: int, r: range) -> Floats:
    return np.logaddexp.accumulate(_log_pmf(n, range(r.stop)))[r.start :]


def _upper_tails(n: int, r: range) -> Floats:
    """Sum until Chernoff's bound on the rest is negligible beside the smallest of the tails."""
    stop = min(r.stop + 1, n)
    if stop < n:
        # The bound overstates the tail by less than a factor of 100 n.
        needed = _surprise(n, stop) + DEPTH + math.log(100 * n)
        stop = bisect_left(range(n), needed, lo=stop, key=lambda x: _surprise(n, x))
    log_pmf = _log_pmf(n, range(r.start + 1, stop + 1))
    return np.logaddexp.accumulate(log_pmf[::-1])[::-1][: len(r)]


def _log_pmf(n: int, ranges: range) -> Floats:
    """Each sum runs from the outcome where the middle count is least to where it is greatest."""
    r = np.arange(ranges.start, ranges.stop)
    most = (n - r) // 3
    lengths = most - np.maximum(-((2 * r - n) // 3), 0) + 1
    work.spend(100 * limits.CALL + _OUTCOME * float(lengths.sum()))
    first = max(n // 3 - ranges.stop, 0)
    table = poisson.log_pmf(np.arange(first, min(n // 3 + ranges.stop, n) + 2), n / 3)
    log_pmf = np.empty(len(r))
    step = max(1, _AT_ONCE // max(int(lengths.max()), 1))
    for start in range(0, len(r), step):
        rows = slice(start, start + step)
        index = np.arange(max(lengths[rows].max(), 1))
        low = (most[rows, None] - first) - index
        high = low + r[rows, None]
        middle = (n - 3 * first) - low - high
        logs = table.take(low, mode="clip")
        logs += table.take(high, mode="clip")
        logs += table.take(middle, mode="clip")
        logs[index >= lengths[rows, None]] = poisson.LOG_ZERO
        peak = logs.max(axis=1)
        logs -= peak[:, None]
        terms = np.exp(np.maximum(logs, -100, out=logs), out=logs)
        terms[(middle == low) | (middle == high)] /= 2  # A tie halves the number of orders.
        log_pmf[rows] = peak + np.log(terms.sum(axis=1))
    return np.asarray(log_pmf + np.log(np.where(r > 0, 6, 2)) - poisson.log_central_mass(n))


def _surprise(n: int, r: int) -> float:
    """Minus the log of a bound on P(range >= r), from the six differences of two counts."""
    share = r / n
    growth = (share + math.sqrt(4 - 3 * share * share)) / (2 * (1 - share))
    return r * math.log(growth) - n * math.log((1 + growth + 1 / growth) / 3) - math.log(6)
