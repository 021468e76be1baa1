"""Independent Poisson counts, with the chance of being full raised or lowered.

Two numbers set the tilted law: the total rate of the Poisson counts, and `log_odds`, which is added
to each urn's log odds of being full. Given their total, Poisson counts of any rate are multinomial,
so with Q for the tilted law

    P(Y = y | T = n) = Q(Y = y, T = n) exp(log_scale(n, y)).
"""

import math
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Floats, Ints
from lookup.limits import occupancy as limits
from lookup.numerics import poisson

DEPTH = 54.0
"""Whatever is cut off has a tilted probability below exp(-DEPTH), or 4e-24. The masses that are
read can be as small as 1e-11, when n is large."""

_MAX_STEPS = 200
_BAND_GROUPS = 2000  # The most groups in a band, which bounds the memory for its transforms.
_SERIES_TERMS = np.arange(2, 27)  # Enough for the exponential series up to 2.
_FACTORIALS = np.array([float(math.factorial(x)) for x in _SERIES_TERMS])


class Problem(NamedTuple):
    """`sizes[g]` urns that each take the share `shares[g]` of the balls, lightest first."""

    shares: Floats
    sizes: Floats
    m: int
    j: int


class Band(NamedTuple):
    """Groups of urns with like rates, whose pmfs are tabulated on the same counts x."""

    groups: slice
    x: Ints
    is_full: Bools
    pmf: Floats
    """By (group, x). Until `Tilted` weighs them, the full and the other part each sum to 1."""


class Rated:
    """The Poisson counts at one total rate, each split into its full and its other part."""

    def __init__(self, problem: Problem, total_rate: float) -> None:
        self.problem, self.total_rate = problem, total_rate
        self.rates = problem.shares * total_rate
        self.log_short, self.log_full = np.empty((2, len(self.rates)))
        self.bands: list[Band] = []
        depth, entries = DEPTH + math.log(problem.m), 0
        for groups in _bands(self.rates):
            # Each part is followed down from its own peak, since the odds may lift it from nothing.
            short = _likely_counts(self.rates[groups], 0, problem.j - 1, depth)
            full = _likely_counts(self.rates[groups], problem.j, math.inf, depth)
            entries += (groups.stop - groups.start) * (len(short) + len(full))
            limits.check_table(entries)
            self.bands.append(
                self._tabulate(groups, *(np.arange(x.start, x.stop) for x in (short, full)))
            )

    def log_odds_for(self, y: float) -> float:
        """The change in the log odds that makes y the expected number of full urns."""
        m, sizes = self.problem.m, self.problem.sizes
        # The odds cannot make it exactly 0 or m. This near, the odd urn does not move the total.
        margin = 1e-3 / (self.total_rate + self.problem.j)
        full, short = max(y, margin), max(m - y, margin)
        own = self.log_full - self.log_short
        low, high = math.log(full / short) - own.max(), math.log(full / short) - own.min()
        sign, rarer = (1, full) if full < short else (-1, short)
        for _ in range(int(math.log2(1 + (high - low) * 100 * math.sqrt(rarer + 1)))):
            middle = (low + high) / 2
            too_many = sizes @ _logistic(sign * (own + middle)) > rarer
            low, high = (low, middle) if too_many == (sign > 0) else (middle, high)
        return float(low + high) / 2

    def _tabulate(self, groups: slice, short: Ints, full: Ints) -> Band:
        """The pmf of each group on the counts below j, and on those from j on."""
        rates, j = self.rates[groups], self.problem.j
        limits.spend_on_table(len(rates), len(short) + len(full))
        parts = []
        for x, log_mass in ((short, self.log_short), (full, self.log_full)):
            # From one accurate row, since the rates of a band are close.
            log_ratio = np.log(rates / rates[-1])[:, None]
            log_pmf = poisson.log_pmf(x, rates[-1]) + (x - rates[-1]) * log_ratio
            log_pmf -= rates[-1] * poisson.excess_growth(log_ratio)
            peak = log_pmf.max(axis=1, keepdims=True)
            pmf = np.exp(log_pmf - peak)
            total = pmf.sum(axis=1, keepdims=True)
            log_mass[groups] = (peak + np.log(total))[:, 0]
            parts.append(pmf / total)
        x = np.append(short, full)
        return Band(groups, x, x >= j, np.hstack(parts))


