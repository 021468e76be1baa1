"""Raw observations, one in each row, whose labels are tallied."""

import re
from collections import Counter, defaultdict
from decimal import Decimal

from lookup.files.choice import Plan
from lookup.files.columns import Kind
from lookup.files.numbers import is_withheld, looks_numeric
from lookup.files.request import Counts, Reading, Request
from lookup.files.shapes.entries import (
    column_numbers,
    label_of,
    note_similar_labels,
    sorted_labels,
    tallied_label,
    without_dropped,
)
from lookup.files.sheet import Row
from lookup.files.table import Table
from lookup.files.totals.wording import Wording, names_a_part, wording
from lookup.files.words import MISSING_LABELS, quoted, topic
from lookup.limits import files as limits

Tallies = dict[str | None, Counter[str]]
"""How often each label occurs in each group. Without --by, the one group is None."""


def read_labels(table: Table, plan: Plan, request: Request, notes: list[str]) -> Reading:
    """The number of times that each label occurs in the plan's column."""
    assert plan.labels is not None
    table = observations(table, plan, request, notes)
    tallies = tally(table, plan)
    overall = sum(tallies.values(), Counter[str]()) if plan.by is not None else tallies[None]
    if max(overall.values()) == 1 and not request.tally:
        is_dates = plan.columns[plan.labels].kind is Kind.DATES
        remedy = "give --bins day, week or month" if is_dates else "give --delimiter or --tally"
        raise ValueError(
            f"column {table.title(plan.labels)} holds text, and no label repeats; choose a column "
            f"of counts with --column, or {remedy}"
        )
    everyone = sorted_labels(overall)
    note_similar_labels(everyone, notes)
    _note_mixture(table, plan, everyone, request, notes)
    _note_doubtful_heading(table, plan, overall, request, notes)

    # Groups that share no label, as hospitals with their own wards, have their own urns.
    are_nested = len(tallies) > 1 and sum(map(len, tallies.values())) == len(overall)
    are_nested = are_nested and all(len(found) > 1 for found in tallies.values())
    if are_nested:
        notes.append("no label occurs in two groups, so each group has only its own labels as urns")
    limits.check_cells(len(everyone) * (1 if are_nested else len(tallies)))
    groups = []
    weights = _weights(table, plan, request)
    for group, found in tallies.items():
        labels = sorted_labels(found) if are_nested else everyone
        own = [_weight_of(label, group, weights) for label in labels] if weights else None
        groups.append(Counts([found[label] for label in labels], labels, own, group))
    description = f"column {table.title(plan.labels)} as labels, and tallied them"
    return Reading(groups, description, notes, tallied=True)


def observations(table: Table, plan: Plan, request: Request, notes: list[str]) -> Table:
    """The rows that are observations: not a closing total, not dropped, and not missing."""
    columns = [column for column in (plan.labels, plan.by) if column is not None]
    if _ends_in_total(table, plan, request):
        notes.append(f"row {table.rows[-1].number} is a total, and was left out; --keep keeps it")
        table = table.with_rows(table.rows[:-1])
    table = without_dropped(table, columns, request, notes)
    for column in columns:
        table = _without_missing(table, column, request, notes)
    if not table.rows:
        raise ValueError("every label is missing; choose another column with --column")
    return table


def tally(table: Table, plan: Plan) -> Tallies:
    """Count the labels, keeping the groups in the order in which they first occur."""
    assert plan.labels is not None
    tallies: Tallies = defaultdict(Counter)
    for row in table.rows:
        tallies[_group_of(row, plan)][tallied_label(row.cells[plan.labels])] += row.repeats
    return dict(tallies)


def _group_of(row: Row, plan: Plan) -> str | None:
    return None if plan.by is None else label_of(row.cells[plan.by])


def _ends_in_total(table: Table, plan: Plan, request: Request) -> bool:
    """Whether the last row says "Total" where no other row does, and is not a category."""
    assert plan.labels is not None
    *others, last = table.rows
    if last.sums and (plan.labels in last.sums or last.cells[plan.labels] == ""):
        return True
    for column in table.columns:
        text = str(last.cells[column])
        if others and wording(text) >= Wording.PLAIN and not request.keeps(text):
            above = [str(row.cells[column]) for row in others]
            own = last.cells[plan.labels]
            is_observation = column != plan.labels and any(
                row.cells[plan.labels] == own for row in others if plan.columns[column].repeats
            )
            return text not in above and not names_a_part(above) and not is_observation
    return False


