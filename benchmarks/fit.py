"""The goodness-of-fit tests, beside ExactMultinom, which gives all three p-values in one call.

A second table has sizes that are beyond it.
"""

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
# Rolls of two d20, from Mark Fickett's dicehistogram.
FAIR_D20 = "154,147,164,167,143,167,147,142,141,144,127,149,150,133,151,138,186,173,153,125"
SKEWED_D20 = "225,210,138,117,126,127,208,234,111,90,109,153,150,176,101,101,71,124,209,221"
LARGE = {
    "Two arms, n = 1e9, G": "exact_test([300_040_000, 699_960_000], 'g', [3, 7])",
    "Three arms, n = 1e7, G": "exact_test([3_338_000, 3_330_000, 3_332_000], 'g')",
    "Four arms, n = 1e6, G": "exact_test([100_700, 199_100, 300_400, 399_800], 'g', [1, 2, 3, 4])",
    "10,000 digits of pi": "exact_test([968,1026,1021,974,1012,1046,1021,970,948,1014], 'chi2')",
    "A d20, n = 3,001, p = 0.055": f"exact_test([{FAIR_D20}], 'chi2')",
    "A d20, n = 8,300, p = 5e-11": "exact_test([458, 372] * 10, 'chi2')",
    "A d20, n = 3,001, p = 1e-49": f"exact_test([{SKEWED_D20}], 'chi2')",
    "Sample size for a die, 2:1:1:1:1:1": "sample_size('chi2', [2, 1, 1, 1, 1, 1])",
    "Sample size for two arms, 51:49": "sample_size('chi2', [51, 49])",
    "Pairs of 4.6 million keys in 2^32 buckets, one tail": "sf('pairs', 2523, 4_598_479, 2**32)",
    "Pairs for n = 1,000, m = 365, the whole law": "distribution('pairs', 1000, 365).to_frame()",
}


def beside_the_peer():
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


def large_sizes():
    header("Work", "Time", "MB")
    for label, call in LARGE.items():
        seconds, memory = fresh(f"lookup.{call}", "import pandas" * ("frame" in call))
        row(label, shown(seconds), f"{memory:.0f}")


def main():
    beside_the_peer()
    print()
    large_sizes()
