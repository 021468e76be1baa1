"""The tables in SQL: macros.sql, with its views pointed at the sets in force."""

from typing import TYPE_CHECKING

from lookup.kinds import Tables
from lookup.tables.connection import file_list, literal, open_connection, scan
from lookup.tables.format import MACROS_SOURCE, QUANTILES, Grid
from lookup.tables.sets import TableSet, active_sets

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def connect(tables: Tables = True) -> "DuckDBPyConnection":
    """A new DuckDB connection with the views and macros of docs/sql.md.

    The views join the sets in force, or show only the set in the folder `tables`. Every file is
    checked against its hash first. The macros are the package's own copy of macros.sql, so a
    downloaded set never gets to run SQL here.

    >>> connect().execute("SELECT multinomial_quantile('range', 0.99, 584, 32)").fetchone()
    (25,)
    """
    sets = active_sets(tables)
    if not sets:
        raise ValueError("tables=False leaves nothing to connect to; give True or a folder")
    views = {"distributions": _distributions(sets), "quantiles": _quantiles(sets)}
    connection = open_connection()
    connection.execute(f"SET VARIABLE multinomial_tables = {literal(sets[0].folder.as_posix())}")
    connection.execute(MACROS_SOURCE.read_text(encoding="utf-8"))
    for name, selects in views.items():
        connection.execute(f"CREATE OR REPLACE VIEW {name} AS {' UNION ALL '.join(selects)}")
    return connection


def _distributions(sets: tuple[TableSet, ...]) -> list[str]:
    """From each set, the rows that no earlier set covers."""
    selects = []
    for index, tables in enumerate(sets):
        earlier = [other.manifest for other in sets[:index]]
        files = [
            tables.checked(entry)
            for entry in tables.manifest.files
            if entry.statistic
            and not any(
                entry.statistic in other.statistics and other.grid.contains(tables.manifest.grid)
                for other in earlier
            )
        ]
        conditions = [
            f"(statistic NOT IN ({', '.join(map(literal, other.statistics))}) "
            f"OR {_outside(other.grid)})"
            for other in earlier
        ]
        if files:
            selects.append(_select(f"_multinomial_read({file_list(files)})", conditions))
    return selects


def _quantiles(sets: tuple[TableSet, ...]) -> list[str]:
    selects: list[str] = []
    for index, tables in enumerate(sets):
        earlier = [other.manifest.quantile_grid for other in sets[:index]]
        if not any(grid.contains(tables.manifest.quantile_grid) for grid in earlier):
            file = tables.checked(tables.manifest.entry(QUANTILES))
            selects.append(_select(scan(file), [_outside(grid) for grid in earlier]))
    return selects


def _outside(grid: Grid) -> str:
    return f"(n > {grid.n_max:d} OR m > {grid.m_max:d})"


def _select(source: str, conditions: list[str]) -> str:
    return f"SELECT * FROM {source} WHERE {' AND '.join(conditions) or 'true'}"
