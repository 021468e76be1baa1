"""`lookup test` on files of raw labels, from start-up to p-value, beside the release and pandas."""

import tempfile
from pathlib import Path

import duckdb

from benchmarks.timing import fresh, header, row, shown

RELEASE_SECONDS = 15
WARD = "'Ward ' || hash(i) % 20 AS ward"
CASE = (
    f"i AS id, DATE '2024-01-01' + (hash(-i) % 366)::INT AS onset, {WARD}, hash(i + 1) % 90 AS age"
)

# What the file holds, its name, its rows, its columns as SQL, and the options that read it.
FILES = [
    ("One column of labels", "labels.csv", 500_000, WARD, []),
    ("One column of labels", "labels.csv", 5_000_000, WARD, []),
    ("One column of labels", "labels.csv", 20_000_000, WARD, []),
    ("Four columns", "cases.csv", 5_000_000, CASE, ["--column", "ward"]),
    ("Four columns, as Parquet", "cases.parquet", 5_000_000, CASE, ["--column", "ward"]),
]
COMMAND = """
from lookup.cli.main import main
try:
    main({arguments!r})
except SystemExit as stop:
    if stop.code:
        raise
"""
PANDAS = "import pandas as pd; pd.{reader}({file!r})['ward'].value_counts()"


def lookup_test(file, options, release=False):
    arguments = ["test", "--file", str(file), "--statistic", "max", *options]
    code = COMMAND.format(arguments=arguments)
    try:
        return fresh(code, imports="", release=release, limit=RELEASE_SECONDS if release else None)
    except RuntimeError as failure:
        if "over the limit" not in str(failure):
            raise
        return "refused", 0


def with_memory(seconds, megabytes, beside=None):
    return f"{shown(seconds, beside)}, {megabytes:.0f} MB" if megabytes else shown(seconds)


def main():
    header("File", "Rows", "`lookup test`", "The release", "pandas, to count only")
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as connection:
        for title, name, rows, columns, options in FILES:
            file = Path(folder, name)
            connection.execute(f"COPY (SELECT {columns} FROM range({rows}) t(i)) TO '{file}'")
            seconds, megabytes = lookup_test(file, options)
            reader = "read_csv" if file.suffix == ".csv" else "read_parquet"
            peer = fresh(PANDAS.format(reader=reader, file=str(file)), imports="")
            row(
                title,
                f"{rows:,}",
                with_memory(seconds, megabytes),
                with_memory(*lookup_test(file, options, release=True), seconds),
                with_memory(*peer, seconds),
            )


if __name__ == "__main__":
    main()
