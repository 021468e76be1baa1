"""Events on the counts, as series in z whose coefficient of z^n gives their probability.

Each event names its windows and says three things of the series that they make:
`guide`, an upper bound on the real axis that is tight to a modest factor; `envelope`, a bound on
its modulus around the circle, over the guide; and `values`, the series itself at the nodes.
"""

from typing import Protocol

import numpy as np

from lookup.arrays import Complexes, Floats
from lookup.numerics.poisson import reach
from lookup.numerics.series.circle import Circle, times
from lookup.numerics.series.groups import Groups, State
from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.series.window import Sample, Window


class Event(Protocol):
    """See the module's description. `breadth` is the work per node, beside a plain product's."""

    breadth: int

    def guide(self, groups: Groups, log_masses: list[Floats]) -> Floats:
        """The log bound by (row, probe), from each window's log weight by (row, group, probe)."""

    def envelope(self, groups: Groups, windows: list[Window], half_sine: Floats) -> Floats:
        """The log bound by (row, angle), valid from that angle to pi."""

    def values(
        self, groups: Groups, windows: list[Sample], circle: Circle
    ) -> tuple[Floats, Complexes]:
        """A log scale per row, and the series over that scale and z^(first window's anchors)."""


class Within:
    """Every count lies in the first window, and each further window holds at least one count.

    There are at most two further windows: disjoint, and at the ends of the first.
    """

    def __init__(self, marks: int) -> None:
        self.breadth = (1, 3, 10)[marks]

    def guide(self, groups: Groups, log_masses: list[Floats]) -> Floats:
        """Two marks exclude each other in an urn, so the product of their chances is a bound."""
        whole, *marked = log_masses
        for log_mass in marked:  # Matters only where the whole was cut short of a mark.
            whole = np.maximum(whole, log_mass)
        guide = groups.total(whole)
        for log_mass in marked:
            log_share = np.minimum(log_mass - whole, -1e-15)
            peak = log_share.max(axis=1)
            lift = np.maximum(-200 - peak, 0)  # This far out the chance is linear in the shares.
            log_none = groups.total(np.log1p(-np.exp(log_share + lift[:, None])))
            guide = guide + np.log(-np.expm1(log_none)) - lift
        return guide

    def envelope(self, groups: Groups, windows: list[Window], half_sine: Floats) -> Floats:
        """Split by the first urn with each mark; all the other urns contribute their decay."""
        whole, *marked = windows
        shares = [np.exp(np.minimum(w.log_mass - whole.log_mass, 0))[..., None] for w in marked]
        log_decay = log_decay_without(whole.decay(half_sine), shares)
        envelope = groups.total(log_decay) - len(marked) * log_decay.min(axis=1)
        for share in shares:  # The union bound, over the chance that the guide holds.
            envelope = envelope + np.log1p(groups.total(share))
        return np.asarray(envelope)

    def values(
        self, groups: Groups, windows: list[Sample], circle: Circle
    ) -> tuple[Floats, Complexes]:
        """Carry the series of "has this mark" through the product, each on its own scale."""
        whole, *marked = windows
        log_scale = groups.total(whole.log_mass)
        state, scales = [whole.deviation], []
        for window in marked:
            log_share = window.log_mass - whole.log_mass
            peak = log_share.max(axis=1, keepdims=True)
            series = window.deviation + 1
            if window.anchor is not whole.anchor:
                series *= circle.turn(window.anchor - whole.anchor) + 1
            series *= np.exp(log_share - peak)[..., None]
            state.append(series)
            scales.append(np.exp(peak)[..., None].astype(complex))
            log_scale = log_scale + peak[:, 0]
        if len(marked) == 2:
            state.append(np.zeros_like(state[0]))
        merged = groups.multiply(tuple(state), lambda one, two: _merge_marks(one, two, scales))
        return log_scale, merged[-1][:, 0] + (0 if marked else 1)


