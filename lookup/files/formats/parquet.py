"""Reads Parquet through DuckDB, which also tallies the rows of a large file."""

from collections.abc import Sequence
from pathlib import Path

from lookup.files.formats.grouping import Records, grouping_keys, grouping_query, query, rows_of
from lookup.files.sheet import Row, Sheet
from lookup.limits import files as limits
from lookup.tables.connection import scan

_HEAD_ROWS = 2000  # The columns are decided from this many rows.


def read_parquet(file: Path) -> Sheet:
    """The first rows of a file, and the way to read the others while the file exists."""
    parquet = _ParquetFile(file)
    remainder = parquet if parquet.length > _HEAD_ROWS else None
    return Sheet(parquet.head(), ",", parquet.headings, remainder)


class _ParquetFile:
    """A file whose fractional columns are read as doubles, and all others as text."""

    def __init__(self, file: Path) -> None:
        self._file = file
        described = self._query(f"DESCRIBE FROM {scan(file)}")
        self.headings = [str(name) for name, *_ in described]
        self.length = int(str(self._query(f"SELECT count(*) FROM {scan(file)}")[0][0]))
        casts = [
            f"#{i + 1}::{_cell_type(str(kind))} AS c{i}"
            for i, (_, kind, *_) in enumerate(described)
        ]
        self._numbered = f"(SELECT row_number() OVER () AS r, {', '.join(casts)} FROM {scan(file)})"

    def head(self) -> list[Row]:
        """The first rows."""
        return rows_of(self._query(f"SELECT 1, * FROM {self._numbered} LIMIT {_HEAD_ROWS}"))

    def rows(self) -> list[Row]:
        """Every row after the first ones."""
        limits.check_cells(self.length * len(self.headings))
        return rows_of(self._query(f"SELECT 1, * FROM {self._numbered} WHERE r > {_HEAD_ROWS}"))

    def tallied(self, columns: Sequence[int], dates: int | None) -> list[Row]:
        """One row for all the later ones that agree in these columns; its other cells are empty."""
        shown = [f"c{i}" if i in columns else "NULL" for i in range(len(self.headings))]
        source = f"{self._numbered} WHERE r > {_HEAD_ROWS}"
        return rows_of(self._query(grouping_query(source, grouping_keys(columns, dates), shown)))

    def _query(self, sql: str) -> Records:
        import duckdb

        try:
            return query(sql)
        except duckdb.Error as error:
            cause = str(error).splitlines()[0].replace(str(self._file), "input")
            raise ValueError(f"the file is not readable Parquet ({cause})") from None


def _cell_type(stored: str) -> str:
    is_fractional = stored.partition("(")[0] in ("DECIMAL", "DOUBLE", "FLOAT")
    return "DOUBLE" if is_fractional and not stored.endswith("]") else "VARCHAR"
