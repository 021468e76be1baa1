"""Exact counts of the ordered statistics, for equal urns.

Every count here is a sum of terms, each the number of ways to put some urns in one window of
counts and the others in a second. The terms are listed, and priced, before any is computed.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import comb
from typing import NamedTuple

from lookup import progress
from lookup.limits import counting, work


class Part(NamedTuple):
    """So many urns, each with between `low` and `high` balls."""

    urns: int
    low: int
    high: int

    def totals(self, most: int) -> range:
        """The numbers of balls, up to `most`, that these urns can hold together."""
        return range(self.urns * self.low, min(self.urns * self.high, most) + 1)


class Term(NamedTuple):
    """`sign` times the sequences that put a total in `balls` in the first of two parts."""

    sign: int
    first: Part
    balls: range
    second: Part


def probability(terms: Iterable[Term], n: int, m: int, allowance: float) -> Fraction | None:
    """The sum of the terms over m^n, or None if that takes more than `allowance` operations."""
    length = counting.words(n, m)
    cost, possible = counting.reducing(length), []
    for listed in terms:
        cost += counting.LISTING_A_TERM
        if term := _trimmed(listed, n):
            cost += counting.sequences(*term.first, term.balls[-1], length)
            cost += counting.sequences(*term.second, n - term.balls[0], length)
            cost += counting.joining(len(term.balls), length) if term.first.urns else 0
            possible.append(term)
        if cost > allowance:
            return None
    if cost > allowance:
        return None
    work.spend(cost)
    return Fraction(sum(_count(term, n) for term in possible), m**n)


def order_terms(k: int, n: int, m: int, j: int) -> Iterator[Term]:
    """The j-th largest count is at most k when fewer than j urns are above k."""
    if 2 * j <= m + 1:
        for above in range(j):
            yield Term(1, Part(above, k + 1, n), range(n + 1), Part(m - above, 0, k))
        return
    yield _all_within(1, m, 0, n)
    for below in range(m - j + 1):
        yield Term(-1, Part(below, 0, k), range(n + 1), Part(m - below, k + 1, n))


def range_terms(k: int, n: int, m: int) -> Iterator[Term]:
    """For each minimum: all counts lie within k above it, and not all are above it."""
    least_maximum = -(-n // m)
    for minimum in range(max(0, least_maximum - k), n // m + 1):
        yield _all_within(1, m, minimum, minimum + k)
        yield _all_within(-1, m, minimum + 1, minimum + k)


def top_sum_terms(k: int, n: int, m: int, j: int) -> Iterator[Term]:
    """The j largest counts add up to at most k.

    That holds if, for the one i that fits, the i largest hold u balls and exceed
    t = (k - u) // (j - i), while no other urn does.
    """
    for i in range(j):
        for t in range(0 if i else k // j, k // j + 1):
            balls = range(k - (j - i) * (t + 1) + 1, k - (j - i) * t + 1)
            yield Term(1, Part(i, t + 1, n), balls, Part(m - i, 0, t))


def bottom_sum_terms(k: int, n: int, m: int, j: int) -> Iterator[Term]:
    """All sequences, less those with a sum above k: the mirror image of `top_sum_terms`."""
    yield _all_within(1, m, 0, n)
    for i in range(j):
        for t in range(k // j + 1, (k // (j - i) if i else k // j) + 2):
            balls = range(k + 1 - (j - i) * t, k + 1 - (j - i) * (t - 1))
            yield Term(-1, Part(i, 0, t - 1), balls, Part(m - i, t, n))


def _all_within(sign: int, m: int, low: int, high: int) -> Term:
    return Term(sign, Part(0, 0, 0), range(1), Part(m, low, high))


def _trimmed(term: Term, n: int) -> Term | None:
    """The term with only the totals that both parts allow, or None if there is none."""
    first, second = term.first.totals(n), term.second.totals(n)
    start = max(term.balls.start, first.start, n + 1 - second.stop)
    stop = min(term.balls.stop, first.stop, n + 1 - second.start)
    return term._replace(balls=range(start, stop)) if start < stop else None


def _count(term: Term, n: int) -> int:
    first = _sequences(term.first, term.balls[-1])
    second = _sequences(term.second, n - term.balls[0])
    ways = sum(comb(n, u) * first[u] * second[n - u] for u in term.balls)
    return term.sign * comb(term.first.urns + term.second.urns, term.first.urns) * ways


def _sequences(part: Part, most: int) -> list[int]:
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
        progress.pulse()
        top, total = s + low - 1, 0
        choices = comb(top, low)
        divisor = choices - (m * comb(top, low - 1) if low else 0)
        for i in range(low + 1, min(high, low + s - totals.start) + 1):
            fewer, choices = choices, choices * (top - i + 1) // i
            total += (m * fewer - choices) * counts[top - i + 1]
        counts[s] = total // divisor if low else total
    return counts
