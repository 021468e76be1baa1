"""A column of counts: one urn for each row, or for each label when rows are to be added."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice

from lookup.files.choice import Plan
from lookup.files.columns import Kind
from lookup.files.numbers import Quantity, is_year, whole_value
from lookup.files.request import Counts, Reading, Request
from lookup.files.shapes.entries import (
    column_numbers,
    hidden_totals,
    label_of,
    note_similar_labels,
    note_totals,
    without_dropped,
)
from lookup.files.sheet import Row
from lookup.files.table import Table
from lookup.files.totals.entry import Entry
from lookup.files.totals.named import named_totals
from lookup.files.words import MISSING_LABELS, Topic, quoted

_MOSTLY_DISTINCT = 0.8  # Above this share of distinct labels, a repeat may be two towns' one name.


@dataclass(frozen=True)
class CountedRows:
    """The rows of one test with their counts, the totals having been left out."""

    group: str | None
    rows: list[Row]
    counts: list[int]


def read_column(table: Table, plan: Plan, request: Request, notes: list[str]) -> Reading:
    """The counts in the plan's column."""
    assert plan.counts is not None
    groups = counted_rows(table, plan, request, notes)
    naming = [column for column in _label_columns(table, plan) if column != plan.by]
    added = plan.labels
    if added is None and not request.no_add:
        added = _column_to_add_by(table, plan, groups, naming, notes)
    naming = [added] if added is not None else _fewest_that_name(plan, naming, groups)

    all_weights: Sequence[list[Decimal] | None] = [None] * len(groups)
    if plan.weights is not None:
        rows = [group.rows for group in groups]
        all_weights = _numbers_by_group(table, rows, plan.weights, "weight", request)

    results = []
    for group, weights in zip(groups, all_weights, strict=True):
        labels = [
            " / ".join(filter(None, (label_of(row.cells[i]) for i in naming))) or str(position)
            for position, row in enumerate(group.rows, 1)
        ]
        if added is not None:
            labels = _filled_down(group.rows, added)
            results.append(_added(group, labels, weights, notes))
        else:
            results.append(Counts(group.counts, labels, _floats(weights), group.group))
    _note_doubts(table, plan, results, request, notes)
    description = f"column {table.title(plan.counts)} as counts"
    if added is not None:
        description += f", added up for each label in column {table.title(added)}"
    return Reading(results, description, notes)


def counted_rows(table: Table, plan: Plan, request: Request, notes: list[str]) -> list[CountedRows]:
    """The rows of each group of --by, or of the whole table, without the totals among them."""
    assert plan.counts is not None
    label_columns = _label_columns(table, plan)
    table = without_dropped(table, [*label_columns, plan.counts], request, notes)
    entries = [_entry(row, plan.counts, label_columns) for row in table.rows]
    kept = {i for i, entry in enumerate(entries) if request.keep and request.keeps(*entry.labels)}
    named = named_totals(entries, table.heading(plan.counts), kept)

    totals, mismatched = set(named.indices), set(named.mismatched)
    kept_rows: dict[str | None, list[Row]] = {}
    for name, members in _groups(table, plan.by, totals).items():
        weights = None
        if plan.weights is not None:
            weights = [whole_value(table.rows[i].cells[plan.weights]) for i in members]
        grand_total = named.grand_total if plan.by is None else None
        hidden = hidden_totals([entries[i] for i in members], grand_total, weights, request, notes)
        totals.update(members[i] for i in hidden)
        if hidden:  # They explain why a stated total seemed not to add up.
            mismatched -= totals
        kept_rows[name] = [table.rows[i] for i in members if i not in totals]
    if not kept_rows:
        raise ValueError("the input has only totals; to test one, give --keep with its label")
    note_totals(entries, totals, mismatched, notes)
    counts = _numbers_by_group(table, list(kept_rows.values()), plan.counts, "count", request)
    return [
        CountedRows(name, rows, [int(count) for count in found])
        for (name, rows), found in zip(kept_rows.items(), counts, strict=True)
    ]


def _numbers_by_group(
    table: Table, groups: list[list[Row]], column: int, what: Quantity, request: Request
) -> list[list[Decimal]]:
    """Each group's numbers. The whole column is read at once, to show its decimal mark."""
    numbers = iter(column_numbers(table, list(chain(*groups)), column, what, request))
    return [list(islice(numbers, len(rows))) for rows in groups]


def _label_columns(table: Table, plan: Plan) -> list[int]:
    """The columns that say what a row is, from left to right."""
    unused = [column for column in plan.unused if column.index in table.columns]
    naming = {
        c.index for c in unused if c.names_rows or (c.topic is Topic.MEASUREMENT and not c.repeats)
    }
    if not naming and plan.counts is not None:
        naming = {column.index for column in unused[:1] if column.index < plan.counts}
    return sorted(naming | {column for column in (plan.labels, plan.by) if column is not None})


def _entry(row: Row, column: int, label_columns: list[int]) -> Entry:
    labels = tuple(label_of(row.cells[i]) for i in label_columns)
    # A formula that was never computed is empty, so its neighbour's formula must speak for it.
    is_formula = column in row.sums or (bool(row.sums) and row.cells[column] == "")
    return Entry(
        f"row {row.number}", labels, whole_value(row.cells[column]), is_formula, row.indent
    )


def _groups(table: Table, by: int | None, totals: set[int]) -> dict[str | None, list[int]]:
    """The indices of each group's rows, in the order in which the groups first occur."""
    groups: dict[str | None, list[int]] = defaultdict(list)
    names = [None] * len(table.rows) if by is None else _filled_down(table.rows, by)
    for i, name in enumerate(names):
        if i not in totals:
            groups[name].append(i)
    return groups


