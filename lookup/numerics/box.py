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
