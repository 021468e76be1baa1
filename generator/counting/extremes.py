"""The maximum, the minimum and the range, each as a sum of window counts."""

from collections.abc import Callable, Iterator
from itertools import count, islice
from operator import add, sub

from gmpy2 import mpz

from generator.counting.rounding import Rows, columns
from generator.counting.windows import ZERO, Windows
from lookup.arrays import Array

# For one k: given the values of m still open, yield m and the counts of X <= k for n = 0..n_max.
Counts = Iterator[tuple[int, list[mpz]]]


def count_extreme(name: str, n_max: int, urns: range) -> dict[int, dict[str, Array]]:
    """The stored rows of max, min or range for every n <= n_max, by m."""
    windows = Windows(n_max)
    step: Callable[[Windows, int, range], Counts]
    step = _RangeCounts() if name == "range" else _max_counts if name == "max" else _min_counts
    rows = {m: [Rows(m**n) for n in range(1, n_max + 1)] for m in urns}
    pending = {m: list(enumerate(rows[m], 1)) for m in urns}
    for k in count():
        open_urns = [m for m in urns if pending[m]]
        if not open_urns:
            break
        for m, counts in step(windows, k, range(open_urns[0], open_urns[-1] + 1)):
            for n, distribution in pending[m]:
                distribution.add(k, counts[n])
            pending[m] = [item for item in pending[m] if not item[1].done]
    return {m: columns(rows[m]) for m in urns}


def _window(windows: Windows, a: int, b: int, urns: range) -> Counts:
    rows = islice(windows.rows(a, b, urns.start), urns.start, None)
    return zip(urns, rows, strict=False)


def _max_counts(windows: Windows, k: int, urns: range) -> Counts:
    for m, row in _window(windows, 0, k, urns):
        yield m, row + [ZERO] * (windows.n_max + 1 - len(row))


def _min_counts(windows: Windows, k: int, urns: range) -> Counts:
    for m, row in _window(windows, k + 1, windows.n_max + 1, urns):
        counts = [mpz(m) ** n for n in range(windows.n_max + 1)]
        counts[(k + 1) * m :] = map(sub, counts[(k + 1) * m :], row)
        yield m, counts


class _RangeCounts:
    """Sum W[a, a+r] - W[a+1, a+r] over a. The second sum is kept from the step before."""

    def __init__(self) -> None:
        self._narrower: dict[int, list[mpz]] = {}

    def __call__(self, windows: Windows, r: int, urns: range) -> Counts:
        n_max = windows.n_max
        raised = {m: [ZERO] * (n_max + 1) for m in urns}
        for a in range(1, n_max // urns.start + 1):
            reached = range(urns.start, min(urns.stop, n_max // a + 1))
            for m, row in _window(windows, a, a + r, reached):
                cells = slice(a * m, a * m + len(row))
                raised[m][cells] = map(add, raised[m][cells], row)
        for m, lowest in _max_counts(windows, r, urns):
            counts = map(add, lowest, raised[m])
            yield m, list(map(sub, counts, self._narrower[m]) if r else counts)
        self._narrower = raised
