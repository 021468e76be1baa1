"""The event that at least, or at most, a given number of urns hold a count in some window."""

from collections.abc import Sequence

import numpy as np
from numpy import fft

from lookup.arrays import Complexes, Floats
from lookup.numerics.poisson import reach
from lookup.numerics.series.circle import Circle, times
from lookup.numerics.series.events import Decaying, log_decay_without
from lookup.numerics.series.groups import Groups, State
from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.series.window import Sample

_VALUES = 8_000  # Values handled at once, to stay in the cache. Set by measured speed.


class MarkedUrns:
    """At least, or at most, `number` counts lie in the second window and the rest in the first.

    A second variable w counts the urns in the second window, which are called marked. It is tilted
    until their mean number is `number`, and its coefficients are read off a second circle.
    Needs 0 < number < m.
    """

    def __init__(self, number: int, m: int, *, at_least: bool) -> None:
        self._number, self._at_least = number, at_least
        self.products = min(2 * int(reach(float(number), DEPTH)), m + 1)

    def log_bound(self, groups: Groups, log_masses: list[Floats]) -> Floats:
        """Chernoff's bound on the number of marked urns."""
        return self._tilted(groups, *log_masses)[0]

    def envelope(self, groups: Groups, windows: Sequence[Decaying], half_sine: Floats) -> Floats:
        """Each urn decays at least as the mixture of its two windows' bounds."""
        plain, marked = windows
        chance = self._tilted(groups, plain.log_mass[..., None], marked.log_mass[..., None])[2]
        decay = (1 - chance) * plain.decay(half_sine) + chance * marked.decay(half_sine)
        return groups.total(log_decay_without(decay, []))

    def values(
        self, groups: Groups, windows: list[Sample], circle: Circle
    ) -> tuple[Floats, Complexes]:
        """Multiply out at each node of w, and add up the numbers on the event's side."""
        plain, marked = windows
        masses = plain.log_mass[..., None], marked.log_mass[..., None]
        log_scale, tilt, chance = self._tilted(groups, *masses)
        turns, node_weights = self._nodes_of_w(groups, tilt, chance)
        if_marked = marked.deviation
        if marked.anchor is not plain.anchor:
            if_marked = times(if_marked, circle.turn(marked.anchor - plain.anchor))
        # An urn's deviation is `fixed` at w = 1, and moves by `slope` times w - 1.
        fixed = ((1 - chance) * plain.deviation + chance * if_marked)[:, :, None]
        slope = (chance * (if_marked + 1))[:, :, None]
        total = np.zeros((len(tilt), circle.kept), complex)
        step = max(1, _VALUES // fixed.size)
        for start in range(0, len(turns), step):
            nodes = slice(start, start + step)
            (product,) = groups.multiply((fixed + turns[nodes, None] * slope,), _merge)
            total += (node_weights[:, None, nodes] @ (product[:, 0] + 1))[:, 0]
        return log_scale[:, 0], total

    def _nodes_of_w(
        self, groups: Groups, tilt: Floats, chance: Floats
    ) -> tuple[Complexes, Complexes]:
        """w - 1 at each node, and by (row, node) the weights that add up the event's numbers."""
        mean = groups.total(chance)
        spread = reach(groups.total(chance * (1 - chance)), DEPTH)
        fewest = np.maximum(np.floor(mean - spread), 0)
        size = int((np.minimum(mean + spread + 1, float(groups.m)) - fewest).max()) + 1
        beyond = (fewest + np.arange(size) - self._number) * (1 if self._at_least else -1)
        untilted = np.where(beyond >= 0, np.exp(-np.abs(tilt * beyond)), 0)
        circle = Circle(size, size, groups.m)
        node_weights = fft.fft(untilted) * (circle.turn(-fewest[:, 0]) + 1) / size
        return circle.turn(np.array(1)), node_weights

    def _tilted(
        self, groups: Groups, plain: Floats, marked: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The log bound, the tilt of w, and each urn's chance to be marked under that tilt."""
        log_odds = marked - plain
        wanted_odds = np.log(self._number / (groups.m - self._number))
        low, high = wanted_odds - log_odds.max(axis=1), wanted_odds - log_odds.min(axis=1)
        for _ in range(int(np.log2(1 + (high - low).max() / 1e-5))):
            middle = (low + high) / 2
            too_many = groups.total(_logistic(log_odds + middle[:, None])) > self._number
            low, high = np.where(too_many, low, middle), np.where(too_many, middle, high)
        tilt = np.maximum(low, 0) if self._at_least else np.minimum(low, 0)
        log_bound = groups.total(np.logaddexp(plain, marked + tilt[:, None])) - self._number * tilt
        return log_bound, tilt, _logistic(log_odds + tilt[:, None])


def _merge(one: State, two: State) -> State:
    return (times(one[0], two[0]),)


def _logistic(x: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(-x, 700)))
