"""Events on the counts, as series in z whose coefficient of z^n gives their probability.

An event is stated in windows of counts. A *mark* is a window that must hold the count of some urn.
Carrying marks through the product gives the chance of "some urn" without a subtraction.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from lookup.arrays import Complexes, Floats
from lookup.numerics.series.circle import Circle, times
from lookup.numerics.series.groups import Groups, State
from lookup.numerics.series.window import Sample


class Decaying(Protocol):
    """A window whose transform has a known bound."""

    log_mass: Floats

    def decay(self, half_sine: Floats) -> Floats:
        """A bound on |E[z^X]| - 1 at every angle from 2 asin(half_sine) to pi, on a last axis."""


class Event(Protocol):
    """What must be known of a series in order to read its coefficients."""

    products: int
    """The work of merging two sets of urns at one node, where a plain product counts 1."""

    def log_bound(self, groups: Groups, log_masses: list[Floats]) -> Floats:
        """An upper bound on the series at a real z, which is tight to a modest factor.

        It is given by (row, tilt), from each window's log mass by (row, group, tilt).
        """

    def envelope(self, groups: Groups, windows: Sequence[Decaying], half_sine: Floats) -> Floats:
        """By (row, angle), a log bound on the modulus from that angle to pi, less `log_bound`."""

    def values(
        self, groups: Groups, windows: list[Sample], circle: Circle
    ) -> tuple[Floats, Complexes]:
        """A log scale per row, and the series over that scale and z^(first window's anchors)."""


class AllWithin:
    """Every count lies in the first window, and each further window holds at least one count.

    There are at most two such marks. They are disjoint, and at the ends of the first window.
    """

    def __init__(self, marks: int) -> None:
        self.products = (1, 3, 10)[marks]

    def log_bound(self, groups: Groups, log_masses: list[Floats]) -> Floats:
        """Two marks exclude each other in an urn, so the product of their chances is a bound."""
        whole, *marks = log_masses
        for log_mass in marks:  # This matters only where the whole was cut short of a mark.
            whole = np.maximum(whole, log_mass)
        bound = groups.total(whole)
        for log_mass in marks:
            log_share = np.minimum(log_mass - whole, -1e-15)
            # Far out the chance is linear in the shares, so they can be lifted against underflow.
            lift = np.maximum(-200 - log_share.max(axis=1), 0)
            log_none = groups.total(np.log1p(-np.exp(log_share + lift[:, None])))
            bound = bound + np.log(-np.expm1(log_none)) - lift
        return bound

    def envelope(self, groups: Groups, windows: Sequence[Decaying], half_sine: Floats) -> Floats:
        """Split by the first urn with each mark; all the other urns contribute their decay."""
        whole, *marks = windows
        shares = [np.exp(np.minimum(w.log_mass - whole.log_mass, 0))[..., None] for w in marks]
        log_decay = log_decay_without(whole.decay(half_sine), shares)
        envelope = groups.total(log_decay) - len(marks) * log_decay.min(axis=1)
        for share in shares:  # The union bound, over the chance that `log_bound` holds.
            envelope = envelope + np.log1p(groups.total(share))
        return np.asarray(envelope)

    def values(
        self, groups: Groups, windows: list[Sample], circle: Circle
    ) -> tuple[Floats, Complexes]:
        """Carry the series of "has this mark" through the product, each on its own scale."""
        whole, *marks = windows
        state, scales = [whole.deviation], []
        for mark in marks:
            log_share = mark.log_mass - whole.log_mass
            log_largest = log_share.max(axis=1, keepdims=True)
            series = mark.deviation + 1
            if mark.anchor is not whole.anchor:
                series *= circle.turn(mark.anchor - whole.anchor) + 1
            if len(groups.counts) > 1:
                series *= np.exp(log_share - log_largest)[..., None]
            state.append(series)
            scales.append(np.exp(log_largest)[..., None].astype(complex))
        if len(marks) == 2:
            state.append(np.zeros_like(state[0]))
        merged = groups.multiply(tuple(state), lambda one, two: _merge_marks(one, two, scales))
        return _log_scale(groups, whole, marks), merged[-1][:, 0] + (0 if marks else 1)


def _log_scale(groups: Groups, whole: Sample, marks: list[Sample]) -> Floats:
    """The log mass of all urns, plus the largest log share of each mark.

    The last mark takes the place of its urn's whole window. For a dominant urn, that window's log
    mass can be as large as n, so adding it and taking it away again would cost digits.
    """
    if not marks:
        return groups.total(whole.log_mass)
    *others, last = marks
    rows = np.arange(len(whole.log_mass))
    marked = (last.log_mass - whole.log_mass).argmax(axis=1)
    unmarked = groups.sizes - (np.arange(len(groups.sizes)) == marked[:, None])
    log_scale = (unmarked * whole.log_mass).sum(axis=1) + last.log_mass[rows, marked]
    for mark in others:
        log_scale += (mark.log_mass - whole.log_mass).max(axis=1)
    return np.asarray(log_scale)


def log_decay_without(decay: Floats, shares: list[Floats]) -> Floats:
    """Bound one urn's factor, over its window's mass, with any of these parts taken out."""
    bound, removed = decay, 0 * decay
    for share in reversed(shares):
        removed = removed + share
        bound = np.maximum(bound, np.minimum(-share, decay + removed))
    return np.log1p(np.maximum(bound, -1 + 1e-15))


def _merge_marks(one: State, two: State, scales: list[Complexes]) -> State:
    """States are (whole - 1, has the first mark, has the second, has both), as far as needed.

    A marked series is a sum of products. Only "has no mark" is a difference, and it is needed
    to no better than the rounding of the whole.
    """
    if one is two:
        return _square_marks(one, scales)
    whole = times(one[0], two[0])
    if not scales:
        return (whole,)
    whole_one, whole_two = one[0] + 1, two[0] + 1
    no_first = whole_one - scales[0] * one[1]
    first = one[1] * whole_two + no_first * two[1]
    if len(scales) == 1:
        return whole, first
    second = one[2] * whole_two + (whole_one - scales[1] * one[2]) * two[2]
    only_first, only_second = one[1] - scales[1] * one[3], one[2] - scales[0] * one[3]
    both = one[3] * whole_two + only_first * two[2] + only_second * two[1]
    both += (no_first - scales[1] * only_second) * two[3]
    return whole, first, second, both


def _square_marks(state: State, scales: list[Complexes]) -> State:
    """`_merge_marks` of a state with itself, in little over half the operations."""
    twice_whole = state[0] + 2
    whole = twice_whole * state[0]
    if not scales:
        return (whole,)
    twice_whole += state[0]
    first = state[1] * (twice_whole - scales[0] * state[1])
    if len(scales) == 1:
        return whole, first
    both = (state[1] - scales[1] * state[3]) * (state[2] - scales[0] * state[3])
    both += both
    both += (twice_whole - scales[0] * scales[1] * state[3]) * state[3]
    return whole, first, state[2] * (twice_whole - scales[1] * state[2]), both
