"""Reads CSV, TSV, xlsx or Parquet into rows of cells. The content says which it is."""

import codecs
import csv
import io
import re
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lookup.errors import LimitError
from lookup.files.numbers import Cell, looks_numeric
from lookup.tables.connection import open_connection, scan

MAX_BYTES = 50_000_000
"""The limit on a file's size, and on a workbook's once unpacked."""
MAX_CELLS = 5_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STRAY_BYTES = {
    0xDC00 + b: bytes([b]).decode("cp1252", "backslashreplace") for b in range(128, 256)
}
_SAMPLE = 200  # Lines that decide the delimiter.


class Row(NamedTuple):
    """A row with its number as the user's editor shows it. `is_sum` marks a SUM formula."""

    number: int
    cells: list[Cell]
    is_sum: bool = False


class Sheet(NamedTuple):
    """Rows, blank ones included. `typed` says that the first row surely names the columns."""

    rows: list[Row]
    delimiter: str = ""
    typed: bool = False


def read_sheet(stream: BinaryIO, encoding: str | None = None, name: str | None = None) -> Sheet:
    """Read a whole file; `name` picks a workbook's sheet."""
    data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise _too_large(f"{MAX_BYTES // 10**6} MB")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, name)
    if name is not None:
        raise ValueError("--sheet applies to xlsx files only")
    if data.startswith(b"PAR1") and b"\0" in data:
        return _parquet(data)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError("the file is compressed, encrypted or an old .xls; save it as xlsx or CSV")
    return _text(_decode(data, encoding))


def _too_large(limit: str) -> LimitError:
    return LimitError(
        f"the input is over the limit of {limit}; tally it first, in DuckDB or pandas"
    )


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 5 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError:
        if encoding:
            raise ValueError(f"the file is not {encoding} text; give its --encoding") from None
        # Code pages agree on digits and delimiters, and this keeps distinct labels distinct.
        text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    if "\0" in text.rstrip("\0"):
        raise ValueError("the file has NUL bytes, so it is not CSV, TSV, xlsx or Parquet")
    return text.replace("\ufeff", "").rstrip("\0\x1a")


def _text(text: str) -> Sheet:
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    lines = [line for line in text[:1_000_000].splitlines() if line.strip()][:_SAMPLE]
    delimiter = declared[1] if declared else _delimiter(lines)
    if sum(map(text.count, (delimiter or "\0", "\n" if "\n" in text else "\r"))) > MAX_CELLS:
        raise _too_large(f"{MAX_CELLS:,} cells")
    stream = io.StringIO(text, newline="")
    source = (" ".join(line.split()) for line in stream) if delimiter == " " else stream
    reader = csv.reader(source, delimiter=delimiter or "\x1f", skipinitialspace=delimiter != "\t")
    rows: list[Row] = []
    try:
        for cells in reader:
            if any(cell.count("\n") > 1 and (delimiter or "\n") in cell for cell in cells):
                raise csv.Error("a quotation mark seems not to be closed")
            rows.append(Row(len(rows) + 1, [_tidy(cell) for cell in cells]))
    except csv.Error as error:
        raise ValueError(f"row {len(rows) + 1}: {error}") from None
    return Sheet(rows, delimiter)


def _delimiter(lines: list[str]) -> str:
    """The delimiter, or "" for a single column. A title may hold any character."""
    bare = [re.sub(r'"[^"]*"', "0", line) for line in lines]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in bare) >= len(bare) > 0 and delimiter in "".join(
            bare[-2:]
        ):
            return delimiter
    numeric = [looks_numeric(line.strip()) for line in bare]
    if sum(numeric) > 1 and 2 * sum(numeric) >= len(bare):  # Such as 1,234 and 12,0.
        head = bare[numeric.index(True) - 1] if not numeric[0] else None
        with_commas = ["," in line for line, number in zip(bare, numeric, strict=True) if number]
        if not all(with_commas) or (head is not None and "," not in head):
            return ""
    if 2 * sum("," in line for line in bare) >= len(bare) > 0 and "," in "".join(bare[-2:]):
        return ","
    words = [line.split() for line in bare]
    if len(words) in (1, 2) and len(words[-1]) > 1 and all(map(looks_numeric, words[-1])):
        return " "
    # A name and a count on each line. Labels such as "Ward 3" would repeat their first word.
    pairs = [pair for pair in words if len(pair) == 2 and any(map(looks_numeric, pair))]
    names = {pair[0] if looks_numeric(pair[1]) else pair[1] for pair in pairs}
    return " " if len(names) == len(pairs) >= max(2, len(words) - 1) else ""


