"""The sum of the j largest counts.

Let the j-th largest count be t, with i < j urns above it and d = j - i top urns equal to it.
With s balls in the top urns and v in the other m - j, the number of sequences is

    C(s + v, s) * sum over t and i of C(m, i) Top(s; t, i, d) Rest(v; t, d)

Top counts the ways to put s balls in i urns above t and d urns at t. Rest is the number of ways
to fill m - j + d urns up to t with at least d of them at t, divided by the ways to pick the balls
of d such urns; times lcm(1..m) it is whole. Rest depends on m and j only through m - j, so all
ranks share it. It is packed along v into one integer, and GMP then multiplies a whole row of the
grid by Top in one call.
"""

from collections import deque
from collections.abc import Iterator
from itertools import count, islice
from math import lcm
from operator import mul

from gmpy2 import comb, divexact, mpz, pack, unpack

from generator.counting.rounding import Rows, columns
from generator.counting.windows import ZERO, Windows
from lookup.arrays import Array
from lookup.tables.format import RANKS

_DEEPEST = max(RANKS)
# Packed rows are trimmed at multiples of this many cells. Set by measured speed.
_TRIM = 32


def count_top_sums(
    n_max: int, m_max: int, others: range
) -> dict[tuple[int, int], dict[str, Array]]:
    """The stored rows by (j, m), for every stored rank j and every m - j in `others`."""
    factors = _Factors(Windows(n_max))
    result = {}
    for rest_urns in others:
        rest = _Rest(factors, rest_urns)
        for j in RANKS:
            if rest_urns + j <= m_max:
                result[j, rest_urns + j] = columns(_distributions(factors, rest, j))
    return result


class _Factors:
    """What does not depend on m: Top, and the window counts as m rises."""

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        self._above: dict[int, list[list[mpz]]] = {}
        self._capped: dict[int, tuple[Iterator[tuple[int, list[mpz]]], deque[list[mpz]], int]] = {}

    def top(self, s: int, t: int, i: int, d: int) -> mpz:
        """Sequences of s balls with i given urns above t and d given urns at t."""
        if t not in self._above:
            rows = self.windows.rows(t + 1, self.windows.n_max + 1)
            self._above[t] = list(islice(rows, _DEEPEST))
        row, excess = self._above[t][i], s - (i + d) * t - i
        if not 0 <= excess < len(row):
            return ZERO
        ways = row[excess]
        for placed in range(d):
            ways *= self.windows.column(t)[s - placed * t]
        return ways

    def capped(self, t: int, urns: int) -> deque[list[mpz]]:
        """The counts with no urn above t, for urns, urns + 1, ... Calls must not lower `urns`."""
        fresh = (enumerate(self.windows.rows(0, t)), deque[list[mpz]](maxlen=_DEEPEST + 1), -1)
        source, recent, reached = self._capped.get(t, fresh)
        while reached < urns + _DEEPEST:
            reached, row = next(source)
            recent.append(row)
        self._capped[t] = source, recent, reached
        return recent

    def forget_unused(self, urns: int) -> None:
        """Free the window counts that were not needed for this many urns."""
        self._capped = {t: kept for t, kept in self._capped.items() if kept[2] >= urns + _DEEPEST}


class _Rest:
    """Rest(v; t, d) times `scale`, for a fixed number of urns outside the top."""

    def __init__(self, factors: _Factors, urns: int) -> None:
        factors.forget_unused(urns - 1)
        self.factors, self.urns = factors, urns
        self.scale = mpz(lcm(*range(1, urns + _DEEPEST + 1)))
        # A cell of the product is at most scale * C(m, j) * j^s * (m - j)^v.
        largest = max(urns, _DEEPEST) ** factors.windows.n_max * comb(urns + _DEEPEST, _DEEPEST)
        self.bits = 64 * ((self.scale * largest).bit_length() // 64 + 1)
        self._packed: dict[tuple[int, int], mpz] = {}

    def packed(self, t: int, d: int) -> mpz:
        """The row over v, one cell per `bits` bits."""
        if (t, d) not in self._packed:
            self._packed[t, d] = pack(self._row(t, d), self.bits)
        return self._packed[t, d]

    def _row(self, t: int, d: int) -> list[mpz]:
        windows, urns = self.factors.windows, self.urns
        if t == 0:
            return [self.scale]
        size = min(t * urns, windows.n_max - max(d, min(RANKS)) * t) + 1
        row = self.factors.capped(t, urns)[d][d * t : d * t + size]
        lower = self.factors.capped(t - 1, urns)
        picks = [mpz(1)] * size
        for tied in range(d):  # Take out the sequences with exactly this many urns at t.
            start, choices = (d - tied) * t, comb(urns + d, tied)
            for v, ways in enumerate(lower[d - tied][start : start + size]):
                row[v] -= choices * picks[v] * ways
            picks = list(map(mul, picks, windows.column(t)[start:]))
        return [divexact(ways * self.scale, pick) for ways, pick in zip(row, picks, strict=True)]


def _distributions(factors: _Factors, rest: _Rest, j: int) -> list[Rows]:
    """The distributions of the top-j sum for n = 1..n_max."""
    n_max, m = factors.windows.n_max, rest.urns + j
    rows = [Rows(rest.scale * m**n) for n in range(n_max + 1)]
    below = [ZERO] * (n_max + 1)
    trimmed: dict[tuple[int, int], mpz] = {}
    least_open, skipped = 1, 0
    for s in count(1):
        while least_open <= n_max and rows[least_open].done:
            least_open += 1
        if least_open > n_max:
            break
        if (start := (least_open - s) // _TRIM * _TRIM) != skipped:
            skipped, trimmed = start, {}
        product = ZERO
        for t in range(-(-skipped // rest.urns) if rest.urns else 0, s // j + 1):
            for i in range(j):
                if ways := factors.top(s, t, i, j - i):
                    if (t, i) not in trimmed:
                        trimmed[t, i] = rest.packed(t, j - i) >> (skipped * rest.bits)
                    product += trimmed[t, i] * (ways * comb(m, i))
        choices, cells = factors.windows.column(s), unpack(product, rest.bits)
        for n, cell in zip(range(s + skipped, n_max + 1), cells, strict=False):
            if not rows[n].done:
                below[n] += cell * choices[n]
                rows[n].add(s, below[n])
    return rows[1:]
