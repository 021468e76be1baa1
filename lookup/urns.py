"""A set of urns, with those of equal weight gathered into groups."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from lookup.arrays import Floats


@dataclass(frozen=True)
class Urns:
    """`counts[g]` urns of weight `weights[g]`, lightest first, and `empty` urns of weight zero."""

    weights: tuple[float, ...]
    counts: tuple[int, ...]
    empty: int = 0

    @classmethod
    def equal(cls, m: int) -> "Urns":
        """m urns of one weight."""
        return cls((1.0,), (m,))

    @classmethod
    def weighted(cls, p: Floats) -> "Urns":
        """One urn for each of the checked weights p."""
        weights, counts = np.unique(p[p > 0], return_counts=True)
        return cls(tuple(weights.tolist()), tuple(counts.tolist()), int(np.sum(p == 0)))

    @property
    def m(self) -> int:
        """The number of urns of positive weight."""
        return sum(self.counts)

    @property
    def positive(self) -> "Urns":
        """The urns of positive weight alone."""
        return Urns(self.weights, self.counts)

    @property
    def is_equal(self) -> bool:
        """Whether all urns of positive weight are alike."""
        return len(self.weights) == 1


def expected_counts(n: int, weights: Sequence[float] | Floats, counts: Sequence[int]) -> Floats:
    """The expected count of one urn of each group, whatever the scale of the weights."""
    if len(counts) == 1:
        return np.array([n / counts[0]])
    scaled = np.ldexp(weights, -math.frexp(max(weights))[1])
    return np.asarray(float(n) * scaled / math.fsum(scaled * counts))


def whole_weights(weights: tuple[float, ...]) -> list[int]:
    """Integers in the proportions that the floats stand for: 0.1 is 1/10, and 1/3 a third."""
    shares = [_meant(weight) for weight in weights]
    if None in shares:  # Perhaps simple proportions on an awkward scale.
        ratios = [_meant(weight / max(weights)) for weight in weights]
        shares = shares if None in ratios else ratios
    exact: list[Fraction] = []
    for share, weight in zip(shares, weights, strict=True):
        exact.append(share or _relative(weight, weights, exact) or Fraction(repr(weight)))
    scale = math.lcm(*(share.denominator for share in exact))
    whole = [int(share * scale) for share in exact]
    divisor = math.gcd(*whole)
    return [weight // divisor for weight in whole]


def _relative(value: float, weights: tuple[float, ...], exact: list[Fraction]) -> Fraction | None:
    """The value as a simple multiple of a weight already read, so that 1:2 stays 1:2."""
    multiples = (value / np.array(weights[: len(exact)]))[:, None] * np.arange(1, 101)
    nearest = np.rint(multiples)
    simple = np.argwhere((np.abs(multiples - nearest) <= 1e-15 * nearest) & (nearest <= 1e6))
    if not len(simple):
        return None
    other, parts = simple[0].tolist()
    return Fraction(exact[other] * int(nearest[other, parts]), parts + 1)


def _meant(value: float) -> Fraction | None:
    """The fraction with a small denominator that rounding turned into this value, if any.

    Fractions with a denominator up to a million lie at least 1e-12 apart, so one within a few
    roundings of the value is no coincidence. Above 1 the denominator shrinks to keep that so.
    """
    if value > 2**53 or 0 < value < 1e-7:
        return None
    fraction = Fraction(value).limit_denominator(max(1, int(1e6 / math.sqrt(max(value, 1)))))
    return fraction if abs(fraction - Fraction(value)) <= 1e-15 * value else None
