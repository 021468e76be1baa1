"""The partial outcomes of half a problem that might still fall short of the observed statistic.

A partial outcome has a position (what it has used up), a score and a Poisson weight. Once its
score, with the least that the rest can add, passes the observed one, only its position matters:
its weight moves to `rejected`. So the rejection side is summed directly, never as a complement.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lookup.arrays import Array, Floats, Ints, runs

# Weights are carried this much too large, so that a p-value of 1e-300 keeps its small terms.
START, BOOST = 1e100, 1e30


class Stage(NamedTuple):
    """One decision. Choice i moves the position by (first + i) stride and adds scores[i]."""

    first: int
    stride: int
    scores: Ints
    weights: Floats
    """Times BOOST."""
    room: Ints
    """By position after the stage: a score below this is undecided."""
    merging: float = 1.0
    """About how many partial outcomes will turn out alike."""


class Frontier(NamedTuple):
    """Undecided partial outcomes sorted by key, which is position << bits | score."""

    bits: int
    keys: Ints
    weights: Floats
    rejected: Floats
    history: tuple[tuple[Array, Array], ...]
    """For each stage, every outcome's parent and choice."""

    @classmethod
    def first(cls, bits: int, stage: Stage) -> "Frontier":
        """After a first stage, when each choice has a position of its own."""
        positions = (stage.first + np.arange(len(stage.scores))) * stage.stride
        positions = positions[positions < len(stage.room)]
        room, weights = stage.room[positions], stage.weights[: len(positions)] * (START / BOOST)
        kept = np.flatnonzero(stage.scores[: len(positions)] < room)
        rejected = np.zeros(len(stage.room))
        rejected[positions] = weights * (room >= 0)
        rejected[positions[kept]] = 0
        keys = (positions[kept] << bits) + stage.scores[kept]
        return cls(bits, keys, weights[kept], rejected, ((0 * kept, kept),))

    def segments(self) -> tuple[Ints, Ints, Ints]:
        """The distinct positions, and where the outcomes at each start and stop."""
        positions = self.keys >> self.bits
        edges = np.flatnonzero(positions[1:] != positions[:-1]) + 1
        edges = np.concatenate(([0], edges, [len(positions)] if len(positions) else edges))
        return positions[edges[:-1]], edges[:-1], edges[1:]

    def heavier(self, starts: Ints, stops: Ints) -> Floats:
        """For each outcome, the weight of it and all higher scores at its position; then a 0."""
        sums, lengths = np.concatenate((self.weights, [0.0])), stops - starts
        long = lengths > (64 if len(starts) > 64 else 1)
        for start, stop in zip(starts[long].tolist(), stops[long].tolist(), strict=True):
            part = sums[start:stop][::-1]
            np.add.accumulate(part, out=part)
        if len(starts) > 64:  # Many short runs are summed together, by doubling.
            rows = runs(starts[~long], lengths[~long])
            left, step = np.repeat(stops[~long], lengths[~long]) - rows, 1
            while (more := left > step).any():
                rows, left = rows[more], left[more]
                sums[rows] += sums[rows + step]
                step *= 2
        return sums

    def choices(self, rows: Ints) -> Ints:
        """The choices that led to these outcomes, by (row, stage)."""
        made = np.empty((len(rows), len(self.history)), np.int64)
        for stage in reversed(range(len(self.history))):
            parent, choice = self.history[stage]
            made[:, stage], rows = choice[rows], parent[rows]
        return made


class Step:
    """A frontier's next stage, priced before it is taken: `size` outcomes would stay undecided."""

    def __init__(self, frontier: Frontier, stage: Stage) -> None:
        self._frontier, self.stage = frontier, stage
        positions, self._starts, self._stops = frontier.segments()
        self._moves = (stage.first + np.arange(len(stage.scores))) * stage.stride
        self._targets = np.minimum(positions + self._moves[:, None], len(stage.room))
        room = np.maximum(
            np.concatenate((stage.room, [0]))[self._targets] - stage.scores[:, None], 0
        )
        self._cuts = np.searchsorted(frontier.keys, (positions << frontier.bits) + room)
        self._kept = self._cuts - self._starts
        self.size = int(self._kept.sum())
        self.cost = (
            self.size + self._kept.size // 3 + len(stage.room) * (4 + len(stage.scores) // 8) // 30
        )
        """The work of the stage, in units of one outcome; fitted to measurements."""

    def take(self, *, traced: bool, merged: bool) -> Frontier:
        """The frontier after the stage. If `merged`, outcomes with one key become one."""
        before, stage = self._frontier, self.stage
        parent = runs((self._cuts - self._kept).ravel(), self._kept.ravel())
        choice = np.repeat(np.arange(len(self._kept), dtype=np.int32), self._kept.sum(axis=1))
        keys = self._keys(parent, choice)
        weights = before.weights[parent]
        weights *= stage.weights[choice]
        order = np.argsort(keys)
        keys, weights = keys[order], weights[order]
        weights /= BOOST
        if merged and (repeated := keys[1:] == keys[:-1]).any():
            firsts = np.flatnonzero(np.append(True, ~repeated))
            keys, weights, order = keys[firsts], np.add.reduceat(weights, firsts), order[firsts]
        history = (
            (*before.history, (parent[order].astype(np.int32), choice[order])) if traced else ()
        )
        return Frontier(before.bits, keys, weights, self._rejected(), history)

    def sample(self, most: int) -> Frontier:
        """At most this many of the next outcomes, evenly spread, to estimate later sizes from."""
        picks = np.linspace(0, self.size, min(most, self.size), endpoint=False).astype(np.int64)
        ends = np.cumsum(self._kept)
        pair = np.searchsorted(ends, picks, side="right")
        parent = self._cuts.ravel()[pair] - (ends[pair] - picks)
        keys = np.sort(self._keys(parent, pair // self._kept.shape[1]))
        return self._frontier._replace(keys=keys)

    def _keys(self, parent: Ints, choice: Array) -> Ints:
        keys = self._frontier.keys[parent]
        keys += ((self._moves << self._frontier.bits) + self.stage.scores)[choice]
        return keys

    def _rejected(self) -> Floats:
        before, stage, size = self._frontier, self.stage, len(self._frontier.rejected)
        cuts = np.where(self._cuts < self._stops, self._cuts, -1)
        lost = before.heavier(self._starts, self._stops)[cuts] * stage.weights[:, None]
        rejected = np.bincount(self._targets.ravel(), lost.ravel(), size + 1)[:size] + 0.0
        if len(held := np.flatnonzero(before.rejected)):
            start, earlier = held[0], before.rejected[held[0] : held[-1] + 1]
            shifted: Iterable[tuple[int, Floats]]
            if stage.stride == 1:
                shifted = [(stage.first, np.convolve(earlier, stage.weights))]
            else:
                shifted = zip(self._moves, (earlier * w for w in stage.weights), strict=True)
            for move, values in shifted:
                target = rejected[start + move : start + move + len(values)]
                target += values[: len(target)]
        return np.asarray(rejected * (stage.room >= 0) / BOOST)
