"""Limits of the searches over the number of balls."""

from lookup.errors import LimitError
from lookup.limits.sizes import MAX_BALLS

MAX_SAMPLE = 1_000_000
"""A sample size that is sure to be larger than this is not searched for."""
FOR_A_FULL_SCAN = 4e9
"""The operations that may go into proving a sample size the least, by trying every smaller n."""
FOR_A_PERIOD = 2.5e10
"""The operations that may go into trying one period of the ripple in the power instead."""


def check_balls_needed(n: int) -> None:
    """Refuse a wait or a search that has gone past the most balls that any method takes."""
    if n > MAX_BALLS:
        raise LimitError(
            f"this reaches past the limit of {MAX_BALLS:.0e} balls; "
            "a smaller k or fewer urns would work"
        )


def check_sample_size(fewest: float) -> None:
    """Refuse an alternative so near the null that no test could do with `MAX_SAMPLE` balls."""
    if fewest > MAX_SAMPLE:
        raise LimitError(
            f"any test needs n >= {fewest:.2g} against this alternative, and the search stops at "
            f"{MAX_SAMPLE:,}; a larger effect, or power at single n, would work"
        )


def power_from_laws(n: int, m: int, groups: int) -> float:
    """The operations for the power at one size of a long run, for so many groups of equal urns.

    The work grows with the spread of a count, and is shared among some sqrt(n) sizes.
    """
    return float(groups * (3e4 + 1e5 * (n / m) / (n + 1) ** 0.5))
