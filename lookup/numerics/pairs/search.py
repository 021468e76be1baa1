"""Tails and masses for a run of values of the pairs, with an estimate of their errors.

The search starts from one piece that holds every outcome. It keeps improving on the piece with the
greatest error, by transforming it or by dividing it, until the errors are small beside the sum.
"""

import math
from collections.abc import Iterable
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lookup.arrays import Floats
from lookup.limits import pairs as limits
from lookup.numerics.pairs.pieces import Piece
from lookup.numerics.pairs.support import pairs_of
from lookup.numerics.pairs.tilting import Side, Tilted, Tilter
from lookup.numerics.pairs.transform import FULL_DEPTH, Transform
from lookup.urns import Urns

TOLERANCE = 5e-10
"""The greatest estimated relative error of a result. The true errors are far smaller."""

_SPARE_DEPTH = 36.0  # The outcomes that are left out are this much less likely, in logarithms.
_IGNORED = 1e-15  # A piece whose bound is this share of the sum need not be transformed.
_WEAKENING = 6.0  # A costly piece gives up this much of its log bound for a smaller grid.
_NOISY = 10**6  # With more balls the rounding leaves no accuracy to give up.
_LOOSE = 12.0  # A log bound this far above the sum will hardly give an accurate result.
_WORTH_DIVIDING = 1.5  # A piece is divided unseen, if that takes this off its log bound.


class Results(NamedTuple):
    """Logarithms for each k of a run. They are NaN where the error may pass the tolerance."""

    tails: Floats
    masses: Floats

    @property
    def nbytes(self) -> int:
        """The bytes held."""
        return self.tails.nbytes + self.masses.nbytes


def is_below(log_level: float, n: int, urns: Urns, k: int, side: Side) -> bool:
    """Whether Chernoff's bound shows that the tail at k is below a level."""
    tilter = Tilter(Piece.everything(n, urns, 1 - log_level), k + (side is Side.UPPER))
    return tilter.best(side, log_level - 1).log_bound < log_level - 1


def solve(
    n: int, urns: Urns, run: range, side: Side, log_guess: float, allowance: float
) -> Results:
    """The tails on one side, and the masses, given a guess at the result in the middle of the run.

    All are NaN if that would take more than `allowance` operations.
    """
    depth, budget = _SPARE_DEPTH + 12 - 1.06 * log_guess, limits.Budget(allowance)
    while True:
        search = _Search(Piece.everything(n, urns, depth), run, side, -depth, budget)
        if not search.improve(log_guess):
            return Results(*np.full((2, len(run)), np.nan))
        log_sum = search.log_sum()
        if log_sum > _SPARE_DEPTH - depth:
            return search.results()
        depth = min(_SPARE_DEPTH + 6 - log_sum, 3 * depth)