def _tidy(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else " ".join(str(value).replace("\u200b", "").split())


def _workbook(data: bytes, name: str | None) -> Sheet:
    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise _too_large(f"{MAX_BYTES // 10**6} MB when unpacked")
        with warnings.catch_warnings(action="ignore"):  # About styles, which do not matter here.
            values, formulas = (_worksheets(data, computed) for computed in (True, False))
    except LimitError:
        raise
    except Exception as error:  # openpyxl has no error class of its own.
        raise ValueError(f"the file is not a readable xlsx workbook ({error})") from None
    filled = [
        title for title, rows in values.items() if any(c is not None for r in rows for c in r)
    ]
    numeric = [t for t in filled if any(looks_numeric(_tidy(c)) for r in values[t] for c in r)]
    filled = numeric if len(numeric) == 1 and _only_notes(values, numeric[0]) else filled
    if (name is None and len(filled) > 1) or name not in (None, *values):
        raise ValueError(f"choose a sheet with --sheet: {', '.join(filled or values)}")
    title = name or next(iter(filled or values))
    return Sheet(
        [
            Row(number, [_tidy(cell) for cell in cells], any(map(_is_column_sum, written)))
            for number, (cells, written) in enumerate(
                zip(values[title], formulas[title], strict=True), 1
            )
        ]
    )


def _worksheets(data: bytes, computed: bool) -> dict[str, list[tuple[object, ...]]]:
    import openpyxl

    sheets: dict[str, list[tuple[object, ...]]] = {}
    cells = 0
    for sheet in openpyxl.load_workbook(io.BytesIO(data), True, data_only=computed).worksheets:
        sheet.reset_dimensions()  # Some programs state a wrong size, which would drop rows.
        sheets[sheet.title] = []
        for row in sheet.iter_rows(values_only=True):
            sheets[sheet.title].append(tuple(row))
            if (cells := cells + len(row) + 1) > MAX_CELLS:
                raise _too_large(f"{MAX_CELLS:,} cells")
    return sheets


def _only_notes(sheets: dict[str, list[tuple[object, ...]]], besides: str) -> bool:
    """Whether the other sheets repeat no text, and so cannot be labels to tally."""
    texts = [c for title, rows in sheets.items() if title != besides for r in rows for c in r if c]
    return len(set(texts)) == len(texts)


def _is_column_sum(cell: object) -> bool:
    pattern = r"=(SUM\(|SUBTOTAL\(\d+,)\$?([A-Z]+)\$?\d+:\$?\2\$?\d+\)"
    return isinstance(cell, str) and re.fullmatch(pattern, cell, re.IGNORECASE) is not None


def _parquet(data: bytes) -> Sheet:
    import duckdb

    with tempfile.TemporaryDirectory() as folder, open_connection(threads=1) as connection:
        file = Path(folder, "input.parquet")
        file.write_bytes(data)
        try:
            table = connection.sql(f"FROM {scan(file)}")
            names = table.columns
            if len(table) * len(names) > MAX_CELLS:
                raise _too_large(f"{MAX_CELLS:,} cells")
            kinds = [
                "DOUBLE" if kind.id in ("decimal", "double", "float") else "VARCHAR"
                for kind in table.types
            ]
            records = table.project(
                ", ".join(f"#{i}::{kind}" for i, kind in enumerate(kinds, 1))
            ).fetchall()
        except duckdb.Error as error:
            cause = str(error).splitlines()[0].replace(str(file), "input")
            raise ValueError(f"the file is not readable Parquet ({cause})") from None
    rows = [Row(number, [_tidy(cell) for cell in cells]) for number, cells in enumerate(records, 1)]
    return Sheet([Row(0, list(names)), *rows], ",", typed=True)
