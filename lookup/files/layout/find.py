"""Cuts the table out of a sheet."""

from dataclasses import replace

from lookup.files.layout.footer import second_table, table_end
from lookup.files.layout.header import header_span, headings_of
from lookup.files.layout.rows import first_text, is_rule, usual_width
from lookup.files.request import Request
from lookup.files.sheet import Row, Sheet
from lookup.files.table import Table
from lookup.files.words import quoted


def find_table(sheet: Sheet, request: Request, notes: list[str]) -> Table:
    """The table in a sheet. What was left out below it, or is in doubt, is added to the notes."""
    if sheet.headings is not None:
        header, rows = [Row(0, list(sheet.headings))], sheet.rows
    else:
        header, rows = _header_and_rows(sheet.rows, request, notes)
    if not rows:
        raise ValueError("the input has no counts")
    if header and _lacks_heading_for_row_names(header[-1], rows):
        header = [replace(row, cells=["", *row.cells]) for row in header]
    if header and sheet.delimiter == ",":
        _check_widths(max(len(row.cells) for row in header), rows)

    width = max(len(row.cells) for row in (*header, *rows))
    for row in rows:
        if len(row.cells) < width:
            row.cells = [*row.cells, *[""] * (width - len(row.cells))]
    columns = [i for i in range(width) if any(row.cell(i) != "" for row in (*header, *rows))]
    if not columns:
        raise ValueError("the input has no counts")
    if len(rows) == 1:  # In a single row, a gap is a missing count.
        columns = list(range(columns[0], columns[-1] + 1))
    return Table(headings_of(header, width) if header else None, rows, columns, sheet.delimiter)


def _header_and_rows(
    everything: list[Row], request: Request, notes: list[str]
) -> tuple[list[Row], list[Row]]:
    end = table_end(everything) if everything else 0
    footnotes = [row for row in everything[end:] if not is_rule(row)]
    rows = _without_rules(everything[:end])
    if not rows:
        return [], []
    span = header_span(rows, request, notes)
    header, rows = rows[span.start : span.stop], rows[span.stop :]

    end = second_table(rows, header)
    if end < len(rows):
        notes.append(
            f"another table begins at row {rows[end].number}, and was not read; "
            "to read it, name one of its headings with --column"
        )
    elif footnotes:
        notes.append(
            f"the text from row {footnotes[0].number} on ({quoted([first_text(footnotes[0])])}) "
            "was read as footnotes"
        )
    # Files that were joined end to end repeat their header.
    repeated = [row.cells for row in header if len(row.cells) > 1]
    return header, [row for row in rows[:end] if row.cells not in repeated]


def _without_rules(rows: list[Row]) -> list[Row]:
    """The rows but for drawn lines. Down a single column, --- may stand for a missing count."""
    is_single_column = bool(rows) and usual_width(rows) == 1
    return [row for i, row in enumerate(rows) if (is_single_column and i > 1) or not is_rule(row)]


def _lacks_heading_for_row_names(heading: Row, rows: list[Row]) -> bool:
    """Whether every row has one cell more than the header, as R's write.table makes them."""
    if any(len(row.cells) != len(heading.cells) + 1 or row.cells[-1] == "" for row in rows):
        return False
    # The last cells could instead be the ends of numbers like 1,200 or 12,5 without quotes.
    names = [str(row.cells[0]) for row in rows]
    ends_in_two_numbers = all(str(cell).isdecimal() for row in rows for cell in row.cells[-2:])
    return len(set(names)) == len(names) and (names[0].isdecimal() or not ends_in_two_numbers)


def _check_widths(width: int, rows: list[Row]) -> None:
    for row in rows:
        if len(row.cells) > width and any(row.cells[width:]):
            raise ValueError(
                f"row {row.number} has more cells than the header; put quotes around a value "
                "that holds a comma, or give the right --delimiter"
            )