class _Share:
    """One piece's share of the results, in units of its bound. At first it is only bounded."""

    # These are set by `take`.
    tails: Floats
    masses: Floats
    is_weakened: bool

    def __init__(self, piece: Piece, target: int, side: Side, floor: float) -> None:
        self.piece, self._target, self._side = piece, target, side
        tilted = Tilter(piece, target).best(side, floor)
        self.tilt, self.log_bound = tilted.tilt, tilted.log_bound
        self.dividing_count = _dividing_count(piece, tilted)
        self.is_transformed, self.may_weaken = False, piece.balls < _NOISY
        self.value, self.error = 0.0, 1.0
        """At the target."""
        self.relative_noise = 0.0

    def plan(self, log_sum: float, run: range) -> Transform:
        """The transform. A piece far below the sum needs fewer digits, and so a smaller grid.

        If it is costly, some accuracy is traded for a weaker tilt, which makes it cheaper.
        """
        tilter = Tilter(self.piece, self._target)
        upper = run if self._side is Side.UPPER else None

        def transform_at(tilted: Tilted) -> Transform:
            depth = min(max(FULL_DEPTH + tilted.log_bound - log_sum, 8), FULL_DEPTH)
            return Transform(tilter, tilted, depth, upper)

        best = transform_at(tilter.at(self.tilt))
        is_tilted = self._side.value * self.tilt[1] > 0
        if best.cost <= limits.COSTLY or not is_tilted or not self.may_weaken:
            return best
        loss = _WEAKENING + max(log_sum - self.log_bound, 0) / 2
        return min(best, transform_at(tilter.weakened(best.tilted, loss)), key=attrgetter("cost"))

    def take(self, transform: Transform, run: range) -> None:
        """Evaluate the transform, undo its tilt, and add up its masses for the run."""
        masses = transform.masses()
        self.is_weakened = transform.tilted.log_bound > self.log_bound + 1
        self.tilt, self.log_bound = transform.tilted.tilt, transform.tilted.log_bound
        self.is_transformed, self.relative_noise = True, masses.noise
        pairs_tilt, side = float(self.tilt[1]), self._side
        distances = np.arange(len(masses.values), dtype=np.float64) + (masses.first - self._target)
        untilted = masses.values * _exp(-pairs_tilt * distances)
        places = np.arange(run.start - masses.first, run.stop - masses.first)
        self.masses = np.append(untilted, 0)[np.clip(places, -1, len(untilted))]
        if side is Side.UPPER:
            sums = np.cumsum(np.append(untilted, 0)[::-1])[::-1]
        else:
            sums = np.cumsum(np.append(0, untilted))
        self.tails = sums[np.clip(places + 1, 0, len(untilted))]
        self._mass_error, self._tail_error = masses.mass_error, masses.tail_error
        middle = len(run) // 2
        self.value = float((self.masses if side is Side.MASS else self.tails)[middle])
        self.error = masses.mass_error if side is Side.MASS else masses.tail_error

    def errors(self, run: range) -> tuple[Floats, Floats]:
        """The errors of the tails and of the masses."""
        distances = np.arange(run.start - self._target, run.stop - self._target)
        at_k = _exp(-self.tilt[1] * distances)
        at_tail = _exp(-self.tilt[1] * (distances + (self._side is Side.UPPER)))
        if not self.is_transformed:
            return at_tail, at_k
        return self._tail_error * at_tail, self._mass_error * at_k


