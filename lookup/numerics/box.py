"""The probability that every count lies within its own bounds, and that some count does not."""

import math
from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Floats, distinct_rows
from lookup.limits import series as limits
from lookup.numerics import far_tails, poisson
from lookup.numerics.series.coefficient import Estimate, probabilities, row_operations
from lookup.numerics.series.events import AllWithin
from lookup.numerics.series.groups import Groups, checked_groups
from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.series.segments import Cases
from lookup.numerics.series.window import Bounds

# An urn that must move by more than this many standard deviations of the total needs its own tilt.
_LARGE_MOVE = 2.0
_LEAST_COMPLEMENT = 0.05  # From here on, 1 - P(inside) has all the digits that are promised.


class _Box(NamedTuple):
    """Urns with their inclusive bounds; `high` is infinite where it is no restriction."""

    n: int
    weights: Floats
    low: Floats
    high: Floats

    def grouped(self, *more: Floats) -> tuple[Groups, list[Floats]]:
        """Gather the urns that are alike in all columns, and give the columns by group."""
        columns = [self.low, self.high, *more]
        kinds, kind = distinct_rows(*columns, self.weights)
        groups = checked_groups(self.n, self.weights[kinds], np.bincount(kind).tolist())
        return groups, [column[kinds] for column in columns]

    @property
    def is_possible(self) -> bool:
        """Whether some outcome lies in the box."""
        return bool((self.low <= self.high).all() and self.low.sum() <= self.n <= self.high.sum())


def probability_inside(n: int, weights: Floats, low: Floats, high: Floats) -> float:
    """For n > 0, two or more positive weights, and a box that is neither empty nor everything."""
    with np.errstate(under="ignore"):
        return _total([_inside(_Box(n, weights, low, high))])


def probability_outside(n: int, weights: Floats, low: Floats, high: Floats) -> Floats:
    """For each box, the probability that some count lies outside its inclusive bounds.

    `low` and `high` hold whole numbers, with one row per box and one column per urn; `high` may be
    infinite. The weights are positive. A tiny result keeps its relative accuracy, and no result
    depends on the other boxes.
    """
    low, high = np.broadcast_arrays(np.maximum(low, 0.0), np.where(high >= n, np.inf, high))
    shares = far_tails.Shares.of(weights, [1] * len(weights))
    with np.errstate(under="ignore"):
        boxes = (_Box(n, weights, *bounds) for bounds in zip(low, high, strict=True))
        return np.array([_outside(box, shares) for box in boxes], float)


def _outside(box: _Box, shares: far_tails.Shares) -> float:
    """A sum of binomial tails if that will do, 1 - P(inside) if that is large, or else by marks."""
    if not box.is_possible:
        return 1.0
    if len(box.weights) == 2:  # The bounds of the second urn are bounds of the first.
        least, most = max(box.low[0], box.n - box.high[1]), min(box.high[0], box.n - box.low[1])
        highs = np.array([most if most < box.n else np.inf, np.inf])
        box = _Box(box.n, box.weights, np.array([least, 0]), highs)
    has_high, has_low = np.isfinite(box.high), box.low > 0
    if len(box.weights) == 1 or not (has_high.any() or has_low.any()):
        return 0.0
    # One entry for each bound. A count is too low when too many balls miss its urn.
    has_bound = np.concatenate([has_high, has_low])
    x = np.concatenate([box.high + 1, box.n - box.low + 1])[has_bound]
    own, others = (np.concatenate([part, rest])[has_bound] for part, rest in (shares, shares[::-1]))
    exits = far_tails.Shares(own, others)
    log_each = far_tails.log_bound_from(x, box.n, exits)
    log_union, log_least = far_tails.log_sum(log_each), far_tails.log_pmf(x, box.n, exits).max()
    if log_union < -746:
        return 0.0
    if log_union < far_tails.LOG_FAR and _log_both_sides(box, shares) < log_least - DEPTH:
        return math.exp(far_tails.log_sum(far_tails.log_far_tail_from(x, box.n, exits)))
    if log_union > -1 and (complement := 1 - _total([_inside(box)])) >= _LEAST_COMPLEMENT:
        return complement
    matters = has_bound.copy()
    matters[has_bound] = log_each > log_least - DEPTH - math.log(len(x))
    high_matters, low_matters = matters.reshape(2, -1)
    low, high = np.where(low_matters, box.low, 0), np.where(high_matters, box.high, np.inf)
    return _total(_by_first_exit(_Box(box.n, box.weights, low, high), shares))


