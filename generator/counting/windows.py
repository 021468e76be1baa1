"""Sequences of n balls that leave every one of m urns with between a and b balls.

Differentiating the m-th power of the truncated exponential series gives their number W:

    W(n+1, m) = m [ W(n, m) - C(n, b) W(n-b, m-1) + C(n, a-1) W(n-a+1, m-1) ]

so a row of the grid follows from the one before by two multiplications per cell.
"""

from collections.abc import Iterator
from itertools import chain, count, islice, repeat
from operator import mul

from gmpy2 import comb, mpz

ZERO = mpz(0)


class Windows:
    """Counts for every n <= n_max. Keeps the binomial coefficients that windows share."""

    def __init__(self, n_max: int) -> None:
        self.n_max = n_max
        self._columns: dict[int, list[mpz]] = {}

    def column(self, k: int) -> list[mpz]:
        """C(n, k) for n = 0..n_max."""
        if k not in self._columns:
            self._columns[k] = [comb(n, k) for n in range(self.n_max + 1)]
        return self._columns[k]

    def rows(self, a: int, b: int, first_used: int = 0) -> Iterator[list[mpz]]:
        """Yield for m = 0, 1, ... the non-zero counts W(a m, m), W(a m + 1, m), ...

        Rows before m = `first_used` are cut to the part that later rows depend on.
        """
        row = [mpz(1)]
        for m in count(1):
            yield row
            width = min((b - a) * m, self.n_max - a * max(m, first_used)) + 1
            row = self._next_row(row, a, b, m, width) if width > 0 else []

    def _next_row(self, previous: list[mpz], a: int, b: int, m: int, width: int) -> list[mpz]:
        start = a * m
        value = previous[0] * comb(start, a)
        row = [value]
        append, urns = row.append, mpz(m)
        leaving = chain(
            repeat(ZERO, b - a),
            map(mul, self.column(b)[start + b - a :], previous) if b < self.n_max else repeat(ZERO),
        )
        if a == 0:
            for lost in islice(leaving, width - 1):
                value = (value - lost) * urns
                append(value)
            return row
        entering = chain(map(mul, self.column(a - 1)[start:], previous[1:]), repeat(ZERO))
        for lost, gained in islice(zip(leaving, entering, strict=False), width - 1):
            value = (value - lost + gained) * urns
            append(value)
        return row
