"""The sum S of the j most extreme counts, under a tilt of the total and a tilt of S itself.

Rows are the values t of the j-th most extreme count. An outcome with total T has the weight
of its Poisson counts times exp(tilt (T - n) + lean S).
"""

from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.series import saddle
from lookup.numerics.series.circle import Circle, convenient_size
from lookup.numerics.series.events import log_decay_without
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.window import Bounds, Sample, Window, between, moments
from lookup.numerics.sums import pivot
from lookup.numerics.sums.pivot import Factor, Urn

_TERMS, _VALUES = 250_000, 40_000  # Array elements handled at once. Set by measured speed.
_MAX_STATE = 20_000_000  # Values that one row may hold at once, to stay under 1 GB.
_MAX_WORK = 4e9  # Operations on values in one reading: about ten seconds.
_CHOSEN = 3  # The first three windows of an Urn belong to chosen urns.
# Changes of the chosen urns' tilt and of the others', from which the moments are differenced.
_PROBES = np.array([[0, 1, -1, 0, 0, 1], [0, 0, 0, 1, -1, 1]])


class Shape(NamedTuple):
    """Per row: the log weight, and the moments of T - n and S under it."""

    log: Floats
    gap: Floats
    mean: Floats
    variance_chosen: Floats
    variance_other: Floats
    covariance: Floats

    @property
    def variance_total(self) -> Floats:
        """The variance of T."""
        return np.maximum(self.variance_chosen + self.variance_other + 2 * self.covariance, 0)

    @property
    def slope(self) -> Floats:
        """The regression of S on T."""
        return (self.variance_chosen + self.covariance) / (self.variance_total + 1e-3)


class Spectrum(NamedTuple):
    """The weights of S = first, first + 1, ... with T = n, and the size of their summands."""

    first: int
    log_scale: float
    weights: Floats
    size: float


