"""Counts that run across a row: a file of one row, or with --rows each row of a wide table."""

from collections import Counter

from lookup.files.choice import named_plan
from lookup.files.columns import Column, Kind
from lookup.files.numbers import (
    is_year,
    looks_numeric,
    read_numbers,
    stands_for_number,
    whole_value,
)
from lookup.files.request import Counts, Reading, Request
from lookup.files.shapes.entries import hidden_totals, label_of, note_totals, sorted_labels
from lookup.files.sheet import Row
from lookup.files.table import Table
from lookup.files.totals.entry import Entry
from lookup.files.totals.named import named_totals
from lookup.files.words import Topic, key, quoted

_ROW_HEADINGS = {"id", "index", "year", "quarter", "month", "week", "trial", "run", "batch"}


def read_rows(table: Table, request: Request, notes: list[str]) -> Reading:
    """One set of counts for each row. The columns are the urns."""
    if request.tally:
        return _tallied_row(table.rows[0], notes)
    plan = named_plan(table, request)
    others = [column for column in plan.columns.values() if column.index != plan.by]
    leading = _naming_columns(table, others, request, notes)
    urns = _count_columns(table, others[len(leading) :], request, notes)

    naming = leading if plan.by is None else [plan.by]
    names = {row.number: " / ".join(label_of(row.cells[i]) for i in naming) for row in table.rows}
    rows = _tested_rows(table, names, urns, request, notes)
    urns = _without_total_columns(table, rows, urns, request, notes)
    labels = [table.name(column) or str(position) for position, column in enumerate(urns, 1)]
    counts = _counts(table, rows, urns, request)
    source = f" of columns {quoted(labels, 3)}" if table.headings else ""
    if request.rows:
        titles = [names[row.number] or str(position) for position, row in enumerate(rows, 1)]
        groups = [Counts(c, labels, group=title) for c, title in zip(counts, titles, strict=True)]
        return Reading(groups, f"each row{source} as counts", notes)
    if not table.headings:
        _note_raw_values(counts[0], notes)
    return Reading([Counts(counts[0], labels)], f"one row{source} as counts", notes)


def _name_or_position(table: Table, column: int) -> str:
    return table.name(column) or table.title(column)


def _naming_columns(
    table: Table, columns: list[Column], request: Request, notes: list[str]
) -> list[int]:
    """The leading columns, which say what a row is."""
    naming = []
    for column in columns:
        index = column.index
        if request.keeps(_name_or_position(table, index)):
            break
        if not _names_the_row(table, column, columns):
            if not request.drops(_name_or_position(table, index)):
                _note_possible_years(table, index, notes)
            break
        naming.append(index)
        if column.is_numeric:
            notes.append(
                f"column {table.title(index)} was read as a label, not as a count; "
                f"to count it, give --keep {table.argument(index)}"
            )
    return naming


def _names_the_row(table: Table, column: Column, columns: list[Column]) -> bool:
    cells, heading = table.cells(column.index), key(table.heading(column.index))
    if any(cells) and not any(map(stands_for_number, cells)):
        return column is columns[0] or column.topic is not None or len(table.rows) > 1
    if column.kind is not Kind.NAMING_NUMBERS:
        return column.kind in (Kind.TEXT, Kind.DATES)
    if column.topic is None:
        return True
    # "Week 1, Week 2" head counts, and so do "Case, Control" and "Day, Evening, Night".
    is_one_of_many = 2 * sum(other.topic is column.topic for other in columns) > len(columns)
    values = [whole_value(cell) or 0 for cell in cells if looks_numeric(cell)]
    is_ordered = len(values) > 1 and values == sorted(values)
    is_dated = column.topic is Topic.PERIOD and heading != "day" and all(map(is_year, cells))
    seems_a_name = is_ordered or is_dated or heading in _ROW_HEADINGS
    return seems_a_name and len(columns) > 2 and not is_one_of_many


def _count_columns(
    table: Table, columns: list[Column], request: Request, notes: list[str]
) -> list[int]:
    """The columns but for those dropped, and for remarks and rates beside several rows."""
    urns = []
    for column in columns:
        if request.drops(_name_or_position(table, column.index)):
            continue
        cells, heading = table.cells(column.index), key(table.heading(column.index))
        if len(cells) == 1 and not looks_numeric(cells[0]) and request.drops(cells[0]):
            continue
        is_the_year = heading == "year" and all(map(is_year, cells)) and not request.keeps(heading)
        if is_the_year or (len(cells) > 1 and _is_beside_the_counts(table, column)):
            notes.append(f"column {table.title(column.index)} holds no counts, and was left out")
        else:
            urns.append(column.index)
    if not urns:
        raise ValueError(
            "the input has no counts; choose them with --column, or give the right --delimiter"
        )
    return urns


