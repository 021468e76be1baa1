"""Which values of the minimum matter to a tail of the range."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lookup.arrays import Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.series.groups import Groups
from lookup.numerics.tiles import Tile


def rate_beside_pair(groups: Groups, difference: Floats, n: Floats) -> Floats:
    """The Poisson rate at which the heaviest urn most likely exceeds the lightest by so much.

    At that saddle point, the product of the two counts is the product of their tilted means.
    """
    light, heavy = groups.means[0] / groups.n, groups.means[-1] / groups.n
    rest = max(1 - light - heavy, light)
    difference = np.minimum(difference, n - 0.5)
    room = (n - difference) * (n + difference)
    root = np.sqrt((rest * difference) ** 2 + 4 * light * heavy * room)
    return np.asarray(room / (n * rest + root))


def likeliest_pair(light: Floats, heavy: Floats, difference: Floats) -> tuple[Floats, Floats]:
    """Of two Poisson counts that differ by this much, the likeliest lower one, and the deviance."""
    low = light * heavy / (np.sqrt(difference**2 / 4 + light * heavy) + difference / 2)
    return low, poisson.deviance(low, light) + poisson.deviance(low + difference, heavy)


def tail_depth(groups: Groups, tile: Tile) -> float:
    """A guess at minus the log of the tile's smallest tail, when the counts are Poisson."""
    ends = np.array([tile.k[0], tile.k[-1]]) + 1.0
    low, deviance = likeliest_pair(groups.means[0], groups.means[-1], ends)
    depth = float(deviance.max())
    if tile.upper:
        return depth
    # Every urn must come into a window that may be narrow, and far from its mean.
    to_window = np.maximum(np.abs(groups.means - (low[0] + ends[0] / 2)) - ends[0] / 2, 0)
    each = to_window**2 / (groups.means + low[0] + 1) + np.log1p(2.5 * groups.means**0.5 / ends[0])
    return depth + float(each @ groups.sizes)


def possible(tile: Tile, m: int) -> tuple[Ints, Ints]:
    """For each r, the least and the greatest minimum that some n of the tile allows."""
    r, m = np.array(tile.k), min(m, tile.n.stop)  # More urns than balls change nothing here.
    if tile.upper:
        return np.zeros_like(r), (tile.n[-1] - r - 1) // m
    return np.maximum(-(((m - 1) * r - tile.n[0]) // m), 0), np.full_like(r, tile.n[-1] // m)


def likely(mean: ArrayLike, depth: float) -> tuple[Ints, Ints]:
    """The counts outside which each tail of a Poisson count is below exp(-depth).

    For the lightest urn, this bounds the minimum: it is never above that urn's count, and it is
    below the first of these with at most m times that chance.
    """
    mean = np.asarray(mean, float)
    least, most = mean - np.sqrt(2 * depth * mean), mean + poisson.reach(mean, depth) + 1
    return np.maximum(least, 0).astype(np.int64), np.minimum(most, 1e18).astype(np.int64)


def likely_in_tail(groups: Groups, tile: Tile, depth: float) -> tuple[Ints, Ints, Floats]:
    """For each r the minima that matter, and by (r, n) a log bound on what the others add.

    In an upper tail, one urn is at the minimum a and another is above a + r. At any Poisson rate
    the deviance of that pair grows from its least value at least as that of a alone does.
    """
    r, n = np.array(tile.k), np.arange(tile.n.start, tile.n.stop)
    light, heavy = groups.means[0] / groups.n, groups.means[-1] / groups.n
    if not tile.upper:
        first, last = likely(light * n[0], depth)[0], likely(light * n[-1], depth)[1]
        return first + 0 * r, last + 0 * r, np.full((len(r), len(n)), groups.log_m + 1 - depth)
    rate = rate_beside_pair(groups, r + 1.0, np.array(float(groups.n)))
    difference = np.maximum(r + 1.0, rate * (heavy - light))
    low, deviance = likeliest_pair(rate * light, rate * heavy, difference)
    log_pairs = 2 * groups.log_m + math.log(n[-1]) - deviance - depth
    return *likely(low, depth), log_pairs[:, None] - poisson.log_pmf(n, rate[:, None])


def variance_along_lines(least_minimum: float, m: int) -> float:
    """A lower bound on the variance of the minimum, given all the differences between counts.

    The inequality of Hammersley, Chapman and Robbins gives 1 / (E[(1 + 1 / (min + 1))^m] - 1). The
    factor 0.8 allows for the slight chance of a minimum below the least that matters.
    """
    return 1 / math.expm1(min(m / (0.8 * max(least_minimum, 0) + 1), 50))


def usual_variance(groups: Groups) -> float:
    """`variance_along_lines` in the body of the distribution."""
    light = float(groups.means[0])
    return variance_along_lines(light - 9 * math.sqrt(light), groups.m)


def is_smooth(groups: Groups) -> bool:
    """Whether that variance rules out at least half of the nodes."""
    return usual_variance(groups) > 50
