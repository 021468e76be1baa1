"""Two ways to cut an outcome into stages: urn by urn, or for equal urns count by count."""

import math
from abc import ABC, abstractmethod

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.fit.frontier import BOOST, Stage
from lookup.fit.scores import Scores
from lookup.numerics import poisson

MAX_CELLS = 2_100_000
"""The limit on (n + 1) m, urn by urn."""

_MAX_POSITIONS = 50_000_000  # Positions times stages: more would delay a refusal past a second.
_DEPTH = 34.0  # What is left out of a p-value is below exp(-34), or 2e-15, of it.
_EQUAL_FROM = 6  # Fewer equal urns have few permutations to save. Set by measured speed.


def make_plan(scores: Scores, counts: Ints) -> "Plan | None":
    """The plan for these counts, sorted by weight and then size; None if it would be too large."""
    n, m = scores.n, len(counts)
    if scores.weights[0] == scores.weights[-1] and _EQUAL_FROM <= m <= MAX_CELLS // 20:
        stages = min(n, 20 * (n / m) ** 0.5 + 30)
        if n * 2 * min(m, n) * stages <= _MAX_POSITIONS:
            return ByCount(scores, counts)
    return ByUrn(scores, counts) if (n + 1) * m <= MAX_CELLS else None


class Plan(ABC):
    """Stages 0..length-1, taken from both ends. A whole outcome ends at position `end`."""

    length: int
    end: int
    log_total: float
    """The log weight of all whole outcomes."""

    def __init__(self, scores: Scores, counts: Ints, means: Floats, end: int) -> None:
        self.scores, self.end, self.bits = scores, end, 60 - end.bit_length()
        x, urn = np.arange(scores.n + 1), np.arange(len(counts)) % len(means)
        self._log_pmf = poisson.log_pmf(x, means[:, None])
        self._real = scores.of(x, means[:, None], self._log_pmf)
        value = float(self._real[urn, counts].sum())
        # The observed outcome is part of the p-value, so counts far less likely cannot matter.
        floor = max(float(self._log_pmf[urn, counts].sum()), -760) - _DEPTH - math.log(len(counts))
        self._likely = self._log_pmf > floor
        self._scale = 2.0**self.bits / (2 * value + 2)
        self.band = int(scores.band(value) * self._scale) + len(counts) + 1
        self.lattice = 1
        """The spacing of the scores that can meet at one position."""
        self._fixed = np.rint(np.minimum(self._real * self._scale, 2.0**self.bits)).astype(np.int64)
        if scores.name == "chi2" and len(counts) >= _EQUAL_FROM:
            self._try_integers(x, len(means))
        self.observed = int(self._fixed[urn, counts].sum())
        self.may_merge = not self.band or self._scale > 1e7
        """Not if one huge score has made the fixed point too coarse to tell the others apart."""

    def _try_integers(self, x: Ints, rows: int) -> None:
        """With small whole weights chi-square is whole too: ties are exact, and outcomes merge."""
        whole, n = self.scores.whole, self.scores.n
        total, common = sum(whole), math.lcm(*whole)
        if (scale := n * total * common) <= self._scale and (n * total) ** 2 * common < 2**62:
            weights = np.array(whole[:rows])[:, None]
            exact = (x * total - n * weights) ** 2 * (common // weights)
            self._fixed, self._scale = np.minimum(exact, 2**self.bits), float(scale)
            self.band, self.lattice = 0, total**2

    def _room(self, least: Floats) -> Ints:
        """What is left below the band's top after the least score of the rest."""
        slack = 1e-9 + 1e-14 * self.scores.n**1.5  # The rounding of `least`.
        top = self.observed + self.band + bool(self.band)
        fixed = np.maximum((least - slack) * self._scale - self.band, 0)
        return np.asarray(top - np.minimum(np.minimum(fixed, 2.0**62).astype(np.int64), top))

    @abstractmethod
    def stage(self, index: int, *, forwards: bool) -> Stage:
        """The stage, when all before it (or all after it) have been taken."""

    @abstractmethod
    def outcomes(self, choices: Ints) -> Ints:
        """The counts for each row of choices, sorted among urns of equal weight."""


class ByUrn(Plan):
    """A stage chooses one urn's count; the position is the number of balls placed."""

    def __init__(self, scores: Scores, counts: Ints) -> None:
        super().__init__(scores, counts, scores.means, scores.n)
        self.length, self.log_total = len(counts), poisson.log_central_mass(scores.n)
        self._first = self._likely.argmax(axis=1)
        self._stop = self._first + self._likely.sum(axis=1)
        self._rises = np.diff(self._real)

    def stage(self, index: int, *, forwards: bool) -> Stage:
        """Convex scores are least when each ball goes where it adds least."""
        n, rest = self.scores.n, slice(index + 1, None) if forwards else slice(index)
        rises = np.sort(self._rises[rest], axis=None)[:n]
        least = np.cumsum(np.concatenate(([self._real[rest, 0].sum()], rises)))[::-1]
        done = self.scores.weights[: index + 1] if forwards else self.scores.weights[index:]
        alike = int(np.count_nonzero(done == self.scores.weights[index]))
        likely = slice(self._first[index], self._stop[index])
        weights = np.exp(self._log_pmf[index, likely] + math.log(BOOST))
        first, scores = int(self._first[index]), self._fixed[index, likely]
        return Stage(first, 1, scores, weights, self._room(least), min(alike, 5))

    def outcomes(self, choices: Ints) -> Ints:
        """A choice is a count, less the first that was offered."""
        return self.scores.canonical(choices + self._first)


class ByCount(Plan):
    """A stage chooses how many urns hold one count, so no permutation is ever made.

    The numbers of urns are Poisson too, given that they total m. The position counts both the
    balls and the urns used, with space for the urns to overshoot. Urns beyond the n-th are spare:
    they are always empty, and left out of position and score.
    """

    def __init__(self, scores: Scores, counts: Ints) -> None:
        n, m = scores.n, min(len(counts), scores.n)
        self._m, self._width, self._spare = m, 2 * m + 1, len(counts) - m
        super().__init__(scores, counts, scores.means[:1], n * self._width + m)
        self.observed -= self._spare * int(self._fixed[0, 0])
        self._counts = np.flatnonzero(self._likely[0])
        self.length = len(self._counts)
        self.log_total = poisson.log_central_mass(n) + poisson.log_central_mass(len(counts))
        # No urn holds a count that has no stage, and the chance of that is in no weight.
        self.log_total += len(counts) * (1 - math.fsum(np.exp(self._log_pmf[self._likely])))
        balls, urns = np.divmod(np.arange(self.end + 1), self._width)
        self._balls, self._urns = n - balls, m - urns
        even = np.interp(self._balls / np.maximum(self._urns, 1), np.arange(n + 1), self._real[0])
        self._any_room = np.where(self._urns < 0, -1, self._room(self._urns * even))

    def stage(self, index: int, *, forwards: bool) -> Stage:
        """Convex scores are least when the rest are spread evenly."""
        count, m = int(self._counts[index]), self._m
        urns = np.arange(min(m, self.scores.n // count if count else m) + 1)
        log_mean = math.log(m + self._spare) + self._log_pmf[0, count]
        if log_mean > -600:
            log_weights = poisson.log_pmf(urns + self._spare * (count == 0), math.exp(log_mean))
        else:
            log_weights = np.where(urns < 2, urns * log_mean, -np.inf)
        low, high = (count + 1, self._counts[-1]) if forwards else (self._counts[0], count - 1)
        fits = (self._balls >= low * self._urns) & (self._balls <= high * self._urns)
        each = int(self._fixed[0, count])
        scores = np.minimum(urns, 2**self.bits // max(each, 1) + 1) * each
        weights = np.exp(log_weights + math.log(BOOST))
        return Stage(
            0, count * self._width + 1, scores, weights, np.where(fits, self._any_room, -1)
        )

    def outcomes(self, choices: Ints) -> Ints:
        """A choice is a number of urns."""
        return np.repeat(np.tile(self._counts, len(choices)), choices.ravel()).reshape(-1, self._m)
