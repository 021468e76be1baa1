"""Finds where a table ends and its footnotes begin.

The table runs at least to the last row that holds data. Of the rows below that, the footnotes
begin with the first that announces itself: by a blank line above it, a word such as "Source:", or
being a sentence. A row that does neither stays in the table, where its missing count is refused.
"""

import re
from collections import Counter
from functools import cached_property

from lookup.files.layout.rows import (
    SAMPLE_ROWS,
    first_text,
    is_rule,
    is_text,
    numeric_columns,
    usual_width,
)
from lookup.files.numbers import is_year, looks_numeric, stands_for_number, whole_value
from lookup.files.sheet import Row

_NOTE_WORD = re.compile(
    r"(data )?(sources?|(foot)?notes?|quelle|fuente|caveats?|citation|dataset|copyright) ?\d* ?:"
    r"|(exported|generated|downloaded|extracted|printed|accessed|(last )?updated)\b.*[:\d]"
    r"|(data |figures )?(correct )?as (of|at)\b.*\d|\(\d+ rows?( affected)?\)|\[\d+ rows x|\u00a9",
    re.IGNORECASE,
)
_NOTE_SIGN = re.compile(
    r"[#*\u2020\u2021]|\[\w+\]|\(\w\) |\d[.)] |(source|notes?)\b[^,]*\d", re.IGNORECASE
)
_NOTE_HEADING = re.compile(r"(data )?sources?|(foot)?notes?|caveats?|key", re.IGNORECASE)
_MOST_FOOTNOTES = 500  # More rows than this are data, even if no label in them recurs.
_SENTENCE_WORDS = 6  # A label is seldom this long.


def table_end(rows: list[Row]) -> int:
    """The index of the first row of the footnotes, or the number of rows if there are none."""
    body = _Body(rows)
    end = len(rows)
    while end > max(1, len(rows) - _MOST_FOOTNOTES) and not body.holds_data(rows[end - 1]):
        end -= 1
    return next((i for i in range(end, len(rows)) if body.opens_notes(rows[i])), len(rows))


def second_table(rows: list[Row], header: list[Row]) -> int:
    """The index at which another table begins below the first, or else the number of rows.

    `rows` are those under the first table's `header`. Another table follows a blank line, and has
    words of its own above a column of numbers. A repeated header continues the same table.
    """
    numeric = numeric_columns(rows)
    if not numeric or _is_double_spaced(rows):
        return len(rows)
    for i in range(2, len(rows) - 2):
        if not rows[i].follows_blank or is_text(rows[i - 1]):
            continue
        heading = rows[i + 1] if rows[i].filled == 1 else rows[i]  # It may have a title.
        cells = [heading.cell(column) for column in numeric]
        is_new = all(heading.cells != row.cells for row in header)
        has_words = all(cell != "" and not stands_for_number(cell) for cell in cells)
        if is_new and has_words and heading.filled > 1 and is_text(heading):
            return i
    return len(rows)


def _is_double_spaced(rows: list[Row]) -> bool:
    sample = rows[1:SAMPLE_ROWS]
    return len(sample) > 1 and all(row.follows_blank for row in sample)


class _Body:
    """What the rows of data in a sheet look like."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self._numeric = numeric_columns(rows)
        numbered = [row for row in rows[:SAMPLE_ROWS] if any(map(looks_numeric, row.cells))]
        # A stray number among labels does not make a table of numbers.
        if len(numbered) < 2 and len(rows) > 4:
            self._numeric = []
        self._width = usual_width(numbered if self._numeric else rows)
        self._blank_lines_matter = not _is_double_spaced(rows)

    @cached_property
    def _occurrences(self) -> Counter[str]:
        occurrences: Counter[str] = Counter()
        for row in self._rows:
            occurrences[first_text(row)] += row.repeats
        return occurrences

    @cached_property
    def _sample_of_data(self) -> list[Row]:
        return [row for row in self._rows[2:SAMPLE_ROWS] if self.holds_data(row)]

    def holds_data(self, row: Row) -> bool:
        """Whether the row has a number where the table has them, or is like its other rows."""
        text = first_text(row)
        if row.sums:
            return True
        if is_rule(row):
            return False
        # Beside a column of years, a number in the first cell may be a footnote's.
        telling = [column for column in self._numeric if column] or self._numeric
        numbers = [row.cell(column) for column in telling if stands_for_number(row.cell(column))]
        if _NOTE_WORD.match(_whole_text(row)):
            # "Printed circuit boards,12" is data, and "Printed in,2024" is not.
            is_label = ":" not in text and numbers and not all(map(is_year, numbers))
            if not is_label or self._is_set_apart(row):
                return self._occurrences[text] > 2
        if numbers:
            return not (self._is_set_apart(row) and self._is_dateline(row))
        if self._numeric and self._width > 1 and row.filled == 1:
            return False
        if not self._numeric and row.filled >= self._width > 1 and not self._is_set_apart(row):
            return True
        return self._occurrences[text] > 1

    def opens_notes(self, row: Row) -> bool:
        """Whether a row without data is a footnote rather than a row whose count is missing."""
        text = _whole_text(row)
        words = len(text.split())
        if is_rule(row) or _NOTE_WORD.match(text):
            return True
        has_sign = _NOTE_SIGN.match(text) is not None
        is_long, has_stop = words >= _SENTENCE_WORDS, words > 2 and text.endswith(".")
        if self._width == 1 and not self._numeric:
            return (has_sign and words > 1) or self._is_unlike_the_labels(row, words, has_stop)
        if _NOTE_HEADING.fullmatch(first_text(row)):
            return True
        if self._is_set_apart(row):
            return row.filled == 1 or row.filled < self._width or words > 2
        if self._width == 1 and words > 2 and not re.search(r"\d", text):
            return True
        if row.filled > 1:  # A label and a word in place of its count, or a sentence with commas.
            return is_long and (has_stop or has_sign)
        if has_sign and (words > 1 or text[1:].islower()):
            return True
        lacks_delimiter = len(row.cells) < self._width
        return is_long or has_stop or ": " in text or (lacks_delimiter and (words > 1 or has_sign))

    def _is_unlike_the_labels(self, row: Row, words: int, has_stop: bool) -> bool:
        """In a lone column any text could be one more label, so it must stand out from them."""
        labels = self._sample_of_data
        if self._is_set_apart(row):
            return words > 2 or not any(other.follows_blank for other in labels)
        return has_stop and not any(first_text(other).endswith(".") for other in labels)

    def _is_dateline(self, row: Row) -> bool:
        """Whether the row is like "Data as of,2024", in a table with no such large numbers."""
        columns = [column for column in self._numeric if row.cell(column) != ""]
        others = [other for other in self._rows[1:SAMPLE_ROWS] if other is not row]
        return not looks_numeric(first_text(row)) and all(
            is_year(row.cell(column))
            and all((whole_value(other.cell(column)) or 0) < 200 for other in others)
            and len(first_text(row).split()) + first_text(row).count(":") > 1
            for column in columns
        )

    def _is_set_apart(self, row: Row) -> bool:
        return row.follows_blank and self._blank_lines_matter


def _whole_text(row: Row) -> str:
    return " ".join(str(cell) for cell in row.cells if cell != "")
