"""The joint pmf of the total T and the number Y of full urns, under a tilt.

T and Y can be all but proportional, so the work is done on Y and the residual U = T - shear Y,
which are nearly uncorrelated. Their characteristic function is a product over the urns of

    short(z) + w full(z),

with z for U and w for Y. It is taken on two circles, each with a node for every value that its
variable is at all likely to take. Only the nodes near 1 matter, unless the urns are few.
"""

import math
from typing import NamedTuple

import numpy as np

from lookup.arrays import Complexes, Floats, Ints
from lookup.limits import occupancy as limits
from lookup.numerics.occupancy.tilted import DEPTH, Band, Tilted
from lookup.numerics.series.circle import root_less_one

_VALUES = 60_000  # Array elements handled at once, to stay in the cache. Set by measured speed.
_FFT_URNS = 200  # An FFT errs by 1e-16 for each urn, so more urns than this need plain sums.
_REPEATED = 8  # A group this small is multiplied out, which is quicker than its logarithm.
_ROUNDING = float(np.finfo(float).eps)


class _Centred(NamedTuple):
    """A band, with U and Y counted from their values at its likeliest count, the anchor."""

    sizes: Floats
    pmf: Floats
    u: Ints
    y: Ints
    """0 on the anchor's side of j, and 1 or -1 on the other side."""
    anchor_u: int
    anchor_y: int

    @classmethod
    def of(cls, band: Band, sizes: Floats, shear: int) -> "_Centred":
        y = band.is_full.astype(np.int64)
        u = band.x - shear * y
        anchor = int((sizes @ band.pmf).argmax())
        return cls(sizes, band.pmf, u - u[anchor], y - y[anchor], int(u[anchor]), int(y[anchor]))


class _Sides(NamedTuple):
    """The transforms in z of a band's two sides, by (node, group), each less its value at z = 1."""

    near: Complexes
    far: Complexes
    near_mass: Floats
    far_mass: Floats


