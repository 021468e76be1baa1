"""Steps that the shapes share: labels from cells, and leaving out totals and unwanted rows."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal

from lookup.files.numbers import Quantity, read_numbers
from lookup.files.request import Request
from lookup.files.sheet import Cell, Row
from lookup.files.table import Table
from lookup.files.totals.entry import Entry
from lookup.files.totals.unnamed import unnamed_totals
from lookup.files.totals.wording import wording
from lookup.files.words import quoted

_NOTES_OF_A_KIND = 5


def label_of(cell: Cell) -> str:
    """The cell as a label. Spreadsheets write the label 2 as 2.0, and a day with its midnight."""
    text = unicodedata.normalize("NFC", str(cell)).removesuffix(" 00:00:00")
    return text[:-2] if text.endswith((".0", ",0")) and text[:-2].isdecimal() else text


def tallied_label(cell: Cell) -> str:
    """The label under which a cell is tallied, with wide letters and ligatures made ordinary."""
    return label_of(unicodedata.normalize("NFKC", str(cell)))


def sorted_labels(labels: Iterable[str]) -> list[str]:
    """Whole numbers by their value, then text in the order of its characters."""
    return sorted(
        labels, key=lambda text: (0, float(text), "") if text.isdecimal() else (1, 0, text)
    )


def column_numbers(
    table: Table, rows: Sequence[Row], column: int, what: Quantity, request: Request
) -> list[Decimal]:
    """The counts or weights that these rows have in a column."""
    cells = [row.cells[column] for row in rows]
    return read_numbers(
        cells, lambda i: f"row {rows[i].number}", what, table.delimiter, request.decimal
    )


def without_dropped(
    table: Table, columns: Sequence[int], request: Request, notes: list[str]
) -> Table:
    """The table without the rows that --drop names in one of these columns."""
    if not request.drop:
        return table
    kept: list[Row] = []
    dropped = 0
    for row in table.rows:
        if request.drops(*(label_of(row.cells[column]) for column in columns)):
            dropped += row.repeats
        else:
            kept.append(row)
    if not dropped:
        raise ValueError(f"--drop {quoted(request.drop)} matches no label or count")
    if not kept:
        raise ValueError("--drop leaves no rows")
    notes.append(f"--drop left out {dropped:,} {'row' if dropped == 1 else 'rows'}")
    return table.with_rows(kept)


def hidden_totals(
    entries: list[Entry],
    grand_total: int | None,
    weights: list[int | None] | None,
    request: Request,
    notes: list[str],
) -> set[int]:
    """The totals with ordinary names, unless --keep says that one of them is no total."""
    doubts: list[str] = []
    found = unnamed_totals(entries, grand_total, weights, doubts)
    if request.keep and (doubts or any(request.keeps(*entries[i].labels) for i in found)):
        return set()
    notes += doubts
    return found


def note_totals(
    entries: list[Entry], totals: set[int], mismatched: set[int], notes: list[str]
) -> None:
    """Say which totals were left out, and what became of those that do not add up."""
    for i in sorted(mismatched)[:_NOTES_OF_A_KIND]:
        fate, option = ("left out", "--keep") if i in totals else ("kept", "--drop")
        notes.append(
            f"{entries[i].name} reads like a total, but is not the sum of the others; it was "
            f"{fate}, which {option} {entries[i].argument} would reverse"
        )
    certain = [entries[i] for i in sorted(totals - mismatched)]
    if not certain:
        return
    names = ", ".join(entry.name for entry in certain[:_NOTES_OF_A_KIND])
    if len(certain) > _NOTES_OF_A_KIND:
        names += f" and {len(certain) - _NOTES_OF_A_KIND:,} more"
    verdict = (
        "is a total, and was left out" if len(certain) == 1 else "are totals, and were left out"
    )
    first = certain[0]
    is_open_to_doubt = any(first.labels) and not any(map(wording, first.labels))
    notes.append(
        f"{names} {verdict}" + f"; if not, give --keep {first.argument}" * is_open_to_doubt
    )


def note_similar_labels(labels: Iterable[str], notes: list[str]) -> None:
    """Point out labels that differ only in case or punctuation."""
    spellings: dict[str, str] = {}
    found = []
    for label in labels:
        first = spellings.setdefault(re.sub(r"\W", "", label.casefold()) or label, label)
        if first != label:
            found.append(f"{first!r} and {label!r} were counted as different labels")
    notes += found[:_NOTES_OF_A_KIND]
