"""The table path, beside SciPy's binomial cdf, the last release and a bare DuckDB query."""

import compileall
import time

import numpy as np
from scipy.stats import binom

import lookup
from benchmarks.timing import fresh, header, row, shown, warm


def _once_each(function, questions):
    """The mean seconds of a call, with no question asked twice."""
    start = time.perf_counter()
    for question in questions:
        function(*question)
    return (time.perf_counter() - start) / len(questions)


def _new_scalars():
    pairs = [(n, m) for n in range(2, 201) for m in range(2, 51)]
    n, m = np.random.default_rng(0).permutation(pairs).T
    k = lookup.quantile("max", 0.8, n, m)
    for urns in range(2, 51):
        lookup.cdf("max", 1, 1, urns)  # Reads the block.
    rows = list(zip(k.tolist(), n.tolist(), m.tolist(), strict=True))
    baseline = _once_each(binom.cdf, [(k, n, 1 / m) for k, n, m in rows])
    for function, questions in (
        (lookup.cdf, [("max", k, n, m) for k, n, m in rows]),
        (lookup.quantile, [("max", 0.95, n, m) for _, n, m in rows]),
    ):
        ours = _once_each(function, questions)
        work = f"a scalar `{function.__name__}` not asked before, its block already read"
        row(work, shown(ours), "`binom.cdf`", shown(baseline, ours))


def _columns():
    random = np.random.default_rng(0)
    for size in (10**6, 10**7):
        n, m = random.integers(1, 201, size), random.integers(2, 51, size)
        k = random.integers(0, n + 1)
        ours = warm(lambda k=k, n=n, m=m: lookup.cdf("max", k, n, m), 3)
        baseline = warm(lambda k=k, n=n, p=1 / m: binom.cdf(k, n, p), 3)
        row(f"{size:,} random (k, n, m), warm", shown(ours), "`binom.cdf`", shown(baseline, ours))


def _start_up():
    first_answer = "import lookup; lookup.cdf('max', 9, 100, 20)"
    ours, memory = fresh(first_answer, imports="")
    query = "import numpy, duckdb; duckdb.connect().execute('SELECT 1').fetchall()"
    for name, (baseline, _) in (
        ("import NumPy and DuckDB, one query", fresh(query, imports="")),
        ("the last release", fresh(first_answer, imports="", release=True)),
    ):
        cost = f"{shown(ours)}, {memory:.0f} MB"
        row("import and first answer", cost, name, shown(baseline, ours))


def main():
    compileall.compile_dir(lookup.__path__[0], quiet=1)  # As pip does on installing.
    header("Work", "lookup", "Baseline", "Its time")
    _new_scalars()
    _columns()
    _start_up()
