"""The search over the number of balls for a condition that, once true, stays true."""

from collections.abc import Callable

from lookup.limits.sizes import MAX_BALLS


def first_true(holds: Callable[[int], bool], start: int, precision: float = 0.0) -> int:
    """The least n >= start at which the condition holds.

    With a precision, the result may overshoot by that share of its distance from the start.
    """
    low, high, step = start - 1, start, 1
    while not holds(high):
        low, high, step = high, high + step, 2 * step
        if low < MAX_BALLS < high:  # Do not overshoot into a refusal.
            high = MAX_BALLS
    while high - low > max(1, precision * (low - start)):
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
