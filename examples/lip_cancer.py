"""Which districts have more lip cancer than their populations explain?

The data are the cases in 56 Scottish districts from 1975 to 1980, with the numbers expected from
each district's population. They are from Kemp et al. (1985) and Clayton and Kaldor (1987), as
given in the R package SpatialEpi.
"""

from pathlib import Path

import pandas as pd

import lookup

districts = pd.read_csv(Path(__file__).with_name("lip_cancer.csv"), index_col="district")
cases, expected = districts.cases, districts.expected

# The largest raw count is no surprise, since Glasgow alone should have about 89 cases.
print(lookup.exact_test(cases, "max", p=expected))
print(lookup.exact_test(cases, "excess", p=expected))

table = lookup.outliers(cases, p=expected)
high = table[table.adjusted_pvalue <= 0.05].sort_values("pvalue")
print(f"\n{len(high)} districts are too high at the level 0.05, allowing for all {len(table)}:")
print(high.to_string(float_format="{:.3g}".format))

ax = lookup.plots.plot_funnel(cases, p=expected)
ax.set_title("Lip cancer in 56 Scottish districts, 1975-1980")
ax.figure.savefig("lip_cancer.png", dpi=100)
print("\nThe funnel plot is in lip_cancer.png.")
