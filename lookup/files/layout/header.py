"""Finds where a table begins, and which of its first rows are headings."""

import re
from itertools import dropwhile, pairwise

from lookup.files.calendar import looks_like_date
from lookup.files.layout.rows import SAMPLE_ROWS, first_text, is_text, numeric_columns, usual_width
from lookup.files.numbers import (
    is_withheld,
    is_year,
    looks_like_data,
    looks_numeric,
    stands_for_number,
    whole_value,
)
from lookup.files.request import Request
from lookup.files.sheet import Cell, Row
from lookup.files.words import Topic, key, topic

_TOP_ROWS = 50  # A header is looked for in this many rows.
_MAX_HEADER_ROWS = 4
_SUBHEADINGS = {
    "name",
    "text",
    "area",
    "unit",
    "units",
    "no.",
    "persons",
    "people",
    "value",
    "total",
}
_DIGITS = re.compile(r"\d+")


def header_span(rows: list[Row], request: Request, notes: list[str]) -> range:
    """The indices of the header rows. The data begin at its `stop`, even if it is empty."""
    named = _row_with_names(rows, request) if request.header is not False else None
    start = _skip_titles(rows)
    if named is not None and not start <= named < start + _MAX_HEADER_ROWS:
        start = named
    if request.header is False:
        return range(start, start)
    if named is None and not request.header and not _is_header(rows[start:], request, notes):
        return range(start, start)

    stop = start + 1 if named is None else named + 1
    while stop - start < _MAX_HEADER_ROWS and _continues_header(rows[stop - 1], rows[stop:]):
        stop += 1
    if stop - start > 1:
        lowest = ", ".join(str(cell) for cell in rows[stop - 1].cells if cell != "")
        notes.append(
            f"rows {rows[start].number} to {rows[stop - 1].number} were read as headings, "
            f"the last being {lowest!r}"
        )
    return range(start, stop)


def headings_of(header: list[Row], width: int) -> list[list[str]]:
    """Each column's headings. An upper heading also covers the empty cells to its right."""
    headings: list[list[str]] = [[] for _ in range(width)]
    for row in header:
        spanning = ""
        for column in range(width):
            text = str(row.cell(column))
            is_upper = row is not header[-1] and header[-1].cell(column) != ""
            spanning = text or (spanning if is_upper else "")
            if spanning:
                headings[column].append(spanning)
    return headings


def _row_with_names(rows: list[Row], request: Request) -> int | None:
    """The row that holds every heading the user named. Small numbers are positions, not names."""
    names = {key(name) for name in request.named_columns if not _is_position(name)}
    found = [
        i
        for i, row in enumerate(rows[:_TOP_ROWS])
        if names and names <= {key(str(cell)) for cell in row.cells}
    ]
    return max(found, key=lambda i: rows[i].filled, default=None)


def _is_position(name: str) -> bool:
    return name.isdecimal() and int(name) < 1000


def _has_numbers(rows: list[Row]) -> bool:
    """Whether most rows hold a number, so that a row of text stands out."""
    sample = rows[:SAMPLE_ROWS]
    if sample[-1].filled > 1:  # The titles above a short table must not outvote it.
        sample = list(dropwhile(lambda row: row.filled == 1, sample))
    with_data = sum(any(map(stands_for_number, row.cells)) for row in sample)
    return 2 * with_data >= len(sample) and bool(numeric_columns(sample))


def _skip_titles(rows: list[Row]) -> int:
    width, has_numbers = usual_width(rows), _has_numbers(rows)
    start = 0
    while start < min(_TOP_ROWS, len(rows) - 1) and _is_title(rows[start:], width, has_numbers):
        start += 1
    return start


def _is_title(rows: list[Row], width: int, has_numbers: bool) -> bool:
    """Whether the first of the rows is a title above a table of this width."""
    row, below = rows[:2]
    if str(row.cell(0)).startswith("# ") and row.cell(0) != below.cell(0):
        return row.filled < width or is_text(below)
    if width == 1:
        if not has_numbers:
            is_heading = first_text(below).isalpha() and topic(first_text(below)) is not None
            is_above_heading = below.follows_blank or (is_heading and " " in first_text(row))
            return is_above_heading and _is_unique(rows) and _is_unique(rows[1:])
        # Right under a heading, "about 12" is a spoilt count and not another heading.
        has_digit = re.search(r"(?<!\w)\d", str(below.cells)) is not None
        is_spoilt = any(map(is_withheld, below.cells)) or (has_digit and not below.follows_blank)
        return is_text(row) and is_text(below) and not is_spoilt
    if row.filled == 1 and is_text(row):
        is_upper_heading = row.cell(0) == "" and below.cell(0) != "" and not below.follows_blank
        if is_upper_heading and len(row.cells) == len(below.cells) and is_text(below):
            return False
        if len(row.cells) == 1 and _are_numbered_labels(rows[1:SAMPLE_ROWS]):
            return False
        if len(row.cells) == 1 or is_text(below) or _has_numbered_headings(rows[1:]):
            return True
    # Lines such as "Year: 2024" are titles only if a blank line and a header follow them.
    gap = next((i for i, later in enumerate(rows[:8]) if i and later.follows_blank), 0)
    if not has_numbers or not 0 < gap < len(rows) - 1:
        return False
    is_first_table = gap > 2 and is_text(row) and row.filled >= width and not is_text(below)
    return is_text(rows[gap]) and rows[gap].filled >= width and not is_first_table


def _are_numbered_labels(rows: list[Row]) -> bool:
    """Whether rising row numbers stand before recurring labels, as R prints one column."""
    if any(len(row.cells) != 2 or not str(row.cells[0]).isdecimal() for row in rows):
        return False
    are_rising = all(one < next_one for one, next_one in pairwise(_numbers(r)[0] for r in rows))
    return are_rising and len({row.cells[1] for row in rows}) < len(rows)


