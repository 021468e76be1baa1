"""Critical values of any law, with the size attained and the randomisation for the rest."""

from dataclasses import dataclass
from typing import Generic

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.kinds import Real_co, Whole_co
from lookup.laws.law import Law, Tail
from lookup.laws.quantiles import next_possible, quantiles, tail_beside_level


@dataclass(frozen=True)
class CriticalValue(Generic[Whole_co, Real_co]):
    """The rejection region of an exact test, as made by `critical_value`.

    If alpha, n or m was an array or a Series, so is each field but `rejects_low`.

    Attributes
    ----------
    k : int
        The test rejects at k and beyond. If even the most extreme value is more likely than
        alpha, k lies just outside the support.
    size : float
        The probability of that under the null. It is at most alpha, and may be 0.
    gamma : float
        Rejecting also at `inner`, with this probability, makes the level exactly alpha.
    inner : int
        The possible value next to k on the side that does not reject.
    rejects_low : bool
        Whether "beyond k" means below it.
    """

    k: Whole_co
    size: Real_co
    gamma: Real_co
    inner: Whole_co
    rejects_low: bool

    def __str__(self) -> str:
        relation = "<=" if self.rejects_low else ">="
        if not isinstance(self.k, int):
            return f"Reject if X {relation} k, where k is\n{self.k}\nwith the sizes\n{self.size}"
        return (
            f"Reject if X {relation} {self.k}: size {self.size:.4g}. "
            f"For the full level, also reject X = {self.inner} with probability {self.gamma:.4g}."
        )


def critical_values(
    law: Law, alpha: Floats, n: Ints, *, rejects_low: bool, known: Ints | None = None
) -> CriticalValue[Ints, Floats]:
    """The critical value for each level alpha and its n.

    `known` may give the quantiles at which the rejecting tail reaches alpha, with -1 for the rest.
    """
    tail = Tail.LOWER if rejects_low else Tail.UPPER
    quantile = np.full(len(n), -1) if known is None else known.copy()
    unknown = quantile < 0
    quantile[unknown] = quantiles(law, tail, alpha[unknown], n[unknown])
    if rejects_low:
        rejects_too = tail_beside_level(law, tail, quantile, n, alpha) <= alpha
        inner = np.where(rejects_too, next_possible(law, quantile, n), quantile)
        k = inner - 1
    else:
        inner = quantile
        k = next_possible(law, inner, n)
    size = np.minimum(tail_beside_level(law, tail, k if rejects_low else inner, n, alpha), alpha)
    gamma = np.minimum((alpha - size) / law.mass(inner, n), 1)
    return CriticalValue(k, size, gamma, inner, rejects_low)


def rejection_chances(
    law: Law, test: CriticalValue[Ints, Floats], n: Ints
) -> tuple[Floats, Floats]:
    """Under this law, the chances that the test rejects outright and by randomisation."""
    if test.rejects_low:
        outright = law.tail(Tail.LOWER, test.inner - 1, n)
    else:
        outright = law.tail(Tail.UPPER, test.inner, n)
    return outright, test.gamma * law.mass(test.inner, n)
