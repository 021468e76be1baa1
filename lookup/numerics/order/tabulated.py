"""Ordered counts of urns that are not very full, from one table of Poisson terms.

The table holds a short ladder of tilts. Its running sums give every window "at most k" and "above
k" at every tilt, so no tilt is searched for, and a run of k costs little more than one.
"""

import math
from enum import Enum
from itertools import pairwise

import numpy as np

from lookup.arrays import Bools, Complexes, Floats, Ints, runs
from lookup.limits import series as limits
from lookup.limits import work
from lookup.numerics import poisson
from lookup.numerics.series import saddle
from lookup.numerics.series.circle import Circle, convenient_size
from lookup.numerics.series.coefficient import Estimate, log_poisson_total
from lookup.numerics.series.events import Event
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.window import Sample
from lookup.numerics.tiles import Tile

_MAX_RATE = 600.0  # The table starts from exp(-rate), which must not underflow.
_MAX_TABLE = 40_000  # Groups times counts. Beyond this, separate windows are quicker.
_MAX_CANCELLED = 1500.0  # The logarithms that may cancel in a scale, at 1e-16 of their size.
_TINY = 1e-280  # Smaller masses may have lost digits to underflow.
_VALUES = 12_000  # Values at nodes handled at once, to stay in the cache. Set by measured speed.
# The tilts, in units of 1 over the total's standard deviation. Those at the ends only give bounds.
_LADDER = 22 * np.sinh(np.arange(-7, 8) / 4.5)


class Side(Enum):
    """The windows that belong to a value k."""

    AT_MOST = "counts up to k"
    ABOVE = "counts above k"
    ANY = "all counts"


def tabulated_tails(
    groups: Groups, event: Event, sides: list[Side], tile: Tile, wanted: Bools
) -> Floats:
    """The log probabilities of an event on these windows, or NaN where no tilt serves."""
    log_tail = np.full(wanted.shape, np.nan)
    top = max(tile.k.stop, float(groups.means[-1]))
    size = int(top + poisson.reach(top, saddle.DEPTH + groups.log_m)) + 2
    if groups.means[-1] > _MAX_RATE / 1.5 or size * len(groups.counts) > _MAX_TABLE:
        return log_tail
    work.spend(limits.PASS / 2 + 300 * size * len(groups.counts))
    table = _Table(groups, size)
    k = slice(tile.k.start, tile.k.stop)
    log_bound = event.log_bound(groups, [table.log_masses(side, k) for side in sides])
    row, tilt, first, last = _segments(groups, table.tilts, log_bound, tile.n, wanted)
    if not len(row):
        return log_tail
    windows = [_Window(table, side, row + tile.k.start, tilt) for side in sides]
    log_peak = log_bound[row, tilt]
    sizes = _circle_sizes(groups, table.tilts, log_bound[row], tilt, first, last)
    circle = _circle(groups, event, windows, sizes)
    log_scale, values = _values(groups, event, windows, circle)
    coefficients = circle.coefficients_from(values, np.array(tile.n.start), len(tile.n))
    log_size = np.log(np.maximum(np.abs(values) @ circle.weights, 1e-300))
    log_size = np.maximum(log_size, log_peak - log_scale - math.log(circle.size))
    log_size[(sizes > circle.size) | ~_is_sound(groups, windows)] = np.inf
    segment, n = np.repeat(np.arange(len(row)), last - first + 1), runs(first, last - first + 1)
    column = n - tile.n.start
    untilted = log_scale[segment] - table.tilts[tilt][segment] * (n - groups.n - groups.excess)
    untilted -= log_poisson_total(groups, tile.n)[column]
    log_value = np.log(np.maximum(coefficients[segment, column], 1e-305)) + untilted
    estimate = Estimate(log_value, log_size[segment] + untilted)
    log_tail[row[segment], column] = estimate.certified()
    return log_tail


