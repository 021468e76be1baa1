"""A guess at where the j-th largest count lies, from counts taken as independent and Poisson."""

import math

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.limits import series as limits
from lookup.limits import work
from lookup.numerics import poisson
from lookup.numerics.series.groups import Groups

_DEPTH = 38.5  # A little beyond a tail of 1e-16.


def typical_mean(groups: Groups, j: int) -> float:
    """The j-th largest of the urns' expected counts."""
    from_heaviest = np.searchsorted(np.cumsum(groups.sizes[::-1]), float(j))
    return float(groups.means[::-1][from_heaviest])


def order_landmarks(groups: Groups, j: int) -> tuple[int, int, int]:
    """Where the cdf passes 1e-16, the median, and where the sf passes 1e-16."""
    mean, m, is_high_place = typical_mean(groups, j), groups.m, 2 * j <= groups.m + 1
    k, pmf, below, above = _expected_numbers(groups, mean)
    # The j-th largest is at most k if j - 1 urns are above it, and beyond k if j urns are.
    numbers = np.array([[j - 1, j], [m - j + 1, m - j]], float)[..., None]
    expected = np.stack([above, below])[:, None]
    surprise = poisson.deviance(numbers, expected).sum(axis=0)
    if is_high_place:
        surprise[0] += _squeeze(groups, groups.means - k[:, None], pmf, j - 1, above, from_top=True)
    else:
        surprise[1] += _squeeze(
            groups, k[:, None] - groups.means, pmf, m - j, below, from_top=False
        )
    is_past = above < j - 0.3 if is_high_place else below > m - j + 0.7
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


def _squeeze(
    groups: Groups, past_k: Floats, pmf: Floats, exempt: int, expected: Floats, *, from_top: bool
) -> Floats:
    """The further surprise on the side where all but a few urns are pushed to one side of k.

    Urns whose mean is `past_k` must move, and the balls that they shed must go elsewhere.
    """
    order = slice(None, None, -1 if from_top else 1)
    not_exempt = np.clip(np.cumsum(groups.sizes[order]) - float(exempt), 0, groups.sizes[order])
    distance, sizes = np.maximum(past_k, 0), not_exempt[order]
    moved = (distance + 1.4 * groups.means * pmf) @ sizes
    variance = (groups.means * np.where(past_k > 0, 0.4, 0.8)) @ groups.sizes
    surprise = (distance**2 / (2 * groups.means + 2 * distance)) @ sizes + moved**2 / (2 * variance)
    return np.asarray(surprise * np.maximum(1 - exempt / expected, 0) ** 2)


def _expected_numbers(groups: Groups, mean: float) -> tuple[Ints, Floats, Floats, Floats]:
    """Values k around this mean, their pmf, and the expected numbers of urns up to and above k."""
    spread = float(poisson.reach(mean, _DEPTH + groups.log_m))
    stride = max(1, int(math.sqrt(mean) / 50))
    k = np.arange(max(0, int(mean - spread)), int(mean + spread) + 1, stride)
    work.spend(limits.PASS / 2 + 10 * limits.TERM * len(k) * len(groups.means))
    pmf = np.exp(poisson.log_pmf(k[:, None], groups.means)) * stride
    # Much lighter or heavier urns have their mass outside these k.
    missing = 1 - pmf.sum(axis=0)
    missing[missing < 1e-3] = 0
    is_lighter, at_k = groups.means < mean, pmf @ groups.sizes
    below = np.cumsum(at_k) + (missing * is_lighter) @ groups.sizes
    above = np.append(np.cumsum(at_k[:0:-1])[::-1], 0) + (missing * ~is_lighter) @ groups.sizes
    return k, pmf / stride, below + 1e-200, above + 1e-200
