"""Recognises totals that have ordinary names: a nation above its regions, a pivot's subtotals.

Only arithmetic can show them, and arithmetic can be a coincidence. The row at stake is also the
largest, so it may be the very cluster that is being tested. It is therefore left out only on good
evidence, and otherwise kept with a note.
"""

import math
import re
from dataclasses import dataclass, field

from lookup.files.totals.entry import Entry
from lookup.files.totals.wording import wording

# The chance that a count equals the sum of its neighbours by accident is roughly one in that count.
# These are the least odds against an accident at which rows are left out.
_ODDS_FOR_ONE_TOTAL = 30
_ODDS_FOR_SUBTOTALS = 100
_MAX_DEPTH = 3
_MAX_PARTS = 100  # Where an outline is partial. It keeps the search linear in the rows.
_NEARLY = 0.03  # Rounding, or cases with no known address, can leave a total this far off.
_ONE_OF_A_SERIES = re.compile(
    r".?|.*\d.*|.* .|north|south|east|west|central|(mon|tue|wed|thu|fri|sat|sun)(\w*day)?"
    r"|jan(uary)?|dec(ember)?|other|unknown|none",
    re.IGNORECASE,
)


@dataclass
class _Outline:
    """Entries read as totals, each followed by its parts: their number, by the total's index."""

    parts: dict[int, int] = field(default_factory=dict)
    roots: int = 0


def unnamed_totals(
    entries: list[Entry],
    grand_total: int | None,
    weights: list[int | None] | None,
    notes: list[str],
) -> set[int]:
    """The indices of the entries that total their neighbours.

    A `grand_total` from the file, or `weights` such as populations, can confirm or refute them.
    """
    if grand_total and entries[-1].value == grand_total and any(map(wording, entries[-1].labels)):
        # The grand total is still here because the subtotals made it seem too small.
        rest = _totals_by_arithmetic(entries[:-1], grand_total, weights and weights[:-1], [])
        if sum(e.value or 0 for i, e in enumerate(entries[:-1]) if i not in rest) == grand_total:
            return {*rest, len(entries) - 1}
    return _totals_by_arithmetic(entries, grand_total, weights, notes)


def _totals_by_arithmetic(
    entries: list[Entry],
    grand_total: int | None,
    weights: list[int | None] | None,
    notes: list[str],
) -> set[int]:
    values = [entry.value for entry in entries if entry.value is not None]
    if len(values) < max(3, len(entries)) or not any(values):
        return set()
    # A grand total that includes them speaks against subtotals, though it may be a careless SUM.
    is_included = sum(values) == grand_total
    if not is_included and (indented := _indented_totals(entries, values)):
        return indented
    whole = _outline(values)
    outline = whole or _total_amid_parts(values) or _partial_outline(values)
    if outline is None:
        _note_near_total(entries, values, notes)
        return set()

    totals = set(outline.parts)
    if grand_total == sum(value for i, value in enumerate(values) if i not in totals):
        return totals
    if weights and None not in weights and len(set(weights)) > 1:
        sizes = [weight or 0 for weight in weights]
        if outline in (_outline(sizes), _total_amid_parts(sizes), _partial_outline(sizes)):
            return totals
        if max(sizes) > max(sizes[i] for i in totals):
            return set()
    elif whole and not is_included and _is_no_accident(entries, values, outline):
        return totals
    has_odd_name = not all(_is_like_the_others(entries[i]) for i in totals)
    is_worth_a_note = len(values) > 3 or has_odd_name if whole else _is_striking(entries, outline)
    if is_worth_a_note:
        notes.append(_doubt([entries[i] for i in sorted(totals)], outline))
    return set()


def _indented_totals(entries: list[Entry], values: list[int]) -> set[int]:
    """The rows that equal the sum of the rows indented one step further below them."""
    totals = set()
    for i, entry in enumerate(entries):
        end = i + 1
        while end < len(entries) and entries[end].indent > entry.indent:
            end += 1
        step = min((part.indent for part in entries[i + 1 : end]), default=None)
        if step is not None:
            if sum(values[k] for k in range(i + 1, end) if entries[k].indent == step) != values[i]:
                return set()
            totals.add(i)
    has_names = all(any(entries[i].labels) for i in totals)
    return totals if has_names else set()


def _outline(values: list[int]) -> _Outline | None:
    """A reading of all the values as totals with their parts below them, or else above them."""
    last = len(values) - 1
    for depth in range(_MAX_DEPTH, 0, -1):
        if outline := _totals_first(values, depth):
            return outline
        if outline := _totals_first(values[::-1], depth):
            return _Outline({last - i: n for i, n in outline.parts.items()}, outline.roots)
    return None


