"""Dates, counted in days, weeks or months. A bin with no date is an urn like any other."""

from collections import Counter, defaultdict
from datetime import date

from lookup.files.calendar import Bins, read_dates
from lookup.files.choice import Plan
from lookup.files.request import Counts, Reading, Request
from lookup.files.shapes.column import counted_rows
from lookup.files.shapes.entries import label_of
from lookup.files.shapes.labels import observations
from lookup.files.sheet import Row, without_time
from lookup.files.table import Table

_Events = dict[str | None, list[tuple[Row, int]]]
"""For each group, its rows with the number of events that each stands for."""


def read_binned(table: Table, plan: Plan, request: Request, notes: list[str]) -> Reading:
    """The number of events in each bin, weighted by the bin's days."""
    assert request.bins is not None
    assert plan.labels is not None
    bins = Bins.named(request.bins)
    events = _events(table, plan, request, notes)
    days = _events_by_day(events, plan.labels, request.date_format)
    first, last = _window(days, bins, request.window, notes)
    numbers = bins.between(first, last, len(days))

    start, stop = first.toordinal(), last.toordinal() + 1
    lengths = [min(bins.start(i + 1), stop) - max(bins.start(i), start) for i in numbers]
    weights = [float(length) for length in lengths] if len(set(lengths)) > 1 else None
    labels = [bins.label(number) for number in numbers]
    groups = []
    for group, found in days.items():
        counts = [0] * len(numbers)
        for day, count in found.items():
            if first <= day <= last:
                counts[bins.number(day) - numbers.start] += count
        groups.append(Counts(counts, labels, weights, group))

    description = f"column {table.title(plan.labels)} as dates, in {bins.size}s"
    if plan.counts is not None:
        description += f", with the counts of column {table.title(plan.counts)}"
    if weights:
        description += ", each weighted by its days"
    return Reading(groups, description, notes)


def _events(table: Table, plan: Plan, request: Request, notes: list[str]) -> _Events:
    if plan.counts is not None:
        groups = counted_rows(table, plan, request, notes)
        return {found.group: list(zip(found.rows, found.counts, strict=True)) for found in groups}
    events: _Events = defaultdict(list)
    for row in observations(table, plan, request, notes).rows:
        events[None if plan.by is None else label_of(row.cells[plan.by])].append((row, row.repeats))
    return events


def _events_by_day(
    events: _Events, column: int, date_format: str | None
) -> dict[str | None, Counter[date]]:
    first_rows: dict[str, int] = {}
    by_text: dict[str | None, Counter[str]] = defaultdict(Counter)
    for group, rows in events.items():
        for row, count in rows:
            text = without_time(label_of(row.cells[column]))
            first_rows.setdefault(text, row.number)
            by_text[group][text] += count
    dates = read_dates(first_rows, date_format)
    days: dict[str | None, Counter[date]] = defaultdict(Counter)
    for group, found in by_text.items():
        for text, count in found.items():
            days[group][dates[text]] += count
    return days


def _window(
    days: dict[str | None, Counter[date]], bins: Bins, window: str | None, notes: list[str]
) -> tuple[date, date]:
    """The first and last day of observation: as given, or else whole bins around the dates."""
    if window is None:
        seen = [day for found in days.values() for day in found]
        first = date.fromordinal(bins.start(bins.number(min(seen))))
        last = date.fromordinal(
            min(bins.start(bins.number(max(seen)) + 1) - 1, date.max.toordinal())
        )
        notes.append(
            f"the bins run from {first} to {last}, to cover the dates seen; if observation began "
            "or ended on other days, give --window FROM..TO"
        )
        return first, last
    try:
        first, last = (date.fromisoformat(end.strip()) for end in window.split(".."))
    except ValueError:
        raise ValueError(f"--window must be like 2024-01-01..2024-12-31, not {window!r}") from None
    if last < first:
        raise ValueError(f"--window {window} ends before it begins")
    outside = sum(
        count for found in days.values() for day, count in found.items() if not first <= day <= last
    )
    if outside:
        notes.append(f"left out the events outside --window, which number {outside:,}")
    return first, last
