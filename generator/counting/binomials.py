"""Binomial probabilities of one count k, for a run of numbers of balls, in fixed point."""

from fractions import Fraction

from gmpy2 import comb, mpz

from generator.counting.fixed_point import LIMB_BITS, Run, from_integers

_ONE = Fraction(1)


def binomial_run(k: int, j: int, m: int, balls: range, limbs: int, factor: Fraction = _ONE) -> Run:
    """The chance that j given urns of m get k balls in all, times `factor`, for each n in `balls`.

    The largest value is computed exactly, and the others from it by ratios of at most 1. Each
    step then loses less than the last limb, so a million steps lose less than 1/16 of a unit.
    """
    possible = range(max(balls.start, k), balls.stop)
    numerators = [0] * (len(balls) - len(possible))
    if possible:
        peak = min(max(k * m // j, possible[0]), possible[-1])
        ways = comb(peak, k) * mpz(j) ** k * mpz(m - j) ** (peak - k) * factor.numerator
        largest = int((ways << LIMB_BITS * (limbs - 1)) // (mpz(m) ** peak * factor.denominator))
        # The value at n is that at n - 1 times n (m - j) / ((n - k) m).
        value = largest
        fewer = [
            value := value * ((n - k) * m) // (n * (m - j)) for n in range(peak, possible[0], -1)
        ]
        value = largest
        more = [
            value := value * (n * (m - j)) // ((n - k) * m) for n in range(peak + 1, balls.stop)
        ]
        numerators += [*reversed(fewer), largest, *more]
    return Run(balls.start, from_integers(numerators, limbs))
