"""The exact p-value: the probability of the outcomes at least as extreme as the observed one."""

import math

import numpy as np

from lookup.arrays import Ints
from lookup.fit import counted
from lookup.fit.scores import Scores
from lookup.fit.select import outcome_sums
from lookup.fit.sums import NEGLIGIBLE, UNDERFLOW, Chances
from lookup.limits import fit as limits
from lookup.numerics import poisson


def pvalue(scores: Scores, counts: Ints) -> float:
    """The p-value of counts in two or more urns, which are in the order of the null's."""
    counts = scores.null.canonical(counts)
    if counted.is_small(scores):
        return counted.counted_pvalue(scores, counts)
    with np.errstate(under="ignore"):
        return counted.nearest_possible(_by_summing(scores, counts), scores)


def _by_summing(scores: Scores, counts: Ints) -> float:
    total = float(scores.totals(counts[None])[0])
    if total > UNDERFLOW and _underflows(scores, total):
        return 0.0
    # The observed outcome is part of the p-value, so counts far less likely cannot matter.
    log_mass = poisson.log_pmf(counts, scores.means).sum() - poisson.log_central_mass(scores.n)
    depth = min(-float(log_mass), UNDERFLOW) + NEGLIGIBLE + math.log(scores.m)
    margin = scores.tie_margin(total)
    sums = outcome_sums(scores, Chances(scores.means, depth), total + margin, searching=False)
    if (known := sums.at_least(counts)) is not None:
        return known

    # The uncertainty of coarse floats can take in millions of outcomes, none of which matters by
    # itself. Ties are then sought among the nearest only.
    while (shell := sums.shell(total - margin, total + margin)) is None:
        if margin <= scores.rounding(total):
            raise limits.too_many_ties(scores.n, scores.m)
        margin = max(margin / 16, scores.rounding(total))
    is_extreme = scores.compare_close(shell.outcomes, counts) >= 0
    return shell.beyond + float(shell.masses[is_extreme].sum())


def _underflows(scores: Scores, total: float) -> bool:
    """Whether a bound on each extreme outcome, times their number, is 0 in doubles."""
    at_least = total - scores.tie_margin(total)
    log_outcomes = min(scores.m * math.log(scores.n + 1), (scores.n + 1) * math.log(scores.m + 1))
    return scores.statistic.least_deviance(at_least, scores.means) - log_outcomes > UNDERFLOW
