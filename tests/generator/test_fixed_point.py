"""Fixed-point arithmetic and its rounding, against fractions."""

import random
from fractions import Fraction
from itertools import accumulate
from math import comb

import numpy as np
import pytest

from generator.counting import fixed_point as fixed
from generator.counting.binomials import binomial_run
from generator.counting.rounding import round_tails
from tests.generator.helpers import as_fractions


def unit(limbs):
    return Fraction(limbs, 2 ** (fixed.LIMB_BITS * (limbs - 2)))


def fixed_row(fractions, limbs):
    one = 2 ** (fixed.LIMB_BITS * (limbs - 1))
    return fixed.from_integers([int(value * one) for value in fractions], limbs)


def random_row(count, limbs, seed, shift=0):
    source, bits = random.Random(seed), fixed.LIMB_BITS * (limbs - 1)
    values = [Fraction(source.getrandbits(bits - shift), 2**bits) for _ in range(count)]
    return values, fixed_row(values, limbs)


def assert_within(numbers, expected, bound):
    assert np.abs(numbers[1:]).max() <= 2**21 + 2**10
    assert max(abs(a - b) for a, b in zip(as_fractions(numbers), expected, strict=True)) <= bound


@pytest.mark.parametrize("limbs", [6, 11, 40])
def test_rows_add_exactly_and_multiply_within_a_third_of_a_unit(limbs):
    (a, first), (b, second) = random_row(20, limbs, 1), random_row(20, limbs, 2)
    assert_within(first, a, 0)
    assert_within(fixed.running_sums(first.copy()), accumulate(a), 0)
    products = [x * y for x, y in zip(a, b, strict=True)]
    assert_within(fixed.carry(fixed.multiply(first, second)), products, unit(limbs) / 3)
    scaled = [x * Fraction(1000, 7) for x in a]
    assert_within(fixed.carry(fixed.scale(first, 1000, 7)), scaled, unit(limbs) / 3)


@pytest.mark.parametrize("shift", [0, 50, 150])
def test_a_matrix_product_skips_only_limbs_that_are_zero(shift):
    (a, left), (b, right) = random_row(6, 10, 3, shift), random_row(12, 10, 4, shift)
    total = np.zeros((10, 2, 4))
    fixed.add_matrix_product(total, left.reshape(10, 2, 3), right.reshape(10, 3, 4))
    expected = np.reshape(a, (2, 3)) @ np.reshape(b, (3, 4))
    assert_within(fixed.carry(total).reshape(10, -1), expected.ravel(), unit(10))


@pytest.mark.parametrize(
    ("k", "j", "m", "balls"),
    [(0, 1, 3, range(50)), (20, 2, 7, range(15, 200)), (9, 1, 1, range(12)), (5, 1, 90, range(3))],
)
def test_binomial_runs(k, j, m, balls):
    p = Fraction(j, m)
    expected = [comb(n, k) * p**k * (1 - p) ** (n - k) if n >= k else 0 for n in balls]
    assert_within(binomial_run(k, j, m, balls, 8).values, expected, unit(8) / 16)


def test_only_a_value_near_the_middle_between_two_doubles_is_in_doubt():
    middle, tiny = Fraction(2**53 + 1, 2**55), Fraction(1, 10**17)
    clear = [Fraction(1, 2), Fraction(1, 3), tiny, 1 - tiny, middle + tiny / 10**9]
    least, greatest = round_tails(fixed_row(clear, 10), 10)
    assert least.tolist() == greatest.tolist()
    assert least.tolist() == [[float(x) for x in clear], [float(1 - x) for x in clear]]
    least, greatest = round_tails(fixed_row([middle, 1 - middle, Fraction(1, 10**60)], 10), 10)
    assert (least < greatest).any(axis=0).all()
