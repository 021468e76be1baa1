"""Questions about a sheet's rows that the search for both ends of the table asks."""

import re
from collections import Counter

from lookup.files.numbers import looks_like_data, looks_numeric, stands_for_number
from lookup.files.sheet import Row

SAMPLE_ROWS = 100
"""The table's width and its numeric columns are judged from this many rows."""
_RULE = re.compile(r"[-=_:+| ]{3,}")


def is_text(row: Row) -> bool:
    """Whether the row holds no number, and no sign of a missing one."""
    return not any(map(looks_like_data, row.cells))


def is_rule(row: Row) -> bool:
    """Whether the row is a drawn line, such as --- or ====+====."""
    return row.filled > 0 and all(cell == "" or _RULE.fullmatch(str(cell)) for cell in row.cells)


def first_text(row: Row) -> str:
    """The first cell that is not empty."""
    return next((str(cell) for cell in row.cells if cell != ""), "")


def usual_width(rows: list[Row]) -> int:
    """The most common number of filled cells. A tie goes to the lower rows, below any title."""
    return Counter(row.filled for row in reversed(rows[:SAMPLE_ROWS])).most_common(1)[0][0]


def numeric_columns(rows: list[Row]) -> list[int]:
    """The columns that have a number, or a stand-in, in most of the rows that have any number."""
    numbered = [row for row in rows[:SAMPLE_ROWS] if any(map(looks_numeric, row.cells))]
    filled = Counter(
        column
        for row in numbered
        for column, cell in enumerate(row.cells)
        if stands_for_number(cell)
    )
    return sorted(column for column, count in filled.items() if 2 * count >= len(numbered))
