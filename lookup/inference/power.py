"""Exact power, and the least sample size that reaches a given power."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments
from lookup.budget import Budget
from lookup.distributions.law import Law
from lookup.distributions.search import first_true
from lookup.distributions.select import select_law
from lookup.errors import LimitError
from lookup.fit import scores
from lookup.fit.region import fit_power
from lookup.inference.critical import CriticalValue, critical_of
from lookup.inference.exact import NAMES
from lookup.numerics.poisson import deviance
from lookup.tables.sets import Choice, active_sets
from lookup.urns import Urns

MAX_SAMPLE = 1_000_000
"""A sample size that is sure to be larger than this is not searched for."""

_ROUNDING = 1e-12  # A power this close to the target, relatively, has reached it.


class _Design:
    """A test, its level, and the weights under the null and the alternative."""

    def __init__(
        self,
        statistic: str,
        j: object,
        alternative: object,
        p: object,
        alpha: object,
        tables: Choice,
    ) -> None:
        self.statistic = arguments.statistic(statistic, j, NAMES)
        self.other = arguments.weights("alternative", alternative)
        self.null = np.ones(len(self.other)) if p is None else arguments.weights("p", p)
        if len(self.null) != len(self.other):
            raise ValueError(
                f"p has {len(self.null)} weights, but alternative has {len(self.other)}"
            )
        arguments.check_rank(self.statistic, len(self.null))
        self.alpha, self._sets = arguments.level("alpha", alpha, strict=True), active_sets(tables)
        self.is_fit = self.statistic.name in scores.NAMES
        # Under the null such an urn is empty, so one ball in it rejects whatever the statistic.
        self._stray = float(self.other[self.null == 0].sum() / self.other.sum())
        self.urns = Urns.weighted(self.null), Urns.weighted(self.other * (self.null > 0))

    def law(self, n: int, *, null: bool) -> Law:
        """The statistic's law, given that no ball strays."""
        return select_law(self.statistic, n, self.urns[not null], self._sets)

    def critical(self, n: int) -> CriticalValue:
        """The test for n balls."""
        law = self.law(n, null=True)
        return critical_of(law, self.alpha, rejects_low=self.statistic.rejects_low)

    def powers(self, n: int, critical: CriticalValue | None = None) -> tuple[float, float]:
        """The plain and the randomised power, of the test for n balls unless another is given."""
        if self.is_fit:
            return fit_power(self.statistic.name, n, self.null, self.other, self.alpha)
        if self._stray == 1:
            return (1.0, 1.0) if n else (0.0, self.alpha)
        strays = float(-np.expm1(n * np.log1p(-self._stray)))
        plain, extra = _rejection(critical or self.critical(n), self.law(n, null=False))
        return strays + (1 - strays) * plain, min(strays + (1 - strays) * (plain + extra), 1.0)

    def can_detect(self) -> bool:
        """Whether the power tends to 1, as it does if the weights' statistic is more extreme."""
        null, other = self.null / self.null.sum(), self.other / self.other.sum()
        if self.is_fit or self._stray:
            return not np.allclose(null, other, rtol=1e-12, atol=0)
        before, after = self.statistic.observe(np.stack([null, other]))
        return bool((before - after if self.statistic.rejects_low else after - before) > 1e-12)

    def fewest(self, target: float) -> float:
        """No test of this level reaches the target with fewer balls.

        A decision carries no more information than the counts, which carry n divergences.
        """
        if self._stray or target <= self.alpha:
            return 1
        null, other = (w[self.null > 0] / w.sum() for w in (self.null, self.other))
        needed = deviance([target, 1 - target], [self.alpha, 1 - self.alpha]).sum()
        return max(1, float(needed / deviance(other, null).sum()) * (1 - 1e-9))

    @property
    def is_monotone(self) -> bool:
        """Whether another ball can only raise the statistic, and nothing else rejects."""
        is_range = self.statistic.name == "range" and not self.urns[0].empty
        return not (self.is_fit or is_range or self._stray)


def _rejection(critical: CriticalValue, law: Law) -> tuple[float, float]:
    """The probability of rejecting outright, and of doing so by randomisation."""
    inner = np.array([critical.inner])
    plain = law.tail("cdf", inner - 1) if critical.rejects_low else law.tail("sf", inner)
    return float(plain[0]), critical.gamma * float(law.mass(inner)[0])


