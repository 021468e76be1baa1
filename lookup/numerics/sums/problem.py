"""Which sum is wanted of which urns, and what a binomial count says about it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lookup.arrays import Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.method import SmallerTail
from lookup.urns import Urns, expected_counts


@dataclass(frozen=True)
class SumProblem:
    """The sum S of the j largest counts, or of the j smallest, with 2 <= j <= m / 2.

    The j urns that hold those counts are the chosen ones, and the j-th count is the pivot. The
    favourites are the j urns that are most likely to be chosen: the heaviest, or the lightest.
    """

    urns: Urns
    j: int
    largest: bool

    @cached_property
    def shares(self) -> Floats:
        """The probability of one urn of each group."""
        return expected_counts(1, self.urns.weights, self.urns.counts)

    @cached_property
    def favourites(self) -> Ints:
        """How many urns of each group are favourites."""
        order = slice(None, None, -1 if self.largest else 1)
        sizes = np.array([min(count, self.j) for count in self.urns.counts[order]])
        taken_so_far = np.minimum(np.cumsum(sizes), self.j)
        return np.asarray(np.diff(taken_so_far, prepend=0)[order])

    @cached_property
    def favourite_share(self) -> float:
        """The probability that a ball falls among the favourites."""
        return float(self.favourites @ self.shares)

    @cached_property
    def pivot_group(self) -> int:
        """The group of the last of the favourites."""
        return int(np.flatnonzero(self.favourites)[0 if self.largest else -1])

    @cached_property
    def log_choices(self) -> float:
        """An upper bound on the logarithm of C(m, j), the number of ways to choose the urns."""
        return self.j * (1 + math.log(self.urns.m / self.j))

    def binomial_deviance(self, s: ArrayLike, n: ArrayLike) -> Floats:
        """The favourites hold s of n balls, or further out, with probability under exp(-this)."""
        other_share = (np.array(self.urns.counts, float) - self.favourites) @ self.shares
        n = np.asarray(n, float)
        of_favourites = poisson.deviance(s, n * self.favourite_share)
        return of_favourites + poisson.deviance(n - s, n * other_share)

    def tail_bound(self, k: Ints, n: Ints) -> SmallerTail:
        """An upper bound on the tail at k that does not hold the favourites' expected sum.

        S is at least as extreme as the sum of the favourites, which bounds one tail. For the other,
        no set of j urns is more likely than the favourites to have an extreme sum.
        """
        is_upper = k + 1 > n * self.favourite_share
        log_bound = -self.binomial_deviance(k + is_upper, n)
        return SmallerTail(log_bound + self.log_choices * (is_upper == self.largest), is_upper)


def likely_counts(least_mean: float, greatest_mean: float, depth: float) -> range:
    """The counts beyond which Poisson laws with such means have under exp(-depth) on each side."""
    least = math.floor(least_mean - math.sqrt(2 * depth * least_mean))
    greatest = greatest_mean + float(poisson.reach(greatest_mean, depth))
    # Bernstein's bound is loose for a small mean. Newton's steps on the deviance, which is convex,
    # approach Chernoff's bound from the safe side.
    for _ in range(3):
        slope = math.log(greatest / greatest_mean)
        greatest -= (greatest * slope - greatest + greatest_mean - depth) / slope
    return range(max(0, least), math.ceil(greatest) + 1)
