"""A set of urns, with those of equal weight gathered into groups."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookup import proportions
from lookup.arrays import Floats


@dataclass(frozen=True)
class Urns:
    """`counts[g]` urns of weight `weights[g]`, lightest first, and `empty` urns of weight zero.

    `exact` has the same weights as integers, if they were given exactly.
    """

    weights: tuple[float, ...]
    counts: tuple[int, ...]
    empty: int = 0
    exact: tuple[int, ...] | None = None

    @classmethod
    def equal(cls, m: int) -> "Urns":
        """m urns of one weight."""
        return cls((1.0,), (m,))

    @cached_property
    def m(self) -> int:
        """The number of urns of positive weight."""
        return sum(self.counts)

    @property
    def positive(self) -> "Urns":
        """The urns of positive weight alone."""
        return Urns(self.weights, self.counts, 0, self.exact) if self.empty else self

    @property
    def is_equal(self) -> bool:
        """Whether all urns of positive weight are alike."""
        return len(self.weights) == 1

    @cached_property
    def whole_weights(self) -> tuple[int, ...]:
        """The weights as integers with no common factor. Floats are read as `proportions` says."""
        if self.is_equal:
            return (1,)
        return tuple(proportions.in_lowest_terms(self.exact or proportions.meant(self.weights)))

    def without_one_of(self, group: int) -> "Urns":
        """The other urns of positive weight, when one urn of this group is set aside."""
        counts = [count - (g == group) for g, count in enumerate(self.counts)]
        kept = [g for g, count in enumerate(counts) if count]
        exact = self.exact and tuple(self.exact[g] for g in kept)
        return Urns(tuple(self.weights[g] for g in kept), tuple(counts[g] for g in kept), 0, exact)

    def __str__(self) -> str:
        unequal = "" if self.is_equal and not self.empty else " unequal"
        return f"{self.m + self.empty}{unequal} urns"


def expected_counts(n: int, weights: Sequence[float] | Floats, counts: Sequence[int]) -> Floats:
    """The expected count of one urn of each group, whatever the scale of the weights."""
    if len(counts) == 1:
        return np.array([n / counts[0]])
    scaled = np.ldexp(weights, -math.frexp(max(weights))[1])
    return np.asarray(float(n) * scaled / math.fsum(scaled * counts))
