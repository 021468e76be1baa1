import shutil
from fractions import Fraction

import duckdb
import numpy as np
import pandas as pd
import pytest

import lookup
from lookup.tables.format import LEVELS
from tests.oracles import DATA, below, close, compositions, enumerated, value_of


@pytest.fixture(scope="module")
def database():
    return lookup.connect(lookup.tables.sets.CORE)


@pytest.fixture
def core(database):
    return database.cursor()


@pytest.mark.parametrize("how", ["working folder", "variable"])
def test_macros_work_without_the_package(how, tmp_path, monkeypatch):
    folder = shutil.copytree(DATA / "format1", tmp_path / "it's/n=99/a[1]/é x")
    connection = duckdb.connect()
    if how == "variable":
        connection.execute("SET VARIABLE multinomial_tables = ?", [str(folder)])
    else:
        monkeypatch.chdir(folder)
    connection.execute((folder / "macros.sql").read_text())
    assert connection.execute("SELECT multinomial_pvalue('max', 3, 3, 3)").fetchone() == (1 / 9,)
    assert connection.execute("SELECT max(n) FROM distributions").fetchone() == (6,)


@pytest.mark.parametrize(
    ("name", "j"), [("max", None), ("min", None), ("range", None), ("top_sum", 2)]
)
def test_macros_per_row_on_columns_named_like_the_tables(name, j, core):
    cases = [(name, j, n, m, k / 2) for n in (1, 6, 9) for m in (2, 3, 4) for k in range(-4, 22)]
    core.register(
        "mine",
        pd.DataFrame(cases, columns=["statistic", "j", "n", "m", "k"]).astype({"j": "Int64"}),
    )
    calls = ", ".join(
        f"multinomial_{f}(statistic, k, n, m, j := j)" for f in ("cdf", "sf", "pmf", "pvalue")
    )
    rows = core.execute(f"SELECT n, m, k, {calls} FROM mine").fetchall()
    assert len(rows) == len(cases)
    for n, m, k, *found in rows:
        pmf = enumerated(name, j, n, [1] * m)
        cdf, mass = below(pmf, k), pmf.get(k, 0)
        pvalue = cdf if name == "min" else 1 - cdf + mass
        assert found == close([float(x) for x in (cdf, 1 - cdf, mass, pvalue)], 1e-14)


@pytest.mark.parametrize(
    ("name", "n", "m"), [("max", 200, 50), ("range", 200, 2), ("range", 200, 50), ("min", 200, 3)]
)
def test_beyond_the_stored_tails_the_answer_is_a_bound(name, n, m, core):
    calls = ", ".join(f"multinomial_{f}('{name}', k, {n}, {m})" for f in ("cdf", "sf", "pmf"))
    found = np.array(
        core.execute(f"SELECT {calls} FROM range(-1, 202) t(k) ORDER BY k").fetchall()
    ).T
    distribution, k = lookup.distribution(name, n, m), np.arange(-1, 202)
    true = np.array([distribution.cdf(k), distribution.sf(k), distribution.pmf(k)])
    tiny = found < 1e-16
    assert (found[tiny] > 2 * true[tiny]).any()
    assert (found[tiny] >= true[tiny] * (1 - 1e-12)).all()
    assert not true[found == 0].any()
    assert found[~tiny] == close(true[~tiny], 1e-13)


@pytest.mark.parametrize(
    "arguments",
    [
        "'max', 9, 201, 20",
        "'max', 9, 100, 51",
        "'max', -5, 999, 2",
        "'max', 0, 0, 2",
        "'max', NULL, 9, 3",
        "'max', 'nan'::DOUBLE, 9, 3",
        "'mode', 1, 9, 3",
        "'top_sum', 5, 9, 3",
        "'max', 5, 9.5, 3",
        "'max', 5, 9, 3, j := 2",
    ],
)
def test_outside_the_grid_is_null(arguments, core):
    calls = ", ".join(f"multinomial_{f}({arguments})" for f in ("cdf", "sf", "pmf", "pvalue"))
    assert core.execute(f"SELECT {calls}").fetchone() == (None,) * 4


