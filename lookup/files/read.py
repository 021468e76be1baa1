"""Reads a file from its bytes to its counts."""

from typing import BinaryIO

from lookup.files.calendar import Bins
from lookup.files.choice import Plan, choose_plan
from lookup.files.formats.detect import open_sheet
from lookup.files.layout.find import find_table
from lookup.files.request import Reading, Request
from lookup.files.shapes.column import read_column
from lookup.files.shapes.dates import read_binned
from lookup.files.shapes.labels import read_labels
from lookup.files.shapes.wide import read_rows
from lookup.files.sheet import Sheet
from lookup.files.table import Table
from lookup.files.totals.wording import Wording, wording


def read_file(stream: BinaryIO, request: Request) -> Reading:
    """The counts in a file, or a ValueError that names the row, or the option that would help."""
    _check_options(request)
    with open_sheet(stream, request) as sheet:
        chosen = _read_remainder(sheet, request)
    notes = list(sheet.notes)
    table = find_table(sheet, request, notes)
    if request.rows or _is_one_row_of_counts(table, request):
        return read_rows(table, request, notes)

    if chosen is None:
        plan = choose_plan(table, request, notes)
    else:
        plan, notes_on_plan = chosen
        notes += notes_on_plan
    table = table.around(plan.used)
    if request.bins:
        return read_binned(table, plan, request, notes)
    if plan.counts is None:
        return read_labels(table, plan, request, notes)
    return read_column(table, plan, request, notes)


def _read_remainder(sheet: Sheet, request: Request) -> tuple[Plan, list[str]] | None:
    """Add the rest of a large file to its sheet.

    If the first rows show single observations, the rest is tallied as it is read. The plan that
    it was tallied for must then be followed, and is returned with the notes on its choice.
    """
    if sheet.remainder is None:
        return None
    if not request.rows:
        notes: list[str] = []
        plan = choose_plan(find_table(sheet, request, []), request, notes)
        if plan.counts is None:
            sheet.rows += sheet.remainder.tallied(plan.used, plan.labels if request.bins else None)
            return plan, notes
    sheet.rows += sheet.remainder.rows()
    return None


def _is_one_row_of_counts(table: Table, request: Request) -> bool:
    if request.named_columns or request.bins or (request.tally and table.headings):
        return False
    if len(table.rows) == 2 and len(table.columns) > 2:  # A pivot table totals even one row.
        first, last = ([row.cells[column] for column in table.columns] for row in table.rows)
        return first[1:] == last[1:] and wording(str(last[0])) >= Wording.PLAIN
    return len(table.rows) == 1


def _check_options(request: Request) -> None:
    """Refuse options that contradict each other, before any of a large file is read."""
    if request.bins:
        Bins.named(request.bins)
    elif request.window or request.date_format:
        raise ValueError(f"{'--window' if request.window else '--date-format'} needs --bins")
    given = {
        "--rows": request.rows,
        "--column": request.column,
        "--add": request.add,
        "--no-add": request.no_add,
        "--tally": request.tally,
        "--bins": request.bins,
        "a column of --weights": request.weights,
    }
    conflicts = [("--rows", other) for other in given if other != "--rows"]
    conflicts += [("--add", "--no-add"), ("--add", "--tally"), ("--bins", "a column of --weights")]
    for one, other in conflicts:
        if given[one] and given[other]:
            raise ValueError(f"{one} cannot be combined with {other}")
