"""Acceptance regions and power, by going through every outcome. For few urns only."""

import math
from dataclasses import dataclass, field
from functools import cmp_to_key
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments
from lookup.arrays import Array, Bools, Floats, Ints, runs
from lookup.errors import LimitError
from lookup.fit.scores import Scores
from lookup.fit.statistics import FIT_STATISTICS
from lookup.numerics import poisson
from lookup.statistics.naming import choose
from lookup.urns import expected_counts
from lookup.weights import checked_weights

MAX_CELLS = 30_000_000
"""The limit on the number of outcomes times m."""

_SAME_LEVEL = 1e-13  # A size this close to alpha, relatively, equals it but for rounding.


@dataclass(frozen=True, eq=False)
class AcceptanceRegion:
    """The outcomes whose p-value is above alpha, one per row of `points`.

    `size` is the level attained. Rejecting also the rows marked in `boundary`, with probability
    `gamma`, makes the level exactly alpha.
    """

    points: Ints = field(repr=False)
    boundary: Bools = field(repr=False)
    size: float
    gamma: float

    def __len__(self) -> int:
        return len(self.points)


def acceptance_region(
    statistic: str, n: int, p: ArrayLike, alpha: float = 0.05
) -> AcceptanceRegion:
    """The acceptance region of the exact "chi2", "g" or "probability" test against weights p.

    >>> region = acceptance_region("chi2", 50, [0.1, 0.7, 0.2])
    >>> len(region), round(region.size, 4)
    (111, 0.0492)
    """
    name = choose(FIT_STATISTICS, statistic, None).name
    balls, weights = arguments.whole("n", n, 0), checked_weights("p", p).values
    level = arguments.level("alpha", alpha, strict=True)
    points = outcomes(balls, len(weights))
    rejected, boundary, size, gamma = _split(name, balls, weights, points, level)
    return AcceptanceRegion(points[~rejected].astype(np.int64), boundary[~rejected], size, gamma)


def fit_power(name: str, n: int, null: Floats, other: Floats, alpha: float) -> tuple[float, float]:
    """The plain and the randomised power against the weights `other`."""
    points = outcomes(n, len(null))
    rejected, boundary, _, gamma = _split(name, n, null, points, alpha)
    pmf = _pmf(n, other, points)
    plain = float(pmf[rejected].sum())
    return min(plain, 1.0), min(plain + gamma * float(pmf[boundary].sum()), 1.0)


def outcomes(n: int, m: int) -> Array:
    """Every way to share n balls among m urns."""
    if min(n, m - 1) > 30 or math.comb(n + m - 1, n) * m > MAX_CELLS:
        raise LimitError(
            f"n={n:,} and m={m:,} have too many outcomes for a region or for power (the limit is "
            f"{MAX_CELLS:,} / m); fewer categories, an order statistic or simulation would work"
        )
    points = np.full((1, 1), n, np.int32)
    for _ in range(m - 1):
        lengths = points[:, -1] + 1
        taken = runs(0 * lengths, lengths).astype(np.int32)
        points = np.repeat(points, lengths, axis=0)
        points = np.column_stack([points[:, :-1], taken, points[:, -1] - taken])
    return points


def _pmf(n: int, weights: Floats, points: Ints) -> Floats:
    log_pmf = np.full(len(points), -poisson.log_central_mass(n))
    x = np.arange(n + 1)
    for mean, column in zip(expected_counts(n, weights, [1] * len(weights)), points.T, strict=True):
        log_pmf += (poisson.log_pmf(x, mean) if mean else np.where(x, -np.inf, 0))[column]
    with np.errstate(under="ignore"):
        return np.asarray(np.exp(log_pmf))


def _split(
    name: str, n: int, weights: Floats, points: Ints, alpha: float
) -> tuple[Bools, Bools, float, float]:
    """Which outcomes are rejected and which are next in line; the size; and gamma."""
    possible = weights > 0
    if n == 0 or len(points) == 1:
        return np.zeros(1, bool), np.ones(1, bool), 0.0, alpha
    scores, pmf = Scores(name, n, weights[possible]), _pmf(n, weights, points)
    values, x = np.where(points[:, ~possible].any(axis=1), np.inf, 0), np.arange(n + 1)
    for mean, column in zip(scores.means, points.T[possible], strict=True):
        values += scores.of(x, mean, poisson.log_pmf(x, mean))[column]
    order, limit = np.argsort(-values), alpha * (1 + _SAME_LEVEL)
    edge = values[order[np.count_nonzero(np.cumsum(pmf[order])[:-1] <= limit)]]
    # Doubles order the outcomes, except those close to the edge, which are ordered exactly.
    band = 100 * scores.band(float(edge))
    rejected, boundary = values > edge + band, np.zeros(len(pmf), bool)
    size = float(pmf[rejected].sum())
    for tied in _ties(scores, points[:, possible], np.flatnonzero(np.abs(values - edge) <= band)):
        mass = float(pmf[tied].sum())
        if size + mass > limit:
            boundary[tied] = True
            return rejected, boundary, min(size, alpha), max(alpha - size, 0) / mass
        rejected[tied], size = True, size + mass
    return rejected, boundary, min(size, alpha), 0.0


def _ties(scores: Scores, points: Ints, rows: Ints) -> list[Ints]:
    """The rows in classes of exactly equal statistic, the most extreme first."""
    kinds, which = np.unique(scores.canonical(points[rows]), axis=0, return_inverse=True)
    listed = kinds.tolist()
    order = sorted(
        range(len(listed)), key=cmp_to_key(lambda a, b: scores.compare(listed[b], listed[a]))
    )
    rank = np.zeros(len(listed), int)
    for before, after in pairwise(order):
        rank[after] = rank[before] + scores.compare(listed[before], listed[after])
    return [rows[rank[which.ravel()] == value] for value in range(rank.max() + 1)]
