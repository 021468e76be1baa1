"""Is this die loaded, and how many rolls does it take to tell?"""

import lookup

SUSPECT_DIE = [200, 160, 140, 130, 90, 280]
DIGITS_OF_PI = [968, 1026, 1021, 974, 1012, 1046, 1021, 970, 948, 1014]  # The first 10,000.

for label, counts in [("The die", SUSPECT_DIE), ("The digits of pi", DIGITS_OF_PI)]:
    result = lookup.exact_test(counts, "chi2")
    print(
        f"{label}: chi-square {result.statistic:.1f}, exact p-value {result.pvalue:.4g} "
        f"(asymptotic {result.asymptotic_pvalue:.4g})"
    )

loaded = [1, 1, 1, 1, 1, 2]
print("Suppose that a six comes up twice as often as any other face. At the 5% level,")
print(f"  60 rolls show it with probability {lookup.power('chi2', 60, loaded):.2f};")
for statistic in ("chi2", "max"):
    rolls = lookup.sample_size(statistic, loaded, power=0.8)
    print(f"  the {statistic} test needs {rolls} rolls for a power of 0.8.")
