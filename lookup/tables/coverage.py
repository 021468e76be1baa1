"""What a table set holds: for each statistic and m, every n up to some greatest."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise

from lookup.statistics import MAX, MIN, RANGE
from lookup.statistics.definition import Statistic
from lookup.statistics.sums import TopSum

RANKS = (2, 3, 4, 5)
STORED: tuple[Statistic, ...] = (MAX, MIN, RANGE, *(TopSum(j) for j in RANKS))
STORED_NAMES = tuple(dict.fromkeys(statistic.name for statistic in STORED))


@dataclass(frozen=True)
class Span:
    """One stored statistic, for a run of m and every 1 <= n <= n_max."""

    statistic: Statistic
    urns: range
    n_max: int

    def within(self, urns: range) -> "Span":
        """The part of this span whose m lie in `urns`. Its `urns` may be empty."""
        start, stop = max(self.urns.start, urns.start), min(self.urns.stop, urns.stop)
        return replace(self, urns=range(start, stop))


@dataclass(frozen=True)
class Coverage:
    """Spans in order, without overlaps and with neighbours joined. `of` and `slice` make one."""

    spans: tuple[Span, ...] = ()

    @classmethod
    def of(cls, spans: Iterable[Span]) -> "Coverage":
        """All that any of the spans holds. Where they overlap, the greater n_max counts."""
        given = [span for span in spans if span.urns]
        by_statistic = ([span for span in given if span.statistic == each] for each in STORED)
        return cls(tuple(span for same in by_statistic for span in _joined(_separated(same))))

    @classmethod
    def slice(
        cls, n_max: int, runs: Iterable[range], names: Iterable[str] = STORED_NAMES
    ) -> "Coverage":
        """The named statistics for these runs of m, wherever 2 <= m and j <= m."""
        chosen = set(names)
        return cls.of(
            Span(statistic, range(max(urns.start, statistic.j or 2), urns.stop), n_max)
            for urns in runs
            for statistic in STORED
            if statistic.name in chosen
        )

    def __bool__(self) -> bool:
        return bool(self.spans)

    def __or__(self, other: "Coverage") -> "Coverage":
        return Coverage.of([*self.spans, *other.spans])

    def __str__(self) -> str:
        """One line, such as `n <= 200, m <= 50` or `max, min: n <= 5000, m = 52, 365..366`."""
        if not self:
            return "nothing"
        if self == self.bounds.coverage:
            return str(self.bounds)
        wording = {name: self._wording(name) for name in self.names}
        return "; ".join(
            f"{', '.join(names)}: {text}" for text, names in groupby(wording, key=wording.get)
        )

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the statistics."""
        return tuple(dict.fromkeys(span.statistic.name for span in self.spans))

    @property
    def bounds(self) -> "Grid":
        """The least grid that contains all of this."""
        n_max = max((span.n_max for span in self.spans), default=0)
        return Grid(n_max, max((span.urns[-1] for span in self.spans), default=0))

    def spans_of(self, statistic: Statistic) -> list[Span]:
        """The spans of one statistic, by rising m."""
        return self._by_statistic.get(statistic, [])

    def n_max(self, statistic: Statistic, m: int) -> int:
        """The greatest n held for m urns, or 0 if none is."""
        for span in self.spans_of(statistic):
            if span.urns.start <= m < span.urns.stop:
                return span.n_max
        return 0

    def covers(self, span: Span) -> bool:
        """Whether every (n, m) of the span is held."""
        held = [own for own in self.spans_of(span.statistic) if own.n_max >= span.n_max]
        return sum(len(own.within(span.urns).urns) for own in held) == len(span.urns)

    @cached_property
    def _by_statistic(self) -> dict[Statistic, list[Span]]:
        return {key: list(spans) for key, spans in groupby(self.spans, lambda x: x.statistic)}

    def _wording(self, name: str) -> str:
        """What is held of the statistics with this name, taking all ranks together."""
        spans = [span for span in self.spans if span.statistic.name == name]
        together = list(_joined(_separated(spans)))
        parts = []
        for n_max in sorted({span.n_max for span in together}):
            runs = [span.urns for span in together if span.n_max == n_max]
            listed = (f"{run[0]}..{run[-1]}" if run[1:] else f"{run[0]}" for run in runs)
            parts.append(f"n <= {n_max}, m = {', '.join(listed)}")
        return " and ".join(parts)


@dataclass(frozen=True)
class Grid:
    """Every 1 <= n <= n_max and 2 <= m <= m_max."""

    n_max: int
    m_max: int

    def __str__(self) -> str:
        return f"n <= {self.n_max}, m <= {self.m_max}"

    @property
    def coverage(self) -> Coverage:
        """Every stored statistic on this grid."""
        return Coverage.slice(self.n_max, [range(2, self.m_max + 1)])

    def contains(self, other: "Grid") -> bool:
        """Whether every point of the other grid is in this one."""
        return other.n_max <= self.n_max and other.m_max <= self.m_max


def _separated(spans: list[Span]) -> Iterator[Span]:
    """Cut spans wherever one begins or ends, and keep the greatest n_max of each piece."""
    edges = sorted({edge for span in spans for edge in (span.urns.start, span.urns.stop)})
    waiting = sorted(spans, key=lambda span: span.urns.start, reverse=True)
    current: list[Span] = []
    for start, stop in pairwise(edges):
        while waiting and waiting[-1].urns.start == start:
            current.append(waiting.pop())
        if current := [span for span in current if span.urns.stop > start]:
            yield Span(spans[0].statistic, range(start, stop), max(span.n_max for span in current))


def _joined(spans: Iterable[Span]) -> list[Span]:
    """Join neighbours that have the same n_max."""
    joined: list[Span] = []
    for span in spans:
        if joined and (joined[-1].urns.stop, joined[-1].n_max) == (span.urns.start, span.n_max):
            joined[-1] = replace(span, urns=range(joined[-1].urns.start, span.urns.stop))
        else:
            joined.append(span)
    return joined