def power(
    statistic: str,
    n: ArrayLike,
    alternative: ArrayLike,
    alpha: float = 0.05,
    randomized: bool = False,
    *,
    j: int | None = None,
    p: ArrayLike | None = None,
    tables: Choice = True,
) -> Any:
    """The probability that `exact_test` rejects when the weights are `alternative`.

    The null has equal weights, or weights p. With `randomized`, the test also rejects at the next
    value inwards with the probability that makes its level exactly alpha. n may be an array.

    >>> round(power("max", n=100, alternative=[2, 1, 1, 1]), 4)
    0.8209
    """
    design, sizes = (
        _Design(statistic, j, alternative, p, alpha, tables),
        arguments.wholes("n", n, 0),
    )
    values = [design.powers(int(size))[bool(randomized)] for size in sizes.flat]
    return arguments.shaped_like(np.array(values).reshape(sizes.shape), n)


def sample_size(
    statistic: str,
    alternative: ArrayLike,
    power: float = 0.8,
    alpha: float = 0.05,
    randomized: bool = False,
    *,
    j: int | None = None,
    p: ArrayLike | None = None,
    tables: Choice = True,
) -> int:
    """The least n whose power reaches the target; the arguments are those of `power`.

    Plain power rises in a saw-tooth, so a somewhat larger n may fall short again.

    >>> sample_size("max", alternative=[2, 1, 1, 1], power=0.8)
    94
    """
    design = _Design(statistic, j, alternative, p, alpha, tables)
    target = arguments.level("power", power, strict=True) * (1 - _ROUNDING)
    if randomized and target <= design.alpha:
        return 0
    if not design.can_detect():
        raise ValueError(
            f"the {design.statistic} test is not consistent against this alternative, "
            "whose weights are no more extreme than the null's by that statistic; "
            "choose another statistic or alternative"
        )
    if (fewest := design.fewest(target)) > MAX_SAMPLE:
        raise LimitError(
            f"any test needs n >= {fewest:.2g} against this alternative, and the search stops at "
            f"{MAX_SAMPLE:,}; a larger effect, or power at single n, would work"
        )
    search = _by_jumps if design.is_monotone else _by_envelope
    budget = Budget("the search for the sample size", "a larger effect, or power at single n,")
    return search(design, target, bool(randomized), budget)


def _by_jumps(design: _Design, target: float, randomized: bool, budget: Budget) -> int:
    """Skip every n that provably falls short, for a statistic that rises with n.

    Its critical value rises too. So the present upper test, applied to more balls, bounds their
    power; and a lower test needs at least the critical value that would suffice at present.
    """
    n, jump = int(design.fewest(target)), 1
    while True:
        budget.check()
        critical = design.critical(n)
        if design.powers(n, critical)[randomized] >= target:
            return n
        if critical.rejects_low:
            critical = critical_of(design.law(n, null=False), target, rejects_low=True)
        growth = jump // 3 + 1
        while jump > 1 and _may_reach(design, n + jump, critical, target, randomized):
            jump, growth = 2 * jump // 3, 0
        n, jump = n + jump, jump + growth


def _may_reach(
    design: _Design, n: int, test: CriticalValue, target: float, randomized: bool
) -> bool:
    """Whether an upper test has the power with n balls, or a lower test keeps its level."""
    if not test.rejects_low:
        return design.powers(n, test)[randomized] >= target
    if not randomized:
        test = replace(test, gamma=float(test.gamma > 1e-9))
    return sum(_rejection(test, design.law(n, null=True))) <= design.alpha * (1 + 1e-9)


def _by_envelope(design: _Design, target: float, randomized: bool, budget: Budget) -> int:
    """Bisect the randomised power, which lies above the plain and all but rises with n.

    It ripples with a period of about m, so the scan goes back until a whole period falls short.
    """

    @cache
    def powers(n: int) -> tuple[float, float]:
        budget.check()
        return design.powers(n)

    start = n = first_true(lambda n: powers(n)[1] >= target, 1)
    period = min(2 * len(design.null), 24)
    while n > 1 and (start - n < period or n <= 40):
        n -= 1
        start = n if powers(n)[1] >= target else start
    while powers(start)[randomized] < target:
        start += 1
    return start
