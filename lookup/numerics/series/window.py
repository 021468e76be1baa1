"""One urn's count as a tilted Poisson variable, held to a window of values.

An urn with mean `lam` gives count x the weight Poisson(x; lam) exp(tilt (x - lam)). A window's
*mass* is the sum of these weights, and its *anchor* is its most likely count, from which the others
are measured. Arrays have one row per problem and one column per group of equal urns.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Complexes, Floats, Ints, distinct_rows
from lookup.limits import series as limits
from lookup.limits import work
from lookup.numerics import poisson
from lookup.numerics.series.circle import Circle
from lookup.numerics.series.groups import Groups

_SHARED = 12_000  # From this many terms in all, it pays to look for repeated rows.


class Bounds(NamedTuple):
    """The least and greatest count of a window, broadcast over (rows, groups); high may be inf."""

    low: Floats
    high: Floats

    @property
    def is_free(self) -> bool:
        """Whether the window holds every count."""
        return not self.low.any() and self.high.min() == np.inf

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
    """A window's log mass, and the mean (less the urn's own) and variance within it."""

    log_mass: Floats
    shift: Floats
    variance: Floats

    def nearby(self, step: Floats) -> Floats:
        """The log mass, to second order, after each (row, step) change of the tilt."""
        step = step[:, None, :]
        slope = self.shift[..., None] + step * (self.variance[..., None] / 2)
        return self.log_mass[..., None] + step * slope


class Shape(NamedTuple):
    """What bounds the transform of a window."""

    rate: Floats
    beside_anchor: Floats
    """The mass of the other counts of the window, over the anchor's."""
    odds_outside: Floats
    """The mass outside the window, over its own."""
    edges: Floats
    """The terms next to it, over its mass. This is infinite unless the window holds the mode."""

    def decay(self, half_sine: Floats) -> Floats:
        """A bound on |E[z^X]| - 1 at every angle from 2 asin(half_sine) to pi, on a last axis.

        Any unimodal law with largest mass p has |E[z^X]|^2 <= 1 / (1 + (p^-2 - 1) half_sine^2 / 3).
        A window that holds the mode is also the whole Poisson law less two monotone tails.
        """
        rate, beside_anchor, odds, edges = (field[..., None] for field in self)
        square = half_sine**2
        unimodal = np.expm1(-0.5 * np.log1p(beside_anchor * (2 + beside_anchor) * (square / 3)))
        whole = np.expm1(-2 * rate * square)
        least_loss = np.where(edges == np.inf, np.inf, odds)
        by_parts = whole * (1 + odds) + least_loss + np.minimum(odds, edges / half_sine)
        return np.minimum(unimodal, by_parts)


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
    if bounds.is_free:
        growth = poisson.excess_growth(column)
        return Moments(means * growth, means * (growth + column), means * np.exp(column))
    return Window(groups, tilt, bounds, depth).moments()


