"""Commands for planning a test: critical values, power and sample size."""

from itertools import product
from pathlib import Path
from typing import Any

import click

import lookup
from lookup.cli import options
from lookup.cli.output import chosen_style, figure, show, show_rows

_MAX_CELLS = 200_000

_sizes = click.option(
    "-n", type=options.SERIES, required=True, help="Balls: 50, 10,20 or 10..100..10."
)
_alternative = options.combine(
    click.option(
        "--alternative",
        type=options.NUMBERS,
        metavar=options.WEIGHTS,
        required=True,
        help="The true weights; the null has equal ones, or --weights.",
    ),
    options.weights,
    options.rank,
    options.alpha,
    click.option("--randomized", "--randomised", is_flag=True, help="Use the full level alpha."),
)


@click.command(cls=options.Command)
@options.combine(options.statistic, _sizes)
@click.option("-m", type=options.SERIES, help="Equal urns, written like -n.")
@options.combine(options.weights, options.rank, options.alpha, options.output)
def critical(n: list[int], m: list[int] | None, style: str | None, **problem: Any) -> None:
    """The least extreme value k that rejects, its size, and the randomisation gamma.

    Several n and m give a classical table of k (size), with a dash where no value rejects.

    \b
    Example:
      lookup critical max -n 20..100..20 -m 5,10,20 --alpha 0.05
    """
    urns: list[int | None] = [*m] if m else [None]
    if len(n) * len(urns) > _MAX_CELLS:
        raise lookup.LimitError(f"the table is past the limit; {_MAX_CELLS:,} cells would work")
    found = {
        pair: lookup.critical_value(n=pair[0], m=pair[1], **problem) for pair in product(n, urns)
    }
    sizes = {count: count or len(problem["p"]) for count in urns}
    if len(found) == 1 or chosen_style(style) != "table":
        rows = [(size, sizes[count], c.k, c.size, c.gamma) for (size, count), c in found.items()]
        show_rows(["n", "m", "k", "size", "gamma"], rows, style)
        return
    cells = {pair: f"{c.k} ({c.size:.3g})" if c.size else "-" for pair, c in found.items()}
    show(
        [{"n": size} | {f"m={sizes[count]}": cells[size, count] for count in urns} for size in n],
        style,
    )


@click.command(cls=options.Command)
@options.combine(options.statistic, _sizes, _alternative, options.plot, options.output)
def power(
    n: list[int], randomized: bool, plot: Path | None, style: str | None, **design: Any
) -> None:
    """The exact power of a test against an alternative.

    \b
    Example:
      lookup power max -n 50,100 --alternative 2,1,1,1
    """
    values = lookup.power(n=n, randomized=randomized, **design).tolist()
    if plot:
        from lookup.plots import plot_power

        with figure(plot) as (ax,):
            plot_power(n=n, ax=ax, **design)
    show_rows(["n", "power"], list(zip(n, values, strict=True)), style)


@click.command("sample-size", cls=options.Command)
@options.combine(options.statistic, _alternative)
@click.option(
    "--power", "target", type=options.NUMBER, default=0.8, show_default=True, help="The target."
)
@options.output
def sample_size(target: float, style: str | None, **design: Any) -> None:
    """The least n whose power reaches a target, and the power there.

    \b
    Example:
      lookup sample-size max --alternative 2,1,1,1 --power 0.8
    """
    n = lookup.sample_size(power=target, **design)
    show([{"n": n, "power": lookup.power(n=n, **design)}], style)


COMMANDS = [critical, power, sample_size]
