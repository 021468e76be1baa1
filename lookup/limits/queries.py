"""The limit on SQL queries on the command line."""

from lookup.errors import LimitError
from lookup.limits.sizes import MAX_ROWS


def check_rows(rows: int) -> None:
    """Refuse to print a result that has too many rows."""
    if rows > MAX_ROWS:
        raise LimitError(f"over {MAX_ROWS:,} rows; LIMIT, or COPY (...) TO a file, would work")
