"""Decodes a stream of bytes into blocks of text."""

import codecs
import re
from collections.abc import Iterable, Iterator

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Code pages agree on digits and delimiters, so reading the bytes that are not UTF-8 as
# Windows-1252 gets every count right and keeps distinct labels distinct.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)
}
_CODE_FENCE = re.compile(r"^```\w*(?=\r?$)", re.MULTILINE)  # Around a table copied from Markdown.


def decoded_blocks(first: bytes, others: Iterable[bytes], encoding: str | None) -> Iterator[str]:
    """The text in blocks that end where a line ends. The `first` bytes show the encoding."""
    encoding = encoding or _evident_encoding(first)
    decoder = _decoder(encoding)
    try:
        pending = decoder.decode(first)
        for data in others:
            # A final carriage return waits for the line feed that may follow it.
            end = max(pending.rfind("\n"), pending.rfind("\r", 0, -1)) + 1
            if end:
                yield _cleaned(pending[:end])
            pending = pending[end:] + decoder.decode(data)
        pending += decoder.decode(b"", final=True)
    except UnicodeError:
        raise ValueError(f"the file is not {encoding} text; give its --encoding") from None
    yield _cleaned(pending.rstrip("\0\x1a"))  # Old programs pad the end of a file with these.


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if 5 * data.count(0) > len(data):  # In UTF-16, every other byte of Latin text is zero.
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return None


def _decoder(encoding: str | None) -> codecs.IncrementalDecoder:
    if encoding is None:
        return codecs.getincrementaldecoder("utf-8")("surrogateescape")
    try:
        "a".encode(encoding)  # This refuses codecs that are not for text, such as "hex".
        return codecs.getincrementaldecoder(encoding)()
    except LookupError:
        raise ValueError(f"unknown --encoding {encoding!r}; try utf-8 or cp1252") from None


def _cleaned(text: str) -> str:
    if "\0" in text:
        raise ValueError(
            "the file has NUL bytes, so it is not CSV, TSV, xlsx or Parquet; "
            "if it is text, give its --encoding"
        )
    try:
        text.encode()
    except UnicodeEncodeError:
        text = text.translate(_STRAY_BYTES)
    text = text.replace("\ufeff", "")
    return _CODE_FENCE.sub("", text) if "```" in text else text
