from fractions import Fraction

import pytest

from generator.counting.extremes import count_extreme
from generator.counting.top_sums import count_top_sums
from tests.oracles import below, enumerated, reference


def assert_rows(columns, name, j, m):
    for n in range(1, 10):
        pmf, rows = enumerated(name, j, n, [1] * m), columns["n"] == n
        k = list(range(min(pmf), max(pmf) + 1))
        assert columns["k"][rows].tolist() == k
        assert columns["cdf"][rows].tolist() == [float(below(pmf, x)) for x in k]
        assert columns["sf"][rows].tolist() == [float(1 - below(pmf, x)) for x in k]


@pytest.mark.parametrize("name", ["max", "min", "range"])
@pytest.mark.parametrize("urns", [range(2, 7), range(4, 6)])
def test_extremes_equal_enumeration_bit_for_bit(name, urns):
    for m, columns in count_extreme(name, 9, urns).items():
        assert_rows(columns, name, None, m)


@pytest.mark.parametrize("others", [range(5), range(2, 4)])
def test_top_sums_equal_enumeration_bit_for_bit(others):
    counted = count_top_sums(9, 6, others)
    assert set(counted) == {(j, j + r) for j in (2, 3, 4, 5) for r in others if j + r <= 6}
    for (j, m), columns in counted.items():
        assert_rows(columns, "top_sum", j, m)


BEYOND_CORE = [
    case
    for case in reference("equal_urns.csv")
    if case.id in ("max-None-212-59", "min-None-252-29", "range-None-301-3", "top_sum-3-298-44")
]


@pytest.mark.parametrize(("name", "j", "n", "m", "rows"), BEYOND_CORE)
def test_reference_values_beyond_the_core(name, j, n, m, rows):
    if j:
        columns = count_top_sums(n, m, range(m - j, m - j + 1))[j, m]
    else:
        columns = count_extreme(name, n, range(m, m + 1))[m]
    last = columns["n"] == n
    stored = {
        k: (c, s) for k, c, s in zip(*(columns[x][last] for x in ("k", "cdf", "sf")), strict=True)
    }
    central = [r for r in rows if min(float(r["cdf"]), float(r["sf"])) >= 1e-16]
    assert central
    for row in central:
        assert stored[int(row["k"])] == (float(row["cdf"]), float(row["sf"]))


def test_rows_end_just_past_the_cut_off():
    columns = count_extreme("min", 60, range(2, 3))[2]
    rows = columns["n"] == 60
    # P(min <= 0) = 2 / 2^60 is the last below 1e-16, as P(min <= 1) = 122 / 2^60 is above.
    assert columns["k"][rows][0] == 0
    assert columns["cdf"][rows][:2].tolist() == [float(Fraction(x, 2**60)) for x in (2, 122)]
