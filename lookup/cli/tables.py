"""Commands on the table sets themselves."""

import click

import lookup
from lookup.cli import options
from lookup.cli.output import show, show_rows
from lookup.limits.sizes import MAX_ROWS
from lookup.tables.format import FORMAT_VERSION
from lookup.tables.sets import active_sets


@click.command()
@options.output
def info(style: str | None) -> None:
    """The table sets in force, in the order they are read. Checks every file's hash.

    \b
    Example:
      lookup info --format json
    """
    records = []
    for tables in active_sets():
        manifest = tables.manifest
        size = sum(tables.checked(entry).stat().st_size for entry in manifest.files)
        records.append(
            {
                "folder": str(tables.folder),
                "format": FORMAT_VERSION,
                "n_max": manifest.grid.n_max,
                "m_max": manifest.grid.m_max,
                "statistics": " ".join(manifest.statistics),
                "quantiles": str(manifest.quantile_grid),
                "rows": sum(entry.rows or 0 for entry in manifest.files),
                "bytes": size,
            }
        )
    show(records, style)


@click.command()
@click.argument("query")
@options.output
def sql(query: str, style: str | None) -> None:
    """Run DuckDB SQL with the views `distributions` and `quantiles` and the macros.

    \b
    Example:
      lookup sql "SELECT multinomial_pvalue('max', 25, 196, 14) AS p"
    """
    import duckdb

    with lookup.connect() as connection:
        try:
            result = connection.execute(query)
            names = [column[0] for column in result.description or ()]
            rows = result.fetchmany(MAX_ROWS + 1) if names else []
        except duckdb.Error as error:
            raise click.ClickException(str(error).partition("\nLINE ")[0].strip()) from None
    if len(rows) > MAX_ROWS:
        raise lookup.LimitError(
            f"over {MAX_ROWS:,} rows; LIMIT, or COPY (...) TO a file, would work"
        )
    if names:
        show_rows(names, rows, style)


@click.command()
@click.argument("source", metavar="URL_OR_FOLDER")
@click.option(
    "--statistic", "statistics", multiple=True, help="max, min, range or top_sum. [default: all]"
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, 1e6, min_open=True),
    default=30,
    show_default=True,
    help="Seconds of silence allowed.",
)
@click.option(
    "--retries", type=click.IntRange(0), default=3, show_default=True, help="For each file."
)
@options.output
def fetch(
    source: str, statistics: tuple[str, ...], timeout: float, retries: int, style: str | None
) -> None:
    """Copy a table set into your cache, where lookup then finds it.

    Every file is checked against its SHA-256, and files already there are skipped. The set in
    use is replaced only once the new one is whole.

    \b
    Example:
      lookup fetch small-set --statistic max
    """
    from lookup.tables.download import Source
    from lookup.tables.fetch import fetch as fetch_set

    folder, transferred = fetch_set(Source(source, timeout, retries), statistics)
    show([{"folder": str(folder), "bytes_fetched": transferred}], style)


COMMANDS = [info, sql, fetch]