class Window:
    """The terms around the anchor, over the anchor's own, down to exp(-depth).

    Rows with the same tilt and bounds are worked out once.
    """

    def __init__(self, groups: Groups, tilt: Floats, bounds: Bounds, depth: float) -> None:
        self._source = np.arange(len(tilt))
        if bounds.low.shape[1] == 1 and len(tilt) * len(groups.means) * groups.width > _SHARED:
            distinct, self._source = distinct_rows(tilt, bounds.low[:, 0], bounds.high[:, 0])
            tilt, bounds = tilt[distinct], bounds.take(distinct)
        low, high = bounds.low, np.maximum(bounds.high, bounds.low)
        self._means, self._rate = groups.means, groups.means * np.exp(tilt[:, None])
        mode = np.floor(self._rate)
        anchor = np.minimum(np.maximum(mode, low), high)
        self._holds_mode: Bools = (anchor == mode) & ((high > low) | (mode == 0))
        self._find_terms(anchor, anchor - low, high - anchor, depth)
        log_mass = self._log_mass(groups, tilt[:, None], anchor)
        self.log_mass = np.where(bounds.high < low, poisson.LOG_ZERO, log_mass)[self._source]
        self.anchor, self.width = anchor[self._source], len(self._offsets)

    def moments(self) -> Moments:
        """The log mass, mean and variance."""
        mean = _along(self._terms, self._offsets) / self._total
        variance = _along(self._terms, self._offsets**2) / self._total - mean**2
        shift = self.anchor - self._means + mean[self._source]
        return Moments(self.log_mass, shift, variance[self._source])

    def retilted(self, steps: Floats) -> Floats:
        """The log mass after each of these changes of tilt, on a last axis."""
        growth = np.expm1(self._offsets[:, None] * steps)
        gain = np.log1p(_along(self._terms, growth) / self._total[..., None])[self._source]
        return self.log_mass[..., None] + (self.anchor - self._means)[..., None] * steps + gain

    def samples(self, circle: Circle, rows: Ints, step: int) -> Iterator[Sample]:
        """These rows at the nodes, `step` rows at a time."""
        needed = source = self._source[rows]
        if len(self._terms) < len(self._source):
            needed, source = np.unique(needed, return_inverse=True)
        else:
            source = np.arange(len(rows))
        pmf = self._terms[needed]
        pmf *= 1 / self._total[needed, :, None]
        deviation = circle.transform(pmf, self._first)
        for start in range(0, len(rows), step):
            part = rows[start : start + step]
            deviations = deviation[source[start : start + step]]
            yield Sample(self.log_mass[part], self.anchor[part], deviations)

    def decay(self, half_sine: Floats) -> Floats:
        """A bound on |E[z^X]| - 1 at every angle from 2 asin(half_sine) to pi, on a last axis."""
        edges = np.where(self._holds_mode, 2 * self._outside.max(axis=-1) / self._total, np.inf)
        shape = Shape(self._rate, self._beside_anchor, self._odds_outside, edges)
        return shape.decay(half_sine)[self._source]

    def _find_terms(self, anchor: Floats, down: Floats, up: Floats, depth: float) -> None:
        """The window reaches `down` below the anchor and `up` above it.

        One that holds the mode is followed past its ends, to learn the mass outside it.
        """
        below = np.where(self._holds_mode, anchor, down)
        above = np.where(self._holds_mode, np.inf, up)
        self._first, terms = poisson_ratios(self._rate, anchor, below, above, depth)
        offsets = np.arange(self._first, self._first + terms.shape[-1], dtype=float)
        self._offsets, self._terms, self._outside = offsets, terms, terms[..., :1] * 0
        if down.min() < -offsets[0] or up.min() < offsets[-1]:
            is_inside = (offsets >= -down[..., None]) & (offsets <= up[..., None])
            self._terms = np.where(is_inside, terms, 0)
            self._outside = np.subtract(terms, self._terms, out=terms)
        not_anchor = (offsets != 0).astype(float)
        self._beside_anchor = _along(self._terms, not_anchor)
        self._total = 1 + self._beside_anchor
        outside = _along(self._outside, not_anchor[: self._outside.shape[-1]])
        self._odds_outside = outside / self._total

    def _log_mass(self, groups: Groups, tilt: Floats, anchor: Floats) -> Floats:
        """The whole law less what lies outside, or else the anchor's term plus the others.

        m urns multiply the error of a log mass by m, so the form with the smaller parts is taken.
        """
        whole, lost = groups.means * poisson.excess_growth(tilt), np.log1p(self._odds_outside)
        at_anchor, moved = groups.log_pmf(anchor), tilt * (anchor - groups.means)
        added = np.log1p(self._beside_anchor)
        by_complement = self._holds_mode & (whole + lost < np.abs(moved) + added - at_anchor)
        return np.where(by_complement, whole - lost, at_anchor + moved + added)


