"""Answers the questions that compute.sql asks, by calling the public functions on whole arrays."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lookup import statistics
from lookup.arrays import Array, Floats, Ints
from lookup.distributions.functions import at_least, cdf, pmf, quantile, sf
from lookup.inference.critical import critical_value
from lookup.inference.exact import exact_test
from lookup.kinds import Tables

QUESTION_TYPE = (
    "STRUCT(function VARCHAR, statistic VARCHAR, j DOUBLE, "
    "x DOUBLE, n DOUBLE, m DOUBLE, counts DOUBLE[])"
)
"""x is the value k or the level. For a test, m counts the counts, and x is NULL if they are."""

_FUNCTIONS: dict[str, Callable[..., object]] = {
    "cdf": cdf,
    "sf": sf,
    "pmf": pmf,
    "at_least": at_least,
    "quantile": quantile,
}


class Questions:
    """The calls of the macros in some rows of a query."""

    def __init__(self, rows: pa.StructArray) -> None:
        self._rows = rows
        self.x, self.n, self.m = (self._numbers(name) for name in ("x", "n", "m"))

    def __len__(self) -> int:
        return len(self._rows)

    def groups(self) -> Iterator[Ints]:
        """The rows that one call can answer. Rows with a NULL or NaN argument are in no group."""
        complete = ~(np.isnan(self.x) | np.isnan(self.n) | np.isnan(self.m))
        complete &= np.asarray(self._rows.field("statistic").is_valid())
        labels = np.zeros(len(self), np.int64)
        columns = [self._rows.field(name) for name in ("function", "statistic", "j")]
        # Tests are made together only if they have the same number of counts.
        columns.append(pc.list_value_length(self._rows.field("counts")))
        for column in columns:
            coded = column.dictionary_encode(null_encoding="encode")
            labels = labels * len(coded.dictionary) + np.asarray(coded.indices)
        rows = np.flatnonzero(complete)
        rows = rows[np.argsort(labels[rows], kind="stable")]
        if len(rows):
            yield from np.split(rows, np.flatnonzero(np.diff(labels[rows])) + 1)

    def answer(self, rows: Ints, tables: Tables) -> Array:
        """The answers for rows of one group."""
        first = self._rows[int(rows[0])].as_py()
        function, name, j = first["function"], first["statistic"], first["j"]
        if function == "test":
            counts = self._rows.field("counts").take(rows).flatten().to_numpy(zero_copy_only=False)
            result = exact_test(counts.reshape(len(rows), -1), name, j=j, tables=tables)
            return np.asarray(result.pvalue)
        x, n, m = self.x[rows], self.n[rows], self.m[rows]
        if function == "critical":
            return np.asarray(critical_value(name, x, n, m, j, tables=tables).k)
        if function == "pvalue":
            function = "cdf" if statistics.named(name, j).rejects_low else "at_least"
        return np.asarray(_FUNCTIONS[function](name, x, n, m, j, tables=tables))

    def _numbers(self, name: str) -> Floats:
        """A column, with NaN for NULL."""
        return np.asarray(self._rows.field(name).to_numpy(zero_copy_only=False))
