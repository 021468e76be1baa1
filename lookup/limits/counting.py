"""The cost of counting in integers, in the operations of `limits.work`, and what may be spent.

The factors are fitted to measurements. Python keeps an integer in words of 30 bits.
"""

import math

from lookup.errors import LimitError

FOR_A_FRACTION = 3e10
"""The operations that `exact_cdf` may take."""
FOR_A_TIE = 1e9
"""The operations that may go into deciding on which side of a level a probability lies."""
FOR_A_SMALL_LAW = 4e6
"""The operations that may go into counting a whole distribution instead of computing it."""

LISTING_A_TERM = 1e4
_ONE_STATE_AND_COUNT = 2e3


def too_long_a_fraction(statistic: object, n: int) -> LimitError:
    """The refusal of `exact_cdf`."""
    return LimitError(
        f"the fraction for {statistic} with n={n:,} is past the limit of {FOR_A_FRACTION:.0e} "
        "operations; a smaller n would work, and cdf gives a double at far greater sizes"
    )


def words(n: int, m: int) -> float:
    """The length of m^n, which bounds every count."""
    return n * math.log2(m) / 30


def reducing(length: float) -> float:
    """Bringing a fraction to its lowest terms, which is quadratic in its length in words."""
    return 3 * length**2


def joining(totals: int, length: float) -> float:
    """Multiplying the counts of two sets of urns, for so many ways to divide the balls."""
    return totals * (1e3 + length**2)


def sequences(urns: int, low: int, high: int, most: int, length: float) -> float:
    """Counting the sequences of up to `most` balls that leave each urn with `low` to `high`."""
    steps = most - urns * low
    if urns <= 1 or (low == 0 and high >= most):
        return steps * length
    terms_per_step = min(high - low, steps / 2 + 1)
    factor_words = 1 + min(most, (low + terms_per_step / 2) * math.log2(most + 2)) / 30
    return steps * terms_per_step * (600 + length * (1 + factor_words))


def filling_urns(kept: int, n: int, m: int) -> float:
    """Filling unequal urns in turn, when a state keeps this many of the counts so far."""
    if n * m * _ONE_STATE_AND_COUNT > FOR_A_FRACTION:
        return math.inf
    pairs = 0  # Of a state and a count of the next urn.
    for filled in range(m):
        parts = min(kept, filled, n, 30)  # A state is nearly a partition into this many parts.
        free = parts + (filled > kept) + (filled < m - 1)
        pairs += max(1, math.comb(n + free, free) // math.factorial(parts))
        if pairs > 1e12:
            return math.inf
    return max(n * m, pairs * (1 + n / 100)) * _ONE_STATE_AND_COUNT
