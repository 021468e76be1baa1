"""Binomial tails, accurate relative to their size at any n, and far below the least double.

A tail T is given as its log odds, log(T / (1 - T)), which keeps the digits of a T near 0 and of a
T near 1. Near the mean, the smaller tail is SciPy's incomplete beta function. Further out it is
the pmf, by Stirling's formula (Loader, 2000), times a continued fraction (DiDonato and Morris,
1992). There the result is sensitive to the distance from the mean, which is therefore formed
without first rounding the mean.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.limits import outliers as limits
from lookup.numerics import poisson
from lookup.numerics.far_tails import tail_over_mass

_FAR = 12.0  # The deviance, about 5 standard deviations, from which the fraction converges quickly.
_HEAD_BITS = 16  # Times an n of up to 37 bits, a number this short gives an exact product.


class _UpperTails(NamedTuple):
    """The questions P(X >= k), where X counts successes in n trials and 1 <= k <= n."""

    k: Floats
    n: Floats
    success: Floats
    failure: Floats
    distance: Floats
    """k less the mean."""


class Binomials:
    """Binomial distributions whose chances of success are `numerators` over `total`.

    Methods take `which`, the position of a distribution among these. A value depends on its own
    chance, k and n alone, to the last bit.
    """

    def __init__(self, numerators: Sequence[int], total: int) -> None:
        self.numerators, self.total = numerators, total
        self.success = np.array([part / total for part in numerators])
        self.failure = np.array([(total - part) / total for part in numerators])
        self._success_is_rarer = np.array([2 * part <= total for part in numerators])
        halves = [_head_and_rest(min(part, total - part), total) for part in numerators]
        self._rarer_head, self._rarer_rest = np.array(halves).T

    def log_odds(self, which: Ints, k: Ints, n: int) -> Floats:
        """The log odds of P(X >= k), for k from 0 to n + 1. `which` and k broadcast."""
        questions = which * (n + 2) + k
        distinct, kind = np.unique(questions.ravel(), return_inverse=True)
        which, k = np.divmod(distinct, n + 2)
        is_certain = (k == 0) | ((self.failure[which] == 0) & (k <= n))
        is_open = ~is_certain & (k <= n) & (self.success[which] > 0)
        result = np.where(is_certain, np.inf, -np.inf)
        if is_open.any():
            limits.spend_on_tails(int(is_open.sum()))
            result[is_open] = self._log_odds_within(which[is_open], k[is_open], n)
        return result[kind].reshape(questions.shape)

    def first_at_most(self, log_odds: Floats, n: int) -> Ints:
        """The least k whose tail has at most these log odds, which is n + 1 if no count's has.

        There is one row for each of `log_odds`, and one column for each distribution.
        """
        level = np.repeat(log_odds, len(self.success))
        which = np.tile(np.arange(len(self.success)), len(log_odds))
        too_small, enough = self._bracket(which, level, n)
        while len(rows := np.flatnonzero(enough - too_small > 1)):
            middle = (too_small[rows] + enough[rows]) // 2
            is_enough = self.log_odds(which[rows], middle, n) <= level[rows]
            enough[rows[is_enough]] = middle[is_enough]
            too_small[rows[~is_enough]] = middle[~is_enough]
        return enough.reshape(len(log_odds), len(self.success))

    def _bracket(self, which: Ints, log_odds: Floats, n: int) -> tuple[Ints, Ints]:
        """A k whose tail is above the level and one whose tail is not, by Bernstein's bound."""
        mean = n * self.success[which]
        variance = mean * self.failure[which]
        finite = np.clip(log_odds, -1e100, 1e100)
        # The tail and its complement are each bounded, by scaling the reach for a depth of 1.
        depths = np.logaddexp(0, finite) + 1, np.logaddexp(0, -finite) + 1
        reach_down, reach_up = (depth * poisson.reach(variance / depth, 1.0) for depth in depths)
        too_small = np.clip(np.floor(mean - reach_down) - 1, -1, n)
        enough = np.clip(np.ceil(mean + reach_up) + 1, 0, n + 1)
        return too_small.astype(np.int64), enough.astype(np.int64)

    def _log_odds_within(self, which: Ints, k: Ints, n: int) -> Floats:
        """Below the mean, the smaller tail is that of n - k + 1 or more failures."""
        success, failure = self.success[which], self.failure[which]
        is_rarer = self._success_is_rarer[which]
        rarer_count = np.where(is_rarer, k, n - k)
        excess = (rarer_count - n * self._rarer_head[which]) - n * self._rarer_rest[which]
        distance = np.where(is_rarer, excess, -excess)
        is_upper = distance >= 0.5
        log_smaller = _log_upper_tails(
            _UpperTails(
                k=np.where(is_upper, k, n - k + 1).astype(float),
                n=np.full(len(k), float(n)),
                success=np.where(is_upper, success, failure),
                failure=np.where(is_upper, failure, success),
                distance=np.where(is_upper, distance, 1 - distance),
            )
        )
        return np.where(is_upper, 1, -1) * (log_smaller - np.log1p(-_exp(log_smaller)))


def probability(log_odds: Floats) -> Floats:
    """The probability that has these log odds."""
    smaller_odds = _exp(-np.abs(log_odds))
    return np.asarray(np.where(log_odds < 0, smaller_odds, 1) / (1 + smaller_odds))


@np.errstate(under="ignore")
def _exp(log_values: Floats) -> Floats:
    return np.exp(log_values)


def _head_and_rest(part: int, total: int) -> tuple[float, float]:
    """A fraction as the sum of its first few bits and the rest, which holds 69 bits in all."""
    shift = _HEAD_BITS - math.frexp(part / total)[1]
    head, remainder = divmod(part << shift, total)
    return math.ldexp(head, -shift), math.ldexp(remainder / total, -shift)


def _log_upper_tails(tails: _UpperTails) -> Floats:
    """For k above the mean."""
    k, n, success, failure, distance = tails
    deviance = poisson.deviance(k, n * success, distance)
    deviance += poisson.deviance(n - k, n * failure, -distance)
    is_far, result = deviance > _FAR, np.empty(len(k))
    if not is_far.all():
        result[~is_far] = np.log(_incomplete_beta(_UpperTails(*(part[~is_far] for part in tails))))
    if is_far.any():
        far = _UpperTails(*(part[is_far] for part in tails))
        remainder = poisson.log_factorial_remainder
        log_pmf = remainder(far.n) - remainder(far.k) - remainder(far.n - far.k) - deviance[is_far]
        ratio = tail_over_mass(far.k, far.n - far.k, far.success, far.failure, far.distance)
        result[is_far] = log_pmf + np.log(ratio)
    return result


def _incomplete_beta(tails: _UpperTails) -> Floats:
    """SciPy is given the smaller of the two chances, since the larger has lost its digits."""
    from scipy.special import betainc, betaincc

    k, n, success, failure, _ = tails
    result, is_rarer = np.empty(len(k)), success <= failure
    betainc(k, n - k + 1, success, out=result, where=is_rarer)
    betaincc(n - k + 1, k, failure, out=result, where=~is_rarer)
    return result
