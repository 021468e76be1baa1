"""The count of one urn, which is binomial, and the far tails that follow from it alone.

The counts of different urns are negatively associated. So if the urns' own chances of passing
their upper bounds add up to S, the chance that some urn does so lies between S - S^2 / 2 and S, and
likewise for lower bounds. Once S is below the rounding of a double, it is the answer.

Each element of a result depends on its own arguments alone, to the last bit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.limits import series as limits
from lookup.limits import work
from lookup.numerics import poisson

LOG_FAR = math.log(2e-14)
"""Where Chernoff's bound on S is below this, S is the chance of the union to 1e-14 or better."""

_MAX_STEPS = 400  # Far tails need a few dozen.
_AT_ONCE = 16_000  # Elements handled at once, to stay in the cache. Set by measured speed.


class Shares(NamedTuple):
    """The weight of each urn, and the weight of all the other urns together."""

    own: Floats
    others: Floats

    @classmethod
    def of(cls, weights: Sequence[float] | Floats, counts: Sequence[int]) -> "Shares":
        """For one urn of each group. A dominant urn's `others` is a sum, not a difference."""
        own = np.ldexp(weights, -math.frexp(max(weights))[1])
        sizes = np.array(counts, float)
        others = math.fsum(own * sizes) - own
        heaviest = own.argmax()
        sizes[heaviest] -= 1
        others[heaviest] = math.fsum(own * sizes)
        return cls(own, others)

    @property
    def swapped(self) -> "Shares":
        """The shares for the number of balls that miss the urn."""
        return Shares(self.others, self.own)

    def gap(self, x: Floats, n: Floats | float) -> Floats:
        """x less the expected count, without the rounding of that count."""
        return (x * self.others - (n - x) * self.own) / (self.own + self.others)


def deviance(x: Floats, n: Floats | float, shares: Shares) -> Floats:
    """For 0 <= x <= n. A tail from x outwards is at most exp(-deviance), by Chernoff's bound."""
    gap, per_weight = shares.gap(x, n), n / (shares.own + shares.others)
    hits = poisson.deviance(x, shares.own * per_weight, gap)
    return hits + poisson.deviance(n - x, shares.others * per_weight, -gap)


def log_pmf(x: Floats, n: Floats | float, shares: Shares) -> Floats:
    """log P(X = x) for 0 <= x <= n and n > 0."""
    return _log_stirling_part(x, n) - deviance(x, n, shares)


def log_bound_from(x: Floats, n: Floats | float, shares: Shares) -> Floats:
    """Chernoff's bound on log P(X >= x), for 0 <= x <= n."""
    return np.where(shares.gap(x, n) > 0, -deviance(x, n, shares), 0)


def log_far_tail_from(x: Floats, n: Floats | float, shares: Shares) -> Floats:
    """log P(X >= x), for x <= n that lies several standard deviations above the mean."""
    return log_pmf(x, n, shares) + np.log(_tail_over_mass(x, n, shares))


def log_some_urn_reaches(x: Floats, n: Floats, shares: Shares, sizes: Floats) -> Floats:
    """log P(some count >= x) for each row where that is a sum of far tails, and NaN elsewhere.

    `sizes` holds the number of urns that have each share.
    """
    work.require(200 * len(x) * len(sizes), "these far tails", "fewer values at a time")
    result = np.full(len(x), np.nan)
    step = max(1, _AT_ONCE // len(sizes))
    for start in range(0, len(x), step):
        counts, balls = x[start : start + step, None], n[start : start + step, None]
        work.spend(100 * limits.CALL + 100 * len(counts) * len(sizes))
        log_bound = log_bound_from(counts, balls, shares)
        if len(far := np.flatnonzero(log_sum(log_bound, sizes) < LOG_FAR)):
            counts, balls = counts[far], balls[far]
            log_mass = _log_stirling_part(counts, balls) + log_bound[far]
            log_tails = log_mass + np.log(_tail_over_mass(counts, balls, shares))
            result[start + far] = log_sum(log_tails, sizes)
    return result


def log_sum(logs: Floats, sizes: Floats | float = 1.0) -> Floats:
    """The log of the sum of sizes times exp(logs), along the last axis."""
    peak = logs.max(axis=-1, keepdims=True)
    return np.asarray(peak[..., 0] + np.log((np.exp(logs - peak) * sizes).sum(axis=-1)))


def _log_stirling_part(x: Floats, n: Floats | float) -> Floats:
    """What the binomial coefficient adds to the deviance."""
    remainder = poisson.log_factorial_remainder
    return remainder(np.asarray(n, float)) - remainder(x) - remainder(n - x)


def _tail_over_mass(x: Floats, n: Floats | float, shares: Shares) -> Floats:
    total = shares.own + shares.others
    columns = x, n - x, shares.own / total, shares.others / total, shares.gap(x, n)
    shape = np.broadcast(*columns).shape
    return tail_over_mass(*(np.broadcast_to(c, shape).ravel() for c in columns)).reshape(shape)


def tail_over_mass(hits: Floats, misses: Floats, p: Floats, q: Floats, gap: Floats) -> Floats:
    """P(X >= hits) / P(X = hits), by the continued fraction of the incomplete beta function.

    The arrays are flat, q is 1 - p, and `gap`, which is hits less the mean, is several standard
    deviations.

    Taken two steps at a time (DiDonato and Morris, 1992), the fraction has positive terms, so
    nothing cancels. It is evaluated by Lentz's method.
    """
    base = gap + q
    fraction = hits * base / (hits + 1)
    result, forward, backward = hits * q, fraction, 0 * fraction
    rows: Ints = np.arange(len(hits))
    for step in range(1, _MAX_STEPS):
        middle = hits + (2 * step - 1)
        shared = step * np.maximum(misses + (1 - step), 0) * p / middle
        numerator = shared * p * (hits + (step - 1)) * (hits + misses + step) / middle
        denominator = step + shared + (hits + step) * (base + step * (1 + q)) / (middle + 2)
        backward = 1 / (denominator + numerator * backward)
        forward = denominator + numerator / forward
        change = forward * backward
        fraction = fraction * change
        if step % 4 == 0:
            done = np.abs(change - 1) < 5e-16
            result[rows[done]] /= fraction[done]
            if done.all():
                return result
            rows = rows[~done]
            hits, misses, p, q, base = (column[~done] for column in (hits, misses, p, q, base))
            fraction, forward, backward = fraction[~done], forward[~done], backward[~done]
    raise limits.inaccurate()
