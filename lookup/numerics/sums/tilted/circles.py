"""How large the circles of w and z must be, and how many of their nodes matter."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.numerics.series import saddle
from lookup.numerics.series.circle import Circle, convenient_size
from lookup.numerics.series.events import log_decay_without
from lookup.numerics.sums.tilted.aiming import Tilts
from lookup.numerics.sums.tilted.series import SideLogs, SumSeries
from lookup.numerics.sums.tilted.windows import AnyWindow

# These are set by measured speed.
_FEW_NODES = 150  # With no more nodes, a bound on them costs more than it saves.
_ALIKE = 0.6  # Pivots that need at least this share of the pairs of nodes use the same circles.
_FEW_PAIRS = 40_000  # So do all those that are left, if they have no more pairs than this in all.


class Extents(NamedTuple):
    """For each pivot, the values of S and of the rest n - S that are read, and its circles."""

    first_sum: Ints
    last_sum: Ints
    first_rest: Ints
    last_rest: Ints
    least_size_w: Ints
    least_size_z: Ints

    def alike(self) -> Iterator[Ints]:
        """Sets of pivots that need about as many pairs of nodes. Light pivots need fewer."""
        pairs = self.least_size_w.astype(float) * self.least_size_z
        left = np.argsort(-pairs, kind="stable")
        while len(left):
            is_smaller = pairs[left] < _ALIKE * pairs[left[0]]
            if is_smaller.sum() * pairs[left[0]] < _FEW_PAIRS:
                is_smaller[:] = False
            yield np.sort(left[~is_smaller])
            left = left[is_smaller]


class SideWindows(NamedTuple):
    """The windows on one side of the pivots, and what is added to each group's log weight."""

    strict: AnyWindow
    tie: AnyWindow
    either: AnyWindow
    added: Floats

    def logs(self, half_sine: Floats | None = None) -> SideLogs:
        """The log weights, or bounds on the log moduli beyond the angles with these half sines."""
        strict, tie = ((window.log_mass + self.added)[..., None] for window in self[:2])
        if half_sine is not None:
            strict = strict + np.log(np.maximum(1 + self.strict.decay(half_sine), 1e-30))
        return SideLogs(*np.broadcast_arrays(strict, tie))


def extents_of(series: SumSeries, tilts: Tilts, log_share: Floats, run: range) -> Extents:
    """What to read for pivots with these shares of the weight.

    No value that is read may lie a whole turn of its circle away from one that has weight.
    """
    least_sum, greatest_sum, least_rest, greatest_rest = _chernoff_bounds(series, tilts, log_share)
    first_sum = np.maximum(np.maximum(least_sum, run[0] - greatest_rest), 0)
    last_sum = np.minimum(np.minimum(greatest_sum, run[-1] - least_rest), run[-1])
    first_rest, last_rest = run[0] - last_sum, run[-1] - first_sum
    if series.problem.urns.is_equal:  # Only then can the rest be cut by itself.
        first_rest = np.maximum(first_rest, least_rest)
        last_rest = np.minimum(last_rest, greatest_rest)
    size_w = np.maximum(greatest_sum - first_sum, last_sum - least_sum).clip(min=0) + 1
    size_z = np.maximum(greatest_rest - first_rest, last_rest - least_rest).clip(min=0) + 1
    return Extents(first_sum, last_sum, first_rest, last_rest, size_w, size_z)


def _chernoff_bounds(series: SumSeries, tilts: Tilts, log_share: Floats) -> Ints:
    """For each pivot, the least and greatest S that have any weight, and the same for the rest."""
    moments = tilts.moments
    a, b = saddle.chernoff_step(moments.sum_variance), saddle.chernoff_step(moments.rest_variance)
    chosen, other = tilts.total_tilt + tilts.sum_tilt, tilts.total_tilt
    no_step = np.zeros((4 * len(other), 1))
    logs = series.log_weights(
        np.tile(tilts.pivots, 4),
        np.concatenate([chosen - a, chosen + a, chosen, chosen]),
        np.concatenate([other, other, other - b, other + b]),
        (no_step, no_step),
    )
    depth = np.maximum(saddle.DEPTH + np.log1p(moments.total_variance) + log_share, 3)
    gaps = (logs.reshape(4, -1) - moments.log + depth) / np.stack([-a, a, -b, b])
    gaps[:2] += series.favourite_sum
    gaps[2:] += series.n - series.favourite_sum
    bounds = np.stack([np.floor(gaps[0]), np.ceil(gaps[1]), np.floor(gaps[2]), np.ceil(gaps[3])])
    return bounds.astype(np.int64)


def circles_for(
    series: SumSeries,
    chosen: SideWindows,
    other: SideWindows,
    least_sizes: tuple[int, int],
    log_share: Floats,
    log_to_share: Floats,
) -> tuple[Circle, Circle]:
    """The circles of w and z, without the nodes at which every pivot's series is negligible.

    The series has positive coefficients in those of the single urns. So putting bounds on their
    moduli in place of their weights gives a bound on its modulus.
    """
    size_w, size_z = (
        size + size % 2 if size <= _FEW_NODES else convenient_size(size) for size in least_sizes
    )
    kept_w = size_w // 2 + 1
    if kept_w > _FEW_NODES and not series.problem.urns.is_equal:
        ladder, half_sine = saddle.node_ladder(size_w)
        log_bound = series.combined(chosen.logs(half_sine), other.logs()) + log_to_share[:, None]
        kept_w = _nodes_needed(size_w, log_bound, ladder)
    ladder, half_sine = saddle.node_ladder(size_z)
    kept_z = _nodes_needed(
        size_z, _decay_of_others(series, other, half_sine) + log_share[:, None], ladder
    )
    if kept_z > _FEW_NODES and not series.problem.urns.is_equal:
        log_bound = series.combined(chosen.logs(), other.logs(half_sine)) + log_to_share[:, None]
        kept_z = min(kept_z, _nodes_needed(size_z, log_bound, ladder))
    return Circle(size_w, kept_w, series.problem.j), Circle(size_z, kept_z, series.groups.m)


def _decay_of_others(series: SumSeries, other: SideWindows, half_sine: Floats) -> Floats:
    """A bound on the log modulus of the series in z over its weight, by (pivot, angle).

    Any set of j urns may be the chosen ones, so the j urns that decay most are left out.
    """
    tie_share = np.exp(np.minimum(other.tie.log_mass - other.either.log_mass, 0))[..., None]
    log_decay = log_decay_without(other.either.decay(half_sine), [tie_share])
    of_others = series.groups.total(log_decay) - series.problem.j * log_decay.min(axis=1)
    return np.asarray(of_others + series.problem.log_choices)


def _nodes_needed(size: int, log_bound: Floats, ladder: Floats) -> int:
    return int(saddle.nodes_needed(size, log_bound, ladder).max())
