"""The probabilities of the pairs in one tilted piece, by inverting its generating function.

An average over the angles of the balls picks out the outcomes with the right total. An inverse FFT
over the angles of the pairs then gives every number of pairs in the bulk of the tilted law.
"""

import math
from typing import NamedTuple

import numpy as np

from lookup.arrays import Complexes, Floats, Ints
from lookup.limits import pairs as limits
from lookup.numerics.pairs import torus
from lookup.numerics.pairs.sieve import Sieve
from lookup.numerics.pairs.support import pairs_of
from lookup.numerics.pairs.tilting import CROWD, Tilted, Tilter
from lookup.numerics.pairs.torus import Grid, Series

FULL_DEPTH = 35.0
"""What a grid leaves out, or folds in, is then below the rounding."""

_MANY_URNS = 250  # From here most points can be shown to be negligible. Set by measured speed.
_RARE = -46.0  # If high counts have a lower log chance, two of them never matter.
_NOTHING = 1e-80  # Smaller shares would only bring on the slow arithmetic of subnormal numbers.
_EPSILON = float(np.finfo(float).eps)


class Masses(NamedTuple):
    """Tilted probabilities of `first`, `first` + 1, ... pairs together with the right total."""

    first: int
    values: Floats
    noise: float
    """The relative error of the generating function."""
    mass_error: float
    """About the most by which any of the values is wrong."""
    tail_error: float
    """The same for a sum of the values from one of them on, with the tilt undone from there."""


class _Window(NamedTuple):
    """The least numbers of angles, and the first number of pairs that the transform gives."""

    balls: float
    pairs: int
    first: int


