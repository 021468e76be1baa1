"""The exact p-value: grow two frontiers until they meet, and join them by binary search."""

import math
from collections.abc import Iterable, Iterator
from typing import NoReturn

import numpy as np

from lookup.arrays import Floats, Ints, runs
from lookup.errors import LimitError
from lookup.fit.frontier import START, Frontier, Step
from lookup.fit.plans import Plan, make_plan
from lookup.fit.scores import Scores

MAX_STAGE = 14_000_000
"""Partial outcomes held at once, which keeps the memory under 2 GB."""
MAX_WORK = 80_000_000
"""Partial outcomes made in all, which keeps the time under about half a minute."""

_FORECAST_FROM, _SAMPLE = 400_000, 4_000  # When to forecast the work, and from how many outcomes.


def fit_test(name: str, counts: Ints, weights: Floats) -> tuple[float, float, float]:
    """The statistic, its exact p-value and its chi-square p-value."""
    from scipy.special import chdtrc

    if counts[weights == 0].any():
        return math.inf, 0.0, 0.0
    order = np.lexsort((counts, weights))[np.count_nonzero(weights == 0) :]
    counts, n = counts[order], int(counts.sum())
    if n == 0 or len(counts) == 1:
        return 0.0, 1.0, 1.0
    scores = Scores(name, n, weights[order])
    with np.errstate(under="ignore"):
        pvalue = _pvalue(make_plan(scores, counts) or _refuse(n, len(counts)), counts)
    value = scores.statistic(counts)
    return value, pvalue, float(chdtrc(len(counts) - 1, max(value, 0)))


def _refuse(n: int, m: int) -> NoReturn:
    raise LimitError(
        f"the exact test of these counts (n={n:,}, m={m:,}) is past the limit of {MAX_WORK:,} "
        "partial outcomes; pool categories, test by max, min, range or top_sum, or use the "
        "asymptotic test (scipy.stats.power_divergence) or simulation"
    )


def _pvalue(plan: Plan, counts: Ints) -> float:
    ends = plan.stage(0, forwards=True), plan.stage(plan.length - 1, forwards=False)
    sides = [Frontier.first(plan.bits, stage) for stage in ends]
    indices, steps, work, forecast = [1, plan.length - 2], dict[int, Step](), 0, False
    while indices[0] <= indices[1]:
        for side in {0, 1} - set(steps):
            steps[side] = _step(plan, sides[side], indices[side], side)
        side = int(steps[1].size < steps[0].size)
        work += steps[side].cost
        if work > _FORECAST_FROM and not forecast:
            forecast = True
            _check(plan, _forecast(plan, steps, indices))
        _check(plan, [(steps[side].size, work / 2)])  # In case the forecast was too low.
        sides[side] = steps.pop(side).take(traced=plan.band > 0, merged=plan.may_merge)
        indices[side] += -1 if side else 1
    total = _join(plan, sides[0], sides[1], counts)
    return min(total / START / math.exp(plan.log_total) / START, 1.0)


def _step(plan: Plan, frontier: Frontier, index: int, side: int) -> Step:
    stage = plan.stage(index, forwards=side == 0)
    if len(frontier.keys) * len(stage.scores) > MAX_STAGE:
        _check(plan, [(len(frontier.segments()[0]) * len(stage.scores) / 2, 0)])
    return Step(frontier, stage)


def _check(plan: Plan, stages: Iterable[tuple[float, float]]) -> None:
    """Refuse if a stage is too large, or the costs add up to too much."""
    work = 0.0
    for size, cost in stages:
        work += cost
        if size > MAX_STAGE or work > MAX_WORK:
            _refuse(plan.scores.n, len(plan.scores.means))


def _forecast(
    plan: Plan, steps: dict[int, Step], indices: list[int]
) -> Iterator[tuple[float, float]]:
    """The size and cost of each stage still to come, from a rehearsal on a sample of outcomes."""
    steps, indices, stands_for = dict(steps), list(indices), [1.0, 1.0]
    while True:
        sizes = [steps[side].size * stands_for[side] for side in (0, 1)]
        side = int(sizes[1] < sizes[0])
        step = steps[side]
        yield sizes[side], sizes[side] + step.cost - step.size
        indices[side] += -1 if side else 1
        if indices[0] > indices[1]:
            return
        sample = step.sample(_SAMPLE)
        most = np.maximum(step.stage.room, 0).sum(dtype=float) / plan.lattice + _SAMPLE
        stands_for[side] = min(sizes[side] / step.stage.merging, most) / max(len(sample.keys), 1)
        steps[side] = _step(plan, sample, indices[side], side)


def _join(plan: Plan, front: Frontier, back: Frontier, counts: Ints) -> float:
    """The weight of the whole outcomes that are at least as extreme as the observed one."""
    positions, starts, stops = back.segments()
    heavier = back.heavier(starts, stops)
    everything, ends = back.rejected.copy(), np.zeros(plan.end + 1, np.int64)
    everything[positions] += heavier[starts]
    ends[positions] = stops
    # Reversed, so that the keys searched for rise.
    keys, weights = front.keys[::-1], front.weights[::-1]
    wanted, lacking = plan.end - (keys >> plan.bits), plan.observed - keys % (1 << plan.bits)
    low, high = (
        np.searchsorted(back.keys, (wanted << plan.bits) + np.maximum(lacking + edge, 0))
        for edge in (-plan.band, plan.band + bool(plan.band))
    )
    beyond = heavier[np.where(high < ends[wanted], high, -1)] + back.rejected[wanted]
    total = float(front.rejected @ everything[::-1] + weights @ beyond)
    near = np.flatnonzero(high > low)
    lengths = (high - low)[near]
    _check(plan, [(10 * int(lengths.sum()), 0)])
    ours, theirs = len(keys) - 1 - np.repeat(near, lengths), runs(low[near], lengths)
    pairs = front.weights[ours] * back.weights[theirs]
    if len(pairs) > 1:  # One alone is the observed outcome.
        choices = np.hstack([front.choices(ours), back.choices(theirs)[:, ::-1]])
        outcomes, which = np.unique(plan.outcomes(choices), axis=0, return_inverse=True)
        seen = counts[-outcomes.shape[1] :].tolist()
        signs = np.array([plan.scores.compare(outcome, seen) for outcome in outcomes.tolist()])
        pairs = pairs[signs[which.ravel()] >= 0]
    return total + float(pairs.sum())
