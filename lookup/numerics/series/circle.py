"""Nodes on the unit circle: from series to values there, and from values back to coefficients.

A value close to 1 is carried as its deviation from 1, so that raising it to the power of 2^32
urns does not raise its rounding error with it.
"""

import math
from functools import cached_property

import numpy as np
from numpy import fft

from lookup.arrays import Array, Complexes, Floats, Ints
from lookup.cache import COMPUTED

# The operations for one element, which choose between a matrix product and an FFT. Set by
# measured speed.
_PRODUCT, _TABLE, _FFT = 0.2, 10.0, 8.0
# An FFT gives a deviation with an absolute error of 1e-16, which m urns multiply by m. So this
# limit is set by correctness.
_FFT_URNS = 64
_TABLE_SIZE = 1_000_000  # Powers of nodes held at once.


def convenient_size(least: float) -> int:
    """The smallest size that is at least `least`, among those for which an FFT is quick."""
    unit = 1 << max(0, int(least).bit_length() - 4)
    return next(unit * factor for factor in (8, 9, 10, 12, 14, 15, 16) if unit * factor >= least)


class Circle:
    """Some of `size` equally spaced nodes z, for a problem with m urns.

    `nodes` is how many to keep from the first on, or else lists those of the upper half circle.
    """

    def __init__(self, size: int, nodes: int | Ints, m: float) -> None:
        self._nodes = nodes if isinstance(nodes, np.ndarray) else np.arange(nodes)
        self.size, self.kept, self._m = size, len(self._nodes), m
        self._columns = nodes if isinstance(nodes, np.ndarray) else slice(nodes)
        self._roots = _all_roots(size) if size <= 64 * self.kept else None

    def turn(self, powers: Array) -> Complexes:
        """z^power - 1 for whole powers, along a new last axis of nodes."""
        steps = (powers % self.size).astype(np.int64)
        if steps.ndim > 1 and steps.size * self.kept > 4000:  # Few of the powers are distinct.
            distinct, where = np.unique(steps, return_inverse=True)
            return self._turn(distinct)[where.reshape(steps.shape)]
        return self._turn(steps)

    def consecutive_turns(self, first: int, count: int) -> Complexes:
        """z^power - 1 by (power, node). A long table is the product of two short ones."""
        if count < 100:
            return self._turn(np.arange(first, first + count))
        stride = math.isqrt(count)
        start = first - first % stride  # Small positive powers then keep their relative accuracy.
        coarse = self._turn(np.arange(start, first + count, stride) % self.size)[:, None]
        table = (coarse + 1) * self._turn(np.arange(stride))
        table += coarse
        return table.reshape(-1, self.kept)[first - start :][:count]

    def turns_from(self, first: int, count: int, nodes: slice = slice(None)) -> Complexes:
        """The same by (node, power), for some of the nodes."""
        stride = math.isqrt(count)
        coarse = self._turn(np.arange(first, first + count, stride) % self.size, nodes).T[..., None]
        fine = self._turn(np.arange(stride), nodes).T[:, None]
        table = np.multiply(coarse + 1, fine, order="C")
        table += coarse
        return table.reshape(len(table), -1)[:, :count]

    def transform(self, pmf: Floats, first: int) -> Complexes:
        """E[z^X] - 1, where the last axis of `pmf` runs over X = first, first + 1, ..."""
        width, rows = pmf.shape[-1], pmf.size // pmf.shape[-1]
        if width == 1 and first == 0:
            return np.zeros((*pmf.shape[:-1], self.kept), complex)
        by_product, by_fft = self._costs(width, rows)
        if by_fft < by_product:
            transform = fft.rfft if 2 * self.kept <= self.size + 2 else fft.fft
            values = transform(self._wrapped(pmf))[..., self._columns].conj()
            values *= self._turn(np.array(first % self.size)) + 1
            values -= 1
            return np.asarray(values)
        flat, step = pmf.reshape(rows, width), max(1, _TABLE_SIZE // self.kept)
        total = np.zeros((rows, 2 * self.kept))
        for start in range(0, width, step):
            table = self.consecutive_turns(first + start, min(step, width - start))
            total += flat[:, start : start + step] @ table.view(np.float64)
        return total.view(np.complex128).reshape(*pmf.shape[:-1], self.kept)

    def poisson(self, rate: Floats, anchor: Floats | float) -> Complexes:
        """E[z^(X - anchor)] - 1 for a Poisson count X, along a new last axis of nodes."""
        angle = self._nodes * (2 * np.pi / self.size)
        square = angle**2
        sine_series = angle * square * (1 - square * (1 - square / 42) / 20) / 6
        less_sine = np.where(angle < 0.01, sine_series, angle - np.sin(angle))
        phase = (rate - anchor)[..., None] * angle - rate[..., None] * less_sine
        log_modulus = np.maximum(-2 * rate[..., None] * np.sin(angle / 2) ** 2, -100)
        return np.asarray(np.expm1(log_modulus + 1j * phase))

    def transform_cost(self, width: int, rows: int) -> float:
        """About the operations that `transform` takes for these many series."""
        return min(self._costs(width, rows))

    @cached_property
    def weights(self) -> Floats:
        """Trapezoid weights for the upper half circle, each node standing for its mirror too."""
        return np.where(2 * self._nodes % self.size == 0, 1.0, 2.0) / self.size

    def extractor(self, powers: Array) -> Complexes:
        """The real part of the sum over nodes of values times this is the power's coefficient."""
        return (self.turn(-powers) + 1) * self.weights

    def coefficients(self, values: Complexes, powers: Ints) -> Floats:
        """The coefficients of the same powers in every series; nodes are the last axis."""
        if self._reads_by_product(len(powers), values.size // self.kept):
            return (values @ self.extractor(powers).T).real
        return self._inverse(values)[..., powers % self.size]

    def coefficients_from(self, values: Complexes, first: Array, count: int) -> Floats:
        """For each series (a row), the coefficients of `count` powers from its own first one."""
        shifted = values * (self.turn(-first) + 1)
        if not self._reads_by_product(count, len(values)):
            return self._inverse(shifted)[:, np.arange(count) % self.size]
        # The real part of a product with z^-power is a real product with z^power.
        powers = self.consecutive_turns(0, count) + 1
        return (shifted * self.weights).view(np.float64) @ powers.view(np.float64).T

    def _inverse(self, values: Complexes) -> Floats:
        half_circle = np.zeros((*values.shape[:-1], self.size // 2 + 1), complex)
        half_circle[..., self._columns] = values.conj()
        return fft.irfft(half_circle, self.size)

    def _reads_by_product(self, powers: int, rows: int) -> bool:
        return powers * self.kept * (2 * _PRODUCT + _TABLE / rows) < _FFT * self.size

    def _costs(self, width: int, rows: int) -> tuple[float, float]:
        """By matrix product, and by FFT if that is accurate enough."""
        by_product = width * self.kept * (_PRODUCT * rows + _TABLE)
        return by_product, _FFT * self.size * rows if self._m <= _FFT_URNS else math.inf

    def _wrapped(self, terms: Floats) -> Floats:
        """One term for each node: powers that differ by `size` have the same values."""
        wrapped = np.zeros((*terms.shape[:-1], self.size))
        for start in range(0, terms.shape[-1], self.size):
            part = terms[..., start : start + self.size]
            wrapped[..., : part.shape[-1]] += part
        return wrapped

    def _turn(self, steps: Ints, nodes: slice = slice(None)) -> Complexes:
        index = steps[..., None] * self._nodes[nodes] % self.size
        return root_less_one(index, self.size) if self._roots is None else self._roots[index]


def root_less_one(index: Ints, size: int) -> Complexes:
    """exp(2 pi i index / size) - 1, with relative accuracy near 0."""
    half_angle = np.where(2 * index > size, index - size, index) * (np.pi / size)
    return np.asarray(-2 * np.sin(half_angle) ** 2 + 1j * np.sin(2 * half_angle))


def _all_roots(size: int) -> Complexes:
    return COMPUTED.get(("roots of unity", size), lambda: root_less_one(np.arange(size), size))


def times(first: Complexes, second: Complexes) -> Complexes:
    """The deviation of a product from those of its factors."""
    if first is second:
        return first * (first + 2)
    product = first * second
    product += first
    product += second
    return product


def power(deviation: Complexes, exponent: int) -> Complexes:
    """The deviation of a whole power, by squaring."""
    result = deviation if exponent else np.zeros_like(deviation)
    for bit in bin(exponent)[3:]:
        result = times(result, result)
        if bit == "1":
            result = times(result, deviation)
    return result
