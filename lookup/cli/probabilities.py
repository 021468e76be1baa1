"""Commands that give probabilities, quantiles and whole distributions."""

import sys
from pathlib import Path
from typing import Any

import click

import lookup
from lookup.cli import options
from lookup.cli.output import figure, show, show_rows
from lookup.weights import checked_urns

_MEANINGS = {
    "cdf": ("P(X <= K)", "max 9 10 -n 100 -m 20"),
    "sf": ("P(X > K)", "max 70 -n 584 -m 32"),
    "pmf": ("P(X = K)", "top_sum 20 -n 100 -m 20 -j 2"),
    "at-least": ("P(X >= K)", "max 3 -n 88 -m 365"),
    "quantile": ("The least k with P(X <= k) >= Q", "range 0.95 0.99 -n 584 -m 32"),
}
_STATISTICS = "STATISTIC is max, min, range, top_sum, bottom_sum or jth_largest."
_points = click.argument("points", metavar="K...", type=options.NUMBER, nargs=-1, required=True)


def _look_up_command(name: str) -> click.Command:
    meaning, example = _MEANINGS[name]
    function = name.replace("-", "_")
    given, found = ("q", "k") if name == "quantile" else ("k", function)
    text = f"{meaning}.\n\n{_STATISTICS}\n\n\b\nExample:\n  lookup {name} {example}"

    @click.command(name, cls=options.Command, help=text)
    @options.statistic
    @click.argument(
        "points", metavar=f"{given.upper()}...", type=options.NUMBER, nargs=-1, required=True
    )
    @options.combine(options.balls, options.urns, options.output)
    def command(points: tuple[float, ...], style: str | None, **problem: Any) -> None:
        values = getattr(lookup, function)(**{given: list(points)}, **problem).tolist()
        show_rows([given, found], list(zip(points, values, strict=True)), style)

    return command


def _draw(distribution: lookup.Distribution, plot: Path | None) -> None:
    if plot:
        with figure(plot) as (ax,):
            distribution.plot(ax)


def _print_distribution(
    distribution: lookup.Distribution, plot: Path | None, style: str | None
) -> None:
    frame = distribution.to_frame()
    _draw(distribution, plot)
    show_rows(list(frame.columns), list(frame.itertuples(index=False)), style)


@click.command(cls=options.Command)
@options.combine(options.statistic, options.balls, options.urns, options.plot, options.output)
def table(plot: Path | None, style: str | None, **problem: Any) -> None:
    """A whole distribution, between tails of 1e-16.

    \b
    Example:
      lookup table range -n 10 -m 4 --format csv
    """
    _print_distribution(lookup.distribution(**problem), plot, style)


@click.command("exact-cdf", cls=options.Command)
@options.statistic
@_points
@options.combine(options.balls, options.urns, options.output)
def exact_cdf(points: tuple[float, ...], style: str | None, **problem: Any) -> None:
    """P(X <= K) as a fraction.

    \b
    Example:
      lookup exact-cdf max 2 -n 10 -m 365
    """
    fractions = [lookup.exact_cdf(k=k, **problem) for k in points]
    sys.set_int_max_str_digits(0)
    rows = [(k, str(value), float(value)) for k, value in zip(points, fractions, strict=True)]
    show_rows(["k", "fraction", "cdf"], rows, style)


@click.command("smallest-n", cls=options.Command)
@options.statistic
@_points
@click.option(
    "--probability", type=options.NUMBER, default=0.5, show_default=True, help="The target."
)
@options.combine(options.urns, options.output)
def smallest_n(points: tuple[float, ...], style: str | None, **problem: Any) -> None:
    """The least n with P(X >= K) at or above a probability.

    \b
    Example:
      lookup smallest-n max 2 3 4 -m 365
    """
    show([{"k": k, "n": lookup.smallest_n(k=k, **problem)} for k in points], style)


