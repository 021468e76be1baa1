"""`lookup outliers`: each category against its own expectation."""

from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple, Unpack, get_args

import click

import lookup
from lookup import progress
from lookup.cli import narration, options, output
from lookup.cli.figures import FUNNEL_INCHES, draw_funnel, draw_panels
from lookup.cli.samples import FileOptions, file_options, read_sample, sample_options
from lookup.files.request import Counts
from lookup.inference.outliers import SideName, outliers
from lookup.limits.files import check_plotted_groups

_MOST_NAMED = 5


class _Category(NamedTuple):
    """One row of the result."""

    label: str
    observed: int
    expected: float
    ratio: float
    pvalue: float
    adjusted_pvalue: float


_Tables = list[tuple[Counts, list[_Category]]]
_COLUMNS = ["label", "count", "expected", "ratio", "pvalue", "adjusted_pvalue"]


@click.command("outliers", cls=options.Command)
@sample_options
@click.option(
    "--side",
    type=click.Choice(get_args(SideName)),
    default="high",
    show_default=True,
    help="Look for counts that are too high, too low, or either.",
)
@options.combine(options.alpha, options.plot, options.output, file_options)
def find_outliers(
    counts: tuple[str, ...],
    file: BinaryIO | None,
    weights: str | None,
    m: int | None,
    side: SideName,
    alpha: float,
    plot: Path | None,
    style: str | None,
    **said: Unpack[FileOptions],
) -> None:
    """Which categories have more, or fewer, than their weights lead one to expect.

    pvalue judges a category as if it had been chosen beforehand. adjusted_pvalue allows exactly
    for having looked at them all, and is the one to compare with --alpha. --plot draws a funnel.

    \b
    Example:
      lookup outliers 100 19 11 5 15 --weights 200,40,20,10,1
    """
    if not 0 < alpha < 1:
        raise click.UsageError(f"--alpha must be between 0 and 1, not {alpha}")
    reading = read_sample(counts, file, weights, m, said)
    groups = reading.groups
    check_plotted_groups(len(groups) if plot else 0)
    with narration.telling_of(reading):
        tables, omissions = _tables(groups, side)
        if plot:
            funnels = [partial(draw_funnel, group, alpha, side) for group, _ in tables]
            draw_panels(plot, funnels, FUNNEL_INCHES)
    told = tables[: narration.MOST_GROUPS_TOLD]
    narration.tell(_verdict(group, categories, side, alpha) for group, categories in told)
    output.show_notes(omissions)
    _show(tables, style)


def _tables(groups: list[Counts], side: SideName) -> tuple[_Tables, list[str]]:
    """Each group's categories, and a note for each group that is past the limits."""
    tables, refusals = [], []
    with progress.tracking(groups, "Looking for outliers") as groups_in_turn:
        for group in groups_in_turn:
            try:
                tables.append((group, _categories(group, side)))
            except lookup.LimitError as refusal:
                refusals.append((group.group, refusal))
    if not tables:
        raise click.ClickException(str(refusals[0][1]))
    return tables, [f"group {name!r} was left out: {refusal}" for name, refusal in refusals]


def _categories(group: Counts, side: SideName) -> list[_Category]:
    frame = outliers(group.counts, group.weights, side)
    columns = [frame[name].tolist() for name in _COLUMNS[1:]]
    return [_Category(*fields) for fields in zip(group.labels, *columns, strict=True)]


def _verdict(group: Counts, categories: list[_Category], side: SideName, alpha: float) -> str:
    """Names the outliers, the most extreme first; or else the category that comes closest."""
    found = sorted((c for c in categories if c.adjusted_pvalue <= alpha), key=lambda c: c.pvalue)
    opening = f"{narration.in_group(group)}at level {alpha:g},"
    if not found:
        return f"{opening} there is no outlier; {narration.most_extreme(group, side)}"
    named = [narration.against_expectation(c.label, c.observed, c.expected) for c in found]
    count = "is 1 outlier" if len(found) == 1 else f"are {len(found)} outliers"
    more = "; and others" if len(found) > _MOST_NAMED else ""
    return f"{opening} there {count}: {'; '.join(named[:_MOST_NAMED])}{more}"


def _show(tables: _Tables, style: str | None) -> None:
    is_rounded = output.is_for_a_person(style)
    is_grouped = tables[0][0].group is not None
    rows: list[list[object]] = []
    has_underflow = False
    for group, categories in tables:
        for category in categories:
            is_ruled_out = category.expected == 0  # Its p-value of 0 is exact.
            has_underflow |= category.pvalue == 0 and not is_ruled_out
            row = _rounded(category, is_ruled_out) if is_rounded else list(category)
            rows.append([*row, group.group] if is_grouped else row)
    if has_underflow and not is_rounded:
        output.show_notes([output.UNDERFLOW_NOTE])
    output.show_rows([*_COLUMNS, "group"] if is_grouped else _COLUMNS, rows, style)


def _rounded(category: _Category, is_ruled_out: bool) -> list[object]:
    *others, pvalue, adjusted = category
    pvalues = [output.rounded_pvalue(p, can_be_zero=is_ruled_out) for p in (pvalue, adjusted)]
    return [*map(output.rounded, others), *pvalues]