def test_extreme_k_and_quantiles(core):
    query = """SELECT multinomial_cdf('max', 1e300, 9, 3),
        multinomial_sf('max', '-inf'::DOUBLE, 9, 3),
        multinomial_pvalue('max', 0::UTINYINT, 9, 3), multinomial_quantile('range', 0.99, 584, 32),
        multinomial_quantile('range', 0.42, 584, 32), multinomial_quantile('max', 0.5, 2, 2)"""
    assert core.execute(query).fetchone() == (1, 1, 1, 25, None, 1)


def test_a_set_cannot_run_its_own_sql(tiny, rehash, tmp_path):
    (tiny / "macros.sql").write_text(f"COPY (SELECT 1) TO '{tmp_path / 'written'}';")
    rehash(tiny, "macros.sql")
    assert lookup.connect(tiny).execute("SELECT multinomial_cdf('max', 1, 2, 2)").fetchone() == (
        0.5,
    )
    assert not (tmp_path / "written").exists()


STORED = [("max", None), ("min", None), ("range", None), ("top_sum", 2), ("top_sum", 3)]


@pytest.mark.parametrize(("name", "j"), STORED)
def test_one_group_by_tests_every_group(name, j, core):
    groups = [counts for n in (1, 5) for m in (3, 4) for counts in compositions(n, m)]
    rows = [(index, count) for index, counts in enumerate(groups) for count in counts]
    core.register("mine", pd.DataFrame(rows, columns=["statistic", "counts"]))
    query = "SELECT multinomial_test(?, list(counts), j := ?) FROM mine GROUP BY statistic"
    found = core.execute(f"{query} ORDER BY statistic", [name.upper(), j]).fetchall()
    for counts, (pvalue,) in zip(groups, found, strict=True):
        pmf, k = enumerated(name, j, sum(counts), [1] * len(counts)), value_of(name, j, counts)
        assert pvalue == float(below(pmf, k) if name == "min" else 1 - below(pmf, k - 1))


def test_count_star_as_m_gives_each_group_its_own_m(core):
    calls = (
        "multinomial_pvalue('max', max(c), sum(c), {m}), multinomial_cdf('min', 1, sum(c), {m}), "
        "multinomial_pmf('range', 2, sum(c), {m}), multinomial_quantile('max', 0.9, sum(c), {m}), "
        "multinomial_critical('top_sum', 0.05, sum(c), {m}, j := 2)"
    )
    source = (
        "(SELECT m, 1 + i % 3 AS c FROM range(1, 60) a(m), range(m) b(i)) GROUP BY m ORDER BY m"
    )
    starred = core.execute(f"SELECT {calls.format(m='count(*)')} FROM {source}").fetchall()
    assert starred == core.execute(f"SELECT {calls.format(m='m')} FROM {source}").fetchall()
    assert starred[1][0] == 1  # Counts 1 and 2.
    assert [row[0] is not None for row in starred] == [2 <= m <= 50 for m in range(1, 60)]


@pytest.mark.parametrize("counts", ["NULL", "[]", "[3, NULL, 1]", "[0, 0]", "[300, 1]", "[4]"])
def test_counts_that_are_missing_or_outside_the_grid(counts, core):
    assert core.execute(f"SELECT multinomial_test('max', {counts})").fetchone() == (None,)


@pytest.mark.parametrize("counts", ["[5, -1, 2]", "[1.5, 1.5]", "[1, 'inf'::DOUBLE]"])
def test_what_are_not_counts_is_an_error(counts, core):
    with pytest.raises(duckdb.Error, match="whole and not negative"):
        core.execute(f"SELECT multinomial_test('max', {counts})").fetchall()


