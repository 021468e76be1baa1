"""The one place that chooses between a table and a computation."""

from functools import lru_cache, partial

import numpy as np

from lookup.arrays import Array, Floats, Ints, rows_by_value
from lookup.cache import forgettable
from lookup.laws.derived import AlwaysZero, Linear
from lookup.laws.law import Law
from lookup.sources.computed import Computed
from lookup.sources.stored import Stored
from lookup.statistics.definition import Statistic
from lookup.tables.blocks import Block, distribution_block, quantile_block
from lookup.tables.format import LEVELS
from lookup.tables.sets import TableSet
from lookup.urns import Urns

_MANY_WEIGHTS = 1000  # Laws with more distinct weights are too large to keep.
_LEVELS = np.array(LEVELS)


def select_law(statistic: Statistic, urns: Urns, sets: tuple[TableSet, ...]) -> Law:
    """The law of a statistic. For each n, it reads the first set that has n, or else computes."""
    simpler = statistic.simplified(urns)
    if simpler is None:
        return AlwaysZero()
    law = _without_own_table(simpler, urns, sets)
    holders = _holders(simpler, urns.m, sets) if urns.is_equal else []
    far_tails = _without_own_table(simpler, urns, ()) if holders else law
    for tables, n_max in reversed(holders):
        read = partial(distribution_block, tables, simpler, urns.m)
        law = Stored(simpler, urns.m, n_max, read, other_sizes=law, far_tails=far_tails)
    return law


def stored_block(
    statistic: Statistic, urns: Urns, n: int, sets: tuple[TableSet, ...]
) -> Block | None:
    """The block that `select_law` would read for n balls in equal urns, if there is one."""
    if (simpler := statistic.simplified(urns)) is not None:
        for tables, n_max in _holders(simpler, urns.m, sets):
            if 1 <= n <= n_max:
                return distribution_block(tables, simpler, urns.m)
    return None


def listed_quantiles(
    statistic: Statistic, q: Floats, n: Array, m: Array, sets: tuple[TableSet, ...]
) -> Ints:
    """The quantiles for equal urns that a set lists by level, and -1 for all others."""
    result = np.full(len(q), -1)
    simpler = statistic.simplified(Urns.equal(int(m.max()))) if len(q) else None
    if simpler is None or m.dtype == object:
        return result
    level = np.searchsorted(_LEVELS, q).clip(max=len(_LEVELS) - 1)
    for tables in sets:
        covered = np.zeros(len(q), bool)
        for span in tables.manifest.quantiles.spans_of(simpler):
            covered |= (m >= span.urns.start) & (m < span.urns.stop) & (n <= span.n_max)
        wanted = np.flatnonzero(covered & (_LEVELS[level] == q) & (n >= 1) & (result < 0))
        for urns, among_wanted in rows_by_value(m[wanted]):
            if (table := quantile_block(tables, simpler, urns)) is not None:
                rows = wanted[among_wanted]
                result[rows] = table[n[rows] - 1, level[rows]]
    return result


def _holders(
    statistic: Statistic, m: int, sets: tuple[TableSet, ...]
) -> list[tuple[TableSet, int]]:
    """The sets that hold distributions of the statistic for m urns, each with its greatest n."""
    return [(tables, entry.n_max) for tables in sets if (entry := tables.holding(statistic, m))]


def _without_own_table(statistic: Statistic, urns: Urns, sets: tuple[TableSet, ...]) -> Law:
    """The law by way of an equivalent statistic, which may have a table, or else computed."""
    if equivalent := statistic.equivalent(urns):
        other = select_law(equivalent.statistic, urns.positive, sets)
        return Linear(other, equivalent.scale, equivalent.per_ball, equivalent.shift)
    if len(urns.counts) > _MANY_WEIGHTS:
        return Computed(statistic, urns.positive)
    return _remembered_law(statistic, urns.positive)


_remembered_law = lru_cache(maxsize=512)(Computed)
forgettable(_remembered_law.cache_clear)
