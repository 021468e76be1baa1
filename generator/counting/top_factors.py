"""The two factors of the top sums' formula, for one value t of the j-th largest count.

`top_sums` has the formula. Both factors are probabilities, and come within two units of the truth.
"""

from collections.abc import Collection
from math import comb, log2

from generator.counting.binomials import binomial_run
from generator.counting.fixed_point import (
    LIMB_BITS,
    Run,
    carry,
    from_integers,
    limbs_for,
    multiply,
    overlap,
    scale,
    unit_bits,
    zeros,
)
from generator.counting.tail_bounds import urn_cdf
from generator.counting.windows import Window, drift_bits, window_rows


def top_factors(t: int, deepest: int, most: int, limbs: int) -> dict[tuple[int, int], Run]:
    """Top(s; t, d) by (j, d), for s <= `most` and every j up to `deepest`.

    It is the chance that s balls in j urns leave d of them with t, and the others with more. For
    given urns, that is the chance that the first has t, times the same chance for the other j - 1.
    """
    # A window of up to four urns grows its drift by 2^4, and the products and C(j, d) by 2^5.
    wide = limbs_for(unit_bits(limbs) + drift_bits(most) + 9)
    above = dict(window_rows([Window(t + 1, most + 1)], range(1, deepest), most, wide))
    given: list[Run] = []
    factors = {}
    for j in range(1, deepest + 1):
        first_urn = binomial_run(t, 1, j, range(j * t, most + 1), wide)
        given = [_with_one_more_urn(row, t, first_urn) for row in (*above[j - 1], *given)]
        for d, row in enumerate(given, 1):
            factors[j, d] = Run(row.start, carry(row.values * comb(j, d))[:limbs])
    return factors


def rest_factors(
    t: int, wanted: Collection[tuple[int, int]], balls: range, limbs: int
) -> dict[tuple[int, int], Run]:
    """Rest(v; t, d) by (r, d), for v in `balls` and each pair in `wanted`.

    It is the mean, over the ways to put v balls in r urns, of 1 / C(d + e, d) if e urns have t
    and none has more, and of 0 otherwise. Splitting off the outcomes with e = 0 gives

        Rest(v; r, d) = P(all below t) + r / (d + 1) B(t; v) Rest(v - t; r - 1, d + 1),

    where B(t; v) is the chance that a given urn has t. So one chain serves each value of r + d.
    """
    if t == 0:
        one = 1 << LIMB_BITS * (limbs - 1)
        return {(r, d): Run(0, from_integers([one // comb(r + d, d)], limbs)) for r, d in wanted}
    urns = range(min(wanted)[0], max(wanted)[0] + 1)
    growth_bits = max(_growth_bits(t, r, balls[-1]) for r in urns)
    wide = limbs_for(unit_bits(limbs) + drift_bits(balls[-1] + urns[-1] + 2) + growth_bits)
    ends = {r + d: r for r, d in sorted(wanted)}
    chains = dict.fromkeys(ends, zeros(wide, range(0)))
    factors = {}
    for r, (below,) in window_rows([Window(0, t - 1)], urns, balls[-1], wide):
        least = max(0, balls.start - (urns[-1] - r) * t)
        needed = range(least, min(r * t, balls[-1] - max(urns[0] - r, 0) * t) + 1)
        one_urn = binomial_run(t, 1, r, needed, wide) if r else zeros(wide, needed)
        for total in (total for total, end in ends.items() if r <= end):
            d, row = total - r, zeros(wide, needed)
            tied = _with_one_more_urn(chains[total], t, one_urn)
            row.add(Run(tied.start, scale(tied.values, r, d + 1)))
            row.add(below)
            chains[total] = Run(row.start, carry(row.values))
            if (r, d) in wanted:
                factors[r, d] = Run(row.start, row.values[:limbs])
    return factors


def _growth_bits(t: int, r: int, most: int) -> float:
    """The chain grows errors as a window does, by at most 3 for each urn that reaches t.

    The counts are negatively associated, so the growth is at most that of independent urns.
    """
    reaching = 1 - urn_cdf(t - 1, min(most, r * t), r) if r else 0
    return r * log2(1 + 2 * reaching)


def _with_one_more_urn(row: Run, t: int, chance_of_t: Run) -> Run:
    """A row moved up by t balls, times the chance that a further urn takes just those."""
    balls = overlap(chance_of_t.positions, range(row.start + t, row.positions.stop + t))
    if not balls:
        return zeros(len(row.values), range(0))
    moved = Run(row.start + t, row.values)
    return Run(balls.start, carry(multiply(chance_of_t.at(balls), moved.at(balls))))
