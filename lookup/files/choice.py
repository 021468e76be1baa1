"""Chooses the column to test, and whether it holds counts, raw labels or dates.

A column of numbers that could be counts is read as counts. Labels are tallied only when no such
column exists. If two columns are equally good the user must choose, and if a second reading is
plausible a note gives the options for it.
"""

from dataclasses import dataclass, replace

from lookup.files.columns import Column, Kind, describe_columns
from lookup.files.numbers import looks_numeric, stands_for_number
from lookup.files.request import Request
from lookup.files.table import Table
from lookup.files.words import Topic, says_count, says_draws


@dataclass(frozen=True)
class Plan:
    """The part that each column plays. `counts`, `labels` or both are set.

    With `counts` alone, each row is an urn. With `labels` alone, each row is one observation. With
    both, the counts of the rows that share a label are added.
    """

    columns: dict[int, Column]
    counts: int | None = None
    labels: int | None = None
    weights: int | None = None
    by: int | None = None

    @property
    def used(self) -> list[int]:
        """The columns that play a part."""
        parts = (self.counts, self.labels, self.weights, self.by)
        return list(dict.fromkeys(column for column in parts if column is not None))

    @property
    def unused(self) -> list[Column]:
        """The other columns, apart from stray cells."""
        others = [column for index, column in self.columns.items() if index not in self.used]
        return [column for column in others if column.kind is not Kind.STRAY]


def named_plan(table: Table, request: Request) -> Plan:
    """The plan with just the parts that --weights, --by and --add give."""
    return Plan(
        describe_columns(table),
        labels=table.find(request.add, "--add") if request.add else None,
        weights=table.find(request.weights, "--weights") if request.weights else None,
        by=table.find(request.by, "--by") if request.by else None,
    )


def choose_plan(table: Table, request: Request, notes: list[str]) -> Plan:
    """The whole plan, or a ValueError that lists the columns to choose from."""
    plan = named_plan(table, request)
    named = plan.columns[table.find(request.column, "--column")] if request.column else None
    if named and named.index in (plan.by, plan.labels):
        raise ValueError(f"column {table.title(named.index)} cannot be both tested and grouped by")
    if request.bins:
        return _plan_for_dates(table, plan, named, notes)
    column = named or _best_column(table, plan, request)
    is_spoilt = not (named or request.tally) and _is_spoilt_counts(table, column, plan.unused)
    if not is_spoilt and _is_tallied(table, column, plan, request):
        plan = replace(plan, labels=column.index)
        _note_other_counts(table, plan, request, notes)
    else:
        plan = replace(plan, counts=column.index)
        _note_other_labels(table, plan, request, notes)
    return plan


def _best_column(table: Table, plan: Plan, request: Request) -> Column:
    free = plan.unused
    if len(free) == 1:
        return free[0]
    if not free:
        raise ValueError("no column is left to test; choose one with --column")
    if request.tally:
        choices = _label_choices(free)
    else:
        choices = _count_choices(table, free)
        if not choices and request.tally is None and plan.labels is None:
            choices = _label_choices(free)
        choices = choices or _last_resort(free)
    if len(choices) == 1:
        return choices[0]
    titles = ", ".join(table.title(column.index) for column in choices or free)
    hints = ""
    if any(column.topic is Topic.POPULATION for column in choices):
        hints = "; populations go in --weights"
    elif choices and all(column.kind is Kind.NUMBERS for column in choices):
        hints = "; or give --rows to test each row"
    raise ValueError(f"it is unclear which column to test; choose with --column: {titles}{hints}")


def _count_choices(table: Table, free: list[Column]) -> list[Column]:
    numbers = [column for column in free if column.kind is Kind.NUMBERS]
    plainly_named = [column for column in free if says_count(table.heading(column.index))]
    if len(numbers) != 1 and len(plainly_named) == 1:
        return plainly_named
    # Beside a column headed as counts, labels such as 1, 2 and "3 or more" are no rival.
    headed = [column for column in numbers if column.topic is Topic.COUNT]
    rivals = [
        column
        for column in numbers
        if column not in headed and all(map(stands_for_number, table.cells(column.index)))
    ]
    if len(headed) == 1 and not rivals:
        return headed
    return numbers or [column for column in free if _is_spoilt_counts(table, column, free)]


def _is_spoilt_counts(table: Table, column: Column, free: list[Column]) -> bool:
    """Whether a column that is mostly text has some numbers, beside a list of years or places."""
    is_summary = any(
        not other.repeats and (other.topic is Topic.PERIOD or other.kind is Kind.TEXT)
        for other in free
        if other is not column and other.topic is not Topic.IDENTIFIER
    )
    is_unexplained_text = column.kind is Kind.TEXT and column.topic is None
    return is_unexplained_text and is_summary and any(map(looks_numeric, table.cells(column.index)))


def _label_choices(free: list[Column]) -> list[Column]:
    """The columns of recurring labels. Dates and years are a choice only if there is no other."""
    recurring = [column for column in free if column.repeats and column.topic is not Topic.REMARK]
    categories = [
        column
        for column in recurring
        if column.kind is Kind.TEXT or (column.topic is Topic.CATEGORY and column.repeats_often)
    ]
    others = [column for column in recurring if column.kind in (Kind.DATES, Kind.NUMBERS)]
    return categories or others


