"""Has DuckDB count the rows of a large file that agree in the columns being read."""

from collections.abc import Sequence

from lookup.files.sheet import TIME_OF_DAY, Row, tidy
from lookup.limits import files as limits
from lookup.tables.connection import literal, open_connection

Records = list[tuple[object, ...]]


def query(sql: str) -> Records:
    """The result of a query. One thread reads the rows in order, and keeps the memory small."""
    with open_connection(threads=1) as connection:
        return connection.execute(sql).fetchall()


def grouping_keys(columns: Sequence[int], dates: int | None) -> list[str]:
    """SQL for what rows must agree in, from columns that are named c0, c1, ..."""
    day = f"regexp_replace(c{dates}::VARCHAR, {literal(TIME_OF_DAY)}, '')"
    return [day if column == dates else f"c{column}" for column in columns]


def grouping_query(source: str, keys: list[str], shown: list[str]) -> str:
    """SQL for each kind of row: how many there are, and the number `r` and cells of the first."""
    firsts = ", ".join(f"first({cell})" for cell in shown)
    return (
        f"SELECT count(*), min(r), {firsts} FROM {source} GROUP BY {', '.join(keys)} "
        f"ORDER BY min(r) LIMIT {limits.MAX_CELLS // len(shown) + 1}"
    )


def rows_of(records: Records) -> list[Row]:
    """Rows from records that begin with their repeats and their number."""
    limits.check_cells(sum(len(record) - 2 for record in records))
    return [
        Row(int(str(number)), [tidy(cell) for cell in cells], repeats=int(str(repeats)))
        for repeats, number, *cells in records
    ]
