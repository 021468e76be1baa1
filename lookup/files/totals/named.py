"""Recognises the rows that call themselves totals.

A word alone does not make a total: "Total" is also a kind of hip replacement and a kind of loss.
The tested column decides. A row is left out when its count adds up other counts of that column.
"""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from lookup.files.totals.entry import Entry
from lookup.files.totals.wording import Wording, mentions_total, names_a_part, wording
from lookup.files.words import key

_SUMMARY = re.compile(r"mean|average|median|min(imum)?|max(imum)?|sd|percent|%", re.IGNORECASE)
_LEAST_SHARE = 0.75  # A "Total" below this share of the sum is more likely a category.
_Margins = dict[tuple[int | str, ...], int]


@dataclass(frozen=True)
class NamedTotals:
    """The indices of the totals, and the grand total if one of them states it.

    `mismatched` are the entries that read like totals and are not the sum of the others. Some of
    them are among the `indices` all the same.
    """

    indices: set[int]
    grand_total: int | None
    mismatched: set[int]


def named_totals(entries: list[Entry], heading: str, kept: set[int]) -> NamedTotals:
    """The entries that are totals by their label or formula. Those in `kept` never are."""
    search = _Search(entries, heading, kept)
    found, mismatched = search.adding_up(), set()
    grand_total = None
    for i, (strength, _) in search.marks.items():
        entry = entries[i]
        if search.is_at_edge(i) and strength >= Wording.PLAIN:
            grand_total = entry.value
        if i in found:
            continue
        if strength is Wording.POSSIBLE:
            if search.word(i) and search.is_large_and_outside(i):
                mismatched.add(i)
            continue
        if strength is Wording.QUALIFIED and entry.value is not None:
            label = shlex.quote(search.word(i))
            raise ValueError(
                f"{entry.place}: {search.word(i)!r} reads like a total, but is not the sum of the "
                f"others; give --drop {label} or --keep {label}"
            )
        if search.cannot_be_category(i):
            found.add(i)
        if entry.value is not None and not search.is_category(i):
            mismatched.add(i)
    return NamedTotals(found | _summaries_below(entries, found, kept), grand_total, mismatched)


def _summaries_below(entries: list[Entry], totals: set[int], kept: set[int]) -> set[int]:
    """Rows such as "Mean" that close the table, below its total."""
    below = set(range(max(totals, default=len(entries)) + 1, len(entries)))
    are_summaries = all(any(map(_SUMMARY.fullmatch, entries[i].labels)) for i in below)
    return below - kept if are_summaries else set()