class _Table:
    """The Poisson pmf at each tilted rate, by (count, group, tilt), and its running sums."""

    def __init__(self, groups: Groups, size: int) -> None:
        tilts = _LADDER / math.sqrt(groups.n + 12)
        self.tilts = tilts[tilts < math.log(_MAX_RATE / groups.means[-1])]
        self.rate = groups.means[:, None] * np.exp(self.tilts)
        self.log_whole = groups.means[:, None] * poisson.excess_growth(self.tilts)
        factors = self.rate / np.maximum(np.arange(size), 1)[:, None, None]
        factors[0] = np.exp(-self.rate)
        self.pmf = np.multiply.accumulate(factors, out=factors)
        # The terms past the table are a geometric series at most, or else up to all of the mass.
        ratio = np.minimum(self.rate / size, 1 - 1e-9)
        self.cut = np.where(ratio < 0.99, self.pmf[-1] * ratio / (1 - ratio), 1)
        self.at_most = np.cumsum(self.pmf, axis=0)
        self.above = np.cumsum(self.pmf[:0:-1], axis=0)[::-1] + self.cut

    def log_masses(self, side: Side, k: slice) -> Floats:
        """By (k, group, tilt). Where the table falls short, these are upper bounds."""
        if side is Side.ANY:
            return np.broadcast_to(self.log_whole, self.pmf[k].shape)
        inside, outside = self.shares(side, k)
        return self.log_whole + _log_share(inside, outside)

    def shares(self, side: Side, index: slice | tuple[Ints, slice, Ints]) -> tuple[Floats, Floats]:
        """The shares of the whole law that lie inside and outside a window on one side."""
        at_most, above = self.at_most[index], self.above[index]
        return (at_most, above) if side is Side.AT_MOST else (above, at_most)


def _log_share(inside: Floats, outside: Floats) -> Floats:
    """m urns multiply its error by m, so a share near 1 is taken from its complement."""
    return np.where(outside < 0.5, np.log1p(-np.minimum(outside, 0.5)), np.log(inside + _TINY))


class _Window:
    """One side of k at one tilt for each row. Rows are sorted by tilt, and then by k."""

    def __init__(self, table: _Table, side: Side, k: Ints, tilt: Ints) -> None:
        self._table, self._side, self._k, self._tilt = table, side, k, tilt
        self._rate, self.log_mass = table.rate.T[tilt], table.log_whole.T[tilt]
        self.size, self.cut = len(table.pmf), table.cut.T[tilt] * (side is not Side.AT_MOST)
        self.is_free = side is Side.ANY
        self.share, self._outside = np.ones(self._rate.shape), np.zeros(self._rate.shape)
        if side is not Side.ANY:
            self.share, self._outside = table.shares(side, (k, slice(None), tilt))
            self.log_mass = self.log_mass + _log_share(self.share, self._outside)

    def decay(self, half_sine: Floats) -> Floats:
        """A window is the whole Poisson law less a monotone tail, or is monotone itself."""
        whole = np.expm1(-2 * self._rate[..., None] * half_sine**2)
        if self.is_free:
            return whole
        pmf, outside = self._table.pmf, self._outside[..., None]
        edge = np.maximum(pmf[self._k, :, self._tilt], pmf[self._k + 1, :, self._tilt])[..., None]
        share = self.share[..., None] + _TINY
        # Near 1 the first form keeps its digits, and for a small share only the second does.
        near_one = (whole + outside + np.minimum(outside, edge / half_sine)) / share
        plain = (np.exp(-2 * self._rate[..., None] * half_sine**2) + edge / half_sine) / share - 1
        return np.minimum(np.where(outside < 0.5, near_one, plain), 0)

    def deviations(self, turns: Complexes) -> Complexes:
        """E[z^X] - 1 by (row, group, node), given z^count - 1 by (count, node)."""
        sums = np.empty((*self.share.shape, turns.shape[1]), complex)
        starts = [0, *(np.flatnonzero(np.diff(self._tilt)) + 1).tolist(), len(sums)]
        for start, stop in pairwise(starts):
            pmf = self._table.pmf[:, :, self._tilt[start]]
            sums[start:stop] = self._running_sums(pmf, turns, self._k[start:stop])
        if not self.is_free:
            parts = sums.view(np.float64)
            parts *= (1 / (self.share + _TINY))[..., None]
        return sums

    def _running_sums(self, pmf: Floats, turns: Complexes, k: Ints) -> Complexes:
        """The smallest window is one product, and each further k adds one term."""
        first, last = int(k[0]), int(k[-1])
        if self._side is Side.AT_MOST:
            base, added, position = slice(first + 1), np.arange(first, last + 1), k - first
        else:
            base, added, position = slice(last + 1, None), np.arange(last + 1, first, -1), last - k
        if self.is_free:
            return (pmf.T @ turns.view(np.float64)).view(np.complex128)
        terms = (pmf[added, :, None] * turns.view(np.float64)[added, None]).view(np.complex128)
        terms[0] = (pmf[base].T @ turns[base].view(np.float64)).view(np.complex128)
        return np.cumsum(terms, axis=0, out=terms)[position]


