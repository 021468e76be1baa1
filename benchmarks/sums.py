"""Top and bottom sums over many n and for a few full urns, cold, beside the last release."""

from benchmarks.timing import fresh, header, row, shown

RELEASE_SECONDS = 20
ROWS = "counts = random.multinomial(random.integers(300, 5001, {rows}), [1 / 24] * 24)"
CORE = (
    "n, m = random.integers(1, 201, 10**6), random.integers(3, 51, 10**6);"
    "k = random.integers(0, n + 1)"
)
ARMS = "counts = random.multinomial({n}, [1 / {m}] * {m})"
TEST = "lookup.exact_test(counts, {name!r}, j={j})"

# The label, the timed code, its setup, and whether the release is given a try.
CASES = [
    ("300 tests, top 3 of 24", TEST.format(name="top_sum", j=3), ROWS.format(rows=300), True),
    ("100,000 such tests", TEST.format(name="top_sum", j=3), ROWS.format(rows=100_000), False),
    ("a million random k in the core, top 3", "lookup.sf('top_sum', k, n, m, 3)", CORE, False),
    (
        "a curve over 1,000 n, top 3 of 365",
        "lookup.sf('top_sum', 25, np.arange(1001, 2001), 365, 3)",
        "",
        True,
    ),
    (
        "a curve over 200 n, top 2 of 8, one up by half",
        "lookup.sf('top_sum', 70, np.arange(101, 301), j=2, p=[1.5] + [1] * 7)",
        "",
        True,
    ),
    (
        "one test, bottom 2 of 4, n = 25,000",
        TEST.format(name="bottom_sum", j=2),
        ARMS.format(n=25_000, m=4),
        True,
    ),
    (
        "one test, top 2 of 4, n = 1,000,000",
        TEST.format(name="top_sum", j=2),
        ARMS.format(n=10**6, m=4),
        True,
    ),
    (
        "one test, top 3 of 10, n = 1,000,000",
        TEST.format(name="top_sum", j=3),
        ARMS.format(n=10**6, m=10),
        True,
    ),
]


def main():
    header("Work", "lookup", "MB", "The release")
    for label, code, setup, with_release in CASES:
        ours, memory = fresh(code, setup)
        theirs = fresh(code, setup, release=True, limit=RELEASE_SECONDS)[0] if with_release else ""
        row(label, shown(ours), f"{memory:.0f}", shown(theirs, ours))
