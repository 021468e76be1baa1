"""The joint masses of the total T and the sum S of the j largest of independent counts.

One sweep comes up to the pivot t through the m - j other urns, and another comes down to it
through the chosen ones. Given the two tallies the two distances are independent, and

    S = j t + (distance of the urns above t),    S - T = (distance of those below) - (m - j) t.

So the joint masses of S and S - T are a matrix product over the pivots and tallies, in which each
diagonal belongs to one total.
"""

from typing import NamedTuple

import numpy as np

from lookup import progress
from lookup.arrays import Floats
from lookup.numerics.sums.diagonals import diagonal_band
from lookup.numerics.sums.direct.sweep import CHUNK, START, State, Sweep
from lookup.numerics.sums.direct.tallies import Tallies, exp_of_terms, log_choose, stacked_terms

_KEPT_BYTES = 100e6  # Past this, states of the downward sweep are made twice, to bound the memory.
_SCALE = 2.0**50  # Applied twice, it keeps the smallest masses of a count from underflowing.


class Counts(NamedTuple):
    """The log probabilities of the counts first, first + 1, ..., by (count, group).

    Both ends must be negligible, since a sweep never steps from its last value.
    """

    first: int
    log_pmf: Floats


class Joining:
    """The two sweeps, and their product at each pivot.

    `below` has the tallies of up to m - j urns, and `above` those of up to j - 1. A pivot is known
    by its position among the counts, which is its value in the upward sweep.
    """

    def __init__(self, counts: Counts, below: Tallies, above: Tallies, log_floor: float) -> None:
        self._first_count, self._last = counts.first, len(counts.log_pmf) - 1
        self._j, self._others = above.most + 1, below.most
        weights = np.square(_SCALE * np.exp(counts.log_pmf / 2))
        self._upward = Sweep(weights, below, log_floor)
        self._downward = Sweep(weights[::-1], above, log_floor)
        log_at_least, log_at_most = self._upward.log_not_passed, self._downward.log_not_passed[::-1]
        self._factors = np.column_stack(
            [np.ones(len(weights)), counts.log_pmf, log_at_least, log_at_most]
        )
        self._terms = _dependence_terms(below, above)
        pivots = range(self._last - self._downward.last_value, self._upward.last_value + 1)
        self._chunks = [pivots[start : start + CHUNK] for start in range(0, len(pivots), CHUNK)]

    def masses(self, totals: range, greatest_sum: int) -> tuple[int, Floats]:
        """The first sum, and the masses by (sum, total) for sums up to the greatest."""
        kept, sums = self._sweep_down()
        sums = range(sums.start, min(sums.stop, greatest_sum + 1))
        joint = np.zeros((len(sums), len(totals)))
        state = START
        for pivots in self._chunks:
            progress.pulse()
            above = kept.pop()
            if len(above) < len(pivots):
                above = self._states_above(above[-1], pivots)
            below = self._upward.states(self._upward.advanced(state, pivots[0]), pivots[-1])
            state = below[-1]
            reached, masses = self._join(pivots, above, below, sums, totals)
            joint[reached.start - sums.start : reached.stop - sums.start] += masses
        return sums.start, joint[:, ::-1]

    def _sweep_down(self) -> tuple[list[list[State]], range]:
        """The states for each chunk of pivots, highest chunk first, and the sums that they reach.

        Once the memory for them is used up, only the state at a chunk's highest pivot is kept.
        """
        state, held_bytes = START, 0
        kept, ends = [], []
        for pivots in reversed(self._chunks):
            progress.pulse()
            states = self._states_above(state, pivots)
            state = states[0]
            sums = _covered(self._starts(pivots, states, self._j), states)
            ends += [sums.start, sums.stop]
            held_bytes += sum(each.probabilities.nbytes for each in states)
            kept.append(states if held_bytes < _KEPT_BYTES else states[-1:])
        return kept, range(min(ends), max(ends))

    def _states_above(self, earlier: State, pivots: range) -> list[State]:
        """The states of the downward sweep at each of these pivots."""
        highest = self._downward.advanced(earlier, self._last - pivots[-1])
        return self._downward.states(highest, self._last - pivots[0])[::-1]

    def _starts(self, pivots: range, states: list[State], times_pivot: int) -> list[int]:
        """For each state, its first distance plus a multiple of its pivot."""
        return [
            times_pivot * (self._first_count + pivot) + state.first_distance
            for pivot, state in zip(pivots, states, strict=True)
        ]

    def _join(
        self, pivots: range, above: list[State], below: list[State], sums: range, totals: range
    ) -> tuple[range, Floats]:
        """The sums that these pivots reach, and their masses by (sum, total), last total first."""
        sum_starts = self._starts(pivots, above, self._j)
        rest_starts = self._starts(pivots, below, -self._others)
        by_above, by_below = _covered(sum_starts, above), _covered(rest_starts, below)
        start = max(by_above.start, by_below.start + totals[0])
        stop = min(by_above.stop, by_below.stop + totals[-1], sums.stop)
        if stop <= start:
            return sums[:0], np.zeros((0, len(totals)))

        # Each row is a pivot and a tally above it. The columns are values of S, or of S - T.
        rows = sum(len(state.probabilities) for state in above)
        of_sum = np.zeros((rows, stop - start))
        of_rest = np.zeros((rows, stop - start + len(totals) - 1))
        dependence = exp_of_terms(self._factors[pivots.start : pivots.stop], self._terms)
        row = 0
        for i, (upper, lower) in enumerate(zip(above, below, strict=True)):
            own = slice(row, row + len(upper.probabilities))
            source, target = _overlap(upper.probabilities, of_sum, sum_starts[i] - start)
            of_sum[own, target] = source
            offset = rest_starts[i] - (start - totals[-1])
            source, target = _overlap(lower.probabilities, of_rest, offset)
            np.matmul(
                dependence[i, _tallies(upper), _tallies(lower)], source, out=of_rest[own, target]
            )
            row = own.stop
        return range(start, stop), diagonal_band(of_sum, of_rest)


def _dependence_terms(below: Tallies, above: Tallies) -> Floats:
    """The chance of two tallies over the product of their own chances, by (term, above, below).

    Its logarithm is the sum of these terms times 1 and, for each group, the log probabilities that
    a count is the pivot, at least the pivot, and at most the pivot.
    """
    taken, not_below = above.taken[:, None], below.left[None]
    log_ways = log_choose(not_below, taken).sum(axis=2) - above.log_ways[:, None]
    by_group = np.broadcast_arrays(not_below - taken, -not_below, -above.left[:, None])
    return stacked_terms(log_ways, *by_group)


def _tallies(state: State) -> slice:
    return slice(state.first_tally, state.first_tally + len(state.probabilities))


def _covered(starts: list[int], states: list[State]) -> range:
    """The columns that the states cover when each is put at its start."""
    widths = (state.probabilities.shape[1] for state in states)
    return range(
        min(starts), max(start + width for start, width in zip(starts, widths, strict=True))
    )


def _overlap(source: Floats, target: Floats, offset: int) -> tuple[Floats, slice]:
    """The columns of the source that fit when it is put at this offset, and where they go."""
    start = max(offset, 0)
    stop = max(start, min(offset + source.shape[1], target.shape[1]))
    return source[:, start - offset : stop - offset], slice(start, stop)