def _segments(
    groups: Groups, tilts: Floats, log_bound: Floats, n: range, wanted: Bools
) -> tuple[Ints, Ints, Ints, Ints]:
    """The row, the tilt and the first and last n of each stretch for which that tilt is best."""
    changes = np.diff(log_bound, axis=1) / np.diff(tilts) + groups.n
    changes = np.maximum.accumulate(np.ceil(changes), axis=1)
    first = np.maximum(changes[:, :-1].T, n.start + wanted.argmax(axis=1))
    last = np.minimum(changes[:, 1:].T - 1, n[-1] - wanted[:, ::-1].argmax(axis=1))
    is_used = (first <= last) & wanted.any(axis=1)
    tilt, row = np.nonzero(is_used)
    return row, tilt + 1, first[is_used].astype(np.int64), last[is_used].astype(np.int64)


def _circle_sizes(
    groups: Groups, tilts: Floats, log_bound: Floats, tilt: Ints, first: Ints, last: Ints
) -> Floats:
    """The nodes that push aliasing below the depth, by Chernoff's bound at the other tilts."""
    step = tilts - tilts[tilt, None]
    own = log_bound[np.arange(len(tilt)), tilt, None]
    rise = log_bound + (saddle.DEPTH + math.log1p(groups.n) / 2 - own)
    needed = rise / (np.abs(step) + 1e-100)
    above = np.where(step > 0, needed, np.inf).min(axis=1) + (groups.n - first)
    below = np.where(step < 0, needed, np.inf).min(axis=1) + (last - groups.n)
    return np.asarray(np.maximum(above, below))


def _circle(groups: Groups, event: Event, windows: list[_Window], sizes: Floats) -> Circle:
    """One circle for all rows, but for any that would need a far larger one than usual."""
    usual = 20 * math.sqrt(groups.n) + 100
    size = convenient_size(sizes.max(initial=8, where=sizes < usual))
    if size * len(sizes) * len(groups.counts) * event.products < 10_000:  # Not worth asking.
        return Circle(size, size // 2 + 1, groups.m)
    ladder, half_sine = saddle.node_ladder(size)
    kept = saddle.nodes_needed(size, event.envelope(groups, windows, half_sine), ladder)
    return Circle(size, int(kept.max()), groups.m)


def _values(
    groups: Groups, event: Event, windows: list[_Window], circle: Circle
) -> tuple[Floats, Complexes]:
    """The log scale of each row's series, and its values at the nodes."""
    rows, per_row = len(windows[0].log_mass), circle.kept * len(groups.counts)
    limits.check_held(rows * per_row, 4 * limits.MAX_HELD_VALUES)
    merges = limits.merges(groups.counts) * event.products + 2 * len(groups.counts)
    limits.spend_on_reading(rows * circle.kept * merges * limits.PRODUCT)
    turns = circle.turn(np.arange(windows[0].size))
    deviations = [window.deviations(turns) for window in windows]
    step, pieces = max(1, _VALUES // per_row), []
    for start in range(0, rows, step):
        part, anchor = slice(start, start + step), np.zeros((1, 1))
        samples = [
            Sample(window.log_mass[part], anchor, deviation[part])
            for window, deviation in zip(windows, deviations, strict=True)
        ]
        pieces.append(event.values(groups, samples, circle))
    log_scale, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return log_scale, values


def _is_sound(groups: Groups, windows: list[_Window]) -> Bools:
    """Whether the table holds each row's windows in full, and their scales keep their digits."""
    largest_share = np.maximum(windows[0].share, windows[-1].share) + _TINY
    is_sound = groups.total(np.log(largest_share)) > -_MAX_CANCELLED
    for window in windows:
        share, error = window.share, window.cut + _TINY
        if windows[0].is_free and not window.is_free:  # A single mark rests on its largest share.
            share = share.max(axis=1, keepdims=True)
        is_sound &= (error < share * (math.exp(5 - saddle.DEPTH) / groups.m)).all(axis=1)
    return np.asarray(is_sound)
