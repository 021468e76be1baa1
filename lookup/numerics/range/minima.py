"""Which values of the minimum matter to a tail of the range."""

from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats
from lookup.numerics import poisson
from lookup.numerics.series.groups import Groups


class Pair(NamedTuple):
    """The likeliest way for the heaviest urn to exceed the lightest by a given amount."""

    rate: Floats
    """The other urns then hold what they would expect of this many balls."""
    low: Floats
    high: Floats


def likeliest_pair(groups: Groups, difference: Floats, n: Floats) -> Pair:
    """At the saddle point, the product of the two counts is that of their tilted means."""
    light, heavy = groups.means[0] / groups.n, groups.means[-1] / groups.n
    rest = max(1 - light - heavy, light)
    difference = np.minimum(difference, n - 0.5)
    room = (n - difference) * (n + difference)
    rate = room / (n * rest + np.sqrt((rest * difference) ** 2 + 4 * light * heavy * room))
    low = np.maximum(n - rate * rest - difference, 0) / 2
    return Pair(rate, low, low + difference)


def surprise(groups: Groups, pair: Pair) -> Floats:
    """About minus the log probability of the pair's two counts, when they are Poisson."""
    low, high = groups.means[0], groups.means[-1]
    return poisson.deviance(pair.low, low) + poisson.deviance(pair.high, high)


def likely_minima(mean: float, depth: float) -> tuple[int, int]:
    """The counts of the lightest urn outside which each of its tails is below exp(-depth).

    This holds for a Poisson count and for a binomial one. The minimum is never above that count,
    and it is below the first of these with at most m times that chance.
    """
    least = mean - (2 * depth * mean) ** 0.5
    return max(int(least), 0), int(mean + poisson.reach(mean, depth)) + 1
