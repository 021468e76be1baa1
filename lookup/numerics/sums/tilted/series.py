"""The weights and moments of the outcomes with each pivot, under two tilts.

The counts are independent and Poisson, with a total T of mean n. An outcome has the weight of its
counts times

    exp(total_tilt (T - E[T]) + sum_tilt (S - F)),

where F is the expected sum of the favourites. Measuring from E[T] and F keeps every logarithm
small, even if one urn takes nearly all of a billion balls. Each pivot has its own total tilt. The
urns that are not chosen are tilted by that, and the chosen ones by both tilts together.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats
from lookup.limits import sums as limits
from lookup.limits.series import check_terms
from lookup.numerics.series import saddle
from lookup.numerics.series.groups import Groups
from lookup.numerics.sums.problem import SumProblem
from lookup.numerics.sums.tilted.factors import (
    Factor,
    UrnFactors,
    log_sum_and_shares,
)
from lookup.numerics.sums.tilted.outcomes import all_outcomes
from lookup.numerics.sums.tilted.ties import group_with_pivot
from lookup.numerics.sums.tilted.windows import moments, side_bounds, widest
from lookup.urns import expected_counts

_TERMS_AT_ONCE = 250_000  # Set by measured speed.
# The steps in the tilts of the chosen urns and of the others, from which moments are differenced.
_CHOSEN_PROBES, _OTHER_PROBES = np.array([[0, 1, -1, 0, 0, 1], [0, 0, 0, 1, -1, 1]])
_TINY_VARIANCE = 1e-3  # Added to the variance of T before dividing by it.


class PivotMoments(NamedTuple):
    """For each pivot, its log weight, and the moments of S and of the rest T - S under it."""

    log: Floats
    total_gap: Floats
    """The mean of T - E[T]."""
    sum_gap: Floats
    """The mean of S - F."""
    sum_variance: Floats
    rest_variance: Floats
    covariance: Floats

    @property
    def total_variance(self) -> Floats:
        """The variance of T."""
        return np.maximum(self.sum_variance + self.rest_variance + 2 * self.covariance, 0)

    @property
    def slope(self) -> Floats:
        """The regression of S on T."""
        return (self.sum_variance + self.covariance) / (self.total_variance + _TINY_VARIANCE)

    @property
    def residual_variance(self) -> Floats:
        """The variance of S about that regression."""
        product = self.sum_variance * (self.rest_variance + _TINY_VARIANCE)
        return np.maximum(product - self.covariance**2, 0) / (self.total_variance + _TINY_VARIANCE)


class SideLogs(NamedTuple):
    """The log weights of the windows on one side of the pivot, by (pivot, group, variant)."""

    strict: Floats
    tie: Floats


class SumSeries:
    """The series of one problem, with the Poisson total centred on n."""

    def __init__(self, problem: SumProblem, n: int) -> None:
        self.problem, self.n, urns = problem, n, problem.urns
        self.groups = groups = Groups(expected_counts(n, urns.weights, urns.counts), urns.counts)
        check_terms(n, len(urns.counts), widest(groups, groups.means[problem.pivot_group]))
        self._tie_terms = problem.j * min(max(groups.counts), 2 * problem.j + 60)
        favourites = zip(groups.means.tolist(), problem.favourites.tolist(), strict=True)
        self._exact_favourite_sum = sum(Fraction(mean) * urns for mean, urns in favourites if urns)
        self.favourite_sum = float(self._exact_favourite_sum)

        # S - F is the sum over the chosen urns of count less mean, which their windows account for,
        # and these amounts for each urn that is chosen, or not chosen, against expectation.
        from_pivot = groups.means - groups.means[problem.pivot_group]
        is_favoured = from_pivot > 0 if problem.largest else from_pivot < 0
        self.if_chosen = np.where(is_favoured, 0, from_pivot)
        self.if_not_chosen = np.where(is_favoured, -from_pivot, 0)

    def sum_gap(self, s: int) -> float:
        """s - F."""
        return float(s - self._exact_favourite_sum)

    def total_gap(self, total: int) -> float:
        """total - E[T]. The means are rounded, so E[T] is not quite n."""
        return total - self.n - self.groups.excess

    def terms_per_pivot(self, pivots: Floats) -> float:
        """About how many terms the windows and the ties of one of these pivots have."""
        windows = len(self.groups.counts) * widest(self.groups, pivots.max())
        return windows + len(_CHOSEN_PROBES) * self._tie_terms

    def batches(self, pivots: Floats) -> list[slice]:
        """Parts of the pivots whose windows fit in the processor's cache."""
        size = max(1, int(_TERMS_AT_ONCE / self.terms_per_pivot(pivots)))
        return [slice(start, start + size) for start in range(0, len(pivots), size)]

    def moments(
        self, pivots: Floats, total_tilt: Floats, sum_tilt: float, earlier: PivotMoments
    ) -> PivotMoments:
        """The moments by finite differences, with steps that suit the variances found earlier."""
        a, b = saddle.probe_step(earlier.sum_variance), saddle.probe_step(earlier.rest_variance)
        steps = a[:, None] * _CHOSEN_PROBES, b[:, None] * _OTHER_PROBES
        logs = self.log_weights(pivots, total_tilt + sum_tilt, total_tilt, steps)
        level, up_a, down_a, up_b, down_b, up_both = logs.T
        sum_gap = (up_a - down_a) / (2 * a)
        return PivotMoments(
            log=level,
            total_gap=sum_gap + (up_b - down_b) / (2 * b),
            sum_gap=sum_gap,
            sum_variance=np.maximum(up_a - level + down_a - level, 0) / a**2,
            rest_variance=np.maximum(up_b - level + down_b - level, 0) / b**2,
            covariance=(up_both - up_a - up_b + level) / (a * b),
        )

    def log_weights(
        self, pivots: Floats, chosen_tilt: Floats, other_tilt: Floats, steps: tuple[Floats, Floats]
    ) -> Floats:
        """Rough log weights by (pivot, probe), after small steps in the two tilts."""
        parts = []
        for batch in self.batches(pivots):
            t, chosen_step, other_step = pivots[batch], steps[0][batch], steps[1][batch]
            terms = len(t) * self.terms_per_pivot(t)
            limits.spend_on_search(terms, self.groups.counts, self.problem.j)
            sum_tilt = (chosen_tilt[batch] - other_tilt[batch])[:, None] + chosen_step - other_step
            chosen = self._side_logs(t, chosen_tilt[batch], chosen_step, sum_tilt, is_chosen=True)
            other = self._side_logs(t, other_tilt[batch], other_step, sum_tilt, is_chosen=False)
            parts.append(self.combined(chosen, other))
        return np.concatenate(parts)

    def combined(self, chosen: SideLogs, other: SideLogs) -> Floats:
        """The log weights of all outcomes by (pivot, variant), from those of single urns."""
        logs = np.broadcast_arrays(*chosen, np.logaddexp(*chosen), *other, np.logaddexp(*other))
        pivots, groups, variants = logs[0].shape
        by_group = np.stack(logs).transpose(2, 0, 1, 3).reshape(groups, len(logs), -1)
        at_once = max(1, 2 * _TERMS_AT_ONCE // self._tie_terms)
        parts = [
            self._log_of_outcomes(by_group[..., start : start + at_once])
            for start in range(0, pivots * variants, at_once)
        ]
        return np.concatenate(parts).reshape(pivots, variants)

    def _log_of_outcomes(self, logs: Floats) -> Floats:
        """From the log weights of single urns by (group, place beside the pivot, row)."""
        urns = [UrnFactors(*map(Factor, of_group)) for of_group in logs]
        counts, j = self.groups.counts, self.problem.j
        if len(counts) > 1:
            return all_outcomes(urns, counts, j).log
        return log_sum_and_shares(group_with_pivot(urns[0], counts[0], j).log)[0]

    def _side_logs(
        self, pivots: Floats, tilt: Floats, step: Floats, sum_tilt: Floats, *, is_chosen: bool
    ) -> SideLogs:
        bounds = side_bounds(pivots, above=is_chosen == self.problem.largest)
        amounts = self.if_chosen if is_chosen else self.if_not_chosen
        added = sum_tilt[:, None, :] * amounts[:, None]
        depth = saddle.SEARCH_DEPTH + self.groups.log_m
        strict = moments(self.groups, tilt, bounds.strict, depth).nearby(step)
        tie = moments(self.groups, tilt, bounds.tie, depth).nearby(step)
        return SideLogs(strict + added, tie + added)
