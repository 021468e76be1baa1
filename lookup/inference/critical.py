"""Critical values, with the size attained and the randomisation that makes up the rest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments
from lookup.distributions import quantiles
from lookup.distributions.law import Law
from lookup.distributions.select import select_law
from lookup.tables.sets import Choice, active_sets


@dataclass(frozen=True)
class CriticalValue:
    """Reject at `k` and beyond, for a level of `size`; and at `inner` with probability `gamma`.

    If even the most extreme value is more likely than alpha, `k` lies just outside the support
    and `size` is 0.
    """

    k: int
    size: float
    gamma: float
    inner: int
    rejects_low: bool

    def __str__(self) -> str:
        return (
            f"Reject if X {'<=' if self.rejects_low else '>='} {self.k}: size {self.size:.4g}. "
            f"For the full level, also reject X = {self.inner} with probability {self.gamma:.4g}."
        )


def critical_value(
    statistic: str,
    alpha: float,
    n: int,
    m: int | None = None,
    j: int | None = None,
    *,
    p: ArrayLike | None = None,
    tables: Choice = True,
) -> CriticalValue:
    """The least extreme value that rejects at level alpha; the rest is as for `distribution`.

    >>> critical_value("max", 0.001, n=2, m=1000).k
    2
    """
    chosen, balls, urns = arguments.problem(statistic, n, m, j, p)
    level = arguments.level("alpha", alpha, strict=True)
    law = select_law(chosen, balls, urns, active_sets(tables))
    return critical_of(law, level, rejects_low=chosen.rejects_low)


def critical_of(law: Law, alpha: float, *, rejects_low: bool) -> CriticalValue:
    """The critical value of any law."""
    function = "cdf" if rejects_low else "sf"
    inner = int(quantiles.least(law, function, np.array([alpha]))[0])
    if rejects_low:
        if quantiles.settled(law, "cdf", inner, alpha) <= alpha:
            inner += 1
        k = inner - 1
    else:
        k = quantiles.next_value(law, inner)
    size = min(quantiles.settled(law, function, k if rejects_low else inner, alpha), alpha)
    gamma = (alpha - size) / float(law.mass(np.array([inner]))[0])
    return CriticalValue(k, size, min(gamma, 1.0), inner, rejects_low)
