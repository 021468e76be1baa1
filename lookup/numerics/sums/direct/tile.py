"""The distributions for a run of n, down to a given level of the tails, by direct summation."""

import math
from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.method import Landmarks, SmallerTail
from lookup.numerics.sums.direct.joining import Counts, Joining
from lookup.numerics.sums.direct.tallies import shared_tallies
from lookup.numerics.sums.problem import SumProblem, likely_counts

_LOWEST_FLOOR = -700.0  # The logarithm of a probability that a double still holds in full.
_MARGIN = 32.0  # A tail is trusted if all that was dropped is below exp(-32), or 1e-14, of it.
_FAR_BELOW = 8.0  # How far, in the logarithm, below the floor the masses of a count are followed.


class DirectTile(NamedTuple):
    """The joint Poisson masses by (S - first_sum, n - first_n), and two logarithms for each n."""

    first_sum: int
    first_n: int
    joint: Floats
    log_totals: Floats
    """The log Poisson probability of n, which the masses of a column add up to."""
    log_trusted: Floats
    """The logarithm of the least tail that is accurate."""

    @property
    def nbytes(self) -> int:
        """The bytes held."""
        return self.joint.nbytes + self.log_totals.nbytes + self.log_trusted.nbytes

    def smaller_tail(self, k: Ints, n: Ints) -> SmallerTail:
        """The smaller tail, with NaN for its logarithm where it is below the trusted level."""
        column = n - self.first_n
        is_asked = np.bincount(column) > 0
        lower, upper = self._tails(np.flatnonzero(is_asked))
        among_asked = (np.cumsum(is_asked) - 1)[column]
        position = np.clip(k + 1 - self.first_sum, 0, len(self.joint))
        lower, upper = lower[among_asked, position], upper[among_asked, position]
        with np.errstate(divide="ignore"):
            log_tail = np.log(np.minimum(lower, upper) / np.exp(self.log_totals)[column])
        log_tail[log_tail < self.log_trusted[column]] = np.nan
        return SmallerTail(log_tail, upper < lower)

    def landmarks(self, n: Ints) -> Landmarks:
        """The last k with a cdf under 1e-16, the median, and the first k with an sf under 1e-16."""
        lower, upper = self._tails(n - self.first_n)
        cutoff, first_k = 1e-16 * lower[:, -1:], self.first_sum - 1
        return Landmarks(
            low=first_k + (lower < cutoff).sum(axis=1) - 1,
            median=first_k + (lower < upper).sum(axis=1),
            high=first_k + (upper >= cutoff).sum(axis=1),
        )

    def _tails(self, columns: Ints) -> tuple[Floats, Floats]:
        """Both Poisson tails by (column, k), from k = first_sum - 1 on."""
        masses = self.joint.T[columns]
        lower, upper = np.zeros((2, len(columns), len(self.joint) + 1))
        np.cumsum(masses, axis=1, out=lower[:, 1:])
        np.cumsum(masses[:, ::-1], axis=1, out=upper[:, -2::-1])
        return lower, upper


def direct_tile(problem: SumProblem, run: range, log_level: float) -> DirectTile:
    """The tile for a run of n, accurate down to tails of exp(log_level) if doubles reach so far."""
    urns, centre = problem.urns, (run.start + run.stop) // 2
    means, log_totals = centre * problem.shares, poisson.log_pmf(np.array(run), centre)
    below = shared_tallies(urns.counts, urns.m - problem.j)
    above = shared_tallies(urns.counts, problem.j - 1)

    # A step of either sweep drops at most a floor for each tally, and one for each new distance.
    # The ends of the counts cost less than that again.
    values = likely_counts(means[0], means[-1], _FAR_BELOW - _LOWEST_FLOOR)
    log_drops = math.log(4 * len(values) * (len(below) + urns.m))
    log_floor = max(log_level + log_totals.min() - _MARGIN - log_drops, _LOWEST_FLOOR)
    log_trusted = np.maximum(log_floor + log_drops + _MARGIN - log_totals, log_level)
    counts = _poisson_counts(means, log_floor)

    if problem.largest:
        first_sum, joint = Joining(counts, below, above, log_floor).masses(run, run[-1])
        return DirectTile(first_sum, run.start, joint, log_totals, log_trusted)
    # The j smallest counts are the j largest of the negated counts.
    negated = Counts(-(counts.first + len(counts.log_pmf) - 1), counts.log_pmf[::-1])
    totals = range(-run[-1], 1 - run.start)
    first_sum, joint = Joining(negated, below, above, log_floor).masses(totals, 0)
    last_sum = first_sum + len(joint) - 1
    return DirectTile(-last_sum, run.start, joint[::-1, ::-1], log_totals, log_trusted)


def _poisson_counts(means: Floats, log_floor: float) -> Counts:
    """The counts that matter, and one more at each end.

    Masses far below the floor are raised to one negligible level, so that no hazard is 0 or 1.
    """
    negligible = log_floor - _FAR_BELOW
    values = likely_counts(means[0], means[-1], -log_floor)
    log_pmf = np.full((len(values) + 2, len(means)), negligible)
    log_pmf[1:-1] = np.maximum(poisson.log_pmf(np.array(values)[:, None], means), negligible)
    return Counts(values.start - 1, log_pmf)
