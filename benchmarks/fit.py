"""The goodness-of-fit tests, beside ExactMultinom, which gives all three p-values in one call."""

import numpy as np

import lookup
from benchmarks.timing import fresh, header, peer, row, shown, vector

NAMES = ("chi2", "g", "probability")
CASES = {
    "Mendel's peas: n = 556, m = 4": ([315, 108, 101, 32], [9, 3, 3, 1]),
    "n = 100, m = 8, weights 3..10": ([12, 13, 12, 13, 12, 13, 12, 13], list(range(3, 11))),
    "the same, far out": ([16, 15, 14, 13, 12, 11, 10, 9], list(range(3, 11))),
    "n = 100, m = 10, equal": ([17, 15, 12, 11, 10, 9, 8, 7, 6, 5], [1] * 10),
    "n = 60, m = 30, equal": ([7, 5, 5, 4, 4] + [3] * 5 + [2] * 6 + [1] * 8 + [0] * 6, [1] * 30),
}
STUDY = 1000


def main():
    header("Work", "p (chi2)", *NAMES, "MB", "ExactMultinom")
    for label, (counts, p) in CASES.items():
        runs = [fresh(f"lookup.exact_test({counts}, {name!r}, {p})") for name in NAMES]
        times, memory = zip(*runs, strict=True)
        call = f"multinom_test_cpp({vector(counts)}, prop.table({vector(p)}), 1e-8)"
        theirs = peer("ExactMultinom", call) if len(p) <= 10 else "not tried"
        pvalue = f"{lookup.exact_test(counts, 'chi2', p).pvalue:.2g}"
        row(label, pvalue, *map(shown, times), f"{max(memory):.0f}", shown(theirs, max(times)))
    random = np.random.default_rng(0)
    p = random.dirichlet(np.ones(5), STUDY)
    counts = random.multinomial(100, p)
    setup = f"p = random.dirichlet(np.ones(5), {STUDY}); counts = random.multinomial(100, p)"
    runs = [
        fresh(f"for x, w in zip(counts, p): lookup.exact_test(x, {name!r}, w)", setup)
        for name in NAMES
    ]
    times = [seconds / STUDY for seconds, _ in runs]
    lines = [f"multinom_test_cpp({vector(x)}, {vector(w)})" for x, w in zip(counts, p, strict=True)]
    theirs = peer(
        "ExactMultinom",
        "f()",
        "f <- function() {\n" + "\n".join(lines) + "\n}; invisible(compiler::enableJIT(0))",
    )
    theirs = theirs if isinstance(theirs, str) else theirs / STUDY
    label = f"n = 100, m = 5, mean of {STUDY:,} random weights"
    row(label, "", *map(shown, times), f"{runs[0][1]:.0f}", shown(theirs, max(times)))
