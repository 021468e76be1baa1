"""Probabilities as exact fractions."""

import math
from fractions import Fraction

from numpy.typing import ArrayLike

from lookup import arguments
from lookup.distributions.multinomial import exact
from lookup.distributions.select import simplify
from lookup.errors import LimitError

MAX_SECONDS = 30.0


def exact_cdf(
    statistic: str,
    k: float,
    n: int,
    m: int | None = None,
    j: int | None = None,
    *,
    p: ArrayLike | None = None,
) -> Fraction:
    """P(X <= k) as a fraction, counted in integers. The arguments are single numbers.

    Weights are read as the fractions that they stand for: 0.1 as 1/10, and 1/3 as a third.

    >>> exact_cdf("max", 1, n=3, m=365)
    Fraction(132132, 133225)
    """
    (chosen, balls, urns), point = arguments.problem(statistic, n, m, j, p), arguments.real("k", k)
    value = k if type(k) is int else math.floor(min(max(point, -1), balls))
    simpler = simplify(chosen, urns)
    if simpler is None:
        return Fraction(value >= 0)
    result = exact(simpler, value, balls, urns.positive, MAX_SECONDS)
    if result is None:
        raise LimitError(
            f"the fraction for {chosen} with n={balls:,} would take over {MAX_SECONDS:.0f} s; "
            "a smaller n would work, and cdf gives a double at far greater sizes"
        )
    return result