class Joint:
    """Q(U = u, Y = y). It is negligible outside the ranges `u_values` and `y_values`."""

    def __init__(self, tilted: Tilted, shear: int) -> None:
        sizes = tilted.problem.sizes
        self._m = tilted.problem.m
        self._bands = [_Centred.of(band, sizes[band.groups], shear) for band in tilted.bands]
        self._u_origin = sum(int(band.sizes.sum()) * band.anchor_u for band in self._bands)
        self._y_origin = sum(int(band.sizes.sum()) * band.anchor_y for band in self._bands)
        u_offsets, y_offsets = [b.u for b in self._bands], [b.y for b in self._bands]
        self.u_values = self._likely(u_offsets, self._u_origin, tilted.residual_variance(shear))
        likely_y = self._likely(y_offsets, self._y_origin, tilted.full_variance)
        self.y_values = range(max(likely_y.start, 0), min(likely_y.stop, self._m + 1))
        # Odd sizes, so that every node but the first has a mirror image.
        self._z_size, self._w_size = _odd_size(len(self.u_values)), len(self.y_values) | 1
        self._z_nodes, self._w_nodes = self._nodes_that_matter()
        self._values, self.error = self._characteristic_function()

    def by_full_urns(self, n: Ints, y: Ints, shear: int) -> Floats:
        """Q(T = n, Y = y) by (n, y), where U = T - shear Y is the residual."""
        u = n[:, None] - shear * y
        by_n = _powers(-(n - self._u_origin), self._z_nodes, self._z_size)
        limits.spend_on_reading(len(n), len(y), *self._values.shape)
        table = np.empty(u.shape)
        for part in _chunks(len(y), sum(self._values.shape)):
            by_y = _powers(self._y_origin - y[part], self._w_nodes, self._w_size) @ self._values.T
            by_y *= _powers(shear * y[part], self._z_nodes, self._z_size)
            table[:, part] = (by_n @ by_y.T).real
        return np.where((u >= self.u_values.start) & (u < self.u_values.stop), table, 0)

    def by_residual(self, n: Ints, u: Ints) -> Floats:
        """Q(T = n, U = u) by (n, u), for a shear of 1."""
        y = n[:, None] - u
        by_n = _powers(-(n - self._y_origin), self._w_nodes, self._w_size)
        limits.spend_on_reading(len(n), len(u), *self._values.shape[::-1])
        table = np.empty(y.shape)
        for part in _chunks(len(u), sum(self._values.shape)):
            by_u = _powers(self._u_origin - u[part], self._z_nodes, self._z_size) @ self._values
            by_u *= _powers(u[part], self._w_nodes, self._w_size)
            table[:, part] = (by_n @ by_u.T).real
        return np.where((y >= self.y_values.start) & (y < self.y_values.stop), table, 0)

    def _likely(self, offsets: list[Ints], origin: int, variance: float) -> range:
        """The values of a sum outside which Chernoff's bound is negligible.

        Any step gives a valid bound. Several are tried around the best one for a normal law.
        """
        widest = max(int(np.abs(offset).max()) for offset in offsets) + 1
        usual = math.log1p(math.sqrt(2 * DEPTH / max(variance, 1e-9)))
        steps = min(usual, 150 / widest) * 2.0 ** np.arange(-6, 3)
        steps = np.append(-steps, steps)
        log_moments = np.zeros(len(steps))
        for band, offset in zip(self._bands, offsets, strict=True):
            gain = band.pmf @ np.expm1(offset[:, None] * steps)
            log_moments += band.sizes @ np.log1p(np.maximum(gain, -1 + 1e-9))
        ends = (log_moments + DEPTH) / steps
        low, high = math.ceil(ends[steps < 0].max()), math.floor(ends[steps > 0].min())
        return range(origin + low, origin + high + 1)

    def _nodes_that_matter(self) -> tuple[Ints, Ints]:
        """The nodes of z on the upper half circle, and of w, where the modulus is not negligible.

        With s and f for an urn's two transforms, |s + w f| is at most |s| + |f|, and falls short
        of that by at least |s f| (1 - cos a), where a is the angle between s and w f.
        """
        z_nodes = self._z_nodes_by_neighbours()
        log_bound, tension = np.zeros(len(z_nodes)), np.zeros(len(z_nodes))
        alignment = np.zeros(len(z_nodes), complex)
        for band in self._bands:
            sides = self._transforms(band, z_nodes, roughly=True)
            near, far = sides.near + sides.near_mass, sides.far + sides.far_mass
            loss = _shrinkage(sides.near, sides.near_mass) + _shrinkage(sides.far, sides.far_mass)
            log_bound += np.log1p(np.maximum(loss, -1 + 1e-15)) @ band.sizes
            product = far * near.conj() if band.anchor_y == 0 else near * far.conj()
            tension += np.abs(product) @ band.sizes
            alignment += product @ band.sizes
        room = log_bound + DEPTH + 1e-3
        matters = room > 0
        cosine = (tension - room)[matters] / np.maximum(np.abs(alignment[matters]), 1e-300)
        angles = np.abs(np.angle(alignment[matters])) + np.arccos(np.clip(cosine - 1e-15, -1, 1))
        w_reach = min(int(angles.max() / (2 * np.pi) * self._w_size) + 1, self._w_size // 2)
        return z_nodes[: np.flatnonzero(matters)[-1] + 1], np.arange(-w_reach, w_reach + 1)

    def _z_nodes_by_neighbours(self) -> Ints:
        """A first cut. Neighbouring counts on one side of j alone bound the log modulus."""
        neighbours = 0.0
        for band in self._bands:
            adjacent = (np.diff(band.u) == 1) & (np.diff(band.y) == 0)
            neighbours += band.sizes @ (band.pmf[:, :-1] * band.pmf[:, 1:]) @ adjacent
        angle = 2 * math.asin(math.sqrt(DEPTH / max(2 * neighbours, DEPTH)))
        reach = min(int(angle / (2 * math.pi) * self._z_size) + 1, self._z_size // 2)
        limits.check_nodes(reach + 1, max(len(band.sizes) for band in self._bands))
        return np.arange(reach + 1)

    def _transforms(self, band: _Centred, nodes: Ints, *, roughly: bool = False) -> _Sides:
        groups, width = band.pmf.shape
        by_sums, by_fft = limits.transform_work(groups, width, len(nodes), self._z_size)
        use_fft = by_fft < by_sums and self._m <= (1e10 if roughly else _FFT_URNS)
        limits.spend_on_transform(by_fft if use_fft else by_sums)
        transform = self._by_fft if use_fft else self._by_sums
        near, far = ((band.pmf[:, side], band.u[side]) for side in (band.y == 0, band.y != 0))
        masses = near[0].sum(axis=1), far[0].sum(axis=1)
        return _Sides(transform(*near, nodes), transform(*far, nodes), *masses)

    def _by_sums(self, pmf: Floats, u: Ints, nodes: Ints) -> Complexes:
        total = np.zeros((len(pmf), 2 * len(nodes)))
        for part in _chunks(len(u), len(nodes)):
            total += pmf[:, part] @ _powers_less_one(u[part], nodes, self._z_size).view(float)
        return total.view(complex).T

    def _by_fft(self, pmf: Floats, u: Ints, nodes: Ints) -> Complexes:
        values = np.empty((len(nodes), len(pmf)), complex)
        for group, row in enumerate(pmf):
            wrapped = np.bincount(u % self._z_size, row, self._z_size)
            values[:, group] = np.fft.rfft(wrapped)[: len(nodes)].conj() - row.sum()
        return values

    def _characteristic_function(self) -> tuple[Complexes, float]:
        """The values by (z, w) times the trapezoid weights, and the rounding error of a mass."""
        shape = len(self._z_nodes), len(self._w_nodes)
        limits.spend_on_product(math.prod(shape), self._factors())
        values, log_values = np.ones(shape, complex), np.zeros(shape, complex)
        roundings = np.full(shape, 4 + math.sqrt(min(self._m, _FFT_URNS) + self._factors()))
        for band in self._bands:
            sides = self._transforms(band, self._z_nodes)
            fixed, moving = sides.near + sides.far, sides.far + sides.far_mass
            turn = _powers_less_one(np.array([1 - 2 * band.anchor_y]), self._w_nodes, self._w_size)
            large = band.sizes > _REPEATED
            repeats = np.where(large, 0, band.sizes).astype(np.int64)
            if repeats.any():
                each_urn = np.repeat(fixed + 1, repeats, 1), np.repeat(moving, repeats, 1)
                values *= _product(*each_urn, turn[0])
            for rows in _chunks(shape[0], shape[1] * int(large.sum())) if large.any() else ():
                deviation = fixed[rows, None, large] + turn.T * moving[rows, None, large]
                logs = _log_one_plus(deviation)
                log_values[rows] += logs @ band.sizes[large]
                roundings[rows] += np.abs(logs) @ band.sizes[large]
        values *= np.exp(log_values)
        values *= np.where(self._z_nodes == 0, 1, 2)[:, None] / (self._z_size * self._w_size)
        return values, _ROUNDING * float((np.abs(values) * roundings).sum()) + math.exp(3 - DEPTH)

    def _factors(self) -> int:
        """The factors of the product, a logarithm counting as many."""
        sizes = np.concatenate([band.sizes for band in self._bands])
        return int(np.where(sizes > _REPEATED, 3 * _REPEATED, sizes).sum())


def _product(fixed: Complexes, moving: Complexes, turn: Complexes) -> Complexes:
    """The product over the urns (axis 1) of fixed + turn moving, by (z, w)."""
    result = np.ones((len(fixed), len(turn)), complex)
    for rows in _chunks(len(fixed), len(turn) * fixed.shape[1]):
        for urns in _chunks(fixed.shape[1], len(turn)):
            factors = moving[rows, urns, None] * turn
            factors += fixed[rows, urns, None]
            result[rows] *= factors.prod(axis=1)
    return result


def _powers_less_one(exponents: Ints, nodes: Ints, size: int) -> Complexes:
    """z^exponent - 1 by (exponent, node), accurate also where z^exponent is near 1."""
    return root_less_one((exponents % size)[:, None] * nodes % size, size)


def _powers(exponents: Ints, nodes: Ints, size: int) -> Complexes:
    """z^exponent by (exponent, node)."""
    if len(exponents) * len(nodes) < size:
        return _powers_less_one(exponents, nodes, size) + 1
    roots = root_less_one(np.arange(size), size) + 1
    return np.asarray(roots[(exponents % size)[:, None] * nodes % size])


def _shrinkage(change: Complexes, mass: Floats) -> Floats:
    """|mass + change| - mass, without cancellation."""
    gain = change.real * (2 * mass + change.real) + change.imag**2
    return np.asarray(gain / np.maximum(np.abs(change + mass) + mass, 1e-300))


def _log_one_plus(deviation: Complexes) -> Complexes:
    """NumPy's log1p loses the digits of a small complex number."""
    real, imaginary = deviation.real, deviation.imag
    log_modulus = np.log1p(np.maximum(real * (2 + real) + imaginary**2, -1 + 1e-15)) / 2
    return np.asarray(log_modulus + 1j * np.arctan2(imaginary, 1 + real))


def _odd_size(least: int) -> int:
    """An odd number from `least` on with only small factors, which suits an FFT."""
    multiples = np.array([1, 5, 7, 11, 25, 35, 55, 77])
    threes = np.ceil(np.log(np.maximum(least / multiples, 1)) / math.log(3) + 1e-9)
    return int((multiples * 3 ** threes.astype(np.int64)).min())


def _chunks(length: int, elements_each: int) -> list[slice]:
    step = max(1, _VALUES // max(elements_each, 1))
    return [slice(start, start + step) for start in range(0, length, step)]
