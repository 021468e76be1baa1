"""Exact tests of observed counts against equal or given weights."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments, statistic
from lookup.arrays import Array, Floats, Ints
from lookup.distributions import batch
from lookup.distributions.select import select_law
from lookup.errors import LimitError
from lookup.fit import scores
from lookup.fit.pvalue import fit_test
from lookup.tables.sets import Choice, active_sets
from lookup.urns import Urns

if TYPE_CHECKING:
    from pandas import DataFrame

NAMES = (*statistic.NAMES, *scores.NAMES)
_PER_ROW = ("statistic", "pvalue", "asymptotic_pvalue", "n", "source")


@dataclass(frozen=True)
class ExactTestResult:
    """The outcome of `exact_test`.

    For rows of counts, `statistic`, `pvalue`, `n` and `source` hold one value per row, and the
    result can be indexed and iterated. Only "chi2", "g" and "probability" have an
    `asymptotic_pvalue`.
    """

    name: str
    statistic: Any
    pvalue: Any
    source: Any
    n: Any
    m: int
    j: int | None = None
    asymptotic_pvalue: Any = None

    def __str__(self) -> str:
        title = f"Exact {statistic.Statistic(self.name, self.j)} test"
        if np.ndim(self.pvalue):
            return f"{title}, m = {self.m}\n{self.to_frame().drop(columns=['name', 'j', 'm'])}"
        other = self.asymptotic_pvalue
        beside = "" if other is None else f", asymptotic {other:.4g}"
        return (
            f"{title}: statistic = {self.statistic:.10g}, p-value = {self.pvalue:.4g}{beside} "
            f"(n = {self.n}, m = {self.m}, {self.source})"
        )

    __repr__ = __str__

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        if not np.ndim(self.pvalue):
            raise TypeError("the result of a single test has no rows")
        return len(self.pvalue)

    def __getitem__(self, row: int) -> "ExactTestResult":
        position = range(len(self))[row]
        values = {name: np.asarray(column)[position] for name, column in self._columns().items()}
        plain: dict[str, Any] = {name: np.asarray(value).item() for name, value in values.items()}
        return replace(self, **plain)

    def __iter__(self) -> Iterator["ExactTestResult"]:
        return (self[row] for row in range(len(self)))

    def to_frame(self) -> "DataFrame":
        """One row per test."""
        import pandas as pd

        columns = {"name": self.name, "j": self.j, **self._columns(), "m": self.m}
        return pd.DataFrame(columns, index=None if np.ndim(self.pvalue) else [0])

    def _columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PER_ROW if getattr(self, name) is not None}


def exact_test(
    counts: Any,
    statistic: str = "max",
    p: ArrayLike | None = None,
    j: int | None = None,
    *,
    tables: Choice = True,
) -> ExactTestResult:
    """Test whether counts are multinomial with equal weights, or with weights p.

    `statistic` is one of the six of `distribution`, or "chi2", "g" or "probability". The p-value
    includes the observed value; "min" and "bottom_sum" reject for small values and the others for
    large. A 2-D array or DataFrame gives one result per row. If counts and p both carry pandas
    labels, they are matched by label.

    >>> round(exact_test([315, 108, 101, 32], "chi2", p=[9, 3, 3, 1]).pvalue, 4)
    0.9272
    """
    chosen, observed = arguments.statistic(statistic, j, NAMES), checked_counts(counts)
    rows, m = np.atleast_2d(observed), observed.shape[-1]
    arguments.check_rank(chosen, m)
    weights, n = null_weights(counts, p, m), rows.sum(axis=1)
    columns: dict[str, Array] = {"n": n}
    if chosen.name in scores.NAMES:
        found = np.array([fit_test(chosen.name, row, weights) for row in rows]).reshape(-1, 3)
        columns |= zip(("statistic", "pvalue", "asymptotic_pvalue"), found.T, strict=True)
        columns["source"] = np.full(len(rows), "computed")
    else:
        urns, sets, value = Urns.weighted(weights), active_sets(tables), chosen.observe(rows)
        function, k = ("cdf", value) if chosen.rejects_low else ("sf", value - 1)
        pvalue = batch.answer(function, chosen, k, n, urns, sets)
        pvalue[rows[:, weights == 0].any(axis=1)] = 0  # The null rules such counts out.
        totals, which = np.unique(n, return_inverse=True)
        sources = np.array([select_law(chosen, int(total), urns, sets).source for total in totals])
        columns |= {"statistic": value, "pvalue": pvalue, "source": sources[which]}
    labels = counts.iloc[:, 0] if arguments.is_pandas(counts, "DataFrame") else None
    shaped = {
        name: arguments.shaped_like(column.reshape(observed.shape[:-1]), labels)
        for name, column in columns.items()
    }
    return ExactTestResult(chosen.name, m=m, j=chosen.j, **shaped)


def checked_counts(counts: object) -> Ints:
    """Whole, non-negative counts: one per urn, in one row or several."""
    values = arguments.wholes("counts", counts, 0)
    if values.ndim not in (1, 2) or not values.shape[-1]:
        raise ValueError(f"counts must be one count per urn, or rows of them, not {values.shape}")
    if values.dtype == object or values.sum(axis=-1, dtype=float).max(initial=0) >= 2**62:
        raise LimitError("the counts add up to more than any test allows; n up to 1e11 would work")
    return values


def null_weights(counts: Any, p: Any, m: int) -> Floats:
    """One weight per urn, in the order of the counts."""
    if p is None:
        return np.ones(m)
    weights = arguments.weights("p", p)
    if len(weights) != m:
        raise ValueError(f"p must have one weight per count: it has {len(weights)} for {m} counts")
    if arguments.is_pandas(p, "Series") and hasattr(counts, "axes"):
        ours, theirs = counts.axes[-1], p.index
        if theirs.is_unique and ours.is_unique and theirs.isin(ours).all():
            return np.asarray(weights[theirs.get_indexer(ours)])
        if not (ours.equals(theirs) or any(list(x) == list(range(m)) for x in (ours, theirs))):
            raise ValueError("counts and p have different labels; align them, or pass p as a list")
    return weights
