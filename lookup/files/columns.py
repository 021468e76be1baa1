"""Decides what each column of a table holds, from its heading and its cells."""

from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

from lookup.files.calendar import looks_like_date
from lookup.files.numbers import is_withheld, is_year, looks_numeric, stands_for_number, whole_value
from lookup.files.sheet import Cell
from lookup.files.table import Table
from lookup.files.words import MISSING_LABELS, Topic, topic

_SAMPLE_ROWS = 2000
_INDEX_HEADINGS = ("", "__index_level_0__", "Unnamed: 0", "...1")


class Kind(Enum):
    """What a column holds."""

    NUMBERS = auto()
    """Numbers that nothing speaks against being counts."""
    NAMING_NUMBERS = auto()
    """Numbers that name a row or a category: ids, row numbers, years, the faces of a die."""
    MEASUREMENTS = auto()
    """Numbers that neither count nor name: ages, rates, percentages."""
    DATES = auto()
    TEXT = auto()
    STRAY = auto()
    """A few cells beside the table, or none at all."""


@dataclass(frozen=True)
class Column:
    """A column's kind, with the evidence for it. The counts are of a sample of its cells."""

    index: int
    kind: Kind
    topic: Topic | None
    filled: int
    distinct: int

    @property
    def is_numeric(self) -> bool:
        """Whether it holds numbers of any kind."""
        return self.kind in (Kind.NUMBERS, Kind.NAMING_NUMBERS, Kind.MEASUREMENTS)

    @property
    def names_rows(self) -> bool:
        """Whether its cells can serve as labels."""
        return self.kind in (Kind.TEXT, Kind.DATES, Kind.NAMING_NUMBERS)

    @property
    def repeats(self) -> bool:
        """Whether some value occurs more than once."""
        return self.distinct < self.filled

    @property
    def repeats_often(self) -> bool:
        """Whether its values recur as those of raw observations do."""
        return self.filled >= 6 and self.distinct <= 0.75 * self.filled


def describe_columns(table: Table) -> dict[int, Column]:
    """Every column of the table, by its index."""
    sample = table.with_rows(table.rows[:_SAMPLE_ROWS])
    return {index: _described(sample, index) for index in table.columns}


def _described(table: Table, index: int) -> Column:
    cells = [cell for cell in table.cells(index) if cell != ""]
    about = topic(table.heading(index))
    is_unheaded = table.heading(index) == "" and index != table.columns[0]
    if not cells or (is_unheaded and 2 * len(cells) < len(table.rows)):
        kind = Kind.STRAY
    elif _holds_numbers(cells, about, is_alone=len(table.columns) == 1):
        kind = _kind_of_numbers(table, index, [cell for cell in cells if looks_numeric(cell)])
    elif 2 * sum(looks_like_date(cell) or cell in MISSING_LABELS for cell in cells) > len(cells):
        kind = Kind.DATES if any(map(looks_like_date, cells)) else Kind.TEXT
    else:
        kind = Kind.TEXT
    return Column(index, kind, about, len(cells), len(set(cells)))


def _holds_numbers(cells: list[Cell], about: Topic | None, is_alone: bool) -> bool:
    """Whether the column is meant as numbers, however many are withheld or spoilt."""
    if not any(map(looks_numeric, cells)):
        return all(map(is_withheld, cells)) and (about is Topic.COUNT or not is_alone)
    return about is Topic.COUNT or 2 * sum(map(stands_for_number, cells)) >= len(cells)


def _kind_of_numbers(table: Table, index: int, cells: list[Cell]) -> Kind:
    about = topic(table.heading(index))
    values = [value for cell in cells if (value := whole_value(cell)) is not None]
    if about is Topic.COUNT:
        counts_rows = len(values) > 6 and values == list(range(1, len(values) + 1))
        is_index = counts_rows and index == table.columns[0] and len(table.columns) > 1
        return Kind.NAMING_NUMBERS if is_index else Kind.NUMBERS
    are_fractions = 2 * len(values) < len(cells) or all("%" in str(cell) for cell in cells)
    if about is Topic.MEASUREMENT or are_fractions or not cells:
        return Kind.MEASUREMENTS
    if about in (Topic.IDENTIFIER, Topic.PERIOD, Topic.CATEGORY):
        return Kind.NAMING_NUMBERS
    if _numbers_the_rows(table, index, values):
        return Kind.NAMING_NUMBERS
    return Kind.NUMBERS


def _numbers_the_rows(table: Table, index: int, values: list[int]) -> bool:
    """Whether numbers under a heading that says nothing are row numbers or successive years."""
    if len(table.columns) == 1:
        return False
    is_first = index == table.columns[0]
    if table.headings and is_first and table.heading(index) in _INDEX_HEADINGS:
        return len(set(values)) == len(values)  # What R and pandas write, even for a subset.
    steps = {later - earlier for earlier, later in pairwise(values)}
    if all(map(is_year, values)) and steps <= {-1, 0, 1}:
        return len(values) >= 3 or (is_first and len(values) == 2)
    return steps == {1} and len(values) >= (4 if is_first and values[0] <= 1 else 6)