def _log_both_sides(box: _Box, shares: far_tails.Shares) -> float:
    """A bound on log P(some count is too high and another too low), from Poisson counts."""
    has_high, has_low = np.isfinite(box.high), box.low > 0
    if not (has_high.any() and has_low.any()) or (has_high | has_low).sum() == 1:
        return -math.inf
    means = box.n * shares.own / (shares.own + shares.others)
    too_high = far_tails.log_sum(-poisson.deviance(box.high[has_high] + 1, means[has_high]))
    too_low = far_tails.log_sum(-poisson.deviance(box.low[has_low] - 1, means[has_low]))
    return float(too_high + too_low) - poisson.log_central_mass(box.n)


def _by_first_exit(box: _Box, shares: far_tails.Shares) -> list[Estimate]:
    """Split by the first urn to leave its bounds, among those whose exit moves the total far.

    If all of these stay inside, then some other urn is too high, or none is and one is too low.
    """
    means = box.n * shares.own / (shares.own + shares.others)
    move_up = np.where(np.isfinite(box.high), box.high + 1 - means, 0)
    move_down = np.where(box.low > 0, means - box.low + 1, 0)
    is_far = np.maximum(move_up, move_down) > _LARGE_MOVE * np.sqrt(box.n - means.max() + 1)
    is_far |= (2 * means > box.n) & (np.isfinite(box.high) | (box.low > 0))
    parts = [_some_other_exit(box, ~is_far, upwards=upwards) for upwards in (True, False)]
    if is_far.any():
        parts.append(_first_exit_among(box, is_far))
    return [part for part in parts if part is not None]


def _first_exit_among(box: _Box, is_far: Bools) -> Estimate | None:
    """Each case is a box. The urns that are not among the chosen ones act as one free urn."""
    weights, low, high = box.weights[is_far], box.low[is_far], box.high[is_far]
    if not is_far.all():
        rest = math.fsum(box.weights[~is_far] / box.weights.max())
        weights = np.append(weights / box.weights.max(), rest)
        low, high = np.append(low, 0), np.append(high, np.inf)
    limits.check_cases(2 * len(weights) ** 2, 1, 1)
    is_earlier, is_self = np.tri(len(weights), k=-1, dtype=bool), np.eye(len(weights), dtype=bool)
    kept_low, kept_high = np.where(is_earlier, low, 0), np.where(is_earlier, high, np.inf)
    lows = np.concatenate([np.where(is_self, high + 1, kept_low), kept_low])
    highs = np.concatenate([kept_high, np.where(is_self, low - 1, kept_high)])
    possible = (highs >= 0).all(axis=1) & (lows.sum(axis=1) <= box.n) & (highs.sum(axis=1) >= box.n)
    if not possible.any():
        return None
    groups = checked_groups(box.n, weights, [1] * len(weights))
    return _estimate(box.n, groups, [Bounds(lows[possible], highs[possible])])


def _some_other_exit(box: _Box, is_other: Bools, *, upwards: bool) -> Estimate | None:
    """The urns that are not among the others stay inside. Downwards, so do all the upper bounds."""
    low = np.where(is_other, 0, box.low)
    if upwards:
        high = np.where(is_other, np.inf, box.high)
        can_leave = is_other & (low.sum() + box.high + 1 <= box.n)
        mark = np.where(can_leave, box.high + 1, 1), np.where(can_leave, np.inf, 0)
    else:
        high, capped = box.high, np.minimum(box.high, box.n)
        can_leave = is_other & (box.low > 0) & (capped.sum() - capped + box.low - 1 >= box.n)
        mark = 0 * low, np.where(can_leave, box.low - 1, -1)
    if not can_leave.any():
        return None
    groups, (low, high, mark_low, mark_high) = _Box(box.n, box.weights, low, high).grouped(*mark)
    bounds = [Bounds(low[None], high[None]), Bounds(mark_low[None], mark_high[None])]
    return _estimate(box.n, groups, bounds)


def _inside(box: _Box) -> Estimate:
    groups, (low, high) = box.grouped()
    return _estimate(box.n, groups, [Bounds(low[None], high[None])])


def _estimate(n: int, groups: Groups, bounds: list[Bounds]) -> Estimate:
    """The sum of the rows' probabilities. Each row must be possible."""
    event, rows = AllWithin(len(bounds) - 1), len(bounds[0].low)
    what = f"a box for n={n:,} and {groups.m:,} urns"
    limits.check_first_value(rows * row_operations(groups, event), what)
    cases = Cases(event, bounds, np.zeros(rows, np.int64), np.zeros(rows), np.full(rows, np.inf))
    return probabilities(groups, cases, range(n, n + 1), np.ones((1, 1), bool))


def _total(parts: list[Estimate]) -> float:
    """The sum of disjoint parts. A part may be inaccurate if it is small enough."""
    log_total = Estimate(*np.logaddexp.reduce(np.array(parts), axis=0)).certified(last_chance=True)[
        0, 0
    ]
    if math.isnan(log_total):
        raise limits.inaccurate()
    return math.exp(log_total)
