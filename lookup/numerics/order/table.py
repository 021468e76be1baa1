"""A table of Poisson terms at a few tilts, whose running sums give the windows beside every k."""

from enum import Enum
from itertools import pairwise

import numpy as np

from lookup.arrays import Complexes, Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.series.circle import Circle
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.window import Sample, Shape

TINY = 1e-280
"""Smaller shares may have lost digits to underflow."""
_ANCHOR = np.zeros((1, 1))  # All windows count their powers from the anchor of the table.


class Side(Enum):
    """The windows that belong to a value k."""

    AT_MOST = "counts up to k"
    ABOVE = "counts above k"
    ANY = "all counts"


class Table:
    """The Poisson pmf at each tilted rate, by (tilt, group, count)."""

    def __init__(self, groups: Groups, tilts: Floats, counts: range) -> None:
        self.tilts, self.counts = tilts, counts
        self.rate = groups.means * np.exp(tilts[:, None])
        self.log_whole = groups.means * poisson.excess_growth(tilts[:, None])
        self.anchor = int(groups.means[0])
        """Powers of z are counted from here, which keeps the deviations from 1 small."""
        self.pmf = self._terms()
        self.cut_above = _geometric_rest(self.pmf[..., -1], self.rate / counts.stop)
        self.cut_below = _geometric_rest(self.pmf[..., 0], counts.start / self.rate)

    def _terms(self) -> Floats:
        """Each term is the one before times a ratio, so that neighbours share their rounding."""
        first, stop = self.counts.start, self.counts.stop
        factors = self.rate[..., None] / np.maximum(np.arange(first, stop), 1.0)
        if first == 0 and self.rate.max() < 600:
            factors[..., 0] = np.exp(-self.rate)
            return np.multiply.accumulate(factors, axis=-1, out=factors)
        factors[..., 0] = np.exp(-np.minimum(poisson.deviance(first, self.rate), 690))
        terms = np.multiply.accumulate(factors, axis=-1, out=factors)
        mode = np.clip(np.floor(self.rate), first, stop - 1)[..., None]
        at_mode = np.take_along_axis(terms, (mode - first).astype(np.intp), axis=-1)
        terms *= np.exp(poisson.log_pmf(mode, self.rate[..., None])) / at_mode
        return terms


def _geometric_rest(last_term: Floats, ratio: Floats) -> Floats:
    """A bound on the terms past an end of the table, which may be up to all of the mass."""
    rest = last_term * ratio / np.maximum(1 - ratio, 1e-9)
    return np.where(ratio < 1 - 1e-9, np.minimum(rest, 1), 1)


class Windows:
    """The windows on one side of a run of k, by (k, group, tilt)."""

    def __init__(self, table: Table, side: Side, k: range) -> None:
        self.table, self.side = table, side
        self.first = k.start - table.counts.start
        """The position of the first k in the table."""
        log_whole = table.log_whole.T[None]
        if side is Side.ANY:
            self.log_mass = np.repeat(log_whole, len(k), axis=0)
            return
        stop = self.first + len(k) + 1
        terms = table.pmf[..., self.first : stop].T
        before = table.pmf[..., : self.first].sum(axis=-1) + table.cut_below
        after = table.pmf[..., stop:].sum(axis=-1) + table.cut_above
        at_most = np.cumsum(terms[:-1], axis=0) + before.T
        above = np.cumsum(terms[:0:-1], axis=0)[::-1] + after.T
        self.share, self.outside = (at_most, above) if side is Side.AT_MOST else (above, at_most)
        self.error = TINY + (table.cut_below if side is Side.AT_MOST else table.cut_above).T
        """By how much the shares may be too large."""
        # m urns multiply the error of a log share by m, so one near 1 comes from its complement.
        log_share = np.log(self.share + TINY)
        np.log1p(-self.outside, out=log_share, where=self.outside < 0.5)
        self.log_mass = log_share + log_whole


