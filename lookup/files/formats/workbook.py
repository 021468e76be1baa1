"""Reads one sheet of an xlsx workbook, with the formulas that mark its totals."""

import io
import re
import warnings
import zipfile

from lookup import progress
from lookup.errors import LimitError
from lookup.files.numbers import looks_numeric
from lookup.files.sheet import Row, Sheet, tidy
from lookup.limits import files as limits

_Grid = list[tuple[object, ...]]
_REFERENCE = r"\$?([A-Z]+)\$?\d+"
_SUM_FORMULA = re.compile(
    rf"=\+?((SUM\(|SUBTOTAL\(\d+,) ?{_REFERENCE}([:,] ?{_REFERENCE})+\)"
    rf"|{_REFERENCE}( ?\+ ?{_REFERENCE})+)"
)


def read_workbook(data: bytes, name: str | None) -> Sheet:
    """The sheet of this name, or else the only one with data."""
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        limits.check_workbook_size(sum(member.file_size for member in members))
        with warnings.catch_warnings(action="ignore"):  # About styles, which do not matter here.
            values, formulas = _grids(data, computed=True), _grids(data, computed=False)
    except LimitError:
        raise
    except Exception as error:  # openpyxl has no error class of its own.
        raise ValueError(f"the file is not a readable xlsx workbook ({error})") from None
    title = _chosen_sheet(values, name)
    return Sheet(_rows(values[title], formulas[title]))


def _grids(data: bytes, computed: bool) -> dict[str, _Grid]:
    """Every sheet's cells, with either the results of formulas or the formulas themselves."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
    grids: dict[str, _Grid] = {}
    cells = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state a wrong size, which would drop rows.
        grids[sheet.title] = []
        for row in sheet.iter_rows(values_only=True):
            grids[sheet.title].append(tuple(row))
            cells += len(row) + 1
            limits.check_cells(cells)
            progress.pulse()
    return grids


def _chosen_sheet(grids: dict[str, _Grid], name: str | None) -> str:
    contents = {
        title: [cell for row in grid for cell in row if cell is not None]
        for title, grid in grids.items()
    }
    filled = [title for title, cells in contents.items() if cells]
    if name in grids:
        return name
    if name is None:
        if len(filled) <= 1:
            return next(iter(filled or grids))
        numeric = [t for t in filled if any(looks_numeric(tidy(cell)) for cell in contents[t])]
        # Sheets in which no text repeats are notes, since they cannot be labels to tally.
        texts = [cell for title in filled if title not in numeric for cell in contents[title]]
        if len(numeric) == 1 and len(set(texts)) == len(texts):
            return numeric[0]
    raise ValueError(f"choose a sheet with --sheet: {', '.join(filled or grids)}")


def _rows(values: _Grid, formulas: _Grid) -> list[Row]:
    rows = []
    follows_blank = False
    for number, (computed, written) in enumerate(zip(values, formulas, strict=True), 1):
        sums = tuple(i for i, cell in enumerate(written) if _adds_own_column(cell, i))
        label = next((cell for cell in computed if isinstance(cell, str)), "")
        indent = len(label) - len(label.lstrip())
        row = Row(number, [tidy(cell) for cell in computed], follows_blank, indent, sums)
        follows_blank = not (row.filled or sums)
        if not follows_blank:
            rows.append(row)
    return rows


def _adds_own_column(cell: object, column: int) -> bool:
    """Whether the cell is a formula that adds up other cells of the column it stands in."""
    if not isinstance(cell, str) or not _SUM_FORMULA.fullmatch(cell.upper()):
        return False
    from openpyxl.utils import get_column_letter

    return set(re.findall(_REFERENCE, cell.upper())) == {get_column_letter(column + 1)}
