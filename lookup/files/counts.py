"""Turns a table into counts: a column of them, a single row, or raw labels to tally."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal

from lookup.files.layout import Table, find_table, key
from lookup.files.numbers import Cell, looks_like_data, looks_numeric, read_column
from lookup.files.sheet import Sheet
from lookup.files.totals import hidden_totals, is_total

_COUNT_NAMES = {"count", "counts", "frequency", "freq", "observed"}


@dataclass(frozen=True)
class Request:
    """What the user said about the file. Columns are given by heading or position."""

    column: str | None = None
    weights: str | None = None
    tally: bool = False
    header: bool | None = None
    decimal: str | None = None


@dataclass
class Counts:
    """Counts with their labels and weights, and notes on how the file was read."""

    counts: list[int]
    labels: list[str]
    weights: list[float] | None = None
    tallied: bool = False
    notes: list[str] = field(default_factory=list)


def read_counts(sheet: Sheet, request: Request) -> Counts:
    """The counts in a sheet, or a ValueError that names the row or the choices."""
    wanted = [name for name in (request.column, request.weights) if name]
    table = find_table(sheet, wanted, request.header)
    totals = [row for row in table.rows if row.is_sum or is_total(row.cells)]
    if totals and len(table.rows) > 1:
        skipped = {row.number for row in totals}
        table = table._replace(rows=[row for row in table.rows if row.number not in skipped])
    if not table.rows:
        raise ValueError("the input has only totals")
    reader = _Reader(table, request, sheet.delimiter)
    if len(table.rows) == 1 and not wanted and not request.tally:
        return reader.single_row()
    column = table.find(request.column) if request.column else reader.choose_column()
    result = (
        reader.tally(column)
        if request.tally or not reader.is_numeric(column)
        else reader.column(column)
    )
    result.notes += [f"row {row.number} is a total, and was left out" for row in totals]
    return result


class _Reader:
    def __init__(self, table: Table, request: Request, delimiter: str) -> None:
        self._table, self._request, self._delimiter = table, request, delimiter
        self._weights = table.find(request.weights) if request.weights else None

    def is_numeric(self, column: int) -> bool:
        """Whether most of the column is meant as numbers."""
        cells = [row.cells[column] for row in self._table.rows[:1000] if row.cells[column] != ""]
        return any(map(looks_numeric, cells)) and 2 * sum(map(looks_like_data, cells)) >= len(cells)

    def choose_column(self) -> int:
        table = self._table
        others = [i for i in table.columns if i != self._weights and not self._is_index(i)]
        numeric = [i for i in others if self.is_numeric(i) and not self._request.tally]
        named = [i for i in others if table.names and key(table.names[i]) in _COUNT_NAMES]
        for choices in (numeric, named if not self._request.tally else [], others):
            if len(choices) == 1:
                return choices[0]
        titles = ", ".join(map(table.title, numeric or others))
        raise ValueError(f"it is unclear which column to test; choose with --column: {titles}")

    def _is_index(self, column: int) -> bool:
        """The unnamed row numbers that pandas and R write."""
        names, rows = self._table
        if names is None or names[column] not in ("", "__index_level_0__", "Unnamed: 0"):
            return False
        cells = [str(row.cells[column]) for row in rows]
        return len(names) > 1 and any(
            cells == [str(i + s) for i in range(len(rows))] for s in (0, 1)
        )

    def column(self, column: int) -> Counts:
        table = self._table
        texts = [i for i in table.columns if i != column and not self.is_numeric(i)]
        texts = texts or [i for i in table.columns if i not in (column, self._weights)]
        labels = [str(row.cells[texts[0]]) if texts else "" for row in table.rows]
        places = [f"row {row.number}" for row in table.rows]
        result, kept = self._counted(places, labels, [row.cells[column] for row in table.rows])
        if len(table.columns) == 1:
            if table.rows[-1].number - table.rows[0].number >= len(table.rows):
                result.notes.append("blank rows were skipped; write 0 for an urn that is empty")
            if table.names and not self._request.column and re.search(r"\d", table.names[0]):
                result.notes.append(f"{table.title(0)} was read as a heading")
        if self._weights is not None:
            cells = [(places[i], table.rows[i].cells[self._weights]) for i in kept]
            result.weights = [float(value) for value in self._numbers(cells, "weight")]
        return result

    def single_row(self) -> Counts:
        table, row = self._table, self._table.rows[0]
        names = table.names or [""] * len(row.cells)
        columns = [i for i in table.columns if not is_total([names[i]]) and not self._is_index(i)]
        if columns and row.cells[columns[0]] != "" and not looks_like_data(row.cells[columns[0]]):
            del columns[0]  # The row's own name.
        places = [f"row {row.number}, column {table.title(i)}" for i in columns]
        return self._counted(places, [names[i] for i in columns], [row.cells[i] for i in columns])[
            0
        ]

    def _counted(
        self, places: list[str], labels: list[str], cells: list[Cell]
    ) -> tuple[Counts, list[int]]:
        values = self._numbers(list(zip(places, cells, strict=True)), "count")
        if not values:
            raise ValueError("the input has no counts")
        totals = hidden_totals(places, labels, values)
        kept = [i for i in range(len(values)) if i not in totals]
        notes = [f"{places[i]} is a total, and was left out" for i in sorted(totals)]
        if not totals and len(values) > 3 and 2 * values[-1] == sum(values) > 0:
            notes.append(f"{places[-1]} equals the sum of the others; remove it if it is a total")
        names = [labels[i] or str(i + 1) for i in kept]
        return Counts([int(values[i]) for i in kept], names, notes=notes), kept

    def tally(self, column: int) -> Counts:
        table = self._table
        labels = [_label(row.number, row.cells[column]) for row in table.rows]
        tally = Counter(labels)
        if len(tally) == len(labels) and not self._request.tally:
            raise ValueError(
                f"column {table.title(column)} holds text, and no label repeats; choose a column "
                "of counts with --column, or give --tally"
            )
        names = sorted(
            tally, key=lambda name: (0, float(name), "") if name.isdecimal() else (1, 0, name)
        )
        result = Counts([tally[name] for name in names], names, tallied=True)
        result.notes.append(f"tallied {len(labels)} labels of column {table.title(column)}")
        spellings: dict[str, str] = {}
        for name in names:
            first = spellings.setdefault(re.sub(r"\W", "", name.casefold()) or name, name)
            if first != name and len(result.notes) < 10:
                result.notes.append(f"{first!r} and {name!r} were counted as different labels")
        if self._weights is not None:
            cells = [(f"row {row.number}", row.cells[self._weights]) for row in table.rows]
            weights: dict[str, Decimal] = {}
            for (place, _), label, weight in zip(
                cells, labels, self._numbers(cells, "weight"), strict=True
            ):
                if weights.setdefault(label, weight) != weight:
                    raise ValueError(
                        f"{place}: the weight of {label!r} differs from its earlier one"
                    )
            result.weights = [float(weights[name]) for name in names]
        return result

    def _numbers(self, cells: list[tuple[str, Cell]], what: str) -> list[Decimal]:
        return read_column(cells, what, self._delimiter, self._request.decimal)


def _label(row: int, cell: Cell) -> str:
    if cell == "" or cell != cell:
        raise ValueError(f"row {row}: the label is empty; fill it in or remove the row")
    text = unicodedata.normalize("NFKC", str(cell))
    return text[:-2] if text.endswith((".0", ",0")) and text[:-2].isdecimal() else text
