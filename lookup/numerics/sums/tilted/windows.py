"""The windows of one urn's count beside a pivot.

A dominant urn lies far above every pivot that matters, so its windows above the pivot are its whole
Poisson law. That is taken in closed form, since its terms could run to millions.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.series import window
from lookup.numerics.series.circle import Circle
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.series.window import Bounds, FreeWindow, Moments, Sample, Window, between

_NARROW = 300  # Up to this many terms, a closed form saves nothing. Set by measured speed.


class SideBounds(NamedTuple):
    """The windows of the urns on one side: strictly past the pivot, at it, and either."""

    strict: Bounds
    tie: Bounds
    either: Bounds


def side_bounds(pivots: Floats, *, above: bool) -> SideBounds:
    """The windows above the pivots, or below them."""
    tie = between(pivots, pivots)
    if above:
        return SideBounds(between(pivots + 1, np.inf), tie, between(pivots, np.inf))
    return SideBounds(between(0, pivots - 1), tie, between(0, pivots))


def widest(groups: Groups, pivot: float) -> float:
    """About the most terms that a window beside this pivot has."""
    width = groups.width_at(pivot)
    if len(groups.counts) == 1:
        return width
    greatest_held_mean = pivot + 2 * float(poisson.reach(pivot, DEPTH + groups.log_m))
    return min(width, max(_NARROW, 2 * float(poisson.reach(greatest_held_mean, DEPTH))))


def moments(groups: Groups, tilt: Floats, bounds: Bounds, depth: float) -> Moments:
    """The log weight, mean and variance by (pivot, group)."""
    if (is_whole := _holds_whole_law(groups, tilt, bounds)) is None:
        return window.moments(groups, tilt, bounds, depth)
    whole = window.moments(groups, tilt, between(0, np.inf), depth)
    held = window.moments(groups, tilt, _without(is_whole, bounds), depth)
    return Moments(*(np.where(is_whole, *pair) for pair in zip(whole, held, strict=True)))


class PartlyWholeWindow:
    """Windows of which some hold an urn's whole law. It offers what a reading needs of `Window`."""

    def __init__(self, whole: FreeWindow, held: Window, is_whole: Bools) -> None:
        self._whole, self._held, self._is_whole = whole, held, is_whole
        self.log_mass = np.where(is_whole, whole.log_mass, held.log_mass)

    def samples(self, circle: Circle, rows: Ints, step: int) -> Iterator[Sample]:
        """These rows at the nodes, `step` rows at a time."""
        streams = self._whole.samples(circle, rows, step), self._held.samples(circle, rows, step)
        for start, whole, held in zip(range(0, len(rows), step), *streams, strict=True):
            is_whole = self._is_whole[rows[start : start + step]]
            yield Sample(
                np.where(is_whole, whole.log_mass, held.log_mass),
                np.where(is_whole, whole.anchor, held.anchor),
                np.where(is_whole[..., None], whole.deviation, held.deviation),
            )

    def decay(self, half_sine: Floats) -> Floats:
        """A bound on |E[z^X]| - 1 at every angle from 2 asin(half_sine) to pi, on a last axis."""
        whole, held = self._whole.decay(half_sine), self._held.decay(half_sine)
        return np.where(self._is_whole[..., None], whole, held)


AnyWindow = Window | PartlyWholeWindow


def window_of(groups: Groups, tilt: Floats, bounds: Bounds) -> AnyWindow:
    """The window, to the full depth of a reading."""
    depth = DEPTH + groups.log_m
    if (is_whole := _holds_whole_law(groups, tilt, bounds)) is None:
        return Window(groups, tilt, bounds, depth)
    held = Window(groups, tilt, _without(is_whole, bounds), depth)
    return PartlyWholeWindow(FreeWindow(groups, tilt), held, is_whole)


def _holds_whole_law(groups: Groups, tilt: Floats, bounds: Bounds) -> Bools | None:
    """By (pivot, group), whether a negligible share lies outside; None if that saves nothing."""
    if len(groups.counts) == 1 or groups.width <= _NARROW or bounds.high[0, 0] < np.inf:
        return None
    rate = groups.means * np.exp(tilt[:, None])
    is_whole: Bools = rate - np.sqrt(2 * (DEPTH + groups.log_m) * rate) > bounds.low
    return is_whole if is_whole.any() else None


def _without(is_whole: Bools, bounds: Bounds) -> Bounds:
    """The same bounds, but with a window of one term in place of each that holds the whole law."""
    return Bounds(np.where(is_whole, 0, bounds.low), np.where(is_whole, 0, bounds.high))
