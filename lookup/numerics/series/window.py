"""One urn's count as a tilted Poisson variable, held to a window of values.

An urn with mean `lam` gives count x the weight Poisson(x; lam) exp(tilt (x - lam)). Arrays have
one row per problem and one column per group of equal urns.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lookup.arrays import Complexes, Floats, Ints, distinct_rows
from lookup.numerics import poisson
from lookup.numerics.series.circle import Circle
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.saddle import too_far

MAX_TERMS = 12_000_000
"""Terms of one window held at once, which keeps a computation under 1 GB."""
_SHARED = 12_000  # From this many terms in all, it pays to look for repeated rows.


class Bounds(NamedTuple):
    """The least and greatest count of a window, broadcast over (rows, groups); high may be inf."""

    low: Floats
    high: Floats

    def take(self, rows: slice | np.ndarray) -> "Bounds":
        """The same window for some of the rows."""
        low = self.low[rows]
        return Bounds(low, low if self.high is self.low else self.high[rows])


def between(low: Floats | float, high: Floats | float) -> Bounds:
    """A window that is the same for all urns, from one bound or two given per row."""
    zero = np.zeros((np.broadcast(low, high).size, 1))
    lows = zero + np.asarray(low)[..., None]
    return Bounds(lows, lows if high is low else zero + np.asarray(high)[..., None])


class Moments(NamedTuple):
    """A window's log weight, and the mean (less the urn's own) and variance within it."""

    log_mass: Floats
    shift: Floats
    variance: Floats

    def nearby(self, step: Floats) -> Floats:
        """The log weight, to second order, after each (row, step) change of the tilt."""
        step = step[:, None, :]
        slope = self.shift[..., None] + step * (self.variance[..., None] / 2)
        return self.log_mass[..., None] + step * slope


class Sample(NamedTuple):
    """A window at the nodes of a circle: `deviation` is E[z^(X - anchor)] - 1."""

    log_mass: Floats
    anchor: Floats
    deviation: Complexes


def moments(groups: Groups, tilt: Floats, bounds: Bounds, depth: float) -> Moments:
    """What the search for a tilt needs of a window, in closed form where there is one."""
    means, column = groups.means, tilt[:, None]
    if bounds.low is bounds.high:
        shift = bounds.low - means
        return Moments(groups.log_pmf(bounds.low) + column * shift, shift, 0 * shift)
    if not bounds.low.any() and bounds.high.min() == np.inf:
        growth = poisson.excess_growth(column)
        return Moments(means * growth, means * (growth + column), means * np.exp(column))
    return Window(groups, tilt, bounds, depth).moments()


class Window:
    """The terms around the window's most likely count, down to exp(-depth) of that count's.

    Rows with the same tilt and bounds are worked out once.
    """

    def __init__(self, groups: Groups, tilt: Floats, bounds: Bounds, depth: float) -> None:
        self._source = np.arange(len(tilt))
        if bounds.low.shape[1] == 1 and len(tilt) * len(groups.means) * groups.width > _SHARED:
            distinct, self._source = distinct_rows(tilt, bounds.low[:, 0], bounds.high[:, 0])
            tilt, bounds = tilt[distinct], bounds.take(distinct)
        means, tilt, low = groups.means, tilt[:, None], bounds.low
        high = np.maximum(bounds.high, low)
        self._means, self._rate = means, means * np.exp(tilt)
        mode = np.floor(self._rate)
        anchor = np.minimum(np.maximum(mode, low), high)
        # A wide window that holds the mode is followed past its ends, for the weight outside it.
        self._central = central = (anchor == mode) & ((high > low) | (mode == 0))
        down, up = anchor - low, high - anchor
        below, above = np.where(central, anchor, down), np.where(central, np.inf, up)
        self._first, terms = _ratios(self._rate, anchor, below, above, depth)
        self._offsets = offsets = np.arange(self._first, self._first + terms.shape[-1], dtype=float)
        self._terms, self._spill = terms, terms[..., :1] * 0
        if down.min() < -offsets[0] or up.min() < offsets[-1]:
            inside = (offsets >= -down[..., None]) & (offsets <= up[..., None])
            self._terms = np.where(inside, terms, 0)
            self._spill = np.subtract(terms, self._terms, out=terms)
        ones = np.ones(len(offsets))
        ones[-self._first] = 0
        self._others = others = _along(self._terms, ones)
        self._total = 1 + others
        self._odds_outside = odds = _along(self._spill, ones[: self._spill.shape[-1]]) / self._total
        # m urns multiply the error of a log weight by m, so take the form with the smaller parts:
        # the whole law less what lies outside, or the anchor's term plus the others.
        whole, lost = means * poisson.excess_growth(tilt), np.log1p(odds)
        at_anchor, moved, added = groups.log_pmf(anchor), tilt * (anchor - means), np.log1p(others)
        complement = central & (whole + lost < np.abs(moved) + added - at_anchor)
        log_mass = np.where(complement, whole - lost, at_anchor + moved + added)
        self.log_mass = np.where(bounds.high < low, poisson.LOG_ZERO, log_mass)[self._source]
        self.anchor, self.width = anchor[self._source], len(offsets)

    def moments(self) -> Moments:
        """The log weight, mean and variance."""
        first = _along(self._terms, self._offsets) / self._total
        variance = _along(self._terms, self._offsets**2) / self._total - first**2
        shift = self.anchor - self._means + first[self._source]
        return Moments(self.log_mass, shift, variance[self._source])

    def retilted(self, steps: Floats) -> Floats:
        """The log weight after each of these changes of tilt, on a last axis."""
        growth = np.expm1(self._offsets[:, None] * steps)
        gain = np.log1p(_along(self._terms, growth) / self._total[..., None])[self._source]
        return self.log_mass[..., None] + (self.anchor - self._means)[..., None] * steps + gain

    def samples(self, circle: Circle, rows: Ints, step: int) -> Iterator[Sample]:
        """These rows at the nodes, `step` rows at a time."""
        source = self._source[rows]
        needed, source = np.unique(source, return_inverse=True)
        pmf = self._terms[needed]
        pmf *= 1 / self._total[needed, :, None]
        deviation = circle.transform(pmf, self._first)
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            yield Sample(
                self.log_mass[rows[part]], self.anchor[rows[part]], deviation[source[part]]
            )

    def decay(self, half_sine: Floats) -> Floats:
        """A bound on |E[z^X]| - 1 at every angle from 2 asin(half_sine) to pi, on a last axis.

        Any unimodal law with largest mass p has |E[z^X]|^2 <= 1 / (1 + (p^-2 - 1) half_sine^2 / 3).
        A window that holds the mode is also the whole Poisson law less two monotone tails.
        """
        square = half_sine**2
        unimodal = np.expm1(
            -0.5 * np.log1p((self._others * (1 + self._total))[..., None] * (square / 3))
        )
        odds = self._odds_outside[..., None]
        edges = (2 * self._spill.max(axis=-1) / self._total)[..., None]
        whole = np.expm1(-2 * self._rate[..., None] * square)
        by_parts = whole * (1 + odds) + odds + np.minimum(odds, edges / half_sine)
        bound = np.where(self._central[..., None], np.minimum(unimodal, by_parts), unimodal)
        return bound[self._source]


def _along(terms: Floats, weights: Floats) -> Floats:
    """A product along the last axis, as one call into BLAS."""
    return (terms.reshape(-1, len(weights)) @ weights).reshape(terms.shape[:2] + weights.shape[1:])


def _ratios(
    rate: Floats, anchor: Floats, below: Floats, above: Floats, depth: float
) -> tuple[int, Floats]:
    """The first offset from the anchor, and the Poisson terms over the anchor's term.

    The terms fall away from the anchor at least as a geometric series times Bernstein's bound.
    """
    scale = anchor + 1
    fall_up, fall_down = np.log(np.maximum(scale / rate, 1)), np.log(np.maximum(rate / scale, 1))
    # The roots of d fall + d^2 / 2 (scale + d / 3) = depth, and of the same without the d / 3.
    half, square = fall_up * scale - depth / 3, 2 * depth * scale
    curve = 1 + fall_up / 1.5
    up = (np.sqrt(half * half + curve * square) - half) / curve
    half = fall_down * scale
    down = np.sqrt(half * half + square) - half
    right = int(np.minimum(up + 1, above).max())
    left = int(np.minimum(down + 1, below).max())
    if (size := anchor.size * (left + 1 + right)) > MAX_TERMS:
        raise too_far(size)
    terms = np.empty((*anchor.shape, left + 1 + right))
    terms[..., left] = 1
    # On a side that the window cuts off, terms would grow: a zero factor ends them at once.
    rising = np.where(above > 0, rate, 0)[..., None]
    falling = np.where(below > 0, rate, np.inf)[..., None]
    column = anchor[..., None]
    factors = column + np.arange(1, right + 1)
    np.cumprod(np.divide(rising, factors, out=factors), axis=-1, out=terms[..., left + 1 :])
    np.cumprod((column - np.arange(left)) / falling, axis=-1, out=terms[..., :left][..., ::-1])
    return -left, terms