class _Search:
    """The pieces so far. Those whose log bound is below the floor are left out."""

    def __init__(self, whole: Piece, run: range, side: Side, floor: float, budget: limits.Budget):
        self._run, self._side, self._floor, self._budget = run, side, floor, budget
        self._target = run[len(run) // 2] + (side is Side.UPPER)
        self._shares = self._bounded([whole])

    def improve(self, log_guess: float) -> bool:
        """Go on until the error in the middle is small, and say whether the budget sufficed."""
        wanted = TOLERANCE / (4 if len(self._run) == 1 else 10)
        while self._shares and not self._budget.is_spent:
            log_sum = max(self.log_sum(), self._floor + _SPARE_DEPTH - 6)
            excesses = [self._log_excess(share, log_sum, wanted) for share in self._shares]
            if max(excesses) <= 0:
                return True
            worst = self._shares.pop(int(np.argmax(excesses)))
            if worst.is_transformed and worst.is_weakened and worst.value > 1e6 * worst.error:
                for again in self._bounded([worst.piece]):  # The best tilt may well be enough.
                    again.may_weaken = False
                    self._shares.append(again)
            elif worst.is_transformed:
                self._shares += self._bounded(self._divided(worst))
            else:
                self._shares += self._transformed_or_divided(worst, log_sum, log_guess)
        return not self._budget.is_spent

    def log_sum(self) -> float:
        """The logarithm of what is sure so far, in the middle of the run."""
        sure = [
            share.log_bound + math.log(share.value - share.error)
            for share in self._shares
            if share.value > share.error
        ]
        return float(np.logaddexp.reduce(sure)) if sure else -math.inf

    def results(self) -> Results:
        """Add up the pieces."""
        log_unit = self.log_sum()
        sums = np.zeros((2, len(self._run)))
        errors = np.full(sums.shape, max(math.exp(self._floor - log_unit), 1e-200))
        for share in self._shares:
            unit = math.exp(min(share.log_bound - log_unit, 100))
            errors += unit * np.array(share.errors(self._run))
            if share.is_transformed:
                sums += unit * np.array([share.tails, share.masses])
        is_accurate = errors <= TOLERANCE * sums
        return Results(*(np.log(np.where(is_accurate, sums, np.nan)) + log_unit))

    def _log_excess(self, share: _Share, log_sum: float, wanted: float) -> float:
        """By how much a piece's error is too great. No piece can do better than its noise."""
        allowed = max(wanted, 100 * share.relative_noise) if share.is_transformed else _IGNORED
        if not share.error:
            return -math.inf
        excess = share.log_bound + math.log(share.error) - log_sum - math.log(allowed)
        # A piece that is only bounded may yet add to the sum, so it goes first.
        return excess if share.is_transformed or excess <= 0 else excess + 1e6

    def _transformed_or_divided(
        self, share: _Share, log_sum: float, log_guess: float
    ) -> list[_Share]:
        """Dividing is tried first if the bound seems loose, or if the transform is costly."""
        can_halve = share.piece.reaches != share.piece.cap and share.piece.cap > share.piece.first
        seems_loose = share.log_bound > max(log_sum, log_guess) + _LOOSE
        halves = self._bounded(self._divided(share)) if can_halve and seems_loose else None
        if halves is not None and _are_tighter(halves, share):
            return halves
        transform = share.plan(log_sum, self._run)
        if can_halve and transform.cost > limits.COSTLY:
            halves = self._bounded(self._divided(share)) if halves is None else halves
            if _are_tighter(halves, share) or self._are_cheaper(halves, transform, log_sum):
                return halves
        if self._budget.allows(transform.cost):
            share.take(transform, self._run)
        return [share]

    def _are_cheaper(self, halves: list[_Share], whole: Transform, log_sum: float) -> bool:
        """A tilt that gathers mass at the cap can make a grid huge and yet the bound good."""
        if whole.cost <= limits.VERY_COSTLY:
            return False
        log_ignored = log_sum + math.log(_IGNORED)
        costs = [
            half.plan(log_sum, self._run).cost for half in halves if half.log_bound > log_ignored
        ]
        # One half may have the same fault, and shed it when it is divided in turn.
        return sum(costs) < whole.cost or 4 * min(costs) < whole.cost

    def _bounded(self, pieces: Iterable[Piece]) -> list[_Share]:
        shares = []
        for piece in islice(pieces, limits.MOST_PIECES + 1):
            if not self._budget.allows_piece(piece.log_masses.size):
                break
            if self._may_count(piece):
                shares.append(_Share(piece, self._target, self._side, self._floor - 10))
        return [
            share for share in shares if share.log_bound >= self._floor - 10 or len(self._run) > 1
        ]

    def _may_count(self, piece: Piece) -> bool:
        """Whether a piece can hold the balls, and is not plainly on the wrong side of the run."""
        groups = list(zip(piece.urns, piece.caps.tolist(), strict=True))
        if any(urns and cap < piece.first for urns, cap in groups):
            return False
        if not piece.first * sum(piece.urns) <= piece.balls <= sum(a * b for a, b in groups):
            return False
        return (
            self._side is Side.UPPER
            or piece.fixed_pairs + pairs_of(piece.reaches or 0) < self._run.stop
        )

    def _divided(self, share: _Share) -> Iterable[Piece]:
        if share.piece.reaches != share.piece.cap:
            return share.piece.divided(share.dividing_count)
        most_pairs = math.inf if self._side is Side.UPPER else self._run[-1]
        return share.piece.with_fullest_set_aside(most_pairs, self._floor - 10)


def _are_tighter(halves: list[_Share], whole: _Share) -> bool:
    log_bound = np.logaddexp.reduce([half.log_bound for half in halves] + [-math.inf])
    return bool(log_bound < whole.log_bound - _WORTH_DIVIDING)


def _dividing_count(piece: Piece, tilted: Tilted) -> int:
    """The middle of the range of the largest count, or else the trough below the tilted mass that
    the cap has gathered.
    """
    if piece.reaches is not None:
        return (piece.reaches + piece.cap) // 2
    urns = np.array(piece.urns, float)
    log_cdf_of_largest = urns @ np.log(np.maximum(np.cumsum(tilted.low.shares, axis=1), 1e-300))
    pooled = urns @ tilted.low.shares
    lowest = max(int((log_cdf_of_largest > -25).argmax()), int(pooled.argmax()))
    falls = np.flatnonzero(pooled[1:] < pooled[:-1])
    trough = int(falls[-1]) + 1 if len(falls) else 0
    if not lowest <= trough < len(pooled) - 1:
        trough = (lowest + len(pooled) - 1) // 2
    return min(piece.first + trough, piece.cap - 1)


def _exp(exponents: ArrayLike) -> Floats:
    """A result that this cap touches is left to a shorter run, since its error is capped alike."""
    return np.asarray(np.exp(np.minimum(exponents, 500)))
