"""The table path, beside SciPy's binomial cdf and a bare DuckDB query."""

import compileall

import numpy as np
from scipy.stats import binom

import lookup
from benchmarks.timing import fresh, header, row, shown, warm


def _each(function, calls=2000):
    return warm(lambda: [function() for _ in range(calls)]) / calls


def main():
    compileall.compile_dir(lookup.__path__[0], quiet=1)  # As pip does on installing.
    header("Work", "lookup", "Baseline", "Its time")
    baseline = _each(lambda: binom.cdf(9, 100, 0.05))
    for function, x in ((lookup.cdf, 9), (lookup.quantile, 0.99)):
        ours = _each(lambda f=function, x=x: f("max", x, n=100, m=20))
        row(
            f"a repeated scalar `{function.__name__}`",
            shown(ours),
            "`binom.cdf`",
            shown(baseline, ours),
        )
    random = np.random.default_rng(0)
    for size in (10**6, 10**7):
        n, m = random.integers(1, 201, size), random.integers(2, 51, size)
        k = random.integers(0, n + 1)
        ours = warm(lambda k=k, n=n, m=m: lookup.cdf("max", k, n, m), 3)
        baseline = warm(lambda k=k, n=n, p=1 / m: binom.cdf(k, n, p), 3)
        row(f"{size:,} random (k, n, m), warm", shown(ours), "`binom.cdf`", shown(baseline, ours))
    ours, memory = fresh("import lookup; lookup.cdf('max', 9, 100, 20)", imports="")
    query = "import numpy, duckdb; duckdb.connect().execute('SELECT 1').fetchall()"
    baseline, _ = fresh(query, imports="")
    first = f"{shown(ours)}, {memory:.0f} MB"
    row(
        "import and first answer",
        first,
        "import NumPy and DuckDB, one query",
        shown(baseline, ours),
    )
