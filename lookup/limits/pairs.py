"""Limits and costs of the law of the pairs, in the operations of `limits.work`.

The factors are fitted to measurements.
"""

import math
from collections.abc import Sequence

from lookup.errors import LimitError
from lookup.limits import work

SMALLER = "fewer balls per urn, fewer distinct weights or a value nearer the centre"
"""What would work when the pairs are refused."""

MAX_TABLE = 6_000_000
"""Distinct weights times the counts that matter, which keeps the memory under 1 GB."""
MAX_ANGLES = 20_000_000
"""The angles of a transform, for the balls or for the pairs, and the points of it that are kept."""
MOST_PIECES = 3000
"""The pieces into which the outcomes may be divided for one run of values."""
COSTLY = 3e7
"""A transform that costs more is worth some effort to make cheaper."""
VERY_COSTLY = 2e9
"""A transform that costs more is worth planning those of its halves, to compare."""

_MOST_PAIRS = 2**53


def check_countable(pairs: float, n: int) -> None:
    """Refuse a law whose values are not all doubles."""
    if pairs > _MOST_PAIRS:
        raise LimitError(
            f"n={n:,} balls give more than 2^53 pairs in these urns, which is the limit; "
            "fewer balls per urn would work"
        )


def check_first_value(operations: float, n: int, urns: object) -> None:
    """Refuse a law whose first value would take too long."""
    what = f"one value of the pairs for n={n:,} in {urns}"
    work.require(operations, what, "fewer balls per urn or fewer distinct weights", work.MAX_VALUE)


def check_table(groups: int, counts: int, n: int) -> None:
    """Refuse series that would not fit in memory."""
    if groups * counts > MAX_TABLE:
        raise LimitError(
            f"the pairs for n={n:,} need {counts:,} counts for each of {groups:,} distinct "
            f"weights, and the limit is {MAX_TABLE:,} in all; {SMALLER} would work"
        )


def check_points(points: int) -> None:
    """Refuse to hold too many points of a transform."""
    if points > MAX_ANGLES:
        raise LimitError(
            f"the transform for the pairs needs more than {MAX_ANGLES:,} points at once, which is "
            f"the limit; {SMALLER} would work"
        )


def too_uneven(n: int, urns: object, k: int) -> LimitError:
    """The refusal of a value that no division of the outcomes made accurate."""
    return LimitError(
        f"the probability at {k:,} pairs, for n={n:,} in {urns}, cannot be made accurate within "
        f"the limit of {MOST_PIECES:,} pieces; {SMALLER} would work"
    )


def spend_on_support(counts: int) -> None:
    """Count one step of the search for a possible value, which may go through so many counts."""
    check_points(counts)
    work.spend(2e4 + 60 * counts)


def spend_on_piece(groups: int) -> None:
    """Count the setting up of one piece and of its plan, which go through the groups one by one."""
    work.spend(4e3 * groups)


def spend_on_tilt(cells: int) -> None:
    """Count one tilt of a table of probabilities, with its moments."""
    work.spend(1e5 + 30 * cells)


def recursion(n: int, urns_in_turn: int, *, starts_with_crowd: bool) -> float:
    """The table for up to n balls: perhaps a large group at once, and then urns one by one."""
    size = float(n)
    if size**3 / 2 > 3e7:  # The table would take over 240 MB.
        return math.inf
    crowd = 1500 * size**2 + size**4 / 30 if starts_with_crowd else 0
    return crowd + urns_in_turn * (1e5 + 1e4 * size + size**4 / 5)


def prefers_recursion(operations: float, deviations_out: float) -> bool:
    """Whether the recursion beats the transform. Far out, the transform needs many pieces."""
    return operations <= (3e9 if deviations_out > 40 else 2e7)


def transform(
    by_fft: tuple[int, int], columns: int, urns: Sequence[int], terms: int, parts: int
) -> float:
    """A grid of FFTs for each group, their powers, and an inverse FFT of so many columns."""
    rows, fft_columns = by_fft
    products = sum(min(size, 256).bit_length() for size in urns) * (1 if parts == 1 else 4)
    per_column = rows * (9 * parts * len(urns) + 1.5 * products + 4) + terms * (10 + 3 * len(urns))
    return 2e4 * len(urns) + (fft_columns / 2 + 1) * per_column + 100 * columns


def central_transform(n: int, deviation: float, urns: Sequence[int], terms: float) -> float:
    """A transform near the mean, foreseen from the standard deviation of the pairs."""
    m = sum(urns)
    rows, columns = 9 * math.sqrt(n) + 10, deviation * (17 + 50 / math.sqrt(m)) + 30
    if m < 250:
        return 5e6 + transform((int(rows), int(columns)), int(columns), urns, int(terms), 1)
    coarse = int(rows * min(3 / math.sqrt(m), 1) + 3), int(columns * min(2 / math.sqrt(m), 1) + 3)
    near_centre = at_points(1000, len(urns), 1, int(terms), 1)
    return 5e6 + transform(coarse, int(columns), urns, int(terms), 1) + near_centre


def spend_on_transform(operations: float, rows: int, columns: int, n: int) -> None:
    """Count a transform, or refuse it at once."""
    work.require(operations, f"this value of the pairs for n={n:,}", SMALLER)
    check_points(max(rows, columns))
    work.spend(operations)


def spend_on_points(operations: float) -> None:
    """Count single points of a transform, or refuse them at once."""
    work.require(operations, "this value of the pairs", SMALLER)
    work.spend(operations)


def at_points(points: float, groups: int, crowds: int, terms: int, parts: int) -> float:
    """Single points of a transform. Crowds are the groups that go by logarithms."""
    per_crowd, per_group = 200 * parts + 2 * terms, 6 * parts**2 + terms / 4
    per_point = 100 + terms * min(3 * groups, 20) + crowds * per_crowd + groups * per_group
    return 1e5 * (1 + crowds) + points * per_point


class Budget:
    """What one run of values may take before another method is the better one."""

    def __init__(self, operations: float) -> None:
        self._operations, self._pieces = operations, MOST_PIECES

    @property
    def is_spent(self) -> bool:
        """Whether anything has been denied."""
        return self._operations < 0 or self._pieces < 0

    def allows(self, operations: float) -> bool:
        """Count work, and say whether it may be done."""
        self._operations -= operations
        return not self.is_spent

    def allows_piece(self, cells: int) -> bool:
        """Count the tilting of one more piece, and say whether it may be done."""
        self._pieces -= 1
        return self.allows(30 * (1e5 + 30 * cells))


def fraction(n: int, steps: float, total_weight: int) -> float:
    """Counting in integers, where a step multiplies a count by a shorter number and adds it."""
    words = n * math.log2(total_weight) / 30
    return 3 * words**2 + steps * (150 + words * (2 + words / 50))
