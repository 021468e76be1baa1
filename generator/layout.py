"""Which files a set will have, and where the rows of each come from."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from lookup.tables.coverage import Coverage, Span
from lookup.tables.format import Table, span_path

# Where one block of urns ends and the next begins. Few urns mean wide distributions, so the first
# blocks are short; many more blocks would slow SQL, which opens every file.
_FIRST_EDGES = (0, 9, 21, 51)
_BLOCK = 50


@dataclass(frozen=True)
class FilePlan:
    """A file to be made: the rows that can be copied from whole files, and those that cannot."""

    table: Table
    span: Span
    copied: tuple[tuple[range, Path], ...]
    missing: tuple[Span, ...]

    @property
    def name(self) -> str:
        """The file's path within the set."""
        return span_path(self.table, self.span)


def block_of(urns: int) -> int:
    """The first number of the block that holds this m, or for a top sum this m - j."""
    if urns < _FIRST_EDGES[-1]:
        return max(edge for edge in _FIRST_EDGES if edge <= urns)
    return urns - (urns - _FIRST_EDGES[-1]) % _BLOCK


def distribution_spans(existing: Sequence[Span], wanted: Coverage) -> list[Span]:
    """The span of each distribution file, once a set with these files also holds what is wanted.

    A file stays as it is unless more n is wanted for one of its m. All else is cut into blocks.
    """
    target = Coverage.of(existing) | wanted
    kept = [
        file
        for file in existing
        if not any(
            span.n_max > file.n_max and span.within(file.urns).urns
            for span in target.spans_of(file.statistic)
        )
    ]
    held = Coverage.of(kept)
    return kept + [part for span in target.spans for part in _in_blocks(span, held)]


def _in_blocks(span: Span, held: Coverage) -> Iterator[Span]:
    """The parts of a span that are not held, each within one block."""
    rank = span.statistic.j or 0
    free = (m for m in span.urns if not held.n_max(span.statistic, m))
    for _, urns in groupby(free, lambda m: block_of(m - rank)):
        yield from map(span.within, runs_of(urns))


def plan_file(table: Table, span: Span, whole: Sequence[tuple[Span, Path]]) -> FilePlan:
    """Plan one file, given the whole files of its table that are at hand."""
    alike = [
        (held.urns, file)
        for held, file in whole
        if (held.statistic, held.n_max) == (span.statistic, span.n_max)
        and held.within(span.urns).urns
    ]

    def source(m: int) -> Path | None:
        return next((file for urns, file in alike if m in urns), None)

    parts = [(run, file) for file, urns in groupby(span.urns, source) for run in runs_of(urns)]
    copied = tuple((run, file) for run, file in parts if file)
    return FilePlan(table, span, copied, tuple(span.within(run) for run, file in parts if not file))


def runs_of(numbers: Iterable[int]) -> list[range]:
    """Rising numbers as runs of consecutive ones."""
    runs: list[range] = []
    for number in numbers:
        start = runs.pop().start if runs and runs[-1].stop == number else number
        runs.append(range(start, number + 1))
    return runs
