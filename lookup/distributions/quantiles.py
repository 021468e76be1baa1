"""The discrete quantile, defined once for every law and both tails."""

import numpy as np

from lookup.arrays import Bools, Floats, Ints
from lookup.budget import Budget
from lookup.distributions.law import Law

_CLOSE = 1e-11  # A computed tail this near to a level, relatively, may be on either side of it.


def least(law: Law, function: str, q: Floats) -> Ints:
    """For each level, the least k of the support with cdf(k) >= q, or with sf(k) <= q."""
    first, last = (0, 1) if function == "cdf" else (1, 0)
    result = np.where(q == last, law.high, law.low)
    inside = (q != first) & (q != last)
    if inside.any() and law.low < law.high:
        levels = q[inside]
        result[inside] = _break_ties(law, function, levels, _search(law, function, levels))
    return result


def settled(law: Law, function: str, k: int, level: float) -> float:
    """The tail at k: correctly rounded, where it is close to the level and that can be had."""
    value = float(law.tail(function, np.array([k]))[0])
    rounded = _rounded(law, function, k) if _in_doubt(np.array(value), np.array(level)) else None
    return value if rounded is None else rounded


def _rounded(law: Law, function: str, k: int) -> float | None:
    """The tail at k from integers, if they are quick enough."""
    exact = law.exact(k)
    return None if exact is None else float(exact if function == "cdf" else 1 - exact)


def _reached(function: str, values: Floats, q: Floats) -> Bools:
    return values >= q if function == "cdf" else values <= q


def _search(law: Law, function: str, q: Floats) -> Ints:
    """Step out from the centre until all levels are bracketed, then bisect."""
    start, centre, stop = law.outline
    centre, ends = min(centre, law.high - 1), []
    budget = Budget("the search for this quantile", "a level nearer to 1/2")
    for side, step in ((-1, (centre - start) // 4 + 1), (1, (stop - centre) // 4 + 1)):
        k, stride = centre, step
        while law.low <= k < law.high:
            budget.check()
            if (_reached(function, law.tail(function, np.array([k])), q) == (side > 0)).all():
                break
            k, stride = k + side * stride, stride + stride // 2 + 1
        ends.append(min(max(k, law.low - 1), law.high))
    low, high = np.full(len(q), ends[0]), np.full(len(q), ends[1])
    if len(q) > ends[1] - ends[0]:
        values = law.tail(function, np.arange(ends[0], ends[1] + 1))
        sign = 1 if function == "cdf" else -1
        return ends[0] + np.searchsorted(sign * values, sign * q)
    while (high - low > 1).any():
        budget.check()
        middle = low + (high - low + 1) // 2
        reached = _reached(function, law.tail(function, middle), q)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high


def _in_doubt(values: Floats, q: Floats) -> Bools:
    margin = _CLOSE * np.minimum(q, 1 - q) + np.spacing(q) * (q < 1 - 1e-9)
    return np.asarray((values != q) & (np.abs(values - q) <= margin))


def _break_ties(law: Law, function: str, q: Floats, k: Ints) -> Ints:
    """Where the tail at k or just before it is within rounding of q, let integers decide."""
    before = np.where(k > law.low, law.attained(np.maximum(k - 1, law.low)), law.low - 1)
    budget = Budget("settling so many ties", "fewer levels at a time")
    for candidate in (k.copy(), before):
        doubtful = _in_doubt(law.tail(function, candidate), q)
        doubtful &= (candidate >= law.low) & (candidate < law.high)
        for value in np.unique(candidate[doubtful]).tolist():
            budget.check()
            rounded = _rounded(law, function, value)
            if rounded is None:
                continue
            rows = np.flatnonzero(doubtful & (candidate == value))
            reached = _reached(function, np.array(rounded), q[rows])
            if candidate is before:
                k[rows[reached]] = value
            else:
                k[rows[~reached]] = next_value(law, value)
    return k


def next_value(law: Law, k: int) -> int:
    """The least possible value above a possible k, or k + 1 if there is none."""
    step = 1
    while k + step < law.high and law.attained(np.array([k + step]))[0] == k:
        step += 1
    return k + step
