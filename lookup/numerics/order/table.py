"""A table of Poisson terms at a few tilts, whose running sums give the windows beside every k."""

import math
from enum import Enum
from itertools import pairwise

import numpy as np

from lookup.arrays import Complexes, Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.window import Shape

TINY = 1e-280
"""Smaller shares may have lost digits to underflow."""


class Side(Enum):
    """The windows that belong to a value k."""

    AT_MOST = "counts up to k"
    ABOVE = "counts above k"
    ANY = "all counts"


class Table:
    """The Poisson pmf at each tilted rate, by (tilt, group, count), and its running sums."""

    def __init__(self, groups: Groups, tilts: Floats, size: int) -> None:
        self.tilts, self.size = tilts, size
        self.rate = groups.means * np.exp(tilts[:, None])
        self.log_whole = groups.means * poisson.excess_growth(tilts[:, None])
        factors = self.rate[..., None] / np.maximum(np.arange(size), 1.0)
        factors[..., 0] = np.exp(-self.rate)
        self.pmf = np.multiply.accumulate(factors, axis=-1, out=factors)
        # The terms past the table are a geometric series at most, or else up to all of the mass.
        ratio = np.minimum(self.rate / size, 0.999)
        self.cut = np.where(ratio < 0.99, self.pmf[..., -1] * ratio / (1 - ratio), 1)


class Windows:
    """The windows on one side of a run of k, by (k, group, tilt)."""

    def __init__(self, table: Table, side: Side, k: range) -> None:
        self.table, self.side, self.k = table, side, k
        log_whole = table.log_whole.T[None]
        if side is Side.ANY:
            self.log_mass = np.repeat(log_whole, len(k), axis=0)
            return
        pmf, terms = table.pmf, table.pmf[..., k.start : k.stop + 1].T
        at_most = np.cumsum(terms[:-1], axis=0) + pmf[..., : k.start].sum(axis=-1).T
        beyond = pmf[..., k.stop + 1 :].sum(axis=-1) + table.cut
        above = np.cumsum(terms[:0:-1], axis=0)[::-1] + beyond.T
        self.share, self.outside = (at_most, above) if side is Side.AT_MOST else (above, at_most)
        # m urns multiply the error of a log share by m, so one near 1 comes from its complement.
        log_share = np.log(self.share + TINY)
        np.log1p(-self.outside, out=log_share, where=self.outside < 0.5)
        self.log_mass = log_share + log_whole
        """Where the table falls short or underflows, this is an upper bound."""


class ChosenWindows:
    """One window at one tilt for each row. The rows are sorted by tilt, and then by k."""

    def __init__(self, windows: Windows, row: Ints, tilt: Ints) -> None:
        self._table, self._side, self._tilt = windows.table, windows.side, tilt
        self._k, self._rate = row + windows.k.start, windows.table.rate[tilt]
        self.log_mass = windows.log_mass[row, :, tilt]
        if windows.side is not Side.ANY:
            self._share = windows.share[row, :, tilt] + TINY
            self._outside = windows.outside[row, :, tilt]

    def decay(self, half_sine: Floats) -> Floats:
        """A bound on |E[z^X]| - 1 at every angle from 2 asin(half_sine) to pi, on a last axis."""
        if self._side is Side.ANY:
            return np.expm1(-2 * self._table.rate[..., None] * half_sine**2)[self._tilt]
        k, mode = self._k[:, None], self._rate.astype(np.int64)
        if self._side is Side.AT_MOST:
            anchor, next_outside = np.minimum(mode, k), k + 1
        else:
            anchor, next_outside = np.maximum(mode, k + 1), k
        pmf, index = self._table.pmf, (self._tilt[:, None], np.arange(mode.shape[1]))
        peak = pmf[(*index, np.minimum(anchor, self._table.size - 1))] + TINY
        edges = np.where(anchor == mode, pmf[(*index, next_outside)] / self._share, np.inf)
        beside_anchor = np.clip(self._share / peak - (1 + 1e-14), 0, math.sqrt(self._table.size))
        return Shape(self._rate, beside_anchor, self._outside / self._share, edges).decay(half_sine)

    def deviations(self, turns: Complexes) -> Complexes:
        """E[z^X] - 1 by (row, group, node), given z^count - 1 by (count, node)."""
        # Real weights act on the real and imaginary parts alike.
        parts = turns.view(np.float64)
        if self._side is Side.ANY:
            return np.asarray((self._table.pmf @ parts).view(np.complex128)[self._tilt])
        sums = np.empty((*self._share.shape, parts.shape[1]))
        starts = [0, *(np.flatnonzero(np.diff(self._tilt)) + 1).tolist(), len(sums)]
        for start, stop in pairwise(starts):
            pmf = self._table.pmf[self._tilt[start]]
            sums[start:stop] = self._running_sums(pmf, parts, self._k[start:stop])
        sums *= (1 / self._share)[..., None]
        return sums.view(np.complex128)

    def _running_sums(self, pmf: Floats, turns: Floats, k: Ints) -> Floats:
        """The smallest window is one product, and each further k adds one term."""
        first, last = int(k[0]), int(k[-1])
        if self._side is Side.AT_MOST:
            smallest, added, position = slice(first + 1), np.arange(first, last + 1), k - first
        else:
            smallest, added = slice(last + 1, None), np.arange(last + 1, first, -1)
            position = last - k
        terms = pmf.T[added, :, None] * turns[added, None]
        terms[0] = pmf[:, smallest] @ turns[smallest]
        if terms[0].size < 500:
            return np.asarray(np.cumsum(terms, axis=0, out=terms)[position])
        for before, after in pairwise(terms):  # For long rows this is much quicker than cumsum.
            after += before
        return np.asarray(terms[position])