class FreeWindow:
    """The window that holds every count. It offers what `Window` does, in closed form."""

    width = 1

    def __init__(self, groups: Groups, tilt: Floats) -> None:
        self._means, self._tilt = groups.means, tilt
        self._rate = groups.means * np.exp(tilt[:, None])
        self.log_mass = groups.means * poisson.excess_growth(tilt[:, None])
        self.anchor = np.floor(self._rate)

    def retilted(self, steps: Floats) -> Floats:
        """The log mass after each of these changes of tilt, on a last axis."""
        return self._means[:, None] * poisson.excess_growth(self._tilt[:, None, None] + steps)

    def samples(self, circle: Circle, rows: Ints, step: int) -> Iterator[Sample]:
        """These rows at the nodes, `step` rows at a time."""
        _, distinct, source = np.unique(self._tilt[rows], return_index=True, return_inverse=True)
        rate, anchor = (values[rows[distinct]] for values in (self._rate, self.anchor))
        deviation = circle.poisson(rate, anchor)
        for start in range(0, len(rows), step):
            part = rows[start : start + step]
            deviations = deviation[source[start : start + step]]
            yield Sample(self.log_mass[part], self.anchor[part], deviations)

    def decay(self, half_sine: Floats) -> Floats:
        """|E[z^X]| - 1 at the angle 2 asin(half_sine), from which it falls until pi."""
        return np.asarray(np.expm1(-2 * self._rate[..., None] * half_sine**2))


def window_at(groups: Groups, tilt: Floats, bounds: Bounds, depth: float) -> Window | FreeWindow:
    """The window with these bounds, at these tilts."""
    return FreeWindow(groups, tilt) if bounds.is_free else Window(groups, tilt, bounds, depth)


def _along(terms: Floats, weights: Floats) -> Floats:
    """A product along the last axis, as one call into BLAS."""
    return (terms.reshape(-1, len(weights)) @ weights).reshape(terms.shape[:2] + weights.shape[1:])


def poisson_ratios(
    rate: Floats, anchor: Floats, below: Floats, above: Floats, depth: float
) -> tuple[int, Floats]:
    """The first offset from the anchor, and the Poisson terms over the anchor's term.

    They go no further than `below` and `above` the anchor, or than where they pass exp(-depth).
    """
    down, up = _distances(rate, anchor + 1, depth)
    left = int(np.minimum(down + 1, below).max())
    right = int(np.minimum(up + 1, above).max())
    size = anchor.size * (left + 1 + right)
    limits.check_held(size, limits.MAX_HELD_TERMS)
    work.spend(100 * limits.CALL + size * limits.TERM_WITH_USES)
    terms = np.empty((*anchor.shape, left + 1 + right))
    terms[..., left] = 1
    # On a side that the window cuts off, terms would grow: a zero factor ends them at once.
    rising = np.where(above > 0, rate, 0)[..., None]
    falling = np.where(below > 0, rate, np.inf)[..., None]
    factors = anchor[..., None] + np.arange(1.0, right + 1)
    np.divide(rising, factors, out=factors)
    np.multiply.accumulate(factors, axis=-1, out=terms[..., left + 1 :])
    factors = anchor[..., None] - np.arange(float(left))
    factors /= falling
    np.multiply.accumulate(factors, axis=-1, out=terms[..., :left][..., ::-1])
    return -left, terms


def _distances(rate: Floats, scale: Floats, depth: float) -> tuple[Floats, Floats]:
    """How far below and above the anchor the terms stay above exp(-depth).

    They fall at least as a geometric series times Bernstein's bound. So the distance upwards is the
    root of d fall + d^2 / 2 (scale + d / 3) = depth, and that downwards lacks the d / 3.
    """
    log_ratio = np.log(scale / rate)
    fall_up, fall_down = np.maximum(log_ratio, 0), np.maximum(-log_ratio, 0)
    constant = 2 * depth * scale
    half_linear, quadratic = fall_up * scale - depth / 3, 1 + fall_up / 1.5
    up = (np.sqrt(half_linear * half_linear + quadratic * constant) - half_linear) / quadratic
    half_linear = fall_down * scale
    return np.sqrt(half_linear * half_linear + constant) - half_linear, up
