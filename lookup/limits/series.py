"""Limits of the series that give the ordered counts, the range and box probabilities."""

import math
from collections.abc import Sequence

from lookup.errors import LimitError
from lookup.limits import work

MAX_TERMS = 6_000_000
"""The limit on distinct weights times the terms of the widest window, which sets the memory."""
MAX_HELD_TERMS = 12_000_000
"""The terms of windows that may be held at once, which keeps a computation under 1 GB."""
MAX_HELD_VALUES = 3_000_000
"""The same for the values of one series at the nodes of its circle."""
MAX_CASES = 2_600_000
"""The same for the cases of one sum, such as the values of the minimum."""
MAX_READING = 3e10
"""The operations for reading the series of one tile, which far from the centre can be long."""

CALL = 1500
"""The operations that a call into NumPy is worth, however small its arrays."""
PASS = 600 * CALL
"""The calls that one pass through a series makes: finding tilts, choosing nodes and reading."""
TERM = 8
"""The operations for one term of a window."""
TERM_WITH_USES = 28
"""The same with all that is then done to it: cutting it to its window, summing and transforming."""
PRODUCT = 3
"""The operations for one complex product at one node, with the sums that go with it."""

_NEARER = "a value nearer the centre, fewer balls or fewer distinct weights"


def inaccurate() -> LimitError:
    """The error for a value that fails its own accuracy check."""
    return LimitError(
        "this probability cannot be computed to full accuracy in doubles; "
        "exact_cdf gives a fraction for small cases, and rvs or simulation an estimate"
    )


def check_terms(n: int, distinct_weights: int, width: float) -> None:
    """Refuse series that would not fit in memory."""
    if distinct_weights * width <= MAX_TERMS:
        return
    if width > MAX_TERMS:
        raise LimitError(
            f"with n={n:,} the fullest urn needs a series of {width:,.0f} terms, and the limit is "
            f"{MAX_TERMS:,}, which keeps memory under 1 GB; fewer balls would work"
        )
    raise LimitError(
        f"{distinct_weights:,} distinct weights with n={n:,} would need over 1 GB; at most "
        f"{int(MAX_TERMS / width):,} would work, so round weights to share values"
    )


def check_held(size: float, limit: int) -> None:
    """Refuse a value whose series would not fit in memory."""
    if size > limit:
        raise LimitError(
            f"this value needs {size:.1e} terms at once, and the limit is {limit:.1e}, which keeps "
            f"memory under 1 GB; {_NEARER} would work"
        )


def check_cases(cases: int, balls: int, terms: float) -> None:
    """Refuse a sum over so many cases, for a run of n, that it would not fit or would not end."""
    check_held(cases * (1 + balls / 100), MAX_CASES)
    work.require(cases * min(terms, 300) * TERM, "the cases of this value", _NEARER)


def spend_on_reading(operations: float) -> None:
    """Count the work of reading some series, or refuse it at once if it is too much."""
    advice = "a value nearer the centre, fewer balls, fewer distinct weights or a j nearer 1 or m"
    work.require(operations, "the series for this value", advice, MAX_READING)
    work.spend(operations)


def check_first_value(operations: float, what: str) -> None:
    """Refuse a first value that would take too long."""
    advice = "fewer balls per urn, fewer distinct weights or a smaller j"
    work.require(operations, f"one value of {what}", advice, work.MAX_VALUE)


def check_runs(runs: int) -> None:
    """Refuse so many runs of n that a plan and a tile for each would take too long."""
    what = f"{runs:,} separate runs of n"
    work.require(runs * 2 * PASS, what, "fewer values of n at a time, or values closer together,")


def check_tiles(tiles: int, operations: float) -> None:
    """Refuse a set of tiles that would take too long. The operations are those of their rows."""
    advice = "a quantile, or fewer values of k and n at a time,"
    work.require(tiles * PASS + operations, "these values of the distribution", advice)


def check_approximation(values: int, terms_each: float) -> None:
    """Refuse so many values of a classical approximation that they would take too long."""
    operations = values * terms_each * 10 * TERM
    work.require(operations, f"{values:,} values of this approximation", "fewer values of k")


def usual_nodes(n: int, m: int) -> float:
    """About how many nodes a series near the centre keeps. More urns make it fall faster."""
    half_circle = 5 * math.sqrt(n) + 15
    if m < 12:
        return half_circle
    return min(half_circle, 40 + 3000 / m + 140 * half_circle / m**2)


def merges(counts: Sequence[int]) -> float:
    """About how many products it takes to multiply out groups with these numbers of urns."""
    return 1.5 * sum(map(int.bit_length, counts)) - 0.5 * len(counts)
