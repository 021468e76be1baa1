"""Tilts of a piece: weights exp(a balls + b pairs) that move its bulk to the value that is wanted.

The mass of the tilted piece, over the weight of the wanted outcomes, is Chernoff's bound on their
probability. A transform's rounding error is in proportion to that bound, so the best tilt makes it
least. The bound's logarithm is convex in (a, b).
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats
from lookup.limits import pairs as limits
from lookup.numerics.pairs.pieces import Piece
from lookup.numerics.pairs.support import pairs_of
from lookup.numerics.poisson import LOG_ZERO

CROWD = 64
"""A group of more urns would multiply the rounding of one urn's series too many times."""

_NEWTON_STEPS = 80
_CLOSE_ENOUGH = 0.01  # A bound that can fall by less than this, in its logarithm, is final.
_WEAKER_SHARES = (0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6, 0.53, 0.45, 0.35, 0.2, 0.0)
_TINY = -40.0  # Below this logarithm, 1 - exp(-x) is x.


class Side(Enum):
    """What is wanted at k. The value is the sign that the tilt of the pairs must have."""

    LOWER = -1
    MASS = 0
    UPPER = 1


class Part(NamedTuple):
    """Some of the counts under a tilt: each group's law given those counts, and their log mass."""

    shares: Floats
    log_mass: Floats


class Tilted(NamedTuple):
    """A piece under a tilt. `high` has the counts that reach the piece's mark, if it has one."""

    tilt: Floats
    log_bound: float
    low: Part
    high: Part | None
    log_high_chances: Floats
    """By group, the log probability that one urn's count is high."""
    log_some_high: float
    """The log probability that some urn's count is high."""


