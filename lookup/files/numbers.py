"""Numbers as people write them. A form that can be read two ways is never guessed at."""

import re
import shlex
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Literal

from lookup.files.sheet import Cell

Quantity = Literal["count", "weight"]
Place = Callable[[int], str]
"""Names the place of the i-th cell in a message, as in "row 7"."""


def _number_pattern(mark: str, separator: str) -> re.Pattern[str]:
    """Numbers with this decimal mark, and perhaps this or a blank between groups of digits."""
    between = f"[{separator} '_]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{between}\d{{2,3}})*{between}\d{{3}})"
    exponent = r"(?:[eE][+-]?\d{1,3})?"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+){exponent}")


_FORMS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_MISSING = re.compile(r"#?n/a|na|nan|-?inf|infinity|null|none|--?|[?.\u2013\u2014]", re.IGNORECASE)
_SPOILT = re.compile(r"[<>~(]?\d[\d.,]*\S{0,2}|#[A-Z/0]{3,}[!?]")
_WITHHELD = re.compile(
    r"\W*(supp(ressed|r)?|withheld|hidden|redacted|censored|masked|confidential|unreliable|unavailable"
    r"|not (yet )?(available|applicable|reported|shown|known|published)|no data|n\.[ad]\.)\W*"
    r"|\*+|\.{2,3}|[:\u2026\u2020]|[\[(][a-z][\])]|([<\u2264]=?|(less|fewer) than) ?\d+",
    re.IGNORECASE,
)


def _bare(text: str) -> str:
    """Without a spreadsheet's text guard, a percent sign or a typographic minus."""
    text = text.removeprefix("'").removesuffix("%").replace("\u2212", "-").replace("\u2019", "'")
    return " ".join((text[2:-1] if text.startswith('="') else text).split())


def looks_numeric(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return not isinstance(cell, str) or cell.isdecimal() or bool(_fitting_marks(cell))


@lru_cache(maxsize=4096)
def _fitting_marks(text: str) -> tuple[str, ...]:
    bare = _bare(text)
    return tuple(mark for mark, form in _FORMS.items() if form.fullmatch(bare))


def looks_like_data(cell: Cell) -> bool:
    """Whether the cell is a number, a spoilt one or the sign of a missing one; so, no heading."""
    if looks_numeric(cell):
        return True
    return bool(_MISSING.fullmatch(str(cell)) or _SPOILT.fullmatch(str(cell)))


def is_withheld(cell: Cell) -> bool:
    """Whether the cell is what a publisher prints in place of a count, such as "Suppressed"."""
    return isinstance(cell, str) and _WITHHELD.fullmatch(cell) is not None


def stands_for_number(cell: Cell) -> bool:
    """Whether the cell is a number or takes the place of one."""
    return looks_like_data(cell) or is_withheld(cell)


def whole_value(cell: Cell) -> int | None:
    """The whole number that the cell can be read as, or None.

    This serves to recognise totals, years and row numbers. Counts go through `read_numbers`.
    """
    if not isinstance(cell, str):
        return int(cell) if float(cell).is_integer() else None
    if cell.isdecimal() and len(cell) < 100:
        return int(cell)
    readings = [_value(_bare(cell), mark) for mark in _fitting_marks(cell)]
    wholes = [int(value) for value in readings if value == value.to_integral_value()]
    return max(wholes, default=None)


def is_year(cell: Cell) -> bool:
    """Whether the cell could be a calendar year."""
    return len(str(cell).removesuffix(".0")) == 4 and 1800 <= (whole_value(cell) or 0) <= 2100


def read_numbers(
    cells: Sequence[Cell], place: Place, what: Quantity, delimiter: str, mark: str | None
) -> list[Decimal]:
    """The non-negative numbers in the cells, or a ValueError that names the first bad one.

    `mark` is the decimal mark if the user gave one. Otherwise the cells themselves must show it,
    helped by the file's `delimiter`.
    """
    for i, cell in enumerate(cells):
        if cell == "":
            raise ValueError(
                f"{place(i)}: the {what} is empty; write 0 if there is none, "
                "or leave such rows out with --drop ''"
            )
        if not looks_numeric(cell) or (what == "count" and "%" in str(cell)):
            raise ValueError(
                f"{place(i)}: the {what} {cell!r} is not a number; correct it, or test only "
                f"the others with --drop {shlex.quote(str(cell))}"
            )
    mark = mark or _decimal_mark(cells, place, what, delimiter)
    values = []
    for i, cell in enumerate(cells):
        try:
            values.append(_checked_value(cell, what, mark))
        except ValueError as problem:
            raise ValueError(f"{place(i)}: the {what} {cell!r} {problem}") from None
    return values


def _checked_value(cell: Cell, what: Quantity, mark: str) -> Decimal:
    if not isinstance(cell, str):
        value = Decimal(repr(cell))
    elif cell.isdecimal():
        return Decimal(cell)
    elif mark in _fitting_marks(cell):
        value = _value(_bare(cell), mark)
    else:
        raise ValueError(f"does not fit the decimal mark {mark!r}; check it, or give --decimal")
    if not value.is_finite() or value < 0:
        raise ValueError("is negative or infinite")
    if what == "count" and value != value.to_integral_value():
        raise ValueError("is not a whole number; choose the column of counts with --column")
    return value


def _value(text: str, mark: str) -> Decimal:
    return Decimal(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))


def _decimal_mark(cells: Sequence[Cell], place: Place, what: Quantity, delimiter: str) -> str:
    """The mark that the cells show, or else the one under which 1.234 and 1,234 make sense."""
    texts = {i: cell for i, cell in enumerate(cells) if isinstance(cell, str)}
    marked = {i: _bare(text) for i, text in texts.items() if "." in text or "," in text}
    if not marked:
        return "."
    for text in marked.values():
        if len(fitting := _fitting_marks(text)) == 1:
            return fitting[0]

    first, example = next(iter(marked.items()))
    seen, other = (".", ",") if "." in example else (",", ".")
    usual = {",": ".", ";": ","}.get(delimiter)
    # Fixed decimals mark every cell, and thousands separators only the large ones.
    everywhere = all(_bare(text) == "0" or seen in text for text in texts.values())
    if what == "weight":
        if everywhere:
            return seen  # Either reading gives the same proportions.
        if usual and usual in (other, "."):
            return usual
    elif everywhere and all(text.endswith("000") for text in marked.values()):
        if usual:
            return usual
    elif "," in (seen, usual):
        return other
    reminder = ", and a count must be whole" if what == "count" else ""
    raise ValueError(
        f"{place(first)}: the {what} {example!r} could have decimals or a thousands separator"
        f"{reminder}; give --decimal {seen} or --decimal {other}"
    )