class SumSeries:
    """For the j largest counts, or the j smallest; 2 <= j <= m / 2."""

    def __init__(self, n: int, groups: Groups, j: int, *, largest: bool) -> None:
        self.n, self.groups, self.j, self.largest = n, groups, j, largest
        self._tie_terms = 6 * j * min(max(groups.counts), 2 * j + 60)

    def rows_at_once(self, t: Floats) -> int:
        """How many rows' windows fit in the cache, when windows are as wide as t makes them."""
        width = self.groups.width_at(t.max())
        return max(1, int(_TERMS / (len(self.groups.counts) * width + self._tie_terms)))

    def shape(self, t: Floats, tilt: Floats, lean: float, before: Shape) -> Shape:
        """The moments by finite differences, with steps suited to the variances found before."""
        a, b = saddle.probe_step(before.variance_chosen), saddle.probe_step(before.variance_other)
        logs = self._logs(t, tilt + lean, tilt, a[:, None] * _PROBES[0], b[:, None] * _PROBES[1])
        level, up_a, down_a, up_b, down_b, up_both = logs.T
        mean = (up_a - down_a) / (2 * a)
        return Shape(
            level,
            mean + (up_b - down_b) / (2 * b),
            mean,
            np.maximum(up_a - level + down_a - level, 0) / a**2,
            np.maximum(up_b - level + down_b - level, 0) / b**2,
            (up_both - up_a - up_b + level) / (a * b),
        )

    def spectrum(self, t: Floats, tilt: Floats, lean: float, shape: Shape) -> Spectrum:
        """Read the coefficient of w^s z^(n - s) for every s that has any weight."""
        (low_w, high_w), (low_z, high_z) = self._extents(t, tilt, lean, shape)
        low = np.maximum(np.maximum(low_w, low_z), 0)
        high = np.minimum(np.minimum(high_w, high_z), self.n)
        s = np.arange(int(low.min()), int(high.max()) + 1)
        # No s that is read may lie a whole turn of a circle away from one that has weight.
        size_w = convenient_size(np.maximum(high_w - low, high - low_w).max() + 1)
        size_z = convenient_size(np.maximum(high_z - low, high - low_z).max() + 1)
        weights, size, log_scale = np.zeros(len(s)), 0.0, float(shape.log.max())
        depth, at_once = saddle.DEPTH + self.groups.log_m, self.rows_at_once(t)
        for start in range(0, len(t), at_once):
            chunk = slice(start, start + at_once)
            windows = [
                Window(self.groups, tilt[chunk] + lean * (i < _CHOSEN), bounds, depth)
                for i, bounds in enumerate(self._bounds(t[chunk]))
            ]
            circles = self._circles(windows, shape.log[chunk] - log_scale, size_w, size_z)
            step = self._rows_per_reading(len(t), *circles)
            streams = [
                window.samples(circles[i >= _CHOSEN], np.arange(len(t[chunk])), step)
                for i, window in enumerate(windows)
            ]
            for part, samples in enumerate(zip(*streams, strict=True)):
                rows = slice(part * step, (part + 1) * step)
                log, values, sizes = self._read(samples, lean, circles, s)
                held = (s >= low[chunk][rows, None]) & (s <= high[chunk][rows, None])
                weights += np.exp(log - log_scale) @ (values * held)
                size += float(np.exp(log - log_scale) @ sizes)
        return Spectrum(int(s[0]), log_scale - poisson.log_central_mass(self.n), weights, size)

    def _bounds(self, t: Floats) -> list[Bounds]:
        above, below = (
            (between(t + 1, np.inf), between(t, np.inf)),
            (between(0, t - 1), between(0, t)),
        )
        (beyond, chosen), (short, other) = (above, below) if self.largest else (below, above)
        tie = between(t, t)
        chosen = tie if len(self.groups.counts) == 1 else chosen  # One group never uses it.
        return [beyond, tie, chosen, short, tie, other]

    def _logs(self, t: Floats, tilt_w: Floats, tilt_z: Floats, a: Floats, b: Floats) -> Floats:
        """The log weight by (row, probe), with the two tilts changed by a and b."""
        means, depth, parts = self.groups.means, saddle.SEARCH_DEPTH + self.groups.log_m, []
        at_once = self.rows_at_once(t)
        for start in range(0, len(t), at_once):
            rows = slice(start, start + at_once)
            bounds, w, z = self._bounds(t[rows]), tilt_w[rows], tilt_z[rows]
            lean = ((w - z)[:, None] + a[rows] - b[rows])[:, None] * means[:, None]
            beyond, tie = (
                moments(self.groups, w, x, depth).nearby(a[rows]) + lean for x in bounds[:2]
            )
            short, tied = (moments(self.groups, z, x, depth).nearby(b[rows]) for x in bounds[3:5])
            logs = beyond, tie, np.logaddexp(beyond, tie), short, tied, np.logaddexp(short, tied)
            urns = [Urn(*(Factor(x[:, g].ravel()) for x in logs)) for g in range(len(means))]
            if len(urns) == 1:
                log = pivot.shares(pivot.pivot_inside(urns[0], self.groups.m, self.j).log)[0]
            else:
                log = pivot.all_groups(urns, list(self.groups.counts), self.j).log
            parts.append(log.reshape(-1, a.shape[1]))
        return np.concatenate(parts)

    def _extents(self, t: Floats, tilt: Floats, lean: float, shape: Shape) -> Floats:
        """Chernoff bounds on the chosen urns' total, and on n less the other urns' total."""
        a = saddle.chernoff_step(shape.variance_chosen)
        b = saddle.chernoff_step(shape.variance_other)
        w, z, still = tilt + lean, tilt, np.zeros((4 * len(t), 1))
        tilts = np.concatenate([w - a, w + a, w, w]), np.concatenate([z, z, z + b, z - b])
        depth = saddle.DEPTH + np.log1p(shape.variance_total) + shape.log - shape.log.max()
        logs = self._logs(np.tile(t, 4), *tilts, still, still).reshape(4, -1)
        ends = (logs - shape.log + np.maximum(depth, 3)) / np.stack([-a, a, -b, b])
        return np.stack([np.floor(ends[::2]), np.ceil(ends[1::2])], axis=1)

    def _circles(
        self, windows: list[Window], log_weight: Floats, size_w: int, size_z: int
    ) -> tuple[Circle, Circle]:
        """All of the w circle, and as much of the z circle as the other urns' decay leaves."""
        groups, (tie, other) = self.groups, windows[4:]
        ladder, half_sine = saddle.node_ladder(size_z)
        share = np.exp(np.minimum(tie.log_mass - other.log_mass, 0))[..., None]
        log_decay = log_decay_without(other.decay(half_sine), [share])
        # Any of C(m, j) sets of urns may be the chosen ones, so leave out the j that decay most.
        envelope = groups.total(log_decay) - self.j * log_decay.min(axis=1)
        envelope += self.j * (groups.log_m + 1 - np.log(self.j)) + log_weight[:, None]
        kept = int(saddle.nodes_needed(size_z, envelope, ladder).max())
        return Circle(size_w, size_w, self.j), Circle(size_z, kept, groups.m)

    def _rows_per_reading(self, rows: int, w: Circle, z: Circle) -> int:
        counts, j = self.groups.counts, self.j
        if len(counts) == 1:
            work = state = (w.kept + z.kept) * (2 * j + 30)
            step = state // 8
        else:
            step = w.kept * z.kept
            state = 6 * j * step + 4 * len(counts) * (w.kept + z.kept)
            work = step * sum(3 * j * min(count, j) for count in counts)
        if state > _MAX_STATE or rows * work > _MAX_WORK:
            raise saddle.too_far(rows * work)
        return max(1, _VALUES // step)

    def _read(
        self, windows: tuple[Sample, ...], lean: float, circles: tuple[Circle, Circle], s: Ints
    ) -> tuple[Floats, Floats, Floats]:
        """Per row: a log scale, the coefficient for each s, and the mean modulus at the nodes."""
        w, z = circles
        means, columns = self.groups.means, []
        for i, window in enumerate(windows):
            circle, log = (
                (w, window.log_mass + lean * means) if i < _CHOSEN else (z, window.log_mass)
            )
            deviation, anchor = window.deviation, window.anchor
            columns.append(
                [
                    Factor(log[:, g], circle, anchor[:, g], deviation[:, g])
                    for g in range(len(means))
                ]
            )
        urns = [Urn(*factors) for factors in zip(*columns, strict=True)]
        if len(urns) == 1:
            logs, in_w, in_z = pivot.pivot_inside(urns[0], self.groups.m, self.j)
            assert in_w is not None and in_z is not None
            log, share = pivot.shares(logs)
            values = np.fft.irfft(in_w.conj(), w.size)[..., s % w.size]
            values *= z.coefficients(in_z, self.n - s)
            sizes = np.abs(in_w).mean(axis=2) * (np.abs(in_z) @ z.weights)
            return log, np.einsum("rd,rds->rs", share, values), (share * sizes).sum(axis=1)
        log, joint = pivot.all_groups(urns, list(self.groups.counts), self.j)
        assert joint is not None
        by_s = np.fft.fft(joint, axis=1)[:, s % w.size] / w.size
        values = np.einsum("rsk,sk->rs", by_s, z.extractor(self.n - s)).real
        return log, values, np.abs(joint).mean(axis=1) @ z.weights