class Tilter:
    """Tilts one piece towards one number of pairs, `target`.

    Counts are measured from a whole number near each group's mean. The pairs are measured less
    `slope` for each ball, which makes them nearly uncorrelated with the balls. Neither changes a
    probability, since the balls are fixed, but both keep the exponents small.
    """

    def __init__(self, piece: Piece, target: int) -> None:
        self.piece, self.target = piece, target
        self.urns = np.array(piece.urns, float)
        self.counts = np.arange(piece.first, max(piece.cap, piece.first) + 1)
        self.origins = np.floor(piece.means).astype(np.int64)
        self.slope = int((self.urns * piece.means) @ piece.means / (self.urns @ piece.means + 1))
        steps = self.counts - self.origins[:, None]
        self._balls = steps.astype(float)
        self._pairs = self._balls * ((steps - 1) / 2 + (self.origins[:, None] - self.slope))
        self._is_allowed = self.counts <= piece.caps[:, None]
        log_masses = piece.log_masses[:, : len(self.counts)]
        self._log_masses = np.where(self._is_allowed, log_masses, LOG_ZERO)
        self._low_counts = (
            len(self.counts) if piece.reaches is None else piece.reaches - piece.first
        )

        limits.spend_on_piece(len(piece.urns))
        groups = list(zip(piece.urns, self.origins.tolist(), strict=True))
        balls = piece.balls - sum(urns * origin for urns, origin in groups)
        pairs = target - piece.fixed_pairs - sum(urns * pairs_of(origin) for urns, origin in groups)
        self._goal = np.array([balls, pairs - self.slope * balls], float)
        self._crowds = np.flatnonzero((self.urns > CROWD) & (self.urns * piece.means > 1000))

    def at(self, tilt: Floats) -> Tilted:
        """The piece under this tilt of the balls and the pairs."""
        limits.spend_on_tilt(self._balls.size)
        exponents = tilt[0] * self._balls + tilt[1] * self._pairs
        logs = self._log_masses + exponents
        low, high = _part(logs[:, : self._low_counts]), None
        log_totals, log_high_chances, log_some_high = low.log_mass.copy(), low.log_mass[:0], 0.0
        if self.piece.reaches is not None:
            high = _part(logs[:, self._low_counts :])
            log_odds = high.log_mass - low.log_mass
            log_totals = np.logaddexp(low.log_mass, high.log_mass)
            log_high_chances = high.log_mass - log_totals
            log_some_high = self._log_some_high(log_odds)
        for group in self._crowds.tolist():
            if abs(log_totals[group]) < 0.5:
                log_totals[group] = self._log_total_near_one(group, exponents[group])
        log_totals[self.urns == 0] = 0
        log_mass = math.fsum((self.urns * log_totals).tolist()) + log_some_high
        log_bound = self.piece.log_factor + (log_mass - float(tilt @ self._goal))
        return Tilted(tilt, log_bound, low, high, log_high_chances, log_some_high)

    def best(self, side: Side, floor: float) -> Tilted:
        """The tilt with the least bound on this side, or any whose log bound is below the floor."""
        tilted = self._descend(self.at(np.zeros(2)), floor, moves_pairs=False)
        if tilted.log_bound < floor or side.value * self.moments(tilted)[0][1] > 0:
            return tilted
        best = self._descend(tilted, floor, moves_pairs=True)
        return best if side.value * best.tilt[1] >= 0 else tilted

    def weakened(self, best: Tilted, loss: float) -> Tilted:
        """A weaker tilt of the pairs, whose log bound is at most `loss` above the best."""
        chosen = best
        for share in _WEAKER_SHARES:
            trial = self._descend(self.at(best.tilt * share), -math.inf, moves_pairs=False)
            if trial.log_bound > best.log_bound + loss:
                break
            chosen = trial
        return chosen

    def reach(
        self, tilted: Tilted, moments: tuple[Floats, Floats], direction: Floats, depth: float
    ) -> float:
        """A distance from the goal, along a direction, that leaves out under exp(-depth).

        Each further tilt along the direction gives one by Chernoff's bound. The least is sought.
        """
        mean, variance = float(direction @ moments[0]), float(direction @ moments[1] @ direction)

        def from_mean(step: float) -> float:
            further = self.at(tilted.tilt + step * direction)
            return float((further.log_bound - tilted.log_bound + depth) / step - mean)

        step = min(math.sqrt(2 * depth / max(variance, 1e-4)), depth)
        while (nearest := from_mean(step)) * step > 10 * depth:  # Rare, large counts took over.
            step /= 2
        for factor in (1 / 1.4, 1.4):
            first_step = step
            while (trial := from_mean(step * factor)) < 0.99 * nearest - 0.01:
                step, nearest = step * factor, trial
            if step != first_step:
                break
        return float(mean + min(nearest, trial))

    def moments(self, tilted: Tilted) -> tuple[Floats, Floats]:
        """The means of the balls and the pairs, less their goals, and their covariance matrix."""
        low_means, low_covariances = self.part_moments(tilted.low, slice(self._low_counts))
        mean, covariance = low_means @ self.urns - self._goal, low_covariances @ self.urns
        if tilted.high is None:
            return mean, covariance
        # What the high urns add is kept apart, since their chances may be far below the rounding.
        high_means, high_covariances = self.part_moments(tilted.high, slice(self._low_counts, None))
        log_chances = np.where(self.urns > 0, tilted.log_high_chances, LOG_ZERO)
        high_urns = self.urns * np.exp(log_chances - tilted.log_some_high)
        jumps = high_means - low_means
        changes = high_covariances - low_covariances
        changes -= np.expm1(log_chances) * jumps[:, None] * jumps
        shift = jumps @ high_urns
        none_high = -math.expm1(tilted.log_some_high)
        return mean + shift, covariance + changes @ high_urns - none_high * np.outer(shift, shift)

    def part_moments(self, part: Part, counts: slice) -> tuple[Floats, Floats]:
        """By group on the last axis, the means and covariances of one urn's balls and pairs."""
        values = np.stack([self._balls[:, counts], self._pairs[:, counts]])
        means = np.einsum("igx,gx->ig", values, part.shares)
        values -= means[:, :, None]
        return means, np.einsum("igx,jgx->ijg", values * part.shares, values)

    def _descend(self, tilted: Tilted, floor: float, *, moves_pairs: bool) -> Tilted:
        """Newton's method, with steps kept so short that no exponent changes by over `radius`."""
        extents = np.array([np.ptp(self._balls, axis=1).max(), np.ptp(self._pairs, axis=1).max()])
        extents, radius = extents + 1, 100.0
        for _ in range(_NEWTON_STEPS):
            gradient, covariance = self.moments(tilted)
            step = _newton_step(gradient, covariance, moves_pairs=moves_pairs)
            if tilted.log_bound < floor or -gradient @ step < _CLOSE_ENOUGH:
                break
            length = float(np.abs(step) @ extents)
            while True:
                share = min(1.0, radius / length)
                trial = self.at(tilted.tilt + share * step)
                if trial.log_bound <= tilted.log_bound + 0.2 * share * (gradient @ step):
                    break
                radius = share * length / 3
                if radius < 1e-9:
                    return tilted
            tilted, radius = trial, max(radius, 3 * share * length)
        return tilted

    def _log_some_high(self, log_odds: Floats) -> float:
        """The logarithm of 1 - exp(-rate), where the rate adds up log(1 + odds) over the urns."""
        log_odds, urns = log_odds[self.urns > 0], self.urns[self.urns > 0]
        log_rates = np.log(np.logaddexp(0, np.maximum(log_odds, _TINY)))
        log_rates = np.where(log_odds < _TINY, log_odds, log_rates) + np.log(urns)
        log_rate = float(np.logaddexp.reduce(log_rates))
        return log_rate if log_rate < _TINY else math.log(-math.expm1(-math.exp(min(log_rate, 9))))

    def _log_total_near_one(self, group: int, exponents: Floats) -> float:
        """One urn's log mass from its difference from 1, which a crowd needs to the last digit."""
        allowed = int(self._is_allowed[group].sum())
        log_masses, exponents = self.piece.log_masses[group], exponents[:allowed]
        masses = np.exp(log_masses)
        gains = np.where(
            exponents < 1,
            masses[:allowed] * np.expm1(np.minimum(exponents, 1)),
            np.exp(log_masses[:allowed] + exponents) - masses[:allowed],
        )
        return math.log1p(float(gains.sum() - masses[allowed:].sum()))


def _part(logs: Floats) -> Part:
    """The largest term is left out of the sum, so that the others keep their digits beside it."""
    groups, largest = np.arange(len(logs)), logs.argmax(axis=1)
    peaks = logs[groups, largest]
    terms = np.exp(logs - peaks[:, None])
    terms[groups, largest] = 0
    others = terms.sum(axis=1)
    terms[groups, largest] = 1
    return Part(terms / (1 + others[:, None]), peaks + np.log1p(others))


def _newton_step(gradient: Floats, covariance: Floats, *, moves_pairs: bool) -> Floats:
    """Variances are raised a little, since a piece may leave the balls or the pairs no freedom."""
    balls_variance = abs(covariance[0, 0]) + 1e-12
    if not moves_pairs:
        return np.array([-gradient[0] / balls_variance, 0.0])
    slope = covariance[0, 1] / balls_variance
    residual = max(covariance[1, 1] - slope * covariance[0, 1], 1e-10 * covariance[1, 1]) + 1e-12
    pairs_step = -(gradient[1] - slope * gradient[0]) / abs(residual)
    return np.array([-gradient[0] / balls_variance - slope * pairs_step, pairs_step])