def _last_resort(free: list[Column]) -> list[Column]:
    """The numbers that seem not to be counts, when there is nothing better; else the text."""
    numeric = [column for column in free if column.is_numeric]
    if len(numeric) > 1:
        numeric = [c for c in numeric if c.kind is Kind.MEASUREMENTS or c.repeats] or numeric
    return numeric


def _is_tallied(table: Table, column: Column, plan: Plan, request: Request) -> bool:
    if request.tally is not None:
        return request.tally
    if plan.labels is not None:
        return False
    if not column.is_numeric:
        return True
    if column.topic is not Topic.CATEGORY or not column.repeats_often:
        return False
    # Numbers under "Ward" could be one count for each ward, unless the rows are numbered cases.
    if any(other.topic is Topic.IDENTIFIER for other in plan.unused):
        return True
    has_names = any(other.kind is Kind.TEXT and not other.repeats for other in plan.unused)
    return not has_names and (bool(plan.unused) or says_draws(table.heading(column.index)))


def _note_other_counts(table: Table, plan: Plan, request: Request, notes: list[str]) -> None:
    """Name the numbers that were passed over in favour of labels."""
    assert plan.labels is not None
    if request.tally:
        return
    if plan.columns[plan.labels].is_numeric:
        notes.append(
            f"the numbers in column {table.title(plan.labels)} were read as single observations, "
            "as with --tally; if they are counts, give --no-tally"
        )
    passed_over = [column.index for column in plan.unused if column.is_numeric]
    if passed_over and not request.column:
        titles = ", ".join(map(table.title, passed_over))
        notes.append(
            f"each row was read as one observation, and the numbers in column {titles} were not "
            f"used; if they are counts, give --column {table.argument(passed_over[-1])}"
        )
    if plan.columns[plan.labels].kind is Kind.DATES:
        notes.append(
            "each date that occurs was taken as an urn, and other days were not; "
            "give --bins day, week or month to count every period"
        )


def _note_other_labels(table: Table, plan: Plan, request: Request, notes: list[str]) -> None:
    """Say so if the numbers that are read as counts could be something else."""
    assert plan.counts is not None
    column, title = plan.columns[plan.counts], table.title(plan.counts)
    if request.tally is False or plan.labels is not None or column.topic is Topic.COUNT:
        return
    has_names = any(
        (c.kind in (Kind.TEXT, Kind.DATES) or c.topic is Topic.PERIOD) and not c.repeats
        for c in plan.unused
    )
    recurring = [
        c.index
        for c in plan.unused
        if c.repeats and (c.kind is Kind.TEXT or c.topic is Topic.CATEGORY)
    ]
    if recurring and not request.column:
        notes.append(
            f"column {title} was read as counts; if each row is instead one observation, "
            f"give --column {table.argument(recurring[0])}"
        )
    if column.repeats_often and not (has_names and column.kind is Kind.NUMBERS):
        notes.append(
            f"column {title} was read as counts, one urn for each row; if its numbers are instead "
            "single observations, such as the rolls of a die, give --tally"
        )
    elif _seems_not_to_count(table, column):
        notes.append(
            f"column {title} was read as counts, although it seems to hold something else; "
            "choose another with --column, or give --tally to count how often each value occurs"
        )


def _seems_not_to_count(table: Table, column: Column) -> bool:
    values = table.cells(column.index)
    counts_up = len(values) > 5 and [str(v) for v in values[:6]] == list("123456")
    return column.kind is not Kind.NUMBERS or column.topic is Topic.POPULATION or counts_up


def _plan_for_dates(table: Table, plan: Plan, named: Column | None, notes: list[str]) -> Plan:
    """The dates to bin, and the counts that go with them if the rows are not single events."""
    dates = [column for column in plan.unused if column.kind is Kind.DATES]
    if named and named.is_numeric and dates:
        plan, named = replace(plan, counts=named.index), None
    if plan.labels is None:
        periods = [column for column in plan.unused if column.topic is Topic.PERIOD]
        choices = [named] if named else dates or periods or plan.unused
        if len(choices) != 1:
            titles = ", ".join(table.title(column.index) for column in choices)
            raise ValueError(f"it is unclear which dates to bin; choose with --column: {titles}")
        plan = replace(plan, labels=choices[0].index)
    if plan.counts is not None:
        return plan

    assert plan.labels is not None
    numbers = [column for column in plan.unused if column.kind is Kind.NUMBERS]
    counts = [column for column in numbers if column.topic is Topic.COUNT]
    if len(counts) == 1:
        return replace(plan, counts=counts[0].index)
    titles = ", ".join(table.title(column.index) for column in counts or numbers)
    advice = f"--add {table.argument(plan.labels)} and choose the counts with --column"
    if counts:
        raise ValueError(f"it is unclear which counts to bin; give {advice}: {titles}")
    if numbers:
        notes.append(
            f"each row was read as one event; if column {titles} counts them, give {advice}"
        )
    return plan
