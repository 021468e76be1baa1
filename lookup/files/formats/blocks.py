"""Cuts text into blocks of whole records, and parses a block with the standard library's `csv`."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from lookup import progress
from lookup.files.formats.delimiters import Dialect
from lookup.files.sheet import Row, tidy

_END = "\ufffe"  # A line added after each block. It is swallowed if a quotation is still open.


@dataclass(frozen=True)
class Block:
    """Whole records, and the number of the first.

    In a plain block each line is a record, none is blank, and quotes only enclose whole cells. Any
    CSV reader reads it alike, so it need not be parsed here.
    """

    dialect: Dialect
    first: int
    text: str
    is_plain: bool

    def records(self) -> Iterator[tuple[int, list[str], list[str]]]:
        """Each record's number, its cells and its lines."""
        lines = self.text.split("\n")[:-1]
        number, start = self.first, 0
        try:
            for cells in self.dialect.reader(io.StringIO(self.text)):
                breaks = 0 if self.is_plain or self.dialect.split else "".join(cells).count("\n")
                yield number, cells, lines[start : start + breaks + 1]
                number, start = number + 1, start + breaks + 1
        except csv.Error as error:
            raise ValueError(f"row {number}: {error}; give the right --delimiter") from None

    def rows(self) -> list[Row]:
        """The rows that are not blank."""
        progress.pulse()
        rows = []
        follows_blank = False
        for number, record, lines in self.records():
            cells = [tidy(cell) for cell in record]
            if any(cells):
                rows.append(Row(number, cells, follows_blank, self._indent(lines[0])))
            follows_blank = not any(cells)
        return rows

    def _indent(self, line: str) -> int:
        """How far a label at the start of the line is indented. Aligned numbers do not count."""
        line = line.removeprefix('"')
        label = line.lstrip(" \xa0")
        return 0 if self.dialect.split or label[:1].isdecimal() else len(line) - len(label)


def blocks_of(texts: Iterator[str], dialect: Dialect, notes: list[str]) -> Iterator[Block]:
    """A block for each text, or for several where a quoted cell runs from one into the next."""
    plain = _plain_pattern(dialect.delimiter)
    first, unfinished, open_row = 1, "", 0
    for piece in texts:
        text = unfinished + _with_line_feeds(piece)
        has_blank_line = "\n\n" in text or text.startswith("\n")
        is_plain = not (dialect.split or has_blank_line) and bool(
            '"' not in text or plain.fullmatch(text)
        )
        block = Block(dialect, first, text, is_plain)
        count, is_whole = (text.count("\n"), True) if is_plain else _count_records(block)
        if not is_whole:
            unfinished, open_row = text, first + count
            continue
        if count < text.count("\n"):
            _check_long_cells(block, notes)
        yield block
        first, unfinished = first + count, ""
    if unfinished:
        raise _open_quotation(open_row)


def _plain_pattern(delimiter: str) -> re.Pattern[str]:
    """Text in which every quotation is a whole cell on one line."""
    edge = re.escape(delimiter) + r"\n"
    return re.compile(rf'(?:[^"]*+(?<![^{edge}])"[^"\n]*+"(?=[{edge}]))*+[^"]*+')


def _with_line_feeds(text: str) -> str:
    """The text with a line feed, and nothing else, at the end of every line."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.endswith("\n") or not text else f"{text}\n"


def _count_records(block: Block) -> tuple[int, bool]:
    """The number of finished records, and whether the text ends with one."""
    if block.dialect.split:
        return block.text.count("\n"), True
    records: list[list[str]] = []
    try:
        records.extend(block.dialect.reader(chain(io.StringIO(block.text), [_END])))
    except csv.Error:  # A cell has grown past the longest that the reader accepts.
        raise _open_quotation(block.first + len(records)) from None
    return len(records) - 1, records[-1] == [_END]


def _open_quotation(row: int) -> ValueError:
    return ValueError(f"row {row}: a quotation mark seems not to be closed")


def _check_long_cells(block: Block, notes: list[str]) -> None:
    """Tell a quoted cell of several lines from stray quotation marks that swallow rows."""
    for number, cells, lines in block.records():
        if len(lines) == 1:
            continue
        try:
            list(block.dialect.reader((re.sub('" +', '"', line) for line in lines), strict=True))
        except csv.Error:
            raise _open_quotation(number) from None
        widths = {line.count(block.dialect.delimiter or "\0") + 1 for line in lines}
        if widths == {len(cells)} and not notes:
            notes.append(
                f"row {number} has a quoted cell of {len(lines)} lines; if they are separate "
                "rows, remove the quotation marks"
            )
