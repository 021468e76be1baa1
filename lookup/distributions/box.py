"""Levin's multinomial cdf: the probability that every count lies within its own bounds."""

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments
from lookup.arrays import Floats, distinct_rows
from lookup.distributions.multinomial import check_seconds, checked_groups
from lookup.numerics.series.coefficient import probability, row_seconds
from lookup.numerics.series.events import Within
from lookup.numerics.series.window import Bounds


def box_probability(
    n: int, p: ArrayLike, lower: ArrayLike | None = 0, upper: ArrayLike | None = None
) -> float:
    """P(lower <= count <= upper in every urn), for n balls in urns with weights p.

    Each bound is inclusive, and is one number or one per urn. An empty box has probability 0.

    >>> round(box_probability(12, [1] * 12, upper=3), 4)
    0.837
    """
    balls, weights = arguments.whole("n", n, 0), arguments.weights("p", p)
    low = np.maximum(np.ceil(_per_urn("lower", lower, len(weights), 0)), 0)
    high = np.floor(_per_urn("upper", upper, len(weights), np.inf))
    if (low > np.where(weights > 0, high, np.minimum(high, 0))).any():
        return 0.0
    weights, low, high = (values[weights > 0] for values in (weights, low, high))
    if not float(low.sum()) <= balls <= float(high.sum()):
        return 0.0
    high[high >= min(balls, 1e300)] = np.inf
    if len(weights) == 1 or balls == 0 or (not low.any() and np.isinf(high).all()):
        return 1.0
    kinds, kind = distinct_rows(high, low, weights)
    weights, low, high, counts = weights[kinds], low[kinds], high[kinds], np.bincount(kind).tolist()
    groups = checked_groups(balls, weights, counts)
    check_seconds(row_seconds(balls, groups, 1), f"a box for n={balls:,} and {groups.m:,} urns")
    with np.errstate(under="ignore"):
        estimate = probability(balls, groups, Within(0), [Bounds(low[None], high[None])])
        return float(np.exp(estimate.certified()[0]))


def _per_urn(name: str, bound: ArrayLike | None, m: int, default: float) -> Floats:
    """One bound for each of m urns."""
    values = arguments.reals(name, default if bound is None else bound)
    if values.shape not in ((), (m,)):
        raise ValueError(f"{name} must be one number or {m}, one per urn, not {values.shape}")
    return np.broadcast_to(values, m)
