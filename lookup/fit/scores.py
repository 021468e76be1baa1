"""The three statistics, each a sum over urns of a convex score that is least near the mean.

Scores are held in fixed point, so that a sum does not depend on its order. Two sums within `band`
of each other may or may not be a tie, and `compare` settles that exactly.
"""

import math
from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from lookup import proportions
from lookup.arrays import Floats, Ints
from lookup.numerics import poisson
from lookup.urns import expected_counts


class Scores:
    """One statistic for n balls in urns of these positive weights."""

    def __init__(self, name: str, n: int, weights: Floats) -> None:
        self.name, self.n, self.weights = name, n, weights
        self.means = expected_counts(n, weights, [1] * len(weights))

    @cached_property
    def whole(self) -> list[int]:
        """The weights as the integers that they stand for."""
        distinct, where = np.unique(self.weights, return_inverse=True)
        whole = proportions.in_lowest_terms(proportions.meant(tuple(distinct.tolist())))
        return [whole[i] for i in where]

    def of(self, x: Ints, means: Floats, log_pmf: Floats) -> Floats:
        """The score, never negative, of each count x (last axis) with its Poisson log mass."""
        if self.name == "chi2":
            return np.asarray((x - means) ** 2 / means)
        if self.name == "g":
            return 2 * poisson.deviance(x, means)
        return np.asarray(2 * (log_pmf.max(axis=-1, keepdims=True) - log_pmf))

    def statistic(self, counts: Ints) -> float:
        """The value to report. For "probability" it is Resin's -2 log(pmf / pmf at the means)."""
        if self.name == "chi2":
            return math.fsum((counts - self.means) ** 2 / self.means)
        if self.name == "g":
            return 2 * math.fsum(poisson.deviance(counts, self.means))
        large = self.means >= 30
        at_means = [math.lgamma(e + 1) - e * math.log(e) + e for e in self.means[~large].tolist()]
        at_means += (
            poisson.log_factorial_remainder(self.means[large]).tolist() if large.any() else []
        )
        return -2 * (math.fsum(poisson.log_pmf(counts, self.means)) + math.fsum(at_means))

    def band(self, value: float) -> float:
        """More than the rounding error of a sum of scores near this value."""
        return 1e-13 * (value + len(self.means) + math.sqrt(self.n * (value + 1)))

    def canonical(self, outcomes: Ints) -> Ints:
        """Each row sorted among urns of equal weight, which changes no statistic."""
        group = np.unique(self.weights, return_inverse=True)[1] * (self.n + 1)
        order = np.argsort(group, kind="stable")
        result = np.empty_like(outcomes)
        result[:, order] = np.sort(outcomes + group, axis=1) - group[order]
        return result

    def compare(self, first: Sequence[int], second: Sequence[int]) -> int:
        """The sign of the first outcome's statistic less the second's.

        Among equal urns, some that both leave empty may be left out.
        """
        changed = [(x, y, w) for x, y, w in zip(first, second, self.whole, strict=False) if x != y]
        difference: Fraction | Decimal | int
        if self.name == "chi2":
            difference = sum(Fraction(x * x - y * y, w) for x, y, w in changed)
        elif self.name == "probability":
            gained = [(x, y, w) for x, y, w in changed if x > y]
            lost = [(y, x, w) for x, y, w in changed if x < y]
            difference = _ways(gained, lost) - _ways(lost, gained)
        else:
            # Powers such as x^x grow too large, so 50 digits stand in for the integers.
            with localcontext(prec=70):
                total = sum(_entropy(x, w) - _entropy(y, w) for x, y, w in changed)
                difference = round(Decimal(total), 50)
        return (difference > 0) - (difference < 0)


def _ways(above: list[tuple[int, int, int]], below: list[tuple[int, int, int]]) -> int:
    factorials = math.prod(math.perm(more, more - fewer) for more, fewer, _ in above)
    return factorials * math.prod(int(w ** (more - fewer)) for more, fewer, w in below)


@lru_cache(maxsize=4096)
def _entropy(x: int, weight: int) -> Decimal:
    return x * (Decimal(x) / weight).ln() if x else Decimal(0)