def _filled_down(rows: list[Row], column: int) -> list[str]:
    """A column's labels, where an empty cell continues the one above, as under a merged cell."""
    labels: list[str] = []
    for row in rows:
        labels.append(label_of(row.cells[column]) or (labels[-1] if labels else ""))
    return labels


def _are_distinct(groups: list[CountedRows], columns: list[int]) -> bool:
    """Whether these columns tell apart the rows of every group."""
    return all(
        len({tuple(row.cells[i] for i in columns) for row in group.rows}) == len(group.rows)
        for group in groups
    )


def _fewest_that_name(plan: Plan, columns: list[int], groups: list[CountedRows]) -> list[int]:
    """One column that names every row, text if possible; or else all that vary, taken together."""
    texts = [i for i in columns if plan.columns[i].kind is Kind.TEXT]
    names = [i for i in texts if plan.columns[i].topic is not Topic.IDENTIFIER]
    for column in [*names, *texts, *columns]:
        is_full = all(row.cells[column] != "" for group in groups for row in group.rows)
        if is_full and _are_distinct(groups, [column]):
            return [column]
    return [column for column in columns if plan.columns[column].distinct > 1] or columns[:1]


def _column_to_add_by(
    table: Table, plan: Plan, groups: list[CountedRows], naming: list[int], notes: list[str]
) -> int | None:
    """The column whose labels repeat in rows that nothing else tells apart, if there is one."""
    assert plan.counts is not None
    rows = [row for group in groups for row in group.rows]
    full = [i for i in naming if all(row.cells[i] != "" for row in rows)]
    repeating = [i for i in full if plan.columns[i].distinct > 1 and not _are_distinct(groups, [i])]
    named_by_text = any(
        plan.columns[i].kind is not Kind.NAMING_NUMBERS and i not in repeating for i in full
        if plan.columns[i].distinct > 1
    )  # fmt: skip
    if not repeating or named_by_text:
        return None
    column = next((i for i in repeating if plan.columns[i].kind is Kind.TEXT), repeating[0])
    distinct = sum(len({row.cells[column] for row in group.rows}) for group in groups)
    others = [c.index for c in plan.unused if c.index != column and c.distinct > 1]
    is_counts = plan.columns[plan.counts].topic is Topic.COUNT
    title = table.title(column)
    if is_counts and not others and distinct <= _MOSTLY_DISTINCT * len(rows):
        notes.append(
            f"labels repeat in column {title}, so their counts were added; "
            "to keep each row as an urn, give --no-add"
        )
        return column
    advice = f"give --add {table.argument(column)} to add their counts"
    if plan.by is None and (grouping := [i for i in repeating if i != column]):
        advice += f", or --by {table.argument(grouping[0])} for one test of each group"
    notes.append(f"labels repeat in column {title}, but each row was taken as an urn; {advice}")
    return None


def _added(
    group: CountedRows, labels: list[str], weights: list[Decimal] | None, notes: list[str]
) -> Counts:
    """Add the counts of each label. A weight that its rows all state alike is taken once."""
    counts: dict[str, int] = defaultdict(int)
    stated: dict[str, list[Decimal]] = defaultdict(list)
    for i, (label, count) in enumerate(zip(labels, group.counts, strict=True)):
        counts[label] += count
        stated[label] += weights[i : i + 1] if weights else []
    note_similar_labels(counts, notes)
    if weights and len(counts) < len(labels):
        is_constant = all(len(set(values)) == 1 for values in stated.values())
        weights = [
            values[0] if is_constant else sum(values, Decimal()) for values in stated.values()
        ]
        notes.append(
            "each label's weight is the same in all its rows, and was taken once"
            if is_constant
            else "the weights of each label's rows were added, like their counts"
        )
    return Counts(list(counts.values()), list(counts), _floats(weights), group.group)


def _floats(weights: list[Decimal] | None) -> list[float] | None:
    return None if weights is None else [float(weight) for weight in weights]


def _note_doubts(
    table: Table, plan: Plan, results: list[Counts], request: Request, notes: list[str]
) -> None:
    labels = {label for result in results for label in result.labels}
    if missing := [label for label in sorted(labels & MISSING_LABELS) if not request.keeps(label)]:
        notes.append(
            f"the label {quoted(missing)} was kept as a category; if it marks missing data, "
            "leave it out with --drop"
        )
    sizes = [len(set(result.labels)) for result in results]
    if min(sizes) < len(labels) < sum(sizes):
        notes.append("some groups lack labels that others have; list a label with 0 to count it")
    populations = [column.index for column in plan.unused if column.topic is Topic.POPULATION]
    if populations and plan.weights is None:
        notes.append(
            f"column {table.title(populations[0])} was not used; to expect counts in proportion "
            f"to it, give --weights {table.argument(populations[0])}"
        )
    if len(table.columns) == 1:
        _note_doubts_of_lone_column(table, results[0].counts, request, notes)


def _note_doubts_of_lone_column(
    table: Table, counts: list[int], request: Request, notes: list[str]
) -> None:
    (column,) = table.columns
    if any(row.follows_blank for row in table.rows[1:]):
        notes.append("blank rows were skipped; write 0 for an urn that is empty")
    if not request.column and re.search(r"\d", table.heading(column)):
        notes.append(f"{table.title(column)} was read as a heading")
    first, *others = counts
    is_unexplained = not table.headings and request.header is None
    if is_unexplained and is_year(first) and first > 10 * max(others, default=first):
        notes.append(f"{first} was read as a count; if it is a heading, give --header")