class ChosenWindows:
    """One window at one tilt for each row. The rows are sorted by tilt, and then by k."""

    def __init__(self, windows: Windows, row: Ints, tilt: Ints) -> None:
        self._table, self._side, self._tilt = windows.table, windows.side, tilt
        self._k, self._rate = row + windows.first, windows.table.rate[tilt]
        self.log_mass = windows.log_mass[row, :, tilt]
        if windows.side is not Side.ANY:
            self._share = windows.share[row, :, tilt] + TINY
            self._outside = windows.outside[row, :, tilt]

    def decay(self, half_sine: Floats) -> Floats:
        """A bound on |E[z^X]| - 1 at every angle from 2 asin(half_sine) to pi, on a last axis."""
        if self._side is Side.ANY:
            return np.expm1(-2 * self._table.rate[..., None] * half_sine**2)[self._tilt]
        k, mode = self._k[:, None], self._rate.astype(np.int64) - self._table.counts.start
        if self._side is Side.AT_MOST:
            anchor, next_outside = np.minimum(mode, k), k + 1
        else:
            anchor, next_outside = np.maximum(mode, k + 1), k
        pmf, index = self._table.pmf, (self._tilt[:, None], np.arange(mode.shape[1]))
        peak = pmf[(*index, np.clip(anchor, 0, pmf.shape[-1] - 1))] + TINY
        edges = np.where(anchor == mode, pmf[(*index, next_outside)] / self._share, np.inf)
        beside_anchor = np.clip(self._share / peak - (1 + 1e-14), 0, pmf.shape[-1])
        return Shape(self._rate, beside_anchor, self._outside / self._share, edges).decay(half_sine)

    def samples(self, circle: Circle, parts: list[slice]) -> list[Sample]:
        """The windows of these parts of the rows, at the nodes."""
        table = self._table
        if self._side is not Side.ANY:
            deviations = self._deviations(circle)
            return [Sample(self.log_mass[part], _ANCHOR, deviations[part]) for part in parts]
        first = self._tilt[0]
        at_tilts = circle.poisson(table.rate[first : self._tilt[-1] + 1], table.anchor)
        tilts = [self._tilt[part] - first for part in parts]
        return [  # Where all rows of a part have one tilt, one row stands for them.
            Sample(self.log_mass[part], _ANCHOR, at_tilts[tilt if tilt[0] < tilt[-1] else tilt[:1]])
            for part, tilt in zip(parts, tilts, strict=True)
        ]

    def _deviations(self, circle: Circle) -> Complexes:
        """E[z^(X - anchor)] - 1 by (row, group, node).

        In each stretch of k at one tilt, the smallest window is transformed. The others each add
        one term to the one before.
        """
        table, k, tilt = self._table, self._k, self._tilt
        is_new = (tilt[1:] != tilt[:-1]) | (k[1:] != k[:-1] + 1)
        edges = np.concatenate([[0], np.flatnonzero(is_new) + 1, [len(k)]])
        is_at_most = self._side is Side.AT_MOST
        added, smallest = (k, edges[:-1]) if is_at_most else (k + 1, edges[1:] - 1)
        least, first_power = int(added.min()), table.counts.start - table.anchor
        turns = circle.consecutive_turns(first_power + least, int(added.max()) - least + 1)
        # Real weights act on the real and imaginary parts alike.
        parts = table.pmf[tilt, :, added][..., None] * turns.view(np.float64)[added - least, None]
        sums = parts.view(np.complex128)
        sums[smallest] = self._smallest(circle, tilt[smallest], k[smallest], self._share[smallest])
        for start, stop in pairwise(edges.tolist()):
            _add_up(sums[start:stop] if is_at_most else sums[start:stop][::-1])
        parts *= (1 / self._share)[..., None]
        return sums

    def _smallest(self, circle: Circle, tilts: Ints, k: Ints, share: Floats) -> Complexes:
        """The sum of P(x) (z^(x - anchor) - 1) over one window at each tilt."""
        table, is_at_most = self._table, self._side is Side.AT_MOST
        x = np.arange(k.max() + 1) if is_at_most else np.arange(k.min() + 1, len(table.counts))
        is_inside = (x <= k[:, None, None]) == is_at_most
        pmf = table.pmf[tilts, :, x[0] : x[-1] + 1] * is_inside / share[..., None]
        first_power = table.counts.start + int(x[0]) - table.anchor
        return circle.transform(pmf, first_power) * share[..., None]


def _add_up(terms: Complexes) -> None:
    """Turn terms into running sums along the first axis."""
    if terms[0].size < 200:
        np.add.accumulate(terms, axis=0, out=terms)
        return
    for before, after in pairwise(terms):  # For long rows this is much the quicker.
        after += before
