"""Limits of the series that give the ordered counts and box probabilities."""

from lookup.errors import LimitError
from lookup.limits import work

MAX_TERMS = 6_000_000
"""The limit on distinct weights times the terms of the widest window, which sets the memory."""


def check_terms(n: int, distinct_weights: int, width: float) -> None:
    """Refuse series that would not fit in memory."""
    if distinct_weights * width > MAX_TERMS:
        raise LimitError(
            f"{distinct_weights:,} distinct weights with n={n:,} would need over 1 GB; at most "
            f"{int(MAX_TERMS / width):,} would work, so round weights to share values"
        )


def check_first_value(operations: float, what: str) -> None:
    """Refuse a first value that would take too long."""
    advice = "fewer balls per urn, fewer distinct weights or a smaller j"
    work.require(operations, f"one value of {what}", advice, work.MAX_VALUE)