@pytest.mark.parametrize("kind", ["DOUBLE", "FLOAT", "DECIMAL(4, 3)"])
@pytest.mark.parametrize(("name", "j"), STORED)
def test_quantiles_and_critical_values_at_every_level(name, j, kind, core):
    """The small cases hold the exact ties, and the gaps in the range."""
    found = core.execute(
        f"""SELECT q, n, m, multinomial_quantile($1, q::{kind}, n, m, j := $2),
            multinomial_critical($1, q::{kind}, n, m, j := $2)
        FROM unnest($3) a(q), range(1, 8) b(n), range(coalesce($2, 2), 6) c(m)""",
        [name, j, list(LEVELS)],
    ).fetchall()
    assert len(found) >= 15 * 7 * 3
    for q, n, m, quantile, critical in found:
        pmf, level = enumerated(name, j, n, [1] * m), Fraction(str(q))
        assert quantile == min(k for k in pmf if below(pmf, k) >= level)
        if name == "min":
            assert critical == max((k for k in pmf if below(pmf, k) <= level), default=-1)
        else:
            rejected = (k for k in pmf if 1 - below(pmf, k - 1) <= level)
            assert critical == min(rejected, default=max(pmf) + 1)


def test_the_min_meets_a_level_exactly_only_where_the_macro_expects_it(core):
    query = "FROM distributions SELECT m, n, k WHERE statistic = 'min' AND list_contains(?, cdf)"
    assert sorted(core.execute(query, [list(LEVELS)]).fetchall()) == [(2, 2, 0), (2, 3, 0)]


@pytest.mark.parametrize("level", ["0.0501", "0.42", "0", "1", "NULL"])
def test_a_level_that_is_not_stored_is_null(level, core):
    calls = (
        f"multinomial_quantile('max', {level}, 9, 3), multinomial_critical('max', {level}, 9, 3)"
    )
    assert core.execute(f"SELECT {calls}").fetchone() == (None, None)


def test_a_format_1_set_has_steps_too():
    connection = lookup.connect(DATA / "format1")
    query = (
        "FROM quantile_steps SELECT n, k WHERE statistic = 'max' AND m = 3 AND q = 0.5 ORDER BY n"
    )
    medians = [
        min(k for k in range(7) if 2 * below(enumerated("max", None, n, [1] * 3), k) >= 1)
        for n in range(1, 7)
    ]
    changes = [(n, k) for n, k in enumerate(medians, 1) if n == 1 or k != medians[n - 2]]
    assert connection.execute(query).fetchall() == changes
    beyond = "SELECT multinomial_quantile('max', 0.5, n, 3) FROM range(6, 8) t(n) ORDER BY n"
    assert connection.execute(beyond).fetchall() == [(medians[-1],), (None,)]


def test_the_wide_grid_and_its_edges(core):
    """With 365 birthdays, 23 people make a shared one likely, and 88 a triple."""
    medians = "SELECT multinomial_quantile('max', 0.5, n, 365) FROM unnest([22, 23, 87, 88]) t(n)"
    assert core.execute(f"{medians} ORDER BY n").fetchall() == [(1,), (2,), (2,), (3,)]
    steps = "FROM quantile_steps SELECT n, k WHERE statistic = 'max' AND m = 365 AND q = 0.5"
    assert core.execute(f"{steps} ORDER BY n LIMIT 4").fetchall() == [
        (1, 1),
        (23, 2),
        (88, 3),
        (187, 4),
    ]
    edges = [(10_000, 1000), (10_001, 1000), (10_000, 1001), (0, 5), (7.5, 5)]
    query = "SELECT multinomial_quantile('range', 0.5, ?, ?) IS NOT NULL"
    assert [core.execute(query, edge).fetchone()[0] for edge in edges] == [True] + [False] * 4


@pytest.mark.parametrize(("name", "j"), STORED[:4])
def test_the_wide_grid_agrees_with_the_computed_values(name, j, core):
    random = np.random.default_rng(14)
    mine = pd.DataFrame({"n": random.integers(1, 3000, 4), "m": random.integers(101, 1001, 4)})
    core.register("mine", mine)
    query = "SELECT n, m, multinomial_critical(?, 0.01, n, m, j := ?) FROM mine"
    for n, m, k in core.execute(query, [name, j]).fetchall():
        assert k == lookup.critical_value(name, 0.01, n, m, j, tables=False).k
