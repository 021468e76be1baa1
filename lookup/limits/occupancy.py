"""Limits and costs of counting occupied urns, in the operations of `limits.work`."""

import math

import numpy as np

from lookup.arrays import Floats
from lookup.errors import LimitError
from lookup.limits import work

MAX_VALUES = 8_000_000
"""The entries of one table or one set of nodes, which keeps the memory under 1 GB."""
MAX_EMPTY = 2**53
"""More empty urns than this could not be told apart as doubles."""

_ADVICE = "fewer balls, fewer distinct weights or a value nearer the centre"
_PER_STEP = 4e5  # The calls into NumPy for one band of rates.


def check_empty_urns(m: int) -> None:
    """Refuse to count the empty urns among too many."""
    if m > MAX_EMPTY:
        raise LimitError(
            f'm={m:,} is past the limit of 2^53 for "empty"; "occupied", which is m less the empty '
            "urns, would work"
        )


def check_spread(n: int, deviation: float) -> None:
    """Refuse a distribution with so many likely values that one tile would take too long."""
    what = f"one value of the occupied urns for n={n:,}"
    work.require(_reading(1, int(22 * deviation), 60, 80), what, "fewer balls", work.MAX_VALUE)


def check_table(entries: int) -> None:
    """Refuse to tabulate so many counts, over all the distinct weights together."""
    _check_size(entries)


def check_nodes(nodes: int, groups: int) -> None:
    """Refuse to hold the transforms of so many distinct weights at so many nodes."""
    _check_size(nodes * groups * 2)


def check_accurate(logs: Floats) -> None:
    """Refuse values that failed their own accuracy check at every tilt."""
    if np.isnan(logs).any():
        raise LimitError(
            "this probability cannot be computed to full accuracy in doubles; exact_cdf would work "
            "for a small case, and a value nearer the centre for a large one"
        )


def spend_on_table(groups: int, counts: int) -> None:
    """Count the tabulating of one band, with its moments."""
    _spend(_PER_STEP + counts * (200 + 40 * groups))


def transform_work(groups: int, counts: int, nodes: int, size: int) -> tuple[float, float]:
    """The operations for the transforms of one band: by plain sums, and by FFT."""
    by_sums = counts * nodes * (60 + 0.3 * groups)
    by_fft = 2 * groups * (3e4 + 3 * size * math.log2(size + 1)) if size <= MAX_VALUES else math.inf
    return by_sums + 100 * nodes * groups, by_fft + 100 * nodes * groups


def spend_on_transform(operations: float) -> None:
    """Count the transforms of one band."""
    _spend(_PER_STEP + operations)


def spend_on_product(nodes: int, factors: int) -> None:
    """Count the product over the urns at every pair of nodes."""
    _check_size(nodes * 2)
    _spend(nodes * (100 + 5 * factors))


def spend_on_reading(sizes: int, values: int, outer_nodes: int, inner_nodes: int) -> None:
    """Count the reading of so many values for each of so many sizes n."""
    _check_size(sizes * max(values, outer_nodes))
    _spend(_reading(sizes, values, outer_nodes, inner_nodes))


def _reading(sizes: int, values: int, outer_nodes: int, inner_nodes: int) -> float:
    powers = 50 * (values * (outer_nodes + inner_nodes) + sizes * outer_nodes)
    return powers + values * (0.4 * outer_nodes * (inner_nodes + sizes) + 150 * sizes)


def _spend(operations: float) -> None:
    work.require(operations, "this value of the occupied urns", _ADVICE, work.MAX_VALUE)
    work.spend(operations)


def _check_size(entries: int) -> None:
    if entries > MAX_VALUES:
        raise LimitError(
            f"this value of the occupied urns needs {entries:.1e} numbers at once, and the limit "
            f"is {MAX_VALUES:.0e}, which keeps the memory under 1 GB; {_ADVICE} would work"
        )


def by_stirling_numbers(n: int, columns: int, length: float) -> float:
    """Counting in integers, by so many Stirling numbers for each of n balls."""
    return n * columns * (200 + 2 * length) + columns * length**2


def by_filling_urns(n: int, m: int, values: int, length: float) -> float:
    """Counting in integers, by filling unequal urns in turn."""
    return m * (n + 1) ** 2 / 2 * (1e3 + values * (150 + length**2 / 4))
