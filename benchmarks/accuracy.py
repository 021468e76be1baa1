"""Relative errors of the floating-point method against exact integers, region by region.

Each sampled distribution is probed at its median and where each tail passes 1e-3, 1e-16, 1e-100
and 1e-290. At each probe the cdf, the sf and the pmf are compared, if the fraction is affordable.
"""

import csv
from pathlib import Path

import numpy as np

import lookup
from benchmarks.timing import header, row
from lookup.limits import counting

EXTREMES, SUMS = ["max", "min"], ["top_sum", "bottom_sum"]
# The region, its statistics, and the ranges of n and m.
REGIONS = [
    ("max, min: few urns, by FFT (m <= 64)", EXTREMES, (70, 900), (2, 64)),
    ("max, min: more urns, by product", EXTREMES, (70, 2500), (65, 400)),
    ("max, min: very full urns", EXTREMES, (3000, 10_000), (2, 3)),
    ("max: n near 4,000", ["max"], (3800, 4300), (150, 256)),
    ("max: n, m up to 10,000", ["max"], (5000, 10_000), (3000, 10_000)),
    ("all but min: sparse", ["max", "range", "top_sum", "jth_largest"], (30, 300), (10**4, 10**18)),
    ("range: three urns, direct", ["range"], (50, 400), (3, 3)),
    ("range: more urns", ["range"], (50, 400), (4, 200)),
    ("sums: up to 40 urns", SUMS, (60, 250), (4, 40)),
    ("sums: 60 to 200 urns", SUMS, (150, 450), (60, 200)),
    ("sums: 400 to 2,000 urns", ["top_sum"], (150, 450), (400, 2000)),
    ("jth_largest", ["jth_largest"], (60, 400), (3, 200)),
    (
        "unequal weights, ratios to 1e6",
        [*EXTREMES, *SUMS, "range", "jth_largest"],
        (10, 35),
        (3, 7),
    ),
]
SAMPLES = 12


def _errors(name, n, j, urns):
    distribution = lookup.distribution(name, n, j=j, tables=False, **urns)
    levels = [0.5, 1e-3, 1e-16, 1e-100, 1e-290]
    for k in {*distribution.ppf(levels).tolist(), *distribution.isf(levels).tolist()}:
        try:
            cdf, before = (lookup.exact_cdf(name, x, n, j=j, **urns) for x in (k, k - 1))
        except lookup.LimitError:
            continue
        for function, exact in (("cdf", cdf), ("sf", 1 - cdf), ("pmf", cdf - before)):
            if exact > 1e-300:
                yield abs(getattr(distribution, function)(k) / float(exact) - 1)


def _report(label, errors):
    row(label, len(errors), f"{max(errors):.1e}", f"{np.mean(errors):.1e}")


def main():
    counting.FOR_A_SMALL_LAW, counting.FOR_A_FRACTION = 0, 6e8
    random = np.random.default_rng(0)
    header("Region", "Values", "Peak", "Mean")
    for label, names, balls, sizes in REGIONS:
        errors = []
        for sample in range(SAMPLES):
            name = names[sample % len(names)]
            n, m = (round(np.exp(random.uniform(*np.log(ends)))) for ends in (balls, sizes))
            j = int(random.integers(2, min(m, 9))) if name in (*SUMS, "jth_largest") else None
            urns = {"p": 10 ** random.integers(0, 7, m)} if "unequal" in label else {"m": m}
            errors += _errors(name, n, j, urns)
        _report(label, errors)
    file = Path(__file__).parents[1] / "tests/data/large_max.csv"
    errors = [
        abs(
            getattr(lookup, tail)("max", int(r["k"]), int(r["n"]), int(r["m"])) / float(r[tail]) - 1
        )
        for r in csv.DictReader(file.read_text().splitlines())
        for tail in ("cdf", "sf")
    ]
    _report("max: n to 1e9, m to 2^32 (against 90 digits)", errors)
