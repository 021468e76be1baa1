"""Numbers as people write them. A form that can be read two ways is never guessed at."""

import re
from collections.abc import Sequence
from decimal import Decimal

Cell = str | int | float

_NUMBER = (
    r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:GROUP\d{2,3})*GROUP\d{3})(?:MARK\d*)?|MARK\d+)"
    r"(?:[eE][+-]?\d{1,3})?"
)
_FORMS = {
    mark: re.compile(_NUMBER.replace("GROUP", f"[{group} '_]").replace("MARK", f"[{mark}]"))
    for mark, group in ((".", ","), (",", "."))
}
_MISSING = {
    "na",
    "n/a",
    "#n/a",
    "nan",
    "inf",
    "-inf",
    "infinity",
    "null",
    "none",
    "-",
    "--",
    "?",
    ".",
    "\u2013",
    "\u2014",
}


def _bare(text: str) -> str:
    """Without a spreadsheet's text guard, a percent sign or a typographic minus."""
    text = text.removeprefix("'").removesuffix("%").replace("\u2212", "-").replace("\u2019", "'")
    return " ".join((text[2:-1] if text.startswith('="') else text).split())


def looks_numeric(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    if not isinstance(cell, str) or cell.isdecimal():
        return True
    return any(form.fullmatch(_bare(cell)) for form in _FORMS.values())


def looks_like_data(cell: Cell) -> bool:
    """Whether the cell is a number, a spoilt one or the sign of a missing one; so, no heading."""
    if not isinstance(cell, str) or looks_numeric(cell) or cell.casefold() in _MISSING:
        return True
    return re.fullmatch(r"[<>~(]?\d[\d.,]*\S{0,2}|#[A-Z/0]{3,}[!?]", cell) is not None


def read_column(
    cells: Sequence[tuple[str, Cell]], what: str, delimiter: str, mark: str | None
) -> list[Decimal]:
    """The non-negative numbers in (place, cell) pairs. `what` is "count" or "weight"."""
    for place, cell in cells:
        if cell == "" or cell != cell:
            raise ValueError(f"{place}: the {what} is empty; write 0 if there is none")
        if not looks_numeric(cell) or (what == "count" and "%" in str(cell)):
            raise ValueError(f"{place}: the {what} {cell!r} is not a number")
    texts = [(place, _bare(cell)) for place, cell in cells if isinstance(cell, str)]
    mark = mark or _decimal_mark(texts, what, delimiter)
    values = []
    for place, cell in cells:
        if isinstance(cell, str) and not _FORMS[mark].fullmatch(_bare(cell)):
            raise ValueError(f"{place}: the {what} {cell!r} does not fit the decimal mark {mark!r}")
        value = _value(_bare(cell), mark) if isinstance(cell, str) else Decimal(repr(cell))
        if value < 0 or not value.is_finite():
            raise ValueError(f"{place}: the {what} {cell!r} is negative or infinite")
        if what == "count" and value != value.to_integral_value():
            raise ValueError(f"{place}: the count {cell!r} is not a whole number")
        values.append(value)
    return values


def _value(text: str, mark: str) -> Decimal:
    return Decimal(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))


def _decimal_mark(texts: list[tuple[str, str]], what: str, delimiter: str) -> str:
    """The mark that the column shows, or else the one under which 1.234 and 1,234 make sense."""
    marked = [(place, text) for place, text in texts if "." in text or "," in text]
    for _, text in marked:
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fitting) == 1:
            return fitting[0]
    if not marked:
        return "."
    place, text = marked[0]
    seen, other = (".", ",") if "." in text else (",", ".")
    usual = {",": ".", ";": ","}.get(delimiter)
    # Fixed decimals mark every cell, and thousands separators only the large ones.
    everywhere = all(value == "0" or seen in value for _, value in texts)
    if what == "weight":
        if everywhere:
            return seen  # Either reading gives the same proportions.
        if usual and (usual == other or usual == "."):
            return usual
    elif everywhere and all(value.endswith("000") for _, value in marked):
        if usual:
            return usual
    elif seen == "," or usual == ",":
        return other
    raise ValueError(
        f"{place}: the {what} {text!r} could have decimals or a thousands separator"
        f"{', and a count must be whole' * (what == 'count')}; "
        f"give --decimal {seen} or --decimal {other}"
    )
