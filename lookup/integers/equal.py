"""Exact counts for equal urns.

Every count here is a sum of terms, each the number of ways to put some urns in one window of
counts and the others in a second. The terms are listed, and priced, before any is computed.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import comb, log2
from typing import NamedTuple

from lookup.statistic import Statistic


class _Part(NamedTuple):
    """So many urns, each with between `low` and `high` balls."""

    urns: int
    low: int
    high: int

    def totals(self, most: int) -> range:
        return range(self.urns * self.low, min(self.urns * self.high, most) + 1)


class _Term(NamedTuple):
    """`sign` times the sequences that put a total in `balls` in the first of two parts."""

    sign: int
    first: _Part
    balls: range
    second: _Part


_NONE = _Part(0, 0, 0)


def cdf(statistic: Statistic, k: int, n: int, m: int, seconds: float) -> Fraction | None:
    """P(X <= k) for k inside the support, or None if it would take longer than `seconds`."""
    words = n * log2(m) / 30
    cost, terms = 3e-9 * words**2, []  # Reducing the fraction takes quadratic time.
    for listed in _terms(statistic, k, n, m):
        cost += 1e-5
        if term := _trimmed(listed, n):
            cost += _seconds(term.first, term.balls[-1], words)
            cost += _seconds(term.second, n - term.balls[0], words)
            cost += len(term.balls) * (1e-6 + 1e-9 * words**2) * bool(term.first.urns)
            terms.append(term)
        if cost > seconds:
            return None
    return Fraction(sum(_count(term, n) for term in terms), m**n) if cost <= seconds else None


def _terms(statistic: Statistic, k: int, n: int, m: int) -> Iterator[_Term]:
    name, j = statistic.name, statistic.j or 1
    everything = _Term(1, _NONE, range(1), _Part(m, 0, n))
    if name == "range":
        for a in range(max(0, -(-n // m) - k), n // m + 1):
            yield _Term(1, _NONE, range(1), _Part(m, a, a + k))
            yield _Term(-1, _NONE, range(1), _Part(m, a + 1, a + k))
    elif name in ("max", "min", "jth_largest"):
        j = m if name == "min" else j
        if 2 * j <= m + 1:
            for i in range(j):
                yield _Term(1, _Part(i, k + 1, n), range(n + 1), _Part(m - i, 0, k))
        else:
            yield everything
            for i in range(m - j + 1):
                yield _Term(-1, _Part(i, 0, k), range(n + 1), _Part(m - i, k + 1, n))
    elif 2 * j > m:  # The other m - j urns hold the rest.
        yield everything
        other = Statistic("bottom_sum" if name == "top_sum" else "top_sum", m - j)
        for term in _terms(other, n - k - 1, n, m):
            yield term._replace(sign=-term.sign)
    elif name == "top_sum":
        # The sum is at most k if, for the one i that fits, the i largest hold u balls and exceed
        # t = (k - u) // (j - i) while no other urn does.
        for i in range(j):
            for t in range(0 if i else k // j, k // j + 1):
                balls = range(k - (j - i) * (t + 1) + 1, k - (j - i) * t + 1)
                yield _Term(1, _Part(i, t + 1, n), balls, _Part(m - i, 0, t))
    else:  # The mirror image of the same, for a sum above k.
        yield everything
        for i in range(j):
            for t in range(k // j + 1, (k // (j - i) if i else k // j) + 2):
                balls = range(k + 1 - (j - i) * t, k + 1 - (j - i) * (t - 1))
                yield _Term(-1, _Part(i, 0, t - 1), balls, _Part(m - i, t, n))


def _trimmed(term: _Term, n: int) -> _Term | None:
    first, second = term.first.totals(n), term.second.totals(n)
    start = max(term.balls.start, first.start, n + 1 - second.stop)
    stop = min(term.balls.stop, first.stop, n + 1 - second.start)
    return term._replace(balls=range(start, stop)) if start < stop else None


def _seconds(part: _Part, most: int, words: float) -> float:
    """An estimate for `_sequences`, fitted to measurements."""
    steps = most - part.urns * part.low
    if part.urns <= 1 or (part.low == 0 and part.high >= most):
        return steps * 1e-9 * words
    width = min(part.high - part.low, steps / 2 + 1)
    factor_words = 1 + min(most, (part.low + width / 2) * log2(most + 2)) / 30
    return steps * width * (6e-7 + 1e-9 * words * (1 + factor_words))


def _count(term: _Term, n: int) -> int:
    first = _sequences(term.first, term.balls[-1])
    second = _sequences(term.second, n - term.balls[0])
    ways = sum(comb(n, u) * first[u] * second[n - u] for u in term.balls)
    return term.sign * comb(term.first.urns + term.second.urns, term.first.urns) * ways


def _sequences(part: _Part, most: int) -> list[int]:
    """The number of sequences of 0..most balls, by the recurrence of Ewens and Wilf.

    If h is the m-th power of the series f, then f h' = m f' h. Its terms alternate in sign, which
    ruins it in doubles and is harmless in integers.
    """
    m, low, high = part
    counts, totals = [0] * (most + 1), part.totals(most)
    counts[totals.start] = 1
    for placed in range(m if low else 0):
        counts[totals.start] *= comb((placed + 1) * low, low)
    for s in totals[1:]:
        if m == 1 or (low == 0 and high >= most):
            counts[s] = counts[s - 1] * m
            continue
        top, total = s + low - 1, 0
        choices = comb(top, low)
        divisor = choices - (m * comb(top, low - 1) if low else 0)
        for i in range(low + 1, min(high, low + s - totals.start) + 1):
            fewer, choices = choices, choices * (top - i + 1) // i
            total += (m * fewer - choices) * counts[top - i + 1]
        counts[s] = total // divisor if low else total
    return counts