def _without_missing(table: Table, column: int, request: Request, notes: list[str]) -> Table:
    present = {str(cell) for cell in table.cells(column)}
    missing = {text for text in present & MISSING_LABELS if not request.keeps(text)}
    # Among codes such as EU and APAC, NA is North America or Namibia.
    others = present - MISSING_LABELS
    are_codes = all(re.fullmatch("[A-Z]{2,5}", text) for text in others)
    has_region = any(len(text) == 2 or text in ("EMEA", "APAC") for text in others)
    if "NA" in missing and are_codes and has_region:
        missing.remove("NA")
        notes.append("'NA' was kept as a label; if it marks missing data, give --drop NA")
    if not missing:
        return table
    count = sum(row.repeats for row in table.rows if row.cells[column] in missing)
    signs = " or ".join("empty" if text == "" else repr(text) for text in sorted(missing))
    notes.append(
        f"left out {count:,} {'row' if count == 1 else 'rows'} in which column "
        f"{table.title(column)} is {signs}; to count that as a label, "
        f"give --keep {max(missing)!r}"
    )
    return table.with_rows([row for row in table.rows if row.cells[column] not in missing])


def _note_mixture(
    table: Table, plan: Plan, labels: list[str], request: Request, notes: list[str]
) -> None:
    """Warn of labels that look like counts, or like whole rows that were not split."""
    assert plan.labels is not None
    if request.tally:
        return
    texts = [label for label in labels if not looks_numeric(label)]
    if texts and (len(texts) < len(labels) or all(map(is_withheld, texts))):
        notes.append(
            f"column {table.title(plan.labels)} was tallied, {quoted(texts, 3)} included; "
            "if it holds counts of which some are withheld, give --no-tally"
        )
    for mark in "\t;|,":
        if len(table.columns) == 1 and all(mark in label for label in labels):
            notes.append(f"every label holds {mark!r}; if that divides columns, give --delimiter")


def _note_doubtful_heading(
    table: Table, plan: Plan, overall: Counter[str], request: Request, notes: list[str]
) -> None:
    """Above a lone column of labels, a heading cannot be told from a label that occurs once."""
    assert plan.labels is not None
    if len(table.columns) > 1 or request.column or request.header is not None:
        return
    heading, first = table.heading(plan.labels), label_of(table.rows[0].cells[plan.labels])
    singles = [label for label, count in overall.items() if count == 1]
    if singles == [first] and overall.total() >= 10 * len(overall):
        notes.append(f"{first!r} occurs only at the top; if it is a heading, give --column with it")
    elif singles and heading and topic(heading) is None:
        notes.append(f"{heading!r} was read as a heading; if it is a label, give --no-header")


def _weights(table: Table, plan: Plan, request: Request) -> dict[str, dict[str | None, Decimal]]:
    """Each label's weight in each group where it occurs."""
    if plan.weights is None or plan.labels is None:
        return {}
    weights: dict[str, dict[str | None, Decimal]] = defaultdict(dict)
    values = column_numbers(table, table.rows, plan.weights, "weight", request)
    for row, weight in zip(table.rows, values, strict=True):
        label = tallied_label(row.cells[plan.labels])
        if weights[label].setdefault(_group_of(row, plan), weight) != weight:
            raise ValueError(
                f"row {row.number}: the weight of {label!r} differs from its earlier one; "
                "--weights is for the size of a category, and --add for counts to add up"
            )
    return weights


def _weight_of(
    label: str, group: str | None, weights: dict[str, dict[str | None, Decimal]]
) -> float:
    """A label that a group never saw takes its weight from the other groups, if they agree."""
    stated = {weights[label][group]} if group in weights[label] else set(weights[label].values())
    if len(stated) > 1:
        raise ValueError(
            f"group {group!r} has no row with the weight of {label!r}; "
            "give --weights as LABEL=WEIGHT,..."
        )
    return float(stated.pop())
