"""Row-group sizes: the first table set in force, written again and queried with each."""

import os
import shutil
import tempfile
from pathlib import Path

import duckdb

from benchmarks.timing import header, row, shown, warm
from generator import parquet
from lookup.tables.format import MACROS_SOURCE, QUANTILES
from lookup.tables.sets import active_sets

_POINT = "SELECT sf FROM distributions WHERE m = 32 AND n = 150 AND k = 30"
QUERIES = {
    "One row": f"{_POINT} AND statistic = 'top_sum' AND j = 3",
    "One block": "SELECT sum(cdf + sf) FROM distributions WHERE statistic = 'range' AND m = 32",
    "One row of each statistic": _POINT,
}


def main():
    tables = active_sets()[0]
    header("Rows per group", "MB", *QUERIES)
    for size in (8192, 32_768, parquet.ROW_GROUP, 524_288):
        with tempfile.TemporaryDirectory() as name, duckdb.connect() as connection:
            folder = Path(name)
            (folder / "distributions").mkdir()
            shutil.copy(tables.folder / QUANTILES, folder)
            written = 0
            for entry in (entry for entry in tables.manifest.files if entry.statistic):
                content = parquet.encode(parquet.read(tables.checked(entry)), size)
                written += (folder / entry.path).write_bytes(content)
                os.utime(folder / entry.path, (1e9, 1e9))  # DuckDB caches no footer of a new file.
            connection.execute("SET VARIABLE multinomial_tables = ?", [name])
            connection.execute(MACROS_SOURCE.read_text())
            times = [warm(lambda q=q: connection.execute(q).fetchall()) for q in QUERIES.values()]
            row(f"{size:,}", f"{written / 1e6:.0f}", *map(shown, times))