class Tilted:
    """The counts at one total rate, with `log_odds` added to every urn's log odds of being full."""

    def __init__(self, rated: Rated, log_odds: float) -> None:
        self.problem, self.log_odds, self._rated = rated.problem, log_odds, rated
        odds = rated.log_full - rated.log_short + log_odds
        self.full, self.short = _logistic(odds), _logistic(-odds)
        self.bands = [band._replace(pmf=self._weighed(band)) for band in rated.bands]
        self._short_mean, self._full_mean, self._within_variance = self._part_moments()

    @property
    def full_variance(self) -> float:
        """The variance of Y."""
        return float(self.problem.sizes @ (self.full * self.short))

    @property
    def slope(self) -> float:
        """The regression of T on Y: how many more balls a full urn holds than another."""
        weights = self.problem.sizes * np.maximum(self.full * self.short, 1e-300)
        return float(weights @ (self._full_mean - self._short_mean) / weights.sum())

    def residual_variance(self, slope: float) -> float:
        """The variance of T - slope Y."""
        between = self.full * self.short * (self._full_mean - self._short_mean - slope) ** 2
        return float(self.problem.sizes @ (self._within_variance + between))

    def expected_total(self, y: float) -> float:
        """About the mean of T, given Y = y."""
        sizes = self.problem.sizes
        total = sizes @ (self.short * self._short_mean + self.full * self._full_mean)
        return float(total + self.slope * (y - sizes @ self.full))

    def log_scale(self, n: Ints, y: Ints) -> tuple[Floats, float]:
        """The factor that undoes the tilt, and the size of the terms that it is summed from.

        It also bounds the tail from y on, in the direction of the tilt.
        """
        forms = [self._log_scale_by_urns(n, y)]
        if self.problem.j == 1 and abs(self.log_odds) < 300:
            forms.append(self._log_scale_by_collisions(n, y))
        return min(forms, key=lambda form: form[1])

    def _log_scale_by_urns(self, n: Ints, y: Ints) -> tuple[Floats, float]:
        rated, sizes = self._rated, self.problem.sizes
        # Counting from the likelier state of each urn keeps the terms small.
        usually_full = self.full > 0.5
        change = np.where(usually_full, -self.log_odds, self.log_odds)
        log_usual = np.where(usually_full, rated.log_full, rated.log_short)
        log_other = np.where(usually_full, rated.log_short, rated.log_full)
        log_norms = _log_norm(log_usual, log_other, change)
        surplus = y - int(sizes @ usually_full)
        terms = sizes @ np.abs(log_norms) + np.abs(n - rated.total_rate).max()
        log_total = poisson.log_pmf(n, rated.total_rate)
        return sizes @ log_norms - self.log_odds * surplus - log_total, float(terms)

    def _log_scale_by_collisions(self, n: Ints, y: Ints) -> tuple[Floats, float]:
        """The same as a tilt of the n - y collisions, which has smaller terms if they are few."""
        rated, sizes = self._rated, self.problem.sizes
        rates = rated.rates * math.exp(self.log_odds)
        total_rate = rated.total_rate * math.exp(self.log_odds)
        log_norms = _log_norm(rated.log_short, rated.log_full, np.full(len(rates), self.log_odds))
        log_norms += rated.rates - rates
        small = np.maximum(rates, rated.rates) < 2
        gains = np.expm1(np.minimum(-self.log_odds * (_SERIES_TERMS - 1), 700))
        series = rates[small, None] ** _SERIES_TERMS @ (gains / _FACTORIALS)
        log_norms[small] = np.log1p(np.exp(-rates[small]) * series)
        cancelled = sizes @ np.where(small, 0, rated.rates + rates)
        terms = sizes @ np.abs(log_norms) + cancelled + np.abs(n - total_rate).max()
        log_total = poisson.log_pmf(n, total_rate)
        return sizes @ log_norms + self.log_odds * (n - y) - log_total, float(terms)

    def _weighed(self, band: Band) -> Floats:
        full, short = self.full[band.groups, None], self.short[band.groups, None]
        return band.pmf * np.where(band.is_full, full, short)

    def _part_moments(self) -> tuple[Floats, Floats, Floats]:
        """For each group: the mean count of each part, and the mean variance within the parts."""
        means, variance = np.empty((2, len(self.full))), np.zeros(len(self.full))
        for band in self._rated.bands:
            for part, (columns, chance) in enumerate(
                ((~band.is_full, self.short), (band.is_full, self.full))
            ):
                x, pmf = band.x[columns], band.pmf[:, columns]
                likeliest = x[pmf[-1].argmax()]
                shift, square = pmf @ (x - likeliest), pmf @ (x - likeliest) ** 2
                means[part, band.groups] = likeliest + shift
                variance[band.groups] += chance[band.groups] * np.maximum(square - shift**2, 0)
        return means[0], means[1], variance


