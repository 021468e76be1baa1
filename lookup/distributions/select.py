"""The one place that chooses between a table and a computation."""

from functools import lru_cache, partial

from lookup.distributions.law import UNBOUNDED, Affine, Constant, Law
from lookup.distributions.multinomial import MAX_BALLS, multinomial_law
from lookup.distributions.stored import Stored
from lookup.errors import LimitError
from lookup.statistic import MAX, MIN, Statistic
from lookup.tables.blocks import distribution_block
from lookup.tables.sets import TableSet
from lookup.urns import Urns

_MANY_WEIGHTS = 1000  # Laws with more distinct weights are too large to keep.


def select_law(statistic: Statistic, n: int, urns: Urns, sets: tuple[TableSet, ...]) -> Law:
    """The law from the first set that covers it, or else a computed one."""
    if n >= UNBOUNDED:
        raise LimitError(f"n={n:,} is past the limit; n up to {MAX_BALLS:.0e} would work")
    simpler = simplify(statistic, urns)
    if simpler is None:
        return Constant(0)
    select = _select.__wrapped__ if len(urns.weights) > _MANY_WEIGHTS else _select
    return select(simpler, n, urns.positive, sets)


def simplify(statistic: Statistic, urns: Urns) -> Statistic | None:
    """The same statistic of the urns of positive weight alone, or None if it is always 0."""
    name, j = statistic.name, statistic.j or 1
    if name == "range":
        return MAX if urns.empty else statistic
    if statistic.rejects_low:
        j -= urns.empty
        return None if j < 1 else MIN if j == 1 else Statistic(name, j)
    if name == "jth_largest" and j >= max(urns.m, 2):
        return MIN if j == urns.m else None
    j = min(j, urns.m)
    return MAX if j == 1 else Statistic(name, j)


@lru_cache(maxsize=512)
def _select(statistic: Statistic, n: int, urns: Urns, sets: tuple[TableSet, ...]) -> Law:
    m = urns.m
    for tables in sets if urns.is_equal else ():
        if 1 <= n <= tables.manifest.grid.n_max and (
            block := distribution_block(tables, statistic, m)
        ):
            compute = partial(select_law, statistic, n, urns, ())
            return Stored(statistic, n, m, block.rows(n), compute)
    low, high = statistic.support(n, m)
    if low == high:
        return Constant(low)
    if statistic.name == "range" and m == 2:
        return Affine(select_law(MAX, n, urns, sets), 2, -n)
    if statistic.name in ("top_sum", "bottom_sum") and 2 * (j := statistic.j or 1) > m:
        other = Statistic("top_sum" if statistic.rejects_low else "bottom_sum", m - j)
        return Affine(select_law(other, n, urns, sets), -1, n)
    return multinomial_law(statistic, n, urns)


clear_cache = _select.cache_clear