def _is_header(rows: list[Row], request: Request, notes: list[str]) -> bool:
    """Whether the first of the rows, which is no title, names the columns."""
    row = rows[0]
    if len(rows) == 1:
        return is_text(row)
    if not _has_numbers(rows):
        # Above raw labels, a heading is what neither occurs again nor is numbered like them.
        return _is_unique(rows) and not _is_numbered_like(row, rows[1:SAMPLE_ROWS])
    above_numbers = [row.cell(column) for column in numeric_columns(rows[1:])]
    if above_numbers and all(map(is_withheld, above_numbers)):
        return False
    if is_text(row):  # But "A," above "B,4" is a row whose count is missing.
        return not (row.filled == 1 < len(row.cells) and row.cell(0) != "" and rows[1].filled > 1)
    if row.cells[:2] == ["", "0"]:  # pandas heads an index with nothing, and a column with 0.
        return True
    by_position = any(map(_is_position, request.named_columns))
    if _has_numbered_headings(rows) and (not by_position or any(map(is_year, row.cells))):
        numbers = ", ".join(str(cell) for cell in row.cells[:4] if cell != "")
        notes.append(
            f"row {row.number} ({numbers}{', ...' * (len(row.cells) > 4)}) was read as the header, "
            "as with --header; if it holds counts, give --no-header"
        )
        return True
    # Headings such as "None" and "2+" look like data, but do not outnumber the others.
    words = [cell for cell in above_numbers if cell != "" and not stands_for_number(cell)]
    return not any(map(looks_numeric, above_numbers)) and 2 * len(words) >= len(above_numbers) > 0


def _has_numbered_headings(rows: list[Row]) -> bool:
    """Whether the numbers in the first row are years, or 1, 2, 3, 4, ..., above other numbers."""
    row, below = rows[0], rows[1:SAMPLE_ROWS]
    columns = [i for i, cell in enumerate(row.cells) if looks_numeric(cell)]
    values = [whole_value(row.cells[i]) or 0 for i in columns]
    if not columns or not below or len(row.cells) == 1:
        return False
    steps = {later - earlier for earlier, later in pairwise(values)}
    if not all(is_year(row.cells[i]) for i in columns):
        is_first_to_count_up = _numbers(below[0]) != [value + len(values) for value in values]
        enough = 3 if len(below) == 1 else 4
        return len(values) >= enough and steps == {1} and values[0] <= 1 and is_first_to_count_up
    if len(values) >= 3 and steps in ({1}, {-1}):
        return True
    under = [whole_value(other.cell(i)) or 0 for other in below for i in columns]
    has_several_columns = below[0].filled > 1
    return has_several_columns and columns[-1] > 0 and not any(1000 <= v <= 4000 for v in under)


def _numbers(row: Row) -> list[int]:
    return [whole_value(cell) or 0 for cell in row.cells if looks_numeric(cell)]


def _continues_header(above: Row, rows: list[Row]) -> bool:
    """Whether the first of the rows is one more row of headings, and not a row of spoilt data."""
    if (
        len(rows) < 2
        or not _has_numbers(rows[1:])
        or (rows[1].filled < 2 and rows[0].cell(0) != "")
    ):
        return False
    row, numeric = rows[0], numeric_columns(rows[1:])
    cells = {column: row.cell(column) for column in numeric if row.cell(column) != ""}
    if not cells:  # pandas writes the name of the index on a line of its own.
        return all(above.cell(i) == "" for i, cell in enumerate(row.cells) if cell != "")
    if any(map(looks_like_data, cells.values())):
        has_merged_cells = row.cell(0) == "" or above.filled < row.filled
        return has_merged_cells and _has_numbered_headings(rows)
    for column, cell in cells.items():
        recurs = any(later.cell(column) == cell for later in rows[1:SAMPLE_ROWS])
        if stands_for_number(cell) or (re.search(r"(?<![\w(])\d+$", str(cell)) and len(cells) == 1):
            return False
        if recurs and row.cells != above.cells:
            return False
    (column, cell), *others = cells.items()
    return bool(others) or _is_heading_under(str(above.cell(column)), str(cell), str(row.cell(0)))


def _is_heading_under(upper: str, word: str, label: str) -> bool:
    """Whether a word above the only column of numbers is a heading or unit, not a spoilt count."""
    if label == "" or topic(word) or topic(label) or word.startswith(("(", "[")):
        return True
    if {key(word), key(label)} & _SUBHEADINGS:
        return True
    return topic(upper) is not Topic.COUNT and upper[:1].isupper() <= word[:1].isupper()


def _is_numbered_like(row: Row, below: list[Row]) -> bool:
    """Whether a cell is a date above dates, or like "Ward 1" above "Ward 2"."""
    for column, cell in enumerate(row.cells):
        others = [other.cell(column) for other in below]
        if looks_like_date(cell) and any(map(looks_like_date, others)):
            return True
        form = _DIGITS.sub("0", str(cell))
        if "0" in form and all(_DIGITS.sub("0", str(other)) == form for other in others):
            return True
    return False


def _is_unique(rows: list[Row]) -> bool:
    """Whether no cell of the first row occurs again in its column, except in a copy of the row."""
    first = rows[0].cells
    for column, cell in enumerate(first):
        for row in rows[1:] if cell != "" else ():
            if row.cell(column) == cell and not _is_repeated_header(first, row):
                return False
    return True


def _is_repeated_header(cells: list[Cell], row: Row) -> bool:
    return len(cells) > 1 and row.cells == cells and all(topic(str(cell)) for cell in cells)
