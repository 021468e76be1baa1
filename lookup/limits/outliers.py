"""The cost of judging each urn against its own expectation, in the operations of `limits.work`.

The probabilities of boxes are counted where they are computed.
"""

from lookup.errors import LimitError
from lookup.limits import work

MAX_CANDIDATES = 2_000_000
"""The counts, over all distinct weights, that are put in order to find a critical box."""

FOR_A_SMALL_BOX = 1e6
"""The operations that may go into counting a box in integers instead of computing it."""
FOR_A_SMALL_TAIL = 1e5
"""The same for one binomial tail."""
FOR_THE_LEAST_SIZE = 1.5e10
"""The operations that may go into proving that no smaller sample size has the power."""
ONE_COMPARISON = 3e4
"""Comparing two tails in plain Python."""

_ONE_CALL = 2e5  # The fixed cost of some hundred calls into NumPy.
_ONE_TAIL = 1e3
_ONE_BOUND = 1e3  # A bisection, most of whose tails are shared with others.


def spend_on_tails(count: int) -> None:
    """Count the work for so many binomial tails."""
    work.spend(_ONE_CALL + _ONE_TAIL * count)


def spend_on_bounds(count: int) -> None:
    """Count the work of finding so many bounds of boxes."""
    work.spend(_ONE_BOUND * count)


def counting_a_tail(terms: int, n: int, total: int) -> float:
    """Summing so many terms of a binomial tail in integers, for weights with this total."""
    words = n * total.bit_length() / 30
    one_term, the_powers = 500 + words * (8 + total.bit_length() / 15), 20 * words**1.6
    return float((terms + 1) * one_term + the_powers)


def counting_a_box(n: int, m: int, total: int) -> float:
    """Counting the sequences within a box, urn by urn."""
    words = n * total.bit_length() / 30
    return m * (n + 1) * (500 + n * (75 + words**2 / 4))


def power_at_one_size(n: int, distinct_urns: int) -> float:
    """Finding the critical box, and its probability under the null and under the alternative."""
    return float(8e6 + distinct_urns * (5e4 + 2e4 * (n / distinct_urns) ** 0.5))


def check_candidates(count: int) -> None:
    """Refuse a search for a critical box among more counts than fit in memory."""
    if count > MAX_CANDIDATES:
        raise LimitError(
            f"the critical counts must be sought among {count:,}, and the limit is "
            f"{MAX_CANDIDATES:,}; fewer balls or fewer distinct weights would work"
        )
