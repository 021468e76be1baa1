"""Many (k, n, m) at once: whole blocks of the tables first, then one law per remaining (n, m)."""

from collections.abc import Iterator

import numpy as np

from lookup.arrays import Array, Floats, Ints
from lookup.distributions import quantiles
from lookup.distributions.distribution import evaluate
from lookup.distributions.select import select_law, simplify
from lookup.statistic import Statistic
from lookup.tables.blocks import Block, distribution_block, quantile_block
from lookup.tables.format import LEVELS
from lookup.tables.sets import TableSet
from lookup.urns import Urns

_LEVELS = np.array(LEVELS)


def answer(
    function: str,
    statistic: Statistic,
    x: Array,
    n: Array,
    m: Array | Urns,
    sets: tuple[TableSet, ...],
) -> Array:
    """The cdf, sf or pmf at whole x, or the quantile at level x, for flat arrays of one length."""
    result = np.full(len(x), np.nan)
    gaps: list[tuple[Block, Ints]] = []
    weighted, m = (m, np.full(len(x), m.m)) if isinstance(m, Urns) else (None, m)
    plain = not weighted or (weighted.is_equal and not weighted.empty)
    for tables in sets if plain and n.dtype == m.dtype == np.int64 else ():
        manifest = tables.manifest
        grid = manifest.quantile_grid if function == "quantile" else manifest.grid
        open_rows = np.isnan(result) & (n >= 1) & (n <= grid.n_max) & (m <= grid.m_max)
        for urns, rows in _by_value(np.where(open_rows, m, 0)):
            stored = simplify(statistic, Urns.equal(urns)) or statistic
            if function == "quantile":
                result[rows] = _stored_quantiles(tables, stored, urns, x[rows], n[rows])
            elif block := distribution_block(tables, stored, urns):
                result[rows] = values = block.look_up(function, x[rows], n[rows])
                gaps.append((block, rows[np.isnan(values)]))
    todo = np.flatnonzero(np.isnan(result))
    if function == "quantile":
        result = np.nan_to_num(result).astype(np.int64)
    for rows in _by_pair(todo, n[todo], m[todo]):
        law = select_law(statistic, int(n[rows[0]]), weighted or Urns.equal(int(m[rows[0]])), sets)
        if function == "quantile":
            result[rows] = quantiles.least(law, "cdf", x[rows])
        else:
            result[rows] = evaluate(law, function, x[rows])
    for block, rows in gaps if len(todo) else ():
        block.note(function, x[rows], n[rows], result[rows])
    return result


def _stored_quantiles(tables: TableSet, statistic: Statistic, m: int, q: Floats, n: Ints) -> Floats:
    """From the distributions where the set has them, else from its table of quantiles."""
    result = np.full(len(q), np.nan)
    rows = n <= tables.manifest.grid.n_max
    if rows.any() and (block := distribution_block(tables, statistic, m)):
        result[rows] = block.quantiles(q[rows], n[rows])
    level = np.searchsorted(_LEVELS, q).clip(max=len(_LEVELS) - 1)
    rows = np.isnan(result) & (_LEVELS[level] == q)
    if rows.any() and (table := quantile_block(tables, statistic, m)) is not None:
        result[rows] = table[n[rows] - 1, level[rows]]
    return result


def _by_value(labels: Ints) -> Iterator[tuple[int, Ints]]:
    """Each positive label with its rows. Small integers sort in linear time."""
    if labels.any():
        order = np.argsort(labels.astype(np.min_scalar_type(labels.max())), kind="stable")
        ends = np.cumsum(np.bincount(labels))
        for label in np.flatnonzero(np.diff(ends)).tolist():
            yield label + 1, order[ends[label] : ends[label + 1]]


def _by_pair(rows: Ints, n: Array, m: Array) -> list[Ints]:
    """The rows of each distinct (m, n)."""
    if not len(rows):
        return []
    codes = np.unique(m, return_inverse=True)[1] * len(n) + np.unique(n, return_inverse=True)[1]
    order = np.argsort(codes, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(codes[order])) + 1)
