"""Prints results as a table, CSV or JSON, and notes on standard error."""

import codecs
import csv
import io
import json
import math
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

import click

from lookup.distributions.distribution import Distribution
from lookup.inference.result import SMALLEST_SHOWN

# A spreadsheet runs text that begins with one of these, or with its full-width form, as a formula.
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r", "\uff1d", "\uff0b", "\uff0d", "\uff20")

UNDERFLOW_NOTE = f"a p-value printed as 0 is below {SMALLEST_SHOWN:g}"


def chosen_style(style: str | None) -> str:
    """The command's --format, or else the one given before the command."""
    return style or click.get_current_context().find_root().params.get("style") or "table"


def is_for_a_person(style: str | None) -> bool:
    """Whether the result is a table on a terminal, where numbers may be rounded."""
    return chosen_style(style) == "table" and sys.stdout.isatty()


def rounded(value: object) -> object:
    """A double to four significant digits, or to the nearest whole number if that is more."""
    if not isinstance(value, float):
        return value
    return f"{value:.0f}" if 9999.5 <= abs(value) < 1e15 else f"{value:.4g}"


def rounded_pvalue(value: object, *, can_be_zero: bool = False) -> object:
    """A p-value to four digits. One that is too small for a double is not shown as 0."""
    if isinstance(value, float) and value < SMALLEST_SHOWN and not can_be_zero:
        return f"<{SMALLEST_SHOWN:g}"
    return rounded(value)


def show_notes(notes: Iterable[str]) -> None:
    """Print each different note on standard error."""
    for text in dict.fromkeys(notes):
        click.echo(f"Note: {text}", err=True)


def show(records: Sequence[Mapping[str, object]], style: str | None) -> None:
    """Print records that share their keys."""
    show_rows(list(records[0]), [list(record.values()) for record in records], style)


def show_distribution(distribution: Distribution, style: str | None, value: str = "k") -> None:
    """Print a whole distribution, with `value` as the heading of its first column."""
    frame = distribution.to_frame()
    columns = [frame[name].tolist() for name in frame.columns]
    show_rows([value, *frame.columns[1:]], list(zip(*columns, strict=True)), style)


def show_rows(names: list[str], rows: Sequence[Sequence[object]], style: str | None) -> None:
    """Print rows. Doubles keep every digit, in the shortest form that reads back the same."""
    style = chosen_style(style)
    _allow_any_label()
    if style == "json":
        _show_json(names, rows)
    elif style == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows([_for_csv(value) for value in row] for row in (names, *rows))
    else:
        _show_table(names, rows)


def _allow_any_label() -> None:
    """Let standard output take characters that the locale lacks. Plain ASCII becomes UTF-8."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_ascii = codecs.lookup(sys.stdout.encoding).name == "ascii"
        sys.stdout.reconfigure(encoding="utf-8" if is_ascii else None, errors="backslashreplace")


def _show_json(names: list[str], rows: Sequence[Sequence[object]]) -> None:
    keys = [f"{name}_{i + 1}" if name in names[:i] else name for i, name in enumerate(names)]
    objects = [dict(zip(keys, map(_for_json, row), strict=True)) for row in rows]
    click.echo(json.dumps(objects, indent=1))


def _for_json(value: object) -> object:
    """JSON has no infinity or NaN, so those become null."""
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, dict):
        return {str(name): _for_json(item) for name, item in value.items()}
    return value if value is None or isinstance(value, int | str) else str(value)


def _for_csv(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    is_risky = isinstance(value, str) and value.startswith(_FORMULA_SIGNS)
    return f"'{value}" if is_risky else value


def _show_table(names: list[str], rows: Sequence[Sequence[object]]) -> None:
    texts = [["" if value is None else str(value) for value in row] for row in (names, *rows)]
    if sys.stdout.isatty():
        texts = [[_printable(text) for text in row] for row in texts]
    widths = [max(map(_width, column)) for column in zip(*texts, strict=True)]
    lines = (
        "  ".join(
            text + " " * (width - _width(text)) for text, width in zip(row, widths, strict=True)
        )
        for row in texts
    )
    click.echo("\n".join(line.rstrip() for line in lines))


def _printable(text: str) -> str:
    """The text with its control characters spelt out, so that a terminal does not obey them."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c.isspace() else ascii(c)[1:-1] for c in text)


def _width(text: str) -> int:
    """The columns that the text takes on a terminal. A Chinese character takes two."""
    if text.isascii():
        return len(text)
    letters = [c for c in text if not unicodedata.combining(c)]
    return len(letters) + sum(unicodedata.east_asian_width(c) in "WF" for c in letters)
