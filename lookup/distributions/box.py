"""Levin's multinomial cdf: the probability that every count lies within its own bounds."""

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments, labels
from lookup.arrays import Floats
from lookup.kinds import WeightsLike
from lookup.limits import work
from lookup.numerics.box import probability_inside
from lookup.weights import checked_weights


def box_probability(
    n: int, p: WeightsLike, lower: ArrayLike | None = 0, upper: ArrayLike | None = None
) -> float:
    """The probability that lower <= count <= upper in every urn.

    Parameters
    ----------
    n : int
        The number of balls.
    p : array_like
        One weight per urn, on any scale.
    lower, upper : float or array_like, optional
        Inclusive bounds: one for all urns, or one per urn. None sets no bound. Where p and the
        bounds are pandas Series, they are matched by label.

    Returns
    -------
    float
        An empty box has probability 0.

    Raises
    ------
    ValueError, TypeError
        If an argument is not valid, or labels do not match.
    LimitError
        If the work is past a limit.

    Examples
    --------
    >>> round(box_probability(12, [1] * 12, upper=3), 4)
    0.837
    """
    p_given, lower_given, upper_given = labels.by_urn(p=p, lower=lower, upper=upper)
    balls, weights = arguments.whole("n", n, 0), checked_weights("p", p_given).values
    low = np.maximum(np.ceil(_per_urn("lower", lower_given, len(weights), 0)), 0)
    high = np.floor(_per_urn("upper", upper_given, len(weights), np.inf))
    if (low > np.where(weights > 0, high, np.minimum(high, 0))).any():
        return 0.0
    weights, low, high = (values[weights > 0] for values in (weights, low, high))
    if not float(low.sum()) <= balls <= float(high.sum()):
        return 0.0
    high[high >= min(balls, 1e300)] = np.inf
    if len(weights) == 1 or balls == 0 or (not low.any() and np.isinf(high).all()):
        return 1.0
    with work.request("this box", "fewer balls or fewer distinct weights"):
        return probability_inside(balls, weights, low, high)


def _per_urn(name: str, bound: object, m: int, default: float) -> Floats:
    """One bound for each of m urns."""
    values = arguments.reals(name, default if bound is None else bound)
    if values.shape not in ((), (m,)):
        raise ValueError(f"{name} must be one number or {m}, one per urn, not {values.shape}")
    return np.broadcast_to(values, m)