def _total_amid_parts(values: list[int]) -> _Outline | None:
    """One total of all the rest in any place, as when a nation is sorted among its regions."""
    largest = max(values)
    if 2 * largest != sum(values) or values.count(largest) > 1:
        return None
    return _Outline({values.index(largest): len(values) - 1}, roots=1)


def _partial_outline(values: list[int]) -> _Outline | None:
    """Totals of two or more parts below them, where other rows, under half, stand alone."""
    outline = _Outline()
    position = 0
    while position < len(values):
        group = _Outline()
        end = _read_group(values[position : position + _MAX_PARTS], 0, 1, group)
        if end is not None and group.parts[0] > 1:
            outline.parts[position] = group.parts[0]
        position += end if end is not None and position in outline.parts else 1
    covered = sum(outline.parts.values()) + len(outline.parts)
    return outline if 2 * covered > len(values) else None


def _totals_first(values: list[int], depth: int) -> _Outline | None:
    outline = _Outline()
    position: int | None = 0
    while position is not None and position < len(values):
        position = _read_group(values, position, depth, outline)
        outline.roots += 1
    # Equal neighbours read as totals of one part each, which is no evidence of anything.
    several = sum(parts > 1 for parts in outline.parts.values())
    return outline if position is not None and 2 * several >= len(outline.parts) else None


def _read_group(values: list[int], start: int, depth: int, outline: _Outline) -> int | None:
    """The position after the total at `start` and its parts, or None if they do not add up."""
    if depth == 0:
        return start + 1
    position: int | None = start + 1
    missing, parts = values[start], 0
    while position is not None and position < len(values) and missing >= 0:
        if missing == 0 and (depth > 1 or values[position] > 0) and parts:
            break
        missing -= values[position]
        parts += values[position] > 0
        position = _read_group(values, position, depth - 1, outline)
    outline.parts[start] = parts
    return position if missing == 0 and parts else None


def _is_no_accident(entries: list[Entry], values: list[int], outline: _Outline) -> bool:
    if not all(any(entries[i].labels) for i in outline.parts):
        return False
    unit = math.gcd(*values)  # Round numbers add up by accident as easily as small ones.
    sums = [values[i] // unit for i, parts in outline.parts.items() if parts > 1]
    if len(outline.parts) > 1:
        return len(sums) > 1 and math.prod(sums[:20]) >= _ODDS_FOR_SUBTOTALS
    ((total, parts),) = outline.parts.items()
    has_odd_name = not _is_like_the_others(entries[total])
    return parts >= 3 and sums[0] >= _ODDS_FOR_ONE_TOTAL and has_odd_name


def _is_like_the_others(entry: Entry) -> bool:
    """Whether the entry has no name, or one such as "B", "Ward 3" or "Sunday"."""
    return all(map(_ONE_OF_A_SERIES.fullmatch, entry.labels))


def _is_striking(entries: list[Entry], outline: _Outline) -> bool:
    """Whether an irregular outline is worth a note, as small numbers so often add up."""
    totals = [entries[i] for i in outline.parts]
    has_names = all(any(entry.labels) for entry in totals)
    has_many_parts = sum(outline.parts.values()) > 2
    return has_names and has_many_parts and min(entry.value or 0 for entry in totals) >= 10


def _doubt(totals: list[Entry], outline: _Outline) -> str:
    names = ", ".join(entry.name for entry in totals[:5])
    options = " ".join(f"--drop {entry.argument}" for entry in totals[:5])
    remedy = f"give {options}" if all(any(entry.labels) for entry in totals) else "remove it"
    if len(totals) > 1:
        return (
            f"{names} each equal the sum of the rows beside them; if they are subtotals, {remedy}"
        )
    parts = "the others" if outline.roots else "the rows below it"
    return f"{names} equals the sum of {parts}, and was kept; if it is a total, {remedy}"


def _note_near_total(entries: list[Entry], values: list[int], notes: list[str]) -> None:
    """Point out a first or last row that all but equals the sum of the others."""
    for i in (0, -1) if len(values) > 3 else ():
        others = sum(values) - values[i]
        is_near = abs(values[i] - others) <= _NEARLY * others
        is_plain_name = not (
            _is_like_the_others(entries[i]) or any(map(wording, entries[i].labels))
        )
        if is_near and is_plain_name and values[i] >= _ODDS_FOR_ONE_TOTAL:
            notes.append(
                f"{entries[i].name} nearly equals the sum of the others, and was kept; "
                f"if it is a total, give --drop {entries[i].argument}"
            )
