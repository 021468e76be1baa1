"""Tells the format of a file from its first bytes, and opens it."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from lookup import progress
from lookup.files.formats.decoding import decoded_blocks
from lookup.files.formats.parquet import read_parquet
from lookup.files.formats.text import read_text
from lookup.files.formats.workbook import read_workbook
from lookup.files.request import Request
from lookup.files.sheet import Sheet
from lookup.limits import files as limits

_BLOCK_BYTES = 16_384  # Chosen for speed: the records of a block stay in the processor's cache.
_ZIP, _PARQUET, _OLD_OFFICE, _GZIP = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"


@contextmanager
def open_sheet(stream: BinaryIO, request: Request) -> Iterator[Sheet]:
    """The sheet in a stream. Its remainder can be read until the context ends."""
    with suppress(io.UnsupportedOperation):  # A stream in memory has no file to measure.
        limits.check_size(os.fstat(stream.fileno()).st_size)
    blocks = _blocks(stream)
    first = next(blocks, b"")
    if first.startswith(_ZIP):
        data = first + stream.read(limits.MAX_WORKBOOK_BYTES)
        limits.check_workbook_size(len(data))
        yield read_workbook(data, request.sheet)
    elif request.sheet is not None:
        raise ValueError("--sheet applies to xlsx files only")
    elif first.startswith(_PARQUET) and b"\0" in first:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "input.parquet")
            with file.open("wb") as copy:
                copy.write(first)
                copy.writelines(blocks)
            yield read_parquet(file)
    elif first.startswith((_OLD_OFFICE, _GZIP)):
        raise ValueError("the file is compressed, encrypted or an old .xls; save it as xlsx or CSV")
    else:
        yield read_text(decoded_blocks(first, blocks, request.encoding), request.delimiter)


def _blocks(stream: BinaryIO) -> Iterator[bytes]:
    size = 0
    while block := stream.read(_BLOCK_BYTES):
        size += len(block)
        limits.check_size(size)
        progress.pulse()
        yield block
