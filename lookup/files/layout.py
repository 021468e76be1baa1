"""Finds the table in a sheet: below any title, with or without a header, above any notes."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from lookup.files.numbers import Cell, looks_like_data
from lookup.files.sheet import Row, Sheet

_NOTE = re.compile(r"#|\*|(source|notes?|quelle|exported|generated)\b[^,]*[:\d]", re.IGNORECASE)
_TOP = 50  # A header is looked for in this many rows.


class Table(NamedTuple):
    """Rows of equal length. `names` is None without a header."""

    names: list[str] | None
    rows: list[Row]

    @property
    def columns(self) -> range:
        """The positions of the columns."""
        return range(len(self.rows[0].cells))

    def title(self, column: int) -> str:
        """What to call a column in a message."""
        return repr(self.names[column]) if self.names and self.names[column] else str(column + 1)

    def find(self, name: str) -> int:
        """The column with this heading, whatever its case and spacing, or at this position."""
        names = self.names or []
        found = [i for i, heading in enumerate(names) if heading == name]
        found = found or [i for i, heading in enumerate(names) if key(heading) == key(name)]
        if not found and name.isdecimal() and int(name) - 1 in self.columns:
            return int(name) - 1
        if len(found) != 1:
            choices = ", ".join(map(self.title, self.columns))
            problem = "several columns" if found else "no column"
            raise ValueError(f"{problem} named {name!r}; give a name or a position: {choices}")
        return found[0]


def key(cell: Cell) -> str:
    """A heading without its case, spacing and underscores."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", str(cell)).casefold())


def find_table(sheet: Sheet, wanted: list[str], header: bool | None) -> Table:
    """`wanted` are headings that the user named; `header` overrides the guess that there is one."""
    if sheet.typed:
        head, rows = sheet.rows[0], sheet.rows[1:]
    else:
        rows = _without_notes([row for row in sheet.rows if _filled(row) or row.is_sum])
        start, has_header = _start(rows, wanted, header) if rows else (0, False)
        head, rows = rows[start] if has_header else Row(0, []), rows[start + has_header :]
        rows = [row for row in rows if row.cells != head.cells or len(head.cells) == 1]
    if not rows:
        raise ValueError("the input has no counts")
    for row in rows if head.cells and sheet.delimiter == "," else ():
        if any(row.cells[len(head.cells) :]):
            raise ValueError(
                f"row {row.number} has more cells than the header; put quotes around a value "
                "that holds a comma"
            )
    used = sorted({i for row in (head, *rows) for i, cell in enumerate(row.cells) if cell != ""})

    if len(rows) == 1 and used:  # In a single row, a gap is a missing count.
        used = list(range(used[0], used[-1] + 1))

    def trimmed(row: Row) -> Row:
        cells = [row.cells[i] if i < len(row.cells) else "" for i in used]
        return row if cells == row.cells else row._replace(cells=cells)

    names = [str(cell) for cell in trimmed(head).cells] if head.cells else None
    return Table(names, [trimmed(row) for row in rows])


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _is_text(row: Row) -> bool:
    return not any(map(looks_like_data, row.cells))


def _without_notes(rows: list[Row]) -> list[Row]:
    def is_note(row: Row) -> bool:
        return bool(row.cells) and _is_text(row) and _NOTE.match(str(row.cells[0])) is not None

    end = len(rows)
    while end > 1 and is_note(rows[end - 1]):
        end -= 1
    return rows[:end]


def _start(rows: list[Row], wanted: list[str], header: bool | None) -> tuple[int, bool]:
    """The table's first row, and whether it is a header."""
    names = {key(name) for name in wanted if not (name.isdecimal() and int(name) < 1000)}
    named = [i for i, row in enumerate(rows[:_TOP]) if names and names <= set(map(key, row.cells))]
    if named and header is not False:
        return max(named, key=lambda i: _filled(rows[i])), True
    width = Counter(map(_filled, reversed(rows[: 2 * _TOP]))).most_common(1)[0][0]
    numeric = sum(not _is_text(row) for row in rows[: 2 * _TOP]) * 2 >= len(rows[: 2 * _TOP])
    start = 0
    while start < min(_TOP, len(rows) - 1) and _is_title(rows, start, width, numeric):
        start += 1
    if header is not None:
        return start, header
    if _is_text(rows[start]) and (numeric or len(rows) == 1):
        # "A," above "B,4" is a row whose count is missing.
        lost = width > 1 and _filled(rows[start]) == 1 and rows[start].cells[0] != ""
        return start, not (lost and len(rows[start].cells) > 1)
    if not numeric:  # Raw labels: a heading is what does not occur again.
        return start, _is_unique(rows, start)
    # pandas heads an index with nothing and unnamed columns with 0, 1, ...
    return start, rows[start].cells[:2] == ["", "0"]


def _is_title(rows: list[Row], index: int, width: int, numeric: bool) -> bool:
    row, below = rows[index], rows[index + 1]
    if str(row.cells[0]).startswith("# ") and row.cells[0] != below.cells[0]:
        return _filled(row) < width or _is_text(below)
    set_apart = below.number > row.number + 1
    if width == 1:
        if numeric:
            # Right under a heading, "about 12" is a spoilt count and not another heading.
            spoilt = not set_apart and re.search(r"(?<!\w)\d", str(below.cells)) is not None
            return _is_text(row) and _is_text(below) and not spoilt
        return set_apart and _is_unique(rows, index) and _is_unique(rows, index + 1)
    narrow = _filled(row) == 1 and _is_text(row)
    if narrow and (len(row.cells) == 1 or _is_text(below)):
        return True
    # Lines such as "Year: 2024" are titles only if a blank line and a header follow them.
    gap = next(
        (
            i
            for i in range(index + 1, min(index + 8, len(rows)))
            if rows[i].number > rows[i - 1].number + 1
        ),
        0,
    )
    return (
        numeric and 0 < gap < len(rows) - 1 and _is_text(rows[gap]) and _filled(rows[gap]) >= width
    )


def _is_unique(rows: list[Row], index: int) -> bool:
    """Whether no cell of the row occurs again in its column."""
    cells = rows[index].cells
    return not any(
        a == b != "" for row in rows[index + 1 :] for a, b in zip(cells, row.cells, strict=False)
    )
