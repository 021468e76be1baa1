"""SQL on the first table set in force, beside a bare scan of the one file that has the answer."""

import lookup
from benchmarks.timing import header, row, shown, warm
from lookup.statistics import RANGE
from lookup.tables.connection import scan
from lookup.tables.sets import active_sets


def main():
    tables = active_sets()[0]
    grid, connection = tables.manifest.grid, lookup.connect()
    print(f"On the set for {grid}; `make tables` builds the full one.\n")
    n, m = min(584, grid.n_max), min(32, grid.m_max)
    connection.execute(
        f"CREATE TABLE mine AS SELECT (1 + hash(i) % {grid.n_max})::INT AS n, (2 + hash(i, 1) % "
        f"{grid.m_max - 1})::INT AS m, (hash(i, 2) % 60)::INT AS k FROM range(1000000) t(i)"
    )

    def timed(query):
        return warm(lambda: connection.execute(query).fetchall())

    point = f"WHERE statistic = 'range' AND n = {n} AND m = {m} AND k = 25"
    bare = timed(f"SELECT sf FROM {scan(tables.checked(tables.holding(RANGE, m)))} {point}")
    join = timed(
        "SELECT sum(sf) FROM mine JOIN distributions USING (n, m, k) WHERE statistic = 'range'"
    )
    header("Query", "Time", "Baseline", "Its time")
    for label, query, baseline in [
        ("one row of `distributions`", f"SELECT sf FROM distributions {point}", bare),
        ("one `multinomial_pvalue`", f"SELECT multinomial_pvalue('range', 25, {n}, {m})", bare),
        (
            "p-values for a million rows",
            "SELECT sum(multinomial_pvalue('range', k, n, m)) FROM mine",
            join,
        ),
    ]:
        seconds = timed(query)
        name = "the row from its file" if baseline == bare else "a plain join, without bounds"
        row(label, shown(seconds), name, shown(baseline, seconds))
