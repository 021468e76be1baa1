"""The look-up functions: `distribution`, and `cdf`, `sf`, `pmf`, `at_least` and `quantile`."""

import os
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments
from lookup.distributions import batch, select
from lookup.distributions.distribution import Distribution, whole_steps
from lookup.tables import blocks
from lookup.tables.sets import Choice, active_sets

_SCALARS = frozenset({int, float, np.int64, np.int32, np.float64})


def distribution(
    statistic: str,
    n: int,
    m: int | None = None,
    j: int | None = None,
    *,
    p: ArrayLike | None = None,
    tables: Choice = True,
) -> Distribution:
    """The distribution of a statistic of n balls in m equal urns, or in urns with weights p.

    `statistic` is "max", "min", "range" or, with a rank j, "top_sum", "bottom_sum" or
    "jth_largest". `tables=False` skips the tables, and a folder names the one set to read.

    >>> distribution("range", n=584, m=32).ppf(0.99)
    25
    """
    chosen, balls, urns = arguments.problem(statistic, n, m, j, p)
    law = select.select_law(chosen, balls, urns, active_sets(tables))
    weights = "" if urns.is_equal and not urns.empty else " unequal"
    return Distribution(law, f"{chosen}, {balls} balls in {urns.m + urns.empty}{weights} urns")


def cdf(
    statistic: str,
    k: ArrayLike,
    n: ArrayLike,
    m: ArrayLike | None = None,
    j: int | None = None,
    *,
    p: ArrayLike | None = None,
    tables: Choice = True,
) -> Any:
    """P(X <= k). k, n and m broadcast, and a Series keeps its index; see also `distribution`.

    >>> round(cdf("max", 9, n=100, m=20), 6)
    0.531751
    """
    return _answer("cdf", statistic, k, n, m, j, p, tables)


def sf(
    statistic: str,
    k: ArrayLike,
    n: ArrayLike,
    m: ArrayLike | None = None,
    j: int | None = None,
    *,
    p: ArrayLike | None = None,
    tables: Choice = True,
) -> Any:
    """P(X > k), accurate however small it is. The arguments are those of `cdf`.

    >>> print(f"{sf('max', 70, n=584, m=32):.1e}")
    1.7e-20
    """
    return _answer("sf", statistic, k, n, m, j, p, tables)


def pmf(
    statistic: str,
    k: ArrayLike,
    n: ArrayLike,
    m: ArrayLike | None = None,
    j: int | None = None,
    *,
    p: ArrayLike | None = None,
    tables: Choice = True,
) -> Any:
    """P(X = k). The arguments are those of `cdf`.

    >>> pmf("range", [0, 1, 2], n=4, m=2).tolist()
    [0.375, 0.0, 0.5]
    """
    return _answer("pmf", statistic, k, n, m, j, p, tables)


def at_least(
    statistic: str,
    k: ArrayLike,
    n: ArrayLike,
    m: ArrayLike | None = None,
    j: int | None = None,
    *,
    p: ArrayLike | None = None,
    tables: Choice = True,
) -> Any:
    """P(X >= k), the p-value of a large observation. The arguments are those of `cdf`.

    >>> round(at_least("max", 2, n=23, m=365), 4)
    0.5073
    """
    return _answer("at_least", statistic, k, n, m, j, p, tables)


def quantile(
    statistic: str,
    q: ArrayLike,
    n: ArrayLike,
    m: ArrayLike | None = None,
    j: int | None = None,
    *,
    p: ArrayLike | None = None,
    tables: Choice = True,
) -> Any:
    """The least k of the support with P(X <= k) >= q. The other arguments are those of `cdf`.

    >>> quantile("range", 0.99, n=584, m=32)
    25
    """
    return _answer("quantile", statistic, q, n, m, j, p, tables)


def clear_caches() -> None:
    """Forget every table block and computed value held in memory."""
    _remembered.cache_clear()
    select.clear_cache()
    blocks.clear_cache()


def _answer(
    function: str, name: str, x: Any, n: Any, m: Any, j: Any, p: Any, tables: Choice
) -> Any:
    if (
        p is None
        and type(name) is str
        and _SCALARS.issuperset((type(x), type(n), type(m)))
        and (j is None or type(j) is int)
        and type(tables) is bool
    ):
        return _remembered(function, name, x, n, m, j, tables, os.environ.get("LOOKUP_TABLES"))
    return _work_out(function, name, x, n, m, j, p, tables)


@lru_cache(maxsize=32_768)
def _remembered(
    function: str, name: str, x: Any, n: Any, m: Any, j: Any, tables: bool, _named: str | None
) -> Any:
    return _work_out(function, name, x, n, m, j, None, tables)


def _work_out(
    function: str, name: str, x: Any, n: Any, m: Any, j: Any, p: Any, tables: Choice
) -> Any:
    statistic, label = arguments.statistic(name, j), "q" if function == "quantile" else "k"
    if function == "quantile":
        points: Any = arguments.levels(label, x)
    else:
        function, points = whole_steps(function, arguments.reals(label, x))
    weighted = None if p is None and m is not None else arguments.urns(m, p)
    balls = arguments.wholes("n", n, 0)
    urns = arguments.wholes("m", weighted.m + weighted.empty if weighted else m, 1)
    arguments.check_rank(statistic, urns)
    shape = arguments.broadcast(**{label: points, "n": balls, "m": urns})
    points, balls, urns = (np.broadcast_to(a, shape).ravel() for a in (points, balls, urns))
    result = batch.answer(function, statistic, points, balls, weighted or urns, active_sets(tables))
    return arguments.shaped_like(result.reshape(shape), x, n, m)