class Transform:
    """The grid for one tilted piece, which is priced before it is evaluated."""

    def __init__(self, tilter: Tilter, tilted: Tilted, depth: float, upper: range | None) -> None:
        """`upper` is the run, if only upper tails and masses within it will be wanted."""
        self._tilter, self.tilted, self._depth = tilter, tilted, depth
        moments = tilter.moments(tilted)
        covariance = moments[1]
        extra_slope = round(covariance[0, 1] / (abs(covariance[0, 0]) + 0.1))
        self._slope = tilter.slope + extra_slope
        self._series, self._first_count, self._some_high = _series(
            tilter, tilted, self._slope, depth
        )
        along_pairs = np.array([-extra_slope, 1.0])
        window = _window(tilter, tilted, moments, along_pairs, depth)
        if upper is not None and tilted.tilt[1] > 0:
            window = _narrowed(window, tilter, tilted, along_pairs, depth, upper)
        self._first, spans = window.first, (window.balls, window.pairs)

        series = self._series
        self._sieve = Sieve(series, spans, depth) if sum(series.urns) >= _MANY_URNS else None
        self._grid = self._sieve.grid if self._sieve else Grid(*map(torus.fast_length, spans))
        by_fft = self._sieve.coarse if self._sieve else self._grid
        terms, parts = len(series.balls), len(series.parts)
        self.cost = limits.transform(by_fft, self._grid.columns, series.urns, terms, parts)
        """About the operations."""
        self._cost_of_ffts = self.cost
        if self._sieve:
            self.cost += self._cost_at(self._sieve.likely_points())

    def masses(self) -> Masses:
        """Evaluate the grid."""
        piece, grid, series = self._tilter.piece, self._grid, self._series
        limits.spend_on_transform(self._cost_of_ffts, grid.rows, grid.columns, piece.balls)
        urns, first_count = sum(series.urns), self._first_count
        balls = piece.balls - urns * first_count
        if self._sieve:
            sums, sizes = self._sums_at(*self._sieve.points_that_matter(), balls % grid.rows)
        else:
            sums, sizes = self._whole_sums(balls % grid.rows)
        scale = grid.rows * self._some_high
        values = np.fft.irfft(sums / scale, grid.columns)
        offset = piece.fixed_pairs + urns * pairs_of(first_count) + self._slope * balls
        values = np.roll(values, (offset - self._first) % grid.columns)

        multiplied = math.sqrt(piece.balls) / 10 if max(series.urns) > CROWD else 0
        roundings = 2 + min(urns, _MANY_URNS) / 8 + math.sqrt(len(series.urns)) / 2 + multiplied
        noise = _EPSILON * roundings + 2 * math.exp(-self._depth)
        errors = noise * 2 * sizes / (scale * grid.columns)
        # A tail is a geometric sum of the values, which damps all but the smallest angles.
        angles = 2 * np.pi / grid.columns * np.arange(len(sizes))
        damping = np.hypot(min(abs(self.tilted.tilt[1]), 1), angles / 1.6) + 1 / grid.columns
        tail_error = float((errors * (1 + 1 / damping)).sum())
        return Masses(self._first, values, noise, float(errors.sum()), tail_error)

    def _cost_at(self, points: float) -> float:
        series = self._series
        crowds = sum(urns > CROWD for urns in series.urns)
        return limits.at_points(
            points, len(series.urns), crowds, len(series.balls), len(series.parts)
        )

    def _whole_sums(self, balls: int) -> tuple[Complexes, Floats]:
        """By column, the sum that picks out this many balls; and the sum of its terms' sizes."""
        rows = self._grid.rows
        phases = torus.roots_of_unity(rows)[-balls * np.arange(rows) % rows]
        sizes = np.zeros(self._grid.columns // 2 + 1)
        sums = sizes.astype(complex)
        for columns, values in torus.on_whole_grid(self._series, self._grid):
            sums[columns] = values @ phases
            sizes[columns] = np.abs(values.view(float)).sum(axis=1)
        return sums, sizes

    def _sums_at(self, rows: Ints, columns: Ints, balls: int) -> tuple[Complexes, Floats]:
        grid, series = self._grid, self._series
        limits.spend_on_points(self._cost_at(len(rows)))
        values = torus.at_points(series, grid, rows, columns)
        values *= np.exp(2j * np.pi * (balls * rows % grid.rows) / grid.rows)
        sums = np.zeros(grid.columns // 2 + 1, complex)
        np.add.at(sums, columns, values)
        return sums, np.bincount(columns, np.abs(values), len(sums)).astype(float)


def _window(
    tilter: Tilter,
    tilted: Tilted,
    moments: tuple[Floats, Floats],
    along_pairs: Floats,
    depth: float,
) -> _Window:
    """A window that holds the bulk of the tilted law, so that nothing else is folded into it."""
    below, above = (tilter.reach(tilted, moments, sign * along_pairs, depth) for sign in (-1, 1))
    pairs = max(math.floor(below) + math.floor(above), 0) + 1
    balls = _span_of_balls(tilter, tilted, moments, depth)
    return _Window(balls, pairs, tilter.target - math.floor(below))


def _narrowed(
    window: _Window, tilter: Tilter, tilted: Tilted, along_pairs: Floats, depth: float, run: range
) -> _Window:
    """A smaller window that will do for upper tails.

    Undoing the tilt damps whatever is folded in above the run. So the balls need only the span of
    the untilted law, and the pairs below the run may be folded in if they land far enough above.
    """
    pairs_tilt = float(tilted.tilt[1])
    untilted = tilter.at(tilted.tilt - pairs_tilt * along_pairs)
    depth += max(untilted.log_bound - tilted.log_bound, 0) + pairs_tilt * len(run) / 2
    balls = min(window.balls, _span_of_balls(tilter, untilted, tilter.moments(untilted), depth))
    pairs = max(window.first + window.pairs - run.start, math.ceil(depth / pairs_tilt), len(run))
    if pairs >= window.pairs:
        return window._replace(balls=balls)
    return _Window(balls, pairs, run.start)


def _span_of_balls(
    tilter: Tilter, tilted: Tilted, moments: tuple[Floats, Floats], depth: float
) -> float:
    reaches = (tilter.reach(tilted, moments, np.array([sign, 0.0]), depth) for sign in (-1, 1))
    return max(0, *reaches) + 1


def _series(tilter: Tilter, tilted: Tilted, slope: int, depth: float) -> tuple[Series, int, float]:
    """The terms that matter, measured from the first; its count; and the chance of a high count."""
    is_present = tilter.urns > 0
    urns, shares = tilter.urns[is_present], tilted.low.shares[is_present]
    low_terms, some_high = shares.shape[1], 1.0
    importance = urns @ shares
    if tilted.high is not None:
        # Very rare high counts are made less rare, so that they cannot underflow.
        log_some_high = max(tilted.log_some_high, _RARE)
        log_chances = tilted.log_high_chances[is_present, None]
        log_chances = log_chances + (log_some_high - tilted.log_some_high)
        high_shares = np.exp(log_chances) * tilted.high.shares[is_present]
        shares = np.hstack([-np.expm1(log_chances) * shares, high_shares])
        some_high = math.exp(log_some_high)
        importance = np.append(importance, urns @ high_shares / some_high)
    shares = np.where(shares > _NOTHING, shares, 0)
    matters = np.flatnonzero(importance > math.exp(-depth - 5))
    start, stop = int(matters[0]), int(matters[-1]) + 1
    first_count, balls = int(tilter.counts[start]), np.arange(stop - start)
    pairs = pairs_of(balls) + (first_count - slope) * balls
    sizes = tuple(size for size in tilter.piece.urns if size)
    series = Series(sizes, shares[:, start:stop], balls, pairs, max(stop - low_terms, 0))
    return series, first_count, some_high
