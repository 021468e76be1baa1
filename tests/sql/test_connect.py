"""lookup.connect on the user's own database, and on several sets at once."""

import os
import subprocess
import sys

import duckdb
import pytest

import lookup
from tests.hosting import build_set
from tests.oracles import DATA, ROOT
from tests.sql.places import PLACES

FORMAT_1 = DATA / "format1"
ONE_NINTH = "SELECT multinomial_pvalue('max', 3, 3, 3)"


def value(connection, query):
    ((found,),) = connection.execute(query).fetchall()
    return found


@pytest.mark.parametrize("compute", [False, True])
@pytest.mark.parametrize("read_only", [False, True])
def test_the_users_tables_and_views_stay_theirs(read_only, compute, tmp_path):
    file = tmp_path / "it's my, own.db"
    with duckdb.connect(file) as mine:
        mine.execute("CREATE TABLE distributions AS SELECT 1; CREATE VIEW quantiles AS SELECT 2")
    with duckdb.connect(file, read_only=read_only) as mine:
        for _ in range(2):
            assert lookup.connect(FORMAT_1, connection=mine, compute=compute) is mine
        assert [value(mine, f"FROM {name}") for name in ("distributions", "quantiles")] == [1, 2]
        assert value(mine, ONE_NINTH) == 1 / 9
        assert value(mine, "SELECT max(n) FROM multinomial_quantiles") == 6
        assert value(mine, "SELECT min(n) FROM quantile_steps") == 1
        assert value(mine, "SELECT current_database()") == "it's my, own"


def test_a_table_made_later_or_in_another_schema_comes_first():
    mine = duckdb.connect()
    mine.execute("CREATE SCHEMA a; CREATE SCHEMA b; CREATE TABLE b.quantiles AS SELECT 2")
    lookup.connect(FORMAT_1, connection=mine.execute("SET search_path = 'a,b'"))
    mine.execute("CREATE TABLE distributions AS SELECT 1")
    assert [value(mine, f"FROM {name}") for name in ("a.distributions", "quantiles")] == [1, 2]
    assert value(mine, "FROM distributions") == 1


@pytest.mark.parametrize("compute", [False, True])
def test_the_macros_survive_use(compute, tmp_path):
    connection = lookup.connect(FORMAT_1, compute=compute)
    assert value(connection.cursor(), ONE_NINTH) == 1 / 9
    connection.execute(f"ATTACH '{tmp_path / 'mine.db'}'; USE mine")
    connection.execute("CREATE TABLE distributions AS SELECT 1")
    assert (value(connection, ONE_NINTH), value(connection, "FROM distributions")) == (1 / 9, 1)


def test_an_open_transaction_goes_on():
    mine = duckdb.connect()
    mine.execute("CREATE TABLE t (x INT); BEGIN; INSERT INTO t VALUES (7)")
    lookup.connect(FORMAT_1, connection=mine, compute=True)
    assert (value(mine, ONE_NINTH), value(mine, "FROM t")) == (1 / 9, 7)
    mine.execute("ROLLBACK")
    assert value(mine, "SELECT count(*) FROM t") == 0


@pytest.mark.parametrize(
    "theirs", ["MACRO multinomial_test(x) AS x", "TABLE Multinomial_Quantiles (x INT)"]
)
def test_a_name_that_is_taken_is_refused(theirs):
    mine = duckdb.connect().execute(f"CREATE {theirs}")
    with pytest.raises(ValueError, match=r"(?i)rename multinomial_(test|quantiles)$"):
        lookup.connect(FORMAT_1, connection=mine)