def _is_beside_the_counts(table: Table, column: Column) -> bool:
    has_no_number = not any(map(stands_for_number, table.cells(column.index)))
    is_rate = column.kind is Kind.MEASUREMENTS and column.topic is Topic.MEASUREMENT
    has_fraction = any(whole_value(cell) is None for cell in table.cells(column.index))
    return has_no_number or column.kind is Kind.STRAY or (is_rate and has_fraction)


def _note_possible_years(table: Table, column: int, notes: list[str]) -> None:
    """Point out a first count that could be a year, unless other counts are of its size."""
    later = [i for i in table.columns if i > column]
    others = [whole_value(row.cells[i]) or 0 for row in table.rows for i in later]
    stands_out = len(later) > 1 and not any(1500 <= value <= 2500 for value in others)
    if stands_out and all(map(is_year, table.cells(column))):
        notes.append(
            f"{table.rows[0].cells[column]} in column {table.title(column)} was read as a count; "
            f"if it is a year, give --drop {table.argument(column)}"
        )


def _tested_rows(
    table: Table, names: dict[int, str], urns: list[int], request: Request, notes: list[str]
) -> list[Row]:
    """The rows that --drop does not name, and that are not totals of the others."""
    rows = []
    for row in table.rows:
        withheld = [row.cells[i] for i in urns if not looks_numeric(row.cells[i])]
        if not request.drops(*filter(None, [names[row.number]]), *withheld):
            rows.append(row)
    if not rows:
        raise ValueError("--drop leaves no rows")
    if len(rows) == 1:
        return rows
    entries = [
        Entry(f"row {row.number}", (names[row.number],), _row_sum(row, urns), bool(row.sums))
        for row in rows
    ]
    kept = {i for i, entry in enumerate(entries) if request.keeps(*entry.labels)}
    named = named_totals(entries, "", kept)
    note_totals(entries, named.indices, named.mismatched, notes)
    return [row for i, row in enumerate(rows) if i not in named.indices]


def _row_sum(row: Row, columns: list[int]) -> int:
    return sum(whole_value(row.cells[column]) or 0 for column in columns)


def _without_total_columns(
    table: Table, rows: list[Row], urns: list[int], request: Request, notes: list[str]
) -> list[int]:
    entries = []
    for column in urns:
        values = [whole_value(row.cells[column]) for row in rows]
        value = None if None in values else sum(value or 0 for value in values)
        entries.append(Entry(f"column {table.title(column)}", (table.name(column),), value))
    kept = {i for i, entry in enumerate(entries) if request.keeps(*entry.labels)}
    named = named_totals(entries, "", kept)
    others = [i for i in range(len(urns)) if i not in named.indices]
    hidden = hidden_totals([entries[i] for i in others], named.grand_total, None, request, notes)
    totals = named.indices | {others[i] for i in hidden}
    note_totals(entries, totals, named.mismatched, notes)
    if len(totals) == len(urns):
        raise ValueError("the input has only totals; to test one, give --keep with its label")
    return [column for i, column in enumerate(urns) if i not in totals]


def _counts(table: Table, rows: list[Row], urns: list[int], request: Request) -> list[list[int]]:
    """The counts of each row. All the rows together show the decimal mark."""

    def place(i: int) -> str:
        return f"row {rows[i // len(urns)].number}, column {table.title(urns[i % len(urns)])}"

    cells = [row.cells[column] for row in rows for column in urns]
    values = [int(v) for v in read_numbers(cells, place, "count", table.delimiter, request.decimal)]
    return [values[start : start + len(urns)] for start in range(0, len(values), len(urns))]


def _tallied_row(row: Row, notes: list[str]) -> Reading:
    found = Counter(label_of(cell) for cell in row.cells if cell != "")
    labels = sorted_labels(found)
    counts = Counts([found[label] for label in labels], labels)
    return Reading([counts], "one row as labels, and tallied them", notes, tallied=True)


def _note_raw_values(counts: list[int], notes: list[str]) -> None:
    if len(counts) >= 12 and 2 * len(set(counts)) <= len(counts):
        notes.append(
            "the numbers were read as counts, one urn for each; if they are instead single "
            "observations, such as the rolls of a die, give --tally"
        )
