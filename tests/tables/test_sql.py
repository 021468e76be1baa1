import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest

import lookup
from tests.oracles import DATA, below, close, enumerated


@pytest.fixture(scope="module")
def core():
    return lookup.connect(lookup.tables.sets.CORE)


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
    assert core.cursor().execute(query).fetchone() == (1, 1, 1, 25, None, 1)


def test_a_set_cannot_run_its_own_sql(tiny, rehash, tmp_path):
    (tiny / "macros.sql").write_text(f"COPY (SELECT 1) TO '{tmp_path / 'written'}';")
    rehash(tiny, "macros.sql")
    assert lookup.connect(tiny).execute("SELECT multinomial_cdf('max', 1, 2, 2)").fetchone() == (
        0.5,
    )
    assert not (tmp_path / "written").exists()
