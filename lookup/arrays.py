"""The array types and index arithmetic used throughout the package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Array = NDArray[Any]


def runs(starts: Array, lengths: Array) -> Ints:
    """start, start + 1, ... for each run, end to end."""
    rows = np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
    rows += np.arange(len(rows))
    return rows


def distinct_rows(*columns: Floats) -> tuple[Ints, Ints]:
    """One row of each kind, sorted by the last column first, and the kind of every row."""
    order = np.lexsort(columns)
    table = np.stack(columns)[:, order]
    new = np.append(True, (table[:, 1:] != table[:, :-1]).any(axis=0))
    source = np.empty_like(order)
    source[order] = np.cumsum(new) - 1
    return order[new], source
