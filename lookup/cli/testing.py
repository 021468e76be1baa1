"""`lookup test`: from counts or a file to p-values."""

import sys
from pathlib import Path
from typing import Any, BinaryIO

import click

import lookup
from lookup import arguments
from lookup.cli import options
from lookup.cli.output import figure, show
from lookup.files.counts import Counts, Request, read_counts
from lookup.files.sheet import MAX_CELLS, read_sheet
from lookup.statistics import STATISTICS
from lookup.statistics.naming import Rank

NAMES = [kind.name for kind in STATISTICS]
RANKED = [kind.name for kind in STATISTICS if kind.rank is not Rank.NONE]


@click.command("test", cls=options.Command)
@click.argument("counts", metavar="[COUNT]...", nargs=-1)
@click.option("--file", type=click.File("rb"), help="CSV, TSV, xlsx or Parquet, up to 50 MB.")
@click.option("--column", help="The column of counts or labels, by heading or position.")
@click.option(
    "-p", "--weights", metavar=options.WEIGHTS, help="Weights under the null, or their column."
)
@click.option(
    "-s",
    "--statistic",
    "names",
    multiple=True,
    metavar="NAME",
    help=f"{', '.join(NAMES)}, chi2, g or probability. [default: max, min, range, top_sum]",
)
@click.option("-j", type=options.NUMBER, help="The rank, where a statistic takes one.")
@click.option("-m", type=click.IntRange(1, MAX_CELLS), help="All categories, unseen ones included.")
@click.option(
    "--tally", is_flag=True, help="The column holds raw labels, even if they are numbers."
)
@click.option(
    "--header/--no-header", default=None, help="Whether the table has one. [default: guess]"
)
@click.option(
    "--decimal", type=click.Choice([".", ","]), help="The decimal mark, if it is unclear."
)
@click.option("--encoding", help="The text's encoding, such as cp1251. [default: detect]")
@click.option("--sheet", help="The workbook's sheet, if it has several.")
@options.combine(options.alpha, options.plot, options.output)
def run_test(
    counts: tuple[str, ...],
    weights: str | None,
    names: tuple[str, ...],
    j: int | None,
    m: int | None,
    alpha: float,
    plot: Path | None,
    style: str | None,
    **reading: Any,
) -> None:
    """Exact tests of counts, given as arguments, in a file or on standard input.

    A file holds a column of counts, a single row, or raw labels to tally. Each p-value stands
    alone: none is adjusted for the others. --alpha is used by the plot only.

    \b
    Example:
      lookup test 315 108 101 32 --weights 9,3,3,1 --statistic chi2
    """
    listed = options.numbers(weights) if weights and options.is_numbers(weights) else []
    if counts and counts != ("-",):
        data = _from_arguments(counts, reading)
        if weights and not listed:
            raise click.UsageError(f"--weights must be numbers here, not {weights!r}")
    else:
        listed = listed if len(listed) > 1 else []  # One number is a column's position or name.
        data = _from_file(None if listed else weights, **reading)
    _complete(data, m, listed)
    results = [
        lookup.exact_test(data.counts, name, data.weights, rank) for name, rank in _tests(names, j)
    ]
    if plot:
        _draw(plot, data, results, alpha)
    for note in data.notes:
        click.echo(f"Note: {note}", err=True)
    columns = ["name", "j", "statistic", "pvalue", "asymptotic_pvalue", "n", "m", "source"]
    if all(result.asymptotic_pvalue is None for result in results):
        columns.remove("asymptotic_pvalue")
    show([{name: getattr(result, name) for name in columns} for result in results], style)


def _from_arguments(counts: tuple[str, ...], reading: dict[str, Any]) -> Counts:
    if given := [name for name, value in reading.items() if value]:
        raise click.UsageError(f"--{given[0]} is for files, but counts were given as arguments")
    words = [word.strip(",") for word in counts if word.strip(",")]
    values = options.numbers(words[0]) if len(words) == 1 else list(map(options.number, words))
    return Counts(arguments.counts(values).tolist(), [str(i + 1) for i in range(len(values))])


def _from_file(
    weights: str | None, file: BinaryIO | None, encoding: str | None, sheet: str | None, **said: Any
) -> Counts:
    if file is None and sys.stdin.isatty():
        raise click.UsageError("give counts as arguments, with --file, or on standard input")
    rows = read_sheet(file or sys.stdin.buffer, encoding, sheet)
    return read_counts(rows, Request(weights=weights, **said))


def _complete(data: Counts, m: int | None, weights: list[float]) -> None:
    """Add the unseen categories and the listed weights."""
    seen = len(data.counts)
    if m is not None and m < seen:
        raise click.UsageError(f"-m is {m}, but the data have {seen} categories")
    unseen = (m or seen) - seen
    if unseen and (data.weights or (weights and data.tallied)):
        raise click.UsageError(
            "unseen categories cannot be matched to weights; list counts, with their zeros"
        )
    if data.tallied and m is None:
        data.notes.append(
            "m counts only the labels seen; give -m if other categories were possible"
        )
    if data.tallied and weights:
        data.notes.append(
            f"weights were matched to the labels in this order: {', '.join(data.labels)}"
        )
    data.counts += [0] * unseen
    data.labels += [""] * unseen
    data.weights = weights or data.weights
    if len(data.counts) < 2:
        raise click.UsageError("the data have only one category, so there is nothing to test")


def _tests(names: tuple[str, ...], j: int | None) -> list[tuple[str, int | None]]:
    if not names:
        return [("max", None), ("min", None), ("range", None), ("top_sum", 2 if j is None else j)]
    ranked = any(name in RANKED for name in names)
    return [(name, j if name in RANKED or not ranked else None) for name in names]


def _draw(path: Path, data: Counts, results: list[lookup.ExactTestResult], alpha: float) -> None:
    from lookup.plots import plot_counts

    ordered = [result for result in results if result.name in NAMES]
    with figure(path, 1 + len(ordered)) as (first, *others):
        plot_counts(data.counts, alpha, p=data.weights, labels=data.labels, ax=first)
        for ax, result in zip(others, ordered, strict=True):
            problem: dict[str, Any] = {
                "n": result.n,
                "m": result.m,
                "j": result.j,
                "p": data.weights,
            }
            critical = lookup.critical_value(result.name, alpha, **problem)
            lookup.distribution(result.name, **problem).plot(ax, result.statistic, critical)
