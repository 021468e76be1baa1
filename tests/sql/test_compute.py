"""The macros under compute=True."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from math import comb, prod

import duckdb
import pytest

import lookup
from lookup.sql import compute, questions
from lookup.statistics import STATISTICS, named
from lookup.statistics.naming import Rank
from tests.oracles import below, close, enumerated, fit_pvalues


@pytest.fixture(scope="module")
def computing():
    return lookup.connect(lookup.tables.sets.CORE, compute=True)


def birthday(n, m):
    return float(1 - prod(Fraction(m - i, m) for i in range(n)))


@pytest.mark.parametrize("kind", STATISTICS, ids=lambda kind: kind.name)
def test_every_statistic_and_macro_without_tables(kind):
    name, j = kind.name, None if kind.rank is Rank.NONE else 2
    pmf, is_low = enumerated(name, j, 6, [1] * 4), named(name, j).rejects_low
    connection = lookup.connect(False, compute=True)
    calls = [f"multinomial_{f}($1, k, 6, 4, j := $2)" for f in ("cdf", "sf", "pmf", "pvalue")]
    query = f"SELECT k, {', '.join(calls)} FROM range(-1, 17) t(k)"
    for k, *found in connection.execute(query, [name.upper(), j]).fetchall():
        cdf, mass = below(pmf, k), pmf.get(k, 0)
        expected = [cdf, 1 - cdf, mass, cdf if is_low else 1 - cdf + mass]
        assert found == close([float(value) for value in expected])
    query = """SELECT multinomial_quantile($1, 0.3::FLOAT, 6, 4, j := $2),
        multinomial_critical($1, 0.42, 6, 4, j := $2)"""
    assert connection.execute(query, [name, j]).fetchone() == (
        min(k for k in pmf if below(pmf, k) >= 0.3),
        lookup.critical_value(name, 0.42, 6, 4, j).k,
    )


def test_outside_the_grid_and_in_the_far_tail(computing):
    query = """SELECT multinomial_pvalue('max', 2, 23, 365), multinomial_sf('max', 150, 200, 50),
        multinomial_pvalue('max', 2, 30, 18446744073709551616)"""
    far = Fraction(50 * sum(comb(200, x) * 49 ** (200 - x) for x in range(151, 201)), 50**200)
    expected = [birthday(23, 365), float(far), birthday(30, 2**64)]
    assert computing.execute(query).fetchone() == close(expected)


def test_groups_of_any_size_with_a_statistic_each(computing):
    query = """SELECT multinomial_test(statistic, list(c)) FROM (
        VALUES (1, 'chi2', [4, 1, 0]), (2, 'chi2', [3, 3, 0, 0]), (3, 'min', [3, 0]),
            (4, 'max', [0, 0]), (5, 'max', [1, NULL]), (6, NULL, [1, 2]), (7, 'max', [7])
    ) t(id, statistic, counts), unnest(counts) u(c) GROUP BY id, statistic ORDER BY id"""
    found = [pvalue for (pvalue,) in computing.execute(query).fetchall()]
    expected = [
        float(fit_pvalues("chi2", 5, (1, 1, 1))[4, 1, 0]),
        float(fit_pvalues("chi2", 6, (1, 1, 1, 1))[3, 3, 0, 0]),
    ]
    assert found[:2] == close(expected)
    assert found[2:] == [0.25, 1, None, None, 1]


def test_count_star_and_windows_keep_their_meaning(computing):
    people = "FROM range(23) t(i)"
    query = f"SELECT multinomial_pvalue('max', count(*) - 21, count(*), count(*) + 342) {people}"
    assert computing.execute(query).fetchone() == close([birthday(23, 365)])
    query = f"SELECT DISTINCT multinomial_pvalue('max', 2, max(i + 1) OVER (), 365) {people}"
    if duckdb.__version__ < "2":
        with pytest.raises(duckdb.Error):
            computing.execute(query)
    else:
        assert computing.execute(query).fetchall() == [close((birthday(23, 365),))]


def test_all_the_rows_of_a_query_are_one_batch(computing, monkeypatch):
    sizes = []

    def counted(name, k, *arguments, **keywords):
        sizes.append(len(k))
        return lookup.sf(name, k, *arguments, **keywords)

    monkeypatch.setitem(questions._FUNCTIONS, "sf", counted)
    query = "SELECT k, multinomial_sf('max', k / 5000, 23, 365) FROM range(10000) t(k) ORDER BY k"
    found = [value for _, value in computing.execute(query).fetchall()]
    assert sizes == [10_000]
    assert found == close([1] * 5000 + [birthday(23, 365)] * 5000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("'mode', 1, 9, 3", "unknown statistic"), ("'max', 4e12, 1e13, 3", "past the limit")],
)
def test_what_python_refuses_is_an_error(arguments, message, computing):
    with pytest.raises(duckdb.Error, match=message):
        computing.execute(f"SELECT multinomial_sf({arguments})").fetchall()


def test_null_arguments_and_rows_that_are_ruled_out(computing):
    query = """SELECT CASE WHEN n IS DISTINCT FROM -1 THEN multinomial_sf('max', k, n, 365) END
        FROM (VALUES (1, 1, -1), (2, 1, NULL), (3, 'nan'::DOUBLE, 23), (4, 1, 23)) t(id, k, n)
        ORDER BY id"""
    found = [value for (value,) in computing.execute(query).fetchall()]
    assert found == [None, None, None, close(birthday(23, 365))]


def test_cursors_in_threads_get_their_own_answers(computing, monkeypatch):
    monkeypatch.setattr(compute, "_BATCHES_KEPT", 1)

    def ask(n):
        query = (
            f"SELECT DISTINCT multinomial_sf('max', 1 + i / 5000, {n}, 365) FROM range(5000) t(i)"
        )
        return computing.cursor().execute(query).fetchall()

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(ask, range(20, 28)))
    for n, rows in enumerate(found, 20):
        assert rows == [close((birthday(n, 365),))] * len(rows)


def test_the_command_line(cli):
    query = "SELECT multinomial_pvalue('max', 2, 23, 365) AS p"
    assert cli.rows("sql", query) == [{"p": None}]
    assert cli.rows("sql --compute", query) == [{"p": close(birthday(23, 365))}]
    message = cli.error("sql --compute", "SELECT multinomial_sf('mode', 1, 9, 3)")
    assert message.startswith("Error: unknown statistic 'mode'")
    assert ".py" not in message
