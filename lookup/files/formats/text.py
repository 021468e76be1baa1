"""Reads delimited text a block at a time, so that a large file is never held whole.

The first and last blocks, where titles and footnotes are, always become rows. Those between can
instead be tallied by DuckDB, which is given them a batch at a time as regular UTF-8 CSV.
"""

import csv
import io
import re
import tempfile
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from lookup.files.formats.blocks import Block, blocks_of
from lookup.files.formats.delimiters import given_dialect, guess_dialect
from lookup.files.formats.grouping import grouping_keys, grouping_query, query, rows_of
from lookup.files.sheet import Row, Sheet, without_time
from lookup.limits import files as limits
from lookup.tables.connection import file_list, literal

_HEAD_LINES = 2000  # The layout and the columns are decided from at least this many lines.
_BATCH_BLOCKS = 2000  # About 32 MB, which bounds the temporary file.
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', re.IGNORECASE)


def read_text(texts: Iterator[str], delimiter: str | None) -> Sheet:
    """The first rows of a text, given in pieces of whole lines, and the way to read the others."""
    head = ""
    for text in texts:
        head += text
        if max(head.count("\n"), head.count("\r")) >= _HEAD_LINES:
            break
    if declared := _DECLARED_DELIMITER.match(head):
        head = head[declared.end() :]
        delimiter = declared[1] if delimiter is None else delimiter
    dialect = guess_dialect(head) if delimiter is None else given_dialect(delimiter, head)

    sheet = Sheet([], dialect.delimiter, list(dialect.headings) if dialect.headings else None)
    blocks = blocks_of(chain([head], texts), dialect, sheet.notes)
    sheet.rows = next(blocks).rows()
    if following := next(blocks, None):
        widths = Counter(len(row.cells) for row in sheet.rows)
        width = max(widths, key=widths.__getitem__, default=1)
        sheet.remainder = _TextRemainder(chain([following], blocks), width)
    return sheet


class _TextRemainder:
    """The blocks after the first, and the number of cells that most rows have."""

    def __init__(self, blocks: Iterator[Block], width: int) -> None:
        self._blocks, self._width = blocks, width

    def rows(self) -> list[Row]:
        """Every row."""
        held, cells = [], 0
        for block in self._blocks:
            cells += block.text.count("\n") * self._width
            limits.check_cells(cells)
            held.append(block)
        return [row for block in held for row in block.rows()]

    def tallied(self, columns: Sequence[int], dates: int | None) -> list[Row]:
        """One row for all that agree in these columns, then the last rows as they are."""
        width = max(self._width, max(columns) + 1)
        last: deque[Block] = deque()
        middle = _holding_back(self._blocks, last)
        kinds: dict[tuple[object, ...], Row] = {}
        for opening in middle:
            batch = chain([opening], islice(middle, _BATCH_BLOCKS))
            for row in _tallied_batch(opening, batch, width, columns, dates):
                cells = [str(row.cells[column]) for column in columns]
                key = (len(row.cells), *(cells if dates is None else map(without_time, cells)))
                if kinds.setdefault(key, row) is not row:
                    kinds[key].repeats += row.repeats
            limits.check_cells(len(kinds) * width)
        return [*kinds.values(), *(row for block in last for row in block.rows())]


def _holding_back(blocks: Iterator[Block], last: deque[Block]) -> Iterator[Block]:
    """All but two blocks, which are left in `last`. One might not hold all the footnotes."""
    for block in blocks:
        last.append(block)
        if len(last) > 2:
            yield last.popleft()


def _tallied_batch(
    opening: Block, batch: Iterable[Block], width: int, columns: Sequence[int], dates: int | None
) -> list[Row]:
    """The kinds of row in a batch of blocks. Rows that are too long keep one extra cell."""
    import duckdb

    delimiter = opening.dialect.delimiter or "\x1f"
    names = [f"c{i}" for i in range(width + 1)]
    is_blank = f"coalesce({', '.join(names)}) IS NULL"
    keys = [*grouping_keys(columns, dates), f"c{width} IS NULL", is_blank]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "batch.csv")
        with file.open("w", encoding="utf-8", newline="") as spool:
            spool.writelines(_regular_text(block, delimiter) for block in batch)
        types = ", ".join(f"{name}: 'VARCHAR'" for name in names)
        source = (
            f"(SELECT {opening.first - 1} + row_number() OVER () AS r, * FROM read_csv("
            f"{file_list([file])}, columns = {{{types}}}, delim = {literal(delimiter)}, "
            "quote = '\"', escape = '\"', header = false, auto_detect = false, "
            "null_padding = true, strict_mode = false, hive_partitioning = false))"
        )
        try:
            rows = rows_of(query(grouping_query(source, keys, names)))
        except duckdb.Error as error:
            cause = str(error).splitlines()[0]
            raise ValueError(f"the rows from {opening.first} on are not CSV ({cause})") from None
    for row in rows:
        if row.cells[-1] == "":
            row.cells.pop()
    return [row for row in rows if row.filled]


def _regular_text(block: Block, delimiter: str) -> str:
    """The block as CSV with one line for each record."""
    if block.is_plain:
        return block.text
    text = io.StringIO()
    records = (
        [cell.replace("\n", " ") for cell in cells] or [""] for _, cells, _ in block.records()
    )
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(records)
    return text.getvalue()
