"""The probability that every count lies within its own bounds."""

import numpy as np

from lookup.arrays import Floats, distinct_rows
from lookup.limits.series import check_first_value
from lookup.numerics.series.coefficient import probability, row_seconds
from lookup.numerics.series.events import Within
from lookup.numerics.series.groups import checked_groups
from lookup.numerics.series.window import Bounds


def probability_inside(n: int, weights: Floats, low: Floats, high: Floats) -> float:
    """For n > 0, two or more positive weights, and a box that is neither empty nor everything."""
    kinds, kind = distinct_rows(high, low, weights)
    weights, low, high, counts = weights[kinds], low[kinds], high[kinds], np.bincount(kind).tolist()
    groups = checked_groups(n, weights, counts)
    check_first_value(1e9 * row_seconds(n, groups, 1), f"a box for n={n:,} and {groups.m:,} urns")
    with np.errstate(under="ignore"):
        estimate = probability(n, groups, Within(0), [Bounds(low[None], high[None])])
        return float(np.exp(estimate.certified()[0]))


def probability_outside(n: int, weights: Floats, low: Floats, high: Floats) -> Floats:
    """For each box, the probability that some count lies outside its inclusive bounds.

    `low` and `high` hold whole numbers, with one row per box and one column per urn; `high` may be
    infinite. The weights are positive. A tiny result keeps its relative accuracy.
    """
    low, high = np.broadcast_arrays(np.maximum(low, 0.0), np.where(high >= n, np.inf, high))
    is_empty = (low > high).any(axis=1) | (low.sum(axis=1) > n) | (high.sum(axis=1) < n)
    result = is_empty.astype(float)
    if n == 0 or len(weights) == 1:
        return result
    groups = checked_groups(n, weights, [1] * len(weights))
    unbounded = np.full(high.shape, np.inf)
    # Either some count is too high, or none is and some count is too low.
    too_high = np.isfinite(high)
    some_high = Bounds(np.where(too_high, high + 1, 1), np.where(too_high, np.inf, 0))
    capped = np.minimum(high, n)
    can_be_low = (low > 0) & (capped.sum(axis=1, keepdims=True) - capped + low - 1 >= n)
    some_low = Bounds(0 * low, np.where(can_be_low, low - 1, -1))
    for marked, whole, possible in (
        (some_high, Bounds(0 * low, unbounded), too_high),
        (some_low, Bounds(0 * low, high), can_be_low),
    ):
        if len(rows := np.flatnonzero(possible.any(axis=1) & ~is_empty)):
            with np.errstate(under="ignore"):
                estimate = probability(n, groups, Within(1), [whole.take(rows), marked.take(rows)])
                result[rows] += np.exp(estimate.certified())
    return np.minimum(result, 1)
