"""Row-group sizes: the first table set in force, written again and queried with each."""

import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

import duckdb

from benchmarks.timing import header, row, shown, warm
from generator import parquet
from lookup.tables.format import MACROS_SOURCE
from lookup.tables.sets import TableSet, active_sets

_POINT = "SELECT sf FROM distributions WHERE m = 32 AND n = 150 AND k = 30"
QUERIES = {
    "One row": f"{_POINT} AND statistic = 'top_sum' AND j = 3",
    "One block": "SELECT sum(cdf + sf) FROM distributions WHERE statistic = 'range' AND m = 32",
    "One row of each statistic": _POINT,
}
_LONG_AGO = 1e9  # DuckDB caches no footer of a file that was written a moment ago.


def main() -> None:
    """Print the size of the distributions, and the time of each query, for four sizes."""
    tables = active_sets()[0]
    header("Rows per group", "MB", *QUERIES)
    for size in (8192, 32_768, parquet.ROW_GROUP, 524_288):
        with tempfile.TemporaryDirectory() as name, duckdb.connect() as connection:
            written = copy_with_row_groups(tables, Path(name), size)
            connection.execute("SET VARIABLE multinomial_tables = ?", [name])
            connection.execute(MACROS_SOURCE.read_text())
            times = [warm(partial(_ask, connection, query)) for query in QUERIES.values()]
            row(f"{size:,}", f"{written / 1e6:.0f}", *map(shown, times))


def copy_with_row_groups(tables: TableSet, folder: Path, size: int) -> int:
    """Copy a set for SQL, which checks no hashes. Return the bytes of its distributions."""
    shutil.copytree(tables.folder, folder, dirs_exist_ok=True)
    written = 0
    for entry in tables.manifest.entries("distributions"):
        content = parquet.encode(parquet.read(tables.checked(entry)), size)
        written += (folder / entry.path).write_bytes(content)
        os.utime(folder / entry.path, (_LONG_AGO, _LONG_AGO))
    return written


def _ask(connection: duckdb.DuckDBPyConnection, query: str) -> None:
    connection.execute(query).fetchall()
