"""What must hold for every row of a distribution file, whatever the counts were."""

import numpy as np

from generator.parquet import distribution_starts
from lookup.arrays import Array
from lookup.statistics.definition import Statistic
from lookup.tables.format import TAIL_CUTOFF


def check_rows(
    statistic: Statistic,
    urns: range,
    n_max: int,
    m: Array,
    n: Array,
    k: Array,
    cdf: Array,
    sf: Array,
) -> str | None:
    """A description of the first fault, or None if there is none."""
    starts = distribution_starts(m, n)
    found = list(zip(n[starts].tolist(), m[starts].tolist(), strict=True))
    expected = [(balls, count) for count in urns for balls in range(1, n_max + 1)]
    if found != expected:
        absent = sorted(set(expected) - set(found))
        if absent:
            return f"the distribution for n={absent[0][0]}, m={absent[0][1]} is missing"
        return "its distributions are repeated, out of order or outside its coverage"
    sizes = np.diff(starts, append=len(k))
    low, high = np.repeat([statistic.support(*pair) for pair in found], sizes, axis=0).T
    first = np.zeros(len(k), bool)
    first[starts] = True
    last = np.roll(first, -1)
    gap = statistic.possible_at_most(k, n, m) != k
    step_cdf, step_sf = np.diff(cdf, prepend=0), np.diff(sf, prepend=1)
    small, large = np.minimum(cdf, sf), np.maximum(cdf, sf)
    rules = {
        "a probability is not between 0 and 1": (small >= 0) & (large <= 1),
        # Both are correctly rounded, so they can miss 1 by half a unit in the last place of each.
        "cdf and sf do not add up to 1": np.abs(1 - large - small)
        <= 2.0**-54 + np.spacing(small) / 2,
        "k is not consecutive": first | (np.diff(k, prepend=0) == 1),
        "k is outside the support": (k >= low) & (k <= high),
        "the cdf falls or the sf rises": first | ((step_cdf >= 0) & (step_sf <= 0)),
        "the masses are not positive on just the possible values": first
        | (gap == ((step_cdf == 0) & (step_sf == 0))),
        "the lower tail is not cut as it should be": np.where(
            first, (cdf < TAIL_CUTOFF) | (k == low), cdf >= TAIL_CUTOFF
        ),
        "the upper tail is not cut as it should be": last == (sf < TAIL_CUTOFF),
        "the sf is not 0 at the end of the support": (k < high) | (sf == 0),
    }
    for problem, holds in rules.items():
        if not holds.all():
            row = holds.argmin()
            return f"{problem} at n={n[row]}, m={m[row]}, k={k[row]}"
    return None
