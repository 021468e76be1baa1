"""Rows of cells, which is what every format of file is turned into."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

Cell = str | int | float

TIME_OF_DAY = r"[T ]\d{1,2}:\d\d.*"
"""What follows the date in a timestamp. Both Python and DuckDB read this pattern."""
_TIME_OF_DAY = re.compile(TIME_OF_DAY)


@dataclass(slots=True)
class Row:
    """A row that is not blank, with its number as the user's spreadsheet shows it."""

    number: int
    cells: list[Cell]
    follows_blank: bool = False
    indent: int = 0
    """How far the row's label is indented, as a pivot table's inner rows are."""
    sums: tuple[int, ...] = ()
    """The columns in which this row has a formula that adds up the same column."""
    repeats: int = 1
    """How many rows of a large file this one stands for."""

    @property
    def filled(self) -> int:
        """The number of cells that are not empty."""
        return len(self.cells) - self.cells.count("")

    def cell(self, column: int) -> Cell:
        """The cell in a column, which is empty past the end of a short row."""
        return self.cells[column] if column < len(self.cells) else ""


class Remainder(Protocol):
    """The rows of a large file that have not been read yet. They can be read once."""

    def rows(self) -> list[Row]:
        """Every row."""

    def tallied(self, columns: Sequence[int], dates: int | None) -> list[Row]:
        """One row, with its `repeats`, for all the rows that agree in these columns.

        In the column `dates`, the time of day is disregarded.
        """


@dataclass
class Sheet:
    """The rows of a file, or its first rows if there is a `remainder`."""

    rows: list[Row]
    delimiter: str = ""
    headings: list[str] | None = None
    """The names of the columns, where the format states them apart from the rows."""
    remainder: Remainder | None = None
    notes: list[str] = field(default_factory=list)


def tidy(value: object) -> Cell:
    """A number as it is, a missing value as "", and anything else as text with single spaces."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value if value == value else ""
    return "" if value is None else " ".join(str(value).replace("\u200b", "").split())


def without_time(text: str) -> str:
    """A timestamp's date."""
    return _TIME_OF_DAY.sub("", text)
