"""The command line: `python -m generator build` and `python -m generator verify`."""

import os
import time
from pathlib import Path

import click

from generator.build import build
from generator.errors import BuildError
from generator.verify import verify
from lookup.cli.errors import OneLineErrors
from lookup.tables.format import Grid
from lookup.tables.sets import cache_folder

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_FOLDER = click.Path(path_type=Path)
_workers = click.option(
    "--workers",
    type=click.IntRange(1),
    default=_CORES,
    help="Local processes. [default: all cores]",
)


@click.group(cls=OneLineErrors)
def main() -> None:
    """Build and verify table sets."""


@main.command("build")
@click.option(
    "--n-max", type=click.IntRange(1), default=1000, show_default=True, help="Most balls."
)
@click.option("--m-max", type=click.IntRange(2), default=100, show_default=True, help="Most urns.")
@click.option("--out", type=_FOLDER, help="The set's folder. [default: where lookup finds it]")
@_workers
@click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler.")
@click.option("--quantiles-from", type=_FOLDER, help="Copy the quantiles of this larger set.")
def build_command(
    n_max: int,
    m_max: int,
    out: Path | None,
    workers: int,
    scheduler: str | None,
    quantiles_from: Path | None,
) -> None:
    """Count every distribution of a grid exactly, and write it as a table set.

    The same command resumes a build that broke off, and repairs a damaged one.

    \b
    Example:
      python -m generator build --n-max 30 --m-max 8 --out small-set
    """
    out, start = out or cache_folder() / "built", time.monotonic()
    try:
        manifest, spent = build(Grid(n_max, m_max), out, workers, scheduler, quantiles_from)
    except OSError as error:
        raise BuildError(
            f"cannot write {out} ({error.strerror or error}); the same command will resume"
        ) from None
    for name in manifest.statistics:
        entries = [entry for entry in manifest.files if entry.statistic == name]
        rows, size = sum(e.rows or 0 for e in entries), sum(e.bytes for e in entries) / 1e6
        click.echo(f"{name:8} {rows:13,} rows {size:9.1f} MB {spent[name]:8.0f} core-seconds")
    size = sum(entry.bytes for entry in manifest.files) / 1e6
    seconds = time.monotonic() - start
    click.echo(f"{out} is complete for {manifest.grid}: {size:.1f} MB, {seconds:.0f} s")


@main.command("verify")
@click.argument("folder", metavar="DIR", type=_FOLDER)
@click.option(
    "--sample",
    type=click.IntRange(0),
    default=200,
    show_default=True,
    help="How many to recompute.",
)
@click.option("--all", "everything", is_flag=True, help="Recompute every distribution.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="Of the sample.")
@_workers
def verify_command(folder: Path, sample: int, everything: bool, seed: int, workers: int) -> None:
    """Check the hashes, schema, coverage and every row, and recompute a sample in doubles.

    \b
    Example:
      python -m generator verify small-set --sample 20
    """
    report = verify(folder, None if everything else sample, seed, workers)
    click.echo(f"{folder} is sound: {report.rows:,} rows checked")
    if report.compared:
        click.echo(
            f"{report.compared:,} distributions recomputed; "
            f"worst relative difference {report.worst_error:.1e}, for {report.worst_case}"
        )