def tilt_towards(problem: Problem, n: int, y: float) -> Tilted:
    """The tilt under which T and Y have about the means n and y, a possible pair.

    The odds are solved for at each rate. The rate is found by Newton's method on its logarithm,
    within a bracket. A rough solution will do: being off by z deviations costs exp(z^2 / 2).
    """
    log_rate, low, high = math.log(n), -math.inf, math.inf
    for _ in range(_MAX_STEPS):
        rated = Rated(problem, math.exp(log_rate))
        tilted = Tilted(rated, rated.log_odds_for(y))
        gap, variance = tilted.expected_total(y) - n, tilted.residual_variance(tilted.slope)
        if abs(gap) <= 0.1 * math.sqrt(variance) + 0.01 or high - low < 1e-9:
            break
        low, high = (low, log_rate) if gap > 0 else (log_rate, high)
        newton = abs(gap) / max(variance, 1e-300)
        # A mean can grow exponentially with the log rate, so long steps are taken in logarithms.
        log_rate -= math.copysign(newton if newton < 1 else 1 + min(math.log(newton), 8), gap)
        if not low < log_rate < high:
            log_rate = (low + high) / 2
    return tilted


def _bands(rates: Floats) -> list[slice]:
    """Rising rates, cut so that those of a band differ by some deviations, or a factor, at most."""
    by_factor = np.floor(np.log2(np.minimum(rates, 16)) / 3)
    labels = by_factor + np.floor(np.sqrt(rates) / 4) + np.arange(len(rates)) // _BAND_GROUPS
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(rates)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _likely_counts(rates: Floats, least: int, most: float, depth: float) -> range:
    """The counts from `least` to `most` whose mass is within exp(-depth) of the likeliest one's.

    The lightest rate sets the lower end, and the heaviest the upper.
    """
    ends = []
    for rate, direction in ((rates[0], -1), (rates[-1], 1)):
        mode = int(min(max(math.floor(rate), least), most))

        def is_negligible(distance: int, rate: float = rate, mode: int = mode) -> bool:
            x = mode + distance
            return distance * math.log(rate) - math.lgamma(x + 1) + math.lgamma(mode + 1) < -depth

        room = min(mode - least if direction < 0 else most - mode, poisson.reach(mode + 1, depth))
        distances = range(0, direction * (int(room) + 1), direction)
        ends.append(mode + distances[bisect_left(distances, True, key=is_negligible) - 1])
    return range(ends[0], ends[1] + 1)


def _logistic(log_odds: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -log_odds)))


def _log_norm(log_usual: Floats, log_other: Floats, change: Floats) -> Floats:
    """log(usual + other exp(change)) for chances that add up to 1, accurate also near 0."""
    gain = np.exp(log_other) * np.expm1(np.minimum(change, 700))
    is_near = (gain > -0.5) & (change < 700)
    near = np.log1p(np.where(is_near, gain, 0))
    return np.where(is_near, near, np.logaddexp(log_usual, log_other + change))
