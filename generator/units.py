"""Splits a grid into work units. A unit needs no input and returns the bytes of its files."""

import time
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from generator.counting.extremes import count_extreme
from generator.counting.top_sums import count_top_sums
from generator.parquet import distribution_bytes
from lookup import statistics
from lookup.statistics.definition import Statistic
from lookup.tables.coverage import Span
from lookup.tables.format import RANKS, Grid, span_path

# Where one block of m ends and the next begins. Few urns mean wide distributions, so the first
# blocks are short; many more blocks would slow SQL, which opens every file.
_FIRST_EDGES = (9, 21)
_BLOCK = 50


@dataclass(frozen=True)
class Part:
    """One distribution file: a statistic and a run of m."""

    statistic: Statistic
    urns: range

    @property
    def path(self) -> str:
        """The file's path within the set."""
        return span_path("distributions", Span(self.statistic, self.urns, 0))


@dataclass(frozen=True)
class Unit:
    """A block of m for max, min or range; for the top sums, a block of m - j for every j."""

    name: str
    block: range
    grid: Grid

    @property
    def parts(self) -> list[Part]:
        """The files that this unit makes."""
        if self.name != "top_sum":
            return [Part(statistics.named(self.name), self.block)]
        start, stop, end = self.block.start, self.block.stop, self.grid.m_max + 1
        parts = [
            Part(statistics.named(self.name, j), range(start + j, min(stop + j, end)))
            for j in RANKS
        ]
        return [part for part in parts if part.urns]


def plan(grid: Grid) -> list[Unit]:
    """All units of a grid, the slowest first so that workers finish together."""
    units = []
    for name in ("top_sum", "range", "max", "min"):
        start, stop = (0, grid.m_max - 1) if name == "top_sum" else (2, grid.m_max + 1)
        inner = [*_FIRST_EDGES, *range(_BLOCK + 1, stop, _BLOCK)]
        edges = [start, *(edge for edge in inner if edge < stop), stop]
        units += [Unit(name, range(low, high), grid) for low, high in pairwise(edges)]
    return units


class Result(NamedTuple):
    """A unit's statistic, the processor time it took, and its files' content by path."""

    name: str
    seconds: float
    files: dict[str, bytes]


def compute(unit: Unit) -> Result:
    """Count one unit."""
    start = time.thread_time()
    if unit.name == "top_sum":
        counted = count_top_sums(unit.grid.n_max, unit.grid.m_max, unit.block)
    else:
        by_m = count_extreme(unit.name, unit.grid.n_max, unit.block)
        counted = {(0, m): columns for m, columns in by_m.items()}
    files = {
        part.path: distribution_bytes(
            part.statistic, {m: counted.pop((part.statistic.j or 0, m)) for m in part.urns}
        )
        for part in unit.parts
    }
    return Result(unit.name, time.thread_time() - start, files)
