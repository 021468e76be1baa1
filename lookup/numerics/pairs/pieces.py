"""Sets of outcomes, told apart by their largest counts.

A far upper tail comes about in two ways: all urns are a little uneven, or one urn is very full. No
single tilt suits both. So the outcomes are divided into *pieces*, until one tilt suits each.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.limits import pairs as limits
from lookup.numerics import poisson
from lookup.numerics.pairs.support import pairs_of
from lookup.urns import Urns, expected_counts


@dataclass(frozen=True)
class Piece:
    """Outcomes of Poisson counts that total `balls`, with each count at most its group's cap.

    Urns whose counts are fixed have been set aside, with their balls, pairs and probability.
    """

    means: Floats
    """The mean of one urn of each group."""
    first: int
    log_masses: Floats
    """By group, the Poisson log masses of the counts from `first` on."""
    urns: tuple[int, ...]
    """How many urns each group has."""
    caps: Ints
    balls: int
    log_factor: float
    fixed_pairs: int = 0
    reaches: int | None = None
    """If given, the largest count is at least this."""

    @classmethod
    def everything(cls, n: int, urns: Urns, depth: float) -> "Piece":
        """All outcomes, but for some whose probability is below exp(-depth) in all."""
        means = expected_counts(n, urns.weights, urns.counts)
        depth += math.log(2 * urns.m)
        first = int(max((means - np.sqrt(2 * depth * means)).min(), 0))
        caps = np.minimum(_unlikely_above(means, depth), n)
        limits.check_table(len(means), int(caps.max()) - first + 1, n)
        log_masses = poisson.log_pmf(np.arange(first, caps.max() + 1), means[:, None])
        return cls(means, first, log_masses, urns.counts, caps, n, -poisson.log_central_mass(n))

    @property
    def cap(self) -> int:
        """The greatest count that any urn may have."""
        return int(self.caps[np.array(self.urns, float) > 0].max(initial=self.first))

    def divided(self, count: int) -> list["Piece"]:
        """The outcomes whose largest count is at most this one, and the others."""
        return [replace(self, caps=np.minimum(self.caps, count)), replace(self, reaches=count + 1)]

    def with_fullest_set_aside(self, most_pairs: float, floor: float) -> Iterator["Piece"]:
        """For a piece whose largest count is known: one piece for each first group that has that
        count, and for each number of its urns that do. Those with too many pairs, or with a log
        probability below the floor, are left out.
        """
        fullest, caps = self.cap, self.caps.copy()
        for group in np.flatnonzero(self.caps >= fullest).tolist():
            caps[group], urns, log_factor = fullest - 1, list(self.urns), self.log_factor
            for full_urns in range(1, min(urns[group], self.balls // max(fullest, 1)) + 1):
                change = math.log(urns[group] / full_urns)
                change += self.log_masses[group, fullest - self.first]
                log_factor += change
                fixed_pairs = self.fixed_pairs + full_urns * pairs_of(fullest)
                if fixed_pairs > most_pairs or (log_factor < floor and change < 0):
                    break
                urns[group] -= 1
                balls = self.balls - full_urns * fullest
                yield replace(
                    self,
                    urns=tuple(urns),
                    caps=np.minimum(caps, balls),
                    balls=balls,
                    log_factor=log_factor,
                    fixed_pairs=fixed_pairs,
                    reaches=None,
                )


def _unlikely_above(means: Floats, depth: float) -> Ints:
    """For each mean, a count that is passed with a probability below exp(-depth).

    Newton's method, on the convex deviance, comes down to the root from Bernstein's bound.
    """
    counts = means + poisson.reach(means, depth)
    for _ in range(4):
        counts -= (poisson.deviance(counts, means) - depth) / np.log(counts / means)
    return np.asarray(np.ceil(counts), np.int64)
