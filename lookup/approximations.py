"""Classical approximations to P(X <= k), for comparison. Nothing else in the package calls them.

Each takes a number, an array or a Series as k, and answers in kind. docs/approximations.md shows
where each misleads.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermeval
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from lookup import arguments, labels
from lookup.arrays import Floats
from lookup.numerics import poisson
from lookup.numerics.series.groups import Groups, checked_groups
from lookup.weights import checked_urns

__all__ = ["bonferroni_mallows", "gumbel_max", "levin_edgeworth", "levin_normal", "young_range"]


def young_range(k: ArrayLike, n: int, m: int) -> Any:
    """Young (1962): the range of m standard normal variables, with a continuity correction.

    >>> round(young_range(25, n=584, m=32), 3)
    0.99
    """
    points, balls, urns = _equal(k, n, m)
    scaled = (points + (1 if urns == 2 else 0.5)) * math.sqrt(urns / balls)
    cdf = stats.studentized_range.cdf(scaled, urns, np.inf)
    return labels.shaped_like(np.where(points < 0, 0, cdf), k)


def gumbel_max(k: ArrayLike, n: int, m: int) -> Any:
    """The Gumbel limit of the maximum (Kolchin et al., 1978), for n / m well above log m."""
    points, balls, urns = _equal(k, n, m)
    mean, log_m = balls / urns, math.log(urns)
    excess = log_m - math.log(log_m) / 2
    centre = optimize.brentq(lambda x: poisson.deviance(x, mean) - excess, mean, 8 * mean + excess)
    z = (points - centre) / math.sqrt(mean / (2 * log_m)) + math.log(4 * math.pi) / 2
    return labels.shaped_like(np.exp(-np.exp(np.minimum(-z, 700))), k)


def levin_normal(k: ArrayLike, n: int, m: int | None = None, *, p: ArrayLike | None = None) -> Any:
    """Levin (1981): the maximum, with a normal density for a sum of truncated Poisson counts.

    >>> round(levin_normal(3, n=12, m=12), 4)
    0.8643
    """
    return _levin(k, n, m, p, corrected=False)


def levin_edgeworth(
    k: ArrayLike, n: int, m: int | None = None, *, p: ArrayLike | None = None
) -> Any:
    """`levin_normal` with Edgeworth's terms for skewness and kurtosis. It can leave [0, 1].

    >>> round(levin_edgeworth(3, n=12, m=12), 4)
    0.8367
    """
    return _levin(k, n, m, p, corrected=True)


def bonferroni_mallows(
    k: ArrayLike, n: int, m: int | None = None, *, p: ArrayLike | None = None
) -> tuple[Any, Any]:
    """Bonferroni's lower and Mallows's (1968) upper bound on P(max <= k).

    >>> [round(bound, 4) for bound in bonferroni_mallows(3, n=12, m=12)]
    [0.834, 0.8461]
    """
    balls, groups = _groups(n, m, p)
    above = stats.binom.sf(arguments.reals("k", k)[..., None], balls, groups.means / balls)
    with np.errstate(divide="ignore"):
        bounds = np.maximum(1 - above @ groups.sizes, 0), np.exp(np.log1p(-above) @ groups.sizes)
    lower, upper = (labels.shaped_like(np.asarray(bound), k) for bound in bounds)
    return lower, upper


def _equal(k: ArrayLike, n: int, m: int) -> tuple[Floats, int, int]:
    return np.floor(arguments.reals("k", k)), arguments.whole("n", n, 1), arguments.whole("m", m, 2)


def _groups(n: int, m: int | None, p: ArrayLike | None) -> tuple[int, Groups]:
    balls, urns = arguments.whole("n", n, 1), checked_urns(m, p)
    return balls, checked_groups(balls, urns.weights, urns.counts)


def _levin(k: ArrayLike, n: int, m: int | None, p: ArrayLike | None, *, corrected: bool) -> Any:
    balls, groups = _groups(n, m, p)
    points = np.floor(arguments.reals("k", k))
    values = [_levin_at(top, balls, groups, corrected) if top >= 1 else 0.0 for top in points.flat]
    return labels.shaped_like(np.reshape(values, points.shape), k)


def _levin_at(top: float, n: int, groups: Groups, corrected: bool) -> float:
    first = np.maximum(np.floor(np.minimum(groups.means, top) - groups.width / 2), 0)
    x = first[:, None] + np.arange(int(groups.width) + 2)
    log_pmf = np.where(x <= top, poisson.log_pmf(x, groups.means[:, None]), -np.inf)
    pmf = special.softmax(log_pmf, axis=1)
    mean = (pmf * x).sum(axis=1)
    second, third, fourth = ((pmf * (x - mean[:, None]) ** i).sum(axis=1) for i in (2, 3, 4))
    variance = second @ groups.sizes
    z = (n - mean @ groups.sizes) / math.sqrt(variance)
    skew = third @ groups.sizes / variance**1.5
    excess = (fourth - 3 * second**2) @ groups.sizes / variance**2
    terms = [1, 0, 0, skew / 6, excess / 24, 0, skew**2 / 72] if corrected else [1]
    log_inside = stats.poisson.logcdf(top, groups.means) @ groups.sizes
    density = math.exp(log_inside - z * z / 2 - poisson.log_central_mass(n))
    return float(density * hermeval(z, terms) / math.sqrt(2 * math.pi * variance))
