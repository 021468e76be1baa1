import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from generator.steps import (
    check_shape,
    check_values,
    compute_steps,
    quantile_rows,
    steps_bytes,
    steps_work,
)
from generator.steps.quantiles import true_quantiles
from lookup.tables.format import STORED

RANGE, TOP_3 = STORED[2], STORED[4]
URNS, N_MAX = range(3, 7), 40


def stored(statistic):
    return pq.read_table(io.BytesIO(steps_bytes([compute_steps(statistic, URNS, N_MAX)])))


def changed(table, name, row, change):
    values = table[name].to_pylist()
    values[row] = change(values[row])
    column = pa.array(values, table[name].type)
    return table.set_column(table.column_names.index(name), name, column)


def faults(table, statistic=RANGE):
    shape = check_shape(table, statistic, URNS, N_MAX)
    return shape or check_values(table, statistic, URNS, N_MAX)


@pytest.mark.parametrize("statistic", [RANGE, TOP_3], ids=str)
def test_steps_give_back_every_quantile_and_pass_the_checks(statistic):
    table = stored(statistic)
    for m in URNS:
        assert np.array_equal(quantile_rows(table, m, N_MAX).T, true_quantiles(statistic, m, N_MAX))
    assert faults(table, statistic) == []


def test_bytes_do_not_depend_on_how_the_work_is_split():
    read_back = pq.read_table(io.BytesIO(steps_bytes([compute_steps(TOP_3, [6, 3], N_MAX)])))
    pieces = [compute_steps(TOP_3, urns, N_MAX) for urns in ([5], [], [4])]
    assert steps_bytes([*pieces, read_back]) == steps_bytes([compute_steps(TOP_3, URNS, N_MAX)])


@pytest.mark.parametrize("name", ["m", "q", "n", "k", "n_max"])
def test_any_altered_value_is_caught(name):
    table = stored(RANGE)
    for row in [0, len(table) - 1, *np.random.default_rng(0).integers(len(table), size=8)]:
        for change in (lambda value: value + 1, lambda value: value - 1, lambda value: None):
            assert faults(changed(table, name, row, change))


def test_a_dropped_or_repeated_step_is_caught():
    table = stored(RANGE)
    for row in (0, 100, len(table) - 1):
        assert faults(pa.concat_tables([table[:row], table[row + 1 :]]))
        repeated = pa.concat_tables([table[: row + 1], table[row:]])
        assert faults(repeated)
        assert check_values(repeated, RANGE, URNS, N_MAX)


def test_a_plausible_step_is_named():
    table = stored(TOP_3)
    row = next(row for row in range(len(table)) if table["m"][row].as_py() == 6) + 8
    m, q, n, k = (table[name][row].as_py() for name in ("m", "q", "n", "k"))
    shortened = pa.concat_tables([table[:row], table[row + 1 :]])
    assert check_shape(shortened, TOP_3, URNS, N_MAX) == []
    assert faults(shortened, TOP_3) == [
        f"the step of top_sum (j=3) to k={k} at m={m}, q={q}, n={n} is missing"
    ]


def test_a_file_for_other_coverage_is_caught():
    table = stored(RANGE)
    assert check_shape(table, TOP_3, URNS, N_MAX)
    assert check_shape(table, RANGE, range(3, 2**40), N_MAX)
    assert check_shape(table, RANGE, URNS, N_MAX + 1)
    assert check_shape(table[:0], RANGE, URNS, N_MAX)
    assert check_shape(table.drop_columns("k"), RANGE, URNS, N_MAX)


def test_few_urns_and_many_balls_are_the_most_work():
    assert steps_work(RANGE, 3, 10_000) > 10 * steps_work(RANGE, 365, 10_000)
    assert steps_work(RANGE, 365, 10_000) > steps_work(RANGE, 365, 100) > 0
