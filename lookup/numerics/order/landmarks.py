"""A guess at where the j-th largest count lies, from counts taken as independent and Poisson."""

import math

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.series.groups import Groups

_DEPTH = 38.5  # A little beyond a tail of 1e-16.


def typical_mean(groups: Groups, j: int) -> float:
    """The j-th largest of the urns' expected counts."""
    from_heaviest = np.searchsorted(np.cumsum(groups.sizes[::-1]), float(j))
    return float(groups.means[::-1][from_heaviest])


def order_landmarks(groups: Groups, j: int) -> tuple[int, int, int]:
    """Where the cdf passes 1e-16, the median, and where the sf passes 1e-16."""
    mean = typical_mean(groups, j)
    k, below, above = _expected_numbers(groups, mean)
    # The j-th largest is at most k if j - 1 urns are above it, and beyond k if j urns are.
    numbers = np.array([[j - 1, j], [groups.m - j + 1, groups.m - j]], float)[..., None]
    surprise = poisson.deviance(numbers, np.stack([above, below])[:, None]).sum(axis=0)
    is_past = above < j - 0.3 if 2 * j <= groups.m + 1 else below > groups.m - j + 0.7
    median = int(is_past.argmax()) if is_past.any() else len(k) - 1
    too_low = np.flatnonzero(surprise[0, :median] > _DEPTH)
    too_high = median + np.flatnonzero(surprise[1, median:] > _DEPTH)
    marks = k[[too_low.max(initial=0), median, too_high.min(initial=len(k) - 1)]].tolist()
    rest = groups.n - mean
    if rest >= mean:
        return marks[0], marks[1], marks[2]
    # A dominant urn varies only as much as the few balls that miss it.
    scale = math.sqrt(max(rest, 0) / groups.n)
    low, middle, high = (round(mean + (mark - mean) * scale) for mark in marks)
    return low - int(_DEPTH / 3), middle, high


def _expected_numbers(groups: Groups, mean: float) -> tuple[Ints, Floats, Floats]:
    """Values k around this mean, and the expected numbers of urns at most k and above k."""
    spread = float(poisson.reach(mean, _DEPTH + groups.log_m))
    stride = max(1, int(math.sqrt(mean) / 50))
    k = np.arange(max(0, int(mean - spread)), int(mean + spread) + 1, stride)
    pmf = np.exp(poisson.log_pmf(k[:, None], groups.means)) * stride
    # Much lighter or heavier urns have their mass outside these k.
    missing = 1 - pmf.sum(axis=0)
    missing[missing < 1e-3] = 0
    is_lighter, at_k = groups.means < mean, pmf @ groups.sizes
    below = np.cumsum(at_k) + (missing * is_lighter) @ groups.sizes
    above = np.append(np.cumsum(at_k[:0:-1])[::-1], 0) + (missing * ~is_lighter) @ groups.sizes
    return k, below + 1e-200, above + 1e-200