class _Search:
    """The entries, with the strongest wording of each marked one and the position of that label."""

    def __init__(self, entries: list[Entry], heading: str, kept: set[int]) -> None:
        self._entries = entries
        self._values = [entry.value or 0 for entry in entries]
        self._occurrences = [Counter(c) for c in zip(*(e.labels for e in entries), strict=True)]
        self._has_opposite = [names_a_part(column) for column in self._occurrences]
        self.marks = {i: mark for i, mark in self._marks(heading) if i not in kept}
        unmarked = [i for i in range(len(entries)) if i not in self.marks]
        self._unmarked_sum = sum(self._values[i] for i in unmarked)
        self._last_unmarked = max(unmarked, default=-1)

    def _marks(self, heading: str) -> Iterator[tuple[int, tuple[Wording, int]]]:
        wordings = [
            {label: self._wording(label, column, heading) for label in labels}
            for column, labels in enumerate(self._occurrences)
        ]
        # A missing label stands out only in the last column that is mostly filled.
        blanks = [labels[""] for labels in self._occurrences]
        filled = [column for column, count in enumerate(blanks) if 2 * count < len(self._entries)]
        for i, entry in enumerate(self._entries):
            marks = [(wordings[c][label], c) for c, label in enumerate(entry.labels) if label]
            strength, column = max(marks, default=(Wording.NONE, 0))
            if entry.is_formula:
                yield i, (Wording.CERTAIN, column)
            elif strength:
                yield i, (strength, column)
            elif filled and self._lacks_label(i, filled[-1]):
                yield i, (Wording.POSSIBLE, filled[-1])

    def _lacks_label(self, i: int, column: int) -> bool:
        return self._entries[i].labels[column] == "" and not self._has_own_name(i)

    def _wording(self, label: str, column: int, heading: str) -> Wording:
        strength = wording(label, heading)
        if self._has_opposite[column] and key(label) == "subtotal":
            return Wording.PLAIN
        if self._has_opposite[column] and strength is Wording.POSSIBLE and mentions_total(label):
            return Wording.NONE
        return strength

    def word(self, i: int) -> str:
        """The label that marks an entry."""
        labels = self._entries[i].labels
        return labels[self.marks[i][1]] if labels else ""

    def adding_up(self) -> set[int]:
        """The marked entries that are formulas, or equal the sum of some natural set of others."""
        found = {i for i in self.marks if self._entries[i].is_formula}
        margins = self._margins()
        remaining = sum(self._values) - sum(self._values[i] for i in found)
        by_word = defaultdict(list)
        for i, (strength, column) in self.marks.items():
            by_word[column, self.word(i)].append(i)
            value = self._entries[i].value
            if i in found or value is None or (value == 0 and strength is Wording.POSSIBLE):
                continue
            if value in self._natural_sums(i, margins, remaining - value):
                found.add(i)
                remaining -= value
        # A word that recurs down a column is a total everywhere, or a category everywhere.
        for (_, word), rows in by_word.items():
            if word and len(rows) > 1:
                if len(found.intersection(rows)) >= max(2, len(rows) / 2):
                    found.update(rows)
                elif self.is_category(rows[0]):
                    found.difference_update(i for i in rows if not self._entries[i].is_formula)
        return found

    def _natural_sums(self, i: int, margins: _Margins, all_others: int) -> set[int | None]:
        """The sums of other entries that a total in this place could be."""
        strength, column = self.marks[i]
        sums: set[int | None] = {margins.get(self._margin_key(i, column))}
        says_total = mentions_total(self.word(i))
        # A blank or an "All" amid a plain list is more likely a name, as "All Saints" is.
        is_lone = len(self._occurrences) == 1 and self._occurrences[0][self.word(i)] == 1
        if is_lone and not says_total and not self.is_at_edge(i):
            return sums
        if len(self._entries) > 2 or (strength >= Wording.PLAIN and not self.is_category(i)):
            sums |= {self._unmarked_sum, all_others}
        if not self._has_own_name(i):
            sums |= {self._run_sum(i, -1), self._run_sum(i, +1)}
        return sums

    def is_at_edge(self, i: int) -> bool:
        """Whether the entry is the first, or has only marked entries below it."""
        return i == 0 or i > self._last_unmarked

    def _margin_key(self, i: int, column: int) -> tuple[int | str, ...]:
        labels = self._entries[i].labels
        return (column, *labels[:column], *labels[column + 1 :])

    def _margins(self) -> _Margins:
        """For each marked column, the sums of the other rows that agree in all other labels."""
        margins: _Margins = defaultdict(int)
        if len(self._occurrences) < 2:
            return margins
        for column in {column for _, column in self.marks.values()}:
            words = {self.word(i) for i, mark in self.marks.items() if mark[1] == column}
            for i, entry in enumerate(self._entries):
                if entry.labels[column] not in words:
                    margins[self._margin_key(i, column)] += self._values[i]
        return margins

    def _run_sum(self, i: int, step: int) -> int | None:
        """The sum of the unmarked entries next to this one, going up or down."""
        onwards = range(i + step, len(self._entries) if step > 0 else -1, step)
        run = list(takewhile(lambda other: other not in self.marks, onwards))
        is_enough = len(run) > 1 or (len(run) == 1 and mentions_total(self.word(i)))
        if not is_enough or (len(run) == 1 and self.is_category(i)):
            return None
        return sum(self._values[other] for other in run)

    def _has_own_name(self, i: int) -> bool:
        """Whether another label belongs to this row alone, as "Hip A" does beside "Total"."""
        return any(
            label and self._occurrences[column][label] == 1 and not wording(label)
            for column, label in enumerate(self._entries[i].labels)
        )

    def is_category(self, i: int) -> bool:
        """Whether there is positive evidence that the marking word is an ordinary label."""
        if not self._occurrences:
            return False
        column = self.marks[i][1]
        recurs = self._occurrences[column][self.word(i)] > 1
        return self._has_opposite[column] or (recurs and self._has_own_name(i))

    def cannot_be_category(self, i: int) -> bool:
        """Whether an entry that does not add up is a total all the same."""
        strength, column = self.marks[i]
        if strength is Wording.CERTAIN:
            return True
        if self.is_category(i) or self._has_own_name(i):
            return False
        is_alone_in_column = set(self._occurrences[column]) <= {"", self.word(i)}
        is_unfilled = self._entries[i].value is None and self.is_at_edge(i)
        return is_alone_in_column or is_unfilled or self.is_large_and_outside(i)

    def is_large_and_outside(self, i: int) -> bool:
        """Whether the entry could be a total that is out of date, or includes unlisted rows."""
        return self.is_at_edge(i) and self._values[i] >= _LEAST_SHARE * self._unmarked_sum > 0