@click.command(cls=options.Command)
@options.balls
@click.option("-m", type=click.IntRange(1, 10**7), help="The number of equal urns.")
@options.weights
@click.option(
    "--lower",
    type=options.NUMBERS,
    default="0",
    metavar=options.WEIGHTS,
    help="One bound, or one per urn.",
)
@click.option(
    "--upper",
    type=options.NUMBERS,
    default="inf",
    metavar=options.WEIGHTS,
    help="One bound, or one per urn.",
)
@options.output
def box(
    n: int, m: int | None, p: list[float] | None, style: str | None, **given: list[float]
) -> None:
    """The probability that every count lies within its bounds, inclusive.

    \b
    Example:
      lookup box -n 30 --weights 1,2,3,4 --lower 1 --upper 6,10,14,18
    """
    checked_urns(m, p)
    bounds = {name: values[0] if len(values) == 1 else values for name, values in given.items()}
    show([{"probability": lookup.box_probability(n, p or [1] * (m or 0), **bounds)}], style)


@click.command(cls=options.Command)
@options.statistic
@click.argument("points", metavar="[K]...", type=options.NUMBER, nargs=-1)
@click.option("-m", type=options.NUMBER, required=True, help="The number of counts.")
@click.option("--parent", metavar="NAME:A,B", help="A discrete SciPy distribution, as poisson:3.")
@click.option("--pmf", type=options.NUMBERS, metavar=options.WEIGHTS, help="A pmf over 0, 1, ...")
@click.option("--moments", is_flag=True, help="Print the mean and the variance instead.")
@options.combine(options.plot, options.output)
def independent(
    statistic: str,
    points: tuple[float, ...],
    m: int,
    parent: str | None,
    pmf: list[float] | None,
    moments: bool,
    plot: Path | None,
    style: str | None,
) -> None:
    """The max, min or range of independent counts: at each K, or the whole distribution.

    \b
    Example:
      lookup independent range 9 -m 8 --parent binom:17,0.69
    """
    if (parent is None) == (pmf is None):
        raise click.UsageError("give either --parent or --pmf")
    distribution = lookup.independent(statistic, _frozen(parent) if parent else pmf, m)
    if not points and not moments:
        _print_distribution(distribution, plot, style)
        return
    _draw(distribution, plot)
    if moments:
        show([{"mean": distribution.mean(), "variance": distribution.var()}], style)
    else:
        names = ("pmf", "cdf", "sf", "at_least")
        show([{"k": k} | {f: getattr(distribution, f)(k) for f in names} for k in points], style)


def _frozen(text: str) -> Any:
    from scipy import stats

    name, _, parameters = text.replace("(", ":").removesuffix(")").partition(":")
    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_discrete):
        raise click.UsageError(f"{name!r} is not a discrete SciPy distribution, such as binom")
    values = options.numbers(parameters) if parameters else []
    if len(values) != family.numargs:
        raise click.UsageError(f"{name} takes the parameters {family.shapes}")
    return family(*values)


@click.command(cls=options.Command)
@click.argument(
    "method",
    type=click.Choice(
        ["young-range", "gumbel-max", "levin-normal", "levin-edgeworth", "bonferroni-mallows"]
    ),
)
@_points
@options.balls
@click.option("-m", type=options.NUMBER, help="The number of equal urns.")
@options.combine(options.weights, options.output)
def approximate(
    method: str,
    points: tuple[float, ...],
    n: int,
    m: int | None,
    p: list[float] | None,
    style: str | None,
) -> None:
    """A classical approximation to P(X <= K), which is not exact.

    \b
    Example:
      lookup approximate levin-edgeworth 2 3 -n 12 -m 12
    """
    from lookup import approximations

    if method in ("young-range", "gumbel-max") and (p or m is None):
        raise click.UsageError(f"{method} is for equal urns: give -m and no weights")
    function = getattr(approximations, method.replace("-", "_"))
    values = [function(k, n, m, **({"p": p} if p else {})) for k in points]
    if method == "bonferroni-mallows":
        show_rows(
            ["k", "lower", "upper"], [(k, *v) for k, v in zip(points, values, strict=True)], style
        )
    else:
        show_rows(["k", "approximate_cdf"], list(zip(points, values, strict=True)), style)


COMMANDS = [
    *map(_look_up_command, _MEANINGS),
    table,
    exact_cdf,
    smallest_n,
    box,
    independent,
    approximate,
]