@pytest.mark.parametrize("has_format_1_macros", [False, True])
def test_a_reopened_database_says_how_to_reload(has_format_1_macros, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT / "tables")
    with duckdb.connect(tmp_path / "mine.db") as mine:
        if has_format_1_macros:
            mine.execute((FORMAT_1 / "macros.sql").read_text())
        lookup.connect(FORMAT_1, connection=mine).execute(f"CREATE VIEW report AS {ONE_NINTH}")
    with duckdb.connect(tmp_path / "mine.db") as mine:
        for query in (ONE_NINTH, "FROM report"):
            with pytest.raises(duckdb.Error, match=r"load macros\.sql again"):
                mine.execute(query).fetchall()
        assert value(lookup.connect(FORMAT_1, connection=mine), "FROM report") == 1 / 9
        assert value(mine, "SELECT max(n) FROM distributions") == 6


def test_the_users_database_can_still_be_exported(tmp_path):
    with duckdb.connect(tmp_path / "mine.db") as mine:
        lookup.connect(FORMAT_1, connection=mine.execute("CREATE TABLE t AS SELECT 7"))
        mine.execute(f"EXPORT DATABASE '{tmp_path / 'copy'}'")
    assert value(duckdb.connect().execute(f"IMPORT DATABASE '{tmp_path / 'copy'}'"), "FROM t") == 7


@pytest.mark.parametrize("compute", [False, True])
def test_the_macros_fit_wherever_an_expression_does(compute):
    connection = lookup.connect(FORMAT_1, compute=compute)
    connection.execute("CREATE TABLE t AS FROM (VALUES (1, 3), (1, 0), (1, 0)) AS counts(g, c)")
    assert [value(connection, query) for query in PLACES] == [1] * len(PLACES)


def test_bad_arguments():
    with pytest.raises(TypeError, match="DuckDB connection"):
        lookup.connect(connection="mine.db")
    with pytest.raises(ValueError, match="nothing to connect to"):
        lookup.connect(False)


def test_a_stray_file_is_not_read(tiny):
    (tiny / "distributions" / "._max-m002-005.parquet").write_bytes(b"no Parquet")
    assert value(lookup.connect(tiny), "SELECT max(n) FROM distributions") == 6


def test_a_slice_alone_and_joined_with_the_core(tmp_path, monkeypatch):
    folder = build_set(tmp_path, "--n-max 4 --m 49..52,1200 --statistic max")
    query = """SELECT list(m ORDER BY m) FROM unnest([48, 49, 52, 53, 1200]) t(m)
        WHERE multinomial_pvalue('{}', 4, {}, m) = 1 / m ** 3"""
    alone = lookup.connect(folder)
    plain = duckdb.connect().execute("SET VARIABLE multinomial_tables = ?", [str(folder)])
    plain.execute((folder / "macros.sql").read_text())
    for connection in (alone, plain):
        assert value(connection, query.format("max", 4)) == [49, 52, 1200]
        assert value(connection, query.format("range", 4)) is None
        assert (
            value(
                connection, "SELECT multinomial_quantile('max', 0.5, 4, count(*)) FROM range(1200)"
            )
            == 1
        )
        assert value(connection, "SELECT multinomial_quantile('max', 0.5, 5, 1200)") is None
    monkeypatch.setenv("LOOKUP_TABLES", str(folder))
    joined, core = lookup.connect(), lookup.connect(ROOT / "tables")
    assert value(joined, query.format("max", 4)) == [48, 49, 52, 1200]
    for view, key in [("distributions", "k"), ("quantiles", "q"), ("quantile_steps", "q")]:
        rows = f"SELECT count(*), count(DISTINCT (m, n, {key})) FROM {view} WHERE statistic = 'max'"
        for urns, more in [("m IN (49, 50)", False), ("m = 1200", True)]:
            count, distinct = joined.execute(f"{rows} AND {urns}").fetchone()
            assert count == distinct
            assert (count > core.execute(f"{rows} AND {urns}").fetchone()[0]) == more


def test_the_command_line_prints_times_and_any_text():
    query = "SELECT 'é→' AS text, now() AS time"
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-m", "lookup", "sql", query]
    run = subprocess.run(command, env=environment, capture_output=True, encoding="cp1252")
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.splitlines()[1].startswith("é\\u2192")