def log_decay_without(decay: Floats, shares: list[Floats]) -> Floats:
    """Bound one urn's factor, over its window's weight, with any of these parts taken out."""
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
    twice = state[0] + 2
    whole = twice * state[0]
    if not scales:
        return (whole,)
    twice += state[0]
    first = state[1] * (twice - scales[0] * state[1])
    if len(scales) == 1:
        return whole, first
    both = (state[1] - scales[1] * state[3]) * (state[2] - scales[0] * state[3])
    both += both
    both += (twice - scales[0] * scales[1] * state[3]) * state[3]
    return whole, first, state[2] * (twice - scales[1] * state[2]), both


class Tally:
    """At least, or at most, `number` counts lie in the second window and the rest in the first.

    A second variable marks the urns in the second window. It is tilted until their mean number
    is `number`, and its coefficients are read off a second circle. Needs 0 < number < m.
    """

    def __init__(self, number: int, *, at_least: bool) -> None:
        self._number, self._at_least = number, at_least
        self.breadth = 2 * int(reach(number, DEPTH))

    def guide(self, groups: Groups, log_masses: list[Floats]) -> Floats:
        """Chernoff's bound on the tally."""
        return self._tilted(groups, *log_masses)[0]

    def envelope(self, groups: Groups, windows: list[Window], half_sine: Floats) -> Floats:
        """Each urn decays at least as the mixture of its two windows' bounds."""
        plain, marked = windows
        share = self._tilted(groups, plain.log_mass[..., None], marked.log_mass[..., None])[2]
        decay = (1 - share) * plain.decay(half_sine) + share * marked.decay(half_sine)
        return groups.total(log_decay_without(decay, []))

    def values(
        self, groups: Groups, windows: list[Sample], circle: Circle
    ) -> tuple[Floats, Complexes]:
        """Multiply out at each node of the marker, and weigh the tallies on the event's side."""
        plain, marked = windows
        masses = plain.log_mass[..., None], marked.log_mass[..., None]
        log_scale, tilt, share = self._tilted(groups, *masses)
        mean = groups.total(share)
        spread = reach(groups.total(share * (1 - share)), DEPTH)
        first = np.maximum(np.floor(mean - spread), 0)
        size = int((np.minimum(mean + spread + 1, float(groups.m)) - first).max()) + 1
        marker = Circle(size, size, groups.m)
        tally = first + np.arange(size)
        beyond = (tally - self._number) * (1 if self._at_least else -1)
        weight = np.where(beyond >= 0, np.exp(-np.abs(tilt * beyond)), 0)
        kernel = (weight[:, None] @ (marker.turn(-tally) + 1))[:, 0] / size
        inside = times(marked.deviation, circle.turn(marked.anchor - plain.anchor))
        fixed, moving = (1 - share) * plain.deviation + share * inside, share * (inside + 1)
        total = np.zeros((len(mean), circle.kept), complex)
        for node, turn in enumerate(marker.turn(np.array(1))):
            (product,) = groups.multiply(
                (fixed + turn * moving,), lambda one, two: (times(one[0], two[0]),)
            )
            total += kernel[:, node, None] * (product[:, 0] + 1)
        return log_scale[:, 0], total

    def _tilted(
        self, groups: Groups, plain: Floats, marked: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The log bound, the marker's tilt, and each urn's chance to be marked under it."""
        odds = marked - plain
        even = np.log(self._number / (groups.m - self._number))
        low, high = even - odds.max(axis=1), even - odds.min(axis=1)
        for _ in range(int(np.log2(1 + (high - low).max() / 1e-5))):
            middle = (low + high) / 2
            too_many = groups.total(_logistic(odds + middle[:, None])) > self._number
            low, high = np.where(too_many, low, middle), np.where(too_many, middle, high)
        tilt = np.maximum(low, 0) if self._at_least else np.minimum(low, 0)
        log_bound = groups.total(np.logaddexp(plain, marked + tilt[:, None])) - self._number * tilt
        return log_bound, tilt, _logistic(odds + tilt[:, None])


def _logistic(x: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(-x, 700)))
