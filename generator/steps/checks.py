"""Checks of stored steps. Each returns the faults that it finds, as sentences."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from generator.steps.quantiles import true_quantiles
from generator.steps.table import STEPS_SCHEMA, steps_of
from lookup.statistics.definition import Statistic
from lookup.tables.format import LEVELS


def check_shape(table: pa.Table, statistic: Statistic, urns: range, n_max: int) -> list[str]:
    """Check that a whole file holds one sorted staircase for each level and m, and nothing else.

    This is quick, and says nothing of the values.
    """
    if not table.schema.equals(STEPS_SCHEMA):
        return ["its columns are not those of quantile steps"]
    for name, value in (("statistic", statistic.name), ("j", statistic.j), ("n_max", n_max)):
        if table[name].unique().to_pylist() != [value]:
            return [f"its column {name} is not {value} throughout"]
    if any(table[name].null_count for name in ("m", "q", "n", "k")):
        return ["some of its values are missing"]

    m, q, n, k = (table[name].to_numpy() for name in ("m", "q", "n", "k"))
    continues = np.append(False, (m[1:] == m[:-1]) & (q[1:] == q[:-1]))
    if not (
        np.count_nonzero(~continues) == len(LEVELS) * len(urns)
        and np.array_equal(q[~continues], np.repeat(LEVELS, len(urns)))
        and np.array_equal(m[~continues], np.tile(urns, len(LEVELS)))
    ):
        return [f"it does not hold each level and each m from {urns[0]} to {urns[-1]}, in order"]

    faults = {
        "a staircase does not start at n=1": ~continues & (n != 1),
        "n does not rise": continues & (n <= np.roll(n, 1)),
        f"n exceeds {n_max}": n > n_max,
        "a step leaves k unchanged": continues & (k == np.roll(k, 1)),
        "k is not between 0 and n": (k < 0) | (k > n),
    }
    return [
        f"{fault} at m={m[row]}, q={q[row]}, n={n[row]}"
        for fault, rows in faults.items()
        for row in np.flatnonzero(rows)[:1]
    ]


def check_values(
    table: pa.Table, statistic: Statistic, urns: Iterable[int], n_max: int
) -> list[str]:
    """Compute the steps of these m again, and name the first difference for each m.

    Nothing cheaper would do, since a step that is moved by one n is still a plausible step.
    """
    faults = []
    stored_urns = table["m"].to_numpy()
    for m in urns:
        stored = table.filter(stored_urns == m)
        true = steps_of(statistic, m, true_quantiles(statistic, m, n_max))
        if all(np.array_equal(stored[name], true[name]) for name in ("q", "n", "k")):
            continue
        stored_rows, true_rows = _rows(stored), _rows(true)
        if differences := stored_rows ^ true_rows:
            q, n, k = first = min(differences)
            verdict = "is wrong" if first in stored_rows else "is missing"
            faults.append(f"the step of {statistic} to k={k} at m={m}, q={q}, n={n} {verdict}")
        else:
            faults.append(f"the steps of {statistic} for m={m} are repeated or out of order")
    return faults


def _rows(table: pa.Table) -> set[tuple[float, int, int]]:
    columns = (table[name].fill_null(-1).to_pylist() for name in ("q", "n", "k"))
    return set(zip(*columns, strict=True))
